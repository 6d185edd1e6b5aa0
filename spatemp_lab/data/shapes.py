"""Boundaries and points: finding their key, mending them, and their centres."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data.files.contents import open_file
from spatemp_lab.data.files.limits import checked_file
from spatemp_lab.data.keys import as_id, as_ids, locate
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

_ROW_COUNTERS = ("objectid", "fid", "ogc_fid", "gid")  # what GIS programs add


def as_geoframe(shapes: Any, layer: str | None = None) -> GeoDataFrame:
    """Shapes from a GeoDataFrame, a GeoSeries or the path of a boundary file."""
    import geopandas as gpd

    if isinstance(shapes, str | os.PathLike):
        shapes = open_file(checked_file(shapes), layer, for_shapes=True).table
    if isinstance(shapes, gpd.GeoSeries):
        return gpd.GeoDataFrame(geometry=shapes)
    if not isinstance(shapes, gpd.GeoDataFrame):
        raise InputError(
            "The shapes hold no geometry. Give a GeoDataFrame, a GeoSeries indexed by region, "
            "or the path of a boundary file."
        )
    return shapes


def key_columns(shapes: GeoDataFrame) -> dict[str, pd.Index]:
    """Every column that could name the regions. A bare row number never does."""
    table = pd.DataFrame(shapes.drop(columns=shapes.geometry.name))
    index = shapes.index
    if index.nlevels == 1 and (index.name or not pd.api.types.is_integer_dtype(index)):
        table = table.assign(**{str(index.name or "index"): index})
    return {
        str(name): pd.Index(
            [as_id(value) if pd.notna(value) else "" for value in column.to_numpy()]
        )
        for name, column in table.items()
        if column.map(pd.api.types.is_scalar).all()
    }


def find_key(regions: pd.Index, shapes: GeoDataFrame, hint: str, key: str | None = None) -> str:
    """The shapes' column that matches most regions. `hint` is the data's name for its ids."""
    columns = key_columns(shapes)
    if key is not None:
        require_choice("column of the shapes called", key, list(columns))
        return key
    rows = {}
    for name, values in columns.items():
        first = np.flatnonzero(~values.duplicated())
        found = locate(regions, values[first])
        rows[name] = np.where(found >= 0, first[found], -1)
    matched = {name: int((found >= 0).sum()) for name, found in rows.items()}
    if not any(matched.values()):
        examples = listing((f"{name} ({ids[0]!r})" for name, ids in columns.items()), most=8)
        raise InputError(
            f"No column of the shapes matches the data's ids, such as {listing(regions[:3])}. "
            f"The shapes have {examples or 'no id column'}. Give both the same ids; "
            "regions are never matched by row position."
        )
    best = [name for name in rows if matched[name] == max(matched.values())]
    best = [name for name in best if name.casefold() not in _ROW_COUNTERS] or best
    for name in rows:
        if name.casefold() == hint.casefold() and 2 * matched[name] >= matched[best[0]]:
            return name
    if any(not np.array_equal(rows[name], rows[best[0]]) for name in best):
        raise InputError(
            f"The data's ids fit several columns of the shapes, with different results: "
            f"{listing(best)}. Name the right one with shapes_key=.",
            [Remedy(f"Match on {name}", "source", options={"shapes_key": name}) for name in best],
        )
    return best[0]


def mend(geometry: GeoSeries, ids: pd.Index) -> tuple[GeoSeries, list[str]]:
    """One valid shape per id, and notes on what that took. Empty shapes are left out."""
    import geopandas as gpd

    shapes = gpd.GeoSeries(geometry.force_2d().array, index=ids.rename("region"))
    shapes = shapes[~(shapes.isna() | shapes.is_empty) & (ids != "")]
    notes = []
    invalid = ~shapes.is_valid.to_numpy()
    if invalid.any():
        shapes[invalid] = shapes[invalid].make_valid(method="structure", keep_collapsed=False).array
        notes.append(f"Invalid polygons were repaired: {listing(shapes.index[invalid])}.")
    if shapes.index.has_duplicates:
        repeated = shapes.index[shapes.index.duplicated()].unique()
        shapes = gpd.GeoDataFrame(geometry=shapes).dissolve(level=0, sort=False).geometry
        notes.append(f"Shapes that share an id were merged into one: {listing(repeated)}.")
    if shapes.crs is not None and shapes.crs.is_engineering:
        shapes = shapes.set_crs(None, allow_override=True)
        notes.append("The shapes' coordinate system is a local one, so distances are in map units.")
    in_degrees = shapes.crs is not None and shapes.crs.is_geographic
    if in_degrees and (np.abs(shapes.total_bounds) > [361, 91, 361, 91]).any():
        shapes = shapes.set_crs(None, allow_override=True)
        notes.append(
            "The shapes claim to be in degrees, but their coordinates are too large for that. "
            "They are treated as having no coordinate system, so distances are in map units."
        )
    return shapes, notes


def match_shapes(
    regions: pd.Index, shapes: Any, hint: str, key: str | None = None
) -> tuple[GeoSeries, list[str]]:
    """A shape for each region, in their order, under the shapes' own spelling of the ids."""
    table = as_geoframe(shapes)
    key = find_key(regions, table, hint, key)
    geometry, notes = mend(table.geometry, key_columns(table)[key])
    found = locate(regions, geometry.index)
    if (found < 0).any():
        raise InputError(
            f"The shapes (column {key!r}) lack {count((found < 0).sum(), 'region')} of the data: "
            f"{listing(regions[found < 0])}. Add their shapes, or leave those regions out."
        )
    unused = geometry.index.delete(found)
    if len(unused):
        notes.append(
            f"The data lack {count(len(unused), 'region')} of the shapes: {listing(unused)}."
        )
    return geometry.iloc[found], notes


def own_shapes(frame: GeoDataFrame, ids: pd.Index) -> GeoSeries:
    """The geometry column of a table, with each region's first shape."""
    present = ~(frame.geometry.isna() | frame.geometry.is_empty).to_numpy()
    geometry = frame.geometry.set_axis(as_ids(ids))[present]
    return geometry[~geometry.index.duplicated()]
