"""Tests for spatial dependence in the residuals of least squares."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared, normal
from spatemp_lab.errors import require_share
from spatemp_lab.numerics.absorb import Absorber
from spatemp_lab.weights.alignment import Aligned

_NO_ERROR, _NO_LAG = "errors are uncorrelated", "no spatial lag"
ANSELIN_KELEJIAN = "Anselin-Kelejian"


def residual_tests(
    y: np.ndarray, x: np.ndarray, w: Aligned, effects: Absorber
) -> list[HypothesisTest]:
    """Moran's I (Cliff and Ord 1981) and the LM tests of Anselin, Bera, Florax and Yoon (1996).

    `x` is free of the `effects`, and has their weights. With effects, the traces are those of W
    between the projections that remove them (Debarsy and Ertur 2010).
    """
    if w.matrix.nnz == 0:
        return [HypothesisTest("Residual Moran's I", _NO_ERROR, reason="the weights have no links")]
    basis, e = np.linalg.qr(x)[0], effects.remove(y)
    e = e - basis @ (basis.T @ e)
    free = len(y) - effects.absorbed
    sigma2 = e @ e / free
    level, trace = _traces(w, effects)
    shift = effects.remove(w.lag(y - effects.unweigh(e)))
    shift -= basis @ (basis.T @ shift)
    extra = shift @ shift / sigma2
    error_score, lag_score = (
        e @ effects.weigh(w.lag(values)) / sigma2 - level for values in (effects.unweigh(e), y)
    )
    moran = residual_moran(e, basis, w, effects)
    trace -= 2 * level**2 / free
    if trace < 1e-10 * w.matrix.data @ w.matrix.data:
        return [moran]

    lm_error = error_score**2 / trace
    lm_lag = lag_score**2 / (trace + extra)
    tests = [
        moran,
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


def instrumented_error_test(e: np.ndarray, w: Aligned, effects: Absorber) -> HypothesisTest:
    """The LM error test for the residuals of 2SLS without a lag (Anselin and Kelejian 1997)."""
    free, (level, trace) = len(e) - effects.absorbed, _traces(w, effects)
    trace -= 2 * level**2 / free
    if trace <= 1e-10 * w.matrix.data @ w.matrix.data:
        return HypothesisTest(
            ANSELIN_KELEJIAN, _NO_ERROR, reason="with these weights it cannot vary"
        )
    score = free * (e @ _both_ways(e, w, effects)) / (e @ e) - level
    return chi_squared(ANSELIN_KELEJIAN, _NO_ERROR, score**2 / trace, 1)


def _both_ways(values: np.ndarray, w: Aligned, effects: Absorber) -> np.ndarray:
    """U times weighted values, where U is the symmetric part of W on their scale."""
    there = effects.weigh(w.lag(effects.unweigh(values)))
    return (there + effects.unweigh(w.lag_transposed(effects.weigh(values)))) / 2


def _weighted_traces(w: Aligned, effects: Absorber, weights: np.ndarray) -> tuple[float, float]:
    """The mean over the periods of tr PU and tr PUPU, where P removes any time effects."""
    table, periods = weights[w.rows.T], effects.periods
    squares = np.sum(table * (w.matrix.power(2) @ (1 / table))) / w.periods
    first, second = 0.0, (squares + w.matrix.multiply(w.matrix.T).sum()) / 2
    if effects.centres_periods:
        level = np.sqrt(weights / np.bincount(periods, weights)[periods])
        lagged = _both_ways(level, w, effects)
        inner = np.bincount(periods, level * lagged)
        first, second = -inner.mean(), second - 2 * lagged @ lagged / w.periods + np.mean(inner**2)
    return first, second


def _traces(w: Aligned, effects: Absorber) -> tuple[float, float]:
    """tr PU and 2 tr PUPU, where U = (W + W')/2 and P removes the effects."""
    if effects.weights is not None:
        first, second = _weighted_traces(w, effects, effects.weights)
        return effects.free_periods * first, 2 * effects.free_periods * second
    both = (w.matrix + w.matrix.T) / 2
    first, second = 0.0, both.power(2).sum()
    if effects.centres_periods:
        sums = both.sum(axis=1)
        first, second = -sums.mean(), second - 2 * (sums**2).mean() + sums.mean() ** 2
    return effects.free_periods * first, 2 * effects.free_periods * second


def residual_moran(
    e: np.ndarray, basis: np.ndarray, w: Aligned, effects: Absorber
) -> HypothesisTest:
    """The test of residuals e, given an orthonormal `basis` of their regressors."""
    # With M = P − QQ', the moments need tr MU and tr MUMU.
    free = len(e) - effects.absorbed - basis.shape[1]
    scale = len(e) / (w.periods * w.matrix.sum())
    lagged = effects.remove(effects.unweigh(_both_ways(basis, w, effects)))
    inner, (level, trace) = basis.T @ lagged, _traces(w, effects)
    first = level - np.trace(inner)
    second = trace / 2 - 2 * (lagged**2).sum() + (inner**2).sum()
    mean = scale * first / free
    variance = scale**2 * (2 * second + first**2) / (free * (free + 2)) - mean**2
    statistic = scale * (e @ _both_ways(e, w, effects)) / (e @ e)
    return normal("Residual Moran's I", _NO_ERROR, statistic, mean, variance)


def read_lm_tests(tests: Mapping[str, HypothesisTest], significance: float = 0.05) -> str:
    """What the LM tests suggest, by the rule of Anselin and Rey (2014, ch. 5), in plain words."""
    require_share("significance", significance)
    if "Robust LM lag" not in tests:
        return ""
    names = ("LM lag", "LM error", "Robust LM lag", "Robust LM error")
    lag, error, robust_lag, robust_error = (tests[name].p_value < significance for name in names)
    start = f"At the {100 * significance:g}% level, "
    if not (lag or error):
        return f"{start}neither LM test finds spatial dependence, so this model may do."
    if tests["Robust LM lag"].reason:
        return f"{start}there is spatial dependence, but {tests['Robust LM lag'].reason}."
    if lag != error:
        kind = "lag" if lag else "error"
        return f"{start}only the LM {kind} test rejects: try the spatial {kind} model."
    start += "both plain LM tests reject, but each also reacts to the other kind of dependence. "
    kind = "lag" if tests[names[2]].statistic > tests[names[3]].statistic else "error"
    if robust_lag != robust_error:
        return (
            f"{start}Of the robust tests only the {kind} test does: try the spatial {kind} model."
        )
    if robust_lag:
        return (
            f"{start}Both robust tests reject too, the {kind} test more strongly: start with the "
            f"spatial {kind} model, and compare it with the Durbin model and SARAR."
        )
    return (
        f"{start}Neither robust test does, so the data do not tell the two apart. They lean "
        f"towards the spatial {kind} model; let theory decide."
    )


def moran_of_columns(values: np.ndarray, w: Aligned) -> np.ndarray:
    """Moran's I of each column, without a test. The rows are the regions of one map."""
    z = values - values.mean(axis=0)
    ratios = (z * w.lag(z)).sum(axis=0) / (z**2).sum(axis=0).clip(1e-300)
    return ratios * len(z) / w.matrix.sum()


def serial_correlation(residuals: pd.Series) -> tuple[float, int]:
    """The correlation of a panel's residuals from one period to the next, and its pairs."""
    table = residuals.unstack().sort_index(axis=1).to_numpy()
    paired = np.isfinite(table[:, 1:] * table[:, :-1])
    now, before = table[:, 1:][paired], table[:, :-1][paired]
    size = np.linalg.norm(now) * np.linalg.norm(before)
    return float(now @ before / size) if size else 0.0, max(len(now), 1)


def is_clustered(moran: HypothesisTest, significance: float = 0.05) -> bool:
    """Whether the two-sided test rejects, and on the side where neighbours are alike."""
    return (moran.z or 0) > 0 and moran.p_value < significance
