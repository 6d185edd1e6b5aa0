"""Formats whose columns carry their own names and types: Parquet, Stata, R and boundary files."""

from __future__ import annotations

import warnings
import zipfile
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from spatemp_lab.data.files.delimited import decode
from spatemp_lab.data.files.limits import is_zip, require_cells, require_size
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import listing

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

R_FILES = (".rdata", ".rda", ".rds")
BOUNDARY_FILES = (".geojson", ".json", ".gpkg", ".shp", ".fgb")


def read_parquet(file: Path) -> pd.DataFrame:
    """A Parquet or GeoParquet file."""
    from pyarrow import parquet

    about = parquet.read_metadata(file)
    require_cells(file, about.num_rows, about.num_columns)
    size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    require_size(file, size, "unpacks to")
    if b"geo" in (about.metadata or {}):
        import geopandas as gpd

        return gpd.read_parquet(file)
    return pd.read_parquet(file)


def read_stata(file: Path) -> pd.DataFrame:
    """A Stata file. Labelled codes stay codes, and their labels go in a column beside them."""
    table = pd.read_stata(file, convert_categoricals=False)
    with pd.read_stata(file, iterator=True) as reader:
        labels = reader.value_labels()
        # pandas offers no public way to tell which set of labels a variable uses.
        used = dict(zip(table, getattr(reader, "_lbllist", table.columns), strict=True))
    named = {
        f"{name} label": table[name].map(labels[key]) for name, key in used.items() if key in labels
    }
    return pd.concat([table, pd.DataFrame(named)], axis=1)


def read_r(file: Path) -> dict[str, pd.DataFrame]:
    """The data frames, sf objects and labelled matrices in an R file, by name."""
    import geopandas as gpd
    import rdata
    import shapely

    def geometries(shapes: Any, attributes: Any) -> Any:
        crs = attributes.get("crs", {})
        known = [
            str(v[0]) for key in ("wkt", "proj4string") if (v := crs.get(key)) is not None and v[0]
        ]
        return gpd.array.from_shapely(list(shapes), crs=known[0] if known else None)

    def local_dates(seconds: Any, attributes: Any) -> pd.DatetimeIndex:
        times, zone = (
            pd.to_datetime(seconds, unit="s", utc=True),
            str(attributes.get("tzone", [""])[0]),
        )
        # Without a zone, the writer's own midnight is the nearest one.
        return (times.tz_convert(zone) if zone else times.round("D")).tz_localize(None)

    def frame(columns: Any, attributes: Any) -> pd.DataFrame:
        shapes = {k: v for k, v in columns.items() if isinstance(v, gpd.array.GeometryArray)}
        table = rdata.conversion.DEFAULT_CLASS_MAP["data.frame"](
            {k: v for k, v in columns.items() if k not in shapes}, attributes
        ).rename(columns=str)
        return gpd.GeoDataFrame(table, geometry=next(iter(shapes.values()))) if shapes else table

    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "data.frame": frame,
        "sfc": geometries,
        "Date": lambda days, _: pd.to_datetime(days, unit="D"),
        "POSIXct": local_dates,
        "POINT": lambda xy, _: shapely.Point(xy),
        "POLYGON": lambda rings, _: shapely.Polygon(rings[0], rings[1:]),
        "MULTIPOLYGON": lambda parts, _: shapely.MultiPolygon([(p[0], p[1:]) for p in parts]),
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor|Unknown file type|Wrong extension")
        parsed = rdata.parser.parse_file(file)
        # Old files do not say how their text is encoded.
        objects = rdata.conversion.convert(
            parsed, constructors, default_encoding=parsed.extra.encoding or "latin1"
        )
    tables = {}
    for name, value in objects.items() if isinstance(objects, dict) else [(file.stem, objects)]:
        if isinstance(value, pd.DataFrame):
            tables[str(name)] = value
        elif hasattr(value, "to_pandas") and value.ndim == 2:
            tables[str(name)] = value.to_pandas().rename_axis(index="id", columns=None)
    return tables


def holds_boundaries(file: Path) -> bool:
    """Whether the file is a boundary file, or a zip archive with one inside."""
    return file.suffix.lower() in BOUNDARY_FILES or bool(_zipped_boundaries(file))


def _zipped_boundaries(file: Path) -> list[str]:
    if not is_zip(file):
        return []
    with zipfile.ZipFile(file) as archive:
        names = archive.namelist()
    return [n for n in names if n.lower().endswith(BOUNDARY_FILES) and "__MACOSX" not in n]


def read_boundaries(file: Path, layer: str | None, option: str) -> GeoDataFrame:
    """A boundary file. Where it has several layers, the argument `option` must name one."""
    import geopandas as gpd
    from pyogrio.errors import DataLayerError, DataSourceError

    zipped = _zipped_boundaries(file)
    try:
        if file.suffix.lower() in (".geojson", ".json"):  # GDAL takes nothing but UTF-8
            text, encoding = decode(file.read_bytes(), file.name, None)
            if not encoding.startswith("utf-8"):
                return gpd.read_file(BytesIO(text.encode()))
        layers = zipped or gpd.list_layers(file).dropna()["name"].tolist()
        if layer is None and len(layers) > 1:
            raise InputError(
                f"{file.name} holds several layers: {listing(layers)}. Name one with {option}=.",
                [Remedy(f"Use {name}", "source", options={option: name}) for name in layers[:6]],
            )
        if layer is not None:
            require_choice("layer", layer, layers)
        if zipped:
            return gpd.read_file(f"/vsizip/{file.resolve()}/{layer or zipped[0]}")
        return gpd.read_file(file, layer=layer or next(iter(layers), None))
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise InputError(
            f"{file.name} cannot be read as boundaries ({error}). "
            "Give a GeoJSON file, a GeoPackage or a shapefile with all its parts."
        ) from error
