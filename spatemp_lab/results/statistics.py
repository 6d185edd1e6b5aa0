"""Measures of fit that several models report."""

from __future__ import annotations

import numpy as np


def information_criteria(loglik: float, parameters: float, observations: int) -> dict[str, float]:
    """AIC and BIC, under the names that `Fit.statistics` has for them."""
    return {
        "aic": float(2 * parameters - 2 * loglik),
        "bic": float(np.log(observations) * parameters - 2 * loglik),
    }


def squared_correlation(observed: np.ndarray, predicted: np.ndarray) -> float:
    """The pseudo-R², which is zero for a prediction that does not vary."""
    varies = np.ptp(predicted) > 1e-10 * np.ptp(observed)
    return float(np.corrcoef(observed, predicted)[0, 1] ** 2) if varies else 0.0
