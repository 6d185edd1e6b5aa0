"""Random region effects, by quasi-demeaning."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.inputs import Problem
from spatemp_lab.models.engines.linear.instruments import Solution
from spatemp_lab.numerics.absorb import Absorber
from spatemp_lab.numerics.least_squares import basis


class QuasiDemeaning(Absorber):
    """Takes out the share `theta` of each region's mean, as random effects ask."""

    def __init__(self, regions: np.ndarray, periods: np.ndarray, theta: float) -> None:
        super().__init__(regions, periods)
        self.theta, self._within = theta, Absorber(regions, periods, by_region=True)

    def remove(self, values: np.ndarray, over_time_only: bool = False) -> np.ndarray:
        """The values less that share."""
        return (1 - self.theta) * values + self.theta * self._within.remove(values)


def quasi_demeaning(pooled: Problem, solve_within: Callable[[Problem], Solution]) -> QuasiDemeaning:
    """The transformation of a balanced panel, from the residuals of a within fit (Amemiya 1971).

    `solve_within` must be consistent, so in a dynamic panel corrected. The usual regression of
    means on means fails there: the mean last outcome is the mean outcome.
    """
    effects, x, periods = pooled.effects, pooled.design.x, pooled.effects.shape[1]
    within = Absorber(effects.regions, effects.periods, by_region=True)
    left = within.remove(x)
    lengths = np.linalg.norm(x - x.mean(axis=0), axis=0)
    pivots = np.abs(np.diag(np.linalg.qr(left, mode="r")))
    # Of columns that are collinear within regions, such as regimes' intercepts, the last goes.
    moves = (pivots > 1e-8 * lengths) & (np.ptp(x, axis=0) > 0)
    lasting = np.column_stack([within.region_means(c) for c in [x[:, 0] * 0, *x[:, ~moves].T]])
    lasting = basis(lasting, np.linalg.norm(lasting, axis=0))
    free = len(lasting) - lasting.shape[1]
    if free < 2 or not moves.any():
        raise InputError(
            "Random effects need a regressor that changes over time, and more members than "
            "regressors that do not. Change the formula, or use no effects."
        )
    design = pooled.design
    design = replace(design, names=tuple(np.array(design.names)[moves]))
    inner = replace(pooled, design=design, effects=within, x=left[:, moves])
    solution = solve_within(inner)
    sigma2 = solution.residuals @ solution.residuals / inner.df_resid
    means = within.region_means(pooled.y - x[:, moves] @ solution.coef)
    means -= lasting @ (lasting.T @ means)
    total = max(periods * (means @ means) / free, sigma2)
    return QuasiDemeaning(effects.regions, effects.periods, float(1 - np.sqrt(sigma2 / total)))
