"""Finding the header and the body in a grid of cells, between titles and footnotes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from spatemp_lab.data.periods import looks_like_period
from spatemp_lab.data.reading.numbers import is_gap, is_number
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import count, listing

Header = int | Sequence[int] | None
Row = list[str]

_EDGE = 80  # the rows at either end in which titles and footnotes are looked for


@dataclass(frozen=True, eq=False)
class Layout:
    """The body's cells by line number, and for each column its header cells from the top down."""

    body: pd.DataFrame
    headings: list[tuple[str, ...]]
    notes: list[str]


def find_layout(grid: pd.DataFrame, header: Header, missing: Collection[str]) -> Layout:
    """Split a grid. `header` gives the header's line numbers, from 1, or 0 for none."""
    grid = pd.DataFrame({name: column.str.strip() for name, column in grid.items()})
    used = (grid != "").to_numpy()
    grid, filled = grid.loc[used.any(axis=1), used.any(axis=0)], used.sum(axis=1)[used.any(axis=1)]
    if len(grid) < 2 or filled.max() < 2:
        raise InputError(
            "The file holds no table of at least two columns and two lines. "
            "If it does, name its separator with separator=, or its sheet with sheet=."
        )
    profile = _Profile(grid, filled, missing)
    if header is None:
        heading_rows, start = profile.find_header()
    else:
        lines = [header] if isinstance(header, int) else list(header)
        heading_rows = np.flatnonzero(grid.index.isin(lines)).tolist()
        if lines != [0] and (not heading_rows or heading_rows[-1] == len(grid) - 1):
            raise InputError(f"There is no header in line {listing(lines)}. Lines count from 1.")
        start = heading_rows[-1] + 1 if heading_rows else 0
    stop = profile.find_end(start)

    cells = grid.iloc[heading_rows].to_numpy().tolist()
    body, notes = grid.iloc[start:stop], []
    if heading_rows:
        where = listing(grid.index[heading_rows])
        notes.append(f"The header is in line{'s' * (len(heading_rows) > 1)} {where} (header=).")
    for place, rows in (
        ("above", grid.iloc[: min([*heading_rows, start])]),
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
        for j in range(grid.shape[1])
        if any(row[j] for row in cells) or (body.iloc[:, j] != "").any()
    ]
    body, cells = body.iloc[:, keep], [[row[j] for j in keep] for row in cells]
    if cells:
        _refuse_overflow(body, cells)
    return Layout(body, _headings(cells) if cells else [()] * len(keep), notes)


class _Profile:
    """What the body's rows look like, judged from the lower part of the table."""

    def __init__(self, grid: pd.DataFrame, filled: np.ndarray, missing: Collection[str]) -> None:
        self._grid, self._filled = grid, filled
        self._is_period = cache(looks_like_period)
        self._is_value = cache(lambda c: is_number(c) or is_gap(c, missing) or self._is_period(c))
        cells_by_width = np.bincount(filled, weights=filled)
        self._typical = max(2, int(np.searchsorted(cells_by_width.cumsum(), filled.sum() / 2)))
        wide = np.flatnonzero(filled >= max(2, self._typical / 2))
        lower = wide[len(wide) // 2 :]
        rows = grid.iloc[lower[:: max(1, len(lower) // 30)]].to_numpy().tolist()
        columns = [[cell for cell in column if cell] for column in zip(*rows, strict=True)]
        self._used = [j for j, cells in enumerate(columns) if 4 * len(cells) >= len(rows)]
        self._key = self._used[0]
        self._valued = [
            j for j in self._used if 2 * sum(map(self._is_value, columns[j])) > len(columns[j])
        ]
        self._dated = {
            j for j in self._valued if 2 * sum(map(self._is_period, columns[j])) > len(columns[j])
        }
        self._key_forms = {_form(cell) for cell in columns[self._key]} - {""}
        self._top: list[Row] = grid.iloc[:_EDGE].to_numpy().tolist()

    def _has_values(self, row: Row) -> bool:
        votes = [self._is_value(row[j]) for j in self._valued if row[j]]
        return sum(map(bool, row)) > 1 and any(votes) and 2 * sum(votes) >= len(votes)

    def _names_periods(self, i: int) -> bool:
        """Whether the row's numbers are the periods of a wide table."""
        row = self._top[i]
        values = [j for j in self._valued if row[j] and self._is_value(row[j])]
        if not values or not all(self._is_period(row[j]) for j in values):
            return False
        years = [int(row[j]) for j in values if row[j].isdecimal()]
        if set(values) <= self._dated and not (
            len(years) > 1 and set(np.abs(np.diff(years))) == {1}
        ):
            return False
        # Under a header that names everything, numbers that look like years are data.
        above = self._top[i - 1] if i else None
        named = above and all(above[j] for j in self._used) and not self._has_values(above)
        return not (above and named and row[self._key] not in ("", above[self._key]))

    def _is_data(self, i: int) -> bool:
        row = self._top[i]
        if not row[self._key] or self._names_periods(i):
            return False
        if (
            self._key in self._valued
            and not self._is_value(row[self._key])
            and not (i and self._is_heading(i - 1))
        ):
            return False  # such as "id" over numbers, in the corner of a matrix
        return self._has_values(row) or (
            _form(row[self._key]) in self._key_forms and i > 0 and self._filled[i - 1] > 1
        )

    def _is_heading(self, i: int) -> bool:
        return all(self._top[i][j] for j in self._used) and not self._has_values(self._top[i])

    def find_header(self) -> tuple[list[int], int]:
        """The positions of the header's rows, and of the body's first."""
        if not self._valued:  # a table of words alone
            first = int(np.argmax(self._filled >= self._typical))
            return [first], first + 1
        data = [self._is_data(i) for i in range(len(self._top))]
        starts = [i for i in range(1, len(data)) if data[i] and not data[i - 1]]
        others = self._used[1:]
        blocks = [(self._block_above(start, data), start) for start in starts]
        named = [sum(any(self._top[i][j] for i in rows) for j in others) for rows, _ in blocks]
        if any(named):
            rows, start = blocks[next(i for i, n in enumerate(named) if n >= 0.8 * max(named))]
            if sum(data[i] and self._filled[i] >= self._typical > 2 for i in range(rows[0])) == 0:
                return rows, start
        line = int(self._grid.index[int(np.argmax(self._filled >= self._typical))])
        raise InputError(
            f"The table begins in line {line}, which looks like data and not like a header. Give "
            "the header's line number with header=, or header=0 if there is none.",
            [
                Remedy(f"Line {line} is the header", "source", options={"header": line}),
                Remedy("There is no header", "source", options={"header": 0}),
            ],
        )

    def _block_above(self, start: int, data: list[bool]) -> list[int]:
        lines, rows = self._grid.index, list[int]()
        for i in range(start - 1, -1, -1):
            row = self._top[i]
            if data[i] or (
                rows and lines[i + 1] - lines[i] > 1 and not any("\n" in c for c in row)
            ):
                break
            if rows and row[self._key].endswith(":"):  # "Topic:", "Unit:"
                break
            if not any(row[self._key + 1 :]):
                if rows:
                    break
                continue  # a sub-heading between the header and the body
            names = [tuple(self._top[k][j] for k in rows) for j in self._used]
            complete = rows and all(map(any, names[1:])) and len(set(names)) == len(names)
            over_values = any(row[j] for j in self._valued)
            if complete and not (
                over_values and (not row[self._key] or all(row[j] for j in self._used))
            ):
                break
            rows.insert(0, i)
        return rows

    def find_end(self, start: int) -> int:
        """The position after the body's last row."""
        lines = self._grid.index
        candidates = start + np.flatnonzero(self._filled[start:] > 1)[-_EDGE:]
        rows = dict(zip(candidates, self._grid.iloc[candidates].to_numpy().tolist(), strict=True))

        def belongs(i: int, row: Row) -> bool:
            if row[self._key].endswith(":"):  # "Source:", "Exported:"
                return False
            keyed = _form(row[self._key]) in self._key_forms
            adjacent = lines[i] - lines[i - 1] == 1 and self._filled[i - 1] > 1
            full = self._filled[i] >= self._typical and adjacent
            return (
                keyed
                or full
                or (self._has_values(row) and (adjacent or 2 * self._filled[i] > self._typical))
            )

        last = max((i for i, row in rows.items() if belongs(i, row)), default=start)
        while (
            last + 1 < len(lines) and _form(self._grid.iat[last + 1, self._key]) in self._key_forms
        ):
            last += 1  # regions with no value at all
        return int(last) + 1


def _form(cell: str) -> str:
    """A code's pattern, such as AA99 for DE21; nothing for words."""
    if not re.fullmatch(r"[A-Z]{0,5}\d[A-Z\d]*", cell):
        return ""
    return re.sub("[A-Z]", "A", re.sub(r"\d", "9", cell))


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
    return [tuple(dict.fromkeys(filter(None, column))) for column in zip(*rows, strict=True)]


def joined(heading: Sequence[str]) -> str:
    """A column's name from its header cells. A word broken over two lines is mended."""
    return re.sub(r"(?<=[a-zäöüß])- (?!und |and |or |oder )(?=[a-zäöü])", "", " ".join(heading))
