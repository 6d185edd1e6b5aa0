"""From data with gaps to the fields of a regression's fit, and drawing such data anew."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.models.engines.linear import assessment, gap_inputs
from spatemp_lab.models.engines.linear.adjusted import adjusted
from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.estimation import estimate_problem
from spatemp_lab.models.engines.linear.gap_inputs import Gaps, Three
from spatemp_lab.models.engines.linear.gap_likelihood import (
    GapProblem,
    estimate_with_gaps,
    require_connected,
)
from spatemp_lab.models.engines.linear.inputs import (
    Estimate,
    Inputs,
    Problem,
    Settings,
    checked_design,
    effects_of,
    prepare,
    require_neighbours,
    with_weights,
)
from spatemp_lab.models.shared.design import outcome_values
from spatemp_lab.numerics.least_squares import least_squares
from spatemp_lab.results.statistics import information_criteria, squared_correlation


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that exist, in `data`, with their `inputs`.

    `weights` lack the regions that never exist. `recorded` says which rows have an outcome.
    """

    data: RegionData
    inputs: Inputs
    weights: Three
    recorded: np.ndarray


def sample_of(formula: str, settings: Settings, gaps: Gaps, weights: Three) -> Sample:
    """Leave out absent rows, or check that unobserved ones have their regressors."""
    data, matched = gaps.data, weights
    if settings.gaps == "absent":
        data = gaps.complete_data()
        weights = gap_inputs.among(data, weights)
        matched, recorded = gap_inputs.by_period(weights), np.ones(len(data.frame), bool)
    else:
        gap_inputs.require_regressors(settings, gaps)
        recorded = gaps.complete
    design = checked_design(formula, settings, data, new_outcome=True)
    return Sample(data, with_weights(design, settings, data, *matched), weights, recorded)


def estimate_sample(
    settings: Settings, gaps: Gaps, sample: Sample
) -> tuple[Problem, Estimate, list[str]]:
    """The solved problem with its estimate, and the notes on the gaps and the weights."""
    data, inputs, seen = sample.data, sample.inputs, sample.recorded
    recorded = data if seen.all() else gaps.complete_data()
    design, (w, context, _) = inputs.design, sample.weights
    lag, error = inputs.aligned.get("rho"), inputs.aligned.get("lambda")
    gap_inputs.require_effects_seen(settings, data, recorded)
    y = outcome_values(design, recorded)
    weights = None if inputs.row_weights is None else inputs.row_weights[seen]
    design = replace(design, x=design.x[seen])
    problem = prepare(design, y, recorded, settings.effects, lag, error, weights)
    notes = gap_inputs.gap_notes(settings, gaps, recorded, bool(inputs.weights))
    notes += require_neighbours(inputs, data)
    notes += gap_inputs.require_company(inputs, settings, gaps, data)
    one_matrix, classical = context is None or context is w, settings.covariance == "classical"
    solved = problem
    if problem.spatial and settings.method == "ml":
        require_connected(problem)
        filled = _filled(problem, sample, settings.effects)
        solved, estimate = estimate_with_gaps(filled, settings.corrected, one_matrix, classical)
        if not classical:
            solved, estimate = problem, adjusted(problem, estimate, Sandwich.of(settings))
        tested = replace(
            estimate, residuals=estimate.residuals[seen]
        )  # it shares the list of tests
    else:
        estimate = tested = estimate_problem(settings, problem, one_matrix)[0]
    if w is not None and not problem.spatial:
        reason = "the data have gaps; the spatial lag and error models test their own parameters"
        estimate.tests.append(HypothesisTest("LM tests", "no spatial dependence", reason=reason))
    assessment.add_diagnostics(problem, tested, None, classical)
    return solved, estimate, notes


def _filled(recorded: Problem, sample: Sample, kind: str | None) -> GapProblem:
    """The problem on all rows, with least squares' guesses for the unobserved outcomes."""
    design, seen, known = sample.inputs.design, sample.recorded, recorded.effects
    if seen.all():
        return GapProblem(**vars(recorded), unobserved=np.zeros(0, int))
    effects = effects_of(kind, sample.data, design.x)
    y = design.x @ least_squares(recorded.x, known.remove(recorded.y)).coef
    left = recorded.y - y[seen]
    for codes, has in ((effects.regions, effects.by_region), (effects.periods, effects.by_period)):
        if has:
            levels = (np.bincount(codes[seen], left) / np.bincount(codes[seen]))[codes]
            y, left = y + levels, left - levels[seen]
    y[seen] = recorded.y
    x, unobserved = effects.remove(design.x), np.flatnonzero(~seen)
    return GapProblem(design, sample.data, y, x, effects, recorded.lag, recorded.error, unobserved)


def gap_fields(
    sample: Sample, gaps: Gaps, solved: Problem, fields: dict[str, Any]
) -> dict[str, Any]:
    """The fit's `fields`, with residuals and statistics of the recorded rows alone."""
    index, seen = sample.data.frame.index, sample.recorded
    kind = "absent" if seen.all() else "unobserved"
    statistics = fields["statistics"] | {f"{kind}_rows": gaps.size}
    if isinstance(solved, GapProblem) and solved.levels is not None and not seen.all():
        params = fields["params"]
        mean = solved.design.x @ params.to_numpy()[: solved.x.shape[1]] + solved.levels
        mean = solved.lag.spread(params["rho"], mean) if solved.lag else mean
        statistics["pseudo_r2"] = squared_correlation(solved.y[seen], mean[seen])
        size = len(params) + solved.effects.absorbed + 1
        statistics |= information_criteria(fields["loglik"], size, int(seen.sum()))
    by_row: dict[str, pd.Series] = {
        name: fields[name].reindex(index).where(seen) for name in ("residuals", "fitted")
    }
    whole = {"data": sample.data.copy(), "design": sample.inputs.design, "statistics": statistics}
    return fields | by_row | whole


def with_same_gaps(gaps: Gaps, drawn: RegionData, column: str) -> RegionData:
    """The data with the `drawn` outcome in their complete rows, and none in the others."""
    frame = gaps.data.frame
    values = drawn.frame[column].reindex(frame.index).where(gaps.complete)
    return drawn.derive(frame.assign(**{column: values}), shapes=gaps.data.shapes)
