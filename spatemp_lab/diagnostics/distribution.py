"""Tests of what classical standard errors assume: errors of one variance, normally distributed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared
from spatemp_lab.text import numeral, p_clause

BREUSCH_PAGAN, WHITE, JARQUE_BERA = "Breusch-Pagan", "White", "Jarque-Bera"
NAMES = BREUSCH_PAGAN, WHITE, JARQUE_BERA
LEVEL = 0.05
SECOND_LOOK = 0.01  # the level of further tests of the variance, to keep false alarms rare


def distribution_tests(e: np.ndarray, x: np.ndarray, free: int) -> list[HypothesisTest]:
    """The tests of residuals e with regressors x, where effects leave `free` observations."""
    x = x[:, np.ptp(x, axis=0) > 1e-12 * np.abs(x).max(axis=0)]
    x -= x.mean(axis=0)
    is_dummy = ((x == x.min(axis=0)) | (x == x.max(axis=0))).all(axis=0)
    null = "the errors' variance does not change with the regressors"
    return [
        breusch_pagan(e, x, free, BREUSCH_PAGAN, null),
        breusch_pagan(
            e, np.hstack([x, x[:, ~is_dummy] ** 2]), free, WHITE, f"{null} or their squares"
        ),
        jarque_bera(e),
    ]


def breusch_pagan(e: np.ndarray, z: np.ndarray, free: int, name: str, null: str) -> HypothesisTest:
    """Breusch and Pagan's (1979) test in Koenker's (1981) form, which needs no normal errors.

    It is nR² from the regression of e² on z. With the regressors' squares in z it is White's (1980)
    test without cross products.
    """
    squares, z = e**2 - np.mean(e**2), z - z.mean(axis=0)
    if z.shape[1] == 0:
        return HypothesisTest(name, null, reason="the model has no regressor")
    gram = z.T @ z
    lengths = np.sqrt(np.diag(gram))
    values, vectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
    kept = values > 1e-11 * values[-1]
    if kept.sum() >= len(e) - 1 or squares @ squares < 1e-20 * (e @ e) ** 2:
        return HypothesisTest(name, null, reason="there are too few observations")
    explained = (vectors.T @ (squares @ z / lengths))[kept] ** 2 @ (1 / values[kept])
    test = chi_squared(name, null, free * explained / (squares @ squares), int(kept.sum()))
    verdict = "finds" if test.p_value < LEVEL else "finds no sign"
    reading = (
        f"The {name.replace('-', '–')} test {verdict} that the errors' variance changes with the "
        f"regressors ({p_clause(test.p_value)})."
    )
    return replace(test, notes=(reading,))


def unequal_variances(tests: Mapping[str, HypothesisTest]) -> str:
    """The clause that says which test finds the variances unequal; empty if none does."""
    for name, level in ((BREUSCH_PAGAN, LEVEL), (WHITE, SECOND_LOOK)):
        if (p := tests[name].p_value) < level:
            test = f"{name.replace('-', '–')}, {p_clause(p)}"
            return f"The residuals' variance changes with the regressors ({test})"
    return ""


def shape(e: np.ndarray) -> tuple[float, float]:
    """The skewness and the kurtosis, which are 0 and 3 in a normal distribution."""
    z = (e - e.mean()) / e.std()
    return float(np.mean(z * z * z)), float(np.mean((z * z) ** 2))


def jarque_bera(e: np.ndarray) -> HypothesisTest:
    """Jarque and Bera's (1980) test of normality, from the skewness and the kurtosis."""
    skewness, kurtosis = shape(e)
    statistic = len(e) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    test = chi_squared(JARQUE_BERA, "the errors are normal", statistic, 2)
    p = p_clause(test.p_value)
    if not test.p_value < LEVEL:
        reading = f"The Jarque–Bera test finds no sign that the errors are not normal ({p})."
    elif abs(skewness) > 1 or 4 * skewness**2 > (kurtosis - 3) ** 2:
        side = "right" if skewness > 0 else "left"
        reading = (
            f"The residuals are not normal (Jarque–Bera, {p}): they are skewed to the {side}, "
            f"with a skewness of {numeral(skewness, 2)}."
        )
    else:
        reading = (
            f"The residuals are not normal (Jarque–Bera, {p}): their tails are "
            f"{'heavy' if kurtosis > 3 else 'light'}, with a kurtosis of {numeral(kurtosis, 2)} "
            "where the normal has 3."
        )
    return replace(test, notes=(reading,))
