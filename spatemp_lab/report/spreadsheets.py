"""Tables at full precision for a spreadsheet, in which text stays text."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from io import BytesIO
from numbers import Real
from typing import Any

import pandas as pd

from spatemp_lab.errors import InputError
from spatemp_lab.report.sheet import one_line
from spatemp_lab.text import free_name

_MOST_ROWS = 1_048_575  # of a sheet, under its headings


def csv(table: pd.DataFrame) -> bytes:
    """The table with its index, in UTF-8 with the mark that Excel needs."""
    table = table.reset_index(allow_duplicates=True)
    for j, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biuf":
            table.isetitem(j, table.iloc[:, j].astype(object).map(_as_text, na_action="ignore"))
    content = table.rename(columns=_as_text).to_csv(index=False, lineterminator="\n")
    return content.encode("utf-8-sig")


def _as_text(value: object) -> object:
    """A spreadsheet would run a cell that begins like a formula."""
    if isinstance(value, Real):
        return value
    text = str(value)
    return f"'{text}" if text.lstrip()[:1] in (*"=+-@",) and not text[1:].isdigit() else text


def workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table. Ids are stored as text, so they keep their leading zeros."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book, titles = Workbook(write_only=True), set[str]()
    for table in tables.values():
        if len(table) > _MOST_ROWS:
            raise InputError(f"{len(table):,} rows are more than a sheet holds. Save them as CSV.")
    for name, table in tables.items():
        title = re.sub(r"[\[\]:*?/\\']", " ", one_line(name))[:28].strip() or "Table"
        titles.add(free := free_name(title.casefold(), titles))
        page = book.create_sheet(title + free.removeprefix(title.casefold()))
        page.freeze_panes = "A2"
        flat = table.reset_index(allow_duplicates=True)
        for j, (heading, column) in enumerate(flat.items(), 1):
            words = [*str(heading).split(), *(c for c in column[:1000] if isinstance(c, str))]
            widest = max(map(len, words), default=0)
            width = min(max(widest + 2, len(str(heading)) / 2.5, 13), 70)
            page.column_dimensions[get_column_letter(j)].width = width
        head = [_cell(page, str(heading)) for heading in flat]
        for cell in head:
            cell.font, cell.alignment = Font(bold=True), Alignment(vertical="top", wrap_text=True)
        page.append(head)
        for row in flat.itertuples(index=False):
            page.append([_cell(page, value) for value in row])
    book.save(content := BytesIO())
    return content.getvalue()


def _cell(page: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, Real) and math.isfinite(value):
        return value
    if pd.isna(value):
        return None
    cell = WriteOnlyCell(page, one_line(str(value)))
    cell.data_type, cell.number_format = "s", "@"  # openpyxl takes "=…" for a formula
    return cell
