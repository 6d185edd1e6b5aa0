"""Regions drawn into axes. Their outlines are worked out once for all the maps of a report."""

from __future__ import annotations

import weakref
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from matplotlib.axes import Axes
    from matplotlib.path import Path

_EDGE = "#777"
_MOST_WITH_EDGES = 5000  # the borders of more regions would hide their colours
_paths_by_shapes: dict[int, list[Path]] = {}


def draw_regions(shapes: GeoSeries, colours: Any, ax: Axes) -> None:
    """Fill the shapes with one colour, or with one each. They are the axes' next collection."""
    from matplotlib.collections import PathCollection
    from matplotlib.colors import to_rgba_array

    width = 0.5 if len(shapes) < 200 else 0.2
    if shapes.is_empty.any() or not shapes.geom_type.isin(["Polygon", "MultiPolygon"]).all():
        shapes.plot(ax=ax, color=colours, edgecolor=_EDGE, linewidth=width)
        return
    codes, distinct = pd.factorize(np.atleast_1d(colours))
    has_edges = len(shapes) <= _MOST_WITH_EDGES
    regions = PathCollection(
        _paths(shapes),
        facecolors=to_rgba_array(distinct.tolist())[codes],
        edgecolors=_EDGE if has_edges else "none",
        linewidths=width,
        antialiaseds=has_edges,  # or seams would show between the regions
    )
    ax.add_collection(regions, autolim=False)
    regions.set_in_layout(False)
    corners = shapes.total_bounds.reshape(2, 2)
    ax.update_datalim(corners)
    ax.autoscale_view()
    in_degrees = shapes.crs is not None and shapes.crs.is_geographic
    ax.set_aspect(1 / np.cos(np.radians(corners[:, 1].mean())) if in_degrees else 1)


def _paths(shapes: GeoSeries) -> list[Path]:
    """A path for each region, with all its parts and holes."""
    import shapely
    from matplotlib.path import Path

    if (key := id(shapes)) not in _paths_by_shapes:
        oriented = shapely.normalize(shapes.to_numpy())  # a hole must run against its outline
        _, points, (rings, *owners) = shapely.to_ragged_array(oriented, include_z=False)
        codes = np.full(len(points), Path.LINETO)
        codes[rings[:-1]], codes[rings[1:] - 1] = Path.MOVETO, Path.CLOSEPOLY
        for offsets in owners:
            rings = rings[offsets]
        _paths_by_shapes[key] = [Path(points[a:b], codes[a:b]) for a, b in pairwise(rings)]
        weakref.finalize(shapes, _paths_by_shapes.pop, key, None)
    return _paths_by_shapes[key]
