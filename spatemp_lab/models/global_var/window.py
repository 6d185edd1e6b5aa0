"""The periods that a model may see, and what they allow it to estimate."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.global_var.indicators import Indicator
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.regression import Common
from spatemp_lab.models.global_var.specification import Options, named_lags
from spatemp_lab.models.global_var.terms import Equations
from spatemp_lab.text import count, listing


@dataclass(frozen=True, eq=False)
class Window:
    """The variables from `first` to the period before `stop`, which is all that a model may see.

    The indicators are seen until then too, or with `foresight` as far as the data have them.
    """

    panel: Panel
    model: Options
    first: int
    stop: int
    foresight: bool = False

    def between(self, first: int, stop: int, foresight: bool = False) -> Window:
        """Another stretch of the same data, whose gaps are filled from it alone."""
        return Window(self.panel.filled_between(first, stop), self.model, first, stop, foresight)

    @property
    def horizon(self) -> int:
        """The model's, or else a year or five periods."""
        year = len(self.panel.calendar.seasons)
        return self.model.horizon or (year if year > 1 else 5)

    @cached_property
    def equations(self) -> Equations:
        """The terms of all the model's lags."""
        return Equations.of(self.panel, self.model, named_lags(self.model))

    @cached_property
    def earliest_origin(self) -> int:
        """The first period by which every region has enough periods for its equations."""
        begun = self.first + int(self.panel.gaps[..., self.first :].argmin(axis=-1).max())
        return max(self.first_row(), begun + self.equations.memory) + self.least_rows() - 1

    def candidate_leads(self, name: str) -> np.ndarray:
        """An indicator's given lead, or all to choose from."""
        if name in (self.model.leads or {}):
            return np.array([int((self.model.leads or {})[name])])
        return np.arange(1, self.longest_lead + 1)

    @property
    def longest_lead(self) -> int:
        """The model's, or else a year and at least two periods."""
        return self.model.longest_lead or max(len(self.panel.calendar.seasons), 2)

    def first_row(self) -> int:
        """The first period whose lags and leads are all there."""
        starts = [x.first + self.candidate_leads(x.name)[-1] for x in self.panel.indicators]
        return int(max([self.first + self.equations.memory, *starts]))

    def late_start(self) -> str:
        """For a message: the indicators that begin after the variables."""
        return "".join(
            f" The indicator {x.name!r} begins only in {self.panel.calendar.name(x.first)}."
            for x in self.panel.indicators
            if x.first > self.first + self.model.indicator_changes
        )

    def least_rows(self) -> int:
        """Every coefficient needs a period, and the errors' covariance some more."""
        others = len(self.panel.indicators) + len(self.common_names()) + len(self.panel.variables)
        return len(self.equations.terms) + others + 2

    def known(self, indicator: Indicator) -> int:
        """The period from which an indicator is unknown."""
        return indicator.stop if self.foresight else min(indicator.stop, self.stop)

    def common_names(self) -> list[str]:
        """The names of `common_columns`."""
        calendar = self.panel.calendar
        breaks = [f"from {calendar.name(period)}" for period in self.panel.breaks]
        seasons = calendar.season_names() if self.model.seasons else []
        return ["Intercept", *breaks, *seasons]

    def common_columns(self, rows: np.ndarray) -> np.ndarray:
        """The constant, the breaks and the seasons in these periods."""
        columns = [np.ones(len(rows)), *(rows >= period for period in self.panel.breaks)]
        if self.model.seasons:
            columns.append(self.panel.calendar.season_effects(rows))
        return np.column_stack(columns)

    def common(self, rows: np.ndarray) -> Common:
        """A break outside these periods cannot be estimated, so it has no effect."""
        columns = self.common_columns(rows)
        for j, period in enumerate(self.panel.breaks, 1):
            columns[:, j] *= rows[0] < period
        return Common.of(columns)

    def changes(self, rows: np.ndarray) -> np.ndarray:
        """The variables' changes, as regions × variables × periods."""
        return (self.panel.y[..., rows] - self.panel.y[..., rows - 1]).swapaxes(0, 1)

    def rows(self, earliest: int = 0, further: int = 0) -> np.ndarray:
        """The periods to explain, which must be enough for so many further coefficients."""
        rows, needed = np.arange(max(self.first_row(), earliest), self.stop), self.least_rows()
        if len(rows) >= needed + further:
            return rows
        calendar = self.panel.calendar
        smaller: dict[str, dict[str, Any]] = {
            "Use one lag": {"lags": 1},
            "Leave out the seasons": {"seasons": False},
        }

        def suffices(options: dict[str, Any]) -> bool:
            other = replace(self, model=replace(self.model, **options))
            return self.stop - max(other.first_row(), earliest) >= other.least_rows() + further

        raise InputError(
            f"The series are too short. Each of the regions ({listing(self.panel.regions, 3)}) has "
            f"{count(self.stop - self.first, 'period')} {calendar.stretch(self.first, self.stop)}, "
            f"lags and leads leave {len(rows)}, and its equations need {needed + further}."
            f"{self.late_start()} Use more periods, or fewer variables, lags, leads or seasons.",
            [Remedy(label, "model", options=o) for label, o in smaller.items() if suffices(o)],
        )
