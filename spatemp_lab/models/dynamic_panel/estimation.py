"""From a checked sample to estimates: the likelihood, and its correction."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from spatemp_lab.models.dynamic_panel import corrections
from spatemp_lab.models.dynamic_panel.corrections import Solution, Within
from spatemp_lab.models.dynamic_panel.inputs import LONG_PANEL, Sample
from spatemp_lab.models.engines.dynamic.modes import trace_modes
from spatemp_lab.models.engines.dynamic.recursion import is_stable
from spatemp_lab.models.engines.linear.inputs import Problem, prepare
from spatemp_lab.models.engines.linear.likelihood import Likelihood, Search

Method = Literal["plain", "analytic", "scores", "one step"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """The `solutions` that were found, by method, and the `method` whose one is reported.

    `problem` holds the effects, and `search` the peak of the likelihood.
    """

    problem: Problem
    search: Search
    solutions: dict[Method, Solution]
    method: Method


def estimate(sample: Sample) -> Estimate:
    """Maximise the likelihood, and correct the result as the model asks."""
    model, columns, y = sample.model, sample.columns(), sample.by_row(sample.outcomes[1:])
    problem, centred = _problem(sample, columns, y), model.effects == "both"
    search = Likelihood(problem, transformed=centred).search(sample.lag, None)
    rho, rows, w = search.peak.rho, sample.lag.rows, sample.lag.multiplier
    values = np.append(search.profile.regression(0).coef @ [1, -rho], rho)
    z, left = problem.effects.remove(columns)[rows], problem.effects.remove(y)[rows]
    assert search.profile.lag is not None
    within = Within(sample.names, z, left, w, centred, trace_modes(w, centred), search.profile.lag)
    squares = float(np.sum((left - z @ values) ** 2))
    plain = within.at(values, squares / (within.regions * within.periods))

    solutions: dict[Method, Solution] = {"plain": plain}
    wanted = model.correction == "analytic" or (
        model.correction == "auto" and sample.periods >= LONG_PANEL
    )
    if model.corrected and wanted and (found := _analytic(sample, within, plain)):
        solutions["analytic"] = found
    if found := corrections.adjusted_scores(within, plain):
        solutions["scores"] = found
    if not model.corrected:
        return Estimate(problem, search, solutions, "plain")
    if len(solutions) == 1:
        solutions["one step"] = corrections.one_step(within, plain)
    return Estimate(problem, search, solutions, list(solutions)[1])


def _problem(sample: Sample, columns: np.ndarray, y: np.ndarray) -> Problem:
    """The static lag model that has the last outcomes among its regressors."""
    design = sample.design
    labels = {
        "tau": f"last period's {design.outcome}",
        "eta": f"the neighbours' last {design.outcome}",
    }
    added = tuple(labels[name] for name in sample.lags[:-1])
    design = replace(
        design,
        x=columns[:, :-1],
        names=design.names + added,
        terms=design.terms + ("",) * len(added),
    )
    return prepare(design, y, sample.explained, sample.model.effects, sample.lag, None)


def _analytic(sample: Sample, within: Within, plain: Solution) -> Solution | None:
    """None where the formula does not hold: it sums a stable process over an endless past."""
    tau, eta, rho = within.lags(plain.values)
    if not is_stable(tau, rho, sample.w, eta):
        return None
    return corrections.analytic(within, plain)
