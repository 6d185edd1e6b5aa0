"""Excel and OpenDocument workbooks as grids of text."""

from __future__ import annotations

import datetime as dt
import re
import zipfile
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd

from spatemp_lab.data.files.formats import require_part
from spatemp_lab.data.files.limits import is_zip, require_cells
from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError
from spatemp_lab.text import listing

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>(?!</)""")
_PLACE = re.compile(rb"([A-Z]*)(\d+)")
_REFERENCE = re.compile(rb"""(\sr(?:ef)?=["'])([A-Z\d:]+)""")
_SMALL = 10_000  # cells


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet's cells by line number, its name, the names of all sheets, and notes."""

    grid: pd.DataFrame
    name: str
    names: list[str]
    notes: list[str]


def read_sheet(file: Path, sheet: str | None) -> Sheet:
    """The sheet of this name. By default, the visible one with most numbers."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    content, lines = _without_empty_stretches(file)
    try:
        book = CalamineWorkbook.from_filelike(BytesIO(content))
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        names = [s.name for s in sheets]
        hidden = [s.name for s in sheets if s.visible != SheetVisibleEnum.Visible]
        if sheet is not None:
            require_part("sheet", sheet, names)
        wanted = [sheet] if sheet else [name for name in names if name not in hidden] or names
        texts = {name: _cells(book.get_sheet_by_name(name)) for name in wanted}
    except CalamineError as error:
        raise InputError(
            f"{file.name} cannot be read as a workbook ({error}). Open it in a spreadsheet "
            "program, and save it as xlsx without a password."
        ) from error
    if not texts:
        raise InputError(f"{file.name} has no sheet of cells. Give a workbook with a table.")
    name = max(texts, key=lambda name: _weight(list(texts[name].values())))
    index = [lines[row] if lines else row + 1 for row in texts[name]]
    grid = pd.DataFrame(list(texts[name].values()), index=index, dtype=TEXT)
    notes = []
    if sheet is None and (others := [other for other in names if other != name]):
        shown = listing(
            f"{other!r} (hidden)" if other in hidden else repr(other) for other in others
        )
        largest = "largest visible" if hidden else "largest"
        notes.append(f"Read the sheet {name!r}, the {largest} table, and not {shown} (sheet=).")
    return Sheet(grid, name, names, notes)


def _without_empty_stretches(file: Path) -> tuple[bytes, Sequence[int]]:
    """The workbook with its filled rows and columns moved together, and each row's old number.

    A sheet is loaded as a full rectangle, so that one stray cell far away would take gigabytes.
    A workbook without such a cell stays as it is, and no numbers are given.
    """
    if not is_zip(file):
        return file.read_bytes(), ()
    with zipfile.ZipFile(file) as archive:
        if "content.xml" in archive.namelist():
            _check_opendocument(file, archive.read("content.xml"))
        used = {}
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                letters, numbers = set(), set()
                for cell in _FILLED_CELL.finditer(archive.read(name)):
                    letters.add(cell[1])
                    numbers.add(cell[2])
                if numbers:
                    used[name] = set(map(int, numbers)), set(map(_column_number, letters))
        spans = [
            (max(rows), max(columns), len(rows) * len(columns)) for rows, columns in used.values()
        ]
        if all(height * width <= max(_SMALL, 4 * filled) for height, width, filled in spans):
            for height, width, _ in spans:
                require_cells(file, height, width)
            return file.read_bytes(), ()
        lines, places = (sorted(set().union(*sets)) for sets in zip(*used.values(), strict=True))
        for rows, columns in used.values():
            require_cells(file, lines.index(max(rows)) + 1, places.index(max(columns)) + 1)
        moved = BytesIO()
        with zipfile.ZipFile(moved, "w") as copy:
            for name in archive.namelist():
                part = archive.read(name)
                copy.writestr(name, _renumbered(part, lines, places) if name in used else part)
    return moved.getvalue(), lines


def _renumbered(sheet: bytes, lines: list[int], places: list[int]) -> bytes:
    """A sheet's XML with each row and column numbered by its rank among the filled ones."""
    from openpyxl.utils import get_column_letter

    def moved(place: re.Match[bytes]) -> bytes:
        column = bisect_left(places, _column_number(place[1])) + 1
        letters = get_column_letter(column) if place[1] else ""
        return f"{letters}{bisect_left(lines, int(place[2])) + 1}".encode()

    return _REFERENCE.sub(lambda found: found[1] + _PLACE.sub(moved, found[2]), sheet)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _check_opendocument(file: Path, content: bytes) -> None:
    """Refuse an ods file whose filled cells span more than fits in memory."""
    row = column = height = width = 0
    for kind, attributes in re.findall(
        rb"<table:(?:covered-)?table(-row|-cell|)\b([ />][^>]*)", content
    ):
        repeated = re.search(rb'-repeated="(\d+)"', attributes)
        times = int(repeated[1]) if repeated else 1
        if kind == b"-cell":
            column += times
            if b"value-type" in attributes:
                height, width = max(height, row), max(width, column)
        else:
            row, column = row + times if kind else 0, 0
    require_cells(file, height, width, bytes_each=70)


def _cells(sheet: Any) -> dict[int, list[str]]:
    """A sheet's filled rows by position. A cell merged over rows of numbers counts in each."""
    if sheet.start is None:
        return {}
    indent = [""] * sheet.start[1]
    rows = {i: indent + row for i, row in enumerate(sheet.iter_rows()) if row.count("") < len(row)}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top in rows and left < len(rows[top]):
            for row in (rows[i] for i in range(top + 1, bottom + 1) if i in rows):
                if any(isinstance(cell, float | int) for cell in row):
                    row[left] = rows[top][left]
    return {i: [_text(cell) for cell in row] for i, row in rows.items()}


def _weight(rows: list[list[str]]) -> tuple[int, int]:
    cells = [cell for row in rows for cell in row if cell]
    return sum(cell[-1].isdigit() and len(cell) < 30 for cell in cells), len(cells)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e15:
            return str(int(cell))
        text = repr(cell)
        # A stored 1.234 must not look like a typed one, which could mean a thousand.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    return str(cell)
