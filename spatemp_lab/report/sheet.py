"""A table laid out for print, before it takes any format."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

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
        return f"({self.text})" if self.brackets else _one_line(self.text) + self.stars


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
    def sentences(self) -> list[str]:
        """The warnings, then the notes."""
        return [*(f"Warning: {_one_line(w)}" for w in self.warnings), *map(_one_line, self.notes)]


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


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]", " ", text)
