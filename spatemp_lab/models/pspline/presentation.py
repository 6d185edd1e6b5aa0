"""The tables, maps, curves and sentences of a smooth fit."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.data.periods import as_years
from spatemp_lab.diagnostics import moran, moran_by_period
from spatemp_lab.diagnostics.residuals import serial_correlation
from spatemp_lab.models.engines.linear import marginal_display
from spatemp_lab.models.engines.linear.impacts import KINDS
from spatemp_lab.models.engines.linear.presentation import dependence, main_effect
from spatemp_lab.models.pspline.anova import grid
from spatemp_lab.models.pspline.assessment import RATIO
from spatemp_lab.models.pspline.fit import PSplineFit
from spatemp_lab.results import Curve, MapLayer, Presenter
from spatemp_lab.results.bootstrap import allows_for_lasting_errors
from spatemp_lab.results.statement import Quantity, Statement
from spatemp_lab.text import captioned, listing, number, numeral, p_clause

MoranTables = tuple[pd.DataFrame, pd.DataFrame]

_PARTS = {
    "long": "The course from west to east",
    "lat": "The course from south to north",
    "time": "The path that all regions share",
    "long:lat": "What the map adds to its two courses",
    "long:time": "How the course from west to east changes over time",
    "lat:time": "How the course from south to north changes over time",
    "long:lat:time": "How the rest of the map changes over time",
}


class PSplinePresenter(Presenter[PSplineFit]):
    """The trend, its parts, and the effect functions of the smooth terms."""

    def findings(self) -> list[str]:
        """What ρ, the trend and the most curved term say, or else the first linear term."""
        fit = self.fit
        curve = _curve(fit) or main_effect(fit)
        return [*dependence(fit), *_trend(fit), *curve]

    def concerns(self) -> list[str]:
        """A ρ in doubt; residuals that linger, move together or cluster; and too coarse bases."""
        fit = self.fit
        found, data = [], fit.data
        if fit.model.lag and fit.tidy().loc["rho", "p_value"] < 0.05 < fit.tests[RATIO].p_value:
            found.append(
                f"The likelihood ratio does not confirm ρ ({p_clause(fit.tests[RATIO].p_value)}): "
                "without the lag, the model fits about as well. Do not rely on ρ's interval."
            )
        if len(data.periods) > 2 and not allows_for_lasting_errors(fit):
            correlation, pairs = serial_correlation(fit.residuals)
            if correlation > max(0.2, 3 / np.sqrt(pairs)):
                found.append(
                    "A region's residuals linger: their correlation from one period to the next "
                    f"is {correlation:.2f}, so the intervals are too narrow. Compare with a model "
                    "that has region effects, or add last period's outcome as a regressor."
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
        if _clustering(fit, self._moran) > 2:
            remedy = (
                "Try a finer trend, or other weights." if fit.model.lag else "Add the spatial lag."
            )
            found.append(f"Neighbours' residuals are still alike, by Moran's I. {remedy}")
        terms = (t for t in fit.estimate.layout.terms if len(t.margins) == 1 and t.size > 4)
        if full_terms := [term.name for term in terms if fit.edf[term.name] > 0.85 * term.size]:
            found.append(
                f"The basis is nearly used up in {listing(full_terms)}, so the segments limit the "
                "shape, not the data. Ask for more, and see whether the findings hold."
            )
        return found

    @cached_property
    def _moran(self) -> MoranTables | None:
        """Moran's I by period, of the outcome and of the residuals."""
        if self.fit.weights is None or len(self.fit.data.periods) < 2:
            return None
        outcome = self.fit.fitted + self.fit.residuals
        return moran_by_period(outcome, self.fit.weights), moran_by_period(
            self.fit.residuals, self.fit.weights
        )

    def legend(self) -> str:
        if self.fit.model.lag:
            return "rho (ρ) is how much the outcome moves with the neighbours' outcome."
        return ""

    def model_tables(self) -> dict[str, pd.DataFrame]:
        tables, terms = {}, self.fit.estimate.layout.terms
        if terms:
            rows = {
                term.name: (
                    self.fit.edf[term.name],
                    term.size,
                    " × ".join(str(margin.segments) for margin in term.margins),
                )
                for term in terms
            }
            tables["Smooth terms"] = captioned(
                pd.DataFrame.from_dict(
                    rows, "index", columns=["edf", "at most", "segments"]
                ).rename_axis("term"),
                "The effective degrees of freedom that each term uses. 1 is a straight line.",
            )
        tables |= marginal_display.marginal_tables(self.fit.variable_impacts)
        return tables | self.fit.spillovers.tables(
            "a rise of one unit in a linear term does to the outcome"
        )

    def maps(self) -> dict[str, MapLayer]:
        """The trend, its parts and the smooth terms; then fitted values and residuals."""
        layers = smooth_maps(self.fit) | super().maps()
        if self.fit.model.lag:
            layers["Prediction"] = MapLayer(
                self.fit.predict(),
                f"Predicted {self.fit.design.outcome}",
                description="From the regressors and the trend, without any neighbour's outcome.",
            )
        return marginal_display.with_marginal_maps(layers, self.fit.variable_impacts)

    def curves(self) -> dict[str, Curve]:
        """The regions' trends, the effect functions, the trend's main effects, and Moran's I."""
        curves = region_curves(self.fit) | effect_curves(self.fit)
        curves |= marginal_display.effect_functions(self.fit.variable_impacts)
        return curves | main_effect_curves(self.fit) | moran_curve(self.fit, self._moran)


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
    uses = Counter(
        [*fit.design.table, *(margin.label for t in layout.terms for margin in t.margins)]
    )
    if not (curves := [term for term in curves if uses[term.margins[0].label] == 1]):
        return []
    term = max(curves, key=lambda term: fit.edf[term.name])
    (margin,), edf = term.margins, fit.edf[term.name]
    ends = np.quantile(layout.values[margin.key], [0.1, 0.9])
    if ends[0] == ends[1]:  # most values are the same
        ends = np.quantile(layout.values[margin.key], [0, 1])
    change, lower, upper = fit.smooth_effects.change(term, ends)
    low, high = (f"{end:.0f}" if margin.label == "time" else numeral(end) for end in ends)
    shape = f"a curve with {edf:.1f} degrees of freedom" if edf > 1.5 else "nearly a straight line"
    uncertainty = ", which includes no change at all" if lower < 0 < upper else ""
    rise = Quantity("rise along a curve", margin.label, change, lower, upper)
    text = (
        f"As {margin.label} goes from {low} to {high}, a region's own {fit.design.outcome} "
        f"{'rises' if change > 0 else 'falls'} by {rise.size} ({rise.interval}{uncertainty}), "
        f"along {shape}."
    )
    return [Statement(text, rise)]


def _clustering(fit: PSplineFit, by_period: MoranTables | None) -> float:
    """The residuals' z of Moran's I, pooled over the periods."""
    if by_period is not None:
        z = by_period[1]["z"].dropna()
        return float(z.sum() / np.sqrt(max(len(z), 1)))
    if fit.weights is None or fit.data.is_panel or not fit.weights.degrees.any():
        return 0.0
    return moran(fit.residuals, fit.weights).z or 0.0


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
        x, part = fit.anova.main_effect(term.name)
        y, lower, upper = part.table()[["estimate", "lower", "upper"]].to_numpy().T
        curves[f"Main effect of the trend: {term.name}"] = Curve(
            x,
            y,
            labels[term.name],
            f"Part of {fit.design.outcome}",
            lower,
            upper,
            description=f"{_PARTS[term.name]}, against its average, with a 95% band.",
            rug=x,
        )
    return curves


def moran_curve(fit: PSplineFit, tables: MoranTables | None) -> dict[str, Curve]:
    """Moran's I of the residuals beside that of the outcome, period by period."""
    if tables is None:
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
