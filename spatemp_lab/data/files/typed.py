"""Formats whose columns carry their own names and types: Parquet, Feather, Stata, SPSS and SAS."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from spatemp_lab.data.files.limits import require_cells, require_size

R_FILES = (".rdata", ".rda", ".rds")
BOUNDARY_FILES = (".geojson", ".json", ".gpkg", ".shp", ".fgb", ".topojson", ".kml", ".kmz")
ARROW_FILES = (".parquet", ".feather", ".arrow")
SPSS_AND_SAS_FILES = (".sav", ".zsav", ".por", ".sas7bdat", ".xpt")

Labelled = tuple[pd.DataFrame, dict[str, str]]  # a table, and the labels of its variables

_BYTES_PER_CELL = 40  # the typed column, and its copies on the way to RegionData


def read_parquet(file: Path) -> pd.DataFrame:
    """A Parquet or GeoParquet file."""
    from pyarrow import parquet

    about = parquet.read_metadata(file)
    require_cells(file, about.num_rows, about.num_columns, _BYTES_PER_CELL)
    size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    require_size(file, size, "unpacks to")
    if b"geo" in (about.metadata or {}):
        import geopandas as gpd

        return gpd.read_parquet(file)
    return pd.read_parquet(file)


def read_feather(file: Path) -> pd.DataFrame:
    """A Feather file, with its geometries if it has any."""
    from pyarrow import dataset

    stored = dataset.dataset(file, format="feather")
    require_cells(file, stored.count_rows(), len(stored.schema), _BYTES_PER_CELL)
    if b"geo" in (stored.schema.metadata or {}):
        import geopandas as gpd

        return gpd.read_feather(file)
    return pd.read_feather(file)


def read_stata(file: Path) -> Labelled:
    """A Stata file and its variables' labels. Labelled codes get a column of words beside them."""
    table = pd.read_stata(file, convert_categoricals=False)
    with pd.read_stata(file, iterator=True) as reader:
        labels, names = reader.value_labels(), reader.variable_labels()
        # pandas offers no public way to tell which set of labels a variable uses.
        used = dict(zip(table, getattr(reader, "_lbllist", table.columns), strict=True))
    codes = {name: labels[key] for name, key in used.items() if key in labels}
    return _with_labels(table, codes, names)


def read_spss_or_sas(file: Path, ending: str, encoding: str | None) -> Labelled:
    """An SPSS or SAS file, with labels as for Stata. Codes declared as missing are missing."""
    import pyreadstat

    readers: dict[str, Any] = {
        ".por": pyreadstat.read_por,
        ".sas7bdat": pyreadstat.read_sas7bdat,
        ".xpt": pyreadstat.read_xport,
    }
    read = readers.get(ending, pyreadstat.read_sav)
    options = {"encoding": encoding} if encoding and ending != ".por" else {}
    _, about = read(str(file), metadataonly=True, **options)
    require_cells(file, about.number_rows or 0, about.number_columns, _BYTES_PER_CELL)
    table, about = read(str(file), **options)
    table = table.mask(table.isin([""]))
    return _with_labels(table, about.variable_value_labels, about.column_names_to_labels)


def _with_labels(
    table: pd.DataFrame, codes: Mapping[str, Mapping[Any, str]], labels: Mapping[str, str | None]
) -> Labelled:
    named = {f"{name} label": table[name].map(words) for name, words in codes.items()}
    given = {name: label for name, label in labels.items() if label and label.strip()}
    return pd.concat([table, pd.DataFrame(named)], axis=1), given
