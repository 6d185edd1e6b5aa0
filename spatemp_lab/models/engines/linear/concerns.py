"""What a regression's diagnostics have against it, each with the ways on that can be clicked."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.formula import join_formula, quote, split_formula
from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.diagnostics.distribution import (
    BREUSCH_PAGAN,
    JARQUE_BERA,
    LEVEL,
    SECOND_LOOK,
    breusch_pagan,
    shape,
    unequal_variances,
)
from spatemp_lab.diagnostics.residuals import ANSELIN_KELEJIAN, serial_correlation
from spatemp_lab.errors import Remedy
from spatemp_lab.models.engines.linear.first_stage import HANSEN, STRENGTH, WEAK
from spatemp_lab.models.engines.linear.fit import LinearFit
from spatemp_lab.models.engines.linear.inputs import Settings
from spatemp_lab.models.engines.linear.limits import refusal
from spatemp_lab.results import Concern
from spatemp_lab.results.bootstrap import allows_for_lasting_errors
from spatemp_lab.text import number, p_clause

_SERIAL = 0.3  # an autocorrelation that widens a smooth regressor's interval by a third
_MOST_COLUMNS = 200
_SIZE_RANGE = 10  # the largest region over the smallest; rates and prices seldom differ so much


def concerns(fit: LinearFit) -> list[str]:
    """The tests that reject the model, errors of unequal variance, and residuals that linger."""
    return [*_dependence(fit), *_instruments(fit), *_distribution(fit), *_lingering(fit)]


def _rejects(fit: LinearFit, name: str) -> str:
    """The p-value as a clause, if the fit has this test and it rejects; otherwise empty."""
    test = fit.tests.get(name)
    return p_clause(test.p_value) if test and test.p_value < LEVEL else ""


def _remedy(fit: LinearFit, label: str, **options: Any) -> list[Remedy]:
    """The remedy, if the fit's model has these options and can take them beside its others."""
    known = fit.model.options()
    values = {**vars(fit.model), **options}
    for name, value in values.items():
        option = known.get(name)
        if option is None or (option.kind == "choice" and value not in option.choices):
            return []
        if value != option.default and not option.applies(values):
            return []
    has_gaps = bool({"absent_rows", "unobserved_rows"} & {*fit.statistics})
    if refusal(Settings.of(replace(fit.model, **options)), has_gaps):
        return []
    return [Remedy(label, "model", options=options)]


def _lagging_more(fit: LinearFit, otherwise: str) -> tuple[str, list[Remedy]]:
    if "durbin" not in fit.model.options() or fit.model.durbin is True:
        return f"Try {otherwise}.", []
    first = "lagging all regressors, or" if fit.design.lagged else "the Durbin model or"
    return f"Try {first} {otherwise}.", _remedy(fit, "Add neighbours' regressors", durbin=True)


def _dependence(fit: LinearFit) -> list[str]:
    found: list[str] = []
    plain = [name for name in ("LM lag", "LM error") if _rejects(fit, name)]
    if "LM lag" in fit.tests and plain:
        related = _related_residuals(fit, min(fit.tests[name].p_value for name in plain))
        found.append(f"{related}. The LM tests say which spatial model to try.")
    elif plain:
        advice, ways = _lagging_more(fit, "SARAR")
        text = (
            f"The residuals of neighbours are still related ({_rejects(fit, 'LM error')}), so the "
            f"lag does not capture all the dependence. {advice}"
        )
        found.append(Concern(text, *ways))
    if _rejects(fit, ANSELIN_KELEJIAN):
        related = _related_residuals(fit, fit.tests[ANSELIN_KELEJIAN].p_value)
        found.append(f"{related}. The spatial lag and error models take the same formula.")
    if p := _rejects(fit, "Pesaran's CD"):
        text = (
            f"The regions' residuals move together over time ({p}), as a shock common to all "
            "would make them. Try time effects or effects='cce'."
        )
        kind = {None: "time", "region": "both"}.get(fit.model.effects)
        found.append(
            Concern(text, *(_remedy(fit, "Add time effects", effects=kind) if kind else []))
        )
    return found


def _related_residuals(fit: LinearFit, p: float) -> str:
    related = f"The residuals of neighbours are related ({p_clause(p)})"
    if fit.covariance == "conley":
        reach = "within the cut-off"
    elif fit.covariance == "cluster" and (fit.model.cluster or fit.model.second_cluster):
        reach = "within a cluster"
    else:
        return f"{related}, so these intervals cannot be trusted"
    return (
        f"{related}. These intervals allow for that {reach}, but a spatial lag that is left out "
        "would bias the coefficients"
    )


def _overidentification(fit: LinearFit) -> HypothesisTest | None:
    robust = fit.tests.get(HANSEN)
    return robust if robust and not robust.reason else fit.tests.get("Sargan")


def _instruments(fit: LinearFit) -> list[str]:
    test = _overidentification(fit)
    if test is None or not test.p_value < LEVEL:
        return []
    start = f"{_author(test)}'s test doubts the instruments ({p_clause(test.p_value)})"
    if fit.design.endogenous:
        return [
            f"{start}: they disagree, so one of them may act on {fit.design.outcome} directly. "
            "Move the most doubtful among the regressors, or leave it out."
        ]
    advice, ways = _lagging_more(fit, "maximum likelihood")
    text = f"{start}: the neighbours' regressors may matter in their own right. {advice}"
    return [Concern(text, *ways, *_remedy(fit, "Use maximum likelihood", method="ml"))]


def _author(test: HypothesisTest) -> str:
    return "Hansen" if test.name == HANSEN else "Sargan"


def instrument_findings(fit: LinearFit) -> list[str]:
    """What speaks for the user's own instruments, and what no test can show."""
    test = _overidentification(fit)
    if not fit.design.endogenous or test is None:
        return []
    names = [f"{STRENGTH}: {fit.design.names[j]}" for j in fit.design.endogenous]
    lowest, sentences = np.min([fit.tests[name].statistic for name in names]), []
    if lowest >= WEAK:
        sentences.append(
            f"The instruments pass the usual rule for strength: the "
            f"{'lowest ' if len(names) > 1 else ''}first-stage F is {number(lowest, 3)}, and "
            f"should exceed {WEAK}."
        )
    claim = f"that they act on {fit.design.outcome} only through the regressors"
    if test.reason:
        sentences.append(f"With no instrument to spare, no test can check {claim}.")
    elif test.p_value >= LEVEL:
        sentences.append(
            f"{_author(test)}'s test finds no disagreement among the instruments "
            f"({p_clause(test.p_value)}), which does not prove {claim}."
        )
    return [" ".join(sentences)] if sentences else []


def _lingering(fit: LinearFit) -> list[str]:
    if len(fit.data.periods) < 3 or fit.covariance not in ("classical", "robust"):
        return []
    if allows_for_lasting_errors(fit):
        return []
    if (correlation := serial_correlation(_weighted_residuals(fit))[0]) <= _SERIAL:
        return []
    ways = _remedy(fit, "Cluster by region", covariance="cluster")
    advice = "Cluster by region, or use" if ways else "Use"
    text = (
        f"A region's residual lingers from one period to the next (correlation "
        f"{correlation:.2f}), so the intervals are too narrow. {advice} a model with dynamics."
    )
    return [Concern(text, *ways)]


def _weighted_residuals(fit: LinearFit) -> pd.Series:
    weights = fit.row_weights_in(fit.data)
    return pd.Series(fit.residuals) * (1 if weights is None else np.sqrt(weights))


def _distribution(fit: LinearFit) -> list[str]:
    """Only classical errors rest on equal variances and, in a likelihood, on normality."""
    if fit.covariance != "classical" or fit.param_draws is not None or JARQUE_BERA not in fit.tests:
        return []
    if len(fit.data.periods) > 1:
        robust = _remedy(fit, "Cluster by region", covariance="cluster")
    else:
        robust = _remedy(fit, "Use robust standard errors", covariance="robust")
    advice = "Model the outcome in logs, or use the bootstrap"
    if robust:
        advice = f"Use covariance={robust[0].options['covariance']!r}"
    found: list[str] = []
    residuals, clause = _weighted_residuals(fit).dropna(), unequal_variances(fit.tests)
    column, p, weighting = _size_column(fit, residuals)
    if column and (weighting or not clause):
        clause = f"The residuals' variance changes with {column} (Breusch–Pagan, {p_clause(p)})"
    if clause:
        ways = _remedy(fit, f"Weight by {column}", weighted_by=column) if weighting else []
        more = f" If {column} measures a region's size, weighting by it is more precise."
        text = f"{clause}, so these intervals may be too narrow or too wide. {advice}."
        found.append(Concern(text + (more if ways else ""), *robust, *ways))
    if (test := fit.tests[JARQUE_BERA]).p_value < LEVEL:
        logs = _in_logs(fit) if shape(residuals.to_numpy())[0] > 0.5 else []
        text = (
            f"{test.notes[0]} With many regions that alone does little harm, but look on the map "
            "of residuals for a few that decide the result."
        )
        found.append(Concern(text, *logs, *([] if clause else robust)))
    return found


def _size_column(fit: LinearFit, residuals: pd.Series) -> tuple[str, float, bool]:
    """A column of sizes with which the variance changes, its p, and whether to weight by it.

    The regressors rarely include the population, so every column that might be one is tried, and
    the p-value is multiplied by their number.
    """
    outcome = fit.design.formula.columns_in(fit.design.left)
    frame, e = fit.data.frame, residuals.to_numpy()
    recorded, found = pd.Series(fit.residuals).notna().to_numpy(), []
    free = len(e) - int(fit.statistics.get("effects", 0))
    for name in [name for name in fit.data.numeric_columns if name not in outcome][:_MOST_COLUMNS]:
        sizes = frame[name].to_numpy(float, na_value=np.nan)[recorded]
        if 0 < _SIZE_RANGE * sizes.min() < sizes.max() < np.inf:
            logs = np.log(sizes)
            p = breusch_pagan(e, logs[:, np.newaxis], free, name, "").p_value
            gain = logs.mean() - np.log(sizes @ e**2 / (e @ e))  # of the weighted likelihood
            found.append((p, gain, name))
    related = [(gain, name, p * len(found)) for p, gain, name in found]
    related = [entry for entry in related if entry[2] < SECOND_LOOK]
    if not related:
        return "", 1.0, False
    gain, name, p = max(related)
    return name, p, gain > 0 and fit.model.weighted_by is None


def _in_logs(fit: LinearFit) -> list[Remedy]:
    outcome = fit.design.outcome
    if outcome not in fit.data.numeric_columns or not fit.data[outcome].min() > 0:
        return []
    formula = join_formula(f"log({quote(outcome)})", split_formula(fit.model.formula)[1])
    return _remedy(fit, "Take the outcome's logarithm", formula=formula)


def distribution_reading(fit: LinearFit) -> str:
    """What Breusch–Pagan and Jarque–Bera say, and whether it bears on this fit's intervals."""
    sentences = [note for name in (BREUSCH_PAGAN, JARQUE_BERA) for note in fit.tests[name].notes]
    if fit.covariance != "classical":
        sentences.append("These standard errors need neither equal variances nor normal errors.")
    return " ".join(sentences)
