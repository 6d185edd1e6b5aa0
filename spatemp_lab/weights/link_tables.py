"""Tables of links, as a list or as a matrix."""

from __future__ import annotations

import re
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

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
from spatemp_lab.data.text_type import TEXT, as_numbers, with_text_type
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import count, listing
from spatemp_lab.weights.given import GivenLinks, from_list, from_matrix

LinkColumns: TypeAlias = tuple[str | None, str | None, str | None]  # origin, destination, value

_FROM = r"origin|from|source|home|residence|wohnort|von|focal|src|input|in fid"
_TO = r"destination|dest|to|target|work|workplace|arbeitsort|nach|neighbou?r|nbr|nid|near fid"


def table_links(name: str, table: Table, columns: LinkColumns, decimal: str | None) -> GivenLinks:
    """The links in a table, which messages call `name`."""
    origin, destination, value = columns
    if origin is None and destination is None and (found := _matrix_links(name, table, decimal)):
        return found
    headings, key = table.frame.columns.tolist(), None
    if "NID" in headings[1:] and origin is None and destination is None:  # ArcGIS's layout
        origin, destination = headings[headings.index("NID") - 1], "NID"
        key, value = key_name(origin), value or ("WEIGHT" if "WEIGHT" in headings else None)
    links, notes = _listed_links(table, origin, destination, value, decimal)
    totals = np.zeros(len(links), dtype=bool)
    for _, ends in links.iloc[:, :2].items():
        distinct = pd.Series(ends.unique())
        if len(named := distinct[distinct.astype(TEXT).str.fullmatch(TOTALS, case=False)]):
            totals |= ends.isin(named).to_numpy()
    if totals.any():
        links = links[~totals]
        notes.append(f"Left out {count(totals.sum(), 'row')} of totals.")
    return from_list(name, links, notes=tuple(notes), key=key, value_name=links.columns[2])


def key_name(word: str) -> str | None:
    """The key that a header names; None for the words that programs write when they have none."""
    return None if word.casefold() in ("", "unknown", "na", "none", "null") else word


def _matrix_links(name: str, table: Table, decimal: str | None) -> GivenLinks | None:
    """The links if the table is a matrix, with ids on one side or on both."""
    frame = table.frame
    if len(frame) > 2 * frame.shape[1] + 2:
        return None
    table = _ids_first(table)
    frame = table.frame
    first = frame.iloc[:, 0].dropna()
    known = as_ids(first[first != ""]).unique()
    header = max(_spellings(frame.columns[1:]), key=lambda ids: (locate(ids, known) >= 0).sum())
    labelled = 2 * (locate(header, known) >= 0).sum() > len(header)
    if len(frame) == frame.shape[1] and not (labelled and len(known) == len(frame)):
        return _matrix_under_a_header(name, table, decimal)
    numbered = len(frame) == len(header) == len(known) and _counts(frame.columns[1:])
    if not (labelled or numbered):
        return None
    rows = as_ids(frame.iloc[:, 0], "the matrix's first column")
    require_distinct(rows, "the matrix's first column")
    found = locate(header, rows)
    # V1, V2, … are the columns in turn, even if the ids happen to be the same numbers.
    in_turn = numbered and ((found < 0).any() or not frame.columns[1][:1].isdecimal())
    odd = header[found < 0].append(rows.delete(found[found >= 0]))
    if len(odd) and not in_turn:
        raise InputError(
            f"The matrix has a row or a column, but not both, for {listing(odd)}. "
            "Give rows and columns the same ids, and remove any totals."
        )
    cells, notes = cell_numbers(
        table, frame.iloc[:, 1:], rows, rows if in_turn else header, decimal
    )
    by_label = None if len(odd) else cells[:, np.argsort(found)]
    if in_turn and by_label is not None and not np.array_equal(found, np.arange(len(rows))):
        if _has_diagonal(cells) == _has_diagonal(by_label):
            raise InputError(
                f"The columns {listing(frame.columns[1:4])} of {name} could stand for the rows in "
                "turn, or for the ids with those numbers. Put the ids themselves in the header."
            )
        in_turn = _has_diagonal(by_label)
    if in_turn:
        notes.append("The matrix's columns were taken to follow the order of its rows.")
    return from_matrix(name, cells if in_turn else by_label, rows, notes=tuple(notes))


def _ids_first(table: Table) -> Table:
    """A matrix with its ids in the first column, and without totals and columns of text.

    Any other table comes back as it is.
    """
    frame = table.frame
    totals = frame.columns[frame.columns.str.fullmatch(TOTALS, case=False)]
    outer = dict.fromkeys([*frame.columns[:3], *frame.columns[-3:]])
    for key in (name for name in outer if name not in totals):
        is_total = frame[key].astype(TEXT).str.fullmatch(TOTALS, case=False).to_numpy(dtype=bool)
        ids = frame.loc[~is_total, key].dropna().map(as_id)
        if len(ids) < 2 or not ids.is_unique:
            continue
        others = frame.columns.drop(key)
        texts = [
            name
            for name in outer
            if name != key
            and locate([name], ids)[0] < 0
            and not frame[name].astype(TEXT).str.fullmatch(r"[-+\d.,\s]*\d(e.\d+)?").any()
            and not name[-1:].isdecimal()
        ]
        header = others.drop([*dict.fromkeys([*texts, *totals])])
        if len(header) == len(ids) and (
            _counts(header) or any((locate(h, ids) >= 0).all() for h in _spellings(header))
        ):
            left_out = [*map(repr, others.drop(header)), *(["totals"] if is_total.any() else [])]
            notes = [f"Left out of the matrix: {listing(left_out)}."] if left_out else []
            return table.changed(frame.loc[~is_total, [key, *header]], *notes)
    return table


def _matrix_under_a_header(name: str, table: Table, decimal: str | None) -> GivenLinks | None:
    """A square table without a column of ids, if its empty diagonal shows it to be a matrix."""
    header = table.frame.columns
    if any(mentions(f"{_FROM}|{_TO}", heading) for heading in header[:2]):
        return None
    try:
        cells, notes = cell_numbers(table, table.frame, header, header, decimal)
    except InputError:
        return None
    if _has_diagonal(cells):
        return None
    if _counts(header) and not header[0][:1].isdecimal():
        return from_matrix(name, cells, notes=tuple(notes))
    notes.append("The matrix's rows were taken to follow the order of its header.")
    ids = _spellings(header)[-1] if header.str.fullmatch(r"[X_]\d+").all() else as_ids(header)
    return from_matrix(name, cells, ids, notes=tuple(notes))


def _has_diagonal(cells: np.ndarray) -> bool:
    return bool(np.nan_to_num(cells.diagonal()).any())


def _spellings(header: pd.Index) -> list[pd.Index]:
    """A header as ids: as it is, and less the letters that R or Stata put before numbers."""
    stems = {re.sub(r"\d+$", "", heading) for heading in header}
    if len(stems) == 1 and all(heading[-1:].isdecimal() for heading in header):
        return [as_ids(header), as_ids(header.str.removeprefix(stems.pop()))]
    return [as_ids(header)]


def _counts(header: pd.Index) -> bool:
    """Whether a header only numbers its columns, as V1, V2, … and 0, 1, … do."""
    numbers = _spellings(header)[-1].tolist()
    return any(numbers == [str(i + first) for i in range(len(header))] for first in (0, 1))


def cell_numbers(
    table: Table, block: pd.DataFrame, rows: pd.Index, columns: pd.Index, decimal: str | None
) -> tuple[np.ndarray, list[str]]:
    """A matrix's cells as numbers, all read by one rule, and the table's notes."""
    if all(kind.kind in "biuf" for kind in block.dtypes):
        return block.to_numpy(dtype=float, na_value=np.nan), list(table.notes)
    codes, distinct = pd.factorize(block.to_numpy().ravel(), use_na_sentinel=False)
    # Distinct cells save time in a large matrix. In a small one each is a clue to the format.
    if len(codes) <= 10_000:
        codes, distinct = np.arange(len(codes)), distinct[codes]
    column = with_text_type(pd.DataFrame({"weight": distinct}).infer_objects())
    table = table.changed(column).with_numbers(decimal, ())
    read = table.frame["weight"]
    numbers = as_numbers(read)
    if len(bad := np.flatnonzero((np.isnan(numbers) & read.notna().to_numpy())[codes])):
        places = (
            f"{distinct[codes[k]]!r} from {rows[k // len(columns)]} to {columns[k % len(columns)]}"
            for k in bad[:3]
        )
        raise InputError(
            f"Every link needs a number of zero or more, but there is {listing(places)}. "
            "Correct those cells."
        )
    return numbers[codes].reshape(block.shape), list(table.notes)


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
                f"Say with value= which column holds the links' values: {listing(others or rest)}.",
                [Remedy(f"Use {name}", "rule", options={"value": name}) for name in others[:6]],
            )
        if not others:
            return frame[[origin, destination]].assign(**{"\0": 1}), [
                *table.notes,
                *notes,
                "Every link counts as 1.",
            ]
        value = others[0]
        if frame.shape[1] > 3:
            notes.append(f"The links' values are in {value!r} (value=).")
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
            "and destination=. A matrix needs as many columns of numbers as it has rows."
        )
    first, second = best
    unnamed = not (origin or destination or fit(best)[3])
    if unnamed and all(columns.kinds[n] == "integer" and columns.frame[n].is_unique for n in best):
        raise InputError(
            f"The columns {first!r} and {second!r} both number the rows, so this looks like a "
            "table of regions, and not of links. Choose a file of weights. If these are the two "
            "ends of links, name them with origin= and destination=."
        )
    backwards = mentions(_TO, first) or mentions(_FROM, second)
    if origin or destination:
        backwards = origin == second or destination == first
    return (second, first) if backwards else (first, second)
