"""The maps and curves of a smooth fit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from spatemp_lab.data.periods import as_years
from spatemp_lab.models.engines.linear.impacts import KINDS
from spatemp_lab.models.pspline.anova import grid
from spatemp_lab.results import Curve, MapLayer

if TYPE_CHECKING:
    from spatemp_lab.models.pspline.fit import PSplineFit

_PARTS = {
    "long": "The course from west to east",
    "lat": "The course from south to north",
    "time": "The path that all regions share",
    "long:lat": "What the map adds to its two courses",
    "long:time": "How the course from west to east changes over time",
    "lat:time": "How the course from south to north changes over time",
    "long:lat:time": "How the rest of the map changes over time",
}


def _meaning_of_trend(fit: PSplineFit) -> str:
    return (
        f"The {fit.design.outcome} to expect with average regressors"
        f"{', after spill-overs' if fit.model.lag else ''}"
    )


def smooth_maps(fit: PSplineFit) -> dict[str, MapLayer]:
    """The trend, each of its parts, and each smooth term."""
    layout, outcome, parts, layers = fit.estimate.layout, fit.design.outcome, fit.parts(), {}
    if layout.trend.names:
        level = fit.trend()["estimate"]
        if "time" not in layout.trend.axes:
            level = level.groupby(level=0, sort=False).first()
        layers["Trend"] = MapLayer(
            level, f"Trend of {outcome}", False, f"{_meaning_of_trend(fit)}."
        )
    before = ", before any spill-over" if fit.model.lag else ""
    for term in layout.terms:
        values, name = parts[term.name], f"Smooth term: {term.name}"
        meaning = f"What {term.name} adds to {outcome}, against its average{before}."
        if term.in_trend:
            name = f"Part of the trend: {term.name}"
            meaning = f"{_PARTS[term.name]}, against its average{before}."
            if "time" not in term.name:
                values = values.groupby(level=0, sort=False).first()
        layers[name] = MapLayer(values, name, True, meaning)
    return layers


def region_curves(fit: PSplineFit) -> dict[str, Curve]:
    """Each region's trend against its data."""
    data, outcome = fit.data, fit.design.outcome
    if "time" not in fit.estimate.layout.trend.axes:
        return {}
    regions, x, axes = tuple(data.regions), as_years(data.periods), ("Period", outcome)
    table = fit.trend()[["estimate", "lower", "upper"]]
    y, lower, upper = table.to_numpy().T.reshape(3, len(regions), -1)
    seen = (fit.fitted + fit.residuals).reindex(grid(data)).to_numpy().reshape(y.shape)
    observed = Curve(x, seen, *axes, regions=regions, discrete=True, label="Observed")
    description = (
        f"{_meaning_of_trend(fit)}; with a 95% band. The data differ from it by the region's own "
        "regressors and errors."
    )
    curve = Curve(x, y, *axes, lower, upper, regions, description=description, label="Trend")
    return {f"Regions' trends of {outcome}": replace(curve, others=(observed,))}


def effect_curves(fit: PSplineFit) -> dict[str, Curve]:
    """Each smooth variable's effects. A surface is cut at its other variable's quartiles."""
    layout, lag, curves = fit.estimate.layout, fit.model.lag, {}
    for term in (term for term in layout.terms if not term.in_trend):
        for margin, other in zip(term.margins, term.margins[::-1], strict=True):
            cuts = np.quantile(layout.values[other.key], [0.25, 0.75]) if term.whole else ()
            for kind in KINDS if lag else KINDS[:1]:
                others = tuple(fit.effect_function(margin.label, kind, held=cut) for cut in cuts)
                name = f"{kind} effect" if lag else "effect"
                curve = replace(fit.effect_function(margin.label, kind), others=others)
                curves[f"{name.capitalize()} of {margin.label}"] = curve
    return curves


def main_effect_curves(fit: PSplineFit) -> dict[str, Curve]:
    """The trend along each of its axes."""
    estimate, curves = fit.estimate, {}
    columns = dict(zip(("long", "lat"), fit.model.coordinates or (), strict=False))
    labels = {"long": "Longitude, or x", "lat": "Latitude, or y", "time": "Period"} | columns
    for term in estimate.layout.terms:
        if not (term.in_trend and len(term.margins) == 1):
            continue
        x, y, error = fit._anova.main_effect(term.name)
        reach = fit.critical_value() * error
        curves[f"Main effect of the trend: {term.name}"] = Curve(
            x,
            y,
            labels[term.name],
            f"Part of {fit.design.outcome}",
            y - reach,
            y + reach,
            description=f"{_PARTS[term.name]}, against its average, with a 95% band.",
            rug=x,
        )
    return curves


def moran_curve(fit: PSplineFit) -> dict[str, Curve]:
    """Moran's I of the residuals beside that of the outcome, period by period."""
    if (tables := fit._moran) is None:
        return {}
    x, axes = as_years(tables[0].index), ("Period", "Moran's I")
    raw, left = (table["statistic"].to_numpy() for table in tables)
    curve = Curve(
        x,
        left,
        *axes,
        discrete=len(x) <= 40,
        description="How alike neighbours are in each period, before and after the model. Near "
        "zero, it has taken up their likeness; a smooth trend may push it a little below.",
        label="Residuals",
        others=(Curve(x, raw, *axes, label=fit.design.outcome),),
    )
    return {"Moran's I by period": curve}
