"""The local regressions βᵢ = (X'KᵢX)⁻¹X'Kᵢy, at one bandwidth or at several."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from spatemp_lab import progress
from spatemp_lab.models.gwr.kernels import Block, Kernel
from spatemp_lab.numerics.autoregression import normal_loglik


class SingularError(ValueError):
    """A local regression has no unique solution."""


@dataclass(frozen=True, eq=False)
class LocalRegressions:
    """Each region's coefficients, their variances for σ² = 1, and its residual.

    `parameters` is their effective number: the trace of the hat matrix.
    """

    coefficients: np.ndarray
    variances: np.ndarray
    residuals: np.ndarray
    parameters: float

    @property
    def sigma2(self) -> float:
        """The variance of the errors."""
        return float(self.residuals @ self.residuals / (len(self.residuals) - self.parameters))

    @property
    def aicc(self) -> float:
        """The corrected AIC; infinite if the regressions fit too well."""
        return _aicc(self.residuals @ self.residuals, self.parameters, len(self.residuals))


@dataclass(frozen=True, eq=False)
class Smoother:
    """The local regressions at any bandwidth. `x` is divided by `scale`, to be of like size."""

    kernel: Kernel
    y: np.ndarray
    x: np.ndarray
    scale: np.ndarray

    def aicc(self, bandwidths: Sequence[float], stage: tuple[float, float]) -> list[float]:
        """The corrected AIC of each; infinite where a regression is singular or fits too well.

        `stage` is the part of the progress bar that this work fills.
        """
        squares, parameters = np.zeros((2, len(bandwidths)))
        for block, products in self._blocks(bandwidths, "Choosing the bandwidth", stage):
            x, y = self.x[block.rows], self.y[block.rows]
            for i in np.flatnonzero(np.isfinite(squares)).tolist():
                try:
                    coefficients, inverse = self._solved(block.weights(i), products)
                except SingularError:
                    squares[i] = np.inf
                    continue
                residuals = y - np.einsum("ij,ij->i", x, coefficients)
                squares[i] += residuals @ residuals
                parameters[i] += np.einsum("ij,ijk,ik->", x, inverse, x)
        return [_aicc(*pair, len(self.y)) for pair in zip(squares, parameters, strict=True)]

    def at(self, bandwidth: float) -> LocalRegressions:
        """The regressions, in the regressors' own units. Raises `SingularError`."""
        coefficients, variances = np.empty((2, *self.x.shape))
        parameters = 0.0
        for block, products in self._blocks([bandwidth], "Fitting the local regressions", (0.7, 1)):
            weights, rows = block.weights(), block.rows
            coefficients[rows], inverse = self._solved(weights, products)
            parameters += np.einsum("ij,ijk,ik->", self.x[rows], inverse, self.x[rows])
            near = self.x[block.near[: weights.shape[1]]].T
            for j in range(len(near)):
                on_y = inverse[:, j] @ near * weights
                variances[rows, j] = np.einsum("ij,ij->i", on_y, on_y)
        residuals = self.y - (self.x * coefficients).sum(axis=1)
        return LocalRegressions(
            coefficients / self.scale, variances / self.scale**2, residuals, float(parameters)
        )

    def loadings(self, bandwidth: float, mixes: np.ndarray) -> np.ndarray:
        """For each regions × coefficients array c of `mixes`, the a that makes Σᵢ cᵢ'βᵢ = a'y."""
        loadings = np.zeros(mixes.shape[:2])
        if not len(mixes):
            return loadings
        for block, products in self._blocks([bandwidth], "Computing impacts", (0, 1)):
            weights = block.weights()
            near, inverse = block.near[: weights.shape[1]], self._solved(weights, products)[1]
            through = np.einsum("ijk,vik->vij", inverse, mixes[:, block.rows] / self.scale)
            loadings[:, near] += np.einsum("vnj,nj->vn", weights.T @ through, self.x[near])
        return loadings

    def _blocks(
        self, bandwidths: Sequence[float], doing: str, stage: tuple[float, float]
    ) -> Iterator[tuple[Block, np.ndarray]]:
        """Each block, with the distinct entries of xx' and of xy for the regions near it."""
        first, second = np.triu_indices(self.x.shape[1])
        products = np.hstack([self.x[:, first] * self.x[:, second], self.x * self.y[:, np.newaxis]])
        done = 0
        for block in self.kernel.blocks(bandwidths):
            progress.report(doing, stage[0] + (stage[1] - stage[0]) * done / len(self.y))
            yield block, products.take(block.near[: block.counts.max()], axis=0)
            done += len(block.rows)

    def _solved(self, weights: np.ndarray, products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients and (X'KX)⁻¹ for each row of the weights."""
        terms, moments = self.x.shape[1], weights @ products[: weights.shape[1]]
        gram = moments[:, _packed_places(terms)]
        sides = np.empty((len(gram), terms, terms + 1))
        sides[..., 0], sides[..., 1:] = moments[:, -terms:], np.eye(terms)
        try:
            solved = np.linalg.solve(gram, sides)
        except np.linalg.LinAlgError as error:
            raise SingularError from error
        inverse = solved[..., 1:]
        with np.errstate(over="ignore", invalid="ignore"):
            condition = np.linalg.norm(gram, 1, (1, 2)) * np.linalg.norm(inverse, 1, (1, 2))
        if not condition.max() < 1 / np.finfo(float).eps:
            raise SingularError
        return solved[..., 0], inverse


@cache
def _packed_places(size: int) -> np.ndarray:
    """Where each entry of a symmetric matrix stands in the list of its upper triangle."""
    places, (rows, columns) = np.empty((size, size), dtype=int), np.triu_indices(size)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return places


def _aicc(squares: float, parameters: float, size: int) -> float:
    if not (0 < parameters < size - 2 and squares < np.inf):
        return np.inf
    penalty = 2 * size * (parameters + 1) / (size - parameters - 2)
    return float(-2 * normal_loglik(squares, size) + penalty)
