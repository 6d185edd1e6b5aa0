"""From an estimate to the fields of its fit: statistics, diagnostics, caveats and warnings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics import HypothesisTest, distribution, pesaran_cd
from spatemp_lab.diagnostics.residuals import instrumented_error_test, residual_tests
from spatemp_lab.models.engines.linear.inputs import SYMBOLS, Estimate, Problem, Settings
from spatemp_lab.models.shared.bounds import edge_warnings, margin
from spatemp_lab.results.statistics import information_criteria, squared_correlation
from spatemp_lab.text import listing, number
from spatemp_lab.weights.core import Weights, require_weights


class RatioTests(Mapping[str, HypothesisTest]):
    """The tests of SARAR's likelihood. Those of the residuals are found by name, but not listed.

    Notebooks of release 0.1 take this model's three likelihood ratios by position, and count them.
    """

    def __init__(self, tests: Mapping[str, HypothesisTest]) -> None:
        self._tests = tests

    def __getitem__(self, name: str) -> HypothesisTest:
        return self._tests[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._tests if name not in distribution.NAMES)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return repr(self._tests)


def fields(problem: Problem, estimate: Estimate) -> dict[str, Any]:
    """The fields of a `LinearFit` that every estimator fills in the same way."""
    design, data = problem.design, problem.data
    names, index = [*design.names, *problem.spatial], data.frame.index
    params = pd.Series(estimate.values, index=names, name="estimate")
    own = design.x @ estimate.values[: len(design.names)]
    errors = problem.y - own - (params["rho"] * problem.lag.lag(problem.y) if problem.lag else 0)
    absorbed = problem.effects_in(errors, params.get("lambda", 0))
    residuals = problem.effects.unweigh(estimate.residuals)
    return {
        "design": design,
        "data": data.copy(),
        "params": params,
        "cov": pd.DataFrame(estimate.cov, index=names, columns=names),
        "residuals": pd.Series(residuals, index=index, name=design.outcome),
        "fitted": pd.Series(problem.y - residuals, index=index, name=design.outcome),
        "effects": _effects(problem, absorbed),
        "loglik": estimate.loglik,
        "loglik_kind": None if estimate.loglik is None else "REML" if estimate.restricted else "ML",
        "df_resid": estimate.df_resid,
        "statistics": _statistics(problem, estimate, params.get("rho", 0), own + absorbed),
        "tests": {test.name: test for test in estimate.tests},
        "notes": tuple(estimate.notes),
        "warnings": tuple(estimate.warnings),
    }


def _effects(problem: Problem, absorbed: np.ndarray) -> dict[str, pd.Series]:
    effects, index, found = problem.effects, problem.data.frame.index, {}
    if effects.factors is not None:
        return {"common": pd.Series(absorbed, index=index, name="effect")}
    if effects.by_period:
        by_period = effects.period_effects(absorbed)
        absorbed = absorbed - by_period[effects.periods]
        found["time"] = pd.Series(by_period, index=index.unique(1), name="effect").sort_index()
    if effects.by_region:
        found["region"] = pd.Series(effects.region_means(absorbed), index.unique(0), name="effect")
    return found


def _statistics(
    problem: Problem, estimate: Estimate, rho: float, own: np.ndarray
) -> dict[str, float]:
    y, e, absorbed = problem.y, estimate.residuals, problem.effects.absorbed
    statistics = {"sigma2": estimate.sigma2}
    if not problem.spatial:
        centred = problem.design.has_intercept or absorbed > 0
        spread = y - np.average(y, weights=problem.effects.weights) if centred else y
        unexplained = float(e @ e / np.sum(problem.effects.weigh(spread) ** 2))
        statistics["r2"] = 1 - unexplained
        statistics["adjusted_r2"] = 1 - unexplained * (len(y) - centred) / problem.df_resid
        if absorbed:
            statistics["within_r2"] = float(1 - e @ e / np.sum(problem.effects.remove(y) ** 2))
    elif problem.lag is None or margin(rho, problem.lag.multiplier) > 0:
        mean = problem.lag.spread(rho, own) if problem.lag else own
        statistics["pseudo_r2"] = squared_correlation(y, mean)
    if absorbed:
        statistics["effects"] = absorbed
    if estimate.loglik is not None:  # the error variance counts as a parameter, as it does in R
        size = len(estimate.values) + absorbed + 1
        statistics |= information_criteria(estimate.loglik, size, len(y))
    return statistics | estimate.statistics


def add_diagnostics(
    problem: Problem,
    estimate: Estimate,
    w: Weights | None,
    classical: bool,
    suspects: np.ndarray | None = None,
) -> None:
    """Test the residuals for what the model leaves out.

    `suspects` are the columns with which the variance may change; by default the regressors.
    """
    index = problem.data.frame.index
    if w is not None and not problem.spatial:
        if len(index) == len(problem.data.regions) * max(len(problem.data.periods), 1):
            aligned = require_weights(w).aligned(index)
            if problem.design.endogenous:
                e = estimate.residuals
                estimate.tests.append(instrumented_error_test(e, aligned, problem.effects))
            else:
                estimate.tests += residual_tests(problem.y, problem.x, aligned, problem.effects)
            if not classical:
                estimate.notes.append("The spatial tests still assume errors of equal variance.")
        else:
            reason = "a spatial lag needs every region in every period"
            estimate.tests.append(
                HypothesisTest("LM tests", "no spatial dependence", reason=reason)
            )
        if w.islands and not problem.design.lagged:
            islands = listing(w.named_islands)
            estimate.notes.append(f"The tests give islands a lag of zero: {islands}.")
    if len(problem.data.periods) > 1:
        test = pesaran_cd(pd.Series(estimate.residuals, index=index, name="residuals"))
        test = replace(test, null="the regions' residuals are uncorrelated")
        if problem.effects.centres_periods:
            bias = number(-np.sqrt(len(problem.data.periods) / 2), 2)
            null = f"{test.null}. No p: these effects pull CD towards {bias}"
            test = replace(test, null=null, p_value=np.nan)
        estimate.tests.append(test)
    suspects = problem.design.x if suspects is None else suspects
    estimate.tests += distribution.distribution_tests(estimate.residuals, suspects, problem.free)


def caveats(problem: Problem, settings: Settings) -> list[str]:
    """What holds whatever the estimator."""
    design, notes, random = problem.design, list(problem.design.notes), settings.effects == "random"
    if design.instruments:
        endogenous = listing(design.names[j] for j in design.endogenous)
        has_lags = problem.lag or set(design.lagged) & set(design.endogenous)
        lags = " Spatial lags of these serve as instruments too." if has_lags else ""
        notes.append(
            f"Two-stage least squares instruments {endogenous} with "
            f"{listing(design.instruments.names)}.{lags}"
        )
    if settings.weighted_by:
        notes.append(
            f"Each error's variance is taken as inversely proportional to {settings.weighted_by}, "
            "and σ² is that at its mean. The residuals are on the outcome's own scale, and the "
            "impacts are plain averages over the regions."
        )
    if len(problem.data.periods) > 1 and settings.covariance in ("classical", "robust"):
        notes.append(
            "The standard errors take each region's errors as uncorrelated over time. Where "
            "shocks linger, they are too small."
            if random or problem.effects.free_periods < len(problem.data.periods)
            else "The periods are pooled as if they were independent. Where regions differ "
            "lastingly, the standard errors are too small."
        )
    if design.entangled:
        notes.append(
            f"Several terms hold {listing(design.entangled)}. Each coefficient and impact is that "
            "of one term, with the others held fixed. The marginal impacts follow a variable "
            "through all its terms."
        )
    return notes


def boundary_warnings(problem: Problem, estimate: Estimate) -> list[str]:
    """Warn of a spatial parameter beyond, on or near the edge of its range."""
    errors = np.sqrt(np.diag(estimate.cov))
    return [
        text
        for j, (name, w) in enumerate(problem.spatial.items(), len(problem.design.names))
        for text in edge_warnings(SYMBOLS[name], estimate.values[j], errors[j], w.multiplier)
    ]
