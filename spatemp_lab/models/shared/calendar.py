"""A panel's evenly spaced periods, continued into the future, with their seasons."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.panel import rows_by_region
from spatemp_lab.data.periods import as_periods, span
from spatemp_lab.data.refusals import even_step, one_period, require_balanced
from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

_UNITS = {"M": ("month", 12, "%m"), "Q": ("quarter", 4, "Q%q")}


@dataclass(frozen=True, eq=False)
class Calendar:
    """A panel's evenly spaced periods, with their seasons.

    Periods go by position, from 0. `step` is their spacing in the `unit`, and `seasons` names those
    of one year's cycle, beginning with the first period's.
    """

    periods: pd.Index
    step: int
    unit: str
    seasons: tuple[str, ...]

    @classmethod
    def of(cls, data: RegionData, subject: str, balanced: bool = True) -> Calendar:
        """Refuse all but a panel with every region in every one of evenly spaced periods.

        `subject` begins the refusal. Unless the panel must be `balanced`, regions may lack rows.
        """
        periods = require_data(data).periods
        if len(periods) < 2:
            raise one_period(f"{subject} follows each region over time")
        if balanced:
            require_balanced(data.frame.index, f"{subject} needs", even=True)
        step = even_step(periods, "Each period needs the ones before it")
        if not isinstance(periods, pd.PeriodIndex):
            return cls(periods, step, "year" if are_dates(periods) else "period", ("",))
        if periods.freqstr[0] == "W":  # a year has no whole number of weeks, so no seasons
            return cls(periods, step, "week", ("",))
        unit, per_year, code = _UNITS[periods.freqstr[0]]
        cycle = range(per_year // math.gcd(step, per_year))
        return cls(
            periods, step, unit, tuple((periods[0] + i * step).strftime(code) for i in cycle)
        )

    def rows(self, data: RegionData) -> np.ndarray:
        """Each region's and period's row in the data, as regions × periods."""
        return rows_by_region(data.frame.index, data.regions, self.periods)

    def at(self, positions: Any) -> pd.Index:
        """The periods at these positions, which may lie outside the data."""
        return self.periods[:1].repeat(len(positions)) + np.asarray(positions, int) * self.step

    def name(self, position: int) -> str:
        """One period, for a message."""
        return str(self.at([position])[0])

    def stretch(self, first: int, stop: int) -> str:
        """The periods from `first` to the one before `stop`, for a message."""
        return f"from {self.name(first)} to {self.name(stop - 1)}"

    def positions(self, values: Any, what: str) -> np.ndarray:
        """Where these periods lie, in the data or outside."""
        periods = as_periods(values, what)[0]
        if (
            periods.dtype == self.periods.dtype
            or periods.dtype.kind == self.periods.dtype.kind == "i"
        ):
            distances = np.array([getattr(gap, "n", gap) for gap in periods - self.periods[0]])
            if not (distances % self.step).any():
                return distances // self.step
        raise InputError(
            f"The periods in {what} ({listing(periods, 3)}) do not fit the data's, which run "
            f"{span(self.periods)} in steps of {count(self.step, self.unit)}. Write them like "
            f"{self.periods[-1]}."
        )

    def ahead(self, steps: int) -> str:
        """A horizon in words, as in ``3 months``."""
        return count(steps * self.step, self.unit)

    def axis(self, positions: Any) -> np.ndarray:
        """These periods as a curve's x: dates, or years as numbers."""
        periods = self.at(positions)
        return (periods.start_time if isinstance(periods, pd.PeriodIndex) else periods).to_numpy()

    def season_names(self) -> list[str]:
        """The columns of `season_effects`: every season but the year's first."""
        return [f"season[{name}]" for name in sorted(self.seasons)[1:]]

    def season_effects(self, positions: np.ndarray) -> np.ndarray:
        """Dummies whose effects sum to zero over a year, so that the constant is its mean."""
        rank = np.argsort(np.argsort(self.seasons))
        dummies = np.eye(len(rank))[rank[positions % len(rank)]]
        return dummies[:, 1:] - dummies[:, :1]


def written_periods(text: object) -> list[str]:
    """The periods that an option lists, between commas or semicolons."""
    return [part.strip() for part in re.split("[,;]", str(text or "")) if part.strip()]


def are_dates(periods: pd.Index) -> bool:
    """Whether the periods are dates or years, and not numbers of waves or codes such as 202010."""
    return isinstance(periods, pd.PeriodIndex) or bool(1000 <= periods[0] <= periods[-1] < 3000)
