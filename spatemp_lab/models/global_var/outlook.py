"""Forecasts with their bands, of the regions or of their totals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatemp_lab.models.global_var.calibration import Calibration
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.paths import Future, edges
from spatemp_lab.models.global_var.totals import Groups
from spatemp_lab.results import Curve
from spatemp_lab.results.fan import Fan

FAN_LEVELS = [0.95, 0.8, 0.5]


@dataclass(frozen=True)
class Bootstrap:
    """How many paths to draw for the bands, and how."""

    draws: int = 500
    seed: int | None = 0
    workers: int | None = None


def forecasts_and_bands(
    future: Future,
    groups: Groups,
    levels: list[float],
    source: Bootstrap | Calibration,
    moves: np.ndarray | float = 0.0,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The forecasts and the bands of the regions, and those of the groups, in the data's units.

    Forecasts are steps × variables × regions or groups, and bands have levels × (lower, upper) in
    front. The widest level comes first. The bands follow any `moves` of the forecasts.
    """
    panel, expected = future.estimate.window.panel, future.expected + moves
    forecasts = panel.in_units(expected)
    if isinstance(source, Calibration):
        centres, sides = (expected, groups.on_scale(panel, expected)), np.array([-1, 1])
        bands = [
            panel.in_units(centre + np.multiply.outer(sides, widths).swapaxes(0, 1))
            for centre, widths in zip(centres, source.half_widths(levels, groups), strict=True)
        ]
    else:
        deviations = future.deviations(source.draws, source.seed, levels[0], source.workers)
        shape = (len(levels), 2, *expected.shape[:2])
        bands = [np.empty((*shape, len(names))) for names in (panel.regions, groups.names)]
        for step, k in np.ndindex(expected.shape[:2]):
            drawn, centre = np.hstack([batch[step, k] for batch in deviations]), expected[step, k]
            bands[0][:, :, step, k] = panel.in_units(centre + edges(drawn, levels))
            # Each drawn path is summed first, which keeps the correlation between regions.
            paths = panel.in_units(centre[:, np.newaxis] + drawn)
            bands[1][:, :, step, k] = edges(groups.members @ paths, levels)
    return [(forecasts, bands[0]), (groups.totals(forecasts), bands[1])]


@dataclass(frozen=True, eq=False)
class Outlook:
    """The `forecasts_and_bands` after the last period of a `panel` of regions or of groups."""

    panel: Panel
    forecasts: np.ndarray
    bands: np.ndarray
    calibrated: bool

    @classmethod
    def of_regions_and_groups(
        cls,
        future: Future,
        groups: Groups,
        levels: list[float],
        source: Bootstrap | Calibration,
        moves: np.ndarray | float,
    ) -> tuple[Outlook, Outlook]:
        """Both come from the same draws."""
        panel, calibrated = future.estimate.window.panel, isinstance(source, Calibration)
        regions, totals = forecasts_and_bands(future, groups, levels, source, moves)
        return cls(panel, *regions, calibrated), cls(groups.as_panel(panel), *totals, calibrated)

    @property
    def steps(self) -> int:
        """The number of periods that are forecast."""
        return len(self.forecasts)

    @property
    def periods(self) -> pd.Index:
        """The periods that are forecast."""
        return self.panel.periods_ahead(self.steps)

    @property
    def bases(self) -> np.ndarray:
        """For each step, the position of the last known period of the same season."""
        panel, steps = self.panel, np.arange(1, self.steps + 1)
        return (panel.stop - 1 - (-steps % len(panel.calendar.seasons))).clip(panel.first)

    @property
    def base(self) -> str:
        """The period with which the last forecast is compared."""
        return self.panel.calendar.name(self.bases[-1])

    @property
    def since(self) -> str:
        """The `bases` in words."""
        calendar = self.panel.calendar
        if len(calendar.seasons) > 1:
            return f"since the same {calendar.unit} in the last known year"
        return f"since {self.base}"

    @property
    def ahead(self) -> str:
        """The horizon in words."""
        return self.panel.calendar.ahead(self.steps)

    @property
    def before(self) -> np.ndarray:
        """The values in the `bases`, laid out like the forecasts."""
        return self.panel.in_units(self.panel.y[..., self.bases].transpose(2, 0, 1))

    def changes(self, values: np.ndarray | None = None) -> np.ndarray:
        """From `before` to the forecasts or to other values: in per cent if the model has logs."""
        after = self.forecasts if values is None else values
        # Rounding keeps a map from drawing classes of noise where all regions grow alike.
        return (
            (100 * (after / self.before - 1)).round(11) if self.panel.logs else after - self.before
        )

    def frame(self) -> pd.DataFrame:
        """For each variable the columns forecast, lower and upper of the widest band."""
        parts = dict(
            zip(("forecast", "lower", "upper"), [self.forecasts, *self.bands[0]], strict=True)
        )
        tables = {name: self.panel.frame(values, self.periods) for name, values in parts.items()}
        return pd.DataFrame({(v, n): tables[n][v] for v in self.panel.variables for n in tables})

    def fan(self, variable: int, meaning: str = "") -> Fan:
        """One variable's forecasts, joined to the last value, with the bands of `FAN_LEVELS`.

        For totals, `meaning` says how they are made.
        """
        panel, name = self.panel, self.panel.variables[variable]
        past = np.arange(max(panel.first, panel.stop - max(3 * self.steps, 12)), panel.stop)
        seen = panel.in_units(panel.y[variable][:, past])

        def joined(values: np.ndarray) -> np.ndarray:
            return np.hstack([seen[:, -1:], values[:, variable].T])

        (lower, upper), *inner = ((joined(low), joined(high)) for low, high in self.bands)
        axes, regions = ("Period", name), tuple(panel.regions)
        observed = Curve(
            panel.calendar.axis(past),
            seen,
            *axes,
            regions=regions,
            discrete=len(panel.calendar.seasons) == 1,
            label="Observed, gaps filled" if panel.gaps[variable][:, past].any() else "Observed",
        )
        subject = f"This is the regions' {meaning}. Its" if meaning else "One region's"
        like = (
            "errors are like the model's past ones"
            if self.calibrated
            else ("shocks are like the past's")
        )
        return Fan(
            panel.calendar.axis(np.arange(panel.stop - 1, panel.stop + self.steps)),
            joined(self.forecasts),
            *axes,
            lower,
            upper,
            regions,
            description=f"{subject} forecast has bands that should hold, from inner to outer, 50%, "
            f"80% and 95% of outcomes, if the future's {like}.",
            label="Forecast",
            others=(observed,),
            inner=tuple(inner),
            levels=tuple(FAN_LEVELS),
        )
