"""The Lab, its panels on their own, and `explore`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.results.estimates import require_fit
from spatemp_widgets.controls.data import DataControls
from spatemp_widgets.controls.model import ModelControls
from spatemp_widgets.controls.weights import WeightsControls
from spatemp_widgets.parts import Changed, html, show, styled
from spatemp_widgets.recipe import first_recipe
from spatemp_widgets.selection import Selection
from spatemp_widgets.session import Session
from spatemp_widgets.state import Result, State, advance
from spatemp_widgets.status import Status
from spatemp_widgets.views import tabs
from spatemp_widgets.views.compare import MONTE_CARLO, CompareView
from spatemp_widgets.views.map_pane import LINKS, SCENARIO, VARIABLE, MapPane
from spatemp_widgets.views.plots import PlotsView
from spatemp_widgets.views.save import SaveView
from spatemp_widgets.views.what_if import WhatIfView

_CONTROLS = {"Data": DataControls, "Weights": WeightsControls, "Model": ModelControls}
_RESULTS = ["Tables", "Plots", "What if", "Compare", "Code", "Save"]


class Workbench(ipw.HBox):
    """Some panels, the map, and some tabs, around one session."""

    def __init__(self, session: Session, panels: Sequence[str], views: Sequence[str]) -> None:
        self._session = session
        self._status = Status(session, can_fit="Model" in panels)
        self._panels = {name: styled(_CONTROLS[name](session), "sl-controls") for name in panels}
        if "Model" in panels:
            self._panels["Model"].may_change_data = "Data" in panels
        self._map = MapPane(session)
        self._code = tabs.CodeView(session, with_model="Model" in panels)
        self._what_if, self._compare = WhatIfView(session), CompareView(session)
        selection = Selection(session)
        every = {
            "Data": tabs.DataView(session),
            "Weights": tabs.WeightsView(session),
            "Tables": tabs.TablesView(session),
            "Plots": PlotsView(session),
            "What if": self._what_if,
            "Compare": self._compare,
            "Code": self._code,
            "Save": SaveView(session, self._map, self._what_if, self._compare),
        }
        self._views = {name: every[name] for name in views}
        steps = [f"{i} {name}" if len(panels) > 1 else name for i, name in enumerate(panels, 1)]
        self._steps = ipw.Tab(list(self._panels.values()), titles=steps)
        self._tabs = styled(ipw.Tab(list(self._views.values()), titles=list(views)), "sl-tabs")
        side = styled(ipw.VBox([self._steps, self._status]), "sl-side")
        css = Path(__file__).with_name("lab.css").read_text(encoding="utf-8")
        sheet = html("sl-hidden", value=f"<style>{css}</style>")
        super().__init__([sheet, selection, side, self._map, self._tabs])
        styled(self, "sl-lab", selection.scope)
        show(self._steps, panels)
        self._side, self._opening_layer = side, VARIABLE

        self._new_result, self._new_source, self._new_variable = Changed(), Changed(), Changed()
        self._new_weights, self._new_tab = Changed(), Changed()
        self._follow_step()
        self._steps.observe(session.action(lambda _: self._follow_step()), "selected_index")
        session.subscribe(self._follow_session)
        self._tabs.observe(session.action(lambda _: None), "selected_index")
        session.subscribe(self._follow_tab)
        for view in self._views.values():
            session.subscribe(view.redraw)
        session.subscribe(self._map.redraw)
        session.redraw()

    @property
    def _step(self) -> str | None:
        return list(self._panels)[self._steps.selected_index or 0] if self._panels else None

    def _follow_step(self) -> None:
        """Show what the open panel is about."""
        if self._step == "Model":
            self._show_result()
        elif self._step:
            self._show(LINKS if self._step == "Weights" else VARIABLE, self._step)

    def _follow_tab(self) -> None:
        """The map shows the scenario while its tab is open."""
        result = self._session.state.result
        for i, view in enumerate(self._views.values()):
            view.is_open = i == self._tabs.selected_index
        is_open = self._what_if.is_open and self._what_if.has_scenarios
        if self._new_tab(is_open, result) and is_open:
            self._map.showing = SCENARIO
        elif not is_open and self._map.showing == SCENARIO:
            self._map.showing = (
                ("fit", next(iter(result.maps))) if result and result.maps else VARIABLE
            )

    def _follow_session(self) -> None:
        """Show what has just changed."""
        session = self._session
        show(self._side, self._panels or session.error or session.busy)
        state = session.state
        source, variable = (
            self._new_source(state.source, session.reading),
            self._new_variable(session.variable),
        )
        weights = self._new_weights(state.weights, session.variable)
        if self._map.showing[0] == "clusters":  # they follow the weights and the variable
            weights = variable = False
        if source or (weights and self._step == "Weights") or (variable and self._step == "Data"):
            self._show(LINKS if self._step == "Weights" else VARIABLE, self._step)
        if self._new_result(session.state.result):
            self._show_result()

    def _show_result(self) -> None:
        result = self._session.state.result
        if result is None or not result.maps or result.fit.data.about != self.data.about:
            return
        kind, name = self._map.showing
        kept = name in {"fit": result.maps, "region": result.region_maps}.get(kind, ())
        kept = kept and (kind, name) != self._opening_layer  # the user's choice stays, not ours
        self._opening_layer = "fit", next(iter(result.maps))
        layer = (kind, name) if kept else self._opening_layer
        open_view = list(self._views)[self._tabs.selected_index]
        self._show(layer, "Tables" if open_view in ("Data", "Weights", "Save") else open_view)

    def _show(self, layer: tuple[str, str], view: str | None) -> None:
        self._map.showing = layer
        if view in self._views:
            self._tabs.selected_index = list(self._views).index(view)

    @property
    def data(self) -> sl.RegionData:
        """The chosen data."""
        return self._session.state.data

    @property
    def weights(self) -> sl.Weights | None:
        """The chosen weights; None if they could not be built for these data."""
        return self._session.state.weights

    @property
    def fit(self) -> sl.Fit | None:
        """The last good fit; None before the first."""
        result = self._session.state.result
        return result.fit if result else None

    @property
    def fits(self) -> dict[str, sl.Fit]:
        """Every fit that is kept, by name, as ``sl.compare`` takes them."""
        return {name: result.fit for name, result in self._session.kept.items()}

    @property
    def code(self) -> str:
        """The Python that gives the result on screen."""
        return self._code.code

    def wait(self, timeout: float = 600) -> None:
        """Block until loading or fitting is done."""
        self._session.wait(timeout)

    def _repr_keys(self) -> Any:
        return ()


class Lab(Workbench):
    """Pick data, weights and a model by clicking, and see the results on a map.

    `data` is RegionData or the name of a data set, by default Columbus; `w` are weights of
    your own. `lab.data`, `lab.weights` and `lab.fit` hand the objects back.

    >>> Lab("nc_sids").data.extent
    '100 regions'
    """

    def __init__(
        self, data: sl.RegionData | str | None = None, w: sl.Weights | None = None
    ) -> None:
        session = Session.start(first_recipe(data, w), with_weights=True)
        super().__init__(session, list(_CONTROLS), ["Data", "Weights", *_RESULTS])


class DataPanel(Workbench):
    """The Data panel alone: pick a data set and map its variables."""

    def __init__(self, data: sl.RegionData | str | None = None) -> None:
        session = Session.start(first_recipe(data, None), with_weights=False)
        super().__init__(session, ["Data"], ["Data", "Code"])


class WeightsPanel(Workbench):
    """The Weights panel alone: try rules and codings on the map and in the Moran plot."""

    def __init__(
        self, data: sl.RegionData | str | None = None, w: sl.Weights | None = None
    ) -> None:
        session = Session.start(first_recipe(data, w), with_weights=True)
        super().__init__(session, ["Weights"], ["Weights", "Code"])


class ModelPanel(Workbench):
    """The Model panel alone: fit models to given data and weights (queen by default)."""

    def __init__(
        self, data: sl.RegionData | str | None = None, w: sl.Weights | None = None
    ) -> None:
        session = Session.start(first_recipe(data, w), with_weights=True)
        super().__init__(session, ["Model"], _RESULTS)


class MonteCarloPanel(Workbench):
    """Fit a model to a real map, take it as the truth, and try estimators on its draws."""

    def __init__(
        self, data: sl.RegionData | str | None = None, w: sl.Weights | None = None
    ) -> None:
        recipe = first_recipe(data, w)
        state, error = advance(None, recipe, with_weights=True, with_fit=True)
        super().__init__(Session(state, True, error), ["Model"], ["Compare", "Tables", "Save"])
        self._compare.kind.value = MONTE_CARLO


def explore(fit: sl.Fit) -> Workbench:
    """The linked map, tables and plots of a fit that was made in code."""
    recipe = first_recipe(require_fit(fit).data, fit.weights)
    state = State(recipe, fit.data, fit.data, fit.weights, Result.of(fit))
    views = ["Tables", "Plots", "What if", "Compare", "Data"]
    views += ["Weights"] * (fit.weights is not None) + ["Save"]
    return Workbench(Session(state, with_weights=fit.weights is not None), [], views)
