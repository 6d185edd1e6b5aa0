"""From the checked input to the highest peak of the criterion."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.models.engines.latent.assessment import common_fields, scores_and_errors
from spatemp_lab.models.engines.latent.constraints import constraints_for
from spatemp_lab.models.engines.latent.inputs import (
    cross_section_design,
    require_distinct_information,
    require_enough_regions,
    slope_names,
)
from spatemp_lab.models.engines.latent.moments import Moments
from spatemp_lab.models.engines.latent.search import solve
from spatemp_lab.models.engines.latent.structure import CONSTANT, COVARIANCE, PATH, Structure
from spatemp_lab.models.latent_spillover.inputs import (
    LATENT,
    Options,
    indicator_names,
    labelled,
    ranked_by,
)
from spatemp_lab.models.shared.design import outcome_values, require_identified
from spatemp_lab.weights import Weights

MAY_MISS = " and its interval can miss"
_PSEUDO = (
    "The criterion treats regions as independent, although one region's outcome is another's "
    f"indicator. It is a pseudo-likelihood, so spillover can be biased{MAY_MISS}. "
    "It is not the ρ of a spatial lag model, and can be near zero where that is large. The first "
    "neighbour has no error, so unless that is freed, the others do not move the estimate."
)


def estimate(model: Options, data: RegionData, w: Weights) -> dict[str, Any]:
    """The fields of a `LatentSpilloverFit`."""
    design = cross_section_design(model.formula, data, new_outcome=False)
    y, (ranked, notes) = outcome_values(design, data), ranked_by(model, data, w)
    design, names, index = labelled(model, design), indicator_names(model), data.frame.index
    require_enough_regions(data, len(design.slopes) + 1 + len(names))
    require_identified(design, y)
    values = np.column_stack([design.x[:, design.slopes], y, y[ranked]])
    labels = [*slope_names(design), design.outcome, *names]
    require_distinct_information(labels, values)

    structure = Structure()
    observed = structure.columns(labels, values)
    outcome, latent = _add_paths(structure, observed, values, len(design.slopes))
    allowed = constraints_for(structure, model.fixed, model.equal, model.free)
    criterion, apart = Moments(structure, observed, values), structure.start()
    apart[PATH, [outcome, latent]] = 0
    apart[COVARIANCE, [outcome, latent], [outcome, latent]] = 1
    solution = solve(structure, criterion, allowed, model.free, [apart])
    fields = common_fields(solution, design, data, "spillover", list(model.fixed or ()))
    if abs(fields["params"]["spillover"] * fields["params"]["feedback"]) >= 1:
        fields["warnings"] += (
            "The model is unstable: spillover times feedback is one or more in size. The "
            "regressors may explain too little of the outcome to tell the two apart.",
        )

    scores, errors = scores_and_errors(solution)
    return {
        "model": model,
        "weights": w,
        "neighbours": pd.DataFrame(index.to_numpy()[ranked], index, names),
        "scores": pd.Series(scores[:, latent], index, name=LATENT),
        "residuals": pd.Series(errors[:, outcome], index, name=design.outcome),
        "fitted": pd.Series(y - errors[:, outcome], index, name=design.outcome),
        "notes": (*design.notes, *notes, _PSEUDO),
        "observed": pd.DataFrame(y[ranked], index, names),
        **fields,
    }


def _add_paths(
    structure: Structure, observed: list[int], values: np.ndarray, slopes: int
) -> tuple[int, int]:
    """Add the latent variable and all parameters. Returns the outcome's number, and its own."""
    regressors, (outcome, *indicators) = observed[:slopes], observed[slopes:]
    first, labels = indicators[0], structure.labels
    latent = structure.variable(LATENT, structure.centres[first], structure.scales[first])
    z = structure.standardised(observed, values)
    x, y, eta = z[:, :slopes], z[:, slopes], z[:, slopes + 1]
    # The regressors are instruments in the second equation, and its disturbance in the first.
    explained = x @ np.linalg.lstsq(x, y)[0]
    feedback = explained @ eta / max(explained @ y, 1e-12)
    causes, instruments = np.column_stack([x, eta]), np.column_stack([x, eta - feedback * y])
    effects = np.linalg.lstsq(instruments.T @ causes, instruments.T @ y)[0]

    structure.path("Intercept", (outcome, CONSTANT))
    for regressor, start in zip(regressors, effects[:-1], strict=True):
        structure.path(labels[regressor], (outcome, regressor), start=start)
    structure.path("spillover", (outcome, latent), start=effects[-1])
    structure.path("feedback", (latent, outcome), start=feedback)
    structure.path(f"intercept[{LATENT}]", (latent, CONSTANT))
    for k in indicators:
        structure.path(
            f"loading[{labels[k]}]", (k, latent), start=1, fixed=1.0 if k == first else None
        )
    structure.variance(outcome, np.var(y - causes @ effects))
    structure.variance(latent, np.var(eta - feedback * y))
    for k in indicators:
        structure.variance(k, float(k != first), fixed=0.0 if k == first else None)

    for k in indicators[1:]:
        structure.path(f"intercept[{labels[k]}]", (k, CONSTANT), role="optional")
    structure.optional_effects(regressors, [latent])
    structure.optional_effects([*regressors, outcome], indicators[1:])
    structure.optional_covariances([outcome, latent])
    structure.optional_covariances(indicators[1:])
    structure.exogenous(regressors, x.T @ x / len(x))
    return outcome, latent
