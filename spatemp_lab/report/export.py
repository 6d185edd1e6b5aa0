"""Figures and a result's tables as files."""

from __future__ import annotations

from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab import saving
from spatemp_lab.errors import InputError, require_choice, whole_number
from spatemp_lab.report import spreadsheets, table_formats
from spatemp_lab.report.canvas import drawn
from spatemp_lab.report.page import Page
from spatemp_lab.report.readers_words import ReadersWords
from spatemp_lab.report.sheet import sheet_of
from spatemp_lab.summary import Summarised

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_FORMATS = (".png", ".svg", ".pdf")
TABLE_FORMATS = (".xlsx", ".docx", ".tex", ".csv", ".html")
_MOST_DOTS = 4e8


def save_figure(
    figure: Figure,
    path: saving.FilePath,
    overwrite: bool = False,
    *,
    size: tuple[float, float] | None = None,
    dpi: int = 300,
) -> Path:
    """Write a figure as .png, .svg or .pdf, and return the path.

    `size` is the width and height in inches, to which the labels wrap, and `dpi` the dots per
    inch of a PNG. The figure itself keeps its size.
    """
    found, dots = saving.target(path, FIGURE_FORMATS, overwrite), whole_number("dpi", dpi, 10)
    own = figure.get_figwidth(), figure.get_figheight()
    size = own if size is None else size
    if np.shape(size) != (2,) or not all(isinstance(x, Real) and float(x) > 0 for x in size):
        raise InputError(f"size is the width and height in inches, such as (6, 4), not {size!r}.")
    if size[0] * size[1] * dots**2 > _MOST_DOTS and found.suffix.lower() == ".png":
        raise InputError(
            f"{size[0]:g} × {size[1]:g} inches at {dots} dots per inch are too many dots. Give the "
            "size in inches, or a lower dpi."
        )
    figure.set_size_inches(size)
    try:
        return saving.write(found, drawn(figure, found.suffix[1:].lower(), dots), overwrite)
    finally:
        figure.set_size_inches(own)


def save_tables(
    result: Any, path: saving.FilePath, overwrite: bool = False, *, name: str | None = None
) -> Path:
    """Write the tables of a fit, a shock or a study, and return the path.

    The endings are .xlsx, .docx, .tex, .html and .csv. `name` chooses one table; without it a CSV
    file holds the first, and the others hold all. A workbook and a CSV file have every digit.
    The result's warnings go with the tables.
    """
    found = saving.target(path, TABLE_FORMATS, overwrite)
    if not isinstance(result, Summarised):
        raise InputError(f"Expected a fit, a shock or a study, not {type(result).__name__}.")
    summary, reword = result.summary(), ReadersWords.about(result)
    tables, warnings = dict(summary.tables), reword.each(summary.warnings)
    if not tables:
        raise InputError("This result has no tables. Save it as a report.")
    if name is not None:
        keys = result.tables() if hasattr(result, "tables") else tables  # without the labels
        require_choice("table", name, [*keys, *tables])
        name = dict(zip(keys, tables, strict=False)).get(name, name)
        tables = {name: tables[name]}
    captions = {title: reword(table.attrs.get("caption", "")) for title, table in tables.items()}
    content: bytes | str
    if (suffix := found.suffix.lower()) == ".csv":
        first = next(iter(tables.values()))
        content = spreadsheets.csv(first.assign(warnings=" ".join(warnings)) if warnings else first)
    elif suffix == ".xlsx":
        notes = [("Warning", text) for text in warnings]
        notes += [("Finding", text) for text in reword.each([*summary.facts, *summary.words])]
        notes += [(title, text) for title, text in captions.items() if text]
        about = pd.DataFrame(notes, columns=["about", "note"]).set_index("about")
        content = spreadsheets.workbook({**tables, "Notes": about})
    elif suffix == ".tex":
        sheets = (sheet_of(t, [f"{n}. {captions[n]}".strip()], warnings) for n, t in tables.items())
        content = "\n\\bigskip\n".join(map(table_formats.latex, sheets))
    else:
        page = Page("Tables")
        page.warnings(warnings)
        for title, table in tables.items():
            page.table(title, pd.DataFrame(table), captions[title])
        return page.save(found, overwrite)
    return saving.write(found, content, overwrite)
