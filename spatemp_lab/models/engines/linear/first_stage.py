"""What the data can say about instruments: whether they are strong, agree, and are needed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared, wald
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.inputs import ASSUMES_CLASSICAL, Estimate, Problem
from spatemp_lab.numerics.least_squares import least_squares
from spatemp_lab.text import number

WEAK = 10  # Staiger and Stock's (1997) rule for the first-stage F
STRENGTH, HANSEN = "First-stage F", "Hansen's J"


def instrument_tests(
    problem: Problem,
    estimate: Estimate,
    z: np.ndarray,
    filtered: np.ndarray,
    instruments: np.ndarray,
    sandwich: Sandwich,
) -> None:
    """Add the first stages, and the tests of overidentification and of endogeneity.

    `z` holds the regressors, with any Wy last, and `filtered` those of the final regression.
    """
    design, e = problem.design, estimate.residuals
    at = [*design.endogenous, *([z.shape[1] - 1] if problem.lag else [])]
    if not design.endogenous:  # only the lags of X are instruments, and they span the filtered X
        z = filtered
    excluded = _beyond(instruments, np.delete(z, at, axis=1))
    for j in at:
        if j < len(design.names):
            term = design.names[j]
            name, null = f"{STRENGTH}: {term}", f"the instruments do not predict {term}"
            opening = f"The instruments of {term} are weak"
            advice = (
                "Its coefficient may be biased, and the intervals too short. Find instruments that "
                "predict it better, or drop the weakest."
            )
        else:
            name, null = STRENGTH, "the neighbours' regressors do not predict Wy"
            opening = "The instruments are weak"
            advice = "ρ may be biased, and its interval too short."
            advice += "" if design.endogenous else " Compare maximum likelihood."
        test = _strength(
            problem, z[:, at], at.index(j), instruments, excluded, sandwich, name, null
        )
        if test.statistic < WEAK:
            estimate.warnings.append(
                f"{opening}: the first-stage F is {number(test.statistic, 3)}, below {WEAK}. "
                + advice
            )
        estimate.tests.append(test)
    estimate.tests += _overidentification(problem, e, _beyond(instruments, filtered), sandwich)
    if design.endogenous and not problem.error:
        estimate.tests.append(_wu_hausman(problem, e, z, instruments, sandwich))


def _beyond(instruments: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the instruments' combinations that are unrelated to the columns."""
    rotation = np.linalg.qr(instruments.T @ columns, mode="complete")[0]
    return instruments @ rotation[:, columns.shape[1] :]


def _strength(
    problem: Problem,
    endogenous: np.ndarray,
    which: int,
    instruments: np.ndarray,
    excluded: np.ndarray,
    sandwich: Sandwich,
    name: str,
    null: str,
) -> HypothesisTest:
    """The F of the excluded instruments for one regressor, beyond what the other endogenous ones
    take of them (Sanderson and Windmeijer 2016)."""
    from scipy.special import fdtrc

    target, others = endogenous[:, which], np.delete(endogenous, which, axis=1)
    if others.size:
        target = target - others @ least_squares(excluded.T @ others, excluded.T @ target).coef
    left = target - instruments @ (instruments.T @ target)
    free, size = problem.free - instruments.shape[1], excluded.shape[1]
    # With too few clusters for so many instruments, the classical F is better than none.
    for kind in [sandwich, Sandwich()] if problem.design.endogenous else [Sandwich()]:
        if found := _beside(kind, problem, left, excluded):
            caveat = "" if kind.kind == sandwich.kind else ASSUMES_CLASSICAL
            cov, df = found.cov * problem.df_resid / free, found.df_resid or free
            test = wald(name, null + caveat, excluded.T @ target, cov, df)
            if not test.reason:
                break
    if not others.size:
        return test
    spare = size - others.shape[1]
    ratio = test.statistic * size / spare
    return replace(test, statistic=ratio, df=spare, p_value=float(fdtrc(spare, df, ratio)))


def _overidentification(
    problem: Problem, e: np.ndarray, spare: np.ndarray, sandwich: Sandwich
) -> list[HypothesisTest]:
    """Sargan's (1958) test, and beside other than classical errors Hansen's (1982)."""
    null, explained, size = "the instruments are valid", spare.T @ e, spare.shape[1]
    caveat = "" if sandwich.kind == "classical" else ASSUMES_CLASSICAL
    if size == 0:
        return [HypothesisTest("Sargan", null + caveat, reason="there is no instrument to spare")]
    share = explained @ explained / (e @ e)
    tests = [chi_squared("Sargan", null + caveat, problem.free * share, size)]
    if caveat:
        found = _beside(replace(sandwich, small_sample=False), problem, e, spare)
        tests.append(
            wald(HANSEN, null, explained, found.cov) if found else _no_errors(HANSEN, null)
        )
    return tests


def _wu_hausman(
    problem: Problem, e: np.ndarray, z: np.ndarray, instruments: np.ndarray, sandwich: Sandwich
) -> HypothesisTest:
    """Whether the first stage's residuals add to the regression (Wu 1973; Hausman 1978)."""
    name, null = "Wu-Hausman", "the instrumented regressors are exogenous"
    own = z[:, problem.design.endogenous]
    vectors, sizes, _ = np.linalg.svd(
        (own - instruments @ (instruments.T @ own)) / np.linalg.norm(own, axis=0), False
    )
    added = vectors[:, sizes > 1e-8]
    size, span = added.shape[1], np.hstack([instruments, added])
    wider = np.hstack([z, added])
    predicted = span @ (span.T @ wider)
    solved, df = least_squares(predicted, e), problem.df_resid - size
    influence = predicted @ solved.inverse_gram[:, -size:]
    found = _beside(sandwich, problem, e - wider @ solved.coef, influence) if df > 0 else None
    if found is None:
        return _no_errors(name, null)
    cov = found.cov * problem.df_resid / df
    return wald(name, null, solved.coef[-size:], cov, found.df_resid or df)


def _beside(
    sandwich: Sandwich, problem: Problem, residuals: np.ndarray, influence: np.ndarray
) -> Estimate | None:
    try:
        return sandwich.beside(problem, residuals, influence)
    except InputError:
        return None


def _no_errors(name: str, null: str) -> HypothesisTest:
    return HypothesisTest(name, null, reason="these standard errors do not exist for it")
