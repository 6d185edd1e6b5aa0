"""The centres of regions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from geopandas import GeoSeries


def centres(shapes: GeoSeries) -> np.ndarray:
    """Centroids as longitude and latitude, or in map units where there is no CRS."""
    if shapes.crs is None:
        return shapes.centroid.get_coordinates().to_numpy()
    degrees = shapes.to_crs(4326)
    lon, lat = np.radians(degrees.representative_point().get_coordinates().to_numpy().T)
    # An equal-area projection about the middle gives one answer whatever the shapes' own CRS.
    middle = np.degrees([np.angle(np.exp(1j * lon).mean()), lat.mean()]).round()
    flat = degrees.to_crs(f"+proj=laea +lon_0={middle[0]} +lat_0={middle[1]} +ellps=WGS84")
    return flat.centroid.to_crs(4326).get_coordinates().to_numpy()
