"""Least squares, and two-stage least squares for a spatial lag."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared, wald
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem
from spatemp_lab.numerics.autoregression import normal_loglik
from spatemp_lab.numerics.least_squares import basis, least_squares
from spatemp_lab.text import number

WEAK = 10  # Staiger and Stock's (1997) rule for the first-stage F


@dataclass(frozen=True)
class Solution:
    """Coefficients and residuals. The coefficients' error is `influence`' times the errors."""

    coef: np.ndarray
    residuals: np.ndarray
    influence: np.ndarray

    def estimate(self, problem: Problem) -> Estimate:
        """The estimate with its classical covariance."""
        sigma2 = float(self.residuals @ self.residuals / problem.df_resid)
        return Estimate(
            self.coef, sigma2 * self.influence.T @ self.influence, self.residuals, sigma2
        )


def solve(y: np.ndarray, z: np.ndarray, instruments: np.ndarray | None, last: int = 1) -> Solution:
    """Regress y on z, whose `last` columns are instrumented by orthonormal `instruments`."""
    first_stage_fitted = z
    if instruments is not None:
        first_stage_fitted = np.column_stack(
            [z[:, :-last], instruments @ (instruments.T @ z[:, -last:])]
        )
    solved = least_squares(first_stage_fitted, y)
    return Solution(solved.coef, y - z @ solved.coef, first_stage_fitted @ solved.inverse_gram)


def right_side(problem: Problem) -> tuple[np.ndarray, np.ndarray | None]:
    """The regressors with Wy if the model has a lag, and then a basis of its instruments.

    These are X, WX and W²X (Kelejian and Prucha 1998), and their lags by the errors' own weights.
    """
    lag, error, effects, x = problem.lag, problem.error, problem.effects, problem.design.x
    if lag is None:
        return problem.x, None
    if "1" in problem.design.terms:  # a large level would hide what the lags add
        x = x - x.mean(axis=0) * (np.array(problem.design.terms) != "1")
    columns = np.hstack([x, once := lag.lag(x), lag.lag(once)])
    if error is not None and error is not lag:
        columns = np.hstack([columns, error.lag(columns)])
    instruments = basis(effects.remove(columns), np.linalg.norm(columns, axis=0))
    if not problem.x.shape[1] < instruments.shape[1] < problem.free:
        few = instruments.shape[1] < problem.free
        raise InputError(
            "The neighbours' regressors add nothing to a region's own, so Wy has no instrument. "
            "Add a regressor that varies between neighbours, or use maximum likelihood."
            if few
            else "There are as many instruments as observations. Use fewer regressors, or "
            "maximum likelihood.",
            [Remedy("Use maximum likelihood", "model", options={"method": "ml"})],
        )
    return np.column_stack([problem.x, effects.remove(lag.lag(problem.y))]), instruments


def by_least_squares(problem: Problem, sandwich: Sandwich) -> Estimate:
    """Ordinary least squares, or two-stage least squares if the model has a lag."""
    z, instruments = right_side(problem)
    solution = solve(problem.effects.remove(problem.y), z, instruments)
    estimate = solution.estimate(problem)
    if instruments is None:
        e = estimate.residuals
        estimate.loglik, estimate.df_resid = float(normal_loglik(e @ e, len(e))), problem.df_resid
    else:
        check_instruments(problem, estimate, z, instruments, sandwich)
    sandwich.apply(problem, estimate, solution.influence)
    return estimate


def check_instruments(
    problem: Problem, estimate: Estimate, z: np.ndarray, instruments: np.ndarray, sandwich: Sandwich
) -> None:
    """Add the first-stage F and Sargan's (1958) test."""
    own = np.linalg.qr(z[:, :-1])[0]
    excluded = instruments - own @ (own.T @ instruments)
    excluded = np.linalg.svd(excluded, full_matrices=False)[0][:, : len(instruments.T) - len(own.T)]
    left = z[:, -1] - instruments @ (instruments.T @ z[:, -1])
    df, size = problem.free - instruments.shape[1], excluded.shape[1]
    caveat = "" if sandwich.kind == "classical" else " (assumes classical errors)"
    null = f"the neighbours' regressors do not predict Wy{caveat}"
    first = wald("First-stage F", null, excluded.T @ z[:, -1], left @ left / df * np.eye(size), df)
    if first.statistic < WEAK:
        estimate.warnings.append(
            f"The instruments are weak: the first-stage F is {number(first.statistic, 3)}, below "
            f"{WEAK}. ρ may be biased, and its interval too short. Compare maximum likelihood."
        )
    e, null = estimate.residuals, f"the instruments are valid{caveat}"
    explained = instruments.T @ e
    sargan = HypothesisTest("Sargan", null, reason="there is no instrument to spare")
    if size > 1:
        sargan = chi_squared(
            "Sargan", null, problem.free * explained @ explained / (e @ e), size - 1
        )
    estimate.tests += [first, sargan]
