"""Tests for a unit root in each region's series."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.specification.null import DRAWS, share_above, share_below, shocks
from spatemp_lab.diagnostics.specification.series import SPARE_PERIODS, Block, Values, as_block
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.numerics.lag_regressions import best_lags, break_statistics, root_statistics


@dataclass(frozen=True)
class Regression:
    """A test's regression, in the terms of `lag_regressions`. Without `lags` AIC chooses them."""

    degree: int
    season: int
    lags: int | None
    span: int = 1

    def _fewest_periods(self) -> int:
        return 2 * self.span + self.degree + self.season + SPARE_PERIODS

    @property
    def needed(self) -> int:
        """The fewest periods that leave some degrees of freedom."""
        lags = 0 if self.lags is None else whole_number("lags", self.lags, 0)
        return self._fewest_periods() + 2 * lags

    def check(self, block: Block, name: str) -> None:
        """Refuse lags that are no count, and series too short for them."""
        block.require_periods(self.needed, f"{name} with lags={self.lags}" if self.lags else name)

    def orders(self, y: np.ndarray) -> np.ndarray:
        """Each series' lags: at most 12 (T/100)^¼ (Schwert), and fewer in a short series."""
        if self.lags is not None:
            return np.full(len(y), int(self.lags))
        periods = y.shape[1]
        most = min(math.ceil(12 * (periods / 100) ** 0.25), (periods - self._fewest_periods()) // 3)
        return best_lags(y, self.degree, self.season, max(most, 0), self.span)

    def run(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The statistics, a column for each, and the lags."""
        lags = self.orders(y)
        return root_statistics(y, self.degree, self.season, lags, self.span), lags


@lru_cache(maxsize=64)
def root_null(regression: Regression, periods: int) -> np.ndarray:
    """The statistics of random walks, or for HEGY of one random walk for each season."""
    years = math.ceil(periods / regression.span)
    walks = shocks(DRAWS, years, regression.span).cumsum(axis=1).reshape(DRAWS, -1)
    return regression.run(walks[:, :periods])[0]


@lru_cache(maxsize=64)
def _break_null(regression: Regression, periods: int) -> np.ndarray:
    walks = shocks(DRAWS, periods).cumsum(axis=1)
    return break_statistics(walks, regression.season, regression.orders(walks))[0]


def root_table(
    block: Block, statistics: np.ndarray, null: np.ndarray, lags: np.ndarray
) -> pd.DataFrame:
    """A row for each series, for a test that rejects for small values."""
    block.refuse_exact(np.isnan(statistics))
    columns = {"statistic": statistics, "p_value": share_below(null, statistics), "lags": lags}
    return pd.DataFrame(columns, block.index)


def adf(
    values: Values,
    *,
    lags: int | None = None,
    trend: bool = False,
    seasons: bool = True,
    differenced: bool = False,
) -> pd.DataFrame:
    """The augmented Dickey–Fuller test in each region. A small p-value rejects the unit root.

    The statistic is the t ratio of π in Δyₜ = c + π yₜ₋₁ + Σ γⱼ Δyₜ₋ⱼ + εₜ (Said and Dickey
    1984), with seasonal dummies for months and quarters. `differenced` tests the changes.

    Parameters
    ----------
    values
        A variable by region and period, or a table of several.
    lags
        The number of lagged changes; by default chosen by AIC.
    trend
        Whether to allow a linear trend.
    seasons
        Whether to allow for the seasons of months and quarters.
    differenced
        Whether to test the changes.

    Returns
    -------
    DataFrame
        A row per series, with its statistic and p-value.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> table = adf(np.log(sl.datasets.us_income()["income"]), lags=1, trend=True)
    >>> round(float(table.loc["39", "statistic"]), 2), int((table["p_value"] < 0.05).sum())
    (-3.39, 14)
    """
    block = as_block(values, seasons)
    block = block.differenced() if differenced else block
    regression = Regression(int(bool(trend)), block.season, lags)
    regression.check(block, "The ADF test of the changes" if differenced else "The ADF test")
    statistics, orders = regression.run(block.y)
    null = root_null(regression, len(block.periods))
    return root_table(block, statistics[:, 0], null[:, 0], orders)


def hegy(values: Values, *, lags: int | None = None, trend: bool = False) -> pd.DataFrame:
    """Tests for unit roots at the zero and the seasonal frequencies, by region and frequency.

    The change over a year of S periods is regressed on its lags, on seasonal dummies, and on
    Σⱼ cos(ωj) yₜ₋ⱼ and Σⱼ sin(ωj) yₜ₋ⱼ over j = 1 … S for each frequency ω (Hylleberg, Engle,
    Granger and Yoo 1990; Beaulieu and Miron 1993). "zero" has a t ratio. "seasonal", for all other
    frequencies together, and "1 a year", "2 a year" and so on have F ratios.

    Parameters
    ----------
    values
        A variable by region and period, or a table of several.
    lags
        The number of lagged changes; by default chosen by AIC.
    trend
        Whether to allow a linear trend.

    Returns
    -------
    DataFrame
        The statistics and p-values.

    Examples
    --------
    >>> months = pd.period_range("2001-01", periods=120, freq="M")
    >>> walk = pd.Series(np.random.default_rng(1).normal(size=120).cumsum(), months)
    >>> (hegy(walk, lags=0)["p_value"] < 0.05).head(3).tolist()
    [False, True, True]
    """
    block = as_block(values)
    if block.season == 1:
        raise InputError("The HEGY test needs months or quarters. For years, use adf.")
    regression = Regression(int(bool(trend)), block.season, lags, block.season)
    regression.check(block, "The HEGY test")
    statistics, orders = regression.run(block.y)
    block.refuse_exact(np.isnan(statistics).any(axis=1))
    null = root_null(regression, len(block.periods))
    names = ["zero", "seasonal", *(f"{k} a year" for k in range(1, block.season // 2 + 1))]
    p_values = [
        (share_above if k else share_below)(null[:, k], statistics[:, k]) for k in range(len(names))
    ]
    index = block.index.to_frame(index=False).merge(pd.Series(names, name="frequency"), "cross")
    columns = {
        "statistic": statistics.ravel(),
        "p_value": np.transpose(p_values).ravel(),
        "lags": np.repeat(orders, len(names)),
    }
    return pd.DataFrame(columns, pd.MultiIndex.from_frame(index))


def zivot_andrews(values: Values, *, lags: int | None = None, seasons: bool = True) -> pd.DataFrame:
    """In each region, a unit root against a trend whose level shifts once, at an unknown date.

    The statistic is the least ADF t ratio over the dates of a step dummy, in the middle 70% of the
    periods (Zivot and Andrews 1992, model A). The lags are chosen once, without the step. `shift`
    is the first period at the new level.

    Parameters
    ----------
    values
        A variable by region and period, or a table of several.
    lags
        The number of lagged changes; by default chosen by AIC.
    seasons
        Whether to allow for the seasons of months and quarters.

    Returns
    -------
    DataFrame
        A row per series, with its statistic, p-value and shift.

    Examples
    --------
    >>> noise = np.random.default_rng(1).normal(size=60)
    >>> table = zivot_andrews(pd.Series(noise + 6 * (np.arange(60) >= 30), range(1960, 2020)))
    >>> int(table["shift"].item()), table["p_value"].item() < 0.01
    (1990, True)
    """
    block = as_block(values, seasons)
    regression = Regression(1, block.season, lags)
    regression.check(block, "The Zivot–Andrews test")
    orders = regression.orders(block.y)
    statistics, dates = break_statistics(block.y, block.season, orders)
    table = root_table(block, statistics, _break_null(regression, len(block.periods)), orders)
    return table.assign(shift=block.periods[dates])
