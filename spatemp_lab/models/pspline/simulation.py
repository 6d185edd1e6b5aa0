"""Drawing the outcome of a smooth model."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.region_data import require_data
from spatemp_lab.models.pspline import smooths
from spatemp_lab.models.pspline.inputs import Options, aligned_weights
from spatemp_lab.models.shared import simulation
from spatemp_lab.models.shared.bounds import require_within_bounds
from spatemp_lab.weights import Weights
from spatemp_lab.weights.core import require_weights


def draw(
    model: Options,
    data: RegionData,
    w: Weights | None,
    params: Mapping[str, float],
    seed: int | None,
    offset: pd.Series | None,
) -> RegionData:
    """The data with a new outcome."""
    design = smooths.parse(model.formula, require_data(data), new_outcome=True).linear
    names = [*design.names, *(["rho"] if model.lag else [])]
    given = simulation.checked_params(params, names, {"sigma2": 1.0})
    y = design.x @ [given[name] for name in design.names]
    y += np.sqrt(given["sigma2"]) * simulation.shocks(data, seed)[:, 0]
    y += simulation.offset_by_row(data, offset)
    if model.lag:
        require_within_bounds("rho", given["rho"], require_weights(w))
        y = aligned_weights(require_weights(w), data).spread(given["rho"], y)
    return simulation.with_simulated(data, design.as_column(y), model, given)
