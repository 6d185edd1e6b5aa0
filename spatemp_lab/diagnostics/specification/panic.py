"""Unit roots in the common factors and in what they leave (Bai and Ng 2004)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.specification.factors import count_factors
from spatemp_lab.diagnostics.specification.null import DRAWS, share_below, shocks
from spatemp_lab.diagnostics.specification.series import Block, Values, as_block
from spatemp_lab.diagnostics.specification.unit_roots import Regression, adf, root_table
from spatemp_lab.errors import InputError, require_share, whole_number
from spatemp_lab.numerics.lag_regressions import fixed_terms, without
from spatemp_lab.summary import Summarised, Summary
from spatemp_lab.text import captioned, count


@dataclass(frozen=True, eq=False, repr=False)
class Panic(Summarised):
    """The `factors` by period, their `loadings`, and the tests.

    `first_factor` is that factor's ADF test, `mq` has MQc for each number of stochastic trends
    among the factors, and `idiosyncratic` each series' ADF test once the factors are taken out.
    """

    factors: pd.DataFrame
    loadings: pd.DataFrame
    first_factor: pd.Series
    mq: pd.DataFrame
    idiosyncratic: pd.DataFrame
    significance: float

    @property
    def trends(self) -> int:
        """The number of stochastic trends: the largest that MQc does not reject."""
        return max(self.mq.index[self.mq["p_value"] >= self.significance], default=0)

    @property
    def integrated(self) -> int:
        """The number of idiosyncratic parts whose unit root is not rejected."""
        return int((self.idiosyncratic["p_value"] >= self.significance).sum())

    def summary(self) -> Summary:
        """Everything worth reading, for `print` or a notebook."""
        lines = (
            f"{count(self.trends, 'stochastic trend')} among {count(len(self.mq), 'factor')}, at "
            f"the {100 * self.significance:g}% level.",
            f"{self.integrated} of {len(self.idiosyncratic)} idiosyncratic parts keep a unit root.",
        )
        caption = "A small p rejects so many stochastic trends in favour of fewer."
        return Summary("PANIC", words=lines, tables={"MQc": captioned(self.mq, caption)})


def panic(
    values: Values,
    *,
    factors: int | None = None,
    lags: int | None = None,
    trend: bool = False,
    seasons: bool = True,
    significance: float = 0.05,
) -> Panic:
    """Split Δyᵢₜ = θᵢ'Δfₜ + Δvᵢₜ by principal components, sum the parts up again, and test each.

    Series can cointegrate only if their idiosyncratic parts v are stationary. The changes are
    standardised. Without `factors`, Onatski's rule counts them, and at least one is taken.

    Parameters
    ----------
    values
        A variable by region and period, or a table of several.
    factors
        The number of common factors.
    lags
        The number of lagged changes; by default chosen by AIC.
    trend
        Whether to allow a linear trend.
    seasons
        Whether to allow for the seasons of months and quarters.
    significance
        The level at which a test rejects.

    Returns
    -------
    Panic
        The factors and the idiosyncratic parts, with their tests.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> result = panic(np.log(sl.datasets.us_income()["income"]), factors=2, trend=True)
    >>> result.trends, result.integrated
    (2, 48)
    """
    require_share("significance", significance)
    block, trend = as_block(values, seasons), bool(trend)
    Regression(int(trend), block.season, lags).check(block, "PANIC")
    block.require_series(2, "PANIC")
    block.standardised("changes")  # refuses series that do not vary
    if factors is None:
        factors = max(int(count_factors(block)["onatski"]), 1)
    changes = _adjusted(np.diff(block.y), block.season, trend)
    changes /= changes.std(axis=1, keepdims=True)
    _, singular, directions = np.linalg.svd(changes, full_matrices=False)
    most = min(int((singular > 1e-6 * singular[0]).sum()) - 1, changes.shape[1] // 3)
    if (factors := whole_number("factors", factors, 1)) > most:
        raise InputError(f"These series allow at most {count(most, 'factor')}. Ask for fewer.")
    common = directions[:factors] * math.sqrt(changes.shape[1])
    common *= np.where((changes @ common.T).sum(axis=0) < 0, -1, 1)[:, np.newaxis]
    loadings = changes @ common.T / changes.shape[1]

    regression, periods = Regression(-1, 1, lags), len(block.periods)
    statistics, orders = regression.run(_summed(changes - loadings @ common))
    null = _idiosyncratic_null(regression, periods, block.season, trend)
    names = pd.RangeIndex(1, factors + 1, name="factor")
    paths = _summed(common)
    first = Block(paths[:1], block.keys[:1], block.periods, block.season)
    return Panic(
        pd.DataFrame(paths.T, block.periods, names),
        pd.DataFrame(loadings, block.index, names),
        adf(first, lags=lags, trend=trend).iloc[0].rename("first factor").rename_axis("quantity"),
        _mq_table(paths, len(block.y), block.season, trend),
        root_table(block, statistics[:, 0], null, orders),
        significance,
    )


def _adjusted(changes: np.ndarray, season: int, trend: bool) -> np.ndarray:
    """Without their seasonal pattern. They lose their mean only if the levels have a trend."""
    left = without(changes, fixed_terms(changes.shape[-1], 0, season))
    if trend:
        return left
    return left + (changes - left)[..., :season].mean(axis=-1, keepdims=True)


def _summed(changes: np.ndarray) -> np.ndarray:
    return np.insert(changes.cumsum(axis=-1), 0, 0, axis=-1)


@lru_cache(maxsize=64)
def _idiosyncratic_null(
    regression: Regression, periods: int, season: int, trend: bool
) -> np.ndarray:
    return regression.run(_summed(_adjusted(shocks(DRAWS, periods - 1), season, trend)))[0][:, 0]


def _mq_table(paths: np.ndarray, series: int, season: int, trend: bool) -> pd.DataFrame:
    periods = paths.shape[1]
    paths = without(paths, fixed_terms(periods, int(trend), 1))
    rotated = np.linalg.eigh(paths @ paths.T)[1][:, ::-1].T @ paths
    bandwidth, rows = 4 * math.ceil((min(series, periods) / 100) ** 0.25), {}
    for trends in range(len(paths), 0, -1):
        statistic = float(mq(rotated[np.newaxis, :trends], bandwidth)[0])
        null = _mq_null(trends, periods, season, trend, bandwidth)
        rows[trends] = statistic, float(share_below(null, statistic))
    table = pd.DataFrame.from_dict(rows, "index", columns=["statistic", "p_value"])
    return table.rename_axis("trends")


def mq(y: np.ndarray, bandwidth: int) -> np.ndarray:
    """MQc = T (ν − 1) for each set of series, with ν the least root of their corrected VAR(1)."""
    now, before, periods = y[..., 1:], y[..., :-1], y.shape[-1]
    squares, products = before @ before.mT, now @ before.mT
    errors = now - np.linalg.solve(squares, products.mT).mT @ before
    for lag in range(1, bandwidth + 1):
        products -= (1 - lag / (bandwidth + 1)) * (errors[..., lag:] @ errors[..., :-lag].mT)
    root = np.linalg.inv(np.linalg.cholesky(squares))
    return periods * (np.linalg.eigvalsh(root @ (products + products.mT) @ root.mT / 2)[:, 0] - 1)


@lru_cache(maxsize=128)
def _mq_null(trends: int, periods: int, season: int, trend: bool, bandwidth: int) -> np.ndarray:
    basis = fixed_terms(periods, int(trend), 1)
    walks = without(_summed(_adjusted(shocks(DRAWS, periods - 1), season, trend)), basis)
    # Each draw combines walks from one stock, which costs far less than new ones.
    rng = np.random.default_rng(0)
    offsets = rng.choice(DRAWS, trends, replace=False)
    parts = np.array_split(np.arange(DRAWS), 10 * trends)
    return np.concatenate(
        [mq(walks[(p[:, np.newaxis] + offsets) % DRAWS], bandwidth) for p in parts]
    )
