"""Least squares, and two-stage least squares for a spatial lag or endogenous regressors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.first_stage import instrument_tests
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem
from spatemp_lab.models.engines.linear.likelihood import weighting_constant
from spatemp_lab.numerics.autoregression import normal_loglik
from spatemp_lab.numerics.least_squares import COLLINEAR, basis, first_collinear, least_squares
from spatemp_lab.text import count, listing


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


@dataclass(frozen=True, eq=False)
class RightSide:
    """The regressors `z`, with Wy last if the model has a lag, and a basis of any `instruments`.

    The `last` columns of z are to be instrumented. Where those are all, the exogenous ones among
    them are their own instruments.
    """

    z: np.ndarray
    instruments: np.ndarray | None = None
    last: int = 1

    def solve(self, y: np.ndarray, filtered: np.ndarray | None = None) -> Solution:
        """Regress on z, or on its `filtered` columns."""
        return solve(y, self.z if filtered is None else filtered, self.instruments, self.last)


def right_side(problem: Problem) -> RightSide:
    """The regressors with their instruments, free of the effects.

    With X for the exogenous regressors and the formula's instruments, a lag is instrumented by X,
    WX and W²X (Kelejian and Prucha 1998), and their lags by the errors' own weights.
    """
    lag, error, effects, design = problem.lag, problem.error, problem.effects, problem.design
    if lag is None and not design.endogenous:
        return RightSide(problem.x)
    z, columns = problem.x, design.exogenous()
    if "1" in design.terms:  # a large level would hide what the lags add
        centred = columns - columns.mean(axis=0)
        centred[:, design.terms.index("1")] = columns[:, design.terms.index("1")]
        columns = centred
    if design.endogenous:
        instruments = _own_instruments(problem, columns)
    if lag:
        z = np.column_stack([z, effects.remove(lag.lag(problem.y))])
        columns = np.hstack([columns, once := lag.lag(columns), lag.lag(once)])
        if error is not None and error is not lag:
            columns = np.hstack([columns, error.lag(columns)])
        instruments = basis(effects.remove(columns), np.linalg.norm(columns, axis=0))
    if not z.shape[1] <= instruments.shape[1] < problem.free:
        text = "There are as many instruments as observations. Use fewer regressors"
        if instruments.shape[1] < problem.free:
            text = (
                "The neighbours' regressors add nothing to a region's own, so Wy has no "
                "instrument. Add a regressor that varies between neighbours"
            )
        if design.endogenous:
            raise InputError(f"{text}, or choose other instruments.")
        raise InputError(
            f"{text}, or use maximum likelihood.",
            [Remedy("Use maximum likelihood", "model", options={"method": "ml"})],
        )
    return RightSide(z, instruments, z.shape[1] if design.endogenous else 1)


def _own_instruments(problem: Problem, columns: np.ndarray) -> np.ndarray:
    """A basis of the exogenous `columns`, which must identify the endogenous regressors."""
    design, x = problem.design, problem.x
    assert design.instruments is not None
    span = basis(problem.effects.remove(columns), np.linalg.norm(columns, axis=0))
    at, given = design.endogenous, design.instruments.values.shape[1]
    names, usable = listing(design.names[j] for j in at), span.shape[1] - x.shape[1] + len(at)
    if usable < len(at):
        lost = (
            f" Of {listing(design.instruments.names)}, the rest is constant or repeats the "
            "regressors, the effects or another instrument."
        )
        raise InputError(
            f"Too few instruments: {count(len(at), 'endogenous regressor')} ({names}) and "
            f"{count(usable, 'usable instrument')}.{lost if usable < given else ''} Each such "
            "regressor needs an instrument of its own that is not a regressor. Add one."
        )
    if span.shape[1] >= problem.free:
        return span
    predicted = span.T @ x
    for j in at:
        spread = np.linalg.norm(x[:, j] - x[:, j].mean())
        if np.linalg.norm(x[:, j] - span @ predicted[:, j]) < COLLINEAR * spread:
            raise InputError(
                f"The instruments give {design.names[j]} exactly, so they are as endogenous as it "
                "is. Remove the instrument that is a copy of it, or from which it was computed."
            )
    is_flat = np.linalg.norm(predicted, axis=0) < COLLINEAR * np.linalg.norm(x, axis=0)
    if is_flat.any() or first_collinear(predicted):
        raise InputError(
            f"The instruments do not predict {names} beyond the other regressors. Choose "
            "instruments that are related to each endogenous regressor."
        )
    return span


def by_least_squares(problem: Problem, sandwich: Sandwich) -> Estimate:
    """Least squares; in two stages if the model has a lag or endogenous regressors."""
    right = right_side(problem)
    solution = right.solve(problem.effects.remove(problem.y))
    estimate = solution.estimate(problem)
    if not problem.lag:
        estimate.df_resid = problem.df_resid
    if right.instruments is None:
        e = estimate.residuals
        estimate.loglik = float(normal_loglik(e @ e, len(e))) + weighting_constant(problem)
    else:
        instrument_tests(problem, estimate, right.z, right.z, right.instruments, sandwich)
    sandwich.apply(problem, estimate, solution.influence)
    return estimate
