"""Shapes made ready for Leaflet, and the view that holds them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from geopandas import GeoSeries

_MOST_POINTS = 60_000
_TILE = 256  # pixels across the world at zoom 0


class Geometry:
    """Shapes in degrees, simplified for display only.

    Projected shapes keep their own look, by sitting at the equator, unless `for_base_map`.
    """

    def __init__(self, shapes: GeoSeries, for_base_map: bool) -> None:
        if shapes.crs is not None and (for_base_map or shapes.crs.is_geographic):
            shown = shapes.to_crs(4326)
        else:
            west, south, east, north = shapes.total_bounds
            factor = 1 / (max(east - west, north - south) or 1)
            shown = shapes.translate(-west, -south).scale(factor, factor, origin=(0, 0))
        self.bounds = shown.total_bounds
        self._extent = max(*(self.bounds[2:] - self.bounds[:2]), 1e-3)
        self.points = shown.representative_point().get_coordinates()
        if shown.count_coordinates().sum() > _MOST_POINTS:
            shown = shown.simplify(self._extent / 2000)
        self._shapes = shown

    def features(self) -> dict[str, Any]:
        """GeoJSON in which region i has the CSS class ``sl-r<i>``. Leaflet ignores the pointer."""
        import shapely

        digits = 5 - int(np.log10(self._extent))
        rounded = shapely.transform(self._shapes.to_numpy(), lambda xy: xy.round(digits))
        features = [
            {
                "type": "Feature",
                "id": i,
                "geometry": shapely.geometry.mapping(shape),
                "properties": {"style": {"className": f"sl-region sl-r{i}", "interactive": False}},
            }
            for i, shape in enumerate(rounded)
        ]
        return {"type": "FeatureCollection", "features": features}

    def view(self, width: float, height: float) -> tuple[list[float], float]:
        """The centre and zoom at which the shapes fill a map of this size in pixels."""
        west, south, east, north = self.bounds
        low, high = np.arcsinh(np.tan(np.radians(np.clip([south, north], -85, 85))))
        shares = np.maximum([(east - west) / 360, (high - low) / (2 * np.pi)], 1e-6)
        zoom = np.log2(0.94 * min(np.array([width, height]) / shares) / _TILE)
        latitude = np.degrees(np.arctan(np.sinh((low + high) / 2)))
        return [float(latitude), float(west + east) / 2], float(np.floor(zoom * 10) / 10)


def lines(segments: np.ndarray, css_class: str) -> dict[str, Any]:
    """GeoJSON for line segments, as one feature that lets clicks through."""
    feature = {
        "type": "Feature",
        "geometry": {"type": "MultiLineString", "coordinates": segments.round(5).tolist()},
        "properties": {"style": {"className": css_class, "interactive": False}},
    }
    return {"type": "FeatureCollection", "features": [feature] if len(segments) else []}
