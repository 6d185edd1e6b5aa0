"""Tests of the instruments, the residuals and the regimes, each with its reading in `notes`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from spatemp_lab.data.grouping import Grouping
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared, normal, wald
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.first_stage import WEAK
from spatemp_lab.models.engines.linear.instruments import Solution, solve
from spatemp_lab.models.engines.linear.moments import expected_moments
from spatemp_lab.models.herding.estimation import LinearEstimate
from spatemp_lab.models.herding.regimes import Regimes
from spatemp_lab.numerics import moments
from spatemp_lab.text import number

LEVEL = 0.05


def first_stages(
    linear: LinearEstimate, sandwich: Sandwich
) -> tuple[list[HypothesisTest], list[float]]:
    """For each regime, the F of the excluded instruments and their partial R²."""
    sample, problem, found = linear.sample, linear.problem, linear.instruments
    own, regime = found.span[:, : found.exogenous], sample.regime
    peers = problem.x[:, found.exogenous :].sum(axis=1)
    stage = solve(peers - own @ (own.T @ peers), np.hstack(found.excluded), None)
    free, tests, shares, stop = problem.free - found.span.shape[1], [], [], 0
    for r, name in enumerate(sample.regimes.names("First-stage F")):
        block = slice(stop, stop := stop + found.excluded[r].shape[1])
        part = Solution(stage.coef[block], stage.residuals, stage.influence[:, block])
        left, gram = stage.residuals[regime == r], part.influence.T @ part.influence
        df = max(round(free * len(left) / len(regime)), 1)
        explained = part.coef @ np.linalg.solve(gram, part.coef)
        shares.append(float(explained / (explained + left @ left)))
        null = "the instruments do not predict the peers' answers"
        if sandwich.kind == "classical":
            test = wald(name, null, part.coef, left @ left / df * gram, df)
        else:
            test = _robust(linear, sandwich, name, null, part)
        verdict = f"Weak: F is below {WEAK}" if test.statistic < WEAK else "Strong enough"
        reading = (
            f"{verdict}. The instruments explain {shares[-1]:.1%} of what the regressors leave of "
            "the peers' answers (partial R²)."
        )
        tests.append(replace(test, notes=(reading,)))
    return tests, shares


def sargan(linear: LinearEstimate, sandwich: Sandwich) -> HypothesisTest:
    """Sargan's (1958) nR², or with robust errors Wooldridge's (1995) score form of it."""
    problem, found, e = linear.problem, linear.instruments, linear.solution.residuals
    null, df = "the instruments are valid", found.span.shape[1] - problem.x.shape[1]
    if df == 0:
        return HypothesisTest("Sargan", null, reason="there is no instrument to spare")
    used = found.span.T @ problem.x
    spare = np.linalg.qr(used, mode="complete")[0][:, -df:]
    explained = spare.T @ (found.span.T @ e - linear.sample.model.corrected * linear.biased_moments)
    if sandwich.kind == "classical":
        share = explained @ explained / (e @ e)
        # The p-value counts only the observations that the effects leave.
        test = replace(
            chi_squared("Sargan", null, problem.free * share, df), statistic=len(e) * share
        )
    else:
        test = _robust(linear, sandwich, "Sargan", null, Solution(explained, e, found.span @ spare))
        test = test if test.reason else chi_squared("Sargan", null, df * test.statistic, df)
    return _read(
        test,
        "The instruments disagree about η, so one of them acts on the answers directly, or the "
        "model omits something.",
        "The instruments agree about η. That does not prove them valid: all could err alike.",
    )


def wu_hausman(linear: LinearEstimate, sandwich: Sandwich) -> HypothesisTest:
    """Whether the first stage's residuals add to the regression (Wu 1973; Hausman 1978)."""
    problem, found = linear.problem, linear.instruments
    peers = problem.x[:, found.exogenous :]
    name, null = "Wu-Hausman", "the peers' answers are exogenous"
    own = found.span[:, : found.exogenous]
    fitted = found.span @ (found.span.T @ peers)
    columns = np.column_stack([problem.effects.remove(problem.y), peers, peers - fitted])
    columns -= own @ (own.T @ columns)
    wider, count = solve(columns[:, 0], columns[:, 1:], None), peers.shape[1]
    part = Solution(wider.coef[count:], wider.residuals, wider.influence[:, count:])
    if sandwich.kind == "classical":
        df = problem.df_resid - count
        cov = part.residuals @ part.residuals / df * part.influence.T @ part.influence
        test = wald(name, null, part.coef, cov, df)
    else:
        test = _robust(linear, sandwich, name, null, part)
    return _read(
        test,
        "Least squares would give another η, so the instruments are needed.",
        "Least squares would give about the same η.",
    )


def spatial_correlation(linear: LinearEstimate) -> HypothesisTest:
    """δ by the moments of Kapoor, Kelejian and Prucha (2007). The p-value is that of Moran's
    test, allowing for the estimated coefficients (Kelejian and Prucha 2001)."""
    problem, w, e = linear.problem, linear.sample.peers, linear.solution.residuals
    effects, expected = problem.effects, expected_moments(problem, w)
    lagged = w.lag(e)
    once = effects.remove(lagged) if effects.absorbed else lagged
    twice = effects.remove(w.lag(once)) if effects.absorbed else w.lag(once)
    bounds = w.multiplier.bounds_around(0)
    delta = moments.estimate(np.column_stack([e, once, twice]), expected, bounds).lam
    sigma2, both = e @ e / problem.df_resid, w.matrix + w.matrix.T
    squares = both.data @ both.data / 2
    if effects.by_period:
        sums = both.sum(axis=0)
        squares += sums.mean() ** 2 / 2 - sums @ sums / len(sums)
    slope = problem.x.T @ (lagged + w.lag_transposed(e))
    moved = linear.solution.influence @ slope
    test = normal(
        "Spatial correlation",
        "the peers' errors are uncorrelated",
        e @ lagged / sigma2,
        effects.free_periods * expected[2] - slope @ linear.bias / sigma2,
        effects.free_periods * squares + moved @ moved / sigma2,
    )
    return _read(
        replace(test, statistic=delta, expected=None),
        f"The peers' errors are correlated (δ = {number(delta, 2)}), which classical standard "
        "errors ignore, and those clustered by period do not.",
        "No sign that the peers' errors are correlated.",
    )


def serial_correlation(linear: LinearEstimate) -> HypothesisTest:
    """The residuals' AR(1) by pooled least squares. The p-value allows for the estimated
    coefficients, as Durbin's (1970) does, and for the effects."""
    problem, rows, e = linear.problem, linear.sample.peers.rows, linear.solution.residuals
    name, null = "Serial correlation", "a member's errors are uncorrelated over time"
    if problem.effects.free_periods < 2:
        return HypothesisTest(name, null, reason="there are too few periods")
    before, after = np.zeros((2, len(e)))
    before[rows[1:]], after[rows[:-1]] = e[rows[:-1]], e[rows[1:]]
    sigma2, slope = e @ e / problem.df_resid, problem.x.T @ (before + after)
    influence = before - linear.solution.influence @ slope
    members = rows.shape[1] - problem.effects.by_period
    centring = problem.effects.by_region * members * (1 - 1 / len(rows))
    mean = -centring - slope @ linear.bias / sigma2
    test = normal(name, null, e @ before / sigma2, mean, influence @ influence / sigma2)
    return _read(
        replace(test, statistic=float(e @ before / (before @ before)), expected=None),
        "A member's errors are correlated over time"
        + (", so last answers are not exogenous." if linear.sample.model.dynamic else "."),
        "No sign that a member's errors are correlated over time, beyond what effects cause.",
    )


def equality(
    regimes: Regimes, names: list[str], params: pd.Series, cov: pd.DataFrame, df: int | None
) -> list[HypothesisTest]:
    """Wald tests that a coefficient is the same in all regimes, that all are, and for η that it
    is the same on both sides of each break."""
    unit = pd.DataFrame(np.eye(len(params)), columns=params.index)
    steps = {
        name: np.diff(unit.reindex(columns=regimes.names(name), fill_value=0)).T
        for name in names
        if regimes.names(name)[-1] in params
    }
    contrasts = {f"Equal {name}": rows for name, rows in steps.items()}
    if "eta" in steps and len(regimes) > 2:
        contrasts |= {f"Equal eta: {r} and {r + 1}": [row] for r, row in enumerate(steps["eta"], 1)}
    contrasts["Equal coefficients"] = np.vstack(list(steps.values()))
    tests = []
    for name, rows in contrasts.items():
        c = np.array(rows)
        test = wald(name, "the regimes do not differ", c @ params, c @ cov.to_numpy() @ c.T, df)
        tests.append(_read(test, "The regimes differ.", "No sign that the regimes differ."))
    return tests


def standard_errors(linear: LinearEstimate) -> pd.DataFrame:
    """Each coefficient's standard error of three kinds; missing where clusters are too few."""
    kinds = {"classical": Sandwich()}
    if (data := linear.problem.data).is_panel:
        kinds["by region"] = Sandwich("cluster")
        kinds["by period"] = Sandwich("cluster", Grouping.TIME)
        bare = data.derive(data.frame[[]])  # a column called time must not take the periods' place
        linear = replace(linear, problem=replace(linear.problem, data=bare))
    table = pd.DataFrame(
        np.nan, pd.Index(linear.problem.design.names, name="parameter"), list(kinds)
    )
    for name, sandwich in kinds.items():
        try:
            table[name] = np.sqrt(np.diag(linear.estimate(sandwich).cov))
        except InputError:
            continue
    return table


def _robust(
    linear: LinearEstimate, sandwich: Sandwich, name: str, null: str, part: Solution
) -> HypothesisTest:
    """The F test that some auxiliary coefficients are zero, with the model's kind of covariance."""
    design = replace(linear.problem.design, names=(name,) * len(part.coef))
    try:
        found = replace(linear, problem=replace(linear.problem, design=design)).estimate(
            sandwich, part
        )
    except InputError:
        return HypothesisTest(name, null, reason="these standard errors do not exist for it")
    return wald(name, null, part.coef, found.cov, found.df_resid)


def _read(test: HypothesisTest, rejected: str, kept: str) -> HypothesisTest:
    return (
        test if test.reason else replace(test, notes=(rejected if test.p_value < LEVEL else kept,))
    )
