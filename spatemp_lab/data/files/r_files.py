"""R's saved objects: data frames, sf objects and labelled matrices."""

from __future__ import annotations

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.files.limits import require_cells

_BYTES_PER_STRING = 600  # rdata makes two Python objects of each


def parse_r(file: Path) -> Any:
    """An R file's objects as rdata parses them.

    R stores a sequence such as ``1:3e8`` as three numbers, so its size is checked first.
    """
    import rdata

    constructors, expanded = dict(rdata.parser.DEFAULT_ALTREP_MAP), [0]

    def sequence(usual: Any, state: Any) -> Any:
        expanded[0] += int(state.value[0])
        require_cells(file, expanded[0], 1)
        return usual(state)

    def strings(usual: Any, state: Any) -> Any:
        require_cells(file, len(state.value[0].value), 1, _BYTES_PER_STRING)
        return usual(state)

    checks = {
        b"compact_intseq": sequence,
        b"compact_realseq": sequence,
        b"deferred_string": strings,
    }
    for name, check in checks.items():
        constructors[name] = partial(check, constructors[name])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown file type|Wrong extension")
        return rdata.parser.parse_file(file, altrep_constructor_dict=constructors)


def read_r(file: Path) -> dict[str, pd.DataFrame]:
    """The data frames, sf objects and labelled matrices in an R file, by name."""
    import rdata
    import shapely

    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "data.frame": _frame,
        "sfc": _geometries,
        "integer64": _integers,
        "Date": lambda days, _: pd.to_datetime(days, unit="D"),
        "POSIXct": _local_dates,
        "yearmon": lambda years, _: _parts_of_years(years, 12, "M"),
        "yearqtr": lambda years, _: _parts_of_years(years, 4, "Q"),
        "POINT": lambda xy, _: shapely.Point(xy),
        "POLYGON": lambda rings, _: shapely.Polygon(rings[0], rings[1:]) if len(rings) else None,
        "MULTIPOLYGON": lambda parts, _: shapely.MultiPolygon([(p[0], p[1:]) for p in parts]),
    }
    parsed = parse_r(file)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor")
        # Old files do not say how their text is encoded.
        objects = rdata.conversion.convert(
            parsed, constructors, default_encoding=parsed.extra.encoding or "latin1"
        )
    tables = {}
    for name, value in objects.items() if isinstance(objects, dict) else [(file.stem, objects)]:
        if isinstance(value, pd.DataFrame):
            require_cells(file, len(value), max(value.shape[1], 1))
            tables[str(name)] = value
        elif hasattr(value, "to_pandas") and value.ndim == 2:
            tables[str(name)] = value.to_pandas().rename_axis(index="id", columns=None)
    return tables


def _frame(columns: Any, attributes: Any) -> pd.DataFrame:
    import geopandas as gpd
    import rdata

    shapes = [column for column in columns.values() if isinstance(column, gpd.array.GeometryArray)]
    plain: dict[str, Any] = {}
    for name, column in columns.items():
        if not isinstance(column, gpd.array.GeometryArray):
            plain |= _flattened(str(name), column)
    table = rdata.conversion.DEFAULT_CLASS_MAP["data.frame"](plain, attributes).rename(columns=str)
    return gpd.GeoDataFrame(table, geometry=shapes[0]) if shapes else table


def _flattened(name: str, column: Any) -> dict[str, Any]:
    """A column that is itself a matrix or a table, as `scale` leaves one, as plain columns."""
    if getattr(column, "ndim", 1) != 2:
        return {name: column}
    if isinstance(column, np.ndarray):
        column = pd.DataFrame(column, columns=range(1, column.shape[1] + 1))
    table = column if isinstance(column, pd.DataFrame) else column.to_pandas()
    return {
        name if table.shape[1] == 1 else f"{name}.{part}": values.array
        for part, values in table.items()
    }


def _integers(stored: Any, _: Any) -> Any:
    """The package bit64 keeps whole numbers in the bits of doubles, and the least for NA."""
    values = np.ascontiguousarray(np.ma.getdata(stored), dtype=np.float64).view(np.int64)
    missing = values == np.iinfo(np.int64).min
    return pd.arrays.IntegerArray(values, missing) if missing.any() else pd.Index(values)


def _parts_of_years(years: Any, parts: int, unit: str) -> pd.PeriodIndex:
    ordinals = np.round((np.asarray(years) - 1970) * parts).astype(np.int64)
    return pd.PeriodIndex.from_ordinals(ordinals, freq=unit)


def _geometries(shapes: Any, attributes: Any) -> Any:
    import geopandas as gpd

    crs = attributes.get("crs", {})
    known = [
        str(v[0]) for key in ("wkt", "proj4string") if (v := crs.get(key)) is not None and v[0]
    ]
    return gpd.array.from_shapely(list(shapes), crs=known[0] if known else None)


def _local_dates(seconds: Any, attributes: Any) -> pd.DatetimeIndex:
    times, zone = pd.to_datetime(seconds, unit="s", utc=True), str(attributes.get("tzone", [""])[0])
    # Without a zone, the writer's own midnight is the nearest one.
    return (times.tz_convert(zone) if zone else times.round("D")).tz_localize(None)
