"""Conditional permutations: each region keeps its value, and the others' are dealt out anew."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spatemp_lab import progress

_CELLS = 4_000_000  # of any one array
_MOST_SHUFFLED = 200_000_000  # values, beyond which one shuffle serves for many draws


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
            if width**2 > len(z) and draws * len(z) > _MOST_SHUFFLED:
                for k, region in enumerate(group):
                    progress.report("Permuting the values", k / len(group))
                    row = rows.data[rows.indptr[k] : rows.indptr[k + 1]]
                    counts[:, region] = _rotated(
                        np.delete(z, region), row, lags[region], draws, rng
                    )
                continue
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


def _rotated(
    others: np.ndarray, weights: np.ndarray, lag: float, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """The two counts for a region with many neighbours, from every rotation of a few shuffles.

    Each rotation of a random order is a random order too, and one Fourier transform gives the lags
    of them all. The weights are shuffled as well, so that one rotation is unlike the next.
    """
    size, counts = len(others), np.zeros(2)
    padded = np.append(weights, np.zeros(size - len(weights)))
    slack = 1e-9 * np.linalg.norm(weights) * others.std()
    for start in range(0, draws, size):
        values, spread = (np.fft.rfft(rng.permutation(each)) for each in (others, padded))
        drawn = np.fft.irfft(values * spread, size)[: draws - start]
        counts += (drawn >= lag - slack).sum(), (drawn <= lag + slack).sum()
    return counts


def _distinct(rng: np.random.Generator, rows: int, width: int, among: int) -> np.ndarray:
    """Rows of different numbers below `among`, in random order."""
    if width**2 > among:
        return rng.permuted(np.tile(np.arange(among), (rows, 1)), axis=1)[:, :width]
    dealt, again = np.empty((rows, width), dtype=np.intp), np.arange(rows)
    while len(again):
        dealt[again] = rng.integers(0, among, (len(again), width))
        again = again[(np.diff(np.sort(dealt[again], axis=1), axis=1) == 0).any(axis=1)]
    return dealt
