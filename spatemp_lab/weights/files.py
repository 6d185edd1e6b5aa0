"""Weights from a file: GAL, GWT, a labelled matrix or a list of links."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import pandas as pd

from spatemp_lab.data.files.limits import checked_file
from spatemp_lab.data.reading.table import load_table
from spatemp_lab.errors import InputError
from spatemp_lab.text import count
from spatemp_lab.weights import geoda
from spatemp_lab.weights.core import Weights
from spatemp_lab.weights.link_tables import link_matrix, table_links


def read(
    path: str | os.PathLike[str],
    coding: str = "W",
    *,
    origin: str | None = None,
    destination: str | None = None,
    value: str | None = None,
    regions: Any = None,
    decimal: str | None = None,
    **layout: Any,
) -> Weights:
    """Read weights from a GAL or GWT file, or from a table in any format that `sl.read` takes.

    A matrix has the ids in its first column and in its header. A list has two columns of ids
    and one of values; each row makes the `destination` a neighbour of the `origin`, one way.
    `regions` (data or ids) sets which regions the weights cover. `decimal`, `sheet`, `header`,
    `encoding` and `separator` are as for `sl.read`.
    """
    file = checked_file(path)
    if file.suffix.lower() in geoda.SUFFIXES:
        links, own_regions, notes = _geoda_links(file, layout.get("encoding"))
    else:
        table = load_table(file, decimal=decimal, **layout)
        links, own_regions, notes = table_links(table, origin, destination, value, decimal)
        if own_regions is None:
            notes.append("Each row is one link, one way; sl.weights.flows adds both directions.")
    matrix, ids, more = link_matrix(links, own_regions if regions is None else regions)
    return Weights(
        matrix, ids, coding, description=f"Links from {file.name}", notes=[*notes, *more]
    )


def _geoda_links(file: Path, encoding: str | None) -> tuple[pd.DataFrame, Any, list[str]]:
    links, regions, announced = geoda.parse(file, encoding)
    found = len(link_matrix(links, regions)[1])
    if found > announced or (regions is not None and found < announced):
        raise InputError(
            f"{file.name} announces {announced} regions and lists {found}. "
            "Check that the file is complete, and correct its first line."
        )
    notes = [f"{file.name} has no link for {count(announced - found, 'region')}."]
    return links, regions, notes * (found < announced)
