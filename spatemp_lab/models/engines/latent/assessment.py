"""From a solution to the fields of its fit: estimates, statistics, tests and warnings."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics.hypothesis_test import DeferredTests
from spatemp_lab.models.engines.latent import hypotheses
from spatemp_lab.models.engines.latent.moments import Moments
from spatemp_lab.models.engines.latent.search import Solution
from spatemp_lab.models.engines.latent.structure import COVARIANCE, PATH
from spatemp_lab.models.shared.design import Design
from spatemp_lab.text import number


def common_fields(
    solution: Solution, design: Design, data: RegionData, spatial: str, named: Sequence[str]
) -> dict[str, Any]:
    """The fields of a `LatentFit` that follow from the solution.

    `spatial` is the parameter of spatial dependence, and `named` those that the user fixed.
    """
    structure, criterion = solution.structure, solution.criterion
    names, roles = pd.Index(structure.names), np.array([p.role for p in structure.parameters])
    freed = names.isin(named) | (solution.theta != 0)
    freed[[j for group in solution.constraints.groups for j in group]] = True
    shown = (roles == "model") | ((roles == "optional") & freed)
    covariance = solution.covariance()
    estimates = pd.DataFrame(
        {"estimate": solution.theta, "std_error": np.sqrt(np.diag(covariance))}, index=names
    )
    statistics = hypotheses.fit_statistics(solution, len(design.slopes))

    tested = {spatial: [spatial]}
    for term in dict.fromkeys(design.terms[j] for j in design.slopes):
        columns = [design.names[j] for j in design.slopes if design.terms[j] == term]
        tested[columns[0] if len(columns) == 1 else term] = columns
    recipes = {hypotheses.MODEL_TEST: partial(hypotheses.model_test, statistics)}
    for label, columns in tested.items():
        name = f"{hypotheses.difference_name(solution)}: {label}"
        recipes[name] = partial(hypotheses.zero_test, name, solution, columns)
    return {
        "design": design,
        "data": data.copy(),
        "params": estimates["estimate"][shown],
        "cov": pd.DataFrame(covariance, names, names).loc[shown, shown],
        "moments": estimates[roles == "moment"].rename_axis("parameter"),
        "loglik": criterion.loglik(solution.value),
        "loglik_kind": "pseudo" if isinstance(criterion, Moments) else "ML",
        "statistics": statistics,
        "tests": DeferredTests(recipes),
        "warnings": _warnings(solution, bool(np.isnan(covariance).any())),
        "solution": solution,
    }


def scores_and_errors(solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """Every variable's expected value and expected disturbance, in its own units."""
    structure, scores = solution.structure, solution.criterion.scores(solution.matrices)
    errors = (scores - scores @ solution.matrices[PATH].T) * structure.scales
    return structure.in_units(range(len(structure.labels)), scores), errors


def _warnings(solution: Solution, without_errors: bool) -> tuple[str, ...]:
    warnings, parameters = [], solution.structure.parameters
    if not solution.converged:
        warnings.append(
            "The search did not converge, so these are not estimates to report. The indicators "
            "may have too little in common. Simplify the model, or put the best indicator first."
        )
    if without_errors:
        warnings.append("The likelihood has no peak here, so there are no standard errors.")
    advice = "The sample may be too small, or the model wrong. Add an indicator, or fix it."
    negative = [j for j, p in enumerate(parameters) if p.is_variance and solution.theta[j] < 0]
    warnings += [
        f"Negative variance: {parameters[j].name} is {number(solution.theta[j])}, which no "
        f"variable can have (a Heywood case). {advice}"
        for j in negative
    ]
    warnings += [
        f"Negative variance: the likelihood would take {parameters[j].name} below zero (a Heywood "
        f"case). It is held at zero, and the intervals take that as known. {advice}"
        for j in solution.at_zero
    ]
    if not negative and np.linalg.eigvalsh(solution.matrices[COVARIANCE])[0] < -1e-10:
        warnings.append(
            "The estimated covariances imply a correlation beyond one, or a negative variance for "
            "some sum of variables (a Heywood case). Simplify the model."
        )
    return tuple(warnings)
