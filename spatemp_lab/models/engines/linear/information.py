"""From the peak of a likelihood to estimates with standard errors, and what to doubt of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.inputs import SYMBOLS, Estimate, Problem
from spatemp_lab.models.engines.linear.likelihood import Likelihood, Search
from spatemp_lab.numerics.jacobian import Sketch
from spatemp_lab.numerics.least_squares import least_squares
from spatemp_lab.numerics.traces import Operator, pair_traces
from spatemp_lab.text import number

_REMAINING = "LM error", "the remaining errors are uncorrelated"


@dataclass(frozen=True)
class _Term:
    """A spatial parameter's operator A, with which its score is ε'Aε/σ² − tr A, and that trace."""

    operator: Operator
    trace: float


def at_peak(likelihood: Likelihood, search: Search, is_final: bool = True) -> Estimate:
    """The estimates, and their covariance from the expected information (Anselin 1988, ch. 6).

    Unless they are final, nothing is said of their bias or of the probes.
    """
    problem, peak, periods = likelihood.problem, search.peak, likelihood.periods
    lag, count = problem.lag, len(problem.spatial)
    beta = search.profile.regression(peak.lam).coef @ [1, -peak.rho]
    own = problem.design.x @ beta
    errors = problem.y - own - (peak.rho * lag.lag(problem.y) if lag else 0)
    e = problem.filtered(errors, peak.lam)
    sigma2 = float(e @ e / likelihood.nobs)

    shift = np.zeros_like(e)
    if lag:
        mean = lag.spread(peak.rho, own + problem.effects_in(errors, peak.lam))
        shift = problem.filtered(lag.lag(mean), peak.lam)
    x = [problem.filtered(column, peak.lam) for column in problem.design.x.T]
    on_x = least_squares(np.column_stack(x), shift)

    terms = _terms(likelihood, search)
    traces = np.array([term.trace for term in terms[:count]])
    rest = -2 * np.outer(traces, traces) * periods / likelihood.nobs
    of_variance = rest.copy()
    rest[0, 0] += on_x.residuals @ on_x.residuals / sigma2 / periods
    multipliers = [w.multiplier for w in problem.spatial.values()]
    exact = all(w.has_exact_traces for w in multipliers)
    pairs, error = _pair_traces(likelihood, [t.operator for t in terms], exact, rest)
    spatial = _inverse(periods * (pairs[:count, :count] + rest))

    through = np.vstack([np.outer(-on_x.coef, np.eye(count)[0]), np.eye(count)])
    cov = through @ spatial @ through.T
    cov[:-count, :-count] += sigma2 * on_x.inverse_gram
    # Each effect costs a degree of freedom, and their share does not vanish as the regions grow.
    inflation = likelihood.nobs / problem.df_resid if problem.effects.absorbed else 1
    values = {"rho": peak.rho, "lambda": peak.lam}
    estimate = Estimate(
        np.append(beta, [values[name] for name in problem.spatial]),
        cov * inflation,
        e,
        sigma2 * inflation,
        peak.loglik,
        likelihood.transformed,
        trace_information=pairs[:count, :count] + of_variance,
    )
    if len(terms) > count:
        estimate.tests.append(_remaining_autocorrelation(problem, estimate, pairs))
    elif lag and not problem.error:
        reason = "these effects bias it; compare SARAR"
        estimate.tests.append(HypothesisTest(*_REMAINING, reason=reason))
    if is_final and not exact:
        _state_probing(estimate, search, error, spatial, periods)
    if is_final and problem.effects.centres_periods and not likelihood.transformed:
        state_bias(estimate, problem, _bias(problem, terms, spatial * periods))
    state_search(estimate, problem, search)
    return estimate


def state_search(estimate: Estimate, problem: Problem, search: Search) -> None:
    """Warn of a search that did not converge, or that found several peaks."""
    peak = search.peak
    if not search.settled:
        estimate.warnings.append("The search did not converge, so the estimates are rough.")
    if peak.peaks > 1:
        symbols = " and ".join(SYMBOLS[name] for name in problem.spatial)
        estimate.warnings.append(
            f"The likelihood has {peak.peaks} peaks in {symbols}; this is the highest."
        )


def _terms(likelihood: Likelihood, search: Search) -> list[_Term]:
    """BWSB⁻¹ for ρ and MB⁻¹ for λ, where B = I − λM; after a lone lag, W for its LM test."""
    problem, (rho, lam) = likelihood.problem, (search.peak.rho, search.peak.lam)
    w, m = (None if a is None else a.multiplier for a in (problem.lag, problem.error))
    to_m = to_w = np.arange(len(problem.data.regions))
    if problem.lag and problem.error:  # the two may list the regions in different orders
        to_m = problem.lag.places[np.argsort(problem.error.places)]
        to_w = np.argsort(to_m)

    def of_error(z: np.ndarray, transposed: bool) -> np.ndarray:
        assert m is not None
        return m.times(m.solve(lam, z[to_m], transposed), transposed)[to_w]

    def of_lag(z: np.ndarray, transposed: bool) -> np.ndarray:
        assert w is not None
        if m is None or m is w:
            return w.times(w.solve(rho, z, transposed), transposed)
        steps = [
            lambda z: m.solve(lam, z[to_m], transposed)[to_w],
            lambda z: w.times(w.solve(rho, z, transposed), transposed),
            lambda z: z - lam * m.times(z[to_m], transposed)[to_w],
        ]
        for step in steps[:: -1 if transposed else 1]:
            z = step(z)
        return z

    terms = []
    for jacobian, value, plain in (
        (search.profile.lag, rho, of_lag),
        (search.profile.error, lam, of_error),
    ):
        if jacobian is not None:
            operator = Operator(plain, float(jacobian.trace(value, 2)))
            terms.append(_Term(operator, float(jacobian.trace(value))))
    if w and not m and not problem.effects.centres_periods:
        square = w.square_trace
        # G = W + ρWG gives tr WG. Near ρ = 0 the quotient is noisy, and the mean slope serves.
        near_zero = abs(rho) < 0.02 * w.bounds_around(0)[1]
        product = (square + terms[0].operator.square) / 2 if near_zero else terms[0].trace / rho
        terms.append(_Term(Operator(w.times, square, product), 0))
    return terms


def _pair_traces(
    likelihood: Likelihood, operators: list[Operator], exact: bool, rest: np.ndarray
) -> tuple[np.ndarray, float]:
    """One period's traces. Weights of the rows make them differ, and their mean is taken."""
    problem, centred = likelihood.problem, likelihood.transformed
    w, weights = next(iter(problem.spatial.values())), problem.effects.weights
    size = w.multiplier.size
    if weights is None:
        return pair_traces([a.centred() if centred else a for a in operators], size, exact, rest)
    roots = np.sqrt(weights[w.rows])
    # Sizes change slowly, so in a large panel some evenly spaced periods stand for all.
    most = 1 if np.ptp(roots, axis=0).max() == 0 else max(5, 1_000_000 // size**2)
    if most < len(roots):
        roots = roots[((np.arange(most) + 0.5) * len(roots) / most).astype(int)]
    found = [
        pair_traces([_weighted(a, root, centred) for a in operators], size, exact, rest)
        for root in roots[:, :, np.newaxis]
    ]
    return np.mean([pairs for pairs, _ in found], axis=0), max(error for _, error in found)


def _weighted(operator: Operator, root: np.ndarray, centred: bool) -> Operator:
    """DAD⁻¹ for D = diag(root), perhaps between two projections off the weighted level."""
    level = root / np.linalg.norm(root) if centred else np.zeros_like(root)

    def apply(values: np.ndarray, transposed: bool) -> np.ndarray:
        scale = 1 / root if transposed else root
        image = scale * operator.apply((values - level * (level.T @ values)) / scale, transposed)
        return image - level * (level.T @ image)

    return Operator(apply, operator.square, operator.with_first)


def _inverse(information: np.ndarray) -> np.ndarray:
    if np.linalg.det(information) <= 1e-12 * abs(np.diag(information).prod()):
        raise InputError(
            "These regressors and weights cannot tell a lag from correlated errors. Add a "
            "regressor, give the errors other weights with error=, or fit one of the two."
        )
    return np.linalg.inv(information)


def _remaining_autocorrelation(
    problem: Problem, estimate: Estimate, pairs: np.ndarray
) -> HypothesisTest:
    """Anselin's (1988) LM test for correlated errors, given the estimated lag."""
    assert problem.lag is not None
    name, null = _REMAINING
    e, periods = estimate.residuals, problem.effects.free_periods
    lagged = problem.effects.weigh(problem.lag.lag(problem.effects.unweigh(e)))
    score = problem.free * (e @ lagged) / (e @ e)
    rho_variance = estimate.cov[-1, -1] * (e @ e / problem.free) / estimate.sigma2
    variance = periods * pairs[1, 1] - (periods * pairs[0, 1]) ** 2 * rho_variance
    if variance < 1e-10 * periods * pairs[1, 1]:
        return HypothesisTest(name, null, reason="a lag cannot be told from correlated errors")
    return chi_squared(name, null, score**2 / variance, 1)


def _state_probing(
    estimate: Estimate, search: Search, error: float, spatial: np.ndarray, periods: int
) -> None:
    estimate.statistics["trace_error"] = error
    if error > 1e-9:  # symmetric weights need no probes
        estimate.notes.append(
            "With so many regions, a trace in the standard errors comes from seeded random "
            f"probes. That moves them by about {number(100 * error, 1)}%."
        )
    profile, peak = search.profile, search.peak
    jacobians = [(j, v) for j, v in ((profile.lag, peak.rho), (profile.error, peak.lam)) if j]
    for i, (jacobian, value) in enumerate(jacobians):
        if isinstance(rough := getattr(jacobian, "whole", jacobian), Sketch):
            moved = spatial[i, i] * periods * rough.trace_error(value)
            estimate.notes.append(
                "The weights have too many long links to be factorised, so their determinant "
                f"comes from probes too. That moves the spatial parameter by about {moved:.1g}."
            )


def _bias(problem: Problem, terms: list[_Term], spatial: np.ndarray) -> np.ndarray:
    """The first-order bias that time effects give the spatial parameters (Lee and Yu 2010)."""
    size = len(problem.data.regions)
    means = [term.operator.apply(np.ones((size, 1)), False).mean() for term in terms]
    return spatial @ [(t.trace - size * a) / (size - 1) for t, a in zip(terms, means, strict=True)]


def state_bias(estimate: Estimate, problem: Problem, bias: np.ndarray) -> None:
    """Say how far time effects bias each spatial parameter, and warn if that matters."""
    errors = np.sqrt(np.diag(estimate.cov))[-len(bias) :]
    for name, shift, error in zip(problem.spatial, bias, errors, strict=True):
        (estimate.warnings if abs(shift) > error / 2 else estimate.notes).append(
            f"Estimating what all regions share in each period biases {SYMBOLS[name]} by about "
            f"{number(shift, 2)}, or {abs(shift) / error:.1f} standard errors. Correcting the "
            "bias (corrected=True) removes that."
        )
