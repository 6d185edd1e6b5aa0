"""Drawing a regression's outcome."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.models.engines.linear.inputs import Inputs
from spatemp_lab.models.shared import simulation
from spatemp_lab.models.shared.bounds import require_within_bounds


def error_sizes(sigma2: float, row_weights: np.ndarray | None) -> Any:
    """The standard deviation of each row's error."""
    return np.sqrt(sigma2 if row_weights is None else sigma2 / row_weights)


def draw(
    model: object,
    inputs: Inputs,
    data: RegionData,
    params: Mapping[str, float],
    seed: int | None,
    offset: pd.Series | None,
    random_effects: bool = False,
) -> RegionData:
    """The data with y = (I − ρW)⁻¹(Xβ + offset + (I − λM)⁻¹ε), for normal ε.

    Random effects are part of ε.
    """
    design, used = inputs.design, {k: w for k, w in inputs.weights.items() if k != "context"}
    variances = dict.fromkeys(["sigma2", "sigma2_region"] if random_effects else ["sigma2"], 1.0)
    given = simulation.checked_params(params, [*design.names, *used], variances)
    simulation.require_variances({name: given[name] for name in variances}, "simulate")

    def spread(name: str, values: np.ndarray) -> np.ndarray:
        if name not in used:
            return values
        require_within_bounds(name, given[name], used[name])
        return inputs.aligned[name].spread(given[name], values)

    mean = design.x @ [given[name] for name in design.names]
    mean = mean + simulation.offset_by_row(data, offset)
    shocks = simulation.shocks(data, seed, len(variances))
    noise = error_sizes(given["sigma2"], inputs.row_weights) * shocks[:, 0]
    if random_effects:
        regions = pd.factorize(data.frame.index.get_level_values(0))[0]
        lasting = np.bincount(regions, shocks[:, 1]) / np.sqrt(np.bincount(regions))
        noise += np.sqrt(given["sigma2_region"]) * lasting[regions]
    y = spread("rho", mean + spread("lambda", noise))
    return simulation.with_simulated(data, design.as_column(y), model, given)
