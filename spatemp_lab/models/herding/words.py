"""A herding fit in plain words: warnings, findings and worries."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.models.engines.linear.instruments import WEAK
from spatemp_lab.models.herding.dynamics import is_stable
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.models.shared.bounds import is_within_bounds
from spatemp_lab.text import interval_clause, listing, number, numeral

if TYPE_CHECKING:
    from spatemp_lab.models.herding.fit import HerdingFit

AFTER_UNSTABLE = (
    "So there is no long run. A trend or shocks that all share often cause this: try time "
    "effects, or changes in place of levels."
)


def unstable(phi: float, eta: float) -> str:
    """Why these values let a shock grow."""
    return (
        f"With φ = {numeral(phi)} and η = {numeral(eta)} the answers are unstable: members "
        "keep and pass on more of a shock than they got, so it never dies out. With averages of "
        "peers, |φ| + |η| below 1 rules that out."
    )


def explosive(eta: float) -> str:
    """Why this η has no multiplier."""
    return (
        f"η = {numeral(eta)} is outside the range of these weights: each round from peer to peer "
        "would be larger than the last, so there is no multiplier. Look at the first-stage F, and "
        "try time effects."
    )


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


def meaning_of_params(sample: Sample) -> str:
    """The caption of the coefficients."""
    model, parts = sample.model, (["W.x is the peers' x."] if sample.design.lagged else [])
    if model.dynamic:
        parts.append("phi (φ) is the weight of the own last answer.")
    if model.lag:
        parts.append("eta (η) is the weight of the peers' answers: herding.")
    if len(sample.regimes) > 1 and sample.effects == "region":
        parts.append("Each intercept is the difference from the first regime.")
    if model.method == "probit":
        parts.append("All act on a latent index, with answers divided by the linear model's sigma.")
    return " ".join(parts)


def findings(fit: HerdingFit) -> list[str]:
    """What η means."""
    regimes, name = fit.sample.regimes, fit.sample.design.outcome
    if not fit.model.lag:
        kept = listing(f"{phi:.0%}" for phi in regimes.values(fit.marginal, "phi"))
        memory = f" A member keeps {kept} of a change in {name} until the next period."
        return ["The model leaves out the peers' answers." + (memory if fit.model.dynamic else "")]
    eta = regimes.values(fit.marginal, "eta")
    lead = f"When the peers' average of {name} rises by one, a member's own changes by"
    if len(regimes) > 1:
        each = listing(
            f"{numeral(value, 2)} in {label}"
            for value, label in zip(eta, regimes.labels, strict=True)
        )
        differ = fit.tests["Equal eta"].p_value < 0.05
        return [f"{lead} {each}.", f"The differences {'exceed' if differ else 'could be'} chance."]
    reach = fit.critical_value() * np.sqrt(fit.marginal_cov.loc["eta", "eta"])
    ends = interval_clause(eta[0] - reach, eta[0] + reach)
    sentences = [f"{lead} {numeral(eta[0])} in the same period ({ends})."]
    multipliers = fit.multiplier()["estimate"].dropna()
    if abs(eta[0]) < reach:
        sentences.append("That could be zero, so these data show no herding.")
    elif len(multipliers):
        short, *long = (number(value, 3) for value in multipliers)
        sentences.append(
            f"News that reaches everyone thus moves {name} {short} times as far as it would "
            f"without peers{f', and {long[0]} times in the long run' if long else ''}."
        )
    return sentences


def worries(fit: HerdingFit) -> list[str]:
    """The two gravest diagnostics, with what to do."""
    model, found = fit.model, []

    def rejects(name: str) -> bool:
        return name in fit.tests and fit.tests[name].p_value < 0.05

    if rejects("Spatial correlation") and _open_to_common_shocks(fit):
        found.append(
            "The peers' errors are correlated. If shocks that hit everyone cause that, they also "
            "pass for herding: compare a linear fit with time effects."
        )
    if rejects("Serial correlation") and model.dynamic:
        found.append(
            "The errors are correlated over time, so the last answers are not exogenous and the "
            "estimates may be biased. See whether they hold with the answer before last as a "
            "regressor."
        )
    elif rejects("Sargan"):
        found.append(
            "Sargan's test finds that the instruments disagree. Add what may act on the answers "
            "directly, such as the context or time effects, and compare other instruments."
        )
    if fit.bias is not None:
        shift = (fit.bias / fit.std_errors).abs()
        if shift.max() > 0.5:
            found.append(
                f"The region effects bias {shift.idxmax()} by about "
                f"{numeral(fit.bias[shift.idxmax()], 2)}, or {number(shift.max(), 2)} standard "
                "errors."
                + (" Correct the bias (corrected=True)." if model.method == "2sls" else "")
            )
    allowed = model.cluster == "time" or model.resample == "time" or model.covariance == "conley"
    if rejects("Spatial correlation") and not allowed:
        many = len(fit.data.periods) > 10
        advice = "Cluster by period" if many else "Use Conley's standard errors"
        advice = "Resample periods" if model.method == "probit" else advice
        found.append(f"These standard errors ignore that the peers' errors correlate. {advice}.")
    return found[:2]


def _open_to_common_shocks(fit: HerdingFit) -> bool:
    """Whether the fit finds herding in a panel without time effects."""
    if not fit.model.lag or fit.sample.effects in ("time", "both") or len(fit.data.periods) < 3:
        return False
    return bool(fit.tidy().loc[fit.sample.regimes.names("eta"), "lower"].max() > 0)
