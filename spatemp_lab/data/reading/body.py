"""Telling the rows of a table's body from its header, titles and footnotes."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import cache

import numpy as np
import pandas as pd

from spatemp_lab.data.names import is_kind
from spatemp_lab.data.periods import looks_like_period
from spatemp_lab.data.reading.numbers import is_bound, is_gap, is_number
from spatemp_lab.errors import InputError, Remedy

Row = list[str]

_EDGE = 80  # the rows at either end in which titles and footnotes are looked for
_NO_NAME = re.compile(
    r"[\d:：©*_]|\b(notes?|sources?|quelle|geo|code|id|labels?)\b|(\S+ ){4}", re.I
)
_FOOTNOTE = re.compile(
    r"(\w+ )?(sources?|notes?|quellen?|fonte|fuente|bron|źródło|anmerkung(en)?|hinweise?|stand|"
    r"update[d]?|copyright)\s*:|©|\w{1,6}：|\*+ ?\w|\(?\d\) ",
    re.I,
)
_UNIT = re.compile(r"\D*[%(\[€$£]\D*")
_HEADING_WORDS = re.compile(
    r"\b(names?|codes?|ids?|keys?|labels?|units?|numbers?|counts?|totals?|rates?|"
    r"values?|persons|people|per ?cent|thousands?|euros?|eur|usd|geo|geography|place|"
    r"anzahl|prozent|einheit|insgesamt|bezeichnung|kennziffer|nombre|nom|nome|nazwa)\b",
    re.I,
)


class Profile:
    """What the body's rows look like, judged from the lower part of the table."""

    def __init__(self, grid: pd.DataFrame, filled: np.ndarray, missing: Collection[str]) -> None:
        self._grid, self._filled, self._missing = grid, filled, missing
        self._is_period = cache(looks_like_period)
        self._names_periods = cache(self._holds_periods)
        self._is_value = cache(
            lambda c: is_number(c) or is_gap(c, missing) or is_bound(c) or self._is_period(c)
        )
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
        # Numbers such as 1200 to 2900 pass for years.
        self._plain = {
            j for j in self._dated if 2 * sum(map(is_number, columns[j])) > len(columns[j])
        }
        forms = [_form(cell) for cell in columns[self._key]]
        self._key_forms = set(forms) - {""} if 2 * forms.count("") < len(forms) else set()
        self._top: list[Row] = grid.iloc[:_EDGE].to_numpy().tolist()

    def _has_values(self, row: Row) -> bool:
        votes = [self._is_value(row[j]) for j in self._valued if row[j]]
        return sum(map(bool, row)) > 1 and any(votes) and 2 * sum(votes) >= len(votes)

    def _has_figures(self, row: Row) -> bool:
        """Signs alone may be a header, such as x and y, or the age groups <15 and >64."""
        return any(is_number(row[j]) or self._is_period(row[j]) for j in self._valued if row[j])

    def _is_empty_region(self, row: Row) -> bool:
        """Whether a row names a region as the body does, and has no value."""
        key = row[self._key]
        is_name = key and not _NO_NAME.search(key) and not _is_heading_word(key)
        named = _form(key) in self._key_forms if self._key_forms else is_name
        words = all(row[j] for j in self._used if j not in self._valued)
        gaps = all(
            not row[j] or is_gap(row[j], self._missing) for j in self._valued if j != self._key
        )
        return bool(named and words and gaps)

    def _holds_periods(self, i: int) -> bool:
        """Whether the row's numbers are the periods of a wide table."""
        row = self._top[i]
        values = [j for j in self._valued if row[j] and self._is_value(row[j])]
        if not values or not all(self._is_period(row[j]) for j in values):
            return False
        years = [int(row[j]) for j in values if row[j].isdecimal()]
        under_periods = (
            all(self._is_period(self._top[k][j]) for j in values) and self._names_periods(k)
            for k in range(max(0, i - 3), i)
            if self._grid.index[i] - self._grid.index[k] == i - k
        )
        if all(is_number(row[j]) for j in values) and row[self._key] and any(under_periods):
            return False  # one line of periods is enough, so these are numbers such as 2119
        unlike_body = any(j in self._plain and not is_number(row[j]) for j in values)
        if (
            set(values) <= self._dated
            and not unlike_body
            and not (len(years) > 1 and set(np.abs(np.diff(years))) == {1})
        ):
            return False
        # Under a header that names everything, numbers that look like years are data.
        above = self._top[i - 1] if i else None
        return not (
            above and self._is_heading(i - 1) and row[self._key] not in ("", above[self._key])
        )

    def _is_data(self, i: int) -> bool:
        row = self._top[i]
        if not row[self._key] or self._names_periods(i):
            return False
        if row[self._key].endswith(":") and not any(map(is_number, row)):
            return False  # "Edition:" before a date
        if (
            self._key in self._valued
            and not self._is_value(row[self._key])
            and not (i and self._is_heading(i - 1))
        ):
            return False  # such as "id" over numbers, in the corner of a matrix
        if self._has_values(row) and (self._has_figures(row) or self._is_row_of_signs(i)):
            return True
        if i == 0:
            return False
        if self._is_empty_region(row) and (
            self._filled[i - 1] >= max(2, self._typical / 2) or self._is_data(i - 1)
        ):
            return True
        return bool(
            re.search(r"\d", row[self._key])
            and _form(row[self._key]) in self._key_forms
            and self._filled[i - 1] > 1
        )

    def _is_row_of_signs(self, i: int) -> bool:
        """Whether a row without a number is a region whose values are all missing or withheld."""
        row, key = self._top[i], self._top[i][self._key]
        if i == 0 or not all(self._is_value(row[j]) for j in self._valued if row[j]):
            return False
        if _form(key) in self._key_forms:
            return True
        could_be_header = (self._filled[:i] >= max(2, self._typical / 2)).any()
        return bool(could_be_header) and not _is_heading_word(key)

    def _is_heading(self, i: int) -> bool:
        row = self._top[i]
        return all(row[j] for j in self._used) and not (
            self._has_values(row) and self._has_figures(row)
        )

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
                return self._without_first_regions(rows, start)
        line = int(self._grid.index[int(np.argmax(self._filled >= self._typical))])
        raise InputError(
            f"The table begins in line {line}, which looks like data and not like a header. Give "
            "the header's line number with header=, or header=0 if there is none.",
            [
                Remedy(f"Line {line} is the header", "source", options={"header": line}),
                Remedy("There is no header", "source", options={"header": 0}),
            ],
        )

    def _without_first_regions(self, rows: list[int], start: int) -> tuple[list[int], int]:
        """Take out of a header the first regions, if they have words in place of numbers."""
        for n, i in enumerate(rows[1:], 1):
            row, key = self._top[i], self._top[i][self._key]
            above = [tuple(self._top[k][j] for k in rows[:n]) for j in self._used]
            if not (all(map(any, above[1:])) and len(set(above)) == len(above)):
                continue
            if not key or key in above[0] or _form(key) not in (self._key_forms or {""}):
                continue
            words = {j: row[j] for j in self._valued if row[j] and not self._is_value(row[j])}
            below = self._grid.iloc[start:]
            if self._key in words or not words or any(map(self._is_period, row)):
                continue
            recurring = all((below.iloc[:, j] == word).any() for j, word in words.items())
            if recurring and key not in below.iloc[:, self._key].tolist():
                return rows[:n], i
            if recurring or any(map(_is_heading_word, [key, *words.values()])):
                continue
            if any(map(_UNIT.fullmatch, words.values())):
                continue
            lines = self._grid.index[rows].tolist()
            raise InputError(
                f"Line {lines[n]} ({', '.join(filter(None, row[:4]))}) could be a part of the "
                "header or the first region. Give the header's lines, with "
                f"header={lines[:n]} or header={lines}.",
                [
                    Remedy(f"{key} is a region", "source", options={"header": lines[:n]}),
                    Remedy(f"Line {lines[n]} is a header", "source", options={"header": lines}),
                ],
            )
        return rows, start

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
            if row[self._key].endswith(":") or _FOOTNOTE.match(row[self._key]):
                return False
            keyed = _form(row[self._key]) in self._key_forms
            adjacent = lines[i] - lines[i - 1] == 1 and self._filled[i - 1] > 1
            full = self._filled[i] >= self._typical and adjacent
            # A sentence that a comma has cut before a year is no region.
            dated_only = not any(row[j] for j in self._valued if j not in (self._key, *self._dated))
            is_sentence = " " in row[self._key] and (":" in row[self._key] or self._key_forms)
            if dated_only and self._filled[i] < self._typical and (is_sentence or not adjacent):
                return keyed
            return (
                keyed
                or full
                or (self._has_values(row) and (adjacent or 2 * self._filled[i] > self._typical))
            )

        last = max((i for i, row in rows.items() if belongs(i, row)), default=start)
        while last + 1 < len(lines) and lines[last + 1] - lines[last] == 1:
            if not self._is_empty_region(self._grid.iloc[last + 1].tolist()):
                break
            last += 1
        return int(last) + 1


def _is_heading_word(cell: str) -> bool:
    return bool(_HEADING_WORDS.search(cell)) or is_kind(cell) or cell.casefold() == "country"


def _form(cell: str) -> str:
    """A code's pattern, such as AA99 for DE21; nothing for words."""
    if not re.fullmatch(r"[A-Z]{0,5}\d[A-Z\d]*|[A-Z]{2,3}", cell):
        return ""
    return re.sub("[A-Z]", "A", re.sub(r"\d", "9", cell))
