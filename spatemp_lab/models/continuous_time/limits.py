"""The options, weights and sizes that do not go together."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.continuous_time.estimation import has_spatial_part
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.text import listing
from spatemp_lab.weights.core import Weights, multiplier_of

MOST_REGIONS = 2000  # of the exact error model
_USE_FILTERED = Remedy(
    "Use the filtered errors", "model", options={"measurement_error": "filtered"}
)


def check_weights(layout: Layout, data: RegionData, w: Weights) -> list[str]:
    """Refuse weights that a spatial model with these options cannot use. Return notes on them."""
    notes = w.require_neighbours(data)
    if not layout.has_levels and multiplier_of(w).row_sum is None:
        raise InputError(
            "Time effects need weights whose rows all have one sum. Use w.coded('W'), and "
            "link any islands with w.attach_islands(data).",
            ([Remedy("Row-standardise", "weights", "coded", ("W",))] if not w.islands else []),
        )
    if layout.error == "exact" and layout.rho_by_state and len(layout.states) > 1:
        raise InputError(
            "The exact error model needs one rho for all states. Use rho_by_state=False, or "
            "measurement_error='filtered'.",
            [Remedy("Use one ρ", "model", options={"rho_by_state": False}), _USE_FILTERED],
        )
    if layout.error == "exact" and len(w.ids) > MOST_REGIONS:
        raise InputError(
            f"The exact error model decomposes a matrix of regions by regions at each step, so "
            f"it takes {MOST_REGIONS:,} regions at most, not {len(w.ids):,}. Select fewer, or "
            "use measurement_error='filtered', with a sound drift but too small a rho.",
            [_USE_FILTERED],
        )
    return notes


def require_room_for_lags(layout: Layout, panel: Panel, fixed: Mapping[str, float]) -> None:
    """Refuse the paper's criterion where the lags' moments cannot be estimated."""
    needed = 2 * len(panel.times) * (len(layout.measures) + len(layout.inputs)) + 3
    if panel.size < needed or not has_spatial_part(layout, fixed):
        raise InputError(
            "The paper's criterion fits the moments of all waves and their spatial lags, so it "
            f"needs a spatial model and, for these waves, {needed + panel.is_demeaned:,} "
            "regions or more. Use measurement_error='exact'.",
            [Remedy("Use the exact form", "model", options={"measurement_error": "exact"})],
        )


def require_initial_effects(layout: Layout, panel: Panel, fixed: Mapping[str, float]) -> None:
    """Refuse to estimate what an input does in the first wave if all regions then share it."""
    idle: dict[str, str] = {}
    for name, values in zip(layout.inputs, panel.z[:, 1:].swapaxes(0, 1), strict=True):
        if np.ptp(values[0]) > 1e-12 * np.abs(values).max():
            continue
        for state in layout.states:
            effect = f"initial_effect[{name} on {state}]"
            stands_for_mean = values[0, 0] != 0 and f"initial_mean[{state}]" in fixed
            if effect not in fixed and not stands_for_mean:
                idle[effect] = name
    if idle:
        names, more = list(dict.fromkeys(idle.values())), {**fixed, **dict.fromkeys(idle, 0)}
        raise InputError(
            f"In the first wave all regions have the same {listing(map(repr, names))}, so the "
            f"data cannot determine {listing(idle)}. Use fixed={more}. The effects from then on "
            "are still estimated.",
            [Remedy("Fix the first wave's effects at zero", "model", options={"fixed": more})],
        )
