"""How many common factors the regions share, and how strong they are."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.specification.series import Form, Values, as_block
from spatemp_lab.errors import InputError, whole_number

FEWEST_SERIES = 6  # Onatski's threshold takes five eigenvalues after the factors'


def count_factors(
    values: Values, *, form: Form = "changes", most: int = 8, seasons: bool = True
) -> pd.Series:
    """The number of common factors by two rules on the eigenvalues λ of the correlation matrix.

    "pca" counts those above one. "onatski" is the last k up to `most` with λₖ − λₖ₊₁ ≥ δ, where δ
    is twice the slope of the next five eigenvalues on (k, …, k + 4)^⅔ (Onatski 2010).

    Parameters
    ----------
    values
        A variable by region and period, or a table of several.
    form
        Whether to correlate the "changes", the "levels", or the "deseasonalised" levels.
    most
        The most factors that Onatski's rule may find.
    seasons
        Whether to allow for the seasons of months and quarters.

    Returns
    -------
    Series
        The count by each rule.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> count_factors(np.log(sl.datasets.us_income()["income"])).to_dict()
    {'pca': 2, 'onatski': 2}
    """
    block = as_block(values, seasons)
    block.require_series(FEWEST_SERIES, "Counting factors")
    eigenvalues = np.linalg.svdvals(block.standardised(form)) ** 2
    eigenvalues = eigenvalues[eigenvalues > 1e-10]
    if len(eigenvalues) < FEWEST_SERIES:
        raise InputError(
            f"The series are exact combinations of {len(eigenvalues)} of them, so factors cannot "
            "be told from noise. Use a variable that each region has of its own."
        )
    most = min(whole_number("most", most, 1), len(eigenvalues) - 5)
    counts = {"pca": int((eigenvalues > 1).sum()), "onatski": _onatski(eigenvalues, most)}
    return pd.Series(counts, name="factors").rename_axis("rule")


def _onatski(eigenvalues: np.ndarray, most: int) -> int:
    gaps, found, seen = -np.diff(eigenvalues[: most + 1]), most, list[int]()
    while found not in seen:
        seen.append(found)
        places = np.arange(found, found + 5)
        slope = np.polyfit(places ** (2 / 3), eigenvalues[places], 1)[0]
        found = int(np.flatnonzero(gaps >= 2 * abs(slope)).max(initial=-1)) + 1
    return min(seen[seen.index(found) :])  # the iteration can end in a cycle


def bkp_exponent(values: Values, *, form: Form = "changes", seasons: bool = True) -> pd.Series:
    """The exponent α with which N^α of N series load on a factor (Bailey, Kapetanios, Pesaran).

    With σ² the variance of the standardised series' mean, and c their mean residual variance on it,
    `alpha` is α̃ = 1 + (ln σ² − c / (Nσ²)) / (2 ln N), as in the chapter. It stays below one unless
    the factor explains everything. `adjusted` takes off ln μ² / (2 ln N), with μ² the variance of
    the mean of the series that load significantly (their paper of 2016). Both need α > ½.

    Parameters
    ----------
    values
        A variable by region and period, or a table of several.
    form
        Whether to correlate the "changes", the "levels", or the "deseasonalised" levels.
    seasons
        Whether to allow for the seasons of months and quarters.

    Returns
    -------
    Series
        The estimates alpha and adjusted, and a std_error.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> bkp_exponent(np.log(sl.datasets.us_income()["income"])).round(2).to_dict()
    {'alpha': 0.98, 'adjusted': 1.0, 'std_error': 0.03}
    """
    block = as_block(values, seasons)
    block.require_series(3, "The exponent α")
    z = block.standardised(form)
    size, periods = z.shape
    mean, scale = z.mean(axis=0), 2 * math.log(size)
    if (common := float(mean @ mean)) < 1e-12:  # as for deviations from the regions' mean
        return pd.Series(math.nan, ["alpha", "adjusted", "std_error"], name="exponent").rename_axis(
            "quantity"
        )
    left = 1 - float(np.mean((z @ mean) ** 2)) / common
    alpha = 1 + (math.log(common) - left / (size * common)) / scale
    loaded = z[_significant(z)]
    adjusted = alpha - math.log((loaded.mean(axis=0) ** 2).sum()) / scale if len(loaded) else alpha
    number = int(np.clip(round(size**adjusted), 2, size))
    loadings = np.sort(z @ mean)[-number:]
    variance = _long_run_variance(mean**2 / np.mean(mean**2)) / periods
    variance += 4 * loadings.var(ddof=1) / loadings.mean() ** 2 / number
    return pd.Series(
        {"alpha": alpha, "adjusted": adjusted, "std_error": math.sqrt(variance) / scale},
        name="exponent",
    ).rename_axis("quantity")


def _significant(z: np.ndarray) -> np.ndarray:
    """The series that move with the mean of the others, by Holm's procedure at 10%.

    With the series itself in the mean, any long series would pass.
    """
    from scipy.special import stdtr

    others, df = z.sum(axis=0) - z, z.shape[1] - 2
    squares = np.minimum(np.vecdot(z, others) ** 2 / np.vecdot(others, others), 1 - 1e-12)
    p_values = 2 * stdtr(df, -np.sqrt(df * squares / (1 - squares)))
    order = np.argsort(p_values)
    return order[np.logical_and.accumulate(p_values[order] * np.arange(len(z), 0, -1) < 0.1)]


def _long_run_variance(series: np.ndarray) -> float:
    """From an autoregression of order T^⅓."""
    lags = math.ceil(len(series) ** (1 / 3))
    windows = np.lib.stride_tricks.sliding_window_view(series - series.mean(), lags + 1)
    slopes = np.linalg.lstsq(windows[:, :-1], windows[:, -1])[0]
    return float(
        np.mean((windows[:, -1] - windows[:, :-1] @ slopes) ** 2) / (1 - slopes.sum()) ** 2
    )
