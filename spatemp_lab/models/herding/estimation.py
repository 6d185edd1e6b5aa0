"""Two-stage least squares, with random effects or with the correction for fixed ones."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spatemp_lab.models.engines.dynamic.nickell import NickellBias
from spatemp_lab.models.engines.dynamic.random_effects import quasi_demeaning
from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem
from spatemp_lab.models.engines.linear.instruments import Solution, solve
from spatemp_lab.models.herding.identification import Instruments, equation, instruments
from spatemp_lab.models.herding.inputs import Sample


@dataclass(frozen=True, eq=False)
class LinearEstimate:
    """The solved regression.

    `biased_moments` is the errors' expected projection on the instruments, which beside region
    effects is not zero. `bias` is what it leaves in the coefficients.
    """

    sample: Sample
    problem: Problem
    instruments: Instruments
    solution: Solution
    biased_moments: np.ndarray
    bias: np.ndarray

    def estimate(self, sandwich: Sandwich, solution: Solution | None = None) -> Estimate:
        """Our solution, or that of an auxiliary regression, with this kind of covariance."""
        solution = solution or self.solution
        estimate = solution.estimate(self.problem)
        estimate.df_resid = self.problem.df_resid
        sandwich.apply(self.problem, estimate, solution.influence)
        return estimate


def solve_sample(sample: Sample, answers: np.ndarray) -> LinearEstimate:
    """Estimate the linear model."""
    model, problem = sample.model, equation(sample, answers)
    if sample.effects == "random":
        effects = quasi_demeaning(
            problem, lambda within: _solved(sample, within, answers, True).solution
        )
        problem = replace(problem, effects=effects, x=effects.remove(problem.design.x))
    return _solved(sample, problem, answers, model.corrected)


def _solved(
    sample: Sample, problem: Problem, answers: np.ndarray, corrected: bool
) -> LinearEstimate:
    model, found = sample.model, instruments(sample, problem, answers)
    y, span = problem.effects.remove(problem.y), found.span if found.excluded else None
    solution = solve(y, problem.x, span, len(sample.regimes))
    biased_moments = np.zeros(found.span.shape[1])
    if not (model.dynamic and problem.effects.by_region) or (model.lag and model.method == "ols"):
        return LinearEstimate(sample, problem, found, solution, biased_moments, 0 * solution.coef)
    names, regimes = problem.design.names, sample.regimes
    phi, eta = (
        [names.index(n) for n in regimes.names(lag) if n in names] for lag in ("phi", "eta")
    )
    nickell = NickellBias(
        problem, sample.peers.multiplier, regimes.of_period, phi, eta, found.span, found.past
    )
    if corrected:
        solution, moments = nickell.corrected(solution)
        return LinearEstimate(sample, problem, found, solution, moments, 0 * solution.coef)
    moments = nickell.moments(solution)
    return LinearEstimate(
        sample, problem, found, solution, moments, nickell.effect_of(moments, solution)
    )
