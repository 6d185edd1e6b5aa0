"""From the checked input to the highest peak of the criterion."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData, checks
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.latent.assessment import common_fields, scores_and_errors
from spatemp_lab.models.engines.latent.constraints import constraints_for
from spatemp_lab.models.engines.latent.inputs import in_data_order, require_enough_regions
from spatemp_lab.models.engines.latent.search import solve
from spatemp_lab.models.latent_spatial import path_model
from spatemp_lab.models.latent_spatial.inputs import Options, checked_design
from spatemp_lab.models.shared.bounds import edge_warnings, require_within_bounds
from spatemp_lab.models.shared.design import require_identified
from spatemp_lab.weights import Weights
from spatemp_lab.weights.core import multiplier_of

_PSEUDO = (
    "The paper's criterion is a pseudo-likelihood. It counts the Jacobian once for each indicator, "
    "which pulls rho towards zero even in large samples, and it treats the lagged indicators as "
    "new data, which makes the loadings' intervals too short. method='exact' does neither."
)


def estimate(model: Options, data: RegionData, w: Weights) -> dict[str, Any]:
    """The fields of a `LatentSpatialFit`."""
    design, names = checked_design(model, data), list(model.indicators)
    y = np.column_stack([checks.as_numbers(data[name]) for name in names])
    matrix, by_paper = in_data_order(w, data), model.method == "paper"
    require_enough_regions(data, len(design.slopes) + len(names) * (1 + by_paper))
    notes = [*design.notes, *w.require_neighbours(data), *([_PSEUDO] if by_paper else [])]
    for name, column in zip(names, y.T, strict=True):
        require_identified(replace(design, outcome=name), column)
    if by_paper and np.abs(matrix.sum(axis=1) - 1).max() > 1e-9:
        raise InputError(
            "The paper's criterion gives an indicator and its lag one intercept, so every row "
            "of the weights must sum to one. Use w.coded('W') without islands, or "
            "method='exact'.",
            [Remedy("Use the exact likelihood", "model", options={"method": "exact"})],
        )
    fixed = model.fixed or {}
    if "rho" in fixed:
        require_within_bounds("rho", fixed["rho"], w)

    aligned = w.aligned(data.regions)
    built = path_model.build(design, names, y, aligned, by_paper, fixed, model.free or {})
    allowed = constraints_for(built.structure, fixed, model.equal, model.free)
    solution = solve(built.structure, built.criterion, allowed, model.free, built.fallbacks)
    fields = common_fields(solution, design, data, "rho", list(fixed))
    if "rho" not in fixed:
        rho, error = fields["params"]["rho"], fields["cov"].loc["rho", "rho"] ** 0.5
        fields["warnings"] += tuple(edge_warnings("ρ", rho, error, multiplier_of(w)))
    (scores, errors), index = scores_and_errors(solution), data.frame.index
    latent, observed = built.variables.latent, pd.DataFrame(y, index, names)
    residuals = pd.DataFrame(errors[:, built.variables.indicators], index, names)
    return {
        "model": model,
        "weights": w,
        "scores": pd.Series(scores[:, latent], index, name=design.outcome),
        "disturbances": pd.Series(errors[:, latent], index, name=design.outcome),
        "residuals": residuals,
        "fitted": (observed - residuals),
        "notes": tuple(notes),
        "observed": observed,
        **fields,
    }
