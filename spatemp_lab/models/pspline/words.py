"""A smooth fit in a few sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spatemp_lab.diagnostics import moran
from spatemp_lab.diagnostics.residuals import serial_correlation
from spatemp_lab.models.engines.linear import words as linear
from spatemp_lab.models.pspline.assessment import RATIO
from spatemp_lab.text import interval_clause, listing, number, numeral, p_clause

if TYPE_CHECKING:
    from spatemp_lab.models.pspline.fit import PSplineFit


def findings(fit: PSplineFit) -> list[str]:
    """What ρ, the trend and the most curved term say; without a curve, the first linear term."""
    curve = _curve(fit) or linear.main_effect(fit)
    return [*linear.dependence(fit), *_trend(fit), *curve]


def _trend(fit: PSplineFit) -> list[str]:
    axes = fit.estimate.layout.trend.axes
    if not axes:
        return []
    level, ends = fit.trend()["estimate"], []
    for row in (level.argmin(), level.argmax()):
        key = level.index[row] if fit.data.is_panel else (level.index[row],)
        place = ([fit.data.labels[key[0]]] if axes != ["time"] else []) + (
            [*key[1:]] if "time" in axes else []
        )
        ends.append(f"{numeral(level.iloc[row])} in {', '.join(map(str, place))}")
    return [
        f"With the regressors at their averages, the trend of {fit.design.outcome} runs from "
        f"{ends[0]} to {ends[1]}."
    ]


def _curve(fit: PSplineFit) -> list[str]:
    layout = fit.estimate.layout
    curves = [term for term in layout.terms if not (term.in_trend or term.whole)]
    if not curves:
        return []
    term = max(curves, key=lambda term: fit.edf[term.name])
    (margin,), edf = term.margins, fit.edf[term.name]
    ends = np.quantile(layout.values[margin.key], [0.1, 0.9])
    if ends[0] == ends[1]:  # most values are the same
        ends = np.quantile(layout.values[margin.key], [0, 1])
    change, lower, upper = fit._effects.change(term, ends)
    low, high = (f"{end:.0f}" if margin.label == "time" else numeral(end) for end in ends)
    shape = f"a curve with {edf:.1f} degrees of freedom" if edf > 1.5 else "nearly a straight line"
    doubt = ", which includes no change at all" if lower < 0 < upper else ""
    return [
        f"As {margin.label} goes from {low} to {high}, a region's own {fit.design.outcome} "
        f"{'rises' if change > 0 else 'falls'} by {number(abs(change), 3)} "
        f"({interval_clause(lower, upper)}{doubt}), along {shape}."
    ]


def worries(fit: PSplineFit) -> list[str]:
    """A ρ in doubt; residuals that linger, move together or cluster; and too coarse bases."""
    found, data = [], fit.data
    if fit.model.lag and fit.tidy().loc["rho", "p_value"] < 0.05 < fit.tests[RATIO].p_value:
        found.append(
            f"The likelihood ratio does not confirm ρ ({p_clause(fit.tests[RATIO].p_value)}): "
            "without the lag, the model fits about as well. Do not rely on ρ's interval."
        )
    if len(data.periods) > 2:
        lingering, pairs = serial_correlation(fit.residuals)
        if lingering > max(0.2, 3 / np.sqrt(pairs)):
            found.append(
                f"A region's residuals linger: their correlation from one period to the next is "
                f"{lingering:.2f}, so the intervals are too narrow. Compare with a model that has "
                "region effects, or add last period's outcome as a regressor."
            )
    cd = fit.tests.get("Pesaran's CD")
    if cd is not None and cd.statistic > 0 and cd.p_value < 0.05:
        full = "long:lat:time" in fit.estimate.layout.trend.names
        harm = "ρ may stand in for" if fit.model.lag else "the intervals do not allow for"
        found.append(
            f"The regions' residuals still move together (CD = {number(cd.statistic, 3)}), and "
            f"{harm} such common shocks. "
            + ("Raise time_segments and two_way." if full else "Use the full space-time trend.")
        )
    if _clustering(fit) > 2:
        remedy = "Try a finer trend, or other weights." if fit.model.lag else "Add the spatial lag."
        found.append(f"Neighbours' residuals are still alike, by Moran's I. {remedy}")
    terms = (t for t in fit.estimate.layout.terms if len(t.margins) == 1 and t.size > 4)
    if full_terms := [term.name for term in terms if fit.edf[term.name] > 0.85 * term.size]:
        found.append(
            f"The basis is nearly used up in {listing(full_terms)}, so the segments limit the "
            "shape, not the data. Ask for more, and see whether the findings hold."
        )
    return found[:3]


def _clustering(fit: PSplineFit) -> float:
    """The residuals' z of Moran's I, pooled over the periods."""
    if fit._moran is not None:
        z = fit._moran[1]["z"].dropna()
        return float(z.sum() / np.sqrt(max(len(z), 1)))
    if fit.weights is None or fit.data.is_panel or not fit.weights.degrees.any():
        return 0.0
    return moran(fit.residuals, fit.weights).z or 0.0
