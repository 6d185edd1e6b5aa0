"""Drawing each region's autoregression."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from spatemp_lab.data import RegionData, checks
from spatemp_lab.models.persistence.inputs import (
    Options,
    PanelSeries,
    candidate_patterns,
    shared_columns,
)
from spatemp_lab.models.shared import simulation
from spatemp_lab.weights import Weights


def draw(
    model: Options, data: RegionData, w: Weights, params: Mapping[str, Any], seed: int | None
) -> RegionData:
    """The data with the variable drawn anew."""
    series, ones = PanelSeries.of(data, model.seasons), np.ones(len(data.regions))
    shared = shared_columns(model, data, series)
    patterns = candidate_patterns(model, data, w, series)[0]
    known = {name: (name, ones) for name in [*shared, "sigma2"]}
    known |= {n: (t, v) for by in (shared, patterns) for t in by for n, v in by[t].items()}
    known |= {f"level{n[5:]}": ("level", v) for n, (t, v) in known.items() if t == "alpha"}
    means = simulation.mean_params(params)
    by_regime = model.dynamics == "regimes" and "alpha" not in params
    required = list(shared["alpha"]) if by_regime else ["alpha"]
    simulation.checked_params(means, required, {n: 0.0 for n in known if n not in required})
    total = dict.fromkeys(shared, 0 * ones) | {"sigma2": ones * ("sigma2" not in params)}
    for name, value in params.items():
        term, pattern = known[name]
        total[term] = total[term] + simulation.by_region(data, name, value) * pattern
    seasonal = series.seasons.to_numpy() @ np.array([total[n] for n in series.seasons]).reshape(
        -1, len(ones)
    )
    noise = simulation.shocks(data, seed)[series.rows, 0] * np.sqrt(total["sigma2"])[:, np.newaxis]
    drawn = np.empty(len(data.frame))
    u = checks.as_floats(data[model.variable].iloc[series.rows[:, 0]])
    for t, rows in enumerate(series.rows.T):
        u = drawn[rows] = (
            total["alpha"] * u + total["level"] + seasonal[t] + noise[:, t] if t else u
        )
    return simulation.with_simulated(data, {model.variable: drawn}, model, means)
