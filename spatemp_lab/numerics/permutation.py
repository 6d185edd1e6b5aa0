"""Conditional permutations: each region keeps its value, and the others' are dealt out anew."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spatemp_lab import progress

_CELLS = 4_000_000  # of any one array


def tail_counts(
    z: np.ndarray,
    matrix: sparse.csr_array,
    regions: np.ndarray,
    draws: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """How many draws give each region a lag at least, and at most, as large as its own.

    A tie counts for both, so that a variable with few values shows no false clusters.
    """
    counts, degrees, lags = np.zeros((2, len(z))), np.diff(matrix.indptr), matrix @ z
    for size in np.unique(
        np.ceil(np.log2(degrees[regions]))
    ):  # like numbers of neighbours together
        alike = regions[np.ceil(np.log2(degrees[regions])) == size]
        for group in np.array_split(alike, 1 + len(alike) // 1000):
            rows, width = matrix[group], degrees[group].max()
            weights = np.zeros((len(group), width))
            weights[np.arange(width) < degrees[group, np.newaxis]] = rows.data
            place = np.full(len(z), -1)
            place[group] = np.arange(len(group))
            slack = 1e-9 * np.linalg.norm(weights, axis=1) * z.std()
            batch = max(_CELLS // max(len(group), width if width**2 < len(z) else len(z)), 1)
            for start in range(0, draws, batch):
                progress.report("Permuting the values", start / draws)
                dealt = _distinct(rng, min(batch, draws - start), width, len(z) - 1)
                drawn = z[dealt] @ weights.T
                # A region that is dealt its own value gets the last one's, which is never dealt.
                draw, slot = np.nonzero(place[dealt] >= 0)
                own = dealt[draw, slot]
                drawn[draw, place[own]] += weights[place[own], slot] * (z[-1] - z[own])
                counts[0, group] += (drawn >= lags[group] - slack).sum(axis=0)
                counts[1, group] += (drawn <= lags[group] + slack).sum(axis=0)
    return counts[:, regions]


def _distinct(rng: np.random.Generator, rows: int, width: int, among: int) -> np.ndarray:
    """Rows of different numbers below `among`, in random order."""
    if width**2 > among:
        return rng.permuted(np.tile(np.arange(among), (rows, 1)), axis=1)[:, :width]
    dealt, again = np.empty((rows, width), dtype=np.intp), np.arange(rows)
    while len(again):
        dealt[again] = rng.integers(0, among, (len(again), width))
        again = again[(np.diff(np.sort(dealt[again], axis=1), axis=1) == 0).any(axis=1)]
    return dealt
