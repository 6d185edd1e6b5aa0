"""Fixed effects and common factors of a panel, projected out without a column for each."""

from __future__ import annotations

import numpy as np
from scipy import sparse


class Absorber:
    """Takes out of a table's columns what the effects account for.

    `regions` and `periods` number each row's from 0. With `by_region`, each region has a level;
    with `by_period`, each period. `factors` are orthonormal series on which each region loads
    in its own way; they need a balanced panel. `absorbed` counts the effects' parameters.

    With `weights` for the rows, which do not go with factors, the regression on the effects is
    weighted, and what it leaves is multiplied by their root. Plain least squares on that is then
    weighted least squares.
    """

    def __init__(
        self,
        regions: np.ndarray,
        periods: np.ndarray,
        by_region: bool = False,
        by_period: bool = False,
        factors: np.ndarray | None = None,
        weights: np.ndarray | None = None,
    ) -> None:
        self.regions, self.periods = regions, periods
        self.shape = int(regions.max()) + 1, int(periods.max()) + 1
        self.by_region, self.by_period, self.factors = by_region, by_period, factors
        self.weights = weights
        self._per_region = by_region if factors is None else factors.shape[1]
        self.absorbed = self.shape[0] * self._per_region
        if by_period:
            gram = np.diag(np.bincount(periods, weights).astype(float))
            if by_region:
                present = sparse.csr_array(
                    (self.weigh(np.ones(len(regions)), 2), (regions, periods))
                )
                gram -= ((present.T / np.bincount(regions, weights)) @ present).toarray()
            values, vectors = np.linalg.eigh(gram)
            kept = values > 1e-9 * self.shape[0]
            self._inverse = vectors[:, kept] / values[kept] @ vectors[:, kept].T
            self.absorbed += int(kept.sum())

    @property
    def free_periods(self) -> int:
        """How many periods' worth of errors each region keeps."""
        return self.shape[1] - self._per_region

    @property
    def centres_periods(self) -> bool:
        """Whether each period's residuals sum to zero."""
        return self.by_period or self.factors is not None

    def weigh(self, values: np.ndarray, power: int = 1) -> np.ndarray:
        """A vector, or each column, times a power of the root of the weights."""
        return values if self.weights is None else (values.T * self.weights ** (power / 2)).T

    def unweigh(self, values: np.ndarray) -> np.ndarray:
        """Weighted values on the scale of the data."""
        return self.weigh(values, -1)

    def remove(self, values: np.ndarray, over_time_only: bool = False) -> np.ndarray:
        """The residuals of a vector, or of each column, from a regression on the effects."""
        return self.weigh(self._left(values, over_time_only))

    def _left(self, values: np.ndarray, over_time_only: bool) -> np.ndarray:
        if not self.absorbed:
            return values
        if values.ndim > 1:
            left = np.empty(values.shape, order="F")
            for j, column in enumerate(values.T):
                left[:, j] = self._left(column, over_time_only)
            return left
        if self.by_period and not over_time_only:
            values = values - self.period_effects(values)[self.periods]
        if self.factors is not None:
            table = np.empty(self.shape)
            table[self.regions, self.periods] = values
            return values - (table @ self.factors @ self.factors.T)[self.regions, self.periods]
        return values - self.region_means(values)[self.regions] if self.by_region else values

    def period_effects(self, values: np.ndarray) -> np.ndarray:
        """Each period's effect; beside region effects they sum to zero."""
        left = self.weigh(self._left(values, over_time_only=True), 2)
        return self._inverse @ np.bincount(self.periods, left)

    def region_means(self, values: np.ndarray) -> np.ndarray:
        """Each region's mean."""
        sums = np.bincount(self.regions, self.weigh(values, 2))
        return sums / np.bincount(self.regions, self.weights)
