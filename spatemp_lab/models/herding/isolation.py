"""Answers with and without peers, and how well each foresees what happened."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd

from spatemp_lab.data import checks
from spatemp_lab.diagnostics.hypothesis_test import wald
from spatemp_lab.errors import InputError, require_choice, whole_number
from spatemp_lab.models.engines.dynamic import recursion
from spatemp_lab.models.engines.linear.instruments import Solution, solve
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.text import captioned, count

DIFFERENCE = "learning − isolated"


def counterfactuals(
    sample: Sample,
    params: pd.Series,
    spectral_norms: Sequence[float],
    neutral: float | None,
    start: str,
    rounded: bool,
) -> pd.DataFrame:
    """Schanne's (2015) equations 6.14 and 6.15, in deviations from the neutral answer."""
    require_choice("start", start, ["observed", "neutral"])
    if not (neutral is None or (isinstance(neutral, Real) and np.isfinite(neutral))):
        raise InputError(f"The neutral answer must be a number, not {neutral!r}.")
    at, w = sample.regimes.of_period, sample.peers.multiplier
    norms = np.array(spectral_norms)[at, np.newaxis]
    phi, eta = (sample.regimes.values(params, name)[at] for name in ("phi", "eta"))
    answers = sample.answers()
    neutral = float(answers.mean() if neutral is None else neutral)
    now, before = answers[-len(at) :] - neutral, answers[: len(at)] - neutral
    signals = now - phi[:, np.newaxis] * before - eta[:, np.newaxis] * w.times(now.T).T
    first = before[0] * (start == "observed")
    paths = {
        "observed": now,
        "learning": recursion.run(w, phi, eta, first, signals),
        "isolated": recursion.run(w, phi, 0 * eta, first, norms * signals),
    }
    table = pd.DataFrame(
        {name: sample.by_row(path) + neutral for name, path in paths.items()},
        sample.explained.frame.index,
    )
    return table.round().clip(*np.round([answers.min(), answers.max()])) + 0.0 if rounded else table


def mincer_zarnowitz(
    sample: Sample, realised: str | pd.Series, answers: pd.DataFrame, overlap: int | None
) -> pd.DataFrame:
    """Regress what happened on each column of answers."""
    if not isinstance(realised, str | pd.Series):
        raise InputError("Give what happened as a column's name, or as a Series like a column.")
    data = sample.explained
    values = data[realised] if isinstance(realised, str) else data.assign(x=realised)["x"]
    known = values.notna().to_numpy()
    if known.sum() < 5:
        raise InputError("What happened is known for fewer than five answers. Give more values.")
    y = checks.as_numbers(values[known].rename(getattr(realised, "name", realised) or "realised"))
    periods = sample.by_row(np.indices(sample.peers.rows.shape)[0])[known]
    present = len(np.unique(periods))
    robust = overlap is None or not data.is_panel
    lags = 0 if robust else whole_number("overlap", overlap, 0)
    if not robust and present < 2 * lags + 5:
        raise InputError(
            f"With {count(present, 'period')}, errors that members share cannot be allowed for. "
            "Use a smaller overlap, or overlap=None to take all errors as independent."
        )
    # Overlapping sums are fewer in effect, and Student's t on that number keeps the level.
    df = len(y) - 2 if robust else max(present // (2 * lags + 1) - 1, 2)
    coefs, roots = {}, {}  # a root R gives the covariance R'R
    for name, column in answers[known].items():
        x = np.column_stack([np.ones(len(y)), checks.as_numbers(column)])
        line = solve(y, x, None)
        coefs[name] = line.coef
        if robust:
            roots[name] = line.influence * line.residuals[:, np.newaxis] * np.sqrt(len(y) / df)
        else:
            roots[name] = _jackknife(x, line, periods, 2 * lags + 1)
    if {"learning", "isolated"} <= set(coefs):
        for table in (roots, coefs):
            table[DIFFERENCE] = table["learning"] - table["isolated"]
    rows, first_slope = {}, abs(next(iter(coefs.values()))[1])
    for name, root in roots.items():
        cov, coef, p = root.T @ root, coefs[name], np.nan
        errors, gap = np.sqrt(np.diag(cov)), coef[1:] if name == DIFFERENCE else coef - [0, 1]
        if errors.min() > 0 and errors[1] > 1e-10 * first_slope:
            left = df if robust else df + 1 - len(gap)  # Hotelling's T² for a joint test
            p = wald("", "", gap, cov[-len(gap) :, -len(gap) :] * df / left, left).p_value
        rows[name] = coef[0], errors[0], coef[1], errors[1], p
    columns = ["intercept", "intercept_error", "slope", "slope_error", "p_value"]
    caption = (
        "What happened, regressed on the answers. Rational answers have the intercept 0 and the "
        "slope 1, which p tests; for the difference it tests equal slopes. The standard errors "
    ) + (
        "take the errors as independent."
        if robust
        else f"allow for errors that all share, and an overlap of {count(lags, 'period')}."
    )
    if not known.all():
        caption += f" Left out: {count(int((~known).sum()), 'answer')} with no known outcome."
    return captioned(
        pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("answers"), caption
    )


def _jackknife(x: np.ndarray, line: Solution, periods: np.ndarray, length: int) -> np.ndarray:
    """How the line moves without each stretch of periods (Künsch 1989), as a covariance's root.

    Driscoll and Kraay's errors are its first approximation. They are far too small here, where
    all answers drift together and a few stretches settle the slope.
    """
    products = (
        line.influence[:, :, np.newaxis] * np.column_stack([x, line.residuals])[:, np.newaxis]
    )
    sums = [
        np.convolve(np.bincount(periods, column), np.ones(length))
        for column in products.reshape(len(x), -1).T
    ]
    hat, scores = np.split(np.transpose(sums).reshape(-1, 2, 3), [2], axis=2)
    try:
        return np.linalg.solve(np.eye(2) - hat, scores)[:, :, 0] / np.sqrt(length)
    except np.linalg.LinAlgError:
        raise InputError(
            "The answers differ only within a few periods, so errors that members share cannot "
            "be allowed for. Use overlap=None to take all errors as independent."
        ) from None
