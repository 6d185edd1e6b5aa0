"""The Weights tab: the weights' health, and the Moran scatter plot."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

import spatemp_lab as sl
from spatemp_lab.diagnostics import moran_scatter
from spatemp_lab.text import number, p_value
from spatemp_widgets.advice import html_in_lab_words, in_lab_words
from spatemp_widgets.analysis.results import region_names
from spatemp_widgets.parts import html, paragraph, show
from spatemp_widgets.session import Session
from spatemp_widgets.session.later import Later
from spatemp_widgets.views.chart import Chart, Dots
from spatemp_widgets.views.timeline import position
from spatemp_widgets.views.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLICK_DOTS = "Click a dot to find its region on the map; Shift-click adds one."


@dataclass(frozen=True, eq=False)
class MoranPlot:
    """The dots, and the test in words."""

    dots: Dots
    heading: str
    reading: str


def moran_plot(values: pd.Series, w: sl.Weights, names: pd.Series) -> MoranPlot:
    """The Moran scatter plot of one map."""
    scatter = moran_scatter(values, w)
    test, x, y = scatter.test, scatter.values, scatter.lagged
    reading = f"Moran's I does not apply: {test.reason}."
    if not test.reason:
        alike = "alike" if (test.z or 0) > 0 else "unlike each other"
        finding = f"more {alike} than" if test.p_value < 0.05 else "about as alike as"
        reading = (
            f"Neighbours are {finding} chance would make them (p-value {p_value(test.p_value)})."
        )
        if abs(scatter.slope - test.statistic) > 5e-4:
            reading += (
                f" The line's slope, {number(scatter.slope, 3)}, differs from I, since not every "
                "region's weights sum to one."
            )
    axes = (f"{values.name}, standardised", "Spatial lag (the neighbours)")
    dots = Dots(x, y, *axes, (0, y.mean()), scatter.slope, names.to_dict())
    return MoranPlot(dots, f"Moran's I = {number(test.statistic, 3) or 'undefined'}", reading)


class WeightsView(View):
    """Follows the weights, the variable and the slider."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.chart, self.words = Chart(session), html("sl-prose")
        self.children = (self.body, self.chart, self.words)
        self._health: Later[str] = Later(session)
        self._moran: Later[MoranPlot] = Later(session)
        show(self.chart, False)

    def redraw(self) -> None:
        session = self._session
        data, w, name = session.state.data, session.state.weights, session.variable
        if data is None or w is None or name is None:
            self.body.value, self.words.value = (
                paragraph("There are no weights for these data yet."),
                "",
            )
            show(self.chart, False)
            return
        health = self._health(lambda: html_in_lab_words(w._repr_html_(), form="weights"), w)
        period = session.screen.positions.get("Period") if data.is_panel else None
        job = partial(self._plot, data, w, name, session.screen)
        try:
            plot = self._moran(job, data, w, name, period)
        except sl.InputError as error:
            self.body.value = health or ""
            self.words.value = paragraph(f"No Moran plot. {in_lab_words(str(error))}", "warning")
            show(self.chart, False)
            return
        if health and plot and self._changed(health, plot, session.screen.regions):
            self.body.value = health + paragraph(plot.heading, "heading")
            self.chart.show_dots("Moran scatter plot", plot.dots, session.screen.regions)
            self.words.value = paragraph(
                f"{plot.reading} To see where, choose Clusters in the map's list. {CLICK_DOTS}"
            )
        if health and plot:
            show(self.chart, True)
        else:
            self._changed()

    def _plot(self, data: sl.RegionData, w: sl.Weights, name: str, screen: Any) -> MoranPlot:
        return moran_plot(_values(data, name, screen), w, region_names(data))


def _values(data: sl.RegionData, name: str, screen: Any) -> pd.Series:
    layer = sl.MapLayer(data[name], name)
    period, label = position(layer, screen), data.variable_labels.of(name, unit=False)
    return layer.at(period).rename(label if period is None else f"{label} in {period}")


def moran_figure(data: sl.RegionData, w: sl.Weights, name: str, screen: Any) -> Figure:
    """The tab's plot as a static figure."""
    return sl.report.plot_moran(_values(data, name, screen), w, screen.regions)
