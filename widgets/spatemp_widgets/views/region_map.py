"""An ipyleaflet map of regions. Geometry is sent once; colours travel as a byte for each region."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import anywidget
import ipyleaflet
import ipywidgets as ipw
import numpy as np
import pandas as pd
import traitlets

from spatemp_widgets.parts import Changed, javascript, set_class, styled
from spatemp_widgets.views.geometry import Geometry, lines

if TYPE_CHECKING:
    from geopandas import GeoSeries

Extent = tuple[float, ...]  # latitude, longitude and zoom; empty for the view of all regions
_NO_LINES = np.empty(0)


class _Painter(anywidget.AnyWidget):
    _esm = javascript("painter")
    classes = traitlets.Bytes().tag(sync=True)
    colours = traitlets.List(traitlets.Unicode()).tag(sync=True)
    selected = traitlets.List(traitlets.Int()).tag(sync=True)


class RegionMap(ipw.VBox):
    """Reports the pointer with a region's id, and where the user has moved the map."""

    def __init__(
        self,
        on_hover: Callable[[str], None],
        on_click: Callable[[str, bool], None],
        on_move: Callable[[Extent], None],
    ) -> None:
        self._on_hover, self._on_click, self._on_move = on_hover, on_click, on_move
        self.painter = styled(_Painter(), "sl-hidden")
        self._holder = styled(ipw.Box(), "sl-map-holder")
        super().__init__([self.painter, self._holder], _dom_classes=["sl-map"])
        self.painter.on_msg(self._receive)
        self._shapes: GeoSeries | None = None
        self.geometry: Geometry | None = None
        self.leaflet: ipyleaflet.Map | None = None
        self._size = (540.0, 440.0)  # until the browser reports the real one
        self._extent: Extent = ()
        self._is_tiled = self._is_moved_by_user = False

    @property
    def regions(self) -> pd.Index:
        """The ids of the regions on the map."""
        return pd.Index([]) if self._shapes is None else self._shapes.index

    @property
    def has_place(self) -> bool:
        """Whether it is known where on earth the regions lie."""
        return self._shapes is not None and self._shapes.crs is not None

    def set_shapes(self, shapes: GeoSeries | None, base_map: bool) -> None:
        """Put these shapes on the map, unless they are there. Only the base map needs a network."""
        tiled = base_map and shapes is not None and shapes.crs is not None
        if tiled == self._is_tiled and _same(shapes, self._shapes):
            return
        self._shapes, self._is_tiled, self._extent = shapes, tiled, ()
        old = self.leaflet
        set_class(self, "sl-on-base-map", tiled)
        self.geometry = None if shapes is None else Geometry(shapes, tiled)
        self.leaflet = None if self.geometry is None else self._new_map(self.geometry)
        self._holder.children = [self.leaflet] if self.leaflet else []
        if old is not None:
            self._retire(old)

    def _retire(self, leaflet: ipyleaflet.Map) -> None:
        """Free the layers. The empty map stays open, or Leaflet would fail at every resize."""
        leaflet.unobserve(self._resized, "pixel_bounds")
        leaflet.unobserve(self._moved, ["center", "zoom"])
        layers, leaflet.layers = leaflet.layers, ()
        for layer in layers:
            layer.close()

    def _new_map(self, geometry: Geometry) -> ipyleaflet.Map:
        points = {"radius": 6, "interactive": False}
        regions = ipyleaflet.GeoJSON(data=geometry.features(), point_style=points)
        self._links, self._marked = (ipyleaflet.GeoJSON(data=lines(_NO_LINES, "")) for _ in "ab")
        self._new_links, self._new_marked = Changed(), Changed()
        streets = ipyleaflet.basemaps.OpenStreetMap.Mapnik
        tiles = [ipyleaflet.basemap_to_tiles(streets)] if self._is_tiled else []
        center, zoom = geometry.view(*self._size)
        leaflet = ipyleaflet.Map(
            layers=(*tiles, regions, self._links, self._marked),
            center=center,
            zoom=zoom,
            zoom_snap=0.1,
            double_click_zoom=False,
            box_zoom=False,  # Shift adds to the selection
            attribution_control=False,
            min_zoom=0,
            max_zoom=22,
        )
        if self._is_tiled:
            leaflet.add(ipyleaflet.AttributionControl(position="topright", prefix=""))
        leaflet.observe(self._resized, "pixel_bounds")
        leaflet.observe(self._moved, ["center", "zoom"])
        return leaflet

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        place = message.get("click", message.get("hover"))
        if place is None:
            self._is_moved_by_user = True
        elif place < len(self.regions) and "click" in message:
            self._on_click(self.regions[place], message["extending"])
        elif place < len(self.regions):
            self._on_hover(self.regions[place])

    def _moved(self, _: Any) -> None:
        if self._is_moved_by_user and self.leaflet:
            self._extent = tuple(map(float, (*self.leaflet.center, self.leaflet.zoom)))
            self._on_move(self._extent)

    def _resized(self, change: Any) -> None:
        (left, top), (right, bottom) = change.new
        size = (right - left, bottom - top)
        if min(size) > 50 and not np.allclose(size, self._size, atol=4):
            self._size = size
            if not self._extent:
                self._look()

    def look_at(self, extent: Extent) -> None:
        """Show this part of the map, or all regions."""
        if extent != self._extent:
            self._extent = extent
            self._look()

    def _look(self) -> None:
        if not (self.leaflet and self.geometry):
            return
        self._is_moved_by_user = False
        center, zoom = self.geometry.view(*self._size)
        if self._extent:
            *center, zoom = self._extent
        with self.leaflet.hold_sync():
            self.leaflet.center, self.leaflet.zoom = center, zoom

    def paint(self, colours: pd.Series | None, selected: Sequence[str]) -> None:
        """Outline the selected regions, and fill all with any `colours`, which follow `regions`."""
        places = self.regions.get_indexer(list(selected))
        with self.painter.hold_sync():
            self.painter.selected = places[places >= 0].tolist()
            if colours is not None:
                classes, palette = pd.factorize(colours.to_numpy())
                self.painter.classes = classes.astype(np.uint8).tobytes()
                self.painter.colours = palette.tolist()

    def draw_links(self, links: np.ndarray | None, marked: np.ndarray | None) -> None:
        """Draw all links, and those of one region above them."""
        if self.leaflet is None:
            return
        if self._new_links(id(links)):
            self._links.data = lines(_NO_LINES if links is None else links, "sl-links")
        if self._new_marked(id(marked)):
            self._marked.data = lines(_NO_LINES if marked is None else marked, "sl-marked-links")
        self._drawn = links, marked  # holding them keeps their ids apart


def _same(a: GeoSeries | None, b: GeoSeries | None) -> bool:
    if a is None or b is None or a is b:
        return a is b
    return a.index.equals(b.index) and a.crs == b.crs and a.geom_equals_exact(b, 0).all()
