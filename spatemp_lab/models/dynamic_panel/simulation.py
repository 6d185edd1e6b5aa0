"""Drawing outcomes from the model."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.models.dynamic_panel.inputs import Sample, lag_values
from spatemp_lab.models.engines.dynamic import recursion
from spatemp_lab.models.shared import simulation
from spatemp_lab.models.shared.bounds import require_within_bounds


def draw(
    sample: Sample, params: Mapping[str, float], seed: int | None, offset: pd.Series | None
) -> RegionData:
    """The data with new outcomes after the first period. The process need not be stable."""
    design, explained = sample.design, sample.explained
    given = simulation.checked_params(params, sample.names, {"sigma2": 1.0})
    tau, eta, rho = lag_values(given)
    require_within_bounds("rho", rho, sample.w)
    signals = design.x @ np.array([given[name] for name in design.names])
    signals += np.sqrt(given["sigma2"]) * simulation.shocks(explained, seed)[:, 0]
    signals += simulation.offset_by_row(explained, offset)
    first = recursion.first_outcomes(design, sample.data, sample.rows[0])
    y = np.empty(sample.rows.size)
    with np.errstate(over="ignore", invalid="ignore"):
        later = recursion.run(sample.lag.multiplier, tau, rho, first, signals[sample.lag.rows], eta)
        y[sample.rows] = np.vstack([first, later])
        column = design.as_column(y)
    if not np.isfinite(list(column.values())).all():
        raise InputError(
            "With these parameters the outcome grows beyond all numbers. Choose tau, eta and rho "
            "whose sizes sum to less than one."
        )
    return simulation.with_simulated(sample.data, column, sample.model, given)
