"""A dynamic panel's checked input: the rows that are explained, their regressors and weights."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.checks import require_complete
from spatemp_lab.data.refusals import dropping
from spatemp_lab.data.region_data import require_data
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.shared.calendar import Calendar
from spatemp_lab.models.shared.design import Design, masked_formula, outcome_values, regressors
from spatemp_lab.models.shared.options import Durbin
from spatemp_lab.text import count, listing
from spatemp_lab.weights.alignment import Aligned
from spatemp_lab.weights.core import Weights, require_links, require_weights

SYMBOLS = {"tau": "τ", "eta": "η", "rho": "ρ"}
LONG_PANEL = 25  # explained periods, from which the analytic correction is the default
_FEWEST_PERIODS = 4


@dataclass(frozen=True, match_args=False)
class Options(Protocol):
    """The fields of `DynamicPanel`, for the modules that the model itself imports."""

    formula: str
    durbin: Durbin
    effects: Literal["region", "both"]
    corrected: bool
    time_lag: bool
    space_time_lag: bool
    correction: Literal["auto", "analytic", "scores"]


@dataclass(frozen=True, eq=False)
class Sample:
    """A dynamic panel's checked input.

    `rows` numbers the rows of `data` by period and by region, in the order of the weights, and
    `outcomes` is a table of that shape. `explained` is the data without their first period;
    `design` and `lag` follow its rows. `context` weights the regressors' lags, unless `w` does.
    """

    model: Options
    data: RegionData
    w: Weights
    context: Weights | None
    calendar: Calendar
    rows: np.ndarray
    explained: RegionData
    design: Design
    lag: Aligned
    notes: tuple[str, ...]
    outcomes: np.ndarray

    @classmethod
    def of(
        cls,
        model: Options,
        data: RegionData,
        w: Weights,
        context: Weights | None,
        new_outcome: bool = False,
    ) -> Sample:
        """Check the input. With `new_outcome` the outcome need not exist, and is left at zero."""
        calendar = _calendar(require_data(data), 2 if new_outcome else _FEWEST_PERIODS)
        if context is not None and not model.durbin:
            raise InputError("context= weights the regressors' lags, so it needs durbin=True.")
        context = None if context is w else context
        whole = require_weights(w).aligned(data.frame.index)
        notes = w.require_neighbours(data)
        require_links(whole.matrix)
        if model.effects == "both" and not (new_outcome or whole.multiplier.row_sum):
            raise _not_row_standardised(w)
        data = data.copy()
        kept = np.ones(len(data.frame), dtype=bool)
        kept[whole.rows[0]] = False
        explained = data.derive(data.frame[kept])
        lag = lagging = Aligned(whole.multiplier, (np.cumsum(kept) - 1)[whole.rows[1:]])
        if context is not None:
            lagging = require_weights(context).aligned(explained.frame.index)
            notes += context.require_neighbours(data)
            notes.append(f"The regressors' lags use: {context.description}.")
        if not new_outcome:
            _require_outcome(model.formula, data)
        design = regressors(model.formula, explained, new_outcome).labelled_apart(SYMBOLS)
        design = design.keeping(design.slopes)
        if model.durbin and design.names:
            design = design.with_lags(lagging.lag(design.x), model.durbin)
        y = np.zeros(len(kept)) if new_outcome else outcome_values(design, data)
        found = explained, design, lag, (*design.notes, *notes), y[whole.rows]
        return cls(model, data, w, context, calendar, whole.rows, *found)

    @property
    def periods(self) -> int:
        """The number of periods that are explained."""
        return self.lag.periods

    @property
    def lags(self) -> list[str]:
        """The coefficients on outcomes that the model has."""
        has = self.model.time_lag, self.model.space_time_lag, True
        return [name for name, present in zip(SYMBOLS, has, strict=True) if present]

    @property
    def names(self) -> list[str]:
        """All coefficients."""
        return [*self.design.names, *self.lags]

    def columns(self) -> np.ndarray:
        """What the coefficients multiply, with a row for each that is explained."""
        last, now = self.by_row(self.outcomes[:-1]), self.by_row(self.outcomes[1:])
        lags = {"tau": last, "eta": self.lag.lag(last), "rho": self.lag.lag(now)}
        return np.column_stack([self.design.x, *(lags[name] for name in self.lags)])

    def regressors_in(self, data: RegionData) -> np.ndarray:
        """The design's columns in other data on the same regions."""
        design = self.design
        own = design.own_columns(data)
        if not design.lagged:
            return own
        lagging = (self.context or self.w).aligned(data.frame.index)
        return np.column_stack([own, lagging.lag(own[:, design.lagged])])

    def by_row(self, table: np.ndarray) -> np.ndarray:
        """The values of a table of explained periods × regions, in the order of the rows."""
        values = np.empty(table.size)
        values[self.lag.rows] = table
        return values

    def series(self, values: np.ndarray) -> pd.Series:
        """A value per explained row, with its labels."""
        return pd.Series(values, self.explained.frame.index, name=self.design.outcome)


def lag_values(params: Mapping[str, float] | pd.Series) -> tuple[float, float, float]:
    """τ, η and ρ. One that the model leaves out is zero."""
    tau, eta, rho = (float(params.get(name, 0.0)) for name in SYMBOLS)
    return tau, eta, rho


def _calendar(data: RegionData, fewest: int) -> Calendar:
    if 1 < len(data.periods) < fewest:
        raise InputError(
            f"The data have {count(len(data.periods), 'period')}, and a dynamic panel needs at "
            f"least {fewest}: the first only supplies the last outcomes, and the region effects "
            "take up another. Use more periods, or a static model such as SpatialLag."
        )
    if len(data.periods) > 1:
        seen = data.frame.groupby(level=0, sort=False).size()
        if len(once := seen.index[seen == 1]):
            raise InputError(
                f"The data have only one period for {listing(once)}, and a dynamic panel follows "
                "each region over time. Leave them out with data.drop([...]).",
                dropping(once, len(seen)),
            )
    return Calendar.of(data, "A dynamic panel")


def _require_outcome(formula: str, data: RegionData) -> None:
    """The outcome is needed in the first period too, and the regressors are not."""
    masked = masked_formula(formula, data)
    left, tilde, _ = masked.text.partition("~")
    if tilde and (used := [name for name in masked.columns_in(left) if name in data.frame]):
        require_complete(data.frame[used])


def _not_row_standardised(w: Weights) -> InputError:
    recode = [] if w.coding == "W" else [Remedy("Row-standardise", "weights", "coded", ("W",))]
    return InputError(
        "Time effects can be taken out of the likelihood only if all rows of the weights have the "
        "same sum, and these do not. Use row-standardised weights without islands, or "
        "effects='region'.",
        [*recode, Remedy("Use region effects alone", "model", options={"effects": "region"})],
    )
