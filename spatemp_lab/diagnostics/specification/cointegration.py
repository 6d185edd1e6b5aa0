"""Johansen's trace test in small systems of a panel's series."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.diagnostics.specification.null import DRAWS, share_above, shocks
from spatemp_lab.diagnostics.specification.series import (
    SPARE_PERIODS,
    Block,
    Values,
    as_block,
    one_variable,
)
from spatemp_lab.diagnostics.specification.unit_roots import Regression
from spatemp_lab.errors import InputError, require_share, whole_number
from spatemp_lab.numerics.lag_regressions import trace_statistics
from spatemp_lab.weights.core import Weights, require_weights

_SYSTEMS_AT_ONCE = 20_000


def johansen_within(
    values: Values,
    *,
    lags: int | None = None,
    trend: bool = False,
    seasons: bool = True,
    significance: float = 0.05,
) -> pd.DataFrame:
    """The number of cointegrating relations among each region's variables (Johansen 1991).

    In Δyₜ = αβ'(yₜ₋₁, 1) + Σ Γⱼ Δyₜ₋ⱼ + εₜ, `trace_r` = −T Σ ln(1 − λᵢ) over i > r tests that
    there are at most r, and `p_r` is its p-value. `rank` is the first r not rejected; a full rank
    means that the series are stationary. With `trend` the relations hold a trend, and the constant
    is free. All systems take the same `lags`: if not given, the median of the series' own by AIC.
    A singular system has missing values.

    Parameters
    ----------
    values
        A table of several variables by region and period.
    lags
        The number of lagged changes; by default the series' median by AIC.
    trend
        Whether to allow a linear trend.
    seasons
        Whether to allow for the seasons of months and quarters.
    significance
        The level at which a test rejects.

    Returns
    -------
    DataFrame
        A row per system, with its trace statistics, their p-values and the rank.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> table = johansen_within(np.log(sl.datasets.munnell().frame[["GSP", "EMP"]]), lags=0)
    >>> list(table)
    ['rank', 'trace_0', 'p_0', 'trace_1', 'p_1', 'lags']
    """
    block = as_block(values, seasons)
    if len(block.variables) < 2:
        raise InputError(
            "Cointegration within a region needs two variables or more, such as "
            "data.frame[['rate', 'wage']]."
        )
    systems = np.arange(len(block.y)).reshape(len(block.variables), -1).T
    return _tests(block, block.y, systems, block.regions, lags, trend, significance)


def johansen_pairs(
    values: Values,
    w: Weights | None = None,
    *,
    lags: int | None = None,
    trend: bool = False,
    seasons: bool = True,
    significance: float = 0.05,
) -> pd.DataFrame:
    """As `johansen_within`, for one variable in each pair of regions, or each pair that `w` links.

    Parameters
    ----------
    values
        A variable by region and period, or a table of several.
    w
        The weights, which say who neighbours whom.
    lags
        The number of lagged changes; by default the series' median by AIC.
    trend
        Whether to allow a linear trend.
    seasons
        Whether to allow for the seasons of months and quarters.
    significance
        The level at which a test rejects.

    Returns
    -------
    DataFrame
        A row per system, with its trace statistics, their p-values and the rank.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> len(johansen_pairs(np.log(sl.datasets.us_income()["income"]), trend=True))
    1128
    """
    block = one_variable(values, seasons, "The test of pairs")
    block.require_series(2, "The test of pairs")
    if w is None:
        systems = np.transpose(np.triu_indices(len(block.y), 1))
    else:
        aligned = require_weights(w).aligned(block.regions)
        links = np.transpose(aligned.matrix.nonzero())
        systems = np.unique(np.sort(aligned.rows[0][links], axis=1), axis=0)
        if not len(systems):
            raise InputError("The weights link no regions. Leave them out to test all pairs.")
    index = pd.MultiIndex([block.regions] * 2, systems.T, names=["region", "other"])
    return _tests(block, block.y, systems, index, lags, trend, significance)


def johansen_neighbours(
    values: Values,
    w: Weights,
    *,
    lags: int | None = None,
    trend: bool = False,
    seasons: bool = True,
    significance: float = 0.05,
) -> pd.DataFrame:
    """As `johansen_within`, for each region's series and its neighbours' average.

    Parameters
    ----------
    values
        A variable by region and period, or a table of several.
    w
        The weights, which say who neighbours whom.
    lags
        The number of lagged changes; by default the series' median by AIC.
    trend
        Whether to allow a linear trend.
    seasons
        Whether to allow for the seasons of months and quarters.
    significance
        The level at which a test rejects.

    Returns
    -------
    DataFrame
        A row per system, with its trace statistics, their p-values and the rank.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.us_income()
    >>> table = johansen_neighbours(np.log(data["income"]), sl.weights.queen(data), trend=True)
    >>> int((table["rank"] == 1).sum())
    9
    """
    block = one_variable(values, seasons, "The test against the neighbours")
    y = np.vstack([block.y, require_weights(w).aligned(block.regions).lag(block.y)])
    systems = np.arange(len(y)).reshape(2, -1).T
    return _tests(block, y, systems, block.regions, lags, trend, significance)


@lru_cache(maxsize=64)
def trace_null(trends: int, periods: int, degree: int, season: int, lags: int) -> np.ndarray:
    """The trace statistic for rank zero of so many independent random walks."""
    systems = np.arange(DRAWS * trends).reshape(DRAWS, trends)
    walks = shocks(DRAWS * trends, periods).cumsum(axis=1)
    return np.concatenate(
        [
            trace_statistics(walks[part.ravel()], part - part[0, 0], degree, season, lags)[:, 0]
            for part in np.array_split(systems, 40)
        ]
    )


def _order(block: Block, size: int, lags: int | None, degree: int) -> int:
    """The lags asked for, or the series' median, and a check that the periods suffice."""
    fewest = 2 * size + degree + block.season + SPARE_PERIODS
    if lags is not None:
        lags = whole_number("lags", lags, 0)
        block.require_periods(fewest + (size + 1) * lags, f"Johansen's test with lags={lags}")
        return lags
    block.require_periods(fewest, "Johansen's test")
    usual = int(np.ceil(np.median(Regression(degree, block.season, None).orders(block.y))))
    return min(max(usual, 1), (len(block.periods) - fewest) // (2 * size + 1))


def _tests(
    block: Block,
    y: np.ndarray,
    systems: np.ndarray,
    index: pd.Index,
    lags: int | None,
    trend: bool,
    significance: float,
) -> pd.DataFrame:
    require_share("significance", significance)
    size, degree = systems.shape[1], int(bool(trend))
    lags = _order(block, size, lags, degree)
    block.standardised("changes")  # refuses series that do not vary
    parts = []
    for start in range(0, len(systems), _SYSTEMS_AT_ONCE):
        progress.report("Testing for cointegration", start / len(systems))
        part = systems[start : start + _SYSTEMS_AT_ONCE]
        parts.append(trace_statistics(y, part, degree, block.season, lags))
    traces, columns = np.concatenate(parts), dict[str, np.ndarray]()
    rank, rejected = np.zeros(len(systems)), np.ones(len(systems), bool)
    for r, trace in enumerate(traces.T):
        p_values = share_above(trace_null(size - r, y.shape[1], degree, block.season, lags), trace)
        columns |= {f"trace_{r}": trace, f"p_{r}": p_values}
        rejected &= p_values < significance
        rank += np.where(np.isnan(trace), np.nan, rejected)
    return pd.DataFrame({"rank": pd.array(rank, "Int64"), **columns, "lags": lags}, index)
