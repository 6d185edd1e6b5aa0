"""Answers with and without peers, and how well each foresees what happened."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab.data import checks
from spatemp_lab.diagnostics.hypothesis_test import wald
from spatemp_lab.errors import InputError, require_choice, whole_number
from spatemp_lab.models.herding import dynamics
from spatemp_lab.models.linear.instruments import solve
from spatemp_lab.results.values import captioned
from spatemp_lab.text import count

if TYPE_CHECKING:
    from spatemp_lab.models.herding.fit import HerdingFit

DIFFERENCE = "learning − isolated"


def counterfactuals(
    fit: HerdingFit, neutral: float | None, start: str, rounded: bool
) -> pd.DataFrame:
    """Schanne's (2015) equations 6.14 and 6.15, in deviations from the neutral answer."""
    require_choice("start", start, ["observed", "neutral"])
    if not (neutral is None or (isinstance(neutral, Real) and np.isfinite(neutral))):
        raise InputError(f"The neutral answer must be a number, not {neutral!r}.")
    sample, at, w = fit.sample, fit.sample.regimes.of_period, fit.sample.peers.multiplier
    norms = np.array([fit.spectral_norm(r + 1) for r in range(len(sample.regimes))])[at, np.newaxis]
    phi, eta = (sample.regimes.values(fit.marginal, name)[at] for name in ("phi", "eta"))
    answers = sample.answers()
    neutral = float(answers.mean() if neutral is None else neutral)
    now, before = answers[-len(at) :] - neutral, answers[: len(at)] - neutral
    signals = now - phi[:, np.newaxis] * before - eta[:, np.newaxis] * w.times(now.T).T
    first = before[0] * (start == "observed")
    paths = {
        "observed": now,
        "learning": dynamics.run(w, phi, eta, first, signals),
        "isolated": dynamics.run(w, phi, 0 * eta, first, norms * signals),
    }
    table = pd.DataFrame(
        {name: sample.by_row(path) + neutral for name, path in paths.items()}, fit.residuals.index
    )
    return table.round().clip(*np.round([answers.min(), answers.max()])) + 0.0 if rounded else table


def mincer_zarnowitz(
    fit: HerdingFit, realised: str | pd.Series, answers: pd.DataFrame, overlap: int | None
) -> pd.DataFrame:
    """Regress what happened on each column of answers."""
    sample = fit.sample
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
    reach = 0 if robust else whole_number("overlap", overlap, 0)
    if not robust and present < 2 * reach + 5:
        raise InputError(
            f"With {count(present, 'period')}, errors that members share cannot be allowed for. "
            "Use a smaller overlap, or overlap=None to take all errors as independent."
        )
    fits = {}
    for name, column in answers[known].items():
        x = np.column_stack([np.ones(len(y)), checks.as_numbers(column)])
        fits[name] = solve(y, x, None)
    scores = {name: f.leverage * f.residuals[:, np.newaxis] for name, f in fits.items()}
    coefs = {name: f.coef for name, f in fits.items()}
    if {"learning", "isolated"} <= set(fits):
        for table in (scores, coefs):
            table[DIFFERENCE] = table["learning"] - table["isolated"]
    # Overlapping sums are fewer in effect, and Student's t on that number keeps the level.
    df = len(y) - 2 if robust else max(present // (2 * reach + 1) - 1, 2)
    rows = {}
    for name, own in scores.items():
        cov = own.T @ own * len(y) / df if robust else _driscoll_kraay(own, periods, reach)
        errors, coef = np.sqrt(np.diag(cov)), coefs[name]
        gap = coef[1:] if name == DIFFERENCE else coef - [0, 1]
        testable = errors.min() > 0 and errors[1] > 1e-10 * abs(fits[next(iter(fits))].coef[1])
        p = wald("", "", gap, cov[-len(gap) :, -len(gap) :], df).p_value if testable else np.nan
        rows[name] = coef[0], errors[0], coef[1], errors[1], p
    columns = ["intercept", "intercept_error", "slope", "slope_error", "p_value"]
    caption = (
        "What happened, regressed on the answers. Rational answers have the intercept 0 and the "
        "slope 1, which p tests; for the difference it tests equal slopes. The standard errors "
    ) + (
        "take the errors as independent."
        if robust
        else f"allow for errors that all share, and an overlap of {count(reach, 'period')}."
    )
    if not known.all():
        caption += f" Left out: {count(int((~known).sum()), 'answer')} with no known outcome."
    return captioned(pd.DataFrame.from_dict(rows, "index", columns=columns), caption)


def _driscoll_kraay(scores: np.ndarray, periods: np.ndarray, overlap: int) -> np.ndarray:
    """Driscoll and Kraay (1998), with Bartlett's weights up to twice the overlap."""
    sums = np.column_stack([np.bincount(periods, column) for column in scores.T])
    apart = np.abs(np.subtract.outer(*[np.arange(len(sums))] * 2))
    kernel, size = (1 - apart / (2 * overlap + 1)).clip(0), len(np.unique(periods))
    return sums.T @ kernel @ sums * size / (size - 2 * overlap - 1)
