"""Each region's first, second and further neighbours."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from spatemp_lab.data import RegionData, checks
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing


def ranked_neighbours(
    data: RegionData, w: sparse.csr_array, wanted: int, coordinates: Sequence[str] | None
) -> tuple[np.ndarray, list[str]]:
    """The rows of each region's `wanted` neighbours in order, and notes on how they were found.

    The strongest link comes first and, of equal links, the nearest. Unlinked regions fill up by
    distance. Ties go west, then south, so that neither row order nor names decide them.
    """
    size, ids = w.shape[0], data.regions
    if not 1 <= wanted < size:
        raise InputError(
            f"With {size} regions, neighbours must be from 1 to {size - 1}, not {wanted}."
        )
    rows, columns = w.tocoo().coords
    strength = np.round(w.data / w.max(axis=1).toarray().ravel()[rows], 9)
    short = np.diff(w.indptr) < wanted
    chosen, tied = _first(wanted, size, rows, columns, [-strength])
    if not (short.any() or tied.any()):
        return chosen, []

    located = _located(data, coordinates)
    if short.any():
        from spatemp_lab.weights.ground import Ground

        nearest = Ground(located, "Ranking the neighbours").nearest(wanted)[0][short].ravel()
        lacking = np.repeat(np.flatnonzero(short), wanted)
        new = w[lacking, nearest] == 0
        rows, columns = np.append(rows, lacking[new]), np.append(columns, nearest[new])
        strength = np.append(strength, np.full(new.sum(), -1))
    distance, east, north = _offsets(located, rows, columns)
    tied = _first(wanted, size, rows, columns, [-strength, distance])[1]
    chosen = _first(wanted, size, rows, columns, [-strength, distance, east, north])[0]
    notes = {
        f"fewer than {count(wanted, 'neighbour')}, and the nearest other regions fill up": short,
        "equally near neighbours, ranked from west to east, then from south to north": tied,
    }
    measured = [f"Nearness is measured on {listing(coordinates)}."] if coordinates else []
    return chosen, measured + [
        f"The weights give {count(which.sum(), 'region')} {what}: {listing(ids[which])}."
        for what, which in notes.items()
        if which.any()
    ]


def _first(
    wanted: int, size: int, rows: np.ndarray, columns: np.ndarray, keys: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's first columns by these keys, and whether a tie left one of them open."""
    order = np.lexsort([*keys[::-1], rows])
    rows, columns, sorted_keys = rows[order], columns[order], np.array(keys)[:, order]
    rank = np.arange(len(rows)) - np.searchsorted(rows, rows)
    kept = rank < wanted
    chosen, tied = np.full((size, wanted), -1), np.zeros(size, dtype=bool)
    chosen[rows[kept], rank[kept]] = columns[kept]
    like_next = (np.diff(rows) == 0) & (np.diff(sorted_keys) == 0).all(axis=0)
    tied[rows[:-1][like_next & kept[:-1]]] = True
    return chosen, tied


def _located(data: RegionData, coordinates: Sequence[str] | None) -> RegionData:
    """The data with the shapes between which distances are measured."""
    if not coordinates:
        if data.shapes is None:
            raise InputError(
                "The weights alone do not rank each region's neighbours, and the data have no "
                "shapes to rank them by distance. Give shapes, or two columns as coordinates=."
            )
        return data
    if len(coordinates) != 2:
        raise InputError(f"coordinates must be two columns, x and y, not {list(coordinates)}.")
    from geopandas import GeoSeries

    x, y = (checks.as_numbers(data[name]) for name in coordinates)
    return data.derive(data.frame, shapes=GeoSeries.from_xy(x, y, index=data.regions))


def _offsets(data: RegionData, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each pair's distance, and how far east and north it points, rounded so that ties show."""
    centres = data.centres().to_numpy()
    way = centres[columns] - centres[rows]
    distance = np.hypot(*way.T)
    way /= distance.max() or 1
    if data.require_shapes("Ranking the neighbours").crs is not None:
        from pyproj import Geod

        distance = Geod(ellps="WGS84").inv(*centres[rows].T, *centres[columns].T)[2]
    return np.round([distance / (distance.max() or 1), *way.T], 9)
