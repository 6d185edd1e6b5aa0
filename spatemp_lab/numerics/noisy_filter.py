"""The covariance of a spatial process that is seen through noise and then filtered."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from spatemp_lab import progress
from spatemp_lab.numerics.factor import Combinations, DenseFactor, Factor

_MOST_DENSE = 3000
_MOST_ITERATIONS = 150


class NoisyFilter:
    """K = (1 − t)I + t(I − ρW)(I − ρW)', where t is the noise's share of the variance.

    K links neighbours of neighbours, so it is sparse where W is. Its pattern is ordered once.
    W's largest eigenvalue is taken to be one.
    """

    def __init__(self, w: sparse.csr_array) -> None:
        size = w.shape[0]
        self.is_dense = size <= 64 or (size <= _MOST_DENSE and w.nnz > size**2 / 20)
        self.w: Any = w.toarray() if self.is_dense else w
        self.both, self.square = self.w + self.w.T, self.w @ self.w.T
        if not self.is_dense:
            self._sparse = Combinations([sparse.eye_array(size), self.both, self.square])

    def at(self, rho: float, share: float) -> DenseFactor | Factor:
        """K, ready to give its log-determinant and to solve."""
        progress.report("Factorising the latent variable's covariance", 0.5)
        if not self.is_dense:
            return self._sparse.factor([1, -share * rho, share * rho**2])
        matrix = share * rho * (rho * self.square - self.both)
        matrix[np.diag_indices_from(matrix)] += 1
        return DenseFactor(matrix)

    @cached_property
    def _local(self) -> tuple[np.ndarray, np.ndarray, Any]:
        """An order that keeps neighbours together in the cache, its inverse, and W in it."""
        if self.is_dense:
            return np.arange(len(self.w)), np.arange(len(self.w)), self.w
        order = reverse_cuthill_mckee(sparse.csr_array(self.both), symmetric_mode=True)
        return order, np.argsort(order), self.w[order][:, order]

    def iterate(
        self, rho: float, share: float, values: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """X near K⁻¹ times some columns, and the residuals, by conjugate gradients.

        Unless t and ρ are both near one, K is so close to I that a few steps beat its factors.
        """
        order, back, w = self._local
        solved, left, direction = (
            np.zeros(values.shape),
            values.take(order, 0),
            values.take(order, 0),
        )
        squares = np.einsum("ij,ij->j", left, left)
        enough, scaled = tolerance**2 * squares, rho * w
        for _ in range(_MOST_ITERATIONS):
            if (squares <= enough).all():
                return solved.take(back, 0), left.take(back, 0)
            # K = I − tρW' − tρW(I − ρW'), in place since the arrays are large.
            image = scaled.T @ direction
            image += scaled @ (direction - image)
            image *= -share
            image += direction
            step = squares / np.einsum("ij,ij->j", direction, image).clip(1e-300)
            solved += step * direction
            image *= step
            left -= image
            before, squares = squares, np.einsum("ij,ij->j", left, left)
            direction *= squares / before.clip(1e-300)
            direction += left
        return self.at(rho, share).solve(values), np.zeros(values.shape)


class LogdetSketch:
    """An estimate of ln|K| that costs next to nothing, from the eigenvalues of W or their sketch.

    Were W symmetric, ln|K| would be Σ share·ln(1 − t + t(1 − ρ·node)²). What that gets wrong is
    put right up to the fourth power of ρ, from exact traces of products of W and W'.
    """

    def __init__(self, noisy: NoisyFilter, nodes: np.ndarray, shares: np.ndarray) -> None:
        self._nodes, self._shares = nodes, shares
        a, b = noisy.both, noisy.square
        aa = a @ a
        pairs = [(a, a), (a, b), (aa, a), (b, b), (aa, b), (aa, aa)]
        exact = [a.trace(), b.trace(), *(_inner(*pair) for pair in pairs)]
        m1, m2, m3, m4 = ((shares * nodes**k).sum().real for k in range(1, 5))
        self._gaps = np.subtract(exact, [2 * m1, m2, 4 * m2, 2 * m3, 8 * m3, m4, 4 * m4, 16 * m4])

    def __call__(self, rho: float, share: float) -> float:
        """The estimate. It is exact where ρ or t is zero."""
        moved = rho * self._nodes
        terms = self._shares * np.log(1 - share * moved * (2 - moved))
        # The series of tr ln(I − xA + yB), with A = W + W' and B = WW'.
        x, y = share * rho, share * rho**2
        series = [-x, y, -(x**2) / 2, x * y, -(x**3) / 3, -(y**2) / 2, x**2 * y, -(x**4) / 4]
        return float(terms.sum().real + self._gaps @ series)


def _inner(first: Any, second: Any) -> float:
    """tr PQ for symmetric matrices, sparse or dense."""
    if first is second and sparse.issparse(first):
        return float(first.data @ first.data)
    return float((first * second).sum())


def reach(share: float, room: float) -> float:
    """How far (ρ, t) is from where K is singular: t at one, and ρ without `room` to its bound."""
    return float(np.sqrt(max(1 - share, 0) + min(room, 1) ** 2))


def slopes(
    function: Callable[[float, float], float], rho: float, share: float, room: float
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and Hessian in (ρ, t) of a function like ln|K|, by central differences."""
    step = 1e-4 * reach(share, room)
    centre, right, left, up, down, both, neither = (
        function(rho + i * step, share + j * step)
        for i, j in [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)]
    )
    in_rho, in_share = right + left - 2 * centre, up + down - 2 * centre
    mixed = (both + neither - 2 * centre - in_rho - in_share) / 2
    return (
        np.array([right - left, up - down]) / (2 * step),
        np.array([[in_rho, mixed], [mixed, in_share]]) / step**2,
    )
