"""Tables of links, as a list or as a labelled matrix, and the sparse matrix that they make."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import as_id, as_ids, locate, loose, require_distinct
from spatemp_lab.data.reading.join import TOTALS
from spatemp_lab.data.reading.roles import (
    Columns,
    find_time,
    is_row_number,
    look_like_codes,
    mentions,
)
from spatemp_lab.data.reading.table import Table
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.text import count, listing

_FROM = r"origin|from|source|home|residence|wohnort|von"
_TO = r"destination|dest|to|target|work|workplace|arbeitsort|nach"


def table_links(
    table: Table,
    origin: str | None,
    destination: str | None,
    value: str | None,
    decimal: str | None,
) -> tuple[pd.DataFrame, pd.Index | None, list[str]]:
    """A table's links (start, end, value), its regions if it is a matrix, and notes."""
    if origin is None and destination is None and _is_matrix(table):
        return _matrix_links(table, decimal)
    links, notes = _listed_links(table, origin, destination, value, decimal)
    totals = (
        links.iloc[:, :2]
        .apply(lambda ids: ids.astype("str").str.fullmatch(TOTALS, case=False))
        .any(axis=1)
    )
    notes += [f"Left out {count(totals.sum(), 'row')} of totals."] * bool(totals.any())
    return links[~totals], None, notes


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


def _listed_links(
    table: Table,
    origin: str | None,
    destination: str | None,
    value: str | None,
    decimal: str | None,
) -> tuple[pd.DataFrame, list[str]]:
    frame = table.frame
    for name in filter(None, (origin, destination, value)):
        require_choice("column of the links called", name, frame.columns)
    columns = Columns(frame.drop(columns=value or []))
    notes = []
    if origin is None or destination is None:
        origin, destination = _find_ends(columns, origin, destination)
        if (origin, destination) != ("origin", "destination"):
            notes.append(
                f"The links lead from {origin!r} to {destination!r} (origin=, destination=)."
            )
    if value is None:
        periods = [
            name
            for name in find_time(columns)
            if mentions("year|jahr|time|period|date|month", name)
        ]
        rest = frame.columns.drop([origin, destination]).difference(periods, sort=False)
        rest = rest[[not is_row_number(frame[name]) for name in rest]]
        others = [name for name in rest if columns.kinds[name] in ("integer", "real")]
        if len(others) > 1 or (len(rest) and not others):
            raise InputError(
                f"Say with value= which column holds the flows: {listing(others or rest)}."
            )
        if not others:
            return frame[[origin, destination]].assign(**{"\0": 1}), [
                *table.notes,
                *notes,
                "Every link counts as 1.",
            ]
        value = others[0]
        notes += [f"The links' values are in {value!r} (value=)."] * (frame.shape[1] > 3)
    table = table.changed(frame[[origin, destination, value]]).with_numbers(
        decimal, (), [origin, destination]
    )
    return table.frame[[origin, destination, value]], [*table.notes, *notes]


def _find_ends(columns: Columns, origin: str | None, destination: str | None) -> tuple[str, str]:
    """The two columns that share most ids; by their names, codes before words, and the finest."""
    names = [
        n
        for n, kind in columns.kinds.items()
        if kind != "real" and not is_row_number(columns.frame[n])
    ]
    ids = {name: {loose(as_id(value)) for value in columns.distinct(name)} for name in names}

    def fit(pair: tuple[str, str]) -> tuple[Any, ...]:
        a, b = (ids[name] for name in pair)
        hints = sum(mentions(f"{_FROM}|{_TO}", name) for name in pair)
        codes = all(look_like_codes([*map(as_id, columns.distinct(name)[:200])]) for name in pair)
        counts = all(columns.kinds[name] == "integer" for name in pair) and not hints
        overlap = 2 * len(a & b) >= min(len(a), len(b)) > 0
        return overlap or hints == 2, not counts, codes, hints, len(a & b)

    pairs = [pair for pair in combinations(names, 2) if {origin, destination} - {None} <= set(pair)]
    if not pairs or not fit(best := max(pairs, key=fit))[0]:
        raise InputError(
            f"No two of the columns ({listing(columns.frame.columns)}) hold the same ids, and the "
            "header does not repeat the first column as a matrix's does. Name the two with origin= "
            "and destination=. A matrix needs ids on both sides: nothing is matched by position."
        )
    first, second = best
    backwards = mentions(_TO, first) or mentions(_FROM, second)
    if origin or destination:
        backwards = origin == second or destination == first
    return (second, first) if backwards else (first, second)


def link_matrix(
    links: pd.DataFrame, regions: RegionData | Iterable[Any] | None = None
) -> tuple[sparse.csr_array, pd.Index, list[str]]:
    """Three columns (start, end, value) as a matrix with a row for each start; ids and notes."""
    starts, ends, values = (column for _, column in links.items())
    if len(values) == 0:
        raise InputError("The list of links is empty. Give at least one link.")
    start_codes, start_ids = pd.factorize(as_ids(starts, f"column {starts.name!r}"))
    end_codes, end_ids = pd.factorize(as_ids(ends, f"column {ends.name!r}"))
    sizes = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (bad := ~(np.isfinite(sizes) & (sizes >= 0))).any():
        found = zip(values[bad], starts[bad], ends[bad], strict=True)
        raise InputError(
            "Every link needs a number of zero or more, but there is "
            f"{listing((f'{v!r} from {a} to {b}' for v, a, b in found), 3)}. "
            "Correct or remove those rows."
        )
    if regions is None:
        # One of the two columns may have lost its leading zeros.
        same = locate(end_ids, start_ids)
        ids = start_ids.append(end_ids[same < 0])
    else:
        ids = regions.regions if isinstance(regions, RegionData) else as_ids(regions)
    start_rows, end_rows = locate(start_ids, ids), locate(end_ids, ids)
    rows, columns = start_rows[start_codes], end_rows[end_codes]
    inside = (rows >= 0) & (columns >= 0)
    if not inside.any():
        raise InputError(
            f"No link joins two of the regions: the links have ids like {listing(start_ids[:3])}, "
            f"the regions {listing(ids[:3])}. Give both the same ids."
        )
    notes = []
    if not inside.all():
        outside = start_ids[start_rows < 0].union(end_ids[end_rows < 0])
        notes.append(
            f"Left out {count((~inside).sum(), 'link')} with other places: {listing(outside)}."
        )
    pairs = rows[inside] * len(ids) + columns[inside]
    if repeats := len(pairs) - len(np.unique(pairs)):
        notes.append(f"Added up {count(repeats, 'repeated link')} between the same two regions.")
    shape = (len(ids), len(ids))
    return sparse.csr_array((sizes[inside], (rows[inside], columns[inside])), shape), ids, notes
