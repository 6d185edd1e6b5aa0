"""Correlated errors by generalised moments, with or without a lag (Kelejian and Prucha 1998)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import sparse

from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.first_stage import instrument_tests
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem
from spatemp_lab.models.engines.linear.instruments import Solution, right_side
from spatemp_lab.models.engines.linear.quadratic import QuadraticMoments
from spatemp_lab.numerics import moments
from spatemp_lab.weights.alignment import Aligned

_DENSE_REGIONS, _MOST_PRODUCTS = 6000, 100_000_000


def _lag(problem: Problem, m: Aligned, values: np.ndarray) -> np.ndarray:
    """M times values that are weighted and free of the effects, made so again."""
    return problem.effects.remove(m.lag(problem.effects.unweigh(values)))


def by_moments(problem: Problem, m: Aligned) -> Estimate:
    """Regress, estimate λ from the residuals, filter with it, and regress again."""
    y, right = problem.effects.remove(problem.y), right_side(problem)
    first = right.solve(y)
    once = _lag(problem, m, first.residuals)
    lags = np.column_stack([first.residuals, once, _lag(problem, m, once)])
    expected = expected_moments(problem, m)
    found = moments.estimate(lags, expected, m.multiplier.bounds_around(0))
    if (wider := m.multiplier.bounds_around(found.lam)) != m.multiplier.bounds_around(0):
        found = moments.estimate(lags, expected, wider)

    filtered = right.z - found.lam * _lag(problem, m, right.z)
    final = right.solve(y - found.lam * _lag(problem, m, y), filtered)
    estimate = final.estimate(problem)
    if right.instruments is not None:
        instrument_tests(problem, estimate, right.z, filtered, right.instruments, Sandwich())
    variance, across = _error_of_lambda(problem, m, found, first, final, filtered)
    estimate.values = np.append(estimate.values, found.lam)
    estimate.cov = np.block([[estimate.cov, across[:, np.newaxis]], [across, variance]])
    return estimate


def by_robust_moments(problem: Problem, m: Aligned, sandwich: Sandwich) -> Estimate:
    """The same with two moments that hold under unequal variances, ε'Mε and ε'M'Mε without its
    diagonal, and a last step that weights them (Kelejian and Prucha 2010; Arraiz et al. 2010)."""
    y, right = problem.effects.remove(problem.y), right_side(problem)
    lagged_y, lagged_z = _lag(problem, m, y), _lag(problem, m, right.z)
    matrices = _robust_matrices(m.in_order)
    quadratic = QuadraticMoments(problem, matrices, sandwich.clusters(problem.data))
    identity = np.eye(len(matrices))

    def polynomials(coef: np.ndarray) -> np.ndarray:
        """Each moment as a quadratic in λ: a row of its coefficients."""
        u, lagged = y - right.z @ coef, lagged_y - lagged_z @ coef
        own, around = quadratic.gradients(u), quadratic.gradients(lagged)
        return np.column_stack([u @ own / 2, -lagged @ own, lagged @ around / 2]) / (y @ y)

    def best(rows: np.ndarray, weights: np.ndarray) -> float:
        loss: Any = sum(
            weights[a, b] * Polynomial(rows[a]) * Polynomial(rows[b])
            for a, b in np.ndindex(weights.shape)
        )
        lam = moments.lowest(loss, m.multiplier.bounds_around(0))
        return moments.lowest(loss, m.multiplier.bounds_around(lam))

    def at(lam: float, coef: np.ndarray) -> tuple[np.ndarray, ...]:
        """The innovations, the influence of the errors on the coefficients and through them on the
        moments, and the moments' best weights."""
        filtered = right.z - lam * lagged_z
        e, influence = y - lam * lagged_y - filtered @ coef, right.solve(y, filtered).influence
        linear = np.zeros((len(e), len(matrices)))
        if right.instruments is not None:
            linear = -influence @ (filtered.T @ quadratic.gradients(e))
        cov = sandwich.beside(problem, e, linear, quadratic.through(identity)).cov
        weights = np.linalg.pinv(cov, rcond=1e-10, hermitian=True)
        return e, influence, linear, weights / np.trace(weights)

    lam = best(polynomials(right.solve(y).coef), identity)
    filtered = right.z - lam * lagged_z
    final = right.solve(y - lam * lagged_y, filtered)
    estimate, rows = final.estimate(problem), polynomials(final.coef)
    if right.instruments is not None:
        instrument_tests(problem, estimate, right.z, filtered, right.instruments, sandwich)

    lam = best(rows, at(lam, final.coef)[-1])
    e, influence, linear, weights = at(lam, final.coef)
    slope = rows @ [0, 1, 2 * lam] * (y @ y)
    of_lambda = -weights @ slope / (slope @ weights @ slope)
    loadings = np.vstack([np.zeros((len(final.coef), len(matrices))), of_lambda])
    estimate.values, estimate.residuals = np.append(final.coef, lam), e
    estimate.sigma2 = float(e @ e / problem.df_resid)
    influence = np.column_stack([influence, linear @ of_lambda])
    sandwich.apply(problem, estimate, influence, quadratic.through(loadings))
    estimate.notes += [
        "λ comes from moments that hold under unequal variances (Kelejian and Prucha 2010).",
        *quadratic.notes,
    ]
    return estimate


def _robust_matrices(m: sparse.csr_array) -> list[sparse.csr_array]:
    """M'M and M; M alone where a region that is linked to all would make M'M too large."""
    size, products = m.shape[0], np.sum(np.diff(m.indptr).astype(float) ** 2)
    if size <= _DENSE_REGIONS and products > 10 * size**2:
        return [sparse.csr_array(m.T.toarray() @ m.toarray()), m]
    return [m] if products > _MOST_PRODUCTS else [sparse.csr_array(m.T @ m), m]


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

    The error of λ is ε'Aε + a'ε, where a carries the error of the instrumented regressors.
    """
    e, weights, effects = final.residuals, found.influence, problem.effects
    sigma2 = e @ e / problem.df_resid
    squares, diagonal = moments.quadratic_form(m.matrix, weights)
    linear = np.zeros_like(e)
    if problem.lag is not None or problem.design.endogenous:
        once = m.lag(e)
        pushed = weights[0] * e + weights[2] * (once + m.lag_transposed(e)) / 2
        pushed += weights[1] * m.lag_transposed(once)
        linear = m.spread(found.lam, first.influence @ (-2 * filtered.T @ pushed), transposed=True)
    variance = sigma2**2 * effects.free_periods * squares + sigma2 * linear @ linear
    if not effects.absorbed:  # beside effects, residuals understate the errors' kurtosis
        excess = np.mean(e**4) - 3 * np.mean(e**2) ** 2
        variance += excess * m.periods * diagonal @ diagonal
    return float(variance), sigma2 * final.influence.T @ linear
