"""Sparse factorisations of matrices that need no pivoting, such as I − ρW."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu


class Factor:
    """The LU factors of a matrix that is positive definite, or has a dominant diagonal.

    Given an `order`, the matrix has its rows and columns in it already: it is the `order` of an
    earlier factor of the same pattern. Values to solve for stay in the original order.
    """

    def __init__(self, matrix: sparse.sparray, order: np.ndarray | None = None) -> None:
        self._given = slice(None) if order is None else order
        self._lu = splu(
            sparse.csc_array(matrix),
            permc_spec="MMD_AT_PLUS_A" if order is None else "NATURAL",
            diag_pivot_thresh=1e-3,
            relax=4,  # narrow panels suit the small blocks of maps: a third faster than the default
            panel_size=4,
            options={"SymmetricMode": True},
        )

    @property
    def order(self) -> np.ndarray:
        """The rows in the order of their elimination."""
        return np.argsort(self._lu.perm_c)

    def logdet(self) -> float:
        """The log of the determinant's size."""
        return float(np.log(np.abs(self._lu.U.diagonal())).sum())

    def solve(self, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        """The inverse, or its transpose, times a vector or matrix."""
        solved, ordered = np.empty(values.shape), np.asarray(values[self._given], dtype=float)
        solved[self._given] = self._lu.solve(ordered, "T" if transposed else "N")
        return solved
