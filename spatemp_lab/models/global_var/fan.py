"""A fan chart of one variable's forecasts."""

from __future__ import annotations

import numpy as np

from spatemp_lab.models.global_var.paths import Future
from spatemp_lab.results import Curve
from spatemp_lab.results.fan import Fan

FAN_LEVELS = [0.95, 0.8, 0.5]


def fan(future: Future, bands: np.ndarray, variable: int) -> Fan:
    """One variable's forecasts, joined to the last value, with the bands of `FAN_LEVELS`."""
    window = future.estimate.window
    panel, name = window.panel, window.panel.variables[variable]
    past = np.arange(max(window.first, window.stop - max(3 * future.steps, 12)), window.stop)
    seen = panel.in_units(panel.y[variable][:, past])

    def joined(values: np.ndarray) -> np.ndarray:
        return np.hstack([seen[:, -1:], values[:, variable].T])

    (lower, upper), *inner = ((joined(low), joined(high)) for low, high in bands)
    axes, regions = ("Period", name), tuple(panel.regions)
    yearly = len(panel.calendar.seasons) == 1
    observed = Curve(
        panel.calendar.axis(past), seen, *axes, regions=regions, discrete=yearly, label="Observed"
    )
    return Fan(
        panel.calendar.axis([past[-1], *future.rows]),
        joined(panel.in_units(future.expected)),
        *axes,
        lower,
        upper,
        regions,
        description="One region's forecast has bands that should hold, from inner to outer, 50%, "
        "80% and 95% of outcomes, if the future's shocks are like the past's.",
        label="Forecast",
        others=(observed,),
        inner=tuple(inner),
        levels=tuple(FAN_LEVELS),
    )
