"""The likelihood's estimates, made to hold when the errors' variances differ.

The score of ρ holds ε'Gε − σ² tr G, with G = W(I − ρW)⁻¹. Its mean is zero under unequal variances
only if G's diagonal is even. Taking the diagonal out mends that (Lin and Lee 2010; Liu and Yang
2015), and likewise for λ. G is that of the likelihood's peak: its value bears on the precision of
the estimates, and not on their consistency.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from spatemp_lab import progress
from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.inputs import ASSUMES_CLASSICAL, SYMBOLS, Estimate, Problem
from spatemp_lab.models.engines.linear.quadratic import QuadraticMoments
from spatemp_lab.numerics.least_squares import least_squares
from spatemp_lab.text import listing, numeral
from spatemp_lab.weights.alignment import Aligned

_MOST_STEPS = 50
_EXACT_REGIONS = 1000
_MOST_POWERS, _MOST_PRODUCTS, _UNEXPLAINED = 6, 20_000_000, 0.01


@dataclass(frozen=True, eq=False)
class _Point:
    """The adjusted scores at some spatial parameters, with β at its best.

    `slope` is their negative derivative. `influence` and `loadings` turn the errors and the
    quadratic moments into the error of all estimates, given the inverse of that slope.
    """

    values: np.ndarray
    residuals: np.ndarray
    scores: np.ndarray
    slope: np.ndarray
    of_beta: np.ndarray
    instrument: np.ndarray
    shift: np.ndarray

    @property
    def loadings(self) -> np.ndarray:
        size = len(self.scores)
        through = np.vstack([np.outer(-self.shift, np.eye(size)[0]), np.eye(size)])
        return through @ np.linalg.inv(self.slope)

    @property
    def influence(self) -> np.ndarray:
        own = np.pad(self.of_beta, ((0, 0), (0, len(self.scores))))
        return own + np.outer(self.instrument, self.loadings[:, 0])


class _Scores:
    def __init__(self, problem: Problem, plain: np.ndarray, moments: QuadraticMoments) -> None:
        self.problem, self.moments, x, y = problem, moments, problem.design.x, problem.y
        wy = expected = np.zeros_like(y)
        if lag := problem.lag:
            rho, wy, own = plain[x.shape[1]], lag.lag(y), x @ plain[: x.shape[1]]
            effects = problem.effects_in(y - rho * wy - own, plain[-1] if problem.error else 0)
            expected = lag.lag(lag.spread(rho, own + effects))
        self._columns = np.column_stack([x, y, wy, expected])
        self._solved: tuple[float, np.ndarray, np.ndarray, np.ndarray] | None = None

    def _regressions(self, lam: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the filtered y, Wy and E Wy on the filtered X: coefficients, residuals, influence."""
        if self._solved is None or self._solved[0] != lam:
            columns = np.column_stack([self.problem.filtered(c, lam) for c in self._columns.T])
            solved = least_squares(columns[:, :-3], columns[:, -3:])
            self._solved = lam, solved.coef, solved.residuals, columns[:, :-3] @ solved.inverse_gram
        return self._solved[1:]

    def at(self, spatial: np.ndarray) -> _Point:
        problem = self.problem
        rho, lam = spatial[0] if problem.lag else 0.0, spatial[-1] if problem.error else 0.0
        coef, left, of_beta = self._regressions(lam)
        beta, e = coef[:, :2] @ [1, -rho], left[:, :2] @ [1, -rho]
        moves = [left[:, 1]] if problem.lag else []
        if problem.error:
            u = self._columns[:, :-1] @ np.append(-beta, [1, -rho])
            step = 1e-5 * problem.error.multiplier.bounds_around(0)[1]
            below, above = (problem.filtered(u, lam + h) for h in (-step, step))
            moves.append((below - above) / (2 * step))
        gradients = self.moments.gradients(e)
        scores = e @ gradients / 2
        scores[0] += left[:, 2] @ e
        gradients[:, 0] += left[:, 2]
        slope = gradients.T @ np.column_stack(moves)
        return _Point(np.append(beta, spatial), e, scores, slope, of_beta, left[:, 2], coef[:, 1])


def adjusted(problem: Problem, plain: Estimate, sandwich: Sandwich) -> Estimate:
    """The solution of the adjusted scores near the `plain` peak, with its sandwich covariance."""
    progress.report("Computing robust standard errors", 0.7)
    size = len(problem.spatial)
    peak = plain.values[-size:]
    moments = QuadraticMoments(problem, _matrices(problem, peak), sandwich.clusters(problem.data))
    scores = _Scores(problem, plain.values, moments)
    found = _solved(scores, peak, np.sqrt(np.diag(plain.cov))[-size:])
    point = found or scores.at(peak)
    e, before = point.residuals, plain.residuals
    estimate = replace(
        plain,
        values=point.values,
        residuals=e,
        sigma2=float(plain.sigma2 * (e @ e) / (before @ before)),
        tests=[replace(test, null=test.null + ASSUMES_CLASSICAL) for test in plain.tests],
    )
    replace(sandwich, hc3=True).apply(
        problem, estimate, point.influence, moments.through(point.loadings)
    )
    if found is None:
        estimate.warnings.append(
            "The estimates could not be adjusted for unequal variances: the adjusted scores have "
            "no solution near the likelihood's peak. They are those of the plain likelihood, and "
            "may be biased. Try a simpler model, or the other method."
        )
        return estimate
    moved = (
        f"{SYMBOLS[name]} from {numeral(old)} to {numeral(new)}"
        for name, old, new in zip(problem.spatial, peak, point.values[-size:], strict=True)
    )
    causes = "Unequal variances" + (" and time effects" if problem.effects.centres_periods else "")
    estimate.notes += [
        f"{causes} can bias the likelihood, so its estimates were adjusted (Liu and Yang 2015). "
        f"That moved {listing(moved)}. The log-likelihood is that of the plain estimates.",
        *moments.notes,
    ]
    return estimate


def _solved(scores: _Scores, spatial: np.ndarray, errors: np.ndarray) -> _Point | None:
    """Newton's steps within the bounds; None where they find no solution."""
    weights = [w.multiplier for w in scores.problem.spatial.values()]
    for _ in range(_MOST_STEPS):
        point = scores.at(spatial)
        if np.linalg.eigvals(point.slope).real.min() <= 0:
            return None
        step = np.linalg.solve(point.slope, point.scores)
        if np.abs(step / errors).max() < 1e-8:
            return point
        lower, upper = np.transpose(
            [w.bounds_around(value) for w, value in zip(weights, spatial, strict=True)]
        )
        room = np.where(step > 0, upper - spatial, spatial - lower)
        spatial = spatial + step / max(1, 2 * np.abs(step / room).max())
        if room.min() < 1e-9 * upper.min():
            return None
    return None


def _matrices(problem: Problem, peak: np.ndarray) -> list[sparse.csr_array]:
    """BGB⁻¹ for ρ and MB⁻¹ for λ, where B = I − λM; for many regions, sparse likenesses."""
    pairs = list(zip(problem.spatial.values(), peak, strict=True))
    if pairs[0][0].multiplier.size > _EXACT_REGIONS:
        return [_polynomial(w, value) for w, value in pairs]
    identity, found = np.eye(pairs[0][0].multiplier.size), []
    for w, value in pairs:
        whole = w.multiplier.times(w.multiplier.solve(value, identity))
        found.append(whole[np.ix_(w.places, w.places)])
    if problem.lag and problem.error and problem.lag is not problem.error:
        filtered = found[0] - peak[1] * problem.error.in_order @ found[0]
        found[0] = filtered + peak[1] * filtered @ found[1]
    return [sparse.csr_array(matrix) for matrix in found]


def _polynomial(w: Aligned, value: float) -> sparse.csr_array:
    """The combination of W's first powers that is closest to G, judged by a few seeded probes."""
    multiplier, links = w.multiplier, w.in_order
    probes = np.random.default_rng(1).integers(0, 2, (multiplier.size, 2)) * 2.0 - 1
    target = multiplier.times(multiplier.solve(value, probes)).ravel()
    powers, reached = [links], [probes, multiplier.times(probes)]
    while True:
        found = np.linalg.lstsq(np.column_stack([r.ravel() for r in reached]), target)
        is_close = found[1].sum() < _UNEXPLAINED * (target @ target)
        products = np.diff(links.indptr)[powers[-1].indices].sum()
        if is_close or len(powers) == _MOST_POWERS or products > _MOST_PRODUCTS:
            terms = [c * power for c, power in zip(found[0][1:], powers, strict=True)]
            return sparse.csr_array(sum(terms[1:], terms[0]))
        powers.append(powers[-1] @ links)
        reached.append(multiplier.times(reached[-1]))
