"""Correlated errors by generalised moments, with or without a lag (Kelejian and Prucha 1998)."""

from __future__ import annotations

import numpy as np

from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem
from spatemp_lab.models.engines.linear.instruments import (
    Solution,
    check_instruments,
    right_side,
    solve,
)
from spatemp_lab.numerics import moments
from spatemp_lab.weights.alignment import Aligned


def by_moments(problem: Problem, m: Aligned) -> Estimate:
    """Regress, estimate λ from the residuals, filter with it, and regress again."""
    effects = problem.effects

    def lag(values: np.ndarray) -> np.ndarray:
        return effects.remove(m.lag(values))

    y, (z, instruments) = effects.remove(problem.y), right_side(problem)
    first = solve(y, z, instruments)
    lags = np.column_stack([first.residuals, once := lag(first.residuals), lag(once)])
    expected = expected_moments(problem, m)
    found = moments.estimate(lags, expected, m.multiplier.bounds_around(0))
    if (wider := m.multiplier.bounds_around(found.lam)) != m.multiplier.bounds_around(0):
        found = moments.estimate(lags, expected, wider)

    filtered = z - found.lam * lag(z)
    final = solve(y - found.lam * lag(y), filtered, instruments)
    estimate = final.estimate(problem)
    if instruments is not None:
        check_instruments(problem, estimate, filtered, instruments, Sandwich())
    variance, across = _error_of_lambda(problem, m, found, first, final, filtered)
    estimate.values = np.append(estimate.values, found.lam)
    estimate.cov = np.block([[estimate.cov, across[:, np.newaxis]], [across, variance]])
    return estimate


def expected_moments(problem: Problem, m: Aligned) -> np.ndarray:
    """The moments' expectations in units of σ², for errors from which the effects are gone."""
    size, matrix = m.multiplier.size, m.matrix
    traces = np.array([size, matrix.data @ matrix.data, 0])
    if problem.effects.centres_periods:
        sums = matrix.sum(axis=0)
        traces -= [1, sums @ sums / size, sums.mean()]
    return traces


def _error_of_lambda(
    problem: Problem,
    m: Aligned,
    found: moments.MomentEstimate,
    first: Solution,
    final: Solution,
    filtered: np.ndarray,
) -> tuple[float, np.ndarray]:
    """λ's variance, and its covariance with the coefficients (Kelejian and Prucha 2010).

    The error of λ is ε'Aε + a'ε, where a carries the error of the first regression's ρ.
    """
    e, weights, effects = final.residuals, found.influence, problem.effects
    sigma2 = e @ e / problem.df_resid
    squares, diagonal = moments.quadratic_form(m.matrix, weights)
    linear = np.zeros_like(e)
    if problem.lag is not None:
        once = m.lag(e)
        pushed = weights[0] * e + weights[2] * (once + m.lag_transposed(e)) / 2
        pushed += weights[1] * m.lag_transposed(once)
        linear = m.spread(found.lam, first.influence @ (-2 * filtered.T @ pushed), transposed=True)
    variance = sigma2**2 * effects.free_periods * squares + sigma2 * linear @ linear
    if not effects.absorbed:  # beside effects, residuals understate the errors' kurtosis
        excess = np.mean(e**4) - 3 * np.mean(e**2) ** 2
        variance += excess * m.periods * diagonal @ diagonal
    return float(variance), sigma2 * final.influence.T @ linear
