"""Some panels, the maps, and some tabs, around one session."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as ipw
import traitlets

import spatemp_lab as sl
from spatemp_widgets.advice import in_lab_words
from spatemp_widgets.analysis import navigation
from spatemp_widgets.analysis.navigation import (
    CODE,
    COMPARE,
    DATA,
    MODEL,
    PLOTS,
    SAVE,
    TABLES,
    WEIGHTS,
    WHAT_IF,
)
from spatemp_widgets.controls.data import DataControls
from spatemp_widgets.controls.help import Help
from spatemp_widgets.controls.model import ModelControls
from spatemp_widgets.controls.status import Status
from spatemp_widgets.controls.toolbar import Toolbar
from spatemp_widgets.controls.weights import WeightsControls
from spatemp_widgets.manual import PANEL_PAGES, help_link
from spatemp_widgets.parts import column, html, row, show, styled
from spatemp_widgets.session import Session
from spatemp_widgets.shell import Shell, splitter
from spatemp_widgets.views.card import Card
from spatemp_widgets.views.code import CodeView, code_on_screen
from spatemp_widgets.views.compare import CompareView, kept_fits
from spatemp_widgets.views.data import DataView
from spatemp_widgets.views.maps import Maps
from spatemp_widgets.views.plots import PlotsView
from spatemp_widgets.views.published import Published
from spatemp_widgets.views.save import SaveView
from spatemp_widgets.views.tables import TablesView
from spatemp_widgets.views.view import View
from spatemp_widgets.views.weights import WeightsView
from spatemp_widgets.views.what_if import Scenario, WhatIfView

_STYLE = "".join(
    (Path(__file__).parent / "css" / f"{name}.css").read_text(encoding="utf-8")
    for name in ("frame", "forms", "maps", "results", "published", "manual")
)


class Workbench(ipw.VBox):
    """What the Lab, its panels and `explore` have in common.

    Attributes
    ----------
    data, weights, fit
        What is on screen, as read-only traits that can be observed. Each is None while there is
        none: before the first fit, or if the chosen file or weights cannot be used.
    """

    data = traitlets.Instance(sl.RegionData, allow_none=True, read_only=True)
    weights = traitlets.Any(None, allow_none=True, read_only=True)
    fit = traitlets.Instance(sl.Fit, allow_none=True, read_only=True)

    def __init__(
        self,
        session: Session,
        panels: Sequence[str],
        views: Sequence[str],
        has_document: bool = False,
    ) -> None:
        self._session, self._with_model = session, MODEL in panels
        scenario = Scenario(session)
        self._maps, self._card = Maps(session, scenario), Card(session)
        controls: dict[str, Callable[[], ipw.Widget]] = {
            DATA: lambda: DataControls(session),
            WEIGHTS: lambda: WeightsControls(session),
            MODEL: lambda: ModelControls(session, has_example=DATA in panels),
        }
        tabs: dict[str, Callable[[], View]] = {
            DATA: lambda: DataView(session),
            WEIGHTS: lambda: WeightsView(session),
            TABLES: lambda: TablesView(session),
            PLOTS: lambda: PlotsView(session),
            WHAT_IF: lambda: WhatIfView(session, scenario),
            COMPARE: lambda: CompareView(session),
            CODE: lambda: CodeView(session, self._with_model),
            SAVE: lambda: SaveView(session, self._maps),
        }
        self._panels = {name: styled(controls[name](), "sl-controls") for name in panels}
        for name in {DATA, WEIGHTS} & set(panels):  # the model's link stands under its name
            link = help_link(f"Read about {name.lower()} in the manual", PANEL_PAGES[name])
            self._panels[name].children += (html("sl-read-on", value=link),)
        self._views = {name: tabs[name]() for name in views}
        titles = [f"{i} {name}" if len(panels) > 1 else name for i, name in enumerate(panels, 1)]
        self._steps = ipw.Tab(list(self._panels.values()), titles=titles)
        self._tabs = styled(ipw.Tab(list(self._views.values()), titles=list(views)), "sl-tabs")
        self._doubts = html("sl-doubts")
        session.subscribe(self._redraw_views, last=True)
        self._side = column([self._steps, Status(session, self._with_model)], "sl-side")
        self._left_grip = html("sl-grip", value=splitter("left", "the choices"))
        right_grip = html("sl-grip", value=splitter("right", "the results"))
        results = column([self._tabs, self._card], "sl-results")
        shown = column(
            [self._doubts, row([self._maps, right_grip, results], "sl-shown")], "sl-main"
        )
        if has_document:
            published, tables = Published(session), self._views[TABLES]
            shown.children = (published.banner, *shown.children)
            tables.children = (published.body, *tables.children)
        panes = row([self._side, self._left_grip, shown], "sl-panes")
        self._toolbar, self._shell = Toolbar(session, has_document), Shell(session)
        sheet = html("sl-hidden", value=f"<style>{_STYLE}</style>")
        self._help = Help(session)
        parts = [sheet, self._shell, self._toolbar, panes, self._help]
        super().__init__(parts, _dom_classes=["sl-lab"])
        show(self._steps, panels)
        self._steps.observe(session.action(self._open_panel), "selected_index")
        self._tabs.observe(session.action(self._open_view), "selected_index")
        session.after_redraw = self._publish
        session.redraw()

    def _open_panel(self, change: Any) -> None:
        session, result = self._session, self._session.result
        panel, data = list(self._panels)[change.new], session.state.data
        is_of_these = (
            result is not None and data is not None and result.fit.data.about == data.about
        )
        session.navigate(
            navigation.with_panel(session.analysis, panel, result if is_of_these else None)
        )

    def _open_view(self, change: Any) -> None:
        self._session.navigate(
            navigation.with_view(self._session.analysis, list(self._views)[change.new])
        )

    def _redraw_views(self) -> None:
        session, screen = self._session, self._session.screen
        for tabs, names, name in (
            (self._steps, list(self._panels), screen.panel),
            (self._tabs, list(self._views), screen.view),
        ):
            if name in names:
                tabs.selected_index = names.index(name)
        is_pending = session.outcomes.restoring or session.outcomes.failures(session.analysis)
        is_needed = self._panels or session.error or session.busy or is_pending
        show(self._side, is_needed)
        show(self._left_grip, is_needed)
        self._doubts.value = self._warnings()
        list(self._views.values())[self._tabs.selected_index].redraw()

    def _warnings(self) -> str:
        """The doubts about the fit on screen, which stand above all its views."""
        result = self._session.result
        if result is None or not result.summary.warnings:
            return ""
        model = type(result.fit.model).__name__
        lines = "".join(
            f"<p><b>Warning:</b> {escape(in_lab_words(text, model))}</p>"
            for text in result.summary.warnings
        )
        return f'<div class="sl-warning" role="note" tabindex="0">{lines}</div>'

    def _publish(self) -> None:
        session, result = self._session, self._session.result
        with self.hold_trait_notifications():  # an observer of one sees all three changed
            self.set_trait("data", session.state.data)
            self.set_trait("weights", session.state.weights)
            self.set_trait("fit", result.fit if result else None)

    @property
    def fits(self) -> dict[str, sl.Fit]:
        """Every fit that is kept, by name, as ``sl.compare`` takes them."""
        return kept_fits(self._session)

    @property
    def code(self) -> str:
        """The Python that gives the result on screen."""
        return code_on_screen(self._session, self._with_model)

    def wait(self, timeout: float = 600) -> None:
        """Block until loading and fitting are done, or raise TimeoutError after so many seconds."""
        self._session.wait(timeout)

    def _repr_keys(self) -> Any:
        return ()
