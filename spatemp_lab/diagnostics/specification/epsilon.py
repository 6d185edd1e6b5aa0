"""The exponent of divergence ε (Schanne 2015, equation 5.13), and its critical values."""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest
from spatemp_lab.diagnostics.specification.null import share_above
from spatemp_lab.diagnostics.specification.series import Block, Form, Values, as_block
from spatemp_lab.errors import require_share, whole_number
from spatemp_lab.numerics.divergence import divergence
from spatemp_lab.parallel import parallel_map, seeds
from spatemp_lab.text import number

_DRAWS = 199
_SUBSETS = 50
# Each model's α, so that N^α series load, and its subsets of each size. Where the series are
# alike, subsets hardly differ.
_MODELS = {"no factor": (0.0, 10), "semi-strong factor": (0.75, 50), "strong factor": (1.0, 5)}


def epsilon(block: Block, form: Form) -> float:
    """ε alone."""
    block.require_series(3, "The exponent ε")
    z = block.standardised(form)
    # An order that the data give keeps the subsets the same whatever the regions are called.
    order = np.argsort(z @ z.sum(axis=0))
    return divergence(z[order], _SUBSETS, np.random.default_rng(0))


def _draw(size: int, periods: int, model: str, share: float, integrated: bool, seed: int) -> float:
    rng, (exponent, subsets) = np.random.default_rng(seed), _MODELS[model]
    y, loading = rng.standard_normal((size, periods)), round(size**exponent)
    y[:loading] += np.sqrt(share / (1 - share)) * rng.standard_normal(periods)
    y = y.cumsum(axis=1) if integrated else y
    y -= y.mean(axis=1, keepdims=True)
    return divergence(y / np.linalg.norm(y, axis=1, keepdims=True), subsets, rng)


@lru_cache(maxsize=64)
def _simulated(
    size: int, periods: int, model: str, share: float, integrated: bool, draws: int
) -> np.ndarray:
    draw = partial(_draw, size, periods, model, share, integrated)
    return np.array(parallel_map(draw, seeds(0, draws), "Simulating the exponent ε"))


def divergence_exponent(
    values: Values,
    *,
    form: Form = "changes",
    share: float = 0.5,
    draws: int = _DRAWS,
    seasons: bool = True,
) -> HypothesisTest:
    """ε in ln(λₙ / n) = c − ε ln n, for the largest eigenvalue λₙ of the correlations of n series.

    It takes 50 random subsets of each size. As N grows, ε goes to zero under a strong factor. At a
    given N it depends on how much the factor explains, so the null hypothesis must say that: the
    p-value is simulated with a factor that has this `share` of every series' variance. Forms other
    than "changes" are simulated as random walks.

    Parameters
    ----------
    values
        A variable by region and period, or a table of several.
    form
        Whether to correlate the "changes", the "levels", or the "deseasonalised" levels.
    share
        The share of each series' variance that the factor explains.
    draws
        The number of random draws.
    seasons
        Whether to allow for the seasons of months and quarters.

    Returns
    -------
    HypothesisTest
        ε with its p-value.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> test = divergence_exponent(np.log(sl.datasets.us_income()["income"]))
    >>> round(test.statistic, 2), test.p_value > 0.05
    (0.02, True)
    """
    require_share("share", share)
    block, draws = as_block(values, seasons), whole_number("draws", draws, 19)
    statistic, integrated = epsilon(block, form), form != "changes"
    periods = len(block.periods) - (0 if integrated else block.season)
    null = _simulated(len(block.y), periods, "strong factor", share, integrated, draws)
    return HypothesisTest(
        "Exponent of divergence ε",
        f"a factor explains at least {share:.0%} of the variance in every series",
        statistic,
        float(share_above(null, statistic)),
        expected=float(null.mean()),
        notes=(
            f"The 5% critical value is {number(np.quantile(null, 0.95), 3)}, in {draws} draws.",
        ),
    )


def divergence_critical_values(
    series: int, periods: int, *, share: float = 0.5, integrated: bool = False, draws: int = _DRAWS
) -> pd.DataFrame:
    """The mean, its Monte Carlo error and the quantiles of ε under three models.

    Each series is normal noise. A factor adds `share` of the variance to none of the N series, to
    N^¾ of them, or to all. With `integrated` the series are summed to random walks.

    Parameters
    ----------
    series
        The number of series, N.
    periods
        Their length.
    share
        The share of each series' variance that the factor explains.
    integrated
        Whether they are random walks.
    draws
        The number of random draws.

    Returns
    -------
    DataFrame
        A row per model.

    Examples
    --------
    >>> divergence_critical_values(10, 100, draws=40)["mean"].round(1).tolist()
    [0.8, 0.3, 0.2]
    """
    require_share("share", share)
    size, periods = whole_number("series", series, 3), whole_number("periods", periods, 3)
    draws, rows = whole_number("draws", draws, 19), {}
    for model in _MODELS:
        found = pd.Series(_simulated(size, periods, model, share, bool(integrated), draws))
        quantiles = {f"{q:.0%}": found.quantile(q) for q in (0.05, 0.1, 0.9, 0.95)}
        rows[model] = {"mean": found.mean(), "std_error": found.sem(), **quantiles}
    return pd.DataFrame.from_dict(rows, "index").rename_axis("model")
