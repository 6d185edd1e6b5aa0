"""Tests for spatial dependence in the residuals of least squares."""

from __future__ import annotations

import numpy as np

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared, normal
from spatemp_lab.weights.alignment import Aligned

_NO_ERROR, _NO_LAG = "errors are uncorrelated", "no spatial lag"


def residual_tests(y: np.ndarray, x: np.ndarray, w: Aligned) -> list[HypothesisTest]:
    """Moran's I (Cliff and Ord 1981) and the LM tests of Anselin, Bera, Florax and Yoon (1996)."""
    if w.matrix.nnz == 0:
        return [HypothesisTest("Residual Moran's I", _NO_ERROR, reason="the weights have no links")]
    basis = np.linalg.qr(x)[0]
    fitted = basis @ (basis.T @ y)
    e = y - fitted
    sigma2 = e @ e / len(y)
    trace = w.periods * w.matrix.multiply(w.matrix + w.matrix.T).sum()
    shift = w.lag(fitted)
    shift -= basis @ (basis.T @ shift)
    extra = shift @ shift / sigma2
    error_score, lag_score = e @ w.lag(e) / sigma2, e @ w.lag(y) / sigma2

    lm_error = error_score**2 / trace
    lm_lag = lag_score**2 / (trace + extra)
    tests = [
        _moran(e, basis, w, trace),
        chi_squared("LM error", _NO_ERROR, lm_error, 1),
        chi_squared("LM lag", _NO_LAG, lm_lag, 1),
    ]
    nulls = {
        "Robust LM error": f"{_NO_ERROR}, allowing for a lag",
        "Robust LM lag": f"{_NO_LAG}, allowing for correlated errors",
        "LM SARMA": "neither a lag nor correlated errors",
    }
    if extra < 1e-10 * trace:
        reason = "these regressors cannot tell a lag from correlated errors"
        return tests + [HypothesisTest(name, null, reason=reason) for name, null in nulls.items()]
    joint = lm_error + (lag_score - error_score) ** 2 / extra
    values = [(joint - lm_lag, 1), (joint - lm_error, 1), (joint, 2)]
    return tests + [chi_squared(*named, *v) for named, v in zip(nulls.items(), values, strict=True)]


def _moran(e: np.ndarray, basis: np.ndarray, w: Aligned, trace: float) -> HypothesisTest:
    # With U = (W + W')/2 and M = I − QQ', the moments need tr MU and tr MUMU.
    free = len(e) - basis.shape[1]
    scale = len(e) / (w.periods * w.matrix.sum())
    lagged = (w.lag(basis) + w.lag_transposed(basis)) / 2
    inner = basis.T @ lagged
    first = -np.trace(inner)
    second = trace / 2 - 2 * (lagged**2).sum() + (inner**2).sum()
    mean = scale * first / free
    variance = scale**2 * (2 * second + first**2) / (free * (free + 2)) - mean**2
    return normal("Residual Moran's I", _NO_ERROR, scale * (e @ w.lag(e)) / (e @ e), mean, variance)
