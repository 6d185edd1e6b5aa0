"""Factorisations of matrices that need no pivoting, such as I − ρW."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from spatemp_lab import progress

_BLOCK = 256
_COLUMNS = 16  # solved at once: more would leave the cache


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
            relax=1,  # narrow panels suit the small blocks of maps: a third faster than the default
            panel_size=1 if matrix.nnz < 300_000 else 2,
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
        if values.ndim == 2 and values.shape[1] > _COLUMNS:
            parts = np.split(values, range(_COLUMNS, values.shape[1], _COLUMNS), axis=1)
            return np.hstack([self.solve(part, transposed) for part in parts])
        solved, ordered = np.empty(values.shape), np.asarray(values[self._given], dtype=float)
        solved[self._given] = self._lu.solve(ordered, "T" if transposed else "N")
        return solved


class Combinations:
    """The factors of Σ cₖAₖ for some sparse terms Aₖ, at any coefficients c.

    The order that the first factorisation finds serves all others. It is that of all the terms'
    entries, also where a coefficient is zero.
    """

    def __init__(self, terms: Sequence[sparse.sparray]) -> None:
        by_column = [sparse.csc_array(term) for term in terms]
        pattern = sum((abs(term) for term in by_column[1:]), abs(by_column[0])).sorted_indices()
        # The real part keeps every entry of the pattern, in its place.
        values = [(pattern + 1j * term.sorted_indices()).data.imag for term in by_column]
        self._state: tuple[Any, np.ndarray, np.ndarray | None] = pattern, np.array(values), None

    def factor(self, coefficients: Sequence[float]) -> Factor:
        """The factors at these coefficients."""
        pattern, values, order = self._state
        factor = Factor(_filled(pattern, np.dot(coefficients, values)), order)
        if order is None:
            order = factor.order
            places = _filled(pattern, np.arange(pattern.nnz))[:, order]
            places.indices = np.argsort(order).astype(np.intc)[places.indices]
            places.indptr, places.has_sorted_indices = places.indptr.astype(np.intc), False
            places.sort_indices()
            self._state = places, values[:, places.data], order
        return factor


def _filled(pattern: sparse.csc_array, values: np.ndarray) -> sparse.csc_array:
    return sparse.csc_array((values, pattern.indices, pattern.indptr), pattern.shape)


class DenseFactor:
    """A `Factor` of a matrix that is too small or too full to gain from sparsity.

    The factors overwrite the matrix, a block at a time. U has identities on its diagonal, and
    L's diagonal blocks are kept as their inverses. Rows are exchanged only within a block, so a
    matrix that needs more of that takes its whole size as the `block`.
    """

    def __init__(self, matrix: np.ndarray, block: int = _BLOCK) -> None:
        self._lu, self._logdet = matrix, 0.0
        self._parts = [
            (slice(start), slice(start, start + block), slice(start + block, None))
            for start in range(0, len(matrix), block)
        ]
        for done, own, rest in self._parts:
            progress.report("Factorising the weights", 0.4)
            if own.start:
                matrix[own.start :, own] -= matrix[own.start :, done] @ matrix[done, own]
                matrix[own, rest] -= matrix[own, done] @ matrix[done, rest]
            self._logdet += np.linalg.slogdet(matrix[own, own])[1]
            matrix[own, own] = np.linalg.inv(matrix[own, own])
            matrix[own, rest] = matrix[own, own] @ matrix[own, rest]

    def logdet(self) -> float:
        """The log of the determinant's size."""
        return float(self._logdet)

    def solve(self, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        """The inverse, or its transpose, times a vector or matrix."""
        lu, solved = self._lu.T if transposed else self._lu, np.array(values, dtype=float)
        for done, own, _ in self._parts:
            left = solved[own] - lu[own, done] @ solved[done]
            solved[own] = left if transposed else lu[own, own] @ left
        for _, own, rest in reversed(self._parts):
            left = solved[own] - lu[own, rest] @ solved[rest]
            solved[own] = lu[own, own] @ left if transposed else left
        return solved
