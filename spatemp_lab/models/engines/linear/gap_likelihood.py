"""The normal likelihood of the recorded outcomes of a spatial regression with gaps.

With A = (I − λM)(I − ρW) and the unobserved rows m, the determinant is ln|A| − ½ ln|(A'A)ₘₘ|. The
sum of squares is that of the innovations, minimised over the unobserved outcomes and the effects.
Gaps keep the effects from commuting with the filter, so both are sparse columns to project out.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from spatemp_lab import progress
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.linear.information import state_bias, state_search
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem
from spatemp_lab.models.engines.linear.likelihood import MOST_ROUNDS, Likelihood, Search
from spatemp_lab.numerics.ascent import STEP, ascend, derivatives
from spatemp_lab.numerics.autoregression import Maximum, Profile, normal_loglik
from spatemp_lab.numerics.factor import Factor
from spatemp_lab.numerics.jacobian import Logit
from spatemp_lab.numerics.least_squares import LeastSquares, least_squares
from spatemp_lab.weights.alignment import Aligned


@dataclass(frozen=True, eq=False)
class GapProblem(Problem):
    """A regression in whose `unobserved` rows `y` holds a guess. Once it is solved, `y` holds the
    predictions there, and `levels` the effects in each row."""

    unobserved: np.ndarray
    levels: np.ndarray | None = None

    @property
    def free(self) -> int:
        """The recorded observations that the effects leave."""
        return super().free - len(self.unobserved)

    def effects_in(self, errors: np.ndarray, lam: float) -> np.ndarray:
        """The effects at the estimates."""
        assert self.levels is not None
        return self.levels


def _dummies(codes: np.ndarray) -> sparse.csc_array:
    return sparse.csc_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


class _Span:
    """The columns [A·hidden, (I − λM)·levels] at any ρ and λ, and their cross-products."""

    def __init__(self, hidden: Any, levels: Any, w: Any, m: Any) -> None:
        plain = sparse.hstack([hidden, levels], format="csc")
        lagged = sparse.hstack([w @ hidden, sparse.csc_array(levels.shape)], format="csc")
        self._parts = [sparse.csc_array(part) for part in (plain, lagged, m @ plain, m @ lagged)]
        self._order: np.ndarray | None = None
        self.size = plain.shape[1]

    def at(self, rho: float, lam: float) -> tuple[Any, Factor]:
        progress.report("Maximising the likelihood", 0.5)
        columns: Any = self._parts[0]
        for part, factor in zip(self._parts[1:], (-rho, -lam, rho * lam), strict=True):
            columns = columns + factor * part if factor else columns
        if columns.nnz > 0.1 * np.prod(columns.shape):
            columns = columns.toarray()
        gram = sparse.csc_array(columns.T @ columns)
        if self._order is not None:  # the full model's order also suits the models within it
            return columns, Factor(gram[self._order][:, self._order], self._order)
        factored = Factor(gram)
        self._order = factored.order if rho or lam else None
        return columns, factored


class _Innovations:
    """What the unobserved outcomes and the effects leave of the filtered [X, y, Wy]."""

    def __init__(self, problem: GapProblem, error: Aligned | None) -> None:
        effects, size = problem.effects, len(problem.y)
        self._problem, self._gaps = problem, len(problem.unobserved)
        none, empty = sparse.csr_array((size, size)), sparse.csc_array((size, 0))
        self._w = problem.lag.stacked if problem.lag else none
        self._m = self._w if error and error is problem.lag else error.stacked if error else none
        self._hidden = sparse.eye_array(size, format="csc")[:, problem.unobserved]
        levels = [_dummies(effects.regions)] if effects.by_region else [empty]
        if effects.by_period:
            levels.append(_dummies(effects.periods)[:, int(effects.by_region) :])
        self._levels = sparse.hstack(levels, format="csc")
        self._span = _Span(self._hidden, self._levels, self._w, self._m)
        # Taking the effects out first changes no result, and spares the digits of large levels.
        outcomes = effects.remove(np.column_stack([problem.y, self._w @ problem.y]))
        self._columns = np.ascontiguousarray(np.hstack([problem.x, outcomes]))
        self._lagged = self._m @ self._columns
        self._rows, self._integrated = cache(self._compress), cache(self._integrated_out)
        self.logdet = cache(self._logdet)

    def _compress(self, rho: float, lam: float) -> np.ndarray:
        left = self._columns - lam * self._lagged if lam else self._columns
        if self._gaps or (lam and self._span.size):
            columns, factor = self._span.at(rho, lam)
            left = left - columns @ factor.solve(columns.T @ left)
        return np.asarray(np.linalg.qr(left, mode="r"))

    def regression(self, rho: float, lam: float, used: slice | None = None) -> LeastSquares:
        """That of y − ρWy on the `used` regressors."""
        rows = self._rows(rho if self._gaps else 0.0, lam)
        return least_squares(rows[:, :-2][:, used or slice(None)], rows[:, -2:] @ [1, -rho])

    def _integrated_out(self, transformed: bool) -> _Span:
        parts = [self._hidden, *([_dummies(self._problem.effects.periods)] if transformed else [])]
        return _Span(sparse.hstack(parts, format="csc"), self._hidden[:, :0], self._w, self._m)

    def _logdet(self, rho: float, lam: float, transformed: bool) -> float:
        """ln|(A'A)ₘₘ|. Lee and Yu's transformation integrates out each period's level too."""
        span = self._integrated(transformed)
        found = span.at(rho, lam)[1].logdet() if span.size else 0.0
        sizes = np.bincount(np.delete(self._problem.effects.periods, self._problem.unobserved))
        return found - float(np.log(sizes).sum()) if transformed else found

    def solve(self, rho: float, lam: float, beta: np.ndarray) -> tuple[GapProblem, np.ndarray]:
        """The solved problem, and its innovations."""
        problem, y, shifts = self._problem, self._problem.y.copy(), np.zeros(0)
        e = y - rho * (self._w @ y) - problem.design.x @ beta
        e -= lam * (self._m @ e)
        if self._span.size:
            columns, factor = self._span.at(rho, lam)
            shifts = factor.solve(columns.T @ e)
            e -= columns @ shifts
        y[problem.unobserved] -= shifts[: self._gaps]
        return replace(problem, y=y, levels=self._levels @ shifts[self._gaps :]), e


class GapLikelihood(Likelihood):
    """The likelihood of the recorded outcomes. That of the filled data gives its search a start."""

    def __init__(self, problem: GapProblem, transformed: bool) -> None:
        super().__init__(problem, transformed)
        self._pilot = Likelihood(problem, transformed=False)
        self._recorded = len(problem.y) - len(problem.unobserved)
        self.innovations = cache(partial(_Innovations, problem))
        self.nobs, self._last_step = self._recorded - transformed * problem.effects.shape[1], 3e-4

    def for_tests(self) -> GapLikelihood:
        """Lee and Yu's likelihood, which shares our projections. Tests need only a rough peak."""
        other = copy(self)
        other.transformed, other._last_step = True, 0.01
        other.nobs = self._recorded - self.problem.effects.shape[1]
        return other

    def loglik(self, jacobians: Profile, error: Aligned | None, rho: float, lam: float) -> float:
        """The log-likelihood with β, σ² and the effects at their best."""
        innovations = self.innovations(error or self.problem.error)
        e = innovations.regression(rho, lam, jacobians.used).residuals
        logdets = [j.logdet(v) for j, v in ((jacobians.lag, rho), (jacobians.error, lam)) if j]
        hidden = innovations.logdet(rho, lam, self.transformed)
        return float(normal_loglik(e @ e, self.nobs) + self.periods * sum(logdets) - hidden / 2)

    def search(
        self,
        lag: Aligned | None,
        error: Aligned | None,
        used: slice | None = None,
        start: Search | None = None,
    ) -> Search:
        """Climb from the pilot's highest peak, or from that of another search."""
        found = start or self._pilot.search(lag, error, used)
        starts = [found.peak]
        if lag and error and start is None:  # a second peak often has the two change places
            starts.append(replace(found.peak, rho=found.peak.lam, lam=found.peak.rho))
        searches = [self._climb(found.profile, lag, error, peak) for peak in starts]
        best = max(searches, key=lambda search: search.peak.loglik)
        ends = np.array([[search.peak.rho, search.peak.lam] for search in searches])
        peaks = 1 + int(np.ptp(ends, axis=0).max() > 1e-3 * np.abs(ends).max())
        return replace(best, peak=replace(best.peak, peaks=peaks))

    def _climb(
        self, profile: Profile, lag: Aligned | None, error: Aligned | None, start: Maximum
    ) -> Search:
        weights = {i: w.multiplier for i, w in enumerate((lag, error)) if w}
        values = np.array([start.rho, start.lam])
        for _ in range(MOST_ROUNDS):
            for i, w in weights.items():
                values[i] = np.clip(values[i], *np.multiply(0.999, w.bounds_around(values[i])))
            near = {i: w.jacobian(values[i]) for i, w in weights.items()}
            profile = replace(profile, lag=near.get(0), error=near.get(1))
            scales = {i: Logit(*jacobian.window) for i, jacobian in near.items()}
            loglik = partial(_on_scales, partial(self.loglik, profile, error), scales)
            logits = np.array([scale.of(values[i]) for i, scale in scales.items()])
            summit = ascend(loglik, logits, self._last_step)
            values = _values(scales, summit.point)
            if settled := all(w.is_settled(near[i], values[i]) for i, w in weights.items()):
                break
        peak = Maximum(float(values[0]), float(values[1]), summit.value)
        return Search(profile, peak, settled and summit.converged)


def _values(scales: dict[int, Logit], logits: np.ndarray) -> np.ndarray:
    values = np.zeros(2)
    values[list(scales)] = [s.rho(u) for s, u in zip(scales.values(), logits, strict=True)]
    return values


def _on_scales(loglik: Callable[..., float], scales: dict[int, Logit], logits: np.ndarray) -> float:
    return loglik(*_values(scales, logits))


def estimate_with_gaps(
    problem: GapProblem, corrected: bool, one_matrix: bool, is_final: bool = True
) -> tuple[GapProblem, Estimate]:
    """The solved problem, and the estimates with their covariance from the observed information."""
    effects = problem.effects
    likelihood = GapLikelihood(problem, corrected)
    search = likelihood.search(problem.lag, problem.error)
    solved, estimate = _at_peak(likelihood, search)
    state_search(estimate, problem, search)
    if effects.by_period and not corrected:
        if all(w.multiplier.row_sum for w in problem.spatial.values()):
            likelihood = likelihood.for_tests()
            plain, search = search.peak, likelihood.search(problem.lag, problem.error, start=search)
            bias = {"rho": plain.rho - search.peak.rho, "lambda": plain.lam - search.peak.lam}
            if is_final:
                state_bias(estimate, problem, np.array([bias[name] for name in problem.spatial]))
            estimate.notes.append("The likelihood-ratio tests use Lee and Yu's likelihood.")
        elif is_final:
            estimate.notes.append(
                "The time effects bias the spatial parameters, and make the likelihood-ratio tests "
                "reject too often. With row-standardised weights both can be corrected."
            )
    estimate.tests = likelihood.ratio_tests(search.peak, one_matrix)
    return solved, estimate


def _at_peak(likelihood: GapLikelihood, search: Search) -> tuple[GapProblem, Estimate]:
    problem, profile = likelihood.problem, search.profile
    innovations, top = (
        likelihood.innovations(problem.error),
        np.array([search.peak.rho, search.peak.lam]),
    )
    near = {i: j for i, j in enumerate((profile.lag, profile.error)) if j}
    lengths = np.array([1 / Logit(*j.bounds).derivatives(top[i])[0] for i, j in near.items()])
    axes = np.eye(2)[:, list(near)] * lengths  # steps that shrink towards the bounds

    def beta(move: np.ndarray) -> np.ndarray:
        return innovations.regression(*(top + axes @ move)).coef

    hessian = derivatives(
        lambda move: likelihood.loglik(profile, problem.error, *(top + axes @ move)),
        np.zeros(len(near)),
    )[1]
    bends = np.linalg.eigvalsh(-hessian)
    if bends[0] <= 1e-6 * max(bends[-1], 1):
        raise InputError(
            "The likelihood of the recorded outcomes has no clear peak in the spatial parameters. "
            "Too few recorded regions may be neighbours, or a trend may be missing. Use weights "
            "that reach further, or a simpler model."
        )
    slopes = [(beta(move) - beta(-move)) / (2 * STEP) for move in STEP * np.eye(len(near))]
    through = np.vstack([np.transpose(slopes), np.diag(lengths)])
    fitted = innovations.regression(*top)
    squares = float(fitted.residuals @ fitted.residuals)
    sigma2 = squares / (problem.df_resid if problem.effects.absorbed else likelihood.nobs)
    cov = through @ np.linalg.solve(-hessian, through.T) * sigma2 * likelihood.nobs / squares
    cov[: -len(near), : -len(near)] += sigma2 * fitted.inverse_gram
    solved, e = innovations.solve(top[0], top[1], fitted.coef)
    values = np.append(fitted.coef, top[list(near)])
    return solved, Estimate(values, cov, e, sigma2, search.peak.loglik, likelihood.transformed)


def require_connected(recorded: Problem) -> None:
    """Refuse two-way effects on rows that fall into groups with no region or period in common."""
    effects = recorded.effects
    if effects.by_region and effects.by_period and effects.absorbed < sum(effects.shape) - 1:
        raise InputError(
            "The recorded rows fall into groups that share no region and no period, so region "
            "effects cannot be told from time effects. Select one group, or use one kind.",
            [Remedy("Use region effects alone", "model", options={"effects": "region"})],
        )
