"""A regression's result in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.residuals import serial_correlation
from spatemp_lab.text import interval_clause, number, p_clause

if TYPE_CHECKING:
    from spatemp_lab.models.engines.linear.fit import LinearFit
    from spatemp_lab.models.engines.linear.impact_fit import ImpactFit

_LEVEL = 0.05
_LINGERING = 0.3  # an autocorrelation that widens a smooth regressor's interval by a third
_IF_REJECTED = {
    "LM error": "The residuals of neighbours are still related ({p}), so the lag does not capture "
    "all the dependence. Try the Durbin model or SARAR.",
    "Sargan": "Sargan's test doubts the instruments ({p}): the neighbours' regressors may matter "
    "in their own right. Try the Durbin model.",
    "Pesaran's CD": "The regions' residuals move together over time ({p}), as a shock common to "
    "all would make them. Try time effects or effects='cce'.",
}


def main_effect(fit: ImpactFit) -> list[str]:
    """The impact of the formula's first regressor."""
    if not (fit.design.slopes and fit._impacts.exist):
        return []
    name, outcome = fit._impacts.names[0], fit.design.outcome
    table = fit.impact_intervals().loc[name]
    step, scale, unit = _in_units(fit, name)
    direct, indirect, total = (table.iloc[i][["estimate", "lower", "upper"]] for i in range(3))
    sizes = [f"{number(abs(row.iloc[0]) * scale, 3)}{unit}" for row in (direct, indirect, total)]
    ways = ["higher" if row.iloc[0] > 0 else "lower" for row in (direct, indirect, total)]
    doubt = interval_clause(total["lower"] * scale, total["upper"] * scale) + unit
    if total["lower"] < 0 < total["upper"]:
        doubt += ", which includes no change at all"
    start = f"Where {step}, all else equal, {_unlogged(outcome) or outcome} is {sizes[0]} {ways[0]}"
    if not fit._impacts.spills:
        return [f"{start} ({doubt})."]
    return [
        f"{start}, and {sizes[1]} {ways[1]} summed over all other regions. "
        f"In total it is {sizes[2]} {ways[2]} ({doubt})."
    ]


def _in_units(fit: ImpactFit, name: str) -> tuple[str, float, str]:
    """Words for one step of a regressor; the factor and unit of the outcome's change."""
    logged = _unlogged(name)
    step, scale = (f"{logged} is 1% higher", 0.01) if logged else (f"{name} is one unit higher", 1)
    if set(np.unique(fit.design.x[:, fit.design.names.index(name)])) == {0, 1}:
        step = f"{name} is 1 and not 0"
    if not _unlogged(fit.design.outcome):
        return step, scale, ""
    is_small = abs(fit.params[name]) * scale < 0.05  # only then is a log point about a per cent
    return step, 100 * scale, "%" if is_small else " log points"


def _unlogged(term: str) -> str:
    inner = term.removeprefix("np.").removeprefix("log(").removesuffix(")")
    return inner if term.endswith(f"log({inner})") and not {*"()"} & {*inner} else ""


def dependence(fit: LinearFit | ImpactFit) -> list[str]:
    """What ρ and λ say."""
    outcome, tidy, sentences = fit.design.outcome, fit.tidy(), []
    for name, symbol, what, weights in (
        ("rho", "ρ", outcome, fit.weights),
        (
            "lambda",
            "λ",
            f"the unexplained part of {outcome}",
            fit.further_weights.get("error", fit.weights),
        ),
    ):
        if name not in tidy.index or weights is None:
            continue
        row, mean = tidy.loc[name], "average" if weights.coding == "W" else "weighted sum"
        sentences.append(
            f"When the neighbours' {mean} is one unit higher, {what} is "
            f"{number(abs(row['estimate']), 3)} {'higher' if row['estimate'] > 0 else 'lower'} "
            f"({symbol}; {interval_clause(row['lower'], row['upper'])})."
            + (
                " The data are compatible with no such dependence."
                if row["p_value"] > _LEVEL
                else ""
            )
        )
    return sentences


def worries(fit: LinearFit) -> list[str]:
    """The tests that reject the model, and residuals that linger over time."""
    rejected = {name: test for name, test in fit.tests.items() if test.p_value < _LEVEL}
    found = []
    if "LM lag" in fit.tests and (plain := rejected.keys() & {"LM lag", "LM error"}):
        p = min(rejected.pop(name).p_value for name in plain)
        found.append(
            f"The residuals of neighbours are related ({p_clause(p)}), so these intervals cannot "
            "be trusted. The LM tests say which spatial model to try."
        )
    found += [
        _IF_REJECTED[name].format(p=p_clause(test.p_value))
        for name, test in rejected.items()
        if name in _IF_REJECTED
    ]
    clustered = getattr(fit.model, "covariance", "") not in ("", "classical", "robust")
    if len(fit.data.periods) < 3 or clustered:
        return found
    if (lingering := serial_correlation(pd.Series(fit.residuals))[0]) > _LINGERING:
        found.append(
            f"A region's residual lingers from one period to the next (correlation "
            f"{lingering:.2f}), so the intervals are too narrow. Cluster by region (with least "
            "squares or 2SLS), or use a model with dynamics."
        )
    return found
