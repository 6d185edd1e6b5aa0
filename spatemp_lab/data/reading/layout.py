"""Finding the header and the body in a grid of cells, between titles and footnotes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from spatemp_lab.data.periods import looks_like_period
from spatemp_lab.data.reading.body import Profile, Row
from spatemp_lab.data.reading.numbers import FLAG, kind_of
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import count, listing

Header = int | Sequence[int] | None


@dataclass(frozen=True, eq=False)
class Layout:
    """The body's cells by line number, and for each column its header cells from the top down."""

    body: pd.DataFrame
    headings: list[tuple[str, ...]]
    notes: list[str]


def find_layout(
    grid: pd.DataFrame, header: Header, missing: Collection[str], separator: str | None = None
) -> Layout:
    """Split a grid. `header` gives the header's line numbers, from 1, or 0 for none."""
    grid = pd.DataFrame({name: column.str.strip() for name, column in grid.items()})
    used = (grid != "").to_numpy()
    grid, filled = grid.loc[used.any(axis=1), used.any(axis=0)], used.sum(axis=1)[used.any(axis=1)]
    if len(grid) < 2 or filled.max() < 2:
        raise InputError(
            "The file holds no table of at least two columns and two lines. "
            "If it does, name its separator with separator=, or its sheet with sheet=."
        )
    profile = Profile(grid, filled, missing)
    if header is None:
        heading_rows, start = profile.find_header()
    else:
        lines = [header] if isinstance(header, int) else list(header)
        heading_rows = np.flatnonzero(grid.index.isin(lines)).tolist()
        if lines != [0] and (not heading_rows or heading_rows[-1] == len(grid) - 1):
            raise InputError(
                f"There is no header in line {listing(lines)}. Lines count from 1.",
                [Remedy("Find the header", "source", options={"header": None})],
            )
        start = heading_rows[-1] + 1 if heading_rows else 0
    stop = profile.find_end(start)

    cells = grid.iloc[heading_rows].to_numpy().tolist()
    body, notes = grid.iloc[start:stop], []
    if (
        heading_rows
        and heading_rows[-1] < start - 1
        and (blocks := _periods_of_blocks(grid.iloc[start - 1 : stop])) is not None
    ):
        start, body = start - 1, blocks
        cells = [[*row, "time" if row is cells[-1] else ""] for row in cells]
        notes.append("The periods that head each block of rows were put in the column 'time'.")
    if heading_rows:
        where = listing(grid.index[heading_rows])
        noun = "lines" if len(heading_rows) > 1 else "line"
        notes.append(f"The header is in {noun} {where} (header=).")
    for place, rows in (
        ("above", grid.iloc[:start].drop(grid.index[heading_rows])),
        ("below", grid.iloc[stop:]),
    ):
        if len(rows):
            opening = " ".join(" ".join(rows.iloc[0]).split())[:50]
            notes.append(f"Skipped {count(len(rows), 'line')} {place} the table, from {opening!r}.")
    for row in cells:
        suspects = body[body.iloc[:, 0] == row[0]]
        if len(repeats := suspects.index[(suspects == row).all(axis=1)]):
            body = body.drop(repeats)
            notes.append(f"Skipped the header where it is repeated, in line {listing(repeats)}.")

    keep = [
        j
        for j in range(body.shape[1])
        if any(row[j] for row in cells) or (body.iloc[:, j] != "").any()
    ]
    body, cells = body.iloc[:, keep], [[row[j] for j in keep] for row in cells]
    if not cells:
        return Layout(body, [()] * len(keep), notes)
    body, cells = _with_flags_attached(body, cells)
    one_short = len(cells) == 1 and not cells[0][-1] and all(cells[0][:-1])
    if separator in (" ", "\t") and one_short and (body.iloc[:, -1] != "").all():
        cells = [["", *cells[0][:-1]]]
        notes.append("The header has no cell for the first column, as when R writes row names.")
    _refuse_overflow(body, cells)
    return Layout(body, _headings(cells), notes)


def _periods_of_blocks(rows: pd.DataFrame) -> pd.DataFrame | None:
    """Rows in blocks that are each headed by a period, with that period as a last column."""
    first = rows.iloc[:, 0]
    alone = first[(rows != "").sum(axis=1) == 1]
    periods = alone[alone.map(looks_like_period).astype(bool)]
    if rows.index[0] not in periods.index:
        return None
    return rows.assign(time=periods.reindex(rows.index).ffill()).drop(periods.index)


def _with_flags_attached(body: pd.DataFrame, cells: list[Row]) -> tuple[pd.DataFrame, list[Row]]:
    """Move the flags in a column without a name to the numbers on their left."""
    for j in range(body.shape[1] - 1, 0, -1):
        values, flags = body.iloc[:, j - 1], body.iloc[:, j]
        if (
            not any(row[j] for row in cells)
            and flags.str.fullmatch(f"({FLAG})?").all()
            and kind_of(values) != "text"
        ):
            body = body.drop(columns=body.columns[j])
            body[body.columns[j - 1]] = (values + " " + flags).str.strip()
            cells = [row[:j] + row[j + 1 :] for row in cells]
    return body, cells


def _refuse_overflow(body: pd.DataFrame, cells: list[Row]) -> None:
    last = max((j for row in cells for j, cell in enumerate(row) if cell), default=0)
    beyond = (body.iloc[:, last + 1 :] != "").any(axis=1)
    if beyond.any() and len(cells) == 1:
        raise InputError(
            f"Line {listing(body.index[beyond])} has more cells than the header names, so values "
            "may have slipped into the wrong column. Put cells that hold the separator between "
            "quotation marks, or give every column a name."
        )


def _headings(cells: list[Row]) -> list[tuple[str, ...]]:
    """Each column's header cells. Where names would repeat, upper cells span the blanks."""
    rows = [[" ".join(cell.split()) if cell != "-" else "" for cell in row] for row in cells]
    columns = list(zip(*rows, strict=True))
    named = Counter(tuple(filter(None, column)) for column in columns)
    periods = [cell for cell in rows[-1] if looks_like_period(cell)]
    spanning_years = any(looks_like_period(cell) for row in rows[:-1] for cell in row)
    if max(named.values()) > 1 or len(set(periods)) < len(periods) or spanning_years:
        for level, row in enumerate(rows[:-1]):
            for j in range(1, len(row)):
                same_parent = all(above[j] == above[j - 1] for above in rows[:level])
                if not row[j] and same_parent and any(below[j] for below in rows[level + 1 :]):
                    row[j] = row[j - 1]
    _span_periods(rows)
    return [tuple(dict.fromkeys(filter(None, column))) for column in zip(*rows, strict=True)]


def _span_periods(rows: list[Row]) -> None:
    """A name above the first of a run of periods, or a unit below it, holds for the whole run."""
    for periods in rows:
        dated = [j for j, cell in enumerate(periods) if looks_like_period(cell)]
        for row in rows if len(dated) > 1 else ():
            if row[dated[0]] and not looks_like_period(row[dated[0]]):
                for before, j in pairwise(dated):
                    row[j] = row[j] or (row[before] if before == j - 1 else "")


def joined(heading: Sequence[str]) -> str:
    """A column's name from its header cells. A word broken over two lines is mended."""
    return re.sub(r"(?<=[a-zäöüß])- (?!und |and |or |oder )(?=[a-zäöü])", "", " ".join(heading))
