"""From the checked series to every region's coefficients."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.models.persistence.assessment import fields
from spatemp_lab.models.persistence.inputs import (
    Options,
    PanelSeries,
    candidate_patterns,
    require_movement,
    shared_columns,
)
from spatemp_lab.models.persistence.system import System, Term
from spatemp_lab.numerics.stepwise import Rule
from spatemp_lab.weights import Weights
from spatemp_lab.weights.core import require_weights


def estimate(model: Options, data: RegionData, w: Weights) -> dict[str, Any]:
    """The fields of a `PersistenceFit`, but for its model and weights."""
    series = PanelSeries.of(data, model.seasons)
    require_weights(w).aligned(data.regions)
    u, shared = series.values(data, model.variable), shared_columns(model, data, series)
    patterns, notes = candidate_patterns(model, data, w, series)
    # Centred, so that beside a filtered level α does not depend on the variable's origin.
    centre, u = u.mean(), u - u.mean()
    regressors = {"alpha": u[:, :-1], "level": 1.0, **series.seasons[1:]}
    terms = [
        Term(np.broadcast_to(values, u[:, 1:].shape), shared[name], patterns.get(name, {}))
        for name, values in regressors.items()
    ]
    needed = max(sum(not term.shared for term in terms), series.seasons.shape[1] + 1) + 3
    if u.shape[1] < needed:
        raise InputError(
            f"This model needs at least {needed} periods, and the data have {u.shape[1]}. Use "
            "a longer panel, or let the regions share α and the seasons."
        )
    system, rule = System(u[:, 1:], terms), Rule(model.selection, model.significance)
    require_movement(model, data, u, system.singular())
    solution = system.solve(rule)
    found = fields(model, data, series, solution, centre, notes)
    alpha, others = found["persistence"].to_numpy(), solution.coefficients[:, 1:]
    if model.corrected:  # levels and seasons go with the corrected α
        left = u[:, 1:] - alpha[:, np.newaxis] * u[:, :-1]
        settled = [term.settled(solution.names) for term in terms[1:]]
        others = System(left, settled).solve(rule).coefficients
    coefficients = pd.DataFrame(np.column_stack([alpha, others]), data.regions, list(regressors))
    coefficients["level"] += centre * (1 - alpha)
    return found | {"series": series, "coefficients": coefficients}
