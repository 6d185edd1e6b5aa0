"""Diebold and Mariano's test that two forecasts are equally accurate."""

from __future__ import annotations

import numpy as np


def diebold_mariano(differences: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """Statistics and two-sided p-values for differences in loss, with origins on the first axis.

    The mean is divided by its standard error from `lags` autocovariances, with the small-sample
    factor and Student's t of Harvey, Leybourne and Newbold (1997). That variance can be negative,
    or by chance near zero, so the one with Bartlett's weights is its floor. Too few origins, or
    forecasts that never differ, give NaN.

    >>> statistic, p = diebold_mariano(np.array([1.0, 3.0, 2.0, 4.0]), lags=0)
    >>> print(f"{statistic:.3f} {p:.3f}")
    3.873 0.030
    """
    from scipy.special import stdtr

    size = len(differences)
    if size < 2 * (lags + 1) + 1:
        return np.full(differences.shape[1:], np.nan), np.full(differences.shape[1:], np.nan)
    with np.errstate(invalid="ignore", over="ignore"):  # the forecasts of an unstable system
        mean = differences.mean(axis=0)
        centred = differences - mean
        products = np.array(
            [(centred[k:] * centred[: size - k]).sum(axis=0) for k in range(lags + 1)]
        )
        products[1:] *= 2
        tapered = np.tensordot(1 - np.arange(lags + 1) / (lags + 1), products, 1)
        variance = np.maximum(products.sum(axis=0), tapered) / size**2
        factor = (size - lags) * (size - lags - 1) / size**2
        statistic = mean * np.sqrt(factor / np.where(variance > 0, variance, np.nan))
    return statistic, 2 * stdtr(size - 1, -np.abs(statistic))
