"""From an estimate to the fields of its fit: statistics, tests, notes and warnings."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from spatemp_lab.diagnostics import HypothesisTest, pesaran_cd
from spatemp_lab.diagnostics.distribution import distribution_tests
from spatemp_lab.diagnostics.hypothesis_test import normal, wald
from spatemp_lab.models.dynamic_panel import stability
from spatemp_lab.models.dynamic_panel.corrections import Solution
from spatemp_lab.models.dynamic_panel.coverage import FAIR_COVERAGE, POOR_COVERAGE, undercoverage
from spatemp_lab.models.dynamic_panel.estimation import Estimate
from spatemp_lab.models.dynamic_panel.inputs import LONG_PANEL, SYMBOLS, Sample, lag_values
from spatemp_lab.models.shared.bounds import edge_warnings
from spatemp_lab.results.fit import LikelihoodBasis
from spatemp_lab.results.inference import NormalTheory
from spatemp_lab.results.intervals import Z_95
from spatemp_lab.results.statistics import information_criteria
from spatemp_lab.text import count, numeral

_FEWEST_FOR_INTERVALS = 9  # explained periods; see the coverage in docs/checks.md

_HOW = {
    "plain": "The estimates are not corrected for the bias that the region effects leave.",
    "analytic": "The bias that the region effects leave is corrected by the formula of Yu, de Jong "
    "and Lee (2008).",
    "scores": "The bias that the region effects leave is corrected by adjusted scores (Yang 2018), "
    "which hold in short panels too.",
    "one step": "The bias that the region effects leave is corrected only in part, by one step "
    "towards adjusted scores.",
}


def fields(sample: Sample, estimate: Estimate) -> dict[str, Any]:
    """The fields of a `DynamicPanelFit`."""
    model, solution, names = sample.model, estimate.solutions[estimate.method], sample.names
    params = pd.Series(solution.values, names, name="estimate")
    y, effects = estimate.problem.y, estimate.problem.effects
    errors = y - sample.columns() @ solution.values
    residuals = sample.series(effects.remove(errors))
    conditions = stability.conditions(NormalTheory(params, solution.cov), sample.lag.multiplier)
    tests = [stability.stability_test(conditions), *_restrictions(sample, params, solution.cov)]
    tests += [_serial_correlation(sample, residuals), _cross_correlation(sample, residuals)]
    within = effects.remove(sample.design.x)  # the levels are absorbed, and must not matter
    tests += distribution_tests(residuals.to_numpy(), within, estimate.problem.free)
    loglik, coverage = estimate.search.peak.loglik, _coverage(sample, estimate)
    statistics = {
        "sigma2": solution.sigma2,
        "sigma2_error": solution.sigma2_error,
        "within_r2": float(1 - residuals @ residuals / np.sum(effects.remove(y) ** 2)),
        "effects": effects.absorbed,
    }
    notes = [
        f"The first period, {sample.calendar.name(0)}, only supplies the last outcomes.",
        _HOW[estimate.method],
        *(["The log-likelihood is that of the uncorrected estimates."] if model.corrected else []),
        "The standard errors take the errors as independent, with one variance.",
    ]
    warnings = _warnings(sample, estimate, solution, coverage)
    if (root := conditions.estimates[stability.ROOT]) >= 1:
        warnings.insert(0, stability.no_long_run(root, model.effects))
    return {
        "model": model,
        "data": sample.data,
        "weights": sample.w,
        "context": sample.context,
        "sample": sample,
        "params": params,
        "cov": pd.DataFrame(solution.cov, names, names),
        "residuals": residuals,
        "fitted": y - residuals,
        "offset": errors - residuals,
        "by_correction": pd.DataFrame(
            {method: found.values for method, found in estimate.solutions.items()},
            pd.Index(names, name="parameter"),
        ),
        "correction": estimate.method,
        "coverage": coverage,
        "loglik": loglik,
        "loglik_kind": "REML" if effects.by_period else "ML",
        "loglik_basis": LikelihoodBasis(
            fixed_part=(model.effects,), period_effects=effects.by_period
        ),
        "statistics": statistics
        | information_criteria(loglik, len(names) + effects.absorbed + 1, len(y)),
        "tests": {test.name: test for test in tests},
        "notes": (*notes, *sample.notes),
        "warnings": tuple(warnings),
    }


def _coverage(sample: Sample, estimate: Estimate) -> pd.Series | None:
    """How often the 95% intervals of τ, η and ρ would cover, going by the adjusted scores."""
    if estimate.method == "scores" or (exact := estimate.solutions.get("scores")) is None:
        return None
    ours = estimate.solutions[estimate.method]
    bias, spread = ours.values - exact.values, np.sqrt(np.diag(exact.cov))
    reach = Z_95 * np.sqrt(np.diag(ours.cov))
    covered = ndtr((reach - bias) / spread) - ndtr((-reach - bias) / spread)
    return pd.Series(covered, pd.Index(sample.names, name="parameter"))[sample.lags]


def _warnings(
    sample: Sample, estimate: Estimate, solution: Solution, coverage: pd.Series | None
) -> list[str]:
    rho, error = solution.values[-1], np.sqrt(solution.cov[-1, -1])
    found = edge_warnings("ρ", rho, error, sample.lag.multiplier)
    if not estimate.search.settled:
        found.append("The search did not converge, so the estimates are rough.")
    if estimate.search.peak.peaks > 1:
        found.append("The likelihood has several peaks in ρ; this is the highest.")
    if "scores" not in estimate.solutions:
        found.append(
            "The bias cannot be removed in full: the adjusted scores have no solution, as happens "
            "when shocks fade too slowly for so few periods. The intervals may cover far less "
            "than 95%. Use more periods, or changes in place of levels."
        )
    elif coverage is not None and coverage.min() < POOR_COVERAGE:
        found.append(undercoverage(coverage, sample.model.corrected))
    elif estimate.method == "analytic" and sample.periods < LONG_PANEL:
        found.append(
            f"The analytic correction needs a long panel. With {sample.periods} periods after the "
            "first its 95% intervals cover too seldom, those of the long run most of all. Use "
            "correction='scores'."
        )
    elif sample.periods < _FEWEST_FOR_INTERVALS:
        found.append(
            f"With only {count(sample.periods, 'period')} after the first, the 95% intervals may "
            f"cover less than {FAIR_COVERAGE:.0%}. Use more periods, or check them in a Monte "
            "Carlo study."
        )
    return found


def _restrictions(sample: Sample, params: pd.Series, cov: np.ndarray) -> list[HypothesisTest]:
    """Wald tests of the simpler models."""
    design, tests = sample.design, []
    if lagged := len(design.lagged):
        at = slice(len(design.names) - lagged, len(design.names))
        null = "the neighbours' regressors add nothing"
        tests.append(wald("Durbin terms", null, params.to_numpy()[at], cov[at, at]))
    if len(sample.lags) == len(SYMBOLS):
        tau, eta, rho = lag_values(params)
        slope = np.array([[rho, 1, tau]])
        null, gap = "eta = −tau × rho: space and time act separately", np.array([eta + tau * rho])
        tests.append(wald("Separability", null, gap, slope @ cov[-3:, -3:] @ slope.T))
    return tests


def _serial_correlation(sample: Sample, residuals: pd.Series) -> HypothesisTest:
    """The residuals' autocorrelation against the −1/T that demeaning gives it.

    The variance ignores that τ was estimated, which errs on the side of not rejecting.
    """
    name, null = "Serial correlation", "the errors are uncorrelated over time"
    e, periods = residuals.to_numpy()[sample.lag.rows], sample.periods
    demeaning = np.eye(periods) - 1 / periods
    form = demeaning @ (np.eye(periods, k=1) + np.eye(periods, k=-1)) @ demeaning / 2
    regions = e.shape[1] - (sample.model.effects == "both")
    variance = 2 * np.sum((form + demeaning / periods) ** 2) / (regions * (periods - 1) ** 2)
    return normal(name, null, np.sum(e[1:] * e[:-1]) / np.sum(e**2), -1 / periods, variance)


def _cross_correlation(sample: Sample, residuals: pd.Series) -> HypothesisTest:
    test = replace(pesaran_cd(residuals), null="the regions' residuals are uncorrelated")
    if sample.model.effects == "region":
        return test
    pull = numeral(-np.sqrt(sample.periods / 2), 2)
    return replace(
        test, null=f"{test.null}. No p: these effects pull CD towards {pull}", p_value=np.nan
    )
