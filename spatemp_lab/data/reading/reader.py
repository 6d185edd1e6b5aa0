"""`read`: from a file to RegionData."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data.about import Reading
from spatemp_lab.data.files.contents import TEXT_FILES
from spatemp_lab.data.matching import Matches
from spatemp_lab.data.reading.layout import Header
from spatemp_lab.data.reading.steps import Steps
from spatemp_lab.data.reading.table import ReadError, as_signs, load_table
from spatemp_lab.data.region_data import RegionData
from spatemp_lab.data.shapes import WITHOUT_SHAPES, load_shapes
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.memory import TooLargeError


def read(
    path: str | os.PathLike[str],
    region: str | Sequence[str] | None = None,
    time: str | Sequence[str] | bool | None = None,
    shapes: Any = None,
    *,
    where: Mapping[str, Any] | None = None,
    shapes_key: str | None = None,
    shapes_layer: str | None = None,
    coordinates: tuple[str, str] | Literal[False] | None = None,
    crs: Any = None,
    names: str | Literal[False] | None = None,
    sheet: str | None = None,
    header: Header = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    missing: Any = (),
    dayfirst: bool | None = None,
    matches: Matches | None = None,
    trust_ids: bool = False,
    shapes_encoding: str | None = None,
) -> RegionData:
    """Read a table or a boundary file, and work out what is not given.

    Each guess is in ``data.notes``, with the argument that overrides it. The file is not changed.

    Parameters
    ----------
    path
        The table, or a boundary file that holds the data as well.
    region
        The column of ids, the columns over which the id is split, or "row number".
    time
        The column of periods, or a year's and that of its months, quarters, halves or weeks.
        False says that there are no periods, and True that there are.
    shapes
        A boundary file or GeoDataFrame. Rows without a shape, such as totals, are left out and
        listed.
    where
        Keeps the rows with these values, as in ``{"sex": "F"}``.
    shapes_key
        The shapes' column of ids, or "row number" if the table's ids count the shapes' rows.
    shapes_layer, shapes_encoding
        The boundary file's layer, and the encoding of its text.
    coordinates
        The columns of longitude and latitude, or of x and y in `crs`; False for none.
    crs
        The coordinate system of the coordinates or the shapes; False for map units.
    names
        The column of region names; False for none.
    sheet
        A workbook's sheet, an R file's object, a GeoPackage's layer or a zip's file.
    header
        The header's line numbers, from 1; 0 if there is none.
    encoding, separator
        A text file's encoding, and the character between its cells.
    decimal
        The decimal mark: "." or ",", or "both" if the file mixes them.
    missing
        Further signs for a missing value.
    dayfirst
        Whether 03/04/2019 is the third of April.
    matches
        The shape, by name or id, for names of the table that do not match unaided, as in
        ``{"Cologne": "Köln"}``. ``data.reading.near_misses`` has proposals. None leaves one out.
    trust_ids
        Joins the shapes although the names, or the small share matched, speak against it.

    Returns
    -------
    RegionData
        The data. Their `reading` records how the file was understood.

    Raises
    ------
    InputError
        Where the file allows several readings. The options of its `remedies` are arguments of
        this function, and its `reading` holds what was understood so far.
    """
    signs, region_columns = as_signs(missing), _columns_in(region)
    steps = None
    try:
        table = load_table(path, sheet, header, encoding, separator, signs, decimal, region_columns)
        table = table.with_names(_columns_in(region, time, names, coordinates, list(where or ())))
        steps = Steps(table)
        progress.report("Finding the regions and periods", 0.4)
        boundaries = None
        if shapes is not None:
            boundaries, notes = _boundaries(shapes, shapes_layer, shapes_encoding)
            steps.table = table.changed(table.frame, *notes)
        steps.set_geometry_aside(keep=shapes is None)
        steps.find_time(region, time, where or {})
        steps.find_regions(region, boundaries, shapes_key, guessed_time=time is None)
        if boundaries is not None:
            steps.join(boundaries, shapes_key, matches, trust_ids, guessed_region=not region)
        progress.report("Reading the numbers", 0.7)
        steps.read_values(decimal, signs, dayfirst, keep_single_period=time is not None)
        return steps.finish(Path(path).name, names, coordinates, crs)
    except TooLargeError:
        raise
    except InputError as error:
        so_far = steps.reading if steps else getattr(error, "reading", Reading(pd.DataFrame(), ()))
        given: dict[str, Any] = {
            "region": region,
            "time": time,
            "names": names,
            "coordinates": coordinates,
        }
        given |= {"where": where, "shapes_key": shapes_key, "matches": matches}
        given |= {"header": header, "separator": separator}
        failure = ReadError.of(error, so_far)
        if not error.remedies and (undone := {k: None for k, v in given.items() if v is not None}):
            again = Remedy("Undo the corrections, and guess again", "source", options=undone)
            failure.remedies = (again, *failure.remedies)
        raise failure from error.__cause__


def _columns_in(*arguments: Any) -> list[str]:
    """The names of the columns in arguments that give one, several or none."""
    lists = ([given] if isinstance(given, str) else given for given in arguments)
    return [name for names in lists if isinstance(names, Iterable) for name in names]


def _boundaries(shapes: Any, layer: str | None, encoding: str | None) -> tuple[Any, list[str]]:
    """The shapes with notes on their reading. A table of coordinates gives points."""
    if not (isinstance(shapes, str | os.PathLike) and Path(shapes).suffix.lower() in TEXT_FILES):
        return load_shapes(shapes, layer, encoding)
    name = Path(shapes).name
    try:
        places = read(shapes, encoding=encoding, time=False)
    except InputError as error:
        raise InputError(f"{name} cannot serve as shapes. {error}", [WITHOUT_SHAPES]) from error
    if places.shapes is None:
        raise InputError(
            f"{name} holds no geometry, and no columns of longitude and latitude. Give a table "
            "that has them, or a boundary file.",
            [WITHOUT_SHAPES],
        )
    points = places.to_geopandas().rename_axis(places.key).reset_index()
    return points, [f"The regions are points at the coordinates in {name}."]
