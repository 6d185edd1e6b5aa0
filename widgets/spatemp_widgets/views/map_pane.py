"""The map with its list of layers, period slider, read-out and legend."""

from __future__ import annotations

from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any

import ipywidgets as ipw
import numpy as np
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.report.colours import colour_scale, layer_scale
from spatemp_lab.report.figures import drawn_links, on_regions
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.text import count, number
from spatemp_widgets.parts import (
    Changed,
    html,
    offer,
    paragraph,
    region_names,
    show,
    styled,
)
from spatemp_widgets.session import Session
from spatemp_widgets.views.region_map import RegionMap
from spatemp_widgets.views.timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VARIABLE, LINKS, SCENARIO = ("variable", ""), ("links", ""), ("scenario", "")
_PLAIN = "var(--sl-plain-region)"
_NO_LINES = np.empty(0)
_MOST_MARKED = 12
_ONE_CLASS = "The classes span all periods. Open the lock above to see how regions differ in this."


@dataclass(frozen=True, eq=False)
class _Picture:
    """What is on the map: a value and a colour for each region, and the words beneath."""

    values: pd.Series
    colours: pd.Series
    title: str
    legend: list[tuple[str, str]]
    description: str
    links: np.ndarray | None = None
    marked: np.ndarray | None = None


class MapPane(ipw.VBox):
    """Shows a variable, the links, or one of a fit's layers."""

    def __init__(self, session: Session) -> None:
        self._session, self._changed = session, Changed()
        self.showing, self._new_data = VARIABLE, Changed()
        self._picture: _Picture | None = None
        self._labels, self._stale = pd.Series(dtype=str), ""
        self._new_clusters, self._clusters = Changed(), sl.MapLayer(pd.Series(), "")
        self.layer = styled(ipw.Dropdown(description="Map"), "sl-layer")
        self.base_map = ipw.ToggleButton(icon="globe", tooltip="Base map (needs a network)")
        self.fixed = ipw.ToggleButton(
            True, icon="lock", tooltip="Locked: the same classes all along the slider"
        )
        self.whole = ipw.Button(icon="expand", tooltip="Zoom to all regions")
        self.timeline = Timeline(session)
        self.map = RegionMap(self.read_out, session.action(session.select))
        self.readout, self.legend = html("sl-readout"), html("sl-legend")
        bar = styled(ipw.HBox([self.layer, self.fixed, self.whole, self.base_map]), "sl-map-bar")
        super().__init__(
            [
                bar,
                styled(ipw.Box([self.map]), "sl-map-frame"),
                self.timeline,
                self.readout,
                self.legend,
            ]
        )
        self.add_class("sl-map-pane")
        session.on_change(self.layer, self._choose)
        session.on_change(self.base_map, self.map.set_base_map)
        session.on_change(self.fixed, lambda _: None)
        self.whole.on_click(session.action(lambda _: self.map.fit_view()))

    def _choose(self, layer: tuple[str, str]) -> None:
        if layer[0] == "variable":
            self._session.variable, layer = layer[1], VARIABLE
        self.showing = layer

    def read_out(self, region: str) -> None:
        """Name a region and its value under the map."""
        picture = self._picture
        if picture is not None and region in picture.values.index:
            value = number(picture.values[region]) or (
                "none" if picture.links is not None else "no value"
            )
            label = self._labels.get(region, region)
            label = label if len(label) <= 30 else f"{label[:29]}…"  # the value must stay in view
            self.readout.value = (
                f"<b>{escape(label)}</b> · {escape(picture.title)}: <b>{escape(value)}</b>"
            )

    def redraw(self) -> None:
        """Bring the map in line with the session."""
        session = self._session
        state, result = session.state, session.state.result
        options = [(name, ("fit", name)) for name in (result.maps if result else ())]
        options += [(name, ("region", name)) for name in (result.region_maps if result else ())]
        options += [("What if", SCENARIO)] * (
            session.scenario is not None or self.showing == SCENARIO
        )
        if state.weights is not None and session.variable in state.data.numeric_columns:
            options += [
                (f"Clusters: {session.variable}", ("clusters", "fdr")),
                (f"Clusters, uncorrected: {session.variable}", ("clusters", "")),
            ]
        options += [("Links between neighbours", LINKS)] * (state.weights is not None)
        if self.showing not in [key for _, key in options] and not (
            self.showing == LINKS and session.busy
        ):
            self.showing = VARIABLE
        options += [(f"Data: {name}", ("variable", name)) for name in state.data.frame]
        offer(
            self.layer,
            options,
            ("variable", session.variable) if self.showing == VARIABLE else self.showing,
        )
        inputs = (
            state.data,
            state.weights,
            result,
            session.variable,
            session.period,
            session.regions,
            session.scenario if self.showing == SCENARIO else None,
        )
        stale = self.showing[0] in ("fit", "region", "scenario") and session.outdated
        if not self._changed(self.showing, stale, self.fixed.value, self.base_map.value, *inputs):
            return

        layer, data = self._chosen_layer()
        self._stale = f"From the earlier fit, to {data.about.title}. Click Fit." * bool(stale)
        if self._new_data(data):
            self.map.set_shapes(data.shapes)
            self._labels = region_names(data)
        self.base_map.disabled = not self.map.has_place
        self.timeline.offer(layer)
        show(self.fixed, layer and len(layer.periods) > 1)
        if self.map.geometry is None:
            self._picture, self.readout.value = None, ""
            self.legend.value = paragraph("These data have no shapes, so there is no map.")
        elif layer is not None:
            if self.showing[0] == "clusters" and state.weights is not None:
                layer = self._clusters_of(layer, state.weights)
            self._draw(self._layer_picture(layer))
        elif state.weights is not None and self.showing != SCENARIO:
            self._draw(self._links_picture(state.weights, self.map.geometry.points))
        else:
            nothing = pd.Series(np.nan, index=self.map.regions)
            self._draw(_Picture(nothing, pd.Series(_PLAIN, index=nothing.index), "", [], ""))

    def _chosen_layer(self) -> tuple[sl.MapLayer | None, sl.RegionData]:
        """The values to show, if any, and the data whose shapes go with them."""
        session, (kind, name) = self._session, self.showing
        result, data = session.state.result, session.state.data
        if kind == "fit" and result:
            return result.maps[name], result.fit.data
        if kind == "region" and result:
            regions = result.fit.data.regions
            region = session.region if session.region in regions else regions[0]
            layer = result.fit.maps_of(str(region))
            words = f"Click a region to choose it. {layer[name].description}"
            return replace(layer[name], description=words), result.fit.data
        if kind == "scenario" and result:
            return session.scenario or (None, result.fit.data)
        if kind in ("variable", "clusters") and (column := session.variable) is not None:
            meaning = data.about.columns.get(column, "")
            return sl.MapLayer(data[column], column, description=meaning), data
        return None, data

    def _clusters_of(self, layer: sl.MapLayer, w: sl.Weights) -> sl.MapLayer:
        period = self._period_of(layer)
        if self._new_clusters(self._session.state.data, w, layer.label, period, self.showing):
            values, title = layer.at(period), f"Clusters of {layer.label}"
            title += "" if period is None else f", {period}"
            try:
                table = sl.local_moran(values, w, correction="fdr" if self.showing[1] else None)
                self._clusters = sl.MapLayer(table["cluster"], title, False, table.attrs["caption"])
            except sl.InputError as error:
                self._clusters = sl.MapLayer(values * np.nan, title, False, str(error))
        return self._clusters

    def _period_of(self, layer: sl.MapLayer) -> Any:
        return self.timeline.slider.value if layer.periods else None

    def figure(self) -> Figure:
        """What the map shows, as a static figure."""
        (layer, data), w = self._chosen_layer(), self._session.state.weights
        if layer is None and w is not None:
            return sl.report.plot_links(data, w)
        if layer is None or self.showing[0] == "clusters":
            layer = self._clusters
        period = self._period_of(layer)
        if period is not None and not self.fixed.value:
            layer = replace(layer, values=layer.values.xs(period, level=1, drop_level=False))
        return sl.report.plot_map(data, layer, period)

    def _layer_picture(self, layer: sl.MapLayer) -> _Picture:
        period = self._period_of(layer)
        values = on_regions(layer.at(period), self.map.regions)
        scale = layer_scale(layer, None if self.fixed.value else values)
        title, words, colours = layer.title(period), layer.description, scale.paint(values)
        if isinstance(layer, SteppedLayer):
            words = layer.captions.get(period, words)
        elif len(layer.periods) > 1 and self.fixed.value:
            words += " The classes span all periods."
            if colours.nunique() == 1 < values.nunique():
                words = _ONE_CLASS
        return _Picture(values, colours, title, scale.legend(values), self._stale or words)

    def _links_picture(self, w: sl.Weights, points: pd.DataFrame) -> _Picture:
        regions, region = self.map.regions, self._session.region
        links, caveat = drawn_links(w, points)
        degrees = on_regions(w.degrees, regions)
        if region is None or pd.isna(degrees.get(region)):
            island = "var(--sl-highlight)"
            colours = pd.Series(np.where(degrees == 0, island, _PLAIN), index=regions)
            legend = [(island, "island: no neighbour")] * bool((degrees == 0).any())
            hint = f"Click a region to light up its neighbours. {caveat}"
            return _Picture(degrees, colours, "Neighbours", legend, hint, links)
        weights = on_regions(w.neighbours(region), regions)
        scale = colour_scale(weights)
        colours = scale.paint(weights).where(weights.notna(), _PLAIN)
        colours[region] = "var(--sl-highlight)"
        ends = points.loc[weights.dropna().nlargest(_MOST_MARKED).index].to_numpy()
        marked = np.stack([np.broadcast_to(points.loc[region], ends.shape), ends], axis=1)
        name = self._labels[region]
        hint = f"{name} has {count(int(degrees[region]), 'neighbour')}. Click it again to clear."
        return _Picture(
            weights,
            colours,
            f"Weight for {name}",
            scale.legend(weights.dropna()),
            hint,
            links,
            marked,
        )

    def _draw(self, picture: _Picture) -> None:
        self._picture, region = picture, self._session.region
        self.map.paint(picture.colours, self._session.regions)
        self.map.draw_links(
            *(_NO_LINES if lines is None else lines for lines in (picture.links, picture.marked))
        )
        swatches = "".join(
            f'<span><i style="background:{colour}"></i>{escape(label)}</span>'
            for colour, label in picture.legend
        )
        self.legend.value = (
            f'<b>{escape(picture.title)}</b><div class="sl-swatches">{swatches}</div>'
            + paragraph(picture.description)
        )
        self.readout.value = '<span class="sl-help">Point at a region to read its value.</span>'
        if region is not None and picture.marked is None:
            self.read_out(region)
