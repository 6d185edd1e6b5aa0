"""A table laid out for print, before it takes any format."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from numbers import Real

import pandas as pd

from spatemp_lab.text import formatted

_FORMATTED = re.compile(r"(over )?[+−-]?[\d,.]+%?")
_SHORT = 20  # letters of a text that is better repeated than spread over several columns


@dataclass(frozen=True)
class Cell:
    """Text, or a `value` with the text that shows it and perhaps `stars` or `brackets`.

    `below` stands right under it, as a standard error does. A `heading` names the rows after it.
    """

    text: str
    value: float | None = None
    stars: str = ""
    brackets: bool = False
    below: Cell | None = None
    heading: bool = False

    def __str__(self) -> str:
        return f"({self.text})" if self.brackets else one_line(self.text) + self.stars

    @property
    def typeset(self) -> str:
        """The cell's text, in which a number has a minus and no hyphen."""
        return str(self) if self.value is None else re.sub("^-", "−", str(self))


@dataclass(frozen=True)
class Sheet:
    """A head row, blocks of rows with a rule between them, and the sentences beneath."""

    head: Sequence[Cell]
    blocks: Sequence[Sequence[Sequence[Cell]]]
    warnings: Sequence[str]
    notes: Sequence[str]

    @property
    def rows(self) -> list[Sequence[Cell]]:
        """All rows, the head first."""
        return [self.head, *(row for block in self.blocks for row in block)]

    @property
    def holds_numbers(self) -> list[bool]:
        """For each column, whether it does, perhaps as text that is already formatted."""
        return [
            any(cell.value is not None for cell in column)
            or (place > 0 and all(_FORMATTED.fullmatch(cell.text) for cell in column[1:]))
            for place, column in enumerate(zip(*self.rows, strict=True))
        ]

    @property
    def sentences(self) -> list[str]:
        """The warnings, then the notes."""
        return [*(f"Warning: {one_line(w)}" for w in self.warnings), *map(one_line, self.notes)]

    @property
    def paragraphs(self) -> list[str]:
        """Each warning, and then all notes together, as they are printed under a table."""
        warnings, notes = self.sentences[: len(self.warnings)], self.sentences[len(self.warnings) :]
        return [*warnings, " ".join(notes)] if notes else warnings


def sheet_of(table: pd.DataFrame, notes: Sequence[str] = (), warnings: Sequence[str] = ()) -> Sheet:
    """Any table, with its numbers as a summary shows them. A label that repeats stands once.

    Where the rows are regions, a column holds one quantity, and has one number of decimals.
    """
    texts, rows = formatted(table), []
    for j, (_, column) in enumerate(table.items() if "region" in table.index.names else ()):
        largest = column.abs().max() if column.dtype.kind == "f" else 0
        if 1e-3 < largest < 1e12:
            shape = f"{{:,.{max(0, 2 - math.floor(math.log10(largest)))}f}}"
            texts.isetitem(j, column.map(shape.format, na_action="ignore").fillna("").to_numpy())
    above: tuple[object, ...] = ()
    for (key, *values), shown in zip(table.itertuples(), texts.to_numpy(), strict=True):
        keys = key if table.index.nlevels > 1 else (key,)
        labels = ["" if keys[: i + 1] == above[: i + 1] else str(k) for i, k in enumerate(keys)]
        rows.append([*map(Cell, labels), *map(_cell, shown, values)])
        above = keys[:-1]
    head = [Cell("")] * table.index.nlevels + [Cell(str(name)) for name in texts]
    return Sheet(head, [rows], warnings, [note for note in notes if note])


def _cell(text: str, value: object) -> Cell:
    is_number = isinstance(value, Real) and not isinstance(value, bool) and text
    return Cell(text, float(value) if is_number else None)  # type: ignore[arg-type]


def unstacked(row: Sequence[Cell]) -> list[Sequence[Cell]]:
    """The row, and a second one for what stands below its cells, if anything does."""
    if not any(cell.below for cell in row):
        return [row]
    return [row, [cell.below or Cell("") for cell in row]]


def spans(cells: Sequence[Cell]) -> list[tuple[Cell, int]]:
    """Each cell with its width in columns. Neighbours with the same long text become one."""
    found = []
    for cell, same in groupby(cells):
        width = len(list(same))
        is_long = cell.value is None and len(cell.text) > _SHORT
        found += [(cell, width)] if is_long else [(cell, 1)] * width
    return found


def one_line(text: str) -> str:
    """The text without line breaks and other control characters."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]", " ", text)
