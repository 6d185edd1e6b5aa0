"""The centres of regions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from geopandas import GeoSeries

_FLAT_WITHIN = np.radians(26)  # of a map's middle, which holds the 48 contiguous US states
_DEGREE = 111_000  # metres


def centres(shapes: GeoSeries) -> np.ndarray:
    """Each shape's centroid as longitude and latitude, or in map units where there is no CRS.

    A map up to the size of a continent is laid flat by an equal-area projection about its middle.
    No projection suits a wider one, so its centroids are found on the globe.
    """
    import shapely

    if shapes.crs is None:
        return shapes.centroid.get_coordinates().to_numpy()
    degrees = shapes.to_crs(4326)
    lon, lat = np.radians(degrees.representative_point().get_coordinates().to_numpy().T)
    middle = np.degrees([np.angle(np.exp(1j * lon).mean()), lat.mean()]).round()
    vertices = _directions(shapely.get_coordinates(degrees.to_numpy()))
    if (vertices @ _directions(middle[np.newaxis])[0]).min() < np.cos(_FLAT_WITHIN):
        return _on_the_globe(_with_short_edges(shapes).to_crs(4326).to_numpy())
    flat = degrees.to_crs(f"+proj=laea +lon_0={middle[0]} +lat_0={middle[1]} +ellps=WGS84")
    return flat.centroid.to_crs(4326).get_coordinates().to_numpy()


def _directions(degrees: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes as unit vectors."""
    lon, lat = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _with_short_edges(shapes: GeoSeries) -> GeoSeries:
    """Cut edges to a degree, since a border along a parallel is no great circle."""
    import shapely

    if not shapes.crs.is_geographic:
        return shapes.segmentize(_DEGREE / shapes.crs.axis_info[0].unit_conversion_factor)
    parts, owners = shapely.get_parts(shapes.to_numpy(), return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    steps = np.abs(np.diff(points[:, 0]))
    # An edge from 179° to −179° takes the short way, and must not be cut along the long one.
    jumps = (steps > 180) & (steps < 359.999) & (np.diff(part) == 0)
    longest = np.ones(len(shapes))
    longest[owners[part[1:][jumps]]] = 1000
    return shapes.segmentize(longest)


def _on_the_globe(geometries: np.ndarray) -> np.ndarray:
    """The direction of ∬ r dA over each shape, which is ½ ∮ r × dr along its rings."""
    import shapely

    parts, owners = shapely.get_parts(geometries, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    vertices = _directions(points)
    normals = np.cross(vertices[:-1], np.diff(vertices, axis=0))
    sines = np.linalg.norm(normals, axis=1).clip(1e-300, 1)
    normals *= np.where(np.diff(ring) == 0, np.arcsin(sines) / sines, 0)[:, np.newaxis]
    moments = _sums(normals, ring[:-1], len(rings))
    # Whichever way a ring winds, it encloses its smaller side. A polygon's later rings are holes.
    winding = np.sign((moments * _sums(vertices, ring, len(rings))).sum(axis=1))
    signs = np.where(np.diff(part, prepend=-1) > 0, winding, -winding)
    total = _sums(moments * signs[:, np.newaxis], owners[part], len(geometries))
    if (flat := ~total.any(axis=1)).any():  # points and lines
        points, owner = shapely.get_coordinates(geometries[flat], return_index=True)
        total[flat] = _sums(_directions(points), owner, flat.sum())
    x, y, z = total.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def _sums(vectors: np.ndarray, groups: np.ndarray, size: int) -> np.ndarray:
    return np.column_stack([np.bincount(groups, axis, size) for axis in vectors.T]).astype(float)
