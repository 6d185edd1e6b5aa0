"""The Plots tab: a fit's diagrams, curves, heat maps and scatter plots, one at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import ipywidgets as ipw
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.report.figures import plot_fitted
from spatemp_lab.text import listing
from spatemp_widgets.parts import named, offer, paragraph, region_names, show
from spatemp_widgets.session import Session
from spatemp_widgets.state import Result
from spatemp_widgets.views.svg import svg
from spatemp_widgets.views.tabs import CLICK_DOTS, NO_FIT, View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FITTED, _MORAN = "Observed against fitted", "Moran plot of the residuals"


@dataclass(frozen=True)
class Plot:
    """A figure, the words beneath it, and the labels of the regions that its dots stand for."""

    figure: Figure
    words: str
    dots: pd.Series | None = None


def plot_names(result: Result) -> list[str]:
    """The diagrams first, and the scatter plots that every fit has last."""
    first = [name for name, picture in result.pictures.items() if isinstance(picture, sl.Diagram)]
    return list(dict.fromkeys([*first, *result.curves, *result.pictures, *_scatters(result.fit)]))


def _scatters(fit: sl.Fit) -> dict[str, tuple[str, str]]:
    """Each scatter plot's kind and outcome."""
    outcomes = list(pd.DataFrame(fit.residuals))
    kinds = [_FITTED] + [_MORAN] * isinstance(fit.weights, sl.Weights)
    return {
        kind + f": {outcome}" * (len(outcomes) > 1): (kind, outcome)
        for outcome in outcomes
        for kind in kinds
    }


def draw_plot(result: Result, name: str, session: Session) -> Plot:
    """The plot of this name, with the selected regions marked."""
    if picture := result.pictures.get(name):
        if isinstance(picture, sl.Diagram):
            return Plot(sl.report.plot_diagram(picture), picture.description)
        return Plot(sl.report.plot_heat_map(picture), picture.description)
    if name not in result.curves:
        return _scatter(result.fit, *_scatters(result.fit)[name], session)
    curve, labels = result.curves[name], region_names(result.fit.data)
    if not curve.regions:
        return Plot(sl.report.plot_curve(curve), curve.description)
    marked = [region for region in session.regions if region in curve.regions]
    words = "Click a region on the map to mark its curve."
    if marked:
        words = f"Marked: {listing(labels[marked])}. Shift-click adds a region."
    if len(marked) > 1:  # the legend should give their names
        curve = replace(curve, regions=tuple(labels[list(curve.regions)]), others=())
        marked = list(labels[marked])
    return Plot(sl.report.plot_curve(curve, marked), f"{curve.description} {words}")


def _scatter(fit: sl.Fit, kind: str, outcome: str, session: Session) -> Plot:
    layers = [sl.MapLayer(pd.DataFrame(v)[outcome], outcome) for v in (fit.fitted, fit.residuals)]
    period = layers[1].period_or_last(session.period)
    fitted, residuals = (layer.at(period) for layer in layers)
    label = outcome if period is None else f"{outcome} in {period}"
    if kind == _MORAN and fit.weights is not None:
        figure = sl.report.plot_moran(
            residuals.rename(f"Residual of {label}"), fit.weights, session.regions
        )
        words = "A slope means that the model leaves spatial dependence unexplained."
    else:
        figure = plot_fitted(fitted, (fitted + residuals).rename(label), session.regions)
        words = "The model is right for regions on the line."
    return Plot(figure, f"{words} {CLICK_DOTS}", region_names(fit.data)[residuals.index])


class PlotsView(View):
    """Lists the plots, and shows one."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.curve = ipw.Dropdown(description="Plot")
        self._wanted = ""
        self.children = (self.curve, self.body)
        session.on_change(self.curve, lambda name: setattr(self, "_wanted", name))

    def redraw(self) -> None:
        if not self.is_open:  # drawing would slow every click down
            return
        session, notice = self._session, self._outdated()
        result = session.state.result
        offer(self.curve, named(plot_names(result) if result else ()), self._wanted)
        show(self.curve, result)
        name = self.curve.value
        is_scatter = bool(result and name in _scatters(result.fit))
        by_region = is_scatter or bool(
            result and name in result.curves and result.curves[name].regions
        )
        if not self._changed(
            result, name, notice, by_region and session.regions, is_scatter and session.period
        ):
            return
        if result is None:
            self.body.value = paragraph(NO_FIT)
            return
        try:
            plot = draw_plot(result, name, session)
            self.body.value = notice + svg(plot.figure, name, plot.dots) + paragraph(plot.words)
        except sl.InputError as error:
            self.body.value = paragraph(f"No plot. {error}", "warning")
