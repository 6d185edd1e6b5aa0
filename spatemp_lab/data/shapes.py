"""Boundaries and points: finding their key, mending them, and their coordinate system."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data import names
from spatemp_lab.data.files.boundaries import within_degrees
from spatemp_lab.data.files.contents import open_file
from spatemp_lab.data.files.limits import checked_file
from spatemp_lab.data.keys import ROW_NUMBER, as_id, as_ids, locate
from spatemp_lab.data.matching import (
    ROW_COUNTERS,
    Evidence,
    Matches,
    Pairing,
    Side,
    locate_loosely,
    pair,
    weigh,
)
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import count, listing, numeral

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

WITHOUT_SHAPES = Remedy(
    "Read the table without these boundaries",
    "source",
    options={"shapes": None, "shapes_key": None, "shapes_layer": None},
)

_FAR = 15  # degrees; drawings in units of their own begin nearer to the origin than this


def as_geoframe(shapes: Any, layer: str | None = None) -> GeoDataFrame:
    """Shapes from a GeoDataFrame, a GeoSeries or the path of a boundary file."""
    return load_shapes(shapes, layer)[0]


def load_shapes(
    shapes: Any, layer: str | None = None, encoding: str | None = None
) -> tuple[GeoDataFrame, list[str]]:
    """As `as_geoframe`, with notes on how a file was read."""
    import geopandas as gpd

    notes = []
    if isinstance(shapes, str | os.PathLike):
        contents = open_file(checked_file(shapes), layer, encoding, for_shapes=True)
        shapes, notes = contents.table, contents.notes
    if isinstance(shapes, gpd.GeoSeries):
        return gpd.GeoDataFrame(geometry=shapes), notes
    if not isinstance(shapes, gpd.GeoDataFrame):
        raise InputError(
            "The shapes hold no geometry. Give a GeoDataFrame, a GeoSeries indexed by region, "
            "or the path of a boundary file.",
            [WITHOUT_SHAPES],
        )
    return shapes, notes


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


def shape_keys(shapes: GeoDataFrame) -> dict[str, pd.Index]:
    """The `key_columns`, in which places that share a name are told apart.

    Where a column such as their state separates them, they are called ``Lee, Alabama``, and the
    two columns together make a further key.
    """
    columns = key_columns(shapes)
    texts = [str(name) for name, column in shapes.items() if column.dtype.kind == "O"]
    texts = [name for name in texts if name in columns]
    keys = dict(columns)
    for name in texts:
        values, distinct = columns[name], columns[name].nunique()
        if not len(values) / 3 < distinct < len(values) or not names.are_names(values):
            continue
        together = {
            other: pd.Index(
                [f"{a}, {b}" if a else "" for a, b in zip(values, columns[other], strict=True)]
            )
            for other in texts
            if columns[other].nunique() < distinct or columns[other].str.fullmatch(r"\d{4,}").all()
        }
        most = max((both.nunique() for both in together.values()), default=0)
        telling = [o for o, both in together.items() if both.nunique() > (distinct + most) / 2]
        if most > distinct:
            telling.sort(key=lambda other: not names.are_names(columns[other]))
            keys |= {f"{name}, {other}": together[other] for other in telling[:4]}
            places = pd.Series(together[telling[0]]).groupby(values).transform("nunique")
            keys[name] = values.where(places.to_numpy() == 1, together[telling[0]])
    return keys


@dataclass(frozen=True, eq=False)
class ShapeJoin:
    """The shapes by their `key`, where a table's regions are among them, and the evidence."""

    key: str
    shapes: GeoSeries
    pairing: Pairing
    evidence: Evidence
    notes: list[str]


def join_shapes(
    table: Side,
    shapes: GeoDataFrame,
    key: str | None = None,
    matches: Matches | None = None,
    trust_ids: bool = False,
    levels: bool = True,
) -> ShapeJoin:
    """Find the shapes' key unless it is given, and pair the table's regions with them."""
    columns = key_columns(shapes) if trust_ids and key in shapes else shape_keys(shapes)
    if key == ROW_NUMBER and key not in columns:
        first = 0 if "0" in table.ids else 1
        columns[key] = pd.Index([str(first + row) for row in range(len(shapes))])
    if key is None:
        key = _find_key(table, columns, matches or {})
    require_choice("column of the shapes called", key, list(columns))
    geometry, notes = mend(shapes.geometry, columns[key])
    theirs = _side(columns, key, geometry.index)
    pairing = pair(table, theirs, matches, levels)
    if not trust_ids and (contested := _contested(table, columns[key], theirs, pairing)):
        pairing.found[contested] = -1
        notes.append(
            f"Several shapes are called {listing(table.ids[contested])}, as are several regions of "
            "the table, and nothing tells which is which."
        )
    evidence = weigh(table, theirs, pairing.found)
    if key == ROW_NUMBER:
        evidence = replace(evidence, doubt="", caution="")
    return ShapeJoin(key, geometry, pairing, evidence, notes)


def _contested(table: Side, keys: pd.Index, theirs: Side, pairing: Pairing) -> list[int]:
    """The regions that got all the shapes of their name, while a namesake got none."""
    repeated = set(keys[keys.duplicated()])
    if not repeated or not names.are_names(table.ids):
        return []
    left_out = table.ids[pairing.found < 0][:500].tolist()
    return [
        i
        for i, j in enumerate(pairing.found)
        if j >= 0
        and theirs.ids[j] in repeated
        and any(names.is_namesake(table.ids[i], other) for other in left_out)
    ]


def _side(columns: dict[str, pd.Index], key: str, ids: pd.Index) -> Side:
    """The shapes with these ids, each described by its first row."""
    first = np.flatnonzero(~columns[key].duplicated())
    rows = first[columns[key][first].get_indexer(ids)]
    return Side("the shapes", key, ids, {name: v[rows].tolist() for name, v in columns.items()})


def _find_key(table: Side, columns: dict[str, pd.Index], matches: Matches) -> str:
    """The shapes' column that matches most regions, unless the names speak for another."""
    rows = {}
    for name, values in columns.items():
        first = np.flatnonzero(~values.duplicated())
        found = locate_loosely(table.ids, values[first])
        rows[name] = np.where(found >= 0, first[found], -1)
    matched = {name: int((found >= 0).sum()) for name, found in rows.items()}
    if not any(matched.values()):
        return _key_by_near_misses(table, columns, matches)
    most = max(matched.values())
    rivals = [name for name in rows if 2 * matched[name] >= most]
    if table.name_columns and len({rows[name].tobytes() for name in rivals}) > 1:
        every_row = {name: values.tolist() for name, values in columns.items()}
        sides = {name: Side("", name, columns[name], every_row) for name in rivals}
        rivals = [n for n in rivals if weigh(table, sides[n], rows[n]).confirmed] or rivals
        most = max(matched[name] for name in rivals)
    for name in rivals:
        if name.casefold() == table.key.casefold():
            return name
    best = [name for name in rivals if matched[name] == most]
    best = [name for name in best if name.casefold() not in ROW_COUNTERS] or best
    if any(not np.array_equal(rows[name], rows[best[0]]) for name in best):
        raise InputError(
            f"The data's ids fit several columns of the shapes, with different results: "
            f"{listing(best)}. Name the right one with shapes_key=.",
            [Remedy(f"Match on {name}", "source", options={"shapes_key": name}) for name in best],
        )
    return best[0]


def _key_by_near_misses(table: Side, columns: dict[str, pd.Index], matches: Matches) -> str:
    """The key where no id matches: the column with most near misses or confirmed partners."""
    partners = [as_id(partner) for partner in matches.values() if partner is not None]
    scores = {
        name: len(names.near_misses(table.ids[:20].tolist(), values.unique().tolist()))
        + int((locate(partners, values.unique()) >= 0).sum())
        for name, values in columns.items()
    }
    if 2 * max(scores.values(), default=0) >= min(len(table.ids), 20):
        return max(scores, key=lambda name: scores[name])
    examples = listing(
        (f"{name} ({ids[0]!r})" for name, ids in columns.items() if len(ids)), most=8
    )
    message = (
        f"No column of the shapes matches the data's ids, such as {listing(table.ids[:3])}. "
        f"The shapes have {examples or 'no id column'}. Give both the same ids; "
        "regions are never matched by row position"
    )
    if not table.is_counted:
        raise InputError(f"{message}.", [WITHOUT_SHAPES])
    by_row = Remedy("The ids number the shapes' rows", "source", options={"shapes_key": ROW_NUMBER})
    raise InputError(
        f"{message} unless you say so with shapes_key={ROW_NUMBER!r}.", [by_row, WITHOUT_SHAPES]
    )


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
    mixed = np.array([s.geom_type == "GeometryCollection" and s.area > 0 for s in shapes], bool)
    if mixed.any():  # KML often has a point for the label beside the polygon
        shapes[mixed] = shapes[mixed].map(_polygons_of).array
        notes.append(
            f"Only the polygons of mixed shapes were kept: {listing(shapes.index[mixed])}."
        )
    return shapes, notes


def _polygons_of(collection: Any) -> Any:
    import shapely

    return shapely.union_all([part for part in collection.geoms if part.area > 0])


def _twin_notes(shapes: GeoSeries) -> list[str]:
    """A note on regions that have the very same shape."""
    suspects = shapes[shapes.bounds.duplicated(keep=False).to_numpy()]
    groups = suspects.index.groupby(suspects.normalize().to_wkb().to_numpy()).values()
    twins = [" = ".join(group[:4]) for group in groups if len(group) > 1]
    note = f"Some regions have the very same shape, and lie on top of each other: {listing(twins)}."
    return [note] if twins else []


def _with_crs(shapes: GeoSeries, crs: Any) -> GeoSeries:
    from pyproj.exceptions import CRSError

    try:
        return shapes.set_crs(crs, allow_override=True)
    except CRSError as error:
        raise InputError(
            f"{crs!r} is no coordinate system. Give an EPSG code, such as 25832.",
            [Remedy("Guess the coordinate system", "source", options={"crs": None})],
        ) from error


def _settle_crs(shapes: GeoSeries, crs: Any) -> tuple[GeoSeries, list[str]]:
    """Declare the given coordinate system, drop an unusable one, or recognise degrees."""
    if crs is False:
        return _with_crs(shapes, None), []
    if crs is not None:
        shapes = _with_crs(shapes, crs)
    west, south, east, north = bounds = shapes.total_bounds
    if shapes.crs is None:
        off_centre = max(west, south, -east, -north) >= _FAR
        # A drawing that is centred on the origin is no continent, but the whole world is.
        wide = west < -_FAR and east - west > (3 * _FAR if abs(north + south) > 1 else 300)
        if within_degrees(bounds) and (off_centre or wide):
            return shapes.set_crs(4326), [
                "The shapes name no coordinate system. Their coordinates look like longitude "
                f"({numeral(west)} to {numeral(east)}) and latitude ({numeral(south)} to "
                f"{numeral(north)}), and were taken as such. crs=False keeps them as map units."
            ]
    elif shapes.crs.is_engineering:
        return shapes.set_crs(None, allow_override=True), [
            "The shapes' coordinate system is a local one, so distances are in map units."
        ]
    elif shapes.crs.is_geographic and not within_degrees(bounds):
        return shapes.set_crs(None, allow_override=True), [
            "The shapes claim to be in degrees, but their coordinates are too large for that. "
            "They are treated as having no coordinate system, so distances are in map units."
        ]
    return shapes, []


def match_shapes(
    table: Side, shapes: Any, key: str | None = None, crs: Any = None, trust_ids: bool = False
) -> tuple[GeoSeries, list[str]]:
    """A shape for each region, in their order, under the shapes' own spelling of the ids."""
    boundaries, notes = load_shapes(shapes)
    join = join_shapes(table, boundaries, key, trust_ids=trust_ids, levels=False)
    found = join.pairing.found
    if (found < 0).any():
        misses = listing(
            f"{name} may be {near[0]}" for name, near in join.pairing.near_misses.items()
        )
        raise InputError(
            f"The shapes (column {join.key!r}) lack {count((found < 0).sum(), 'region')} of the "
            f"data: {listing(table.ids[found < 0])}. Add their shapes, or leave those regions out."
            + (f" Some names nearly match: {misses}." if misses else "")
        )
    if join.evidence.contradiction and not trust_ids:
        raise InputError(
            f"{join.evidence.contradiction} Use the names as region=, or insist on the ids with "
            "trust_ids=True."
        )
    geometry, crs_notes = _settle_crs(join.shapes, crs)
    notes = [*notes, *join.notes, *crs_notes, *_twin_notes(geometry.iloc[found])]
    if join.evidence.columns and join.evidence.objection:
        notes.append(join.evidence.objection)
    if len(unused := geometry.index.delete(found)):
        notes.append(
            f"The data lack {count(len(unused), 'region')} of the shapes: {listing(unused)}."
        )
    return geometry.iloc[found], notes


def own_shapes(frame: GeoDataFrame, ids: pd.Index) -> GeoSeries:
    """The geometry column of a table, with each region's first shape."""
    present = ~(frame.geometry.isna() | frame.geometry.is_empty).to_numpy()
    geometry = frame.geometry.set_axis(as_ids(ids))[present]
    return geometry[~geometry.index.duplicated()]
