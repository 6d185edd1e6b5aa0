"""How many common factors the regions share, how strong they are, and whether one is a region."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.specification.series import Form, Values, as_block, one_variable
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.numerics.lag_regressions import fixed_terms, without

FEWEST_SERIES = 6  # Onatski's threshold takes five eigenvalues after the factors'


def count_factors(
    values: Values, *, form: Form = "changes", most: int = 8, seasons: bool = True
) -> pd.Series:
    """The number of common factors by two rules on the eigenvalues λ of the correlation matrix.

    "pca" counts those above one. "onatski" is the last k up to `most` with λₖ − λₖ₊₁ ≥ δ, where δ
    is twice the slope of the next five eigenvalues on (k, …, k + 4)^⅔ (Onatski 2010).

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
    return pd.Series(counts, name="factors")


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

    >>> import spatemp_lab as sl
    >>> bkp_exponent(np.log(sl.datasets.us_income()["income"])).round(2).to_dict()
    {'alpha': 0.98, 'adjusted': 1.0, 'std_error': 0.03}
    """
    block = as_block(values, seasons)
    block.require_series(3, "The exponent α")
    z = block.standardised(form)
    size, periods = z.shape
    mean, scale = z.mean(axis=0), 2 * math.log(size)
    alpha = _alpha(mean @ mean, z @ mean)
    if math.isnan(alpha):
        return pd.Series(math.nan, ["alpha", "adjusted", "std_error"], name="exponent")
    loaded = z[_significant(z)]
    adjusted = alpha - math.log((loaded.mean(axis=0) ** 2).sum()) / scale if len(loaded) else alpha
    number = int(np.clip(round(size**adjusted), 2, size))
    loadings = np.sort(z @ mean)[-number:]
    variance = _long_run_variance(mean**2 / np.mean(mean**2)) / periods
    variance += 4 * loadings.var(ddof=1) / loadings.mean() ** 2 / number
    return pd.Series(
        {"alpha": alpha, "adjusted": adjusted, "std_error": math.sqrt(variance) / scale},
        name="exponent",
    )


def _alpha(variance: float, covariances: np.ndarray) -> float:
    """α̃ from the mean's variance and each series' covariance with it; NaN if the mean is flat."""
    if variance < 1e-12:
        return math.nan
    size, left = len(covariances), 1 - float(np.mean(covariances**2)) / variance
    return 1 + (math.log(variance) - left / (size * variance)) / (2 * math.log(size))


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


def dominant_candidates(values: Values, *, seasons: bool = True) -> pd.DataFrame:
    """For each region, the dependence among the others' changes before and after allowing for it.

    A dominant region is itself the common factor. So once the others are regressed on its change,
    now and a period ago, their mean correlation is near zero and their α̃ near ½. The best
    candidate comes first.

    >>> import spatemp_lab as sl
    >>> income = np.log(sl.datasets.us_income()["income"])
    >>> dominant_candidates(income).iloc[0].round(2).to_dict()
    {'correlation': 0.82, 'correlation_left': 0.18, 'alpha_left': 0.78}
    """
    block = one_variable(values, seasons, "The search for a dominant region")
    block.require_series(4, "The search for a dominant region")
    z = block.standardised("changes")
    constant = fixed_terms(z.shape[1] - 1, 0, 1)
    now, earlier = _unit(without(z[:, 1:], constant)), without(z[:, :-1], constant)
    earlier = _unit(earlier - np.vecdot(earlier, now)[:, np.newaxis] * now)
    size, total, rows = len(z) - 1, now.sum(axis=0), []
    for region, own in enumerate(np.stack([now, earlier], axis=2)):
        # The others' residuals are never formed: only their lengths and their sum are needed.
        explained = now @ own
        scales = 1 / np.sqrt(np.maximum(1 - np.vecdot(explained, explained), 1e-12))
        scales[region] = 0
        mean = without(scales @ now, own) / size
        variances = np.array([((total - now[region]) ** 2).sum() / size**2, mean @ mean])
        covariances = np.delete(scales * (now @ mean), region)
        rows.append([*(size * variances - 1) / (size - 1), _alpha(variances[1], covariances)])
    table = pd.DataFrame(rows, block.regions, ["correlation", "correlation_left", "alpha_left"])
    return table.sort_values("correlation_left", kind="stable")


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)
