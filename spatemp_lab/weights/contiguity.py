"""Weights from shared borders."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.errors import InputError
from spatemp_lab.text import listing
from spatemp_lab.weights.core import Weights


def queen(data: RegionData, coding: str = "W") -> Weights:
    """Neighbours share at least one point of their borders.

    >>> import spatemp_lab as sl
    >>> sl.weights.queen(sl.datasets.columbus()).neighbours("1").to_dict()
    {'2': 0.5, '3': 0.5}
    """
    return Weights(_touching(data), data.regions, coding, description="Queen contiguity")


def rook(data: RegionData, coding: str = "W") -> Weights:
    """Neighbours share a stretch of border; a corner is not enough."""
    import shapely

    links = _touching(data)
    polygons = data.require_shapes("Contiguity").to_numpy()
    relations = shapely.relate(polygons[links.row], polygons[links.col])
    # In a DE-9IM string, place 0 is the overlap of the interiors and place 4 that of the borders.
    links.data = np.array([code[0] == "2" or code[4] == "1" for code in relations], dtype=float)
    return Weights(links, data.regions, coding, description="Rook contiguity")


def _touching(data: RegionData) -> sparse.coo_array:
    from libpysal.graph import Graph

    shapes = require_data(data).require_shapes("Contiguity")
    flat = ~shapes.geom_type.isin(["Polygon", "MultiPolygon"])
    if flat.any():
        raise InputError(
            f"Contiguity needs polygons, and {listing(shapes.index[flat])} have none. "
            "Use k nearest neighbours or a distance rule for points."
        )
    # The fuzzy builder also finds borders that overlap slightly or share no vertex.
    links = Graph.build_fuzzy_contiguity(shapes.reset_index(drop=True)).sparse.astype(float)
    links.eliminate_zeros()
    return sparse.coo_array(links)
