"""Panel variables as an array of series, checked once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from spatemp_lab.data.checks import as_numbers
from spatemp_lab.data.keys import require_distinct
from spatemp_lab.data.panel import rows_by_region
from spatemp_lab.data.refusals import dropping, even_step, require_balanced
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.numerics.lag_regressions import fixed_terms, without
from spatemp_lab.text import listing

Form = Literal["changes", "levels", "deseasonalised"]
SPARE_PERIODS = 8  # the fewest degrees of freedom that a regression may be left with


@dataclass(frozen=True, eq=False)
class Block:
    """A row of `y` for each (variable, region) in `keys`. A year has `season` periods."""

    y: np.ndarray
    keys: pd.MultiIndex
    periods: pd.Index
    season: int

    @property
    def variables(self) -> list[str]:
        """The variables, in order."""
        return self.keys.unique(0).tolist()

    @property
    def regions(self) -> pd.Index:
        """The regions, in the order that they have within each variable."""
        return self.keys.unique(1)

    @property
    def index(self) -> pd.Index:
        """The rows' labels in a result: the region, and the variable where there are several."""
        return self.keys if len(self.variables) > 1 else self.regions

    def of(self, variable: str) -> Block:
        """One variable's series."""
        rows = self.keys.get_level_values(0) == variable
        return replace(self, y=self.y[rows], keys=self.keys[rows])

    def differenced(self) -> Block:
        """The changes from one period to the next."""
        return replace(self, y=np.diff(self.y), periods=self.periods[1:])

    def standardised(self, form: Form) -> np.ndarray:
        """Centred rows of unit length. Only "levels" keep their seasonal means."""
        require_choice("form", form, ["changes", "levels", "deseasonalised"])
        self.require_periods(self.season + 1 + SPARE_PERIODS, "A correlation between regions")
        y = np.diff(self.y) if form == "changes" else self.y
        z = without(y, fixed_terms(y.shape[1], 0, 1 if form == "levels" else self.season))
        lengths = np.linalg.norm(z, axis=1)
        self.refuse_exact(lengths <= 1e-12 * np.linalg.norm(self.y, axis=1))
        return z / lengths[:, np.newaxis]

    def require_periods(self, needed: int, purpose: str) -> None:
        """Refuse series that are too short."""
        if len(self.periods) < needed:
            raise InputError(
                f"{purpose} needs at least {needed} periods here, and there are "
                f"{len(self.periods)}. Use longer series."
            )

    def require_series(self, needed: int, purpose: str) -> None:
        """Refuse too few series."""
        if len(self.y) < needed:
            raise InputError(
                f"{purpose} needs at least {needed} series, not {len(self.y)}. Use more regions."
            )

    def refuse_exact(self, exact: np.ndarray) -> None:
        """Refuse the marked series, in which nothing is left to chance."""
        if exact.any():
            regions = self.keys[exact].unique(1).tolist()
            named = (f"{variable!r} in {region}" for variable, region in self.keys[exact])
            raise InputError(
                f"There is nothing to test in {listing(named)}: a constant, a trend, the seasons "
                "or its own past give every value exactly. Drop those regions.",
                dropping(regions, len(self.regions)),
            )


Values: TypeAlias = pd.Series | pd.DataFrame | Block


def as_block(values: Values, seasons: bool = True) -> Block:
    """From one variable of a panel, a table of several, or one series indexed by period."""
    block = values if isinstance(values, Block) else _read(values)
    return block if seasons else replace(block, season=1)


def one_variable(values: Values, seasons: bool, purpose: str) -> Block:
    """As `as_block`, for a test that compares regions in one variable."""
    block = as_block(values, seasons)
    if len(block.variables) > 1:
        raise InputError(f"{purpose} takes one variable, such as data[{block.variables[0]!r}].")
    return block


def _is_time(index: pd.Index) -> bool:
    return isinstance(index, pd.PeriodIndex) or index.dtype.kind in "iu"


def _read(values: object) -> Block:
    if isinstance(values, pd.Series):
        values = values.to_frame("values" if values.name is None else values.name)
    if (
        not isinstance(values, pd.DataFrame)
        or values.empty
        or values.index.nlevels > 2
        or not _is_time(values.index.get_level_values(-1))
    ):
        raise InputError(
            "This test needs series over time: a variable of a panel such as data['rate'], several "
            "such as data.frame[['rate', 'wage']], or one series indexed by years or pandas "
            "Periods."
        )
    frame = values if values.index.nlevels == 2 else pd.concat({"series": values})
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()]
        raise InputError(f"{listing(map(repr, twice))} is given twice. Name each variable once.")
    require_distinct(frame.index, "the values")
    require_balanced(frame.index, "These tests need", even=True)
    regions, periods = (frame.index.unique(level).sort_values() for level in (0, 1))
    rows = rows_by_region(frame.index, regions, periods)
    y = np.array([as_numbers(column)[rows] for _, column in frame.items()])
    keys = pd.MultiIndex.from_product([frame.columns, regions], names=["variable", "region"])
    return Block(y.reshape(len(keys), -1), keys, periods.rename("time"), _season(periods))


def _season(periods: pd.Index) -> int:
    """The periods in a year. They must be evenly spaced."""
    dated = isinstance(periods, pd.PeriodIndex)
    step = even_step(periods, "These tests need evenly spaced periods")
    in_a_year = {"M": 12, "Q": 4}.get(periods.freqstr[0], 1) if dated else 1
    return 1 if in_a_year % step else in_a_year // step
