"""The Plots tab: a fit's diagrams, curves, heat maps and scatter plots, one at a time."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

import spatemp_lab as sl
from spatemp_lab.labels import Labels
from spatemp_lab.report import gallery
from spatemp_lab.results.fan import Fan
from spatemp_lab.text import listing
from spatemp_widgets.analysis.document import Screen
from spatemp_widgets.analysis.fields import Field, chosen_or_first
from spatemp_widgets.analysis.results import Result
from spatemp_widgets.controls.form import Form
from spatemp_widgets.parts import html, paragraph, show
from spatemp_widgets.session import Session
from spatemp_widgets.session.later import Later
from spatemp_widgets.views.chart import MOST_MARKED, Chart, Dots, crowd_caveat
from spatemp_widgets.views.svg import svg
from spatemp_widgets.views.timeline import position
from spatemp_widgets.views.view import WORKING, View
from spatemp_widgets.views.weights import CLICK_DOTS, moran_plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_names(result: Result) -> list[str]:
    """The diagrams first, and the scatter plots that every fit has last."""
    scatters = gallery.scatters(result.fit)
    first = [name for name, picture in result.pictures.items() if isinstance(picture, sl.Diagram)]
    return list(dict.fromkeys([*first, *result.curves, *result.pictures, *scatters]))


def _marked(curve: sl.Curve, screen: Screen) -> list[str]:
    known = set(curve.regions)
    return [region for region in screen.regions if region in known][-MOST_MARKED:]


def _period(result: Result, screen: Screen) -> Any:
    """The period on the slider, among those that were fitted."""
    return position(sl.MapLayer(pd.DataFrame(result.fit.residuals).iloc[:, 0], ""), screen)


def plot_figure(result: Result, name: str, screen: Screen) -> Figure:
    """The plot of this name as a static figure, with the selected regions marked."""
    if picture := result.pictures.get(name):
        if isinstance(picture, sl.Diagram):
            return sl.report.plot_diagram(picture)
        return sl.report.plot_heat_map(picture, data=result.fit.data)
    if curve := result.curves.get(name):
        return sl.report.plot_curve(curve, _marked(curve, screen), labels=result.names.to_dict())
    return gallery.plot_scatter(result.fit, name, _period(result, screen), screen.regions)


def _scatter(result: Result, name: str, screen: Screen) -> tuple[Dots, str]:
    """A scatter plot's dots, and the words beneath it."""
    kind, outcome = gallery.scatters(result.fit)[name]
    fitted, residuals = gallery.fitted_and_residuals(result.fit, outcome, _period(result, screen))
    if kind == gallery.MORAN and result.fit.weights is not None:
        values = residuals.rename(f"Residual of {residuals.name}")
        plot = moran_plot(values, result.fit.weights, result.names)
        return plot.dots, f"{plot.heading}. {gallery.SCATTER_WORDS[kind]}"
    axes = (f"Fitted {fitted.name}", f"Observed {fitted.name}")
    dots = Dots(fitted, fitted + residuals, *axes, (0, 0), 1, result.names.to_dict())
    return dots, gallery.SCATTER_WORDS[kind]


class PlotsView(View):
    """Lists the plots, and shows one."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.notice, self.chart = html("sl-prose"), Chart(session)
        self.form = Form(session, self._choose)
        self.children = (self.notice, self.form, self.chart, self.body)
        self._dots: Later[tuple[Dots, str]] = Later(session)
        self._picture: Later[str] = Later(session)

    def _choose(self, _: str, name: str) -> None:
        self._session.edit(self._session.analysis.with_form("plots", name=name), "Plot", merge=True)

    def redraw(self) -> None:
        result, screen = self._session.result, self._session.screen
        self.notice.value = self._outdated()
        names = plot_names(result) if result else []
        wanted = screen.forms.get("plots", {}).get("name")
        name = chosen_or_first(wanted, names) or ""
        labels = result.fit.data.variable_labels if result else Labels()
        choices = {name: labels.sentence(name, units=False) for name in names}
        self.form.display({"name": Field("pick", "Plot", choices=choices)}, {"name": name})
        try:
            has_chart, words = (
                self._draw(result, name, screen) if result else (False, self._no_fit())
            )
        except sl.InputError as error:
            has_chart, words = False, paragraph(f"No plot. {error}", "warning")
        show(self.chart, has_chart)
        if words is not None:
            self.body.value = words if "<svg" in words else self._worded(words)

    def _draw(self, result: Result, name: str, screen: Screen) -> tuple[bool, str | None]:
        """Whether the chart is in use, and the HTML beneath it, or None to leave that as it is."""
        if picture := result.pictures.get(name):
            drawing = self._picture(lambda: svg(plot_figure(result, name, screen), name), picture)
            return False, drawing + paragraph(picture.description) if drawing else paragraph(
                WORKING
            )
        if curve := result.curves.get(name):
            marked = _marked(curve, screen)
            if self._changed(curve, marked):
                self.chart.show_curve(name, curve, marked, result.names)
            return True, paragraph(_caption(curve, marked, screen, result))
        period = screen.positions.get("Period")
        scatter = self._dots(partial(_scatter, result, name, screen), result, name, period)
        if scatter is None:
            is_up = self.chart.plot.get("name") == name
            return is_up, None if is_up else paragraph(WORKING)
        if self._changed(scatter, screen.regions):
            self.chart.show_dots(name, scatter[0], screen.regions)
        return True, paragraph(f"{scatter[1]} {CLICK_DOTS}")


def _caption(curve: sl.Curve, marked: list[str], screen: Screen, result: Result) -> str:
    if not curve.regions:
        return curve.description
    if not marked:
        hint = "Click a region on the map, or its curve, to mark it"
        bands = " and to see its bands" if curve.lower is not None else ""
        return f"{hint}{bands}. {crowd_caveat(curve)} {curve.description}"
    words = f"Marked: {listing(result.names[marked])}."
    if len(screen.regions) > len(marked) == MOST_MARKED:
        words += f" These are the last {MOST_MARKED} of the {len(screen.regions):,} selected."
    if len(marked) > 1 and isinstance(curve, Fan) and curve.inner:
        words += " With several regions, each has its outer band only."
    return f"{curve.description} {words} Shift-click adds a region."
