"""Which polygons meet or nearly meet, on the map and across its cut at ±180°."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely

if TYPE_CHECKING:
    from geopandas import GeoSeries

# Gaps as shares of the smaller polygon's width: those that are surely slips of the drawing, and
# those that are reported if no other polygon lies between.
_HAIRLINE, _NARROW = 1e-5, 5e-3
# Degrees by which a cut may miss its meridian: as drawn, and after undoing a projection.
_SEAM, _UNPROJECTED_SEAM = 1e-6, 1e-3
_EQUATOR = 40_075_000  # metres


class Borders:
    """The polygons of one map. Pairs come as an array of two rows of positions, each pair once.

    Lengths are metres on the ground, or map units without a CRS.
    """

    def __init__(self, shapes: GeoSeries) -> None:
        self._shapes, self._polygons = shapes, shapes.to_numpy()
        self._tree = shapely.STRtree(self._polygons)

    @cached_property
    def touching(self) -> np.ndarray:
        """The pairs that share a point. Borders may overlap slightly, or share no vertex."""
        pairs = self._tree.query(self._polygons, "intersects")
        return pairs[:, pairs[0] < pairs[1]]

    def within(self, tolerance: float) -> np.ndarray:
        """The pairs that do not touch, but are no further apart than `tolerance`."""
        pairs, _, gaps = self._apart(2 * tolerance / self._metres_per_unit)
        return pairs[:, gaps <= tolerance * (1 + 1e-9)]

    def near_misses(self) -> tuple[np.ndarray, np.ndarray]:
        """The pairs with only a narrow empty gap between them, and the gaps' widths."""
        widths = np.sqrt(shapely.area(self._polygons))
        pairs, lines, gaps = self._apart(_NARROW * widths)
        lengths, smaller = shapely.length(lines), widths[pairs].min(axis=0)
        # Two regions also come close where a short border of two others parts them.
        blocked = np.zeros(len(gaps), dtype=bool)
        blocked[self._tree.query(shapely.centroid(lines), "dwithin", lengths / 4)[0]] = True
        missed = (lengths <= _HAIRLINE * smaller) | ((lengths <= _NARROW * smaller) & ~blocked)
        return pairs[:, missed], gaps[missed]

    def share_a_stretch(self, pairs: np.ndarray, tolerance: float = 0) -> np.ndarray:
        """Whether each pair has more in common than a corner, if gaps are bridged so far."""
        relations = shapely.relate(*self._polygons[pairs])
        # In a DE-9IM string, place 0 is the interiors' overlap and place 4 that of the borders.
        shared = np.array([code[0] == "2" or code[4] == "1" for code in relations], dtype=bool)
        if tolerance and not shared.all():
            rest, radii = pairs[:, ~shared], tolerance / self._metres_per_unit
            used, places = np.unique(rest, return_inverse=True)
            zones = shapely.buffer(self._polygons[used], radii[used], quad_segs=2)
            alongside = shapely.intersection(
                shapely.boundary(self._polygons[rest]), zones[places.reshape(rest.shape)[::-1]]
            )
            # A corner keeps about two radii of border within reach, and a sharp one somewhat more.
            shared[~shared] = (shapely.length(alongside) > 4 * radii[rest[::-1]]).all(axis=0)
        return shared

    def seam(self, tolerance: float) -> tuple[Borders, np.ndarray] | None:
        """The polygons at both edges of a world map, put side by side, and their positions."""
        import geopandas as gpd

        if (degrees := self._in_degrees_if_global()) is None:
            return None
        west, south, east, north = shapely.bounds(degrees).T
        cut = west.min() + 360
        parallels = _EQUATOR * np.cos(np.radians(np.maximum(-south, north).clip(0, 89.9)))
        slack = _SEAM if self._shapes.crs.is_geographic else _UNPROJECTED_SEAM
        reach = slack + 360 * tolerance / parallels
        last, first = (
            np.flatnonzero(east >= cut - reach),
            np.flatnonzero(west + 360 <= east.max() + reach),
        )
        if len(last) == 0 or len(first) == 0:
            return None

        def snapped(points: np.ndarray) -> np.ndarray:
            on_cut = np.abs(points[:, :1] - cut) < slack
            return np.where(
                on_cut, np.column_stack([np.full(len(points), cut), points[:, 1].round(9)]), points
            )

        moved = shapely.transform(degrees[first], lambda points: points + np.array([360, 0]))
        both = shapely.make_valid(shapely.transform(np.append(degrees[last], moved), snapped))
        return Borders(gpd.GeoSeries(both, crs=4326)), np.append(last, first)

    def _in_degrees_if_global(self) -> np.ndarray | None:
        from pyproj import Transformer

        crs = self._shapes.crs
        if crs is None:
            return None
        west, _, east, _ = self._shapes.total_bounds
        if crs.is_geographic:
            return self._polygons if east - west > 180 else None
        if (east - west) * crs.axis_info[0].unit_conversion_factor < _EQUATOR * 0.67:
            return None
        back = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True, force_over=True)
        # Rounding can leave a point of the outline just outside, where it has no longitude.
        inside = shapely.transform(self._polygons, lambda points: points * (1 - 1e-6))
        degrees = shapely.transform(inside, back.transform, interleaved=False)
        return degrees if np.isfinite(shapely.bounds(degrees)).all() else None

    def _apart(self, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pairs within each one's reach that do not touch, their shortest lines and gaps."""
        size = len(self._polygons)
        boxes = shapely.bounds(self._polygons) + np.outer(reach, [-1, -1, 1, 1])
        pairs = np.sort(self._tree.query(shapely.box(*boxes.T)), axis=0)
        codes = np.setdiff1d(pairs[0] * size + pairs[1], self.touching[0] * size + self.touching[1])
        pairs = np.array(np.divmod(codes, size))
        pairs = pairs[:, pairs[0] != pairs[1]]
        # Preparing makes the search quick, but changes a polygon that other threads may be using.
        used, places = np.unique(pairs[0], return_inverse=True)
        prepared = shapely.transform(self._polygons[used], lambda points: points)
        shapely.prepare(prepared)
        lines = shapely.shortest_line(prepared[places], self._polygons[pairs[1]])
        close = shapely.length(lines) <= reach[pairs].max(axis=0)
        pairs, lines = pairs[:, close], lines[close]
        return pairs, lines, self._gaps(pairs, lines)

    def _gaps(self, pairs: np.ndarray, lines: np.ndarray) -> np.ndarray:
        ends = shapely.get_coordinates(lines).reshape(-1, 2, 2)
        if self._shapes.crs is not None and self._shapes.crs.is_geographic:
            # A degree east is shorter than a degree north, so a slanting gap is measured anew.
            slants = np.abs(ends[:, 0] - ends[:, 1])
            for k in np.flatnonzero(slants.min(axis=1) > 0.05 * slants.max(axis=1)):
                squeeze = np.array([max(np.cos(np.radians(ends[k, 0, 1])), 1e-3), 1])
                flat = shapely.transform(self._polygons[pairs[:, k]], squeeze.__mul__)
                shapely.prepare(flat[0])
                ends[k] = shapely.get_coordinates(shapely.shortest_line(*flat)) / squeeze
        return self._on_ground(ends[:, 0], ends[:, 1])

    @cached_property
    def _metres_per_unit(self) -> np.ndarray:
        """The least length on the ground of one map unit, about each polygon."""
        if self._shapes.crs is None:
            return np.ones(len(self._polygons))
        west, south, east, north = shapely.bounds(self._polygons).T
        step, lengths = 1e-4 * np.maximum(north - south, 1e-6), []
        for y in (0.9 * south + 0.1 * north, 0.1 * south + 0.9 * north):
            start = np.column_stack([(west + east) / 2, y])
            lengths += [self._on_ground(start, start + np.outer(step, way)) for way in np.eye(2)]
        scales = np.fmin.reduce(lengths) / step
        return np.where(scales > 0, scales, np.nanmedian(scales))

    def _on_ground(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        from pyproj import Geod, Transformer

        if self._shapes.crs is None or len(starts) == 0:
            return np.linalg.norm(ends - starts, axis=1)
        to_degrees = Transformer.from_crs(self._shapes.crs, 4326, always_xy=True).transform
        # Lists, since pyproj would take an array of one element for a number.
        points = [axis for side in (starts, ends) for axis in to_degrees(*side.T.tolist())]
        return np.array(Geod(ellps="WGS84").inv(*points)[2])
