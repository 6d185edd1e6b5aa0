"""Excel workbooks as grids of text."""

from __future__ import annotations

import datetime as dt
from pathlib import Path
from typing import Any

import pandas as pd

from spatemp_lab.errors import InputError, require_choice


def read_sheet(file: Path, sheet: str | None) -> tuple[pd.DataFrame, str, list[str]]:
    """A sheet's cells, its name and all sheets' names. By default, that with most digits."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with file.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        names = book.sheet_names
        if sheet is not None:
            require_choice("sheet", sheet, names)
        sheets = {
            name: _cells(book.get_sheet_by_name(name))
            for name in (names if sheet is None else [sheet])
        }
    except CalamineError as error:
        raise InputError(
            f"{file.name} cannot be read as a workbook ({error}). Open it in a spreadsheet "
            "program, and save it as xlsx without a password."
        ) from error
    texts = {name: [[_text(cell) for cell in row] for row in rows] for name, rows in sheets.items()}
    name = max(texts, key=lambda name: _weight(texts[name]))
    grid = pd.DataFrame(texts[name], dtype="str")
    return grid.set_axis(pd.RangeIndex(1, len(grid) + 1)), name, names


def _cells(sheet: Any) -> list[list[Any]]:
    """A sheet's values. A cell merged over several rows of numbers counts in each of them."""
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                if any(isinstance(cell, float | int) for cell in row):
                    row[left] = rows[top][left]
    return rows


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
