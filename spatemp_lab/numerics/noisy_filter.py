"""The covariance of a spatial process that is seen through noise and then filtered."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spatemp_lab.numerics.factor import Factor

_MOST_DENSE = 3000


class NoisyFilter:
    """K = (1 − t)I + t(I − ρW)(I − ρW)', where t is the noise's share of the variance.

    K links neighbours of neighbours, so it is sparse where W is. Its pattern is ordered once.
    """

    def __init__(self, w: sparse.csr_array) -> None:
        size = w.shape[0]
        self._dense = size <= 64 or (size <= _MOST_DENSE and w.nnz > size**2 / 20)
        if self._dense:
            full = w.toarray()
            self._terms = np.array([np.eye(size), full + full.T, full @ full.T])
            return
        terms = [sparse.eye_array(size, format="csr"), w + w.T, w @ w.T]
        pattern = sparse.csr_array(terms[0] + terms[1] + terms[2]).astype(bool).astype(float)
        self._order = Factor(pattern + size * terms[0]).order
        self._pattern = sparse.csc_array(pattern[self._order][:, self._order]).sorted_indices()
        rows, columns = (self._order[ends] for ends in self._pattern.tocoo().coords)
        self._terms = np.array([sparse.csr_array(term)[rows, columns] for term in terms])

    def at(self, rho: float, share: float) -> DenseFactor | Factor:
        """K, ready to give its log-determinant and to solve."""
        values = np.tensordot([1, -share * rho, share * rho**2], self._terms, 1)
        if self._dense:
            return DenseFactor(values)
        pattern = self._pattern
        matrix = sparse.csc_array((values, pattern.indices, pattern.indptr), pattern.shape)
        return Factor(matrix, self._order)

    def logdet_slopes(self, rho: float, share: float, room: float) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and Hessian of ln|K| in (ρ, t), by central differences.

        W's largest eigenvalue is taken to be one. `room` is ρ's distance from its nearer bound.
        """
        # K is nearly singular only where t is near one and ρ near a bound.
        step = 1e-4 * np.sqrt(max(1 - share, 0) + min(room, 1) ** 2)
        centre, right, left, up, down, both, neither = (
            self.at(rho + i * step, share + j * step).logdet()
            for i, j in [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)]
        )
        in_rho, in_share = right + left - 2 * centre, up + down - 2 * centre
        mixed = (both + neither - 2 * centre - in_rho - in_share) / 2
        return (
            np.array([right - left, up - down]) / (2 * step),
            np.array([[in_rho, mixed], [mixed, in_share]]) / step**2,
        )


class DenseFactor:
    """A `Factor` of a matrix that is too small or too full to gain from sparsity."""

    def __init__(self, matrix: np.ndarray) -> None:
        self._matrix = matrix

    def logdet(self) -> float:
        """The log of the determinant's size."""
        return float(np.linalg.slogdet(self._matrix)[1])

    def solve(self, values: np.ndarray) -> np.ndarray:
        """The inverse times values."""
        return np.linalg.solve(self._matrix, values)
