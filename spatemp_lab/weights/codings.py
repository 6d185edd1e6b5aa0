"""Codings: how raw links are scaled into weights."""

from __future__ import annotations

import numpy as np
from scipy import sparse

CODINGS = {
    "W": "row-standardised",
    "C": "globally standardised",
    "S": "variance-stabilising",
    "B": "binary",
    "raw": "as built",
}
_BLOCK = 1_000_000  # links


def apply_coding(raw: sparse.csr_array, coding: str) -> sparse.csr_array:
    """Scale the links. Under W, C and S the weights sum to the number of linked regions.

    S divides each row by its Euclidean length (Tiefelsdorf, Griffith and Boots 1999). For
    binary links that is the square root of the number of neighbours.
    """
    # The coded matrix shares the raw one's pattern, and is scaled in blocks, to spare memory.
    coded = sparse.csr_array((raw.data.copy(), raw.indices, raw.indptr), raw.shape)
    if coding == "raw" or raw.nnz == 0:
        return coded
    if coding == "B":
        coded.data[:] = 1
        return coded
    degree = np.diff(raw.indptr)
    if coding in ("W", "S"):
        linked = np.flatnonzero(degree)
        for rows in np.array_split(linked, min(len(linked), 1 + raw.nnz // _BLOCK)):
            values = coded.data[raw.indptr[rows[0]] : raw.indptr[rows[-1] + 1]]
            starts = raw.indptr[rows] - raw.indptr[rows[0]]
            # Scaling by the row's maximum first keeps very small weights from underflowing.
            values /= np.repeat(np.maximum.reduceat(values, starts), degree[rows])
            sums = np.add.reduceat(values if coding == "W" else values**2, starts)
            values /= np.repeat(sums if coding == "W" else np.sqrt(sums), degree[rows])
    if coding in ("C", "S"):
        coded.data *= np.count_nonzero(degree) / coded.data.sum()
    if coded.data.min() == 0:
        coded = coded.copy()
        coded.eliminate_zeros()
    return coded
