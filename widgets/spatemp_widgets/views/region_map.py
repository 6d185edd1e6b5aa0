"""An ipyleaflet map of regions. Geometry is sent once; colours travel as CSS rules."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import ipyleaflet
import ipywidgets as ipw
import numpy as np
import pandas as pd

from spatemp_widgets.parts import html, replace_children, styled
from spatemp_widgets.views.geometry import Geometry, lines

if TYPE_CHECKING:
    from geopandas import GeoSeries


class RegionMap(ipw.VBox):
    """Calls `on_hover` and `on_click` with a region's id."""

    def __init__(self, on_hover: Callable[[str], None], on_click: Callable[[str], None]) -> None:
        self._on_hover, self._on_click = on_hover, on_click
        self._rules, self._holder = html("sl-hidden"), styled(ipw.Box(), "sl-map-holder")
        super().__init__([self._rules, self._holder])
        self._scope = f"sl-map-{self.model_id[:8]}"  # so that two maps in a notebook keep apart
        styled(self, "sl-map", self._scope)
        self._shapes: GeoSeries | None = None
        self.geometry: Geometry | None = None
        self._size = (420.0, 380.0)  # until the browser reports the real one
        self._map: ipyleaflet.Map | None = None
        self._base_map = False

    @property
    def regions(self) -> pd.Index:
        """The ids of the regions on the map."""
        return pd.Index([]) if self._shapes is None else self._shapes.index

    def set_shapes(self, shapes: GeoSeries | None) -> None:
        """Put these shapes on the map, unless they are there already."""
        if not _same(shapes, self._shapes):
            self._shapes = shapes
            self._rebuild()

    @property
    def has_place(self) -> bool:
        """Whether it is known where on earth the regions lie."""
        return self._shapes is not None and self._shapes.crs is not None

    def set_base_map(self, wanted: bool) -> None:
        """Switch OpenStreetMap on or off. It is the only thing that needs a network."""
        self._base_map = wanted
        self._rebuild()

    def _rebuild(self) -> None:
        shapes, old = self._shapes, getattr(self._map, "layers", ())
        tiled = self._base_map and self.has_place
        (self.add_class if tiled else self.remove_class)("sl-on-base-map")
        self.geometry = None if shapes is None else Geometry(shapes, tiled)
        self._map = None if self.geometry is None else self._new_map(self.geometry, tiled)
        replace_children(self._holder, [self._map] if self._map else [])
        for layer in old:
            layer.close()

    def _new_map(self, geometry: Geometry, tiled: bool) -> ipyleaflet.Map:
        ids = self.regions
        layer = partial(ipyleaflet.GeoJSON, point_style={"radius": 6})
        regions, self._selected = layer(data=geometry.features()), layer(data=geometry.features([]))
        regions.on_hover(lambda id, **_: self._on_hover(ids[id]))
        regions.on_click(lambda id, **_: self._on_click(ids[id]))
        self._links, self._marked = (ipyleaflet.GeoJSON(data=lines(np.empty(0), "")) for _ in "ab")
        streets = ipyleaflet.basemaps.OpenStreetMap.Mapnik
        tiles = [ipyleaflet.basemap_to_tiles(streets)] if tiled else []
        center, zoom = geometry.view(*self._size)
        leaflet = ipyleaflet.Map(
            layers=(*tiles, regions, self._links, self._marked, self._selected),
            center=center,
            zoom=zoom,
            zoom_snap=0.1,
            double_click_zoom=False,
            box_zoom=False,  # Shift adds to the selection
            min_zoom=0,
            max_zoom=22,
        )
        leaflet.observe(self._resized, "pixel_bounds")
        return leaflet

    def _resized(self, change: Any) -> None:
        (left, top), (right, bottom) = change.new
        size = (right - left, bottom - top)
        if min(size) > 50 and not np.allclose(size, self._size, atol=4):
            self._size = size
            self.fit_view()

    def fit_view(self) -> None:
        """Zoom to all regions."""
        if self._map and self.geometry:
            with self._map.hold_sync():
                self._map.center, self._map.zoom = self.geometry.view(*self._size)

    def paint(self, colours: pd.Series, selected: Sequence[str]) -> None:
        """Fill the regions, and outline some. `colours` follows `regions`."""
        numbers = colours.groupby(colours.to_numpy()).indices.items()
        rules = [  # a browser looks plain selectors up by class, but tries :is() on every region
            f"{','.join(f'.{self._scope} .sl-r{i}' for i in members.tolist())}{{fill:{colour}}}"
            for colour, members in numbers
        ]
        self._rules.value = f"<style>{''.join(rules)}</style>"
        if self.geometry:  # a layer of its own, or neighbours would cover half of the outline
            places = self.regions.get_indexer(selected)
            self._selected.data = self.geometry.features(places[places >= 0].tolist())

    def draw_links(self, links: np.ndarray, marked: np.ndarray) -> None:
        """Draw all links, and those of one region above them."""
        if self._map:
            self._links.data = lines(links, "sl-links")
            self._marked.data = lines(marked, "sl-marked-links")


def _same(a: GeoSeries | None, b: GeoSeries | None) -> bool:
    if a is None or b is None:
        return a is b
    return a.index.equals(b.index) and a.crs == b.crs and a.geom_equals_exact(b, 0).all()
