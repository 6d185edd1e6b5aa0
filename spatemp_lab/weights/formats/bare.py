"""Tables of nothing but numbers, in which no header says what the columns are."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.files.contents import TEXT_FILES, WORKBOOKS, Contents, open_file
from spatemp_lab.data.keys import as_id, as_ids, require_distinct
from spatemp_lab.data.reading.table import Table
from spatemp_lab.errors import InputError
from spatemp_lab.weights.formats.geoda import LINK_COLUMNS
from spatemp_lab.weights.given import GivenLinks, from_list, from_matrix, row_numbers
from spatemp_lab.weights.link_tables import cell_numbers

_NUMBER = re.compile(r"[-+]?[\d.,\s]*\d\.?([eE][-+]?\d+)?")


def read(file: Path, decimal: str | None, layout: dict[str, Any]) -> GivenLinks | None:
    """The links if the file is such a table: a matrix with or without ids, or a list."""
    if file.suffix.lower() not in (*TEXT_FILES, *WORKBOOKS, ".gz", ".zip", ""):
        return None
    options: dict[str, Any] = {
        name: layout.get(name) for name in ("sheet", "encoding", "separator")
    }
    contents = open_file(file, **options)
    if not contents.is_grid or not _begins_with_numbers(_block(contents.table.iloc[:20])):
        return None
    if contents.rest:
        contents = open_file(file, **options, whole=True)
    cells = _block(contents.table)
    numbers, notes = _numbers(cells, contents, decimal)
    return _understood(file.name, cells, numbers).noting(*notes)


def _block(grid: pd.DataFrame) -> np.ndarray:
    """The cells without empty rows and columns, and without lines of text above and below."""
    cells = np.strings.strip(grid.fillna("").to_numpy(dtype=np.dtypes.StringDType()))
    filled = cells != ""
    rows = [
        i
        for i, number in enumerate(filled.sum(axis=1))
        if number > 1 or (number == 1 and _NUMBER.fullmatch("".join(cells[i])) and not filled[i, 0])
    ]
    if not rows:
        return cells[:0]
    ends = slice(rows[0], rows[-1] + 1)
    cells = cells[ends][filled[ends].any(axis=1)]
    return cells[:, (cells != "").any(axis=0)]


def _begins_with_numbers(cells: np.ndarray) -> bool:
    """Whether the first row and column are mostly numbers, and no blank corner makes them ids."""
    if min(cells.shape) < 2:
        return False
    corner, top, side = cells[0, 0], cells[0], cells[:, 0]
    if re.fullmatch(r"[^\W\d]{2,}", top[-1]) and top[-1].casefold() not in ("na", "nan", "inf"):
        return False  # it heads ids in the last column
    if not _NUMBER.fullmatch(corner):  # unless the whole diagonal is blank, it heads the ids
        all_ids = len(set(side)) == len(side) and len(set(top)) == len(top)
        if (cells.diagonal() != corner).any() or (all_ids and (side != "").sum() >= len(side) - 1):
            return False
    return all(
        2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in line) > (line != "").sum()
        for line in (top, side)
    )


def _numbers(
    cells: np.ndarray, contents: Contents, decimal: str | None
) -> tuple[np.ndarray, list[str]]:
    if decimal != "," and contents.separator != ";":
        with suppress(ValueError):
            return cells.astype(float), list(contents.notes)
    # Codes such as 01 would make the reader of numbers keep all cells as text.
    frame = pd.DataFrame(cells.astype(object)).replace(r"^0+(\d+)$", r"\1", regex=True)
    rows, columns = (
        pd.Index([f"{word} {i + 1}" for i in range(size)])
        for word, size in zip(("row", "column"), cells.shape, strict=True)
    )
    table = Table(frame, {}, contents, list(contents.notes))
    return cell_numbers(table, frame, rows, columns, decimal)


def _understood(name: str, cells: np.ndarray, numbers: np.ndarray) -> GivenLinks:
    rows, columns = numbers.shape
    if rows == columns and _labels_both_sides(numbers):
        return _labelled(name, numbers[1:, 1:], cells[1:, 0])
    # With blanks for zeros, an empty row or column goes missing, and the diagonal shows that.
    whole = rows > 3 and not np.isnan(numbers).any()
    if rows == columns and (whole or _has_even_diagonal(numbers)):
        return from_matrix(name, numbers)
    if columns == rows + 1 and _are_ids(numbers[:, 0]) and _has_even_diagonal(numbers[:, 1:]):
        return _labelled(name, numbers[:, 1:], cells[:, 0])
    if rows == columns + 1 and _are_ids(numbers[0]) and _has_even_diagonal(numbers[1:]):
        return _labelled(name, numbers[1:], cells[0])
    if columns in (2, 3) and (numbers[:, :2] % 1 == 0).all() and numbers[:, :2].max() > 1:
        ends = [_spelled(cells[:, side]) for side in (0, 1)]
        values = numbers[:, 2] if columns == 3 else np.ones(rows)
        links = pd.DataFrame(dict(zip(LINK_COLUMNS, [*ends, values], strict=True)))
        parts = "a region, a neighbour and a value" if columns == 3 else "a region and a neighbour"
        note = f"The file has no header, so each line was taken as {parts}."
        return from_list(name, links, notes=(note,))
    raise InputError(
        f"{name} holds {rows:,} rows of {columns:,} numbers, which is neither a square matrix nor "
        "a list of links. Check that it is complete, or name its header's line with header=."
    )


def _labels_both_sides(numbers: np.ndarray) -> bool:
    """Whether the first row and column are ids, and not a symmetric matrix's first distances."""
    top, side, body = numbers[0, 1:], numbers[1:, 0], numbers[1:, 1:]
    if len(top) < 2 or not (np.array_equal(top, side) and _are_ids(top)):
        return False
    counted = row_numbers(as_ids(top), len(top)) is not None
    is_metric = (body <= top + side[:, np.newaxis] + 1).all() and (
        np.abs(top - side[:, np.newaxis]) <= body + 1e-9 + (0 if counted else 1)
    ).all()
    return not (is_metric and numbers[0, 0] == 0 and np.array_equal(body, body.T))


def _are_ids(numbers: np.ndarray) -> bool:
    return bool((numbers % 1 == 0).all()) and len(np.unique(numbers)) == len(numbers)


def _has_even_diagonal(numbers: np.ndarray) -> bool:
    """Whether the diagonal holds zeros, or the ones of a kernel."""
    diagonal = np.nan_to_num(numbers.diagonal())
    return bool((diagonal == 0).all() or ((diagonal == 1).all() and numbers.max() == 1))


def _spelled(cells: np.ndarray) -> list[str]:
    """Whole numbers as ids. Leading zeros stay, and MATLAB's 2.0000e+00 becomes 2."""
    return [cell if cell.isdecimal() else as_id(float(cell.replace(",", "."))) for cell in cells]


def _labelled(name: str, values: np.ndarray, labels: np.ndarray) -> GivenLinks:
    ids = as_ids(_spelled(labels))
    require_distinct(ids, name)
    return from_matrix(name, values, ids)
