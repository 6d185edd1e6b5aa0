"""Reading a table or a boundary file into RegionData."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import pandas as pd

from spatemp_lab.data.about import About
from spatemp_lab.data.region_data import RegionData
from spatemp_lab.data.shapes import as_geoframe
from spatemp_lab.errors import InputError


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A comma-separated UTF-8 file with one header row, every cell as text."""
    file = Path(path).expanduser()
    try:
        return pd.read_csv(file, dtype=str)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{file.name} cannot be read ({error}). Give a comma-separated UTF-8 file."
        ) from error


def read(
    path: str | os.PathLike[str],
    region: str | None = None,
    time: str | None = None,
    shapes: Any = None,
    *,
    shapes_key: str | None = None,
) -> RegionData:
    """Read a comma-separated table or a boundary file. The first column is the default id."""
    file = Path(path)
    table = read_table(file) if file.suffix.lower() == ".csv" else as_geoframe(file)
    region = region or str(table.columns[0])
    if file.suffix.lower() == ".csv":
        for name in table.columns.drop([region, time], errors="ignore"):
            numbers = pd.to_numeric(table[name], errors="coerce")
            if numbers.count() == table[name].count():
                table[name] = numbers
    data = RegionData(table, region, time, shapes, shapes_key=shapes_key, about=About(file.name))
    return data.derive(data.frame, f"Column {region!r} holds the region ids.")
