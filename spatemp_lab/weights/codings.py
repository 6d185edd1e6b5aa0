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


def apply_coding(raw: sparse.csr_array, coding: str) -> sparse.csr_array:
    """Scale the links. Under W, C and S the weights sum to the number of linked regions.

    S divides each row by its Euclidean length (Tiefelsdorf, Griffith and Boots 1999). For
    binary links that is the square root of the number of neighbours.
    """
    coded = raw.copy()
    if coding == "raw" or raw.nnz == 0:
        return coded
    if coding == "B":
        coded.data[:] = 1
        return coded
    degree = np.diff(raw.indptr)
    if coding in ("W", "S"):
        # Scaling by the row's maximum first keeps very small weights from underflowing.
        coded.data /= np.repeat(raw.max(axis=1).toarray().ravel(), degree)
        size = coded.sum(axis=1) if coding == "W" else np.sqrt(coded.power(2).sum(axis=1))
        coded.data /= np.repeat(size, degree)
    if coding in ("C", "S"):
        coded.data *= np.count_nonzero(degree) / coded.data.sum()
    coded.eliminate_zeros()
    return coded
