"""From a checked sample to its fit, with the statistics, notes and warnings."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.dynamic.random_effects import QuasiDemeaning
from spatemp_lab.models.engines.dynamic.recursion import is_stable
from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.first_stage import WEAK
from spatemp_lab.models.herding import hypotheses, probit
from spatemp_lab.models.herding.estimation import LinearEstimate, solve_sample
from spatemp_lab.models.herding.identification import reflection_warnings
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.models.herding.stability import AFTER_UNSTABLE, explosive, unstable
from spatemp_lab.models.shared.bounds import is_within_bounds
from spatemp_lab.text import number


def fields(sample: Sample) -> dict[str, Any]:
    """Estimate the model and test it, which gives the fields of a `HerdingFit`."""
    model, answers, regimes = sample.model, sample.answers(), sample.regimes
    scale = None
    if model.method == "probit":
        scale = probit.answer_scale(sample, answers)
        if "1" not in sample.design.terms or len(sample.design.names) + len(sample.lags()) < 2:
            raise InputError(
                "The probit's thresholds stand for the intercept, and it needs a regressor beside "
                "them. Keep the intercept in the formula, and at least one other term."
            )
    progress.report("Estimating", 0.3)
    linear = solve_sample(sample, answers)
    sandwich = Sandwich(model.covariance, model.cluster, model.cutoff)
    found = _linear(linear, sandwich) if scale is None else _ordered(linear, scale)
    progress.report("Testing the instruments and the residuals", 0.7)
    tests: list[HypothesisTest] = []
    if linear.instruments.excluded:
        tests, shares = hypotheses.first_stages(linear, sandwich)
        found["statistics"] |= dict(zip(regimes.names("partial_r2"), shares, strict=True))
        found["warnings"] += weak_instruments(tests)
        tests += [hypotheses.sargan(linear, sandwich), hypotheses.wu_hausman(linear, sandwich)]
    tests += [hypotheses.spatial_correlation(linear), hypotheses.serial_correlation(linear)]
    if len(regimes) > 1:
        names = [*sample.design.names, *sample.lags()]
        tests += hypotheses.equality(
            regimes, names, found["params"], found["cov"], found["df_resid"]
        )
    found["notes"] = (*sample.notes, *found["notes"])
    marginal = found["probit"].marginal(found["params"]) if "probit" in found else found["params"]
    found["warnings"] = (
        *reflection_warnings(sample),
        *model_warnings(sample, marginal),
        *found["warnings"],
    )
    return found | {
        "model": model,
        "data": sample.data,
        "weights": sample.w,
        "context": sample.context,
        "sample": sample,
        "fitted": linear.problem.y - found["residuals"],
        "tests": {test.name: test for test in tests},
    }


def _linear(linear: LinearEstimate, sandwich: Sandwich) -> dict[str, Any]:
    sample, problem, estimate = linear.sample, linear.problem, linear.estimate(sandwich)
    names, effects = list(problem.design.names), problem.effects
    params = pd.Series(estimate.values, names, name="estimate")
    cov = pd.DataFrame(estimate.cov, names, names)
    errors = problem.y - problem.design.x @ estimate.values
    statistics, residuals = {"sigma2": estimate.sigma2}, estimate.residuals
    statistics["rmse"] = float(np.sqrt(estimate.sigma2))
    if isinstance(effects, QuasiDemeaning):
        kept = (1 - effects.theta) ** 2
        residuals = errors - (1 - kept) * effects.region_means(errors)[effects.regions]
        statistics["effects_variance"] = estimate.sigma2 * (1 / kept - 1) / effects.shape[1]
        statistics["theta"] = effects.theta
    elif effects.absorbed:
        statistics["effects"] = effects.absorbed
    if sample.model.corrected:
        estimate.notes.append("The estimates are corrected for the bias of the region effects.")
    return {
        "params": params,
        "cov": cov,
        "df_resid": estimate.df_resid,
        "residuals": sample.series(residuals),
        "offset": sample.series(errors - residuals),
        "bias": pd.Series(linear.bias, pd.Index(names, name="parameter"), name="bias"),
        "all_std_errors": hypotheses.standard_errors(linear),
        "statistics": statistics,
        "notes": estimate.notes,
        "warnings": estimate.warnings,
    }


def _ordered(linear: LinearEstimate, scale: np.ndarray) -> dict[str, Any]:
    sample, problem = linear.sample, linear.problem
    found = probit.fit_ordered(linear, scale)
    slopes = found.marginal(found.params).reindex(problem.design.names, fill_value=0).to_numpy()
    level = np.mean(problem.y - problem.design.x @ slopes)
    few = f"With only {found.clusters} clusters, the intervals are rough."
    return {
        "params": found.params,
        "cov": found.cov,
        "probit": found,
        "df_resid": found.clusters - 1,
        "residuals": sample.series(problem.y - found.expected),
        "offset": sample.series(np.full(len(problem.y), level)),
        "loglik": found.raw.loglik,
        "loglik_kind": "pseudo",
        "statistics": {},
        "notes": [
            "The probit has no panel effects.",
            "Multipliers and impacts use the average marginal effects on the answer. The tests "
            "are those of the linear model without effects.",
            "This probit is an approximation. With strong herding it overstates η a little, which "
            "the intervals allow for.",
        ],
        "warnings": [few] if found.clusters < 30 else [],
    }


def weak_instruments(first_stages: list[HypothesisTest]) -> list[str]:
    """A warning for each weak first stage."""
    return [
        f"The instruments are weak: the {test.name[0].lower()}{test.name[1:]} is "
        f"{number(test.statistic, 3)}, below {WEAK}. They hardly move the peers' answers, so η "
        "leans towards least squares and its interval cannot be trusted. Use a sparser network, "
        "regressors that matter more, or more periods."
        for test in first_stages
        if test.statistic < WEAK
    ]


def model_warnings(sample: Sample, marginal: pd.Series) -> list[str]:
    """Warn of least squares, and of values that describe no stable process."""
    warnings, regimes = [], sample.regimes
    if sample.model.method == "ols" and sample.model.lag:
        warnings.append(
            "Least squares is biased here: the peers also follow the member, so their answers "
            "hold the member's own error. Use two-stage least squares."
        )
    values = (regimes.values(marginal, name) for name in ("phi", "eta"))
    for label, phi, eta in zip(regimes.labels, *values, strict=True):
        where = f"In {label}: " if label else ""
        if not is_within_bounds(eta, sample.w):
            warnings.append(where + explosive(eta))
        elif not is_stable(phi, eta, sample.w):
            warnings.append(f"{where}{unstable(phi, eta)} {AFTER_UNSTABLE}")
    return warnings
