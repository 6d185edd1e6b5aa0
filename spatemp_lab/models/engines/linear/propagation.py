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

from spatemp_lab.numerics import traces
from spatemp_lab.numerics.multiplier import Multiplier


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Values of ρ (draws), and of β and θ (draws × regressors)."""

    rho: np.ndarray
    beta: np.ndarray
    theta: np.ndarray


@dataclass(frozen=True, eq=False)
class Propagation:
    """How a change travels through W, about the estimate `rho`. `context` is M, unless it is W."""

    w: Multiplier
    rho: float
    context: sparse.csr_array | None = None

    @property
    def _sources(self) -> list[sparse.csr_array]:
        identity = sparse.eye_array(self.w.size, format="csr")
        return [identity, self.w.matrix if self.context is None else self.context]

    @cached_property
    def _row_sums(self) -> np.ndarray:
        return np.column_stack([source.sum(axis=1) for source in self._sources])

    def _multipliers(self, rhos: np.ndarray) -> np.ndarray:
        """The mean diagonals of S and SM, then their mean row sums, as draws × 4."""
        w, sums, context = self.w, self._row_sums, self.context
        if not rhos.any():
            return np.tile([1, 0, *sums.mean(axis=0)], (len(rhos), 1))
        bounds, jacobian = w.bounds_around(rhos.min()), w.jacobian(self.rho, rhos)
        lagged = traces.interpolate(lambda rho: np.array([jacobian.trace(rho)]), rhos, bounds)
        own = 1 + rhos[:, np.newaxis] * lagged / w.size
        lagged = lagged / w.size
        if context is not None:
            lagged = traces.interpolate(
                lambda rho: np.array([traces.mean_diagonal(w, rho, context)[0]]), rhos, bounds
            )
        if w.row_sum and np.ptp(sums[:, 1]) < 1e-12:
            totals = sums[0] / (1 - rhos[:, np.newaxis] * w.row_sum)
        else:
            totals = traces.interpolate(lambda rho: w.solve(rho, sums).mean(axis=0), rhos, bounds)
        return np.hstack([own, lagged, totals])

    def averages(self, values: Coefficients) -> np.ndarray:
        """Direct, indirect and total impacts, as draws × regressors × 3."""
        m = self._multipliers(values.rho)
        direct = values.beta * m[:, [0]] + values.theta * m[:, [1]]
        total = values.beta * m[:, [2]] + values.theta * m[:, [3]]
        return np.stack([direct, total - direct, total], axis=-1)

    def by_order(self, values: Coefficients, orders: int, direct: bool = False) -> np.ndarray:
        """The total or direct impact by the links crossed, as draws × regressors × orders."""
        if direct:
            means = np.array([traces.power_traces(self.w, s, orders) for s in self._sources])
        else:
            reach, means = self._row_sums, np.empty((2, orders))
            for order in range(orders):
                means[:, order], reach = reach.mean(axis=0), self.w.times(reach)
        own, lagged = means[:, np.newaxis, :] * values.rho[:, np.newaxis] ** np.arange(orders)
        parts = values.beta[..., np.newaxis] * own[:, np.newaxis]
        parts[..., 1:] += values.theta[..., np.newaxis] * lagged[:, np.newaxis, :-1]
        return parts

    def by_region(self, estimates: Coefficients) -> tuple[np.ndarray, np.ndarray]:
        """Each region's direct, received and sent impact, as regressors × 3 × regions; and for
        each regressor the error that probes leave in them."""
        w, rho, source = self.w, self.rho, self._sources[1]
        received, sent = w.solve(rho, self._row_sums), w.solve(rho, np.ones(w.size), True)
        lagged, error = traces.diagonal(w, rho, w.matrix) if rho else (np.zeros(w.size), 0.0)
        own, errors = 1 + rho * lagged, np.abs(rho * estimates.beta[0]) * error
        if self.context is not None and rho:
            lagged, error = traces.diagonal(w, rho, self.context)
        effects = np.multiply.outer(estimates.beta[0], [own, received[:, 0], sent])
        effects += np.multiply.outer(estimates.theta[0], [lagged, received[:, 1], source.T @ sent])
        effects[:, 1:] -= effects[:, :1]
        return effects, errors + np.abs(estimates.theta[0]) * error

    def line(self, estimates: Coefficients, region: int, outgoing: bool) -> np.ndarray:
        """A column of the effects if `outgoing`, else a row, as regions × regressors."""
        unit = np.eye(1, self.w.size, region)[0]
        if outgoing:
            lines = self.w.solve(self.rho, np.column_stack([s @ unit for s in self._sources]))
        else:
            row = self.w.solve(self.rho, unit, transposed=True)
            lines = np.column_stack([source.T @ row for source in self._sources])
        return lines @ np.vstack([estimates.beta, estimates.theta])
