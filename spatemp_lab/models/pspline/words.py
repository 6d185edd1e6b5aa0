"""A smooth fit in a few sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spatemp_lab.diagnostics import moran
from spatemp_lab.models.pspline.results import RATIO
from spatemp_lab.text import listing, number

if TYPE_CHECKING:
    from spatemp_lab.models.pspline.fit import PSplineFit


def findings(fit: PSplineFit) -> list[str]:
    """What ρ, the trend and the most curved term say."""
    layout, outcome, found = fit.estimate.layout, fit.design.outcome, []
    beyond = " Beyond the trend," if layout.trend.names else ""
    if fit.model.lag:
        rho, lower, upper = fit.tidy().loc["rho", ["estimate", "lower", "upper"]]
        interval = f"95% interval {number(lower, 2)} to {number(upper, 2)}"
        text = f"no spill-over shows: ρ is {number(rho, 2)} ({interval})."
        if fit.tests[RATIO].p_value < 0.05:
            text = (
                f"a region's {outcome} {'rises' if rho > 0 else 'falls'} by {number(abs(rho), 2)} "
                f"when its neighbours' rises by one ({interval})."
            )
        found.append(f"{beyond} {text}".strip() if beyond else text[0].upper() + text[1:])
    if layout.trend.names:
        level, labels = fit.trend()["estimate"], fit.data.labels
        places = [
            f"{labels[key[0]]}, {key[1]}" if isinstance(key, tuple) else labels[key]
            for key in (level.idxmin(), level.idxmax())
        ]
        found.append(
            f"With the regressors at their averages, the trend of {outcome} runs from "
            f"{number(level.min(), 3)} in {places[0]} to {number(level.max(), 3)} in {places[1]}."
        )
    if curves := [term for term in layout.terms if not (term.in_trend or term.whole)]:
        term = max(curves, key=lambda term: fit.edf[term.name])
        label, edf = term.margins[0].label, fit.edf[term.name]
        ends = np.quantile(layout.values[term.margins[0].key], [0.1, 0.9])
        curve = fit.effect_function(term.name, "direct")
        change = np.diff(np.interp(ends, curve.x, curve.y))[0]
        shape = (
            f"a curve with {edf:.1f} degrees of freedom" if edf > 1.5 else "nearly a straight line"
        )
        found.append(
            f"As {label} goes from {number(ends[0], 3)} to {number(ends[1], 3)}, a region's own "
            f"{outcome} {'rises' if change > 0 else 'falls'} by {number(abs(change), 2)}, along "
            f"{shape}."
        )
    return found


def worries(fit: PSplineFit) -> list[str]:
    """Residuals that linger, move together or cluster, and bases that are too coarse."""
    found, data = [], fit.data
    if len(data.periods) > 2:
        table = fit.residuals.unstack().sort_index(axis=1).to_numpy()
        products = table[:, 1:] * table[:, :-1]
        pairs = np.isfinite(products).sum()
        lingering = np.nansum(products) / max(pairs, 1) / np.nanmean(table**2)
        if lingering > max(0.2, 3 / np.sqrt(max(pairs, 1))):
            found.append(
                f"A region's residuals linger: their correlation from one period to the next is "
                f"{lingering:.2f}, so the intervals are too narrow. Compare with a model that has "
                "region effects, or add last period's outcome as a regressor."
            )
    cd = fit.tests.get("Pesaran's CD")
    if cd is not None and cd.statistic > 0 and cd.p_value < 0.05:
        full = "long:lat:time" in fit.estimate.layout.trend.names
        found.append(
            f"The regions' residuals still move together (CD = {number(cd.statistic, 3)}), and ρ "
            "may stand in for such common shocks. "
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
