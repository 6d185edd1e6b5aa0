"""The checked input of a Global VAR, as arrays whose last axis is time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.keys import positions
from spatemp_lab.data.periods import plain_period
from spatemp_lab.data.refusals import IncompleteError, dropping
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.global_var.gaps import filled
from spatemp_lab.models.global_var.indicators import Indicator
from spatemp_lab.models.global_var.specification import Options
from spatemp_lab.models.shared.calendar import Calendar, written_periods
from spatemp_lab.text import listing
from spatemp_lab.weights.by_variable import AnyWeights, weights_by_variable

_MOST_MISSING = 1 / 3  # of a series


@dataclass(frozen=True, eq=False)
class Panel:
    """The variables, weights and indicators of a Global VAR.

    `observed` is variables × regions × periods, in logs if asked for, from `first` to the period
    before `stop`. `y` is the same with its gaps filled, and `end_errors` (variables × regions) are
    the standard errors of last values that had to be estimated. `rows` holds each region's and
    period's row in the data, or -1, and `matrices` each variable's weights.
    """

    regions: pd.Index
    variables: tuple[str, ...]
    calendar: Calendar
    rows: np.ndarray
    observed: np.ndarray
    y: np.ndarray
    end_errors: np.ndarray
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
        calendar, regions = Calendar.of(data, "A forecast", balanced=False), data.regions
        rows = calendar.rows(data)
        columns = [checks.as_floats(data[name], gaps=True) for name in model.variables]
        y = np.stack([np.append(column, np.nan)[rows] for column in columns])
        first, stop, notes = _known_stretch(model, calendar, y)
        y[..., :first] = y[..., stop:] = np.nan
        for name, values in zip(model.variables, y[..., first:stop], strict=True):
            table = pd.DataFrame(values, regions, calendar.periods[first:stop])
            _require_enough(name, table)
            _require_usable(name, table, model.logs)
        unreported = np.isnan(y).any(axis=0)
        unreported[:, :first] = unreported[:, stop:] = False
        y = np.log(y) if model.logs else y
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
            y,
            y,
            np.zeros(y.shape[:2]),
            first,
            stop,
            model.logs,
            matrices,
            dominant,
            tuple(sorted(set(breaks))),
            tuple(
                Indicator.of(x, data, rows, unreported, model, calendar) for x in model.indicators
            ),
            (*notes, *islands),
        ).filled_between(first, stop)

    @cached_property
    def gaps(self) -> np.ndarray:
        """Where values are missing, between the first known period and the last."""
        gaps = np.isnan(self.observed)
        gaps[..., : self.first] = gaps[..., self.stop :] = False
        return gaps

    def filled_between(self, first: int, stop: int) -> Panel:
        """The panel whose gaps in these periods are filled from these periods alone."""
        if not self.gaps.any():
            return self
        y, end_errors = self.observed.copy(), np.zeros_like(self.end_errors)
        for k, gaps in enumerate(self.gaps[..., first:stop]):
            if (empty := gaps.all(axis=1)).any():
                raise InputError(
                    f"{self.variables[k]!r} has no value {self.calendar.stretch(first, stop)} in "
                    f"{listing(self.regions[empty])}. Use a longer window, or drop those regions."
                )
            values, year = y[k, :, first:stop], len(self.calendar.seasons)
            values[:], errors = filled(values, self.matrices[k], year)
            end_errors[k] = errors * np.sqrt(gaps[:, ::-1].argmin(axis=1))
        return replace(self, y=y, end_errors=end_errors)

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

    def periods_ahead(self, steps: int) -> pd.Index:
        """So many periods after the last known one."""
        return self.calendar.at(self.stop + np.arange(steps)).rename("time")

    def frame(self, values: np.ndarray, steps: pd.Index) -> pd.DataFrame:
        """An array of steps × variables × regions as a table by region and step."""
        index = pd.MultiIndex.from_product([self.regions, steps])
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


def _require_enough(name: str, table: pd.DataFrame) -> None:
    """Refuse regions, the rows of the table, of whose series too much would have to be filled."""
    missing = table.isna()
    if missing.all(axis=None):
        raise InputError(f"Column {name!r} has no values here. Choose another variable or period.")
    if not len(regions := table.index[missing.mean(axis=1) > _MOST_MISSING]):
        return
    remedies = dropping(regions, len(table))
    start = int(missing.to_numpy().argmin(axis=1).max())
    later = missing.iloc[:, start:]
    if later.shape[1] > 2 and (later.mean(axis=1) <= _MOST_MISSING).all():
        since = str(plain_period(table.columns[start]))
        remedies.append(Remedy(f"Start in {since}", "model", options={"since": since}))
    raise IncompleteError(
        f"{name!r} lacks more than a third of its values from {table.columns[0]} to "
        f"{table.columns[-1]} in {listing(regions)}, which is too much to fill in. Drop those "
        "regions, start later with since=, or choose another variable.",
        remedies,
    )


def _require_usable(name: str, table: pd.DataFrame, logs: bool) -> None:
    values, regions, periods = table.to_numpy(), table.index, table.columns
    if logs and len(bad := np.argwhere(values <= 0)):
        raise InputError(
            f"Logarithms need values above zero, and {name!r} is zero or negative in "
            f"{listing(f'{regions[i]} ({periods[t]})' for i, t in bad)}. Use logs=False, correct "
            "the values, or drop those regions.",
            [
                Remedy("Do not take logs", "model", options={"logs": False}),
                *dropping(regions[np.unique(bad[:, 0])], len(values)),
            ],
        )
    ranges = np.nanmax(values, axis=1) - np.nanmin(values, axis=1)
    if (still := ranges <= 1e-13 * np.nanmax(np.abs(values), axis=1)).any():
        raise InputError(
            f"{name!r} does not move from {periods[0]} to {periods[-1]} in "
            f"{listing(regions[still])}, so there is nothing to estimate. Drop those regions, or "
            "choose another variable.",
            dropping(regions[still], len(values)),
        )


def _matrices(
    model: Options, data: RegionData, w: AnyWeights
) -> tuple[tuple[sparse.csr_array, ...], list[str]]:
    matrices, notes = [], []
    for weights in weights_by_variable(model.variables, w).values():
        matrices.append(weights.aligned(data.regions).in_order)
        notes += weights.require_neighbours(data) if model.spatial else []
    return tuple(matrices), list(dict.fromkeys(notes))
