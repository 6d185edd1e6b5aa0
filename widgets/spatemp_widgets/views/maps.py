"""One map, or two side by side with one zoom and one selection."""

from __future__ import annotations

from dataclasses import replace

import ipywidgets as ipw

from spatemp_widgets.analysis.document import MapChoice
from spatemp_widgets.parts import button, set_class
from spatemp_widgets.session import Session
from spatemp_widgets.views import layers
from spatemp_widgets.views.map_pane import MapPane
from spatemp_widgets.views.what_if import Scenario


class Maps(ipw.HBox):
    """The middle pane."""

    def __init__(self, session: Session, scenario: Scenario) -> None:
        self._session, self._scenario = session, scenario
        self.second = button("", "sl-icon", icon="columns", tooltip="Two maps side by side")
        self.whole = button("", "sl-icon", icon="expand", tooltip="Zoom to all regions")
        self.base_map = button("", "sl-icon", icon="globe", tooltip="Base map (needs a network)")
        self.panes = [MapPane(session, scenario, 0, self.second, self.whole, self.base_map)]
        super().__init__(self.panes, _dom_classes=["sl-maps"])
        session.on_click(self.second, self._toggle_second)
        session.on_click(
            self.whole, lambda: session.navigate(session.analysis.with_screen(extent=()))
        )
        session.on_click(self.base_map, self._toggle_base_map)
        session.handlers["select bar"] = lambda which, bar: self.panes[which].select_bar(bar)
        session.handlers |= {"look at": self._look_at, "close classes": self._close_classes}
        self._spare: MapPane | None = None  # kept, since Leaflet fails on a map that was freed
        session.subscribe(self._redraw)

    def _look_at(self, region: str) -> None:
        """Move a map that is zoomed in to a region."""
        session, geometry = self._session, self.panes[0].map.geometry
        if session.screen.extent and geometry is not None and region in geometry.points.index:
            x, y = map(float, geometry.points.loc[region])
            session.navigate(session.analysis.with_screen(extent=(y, x, session.screen.extent[2])))

    def _close_classes(self) -> None:
        for pane in self.panes:
            pane.is_styling = False

    def _toggle_base_map(self) -> None:
        analysis, screen = self._session.analysis, self._session.screen
        self._session.edit(
            analysis.with_screen(base_map=not screen.base_map, extent=()), "Base map"
        )

    def _toggle_second(self) -> None:
        """The second map opens on the layer after the first's, the likeliest to compare."""
        session, (first, *others) = self._session, self._session.screen.maps
        offered = layers.offered_layers(session)
        keys, shown = list(offered), layers.shown_layer(session, first, offered)
        second = first
        if shown in keys:
            kin = [key for key in keys if key[0] == shown[0]]
            kind, name = kin[(kin.index(shown) + 1) % len(kin)]
            second = replace(MapChoice(), kind=kind, name=name)  # type: ignore[arg-type]
        maps = (first,) if others else (first, second)
        session.edit(session.analysis.with_screen(maps=maps), "Two maps")

    def _redraw(self) -> None:
        screen = self._session.screen
        if len(screen.maps) != len(self.panes):
            is_two = len(screen.maps) > 1
            self._spare = self._spare or MapPane(self._session, self._scenario, 1)
            self.children = self.panes = [self.panes[0], self._spare][: len(screen.maps)]
            set_class(self, "sl-two-maps", is_two)
            set_class(self.second, "sl-on", is_two)
        for pane in self.panes:
            pane.redraw()
        self.base_map.disabled = not self.panes[0].map.has_place
        set_class(self.base_map, "sl-on", screen.base_map)
