"""One map with its list of layers, its slider, read-out, legend and histogram."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import ipywidgets as ipw
import numpy as np
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.report.colours import ColourScale
from spatemp_lab.report.maps import drawn_links
from spatemp_lab.text import number
from spatemp_widgets.advice import in_lab_words
from spatemp_widgets.analysis import navigation
from spatemp_widgets.analysis.document import MapChoice
from spatemp_widgets.analysis.results import region_names
from spatemp_widgets.controls.form import Form
from spatemp_widgets.controls.picker import Picker
from spatemp_widgets.parts import (
    Changed,
    button,
    column,
    html,
    paragraph,
    row,
    set_class,
    show,
    styled,
)
from spatemp_widgets.session import Session
from spatemp_widgets.session.later import Later
from spatemp_widgets.shell import select
from spatemp_widgets.views import layers, picture
from spatemp_widgets.views.histogram import Histogram
from spatemp_widgets.views.layers import Layers, Source
from spatemp_widgets.views.picture import STYLE_FIELDS, Picture
from spatemp_widgets.views.region_map import RegionMap
from spatemp_widgets.views.timeline import Timeline, position
from spatemp_widgets.views.what_if import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_SHAPES = "These data have no shapes, so there is no map. A file of boundaries gives one."
_POINT = '<span class="sl-help">Point at a region to read its value.</span>'


class MapPane(ipw.VBox):
    """Shows the map at position `which` of the screen. `tools` join its bar."""

    def __init__(
        self, session: Session, scenario: Scenario, which: int, *tools: ipw.Widget
    ) -> None:
        self._session, self._which = session, which
        self._layers = Layers(session, scenario, which)
        self._scale: Later[tuple[ColourScale, str]] = Later(session)
        self._links: Later[tuple[np.ndarray, str]] = Later(session)
        self._changed, self._new_data, self._new_offer = Changed(), Changed(), Changed()
        self._new_scale, self._new_selection = Changed(), Changed()
        self._offered: dict[layers.Key, str] = {}
        self._source, self._names = Source(None), pd.Series(dtype=str)
        self.picture: Picture | None = None
        self._painted: Picture | None = None
        self.is_of_the_fit = self.is_styling = False
        label = "Second map" if which else "Map"
        self.layer = styled(Picker("one", label, session.action(self._choose)), "sl-layer")
        self.styling = button(
            "Classes", "sl-tool", icon="paint-brush", tooltip="Classes and palette"
        )
        self.style = styled(Form(session, self._set_style), "sl-style")
        self.timeline = Timeline(session, which)
        click = session.action(partial(select, session))
        self.map = RegionMap(self.read_out, click, session.action(self._moved))
        self.readout, self.legend, self.bars = (
            html("sl-readout"),
            html("sl-legend"),
            html("sl-bars-holder"),
        )
        super().__init__(
            [
                row([self.layer, self.styling, *tools], "sl-map-bar"),
                column([self.map, self.readout, self.style], "sl-map-frame"),
                self.timeline,
                row([self.legend, self.bars], "sl-map-foot"),
            ],
            _dom_classes=["sl-map-pane"],
        )
        session.on_click(self.styling, lambda: setattr(self, "is_styling", not self.is_styling))

    @property
    def _choice(self) -> MapChoice:
        return self._session.screen.maps[self._which]

    def _choose(self, layer: layers.Key) -> None:
        analysis = navigation.with_layer(self._session.analysis, *layer, self._which)
        self._session.edit(analysis, self.layer.description, merge=True)

    def _set_style(self, name: str, value: Any) -> None:
        session, maps = self._session, list(self._session.screen.maps)
        style = {**self._choice.style, name: value}
        if value == "limits" and name == "scheme" and self.picture and self.picture.scale:
            breaks = self.picture.scale.edges[1:-1]  # a start that is easy to round
            style.setdefault("limits", sorted({float(f"{edge:.3g}") for edge in breaks}) or None)
        maps[self._which] = replace(self._choice, style=style)
        session.edit(session.analysis.with_screen(maps=tuple(maps)), STYLE_FIELDS[name].label)

    def _moved(self, extent: tuple[float, ...]) -> None:
        self._session.navigate(self._session.analysis.with_screen(extent=extent))

    def select_bar(self, bar: int) -> None:
        """Select the regions in a bar of the histogram. A second click clears them."""
        session, regions = self._session, self._histogram.regions(bar)
        if session.extending:
            regions = tuple(dict.fromkeys([*session.screen.regions, *regions]))
        elif regions == session.screen.regions:
            regions = ()
        session.edit(navigation.with_regions(session.analysis, regions), "Selection", merge=True)

    def read_out(self, region: str) -> None:
        """Name a region and its value under the map. The legend says what the value is."""
        shown = self.picture
        if shown is not None and shown.title and region in shown.values.index:
            value = shown.values[region]
            text = shown.infinite if shown.infinite and value == np.inf else number(value)
            name = self._names.get(region, region)
            self.readout.value = f"{escape(name)}: <b>{escape(text or shown.no_value)}</b>"

    def figure(self) -> Callable[[], Figure] | None:
        """What draws the map on screen as a static figure; None without a map."""
        source, selected = self._source, self._session.screen.regions
        if self.picture is None or source.data is None:
            return None
        return partial(picture.map_figure, self.picture, source.data, source.weights, selected)

    def redraw(self) -> None:
        """Bring the map in line with the session."""
        session, screen, state = self._session, self._session.screen, self._session.state
        kept = session.analysis.shown
        if self._new_offer(
            session.result,
            state.data,
            state.weights,
            session.variable,
            bool(kept and kept.scenario),
        ):
            self._offered = layers.offered_layers(session)
        key = layers.shown_layer(session, self._choice, self._offered)
        self.layer.offer(((label, layer) for layer, label in self._offered.items()), key)
        self.children[0].layout.visibility = None if self._offered else "hidden"
        source = self._layers.source(key)
        set_class(self, "sl-pending", source is None)
        if source is not None:
            self._source, self.is_of_the_fit = source, key[0] in layers.OF_THE_FIT
            self._draw(source)
        self.map.look_at(screen.extent)
        self._show_selection()
        show(self.style, self.is_styling)
        set_class(self.styling, "sl-on", self.is_styling)
        if self.is_styling:
            has_steps = self._source.layer is not None and len(self._source.layer.periods) > 1
            fields = {n: spec for n, spec in STYLE_FIELDS.items() if n != "fixed" or has_steps}
            self.style.display(fields, self._choice.style)

    def _draw(self, source: Source) -> None:
        session, data = self._session, source.data
        if self._new_data(data, session.screen.base_map):
            self.map.set_shapes(data.shapes if data else None, session.screen.base_map)
            self._names = region_names(data) if data else self._names[:0]
        self.timeline.offer(source.steps or source.layer)
        if self.map.geometry is None or data is None:
            self._changed()
            self.picture, self.readout.value, self.bars.value = None, "", ""
            self.legend.value = paragraph(
                _NO_SHAPES if data else "The map appears once there are data."
            )
            return
        stale = self.is_of_the_fit and session.outdated
        if (shown := self._picture_of(source, stale)) is None:
            return
        if stale:
            shown = replace(
                shown, description=f"From the earlier fit, to {data.about.title}. Click Fit."
            )
        self.picture, self._histogram = shown, Histogram(shown, self._which)
        self.map.draw_links(shown.links, shown.marked)
        swatches = "".join(
            f'<span><i style="background:{colour}"></i>{escape(label)}</span>'
            for colour, label in shown.legend
        )
        self.legend.value = (
            f'<b>{escape(shown.title)}</b><div class="sl-swatches">{swatches}</div>'
            + paragraph(in_lab_words(shown.description))
        )

    def _picture_of(self, source: Source, stale: bool) -> Picture | None:
        """The picture, if it has changed and can be had yet."""
        screen, style, geometry = self._session.screen, self._choice.style, self.map.geometry
        if (layer := source.layer) is not None:
            period, fixed = position(layer, screen, self._which), picture.is_fixed(style)
            scale, complaint = self._scale_of(layer, style, period)
            if scale is None or not self._changed(layer, scale, period, geometry, stale):
                return None
            shown = picture.layer_picture(layer, period, self.map.regions, scale, fixed)
            return replace(shown, description=complaint) if complaint else shown
        if (w := source.weights) is not None and geometry is not None:
            drawn = self._links(partial(drawn_links, w, geometry.points), w, geometry)
            region = screen.regions[-1] if screen.regions else None
            if drawn is not None:
                if not self._changed(w, geometry, region, style):
                    return None
                return picture.links_picture(w, geometry.points, drawn, region, self._names, style)
        if not self._changed(source, geometry, stale):
            return None
        return picture.blank_picture(self.map.regions, source.words)

    def _scale_of(
        self, layer: sl.MapLayer, style: Any, period: Any
    ) -> tuple[ColourScale | None, str]:
        """The classes, and why they are not the chosen ones. A scheme runs in the background."""
        inputs = (layer, style, None if picture.is_fixed(style) else period)
        job = partial(picture.scale_or_usual, layer, style, period)
        if style.get("scheme") in sl.report.SCHEMES:
            found = self._scale(job, *inputs)
            set_class(self, "sl-pending", found is None)
            return found or (None, "")
        if self._new_scale(*inputs):
            self._quick_scale = job()
        return self._quick_scale

    def _show_selection(self) -> None:
        shown, regions = self.picture, self._session.screen.regions
        is_new = shown is not self._painted
        if shown is None or not self._new_selection(shown, regions):
            return
        self._painted = shown
        self.map.paint(shown.colours if is_new else None, regions)
        self.bars.value = self._histogram.html(regions)
        if regions and shown.marked is None and regions[-1] in shown.values.index and shown.title:
            self.read_out(regions[-1])
        else:
            self.readout.value = _POINT
