"""Weights from a file: GAL, GWT, a labelled matrix or a list of links."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import pandas as pd

from spatemp_lab.data.files.limits import checked_file
from spatemp_lab.data.keys import as_ids, locate, require_distinct
from spatemp_lab.data.reading.table import Table, load_table
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing
from spatemp_lab.weights import geoda
from spatemp_lab.weights.core import Weights
from spatemp_lab.weights.link_tables import link_columns, link_matrix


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
        if origin is None and destination is None and _is_matrix(table):
            links, own_regions, notes = _matrix_links(table, decimal)
        else:
            links, notes = link_columns(table, origin, destination, value, decimal)
            own_regions = None
            notes.append(
                "Each row is one link, one way. For both directions use sl.weights.flows(path)."
            )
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


def _header_ids(table: Table) -> pd.Index:
    names = table.frame.columns[1:]
    if names.str.fullmatch(r"X\d+").all():  # R puts an X before a number
        names = names.str[1:]
    return as_ids(names)


def _is_matrix(table: Table) -> bool:
    rows = table.frame.iloc[:, 0].dropna()
    return (
        2 * (locate(_header_ids(table), as_ids(rows[rows != ""]).unique()) >= 0).sum()
        > table.frame.shape[1] - 1
    )


def _matrix_links(table: Table, decimal: str | None) -> tuple[pd.DataFrame, Any, list[str]]:
    rows, header = as_ids(table.frame.iloc[:, 0], "the matrix's first column"), _header_ids(table)
    require_distinct(rows, "the matrix's first column")
    found = locate(header, rows)
    if len(odd := header[found < 0].append(rows.delete(found[found >= 0]))):
        raise InputError(
            f"The matrix has a row or a column, but not both, for {listing(odd)}. "
            "Give rows and columns the same ids, and remove any totals."
        )
    links = pd.DataFrame(
        {"region": rows.repeat(len(rows)), "neighbour": [*rows[found]] * len(rows)}
    )
    cells = pd.Series(table.frame.iloc[:, 1:].to_numpy().ravel()).infer_objects()
    table = table.changed(links.assign(weight=cells)).with_numbers(
        decimal, (), ["region", "neighbour"]
    )
    links, notes = table.frame[["region", "neighbour", "weight"]], list(table.notes)
    if (blank := links["weight"].isna()).any():
        notes.append(
            f"{count(blank.sum(), 'cell')} of the matrix had no number, and count as no link."
        )
    return links[~blank], rows, notes
