"""Two-stage least squares, with random effects or with the correction for fixed ones."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem
from spatemp_lab.models.engines.linear.instruments import Solution, solve
from spatemp_lab.models.herding import dynamics
from spatemp_lab.models.herding.identification import Instruments, equation, instruments
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.numerics.absorb import Absorber
from spatemp_lab.numerics.least_squares import basis


class Shrinker(Absorber):
    """Takes out the share `theta` of each region's mean, as random effects ask."""

    def __init__(self, regions: np.ndarray, periods: np.ndarray, theta: float) -> None:
        super().__init__(regions, periods)
        self.theta, self._within = theta, Absorber(regions, periods, by_region=True)

    def remove(self, values: np.ndarray, over_time_only: bool = False) -> np.ndarray:
        """The values less that share."""
        return (1 - self.theta) * values + self.theta * self._within.remove(values)


@dataclass(frozen=True, eq=False)
class Linear:
    """The solved regression. `drag` is the errors' expected projection on the instruments, which
    beside region effects is not zero; `bias` is what it leaves in the coefficients."""

    sample: Sample
    problem: Problem
    instruments: Instruments
    solution: Solution
    drag: np.ndarray
    bias: np.ndarray

    def estimate(self, sandwich: Sandwich, solution: Solution | None = None) -> Estimate:
        """Our solution, or that of an auxiliary regression, with this kind of covariance."""
        solution = solution or self.solution
        estimate = solution.estimate(self.problem)
        estimate.df_resid = self.problem.df_resid
        sandwich.apply(self.problem, estimate, solution.leverage)
        return estimate


def solve_sample(sample: Sample, answers: np.ndarray) -> Linear:
    """Estimate the linear model."""
    model, problem = sample.model, equation(sample, answers)
    if sample.effects == "random":
        effects = _random_effects(sample, problem, answers)
        problem = replace(problem, effects=effects, x=effects.remove(problem.design.x))
    return _solved(sample, problem, answers, model.corrected)


def _solved(sample: Sample, problem: Problem, answers: np.ndarray, corrected: bool) -> Linear:
    model, found = sample.model, instruments(sample, problem, answers)
    y, span = problem.effects.remove(problem.y), found.span if found.excluded else None
    solution = solve(y, problem.x, span, len(sample.regimes))
    drag = np.zeros(found.span.shape[1])
    if not (model.dynamic and problem.effects.by_region) or (model.lag and model.method == "ols"):
        return Linear(sample, problem, found, solution, drag, 0 * solution.coef)
    plain, reach = solution, solution.leverage.T @ found.span
    drag = found.past @ _nickell(sample, problem, plain)
    if not corrected:
        return Linear(sample, problem, found, plain, drag, reach @ drag)
    step, last = 1.0, 0 * drag
    for _ in range(500):
        residuals = plain.residuals + problem.x @ (reach @ drag)
        if residuals @ residuals > 1e6 * (y @ y):  # it runs away
            break
        solution = Solution(plain.coef - reach @ drag, residuals, plain.leverage)
        change = found.past @ _nickell(sample, problem, solution) - drag
        if change @ change < 1e-20 * (residuals @ residuals):
            solution = _widened(sample, problem, solution, reach @ found.past)
            return Linear(sample, problem, found, solution, drag, 0 * plain.coef)
        if change @ last < -0.5 * (last @ last):  # it overshoots
            step /= 2
        drag, last = drag + step * change, change
    raise InputError(
        "The correction finds no φ and η whose bias would give these estimates. That happens "
        "when answers hardly return to their level, or the panel is short. Use more periods or "
        "changes of the answers, or fit without the correction.",
        [Remedy("Fit without the correction", "model", options={"corrected": False})],
    )


def _widened(sample: Sample, problem: Problem, solution: Solution, reach: np.ndarray) -> Solution:
    """Allow for the error of the correction, which is computed from the estimated φ and η."""
    size, step = len(solution.coef), 1e-6
    slopes, pull = np.eye(size), _nickell(sample, problem, solution)
    for j in range(size - len(sample.lags()) * len(sample.regimes), size):
        coef = solution.coef + step * np.eye(size)[j]
        moved = Solution(coef, solution.residuals - step * problem.x[:, j], solution.leverage)
        slopes[:, j] += reach @ (_nickell(sample, problem, moved) - pull) / step
    return replace(solution, leverage=solution.leverage @ np.linalg.inv(slopes).T)


def _nickell(sample: Sample, problem: Problem, solution: Solution) -> np.ndarray:
    """The errors' expected products with the own and the peers' last answers, by regime.

    A member's mean error holds earlier errors, on which later answers build (Nickell 1981).
    Unstable coefficients count as the nearest stable ones, which keeps the products bounded.
    """
    regimes, params = sample.regimes, dict(zip(problem.design.names, solution.coef, strict=True))
    phi, eta = (regimes.values(params, name) for name in ("phi", "eta"))
    at, w, phi = regimes.of_period, sample.peers.multiplier, phi.clip(-1, 1)
    lower, upper = (0.999 * bound * (1 - np.abs(phi)) for bound in w.bounds_around(eta.min()))
    traces = dynamics.lingering(w, phi[at], eta.clip(lower, upper)[at], problem.effects.by_period)
    sigma2 = solution.residuals @ solution.residuals / problem.df_resid
    return -sigma2 / len(at) * np.concatenate([np.bincount(at, row) for row in traces])


def _random_effects(sample: Sample, pooled: Problem, answers: np.ndarray) -> Shrinker:
    """The variances from the residuals of the corrected fixed-effects fit (Amemiya 1971).

    The usual regression of means on means fails here: the mean last answer is the mean answer.
    """
    effects, x, periods = pooled.effects, pooled.design.x, sample.peers.periods
    within = Absorber(effects.regions, effects.periods, by_region=True)
    left = within.remove(x)
    lengths = np.linalg.norm(x - x.mean(axis=0), axis=0)
    pivots = np.abs(np.diag(np.linalg.qr(left, mode="r")))
    # Of columns that are collinear within members, such as regimes' intercepts, the last goes.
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
    solution = _solved(sample, inner, answers, corrected=True).solution
    sigma2 = solution.residuals @ solution.residuals / inner.df_resid
    means = within.region_means(pooled.y - x[:, moves] @ solution.coef)
    means -= lasting @ (lasting.T @ means)
    total = max(periods * (means @ means) / free, sigma2)
    return Shrinker(effects.regions, effects.periods, float(1 - np.sqrt(sigma2 / total)))
