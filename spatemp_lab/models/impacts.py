"""Impacts of regressors in a model with a spatial lag (LeSage and Pace 2009, ch. 2).

A regressor with the coefficient β, and θ on its lag Mx, has the effects S(βI + θM) with
S = (I − ρW)⁻¹. The direct impact is their mean diagonal and the total their mean row sum.
No step assumes that the rows of W sum to one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from spatemp_lab.numerics import multiplier
from spatemp_lab.numerics.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Values of ρ (draws), and of β and θ (draws × regressors)."""

    rho: np.ndarray
    beta: np.ndarray
    theta: np.ndarray


@dataclass(frozen=True, eq=False)
class Propagation:
    """How a change travels through W. `context` is M, or None where M is W or θ is zero."""

    matrix: sparse.csr_array
    spectrum: Spectrum
    context: sparse.csr_array | None = None

    @cached_property
    def _sources(self) -> np.ndarray:
        """The row sums of I and of M, as two columns."""
        row_sums = (self.matrix if self.context is None else self.context).sum(axis=1)
        return np.column_stack([np.ones(len(row_sums)), row_sums])

    def _multipliers(self, rho: float) -> np.ndarray:
        """The mean diagonals of S and SM, then their mean row sums."""
        lagged = self.spectrum.trace(rho) / len(self._sources)
        own = 1 + rho * lagged
        if self.context is not None:
            lagged = multiplier.local_effects(self.matrix, rho, self.context)[0].mean()
        row_sums = self.matrix.sum(axis=1)
        if np.ptp(row_sums) < 1e-12 * row_sums[0] and np.ptp(self._sources[:, 1]) < 1e-12:
            totals = self._sources[0] / (1 - rho * row_sums[0])
        else:
            totals = multiplier.multiply(self.matrix, rho, self._sources).mean(axis=0)
        return np.array([own, lagged, *totals])

    def averages(self, values: Coefficients) -> np.ndarray:
        """Direct, indirect and total impacts, as draws × regressors × 3."""
        if len(values.rho) == 1:
            m = self._multipliers(values.rho[0])[np.newaxis]
        else:
            m = multiplier.interpolate(self._multipliers, values.rho, self.spectrum.bounds)
        direct = values.beta * m[:, [0]] + values.theta * m[:, [1]]
        total = values.beta * m[:, [2]] + values.theta * m[:, [3]]
        return np.stack([direct, total - direct, total], axis=-1)

    def by_order(self, values: Coefficients, orders: int) -> np.ndarray:
        """The total impact split by the number of links crossed, as draws × regressors × orders."""
        reach, parts = self._sources, []
        carried = np.zeros_like(values.theta)
        for order in range(orders):
            own, lagged = reach.mean(axis=0)
            decay = values.rho[:, np.newaxis] ** order
            parts.append(decay * own * values.beta + carried)
            carried = decay * lagged * values.theta
            reach = self.matrix @ reach
        return np.stack(parts, axis=-1)

    def by_region(self, estimates: Coefficients) -> np.ndarray:
        """Each region's direct, received and sent impact, as regressors × 3 × regions."""
        rho, size = estimates.rho[0], len(self._sources)
        own = multiplier.local_effects(self.matrix, rho, sparse.eye_array(size, format="csr"))
        effects = np.multiply.outer(estimates.beta[0], own)
        if estimates.theta.any():
            source = self.matrix if self.context is None else self.context
            lagged = multiplier.local_effects(self.matrix, rho, source)
            effects += np.multiply.outer(estimates.theta[0], lagged)
        effects[:, 1:] -= effects[:, :1]
        return effects


def draw_estimates(
    mean: np.ndarray, cov: np.ndarray, bounds: tuple[float, float], draws: int, seed: int
) -> np.ndarray:
    """Draws from the estimates' normal distribution, with the last, ρ, kept within its bounds."""
    from scipy.special import ndtr, ndtri

    rng = np.random.default_rng(seed)
    errors = np.sqrt(np.diag(cov))
    low, high = ndtr((np.array(bounds) - mean[-1]) / errors[-1])
    # One draw from each of equally likely slices steadies the quantiles.
    rho_scores = ndtri(low + (high - low) * (np.arange(draws) + 0.5) / draws)
    # Working with correlations makes the draws independent of the variables' units.
    correlation = cov / np.outer(errors, errors)
    along = correlation[-1, :-1]
    values, vectors = np.linalg.eigh(correlation[:-1, :-1] - np.outer(along, along))
    root = vectors * np.sqrt(values.clip(0)) @ vectors.T
    scores = np.outer(rho_scores, along) + rng.standard_normal((draws, len(along))) @ root
    return mean + errors * np.column_stack([scores, rho_scores])
