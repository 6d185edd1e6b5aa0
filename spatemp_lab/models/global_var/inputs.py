"""The checked input of a Global VAR, as arrays whose last axis is time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.keys import positions
from spatemp_lab.data.refusals import dropping
from spatemp_lab.data.region_data import row_name
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.global_var.indicators import Indicator
from spatemp_lab.models.global_var.specification import Options
from spatemp_lab.models.shared.calendar import Calendar, written_periods
from spatemp_lab.text import listing
from spatemp_lab.weights.by_variable import AnyWeights, weights_by_variable


@dataclass(frozen=True, eq=False)
class Panel:
    """The variables, weights and indicators of a Global VAR.

    `y` is variables × regions × periods, in logs if asked for, and known from `first` to the
    period before `stop`. `rows` holds each region's and period's row in the data, and `matrices`
    each variable's weights.
    """

    regions: pd.Index
    variables: tuple[str, ...]
    calendar: Calendar
    rows: np.ndarray
    y: np.ndarray
    first: int
    stop: int
    logs: bool
    matrices: tuple[sparse.csr_array, ...]
    dominant: int | None
    breaks: tuple[int, ...]
    indicators: tuple[Indicator, ...]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, model: Options, data: RegionData, w: AnyWeights) -> Panel:
        """Check everything that does not depend on the window of estimation."""
        calendar, regions = Calendar.of(data, "A forecast"), data.regions
        rows = calendar.rows(data)
        y = np.stack([checks.as_floats(data[name], gaps=True)[rows] for name in model.variables])
        first, stop, notes = _known_stretch(model, calendar, y)
        y[..., :first] = y[..., stop:] = np.nan
        for name, values in zip(model.variables, y[..., first:stop], strict=True):
            _require_usable(data[name].iloc[rows[:, first:stop].ravel()], values, model.logs)
        matrices, islands = _matrices(model, data, w)
        dominant = None
        if model.dominant:
            dominant = int(positions([model.dominant], regions, "data")[0])
        breaks: list[int] = []
        if model.breaks:
            breaks = calendar.positions(written_periods(model.breaks), "breaks").tolist()
        return cls(
            regions,
            tuple(model.variables),
            calendar,
            rows,
            np.log(y) if model.logs else y,
            first,
            stop,
            model.logs,
            matrices,
            dominant,
            tuple(sorted(set(breaks))),
            tuple(Indicator.of(name, data, rows, model, calendar) for name in model.indicators),
            (*notes, *islands),
        )

    @cached_property
    def neighbours(self) -> np.ndarray:
        """The neighbours' average of `y`."""
        return self.lag(self.y)

    def lag(self, values: np.ndarray) -> np.ndarray:
        """Each variable's weights times its values, which are variables × regions × anything."""
        return np.stack([w @ one for w, one in zip(self.matrices, values, strict=True)])

    @cached_property
    def is_positive(self) -> bool:
        """Whether errors and changes can be stated in per cent."""
        return self.logs or bool(np.nanmin(self.y) > 0)

    def in_units(self, values: np.ndarray) -> np.ndarray:
        """Values like `y`, in the data's own units."""
        with np.errstate(over="ignore"):  # an unstable system, which has its own warning
            return np.exp(values) if self.logs else values

    def label(self, variable: str) -> str:
        """A variable as the equations have it."""
        return f"log {variable}" if self.logs else variable

    def frame(
        self, values: np.ndarray, steps: pd.Index, regions: pd.Index | None = None
    ) -> pd.DataFrame:
        """An array of steps × variables × regions as a table by region and step."""
        index = pd.MultiIndex.from_product([self.regions if regions is None else regions, steps])
        flat = values.transpose(2, 0, 1).reshape(len(index), -1)
        return pd.DataFrame(flat, index, list(self.variables))


def _known_stretch(model: Options, calendar: Calendar, y: np.ndarray) -> tuple[int, int, list[str]]:
    """Periods at either end may hold indicators alone."""
    since = int(calendar.positions([model.since], "since")[0]) if model.since else 0
    known = np.flatnonzero(~np.isnan(y).all(axis=(0, 1)))
    if not len(known):
        raise InputError(f"There are no values of {listing(model.variables)}. Choose others.")
    if not 0 <= since < known[-1]:
        raise InputError(
            f"since={model.since!r} lies outside the data, which run "
            f"{calendar.stretch(0, known[-1] + 1)}. Choose one of their earlier periods."
        )
    first, stop = max(since, int(known[0])), int(known[-1]) + 1
    note = f"The variables are known {calendar.stretch(first, stop)}. Forecasts start after that."
    return first, stop, ([note] if first > since or stop < y.shape[-1] else [])


def _require_usable(column: pd.Series, values: np.ndarray, logs: bool) -> None:
    checks.require_complete(column.to_frame())
    if logs and len(bad := column.index[values.ravel() <= 0]):
        raise InputError(
            f"Logarithms need values above zero, and {column.name!r} is zero or negative in "
            f"{listing(map(row_name, bad))}. Use logs=False, correct the values, or drop those "
            "regions.",
            [
                Remedy("Do not take logs", "model", options={"logs": False}),
                *dropping(bad.unique(0), len(values)),
            ],
        )
    if (still := np.ptp(values, axis=1) <= 1e-13 * np.abs(values).max(axis=1)).any():
        regions, periods = column.index.unique(0)[still], column.index.unique(1)
        raise InputError(
            f"{column.name!r} does not move from {periods[0]} to {periods[-1]} in "
            f"{listing(regions)}, so there is nothing to estimate. Drop those regions, or choose "
            "another variable.",
            dropping(regions, len(values)),
        )


def _matrices(
    model: Options, data: RegionData, w: AnyWeights
) -> tuple[tuple[sparse.csr_array, ...], list[str]]:
    matrices, notes = [], []
    for weights in weights_by_variable(model.variables, w).values():
        matrices.append(weights.aligned(data.regions).in_order)
        notes += weights.require_neighbours(data) if model.spatial else []
    return tuple(matrices), list(dict.fromkeys(notes))
