"""`read`: from a file to RegionData."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from spatemp_lab import progress
from spatemp_lab.data.about import Reading
from spatemp_lab.data.reading.layout import Header
from spatemp_lab.data.reading.steps import Steps
from spatemp_lab.data.reading.table import as_signs, load_table
from spatemp_lab.data.region_data import RegionData
from spatemp_lab.data.shapes import as_geoframe
from spatemp_lab.errors import InputError


class ReadError(InputError):
    """A table was found, but not understood. `reading` holds what was made of it so far."""

    reading: Reading


def read(
    path: str | os.PathLike[str],
    region: str | Sequence[str] | None = None,
    time: str | Sequence[str] | Literal[False] | None = None,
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
) -> RegionData:
    """Read a table or a boundary file, and work out what is not given.

    Each guess is in ``data.notes``, with the argument that overrides it. The file is not changed.

    region: the column of ids, or the columns over which the id is split.
    time: the column of periods, a year's and a month's or quarter's, or False for none.
    shapes: a boundary file or GeoDataFrame, with its `shapes_key` column and `shapes_layer`.
        Rows without a shape, such as totals, are left out and listed.
    where: keeps the rows with these values, as in ``{"sex": "F"}``.
    coordinates: the columns of longitude and latitude, or of x and y in `crs`.
    crs: the coordinate system of the coordinates, or of shapes that state none.
    names: the column of region names.
    sheet: a workbook's sheet, an R file's object, a GeoPackage's layer or a zip's file.
    header: the header's line numbers, from 1; 0 if there is none.
    decimal: "." or ",". missing: further signs for a missing value.
    dayfirst: whether 03/04/2019 is the third of April.
    """
    signs = as_signs(missing)
    table = load_table(
        path,
        sheet,
        header,
        encoding,
        separator,
        signs,
        decimal,
        [region] if isinstance(region, str) else region or (),
    )
    steps = Steps(table)
    try:
        progress.report("Finding the regions and periods", 0.4)
        boundaries = None if shapes is None else as_geoframe(shapes, shapes_layer)
        steps.set_geometry_aside(keep=shapes is None)
        steps.find_time(region, time, where or {})
        steps.find_regions(region, boundaries, shapes_key, guessed_time=time is None)
        if shapes is not None:
            steps.join(boundaries, shapes_key)
        progress.report("Reading the numbers", 0.7)
        steps.read_values(decimal, signs, dayfirst, keep_single_period=time is not None)
        return steps.finish(Path(path).name, names, coordinates, crs)
    except InputError as error:
        failure = ReadError(str(error), error.remedies)
        failure.reading = steps.reading
        raise failure from error.__cause__
