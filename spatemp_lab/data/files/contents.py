"""Opening a file of any supported format."""

from __future__ import annotations

import mmap
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from spatemp_lab.data.files import delimited, limits, typed, workbook
from spatemp_lab.data.files.long_text import LONG, LongText
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import listing

WORKBOOKS = (".xlsx", ".xlsm", ".xls")
TEXT_FILES = (".csv", ".tsv", ".txt", ".tab", ".dat")
TABLE_FILES = (*TEXT_FILES, *WORKBOOKS, *typed.R_FILES, ".parquet", ".dta", ".gz", ".zip")


@dataclass(frozen=True, eq=False)
class Contents:
    """A file's table. A grid is text cells by line number, with its header still among them."""

    table: pd.DataFrame
    is_grid: bool = False
    separator: str | None = None
    sheet: str | None = None
    sheets: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    encoding: str = "utf-8"
    rest: LongText | None = None  # set if the grid holds only the two ends of a long file


def open_file(
    file: Path,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    option: str = "sheet",
    whole: bool = False,
) -> Contents:
    """Read a checked file. `sheet` names a sheet, layer or R object; `option` is its argument."""
    suffix = file.suffix.lower()
    with file.open("rb") as stream:
        is_old_workbook = stream.read(4) == b"\xd0\xcf\x11\xe0"
    if is_old_workbook or (suffix != ".zip" and limits.is_zip(file)):
        grid, name, names = workbook.read_sheet(file, sheet)
        return Contents(grid, True, None, name, names, _choice_note(name, names, sheet, "sheet"))
    if typed.holds_boundaries(file):
        return Contents(typed.read_boundaries(file, sheet, option))
    if suffix not in (".parquet", ".dta", *typed.R_FILES):
        return _text_file(file, sheet, encoding, separator, whole)
    try:
        if suffix == ".parquet":
            return Contents(typed.read_parquet(file))
        if suffix == ".dta":
            return Contents(typed.read_stata(file))
        tables = typed.read_r(file)
    except InputError:
        raise
    except Exception as error:  # each library has failures of its own for a damaged file
        raise InputError(
            f"{file.name} cannot be read as a {suffix} file ({error}). Save it again, or as CSV."
        ) from error
    if not tables:
        raise InputError(f"{file.name} holds no data frame. Save one in it, or export a CSV file.")
    if sheet is not None:
        require_choice("object", sheet, list(tables))
    wants_shapes = option != "sheet"
    name = sheet or max(
        tables, key=lambda n: (wants_shapes and hasattr(tables[n], "crs"), len(tables[n]))
    )
    return Contents(
        tables[name],
        False,
        None,
        name,
        list(tables),
        _choice_note(name, list(tables), sheet, "object"),
    )


def _choice_note(name: str, names: list[str], given: str | None, kind: str) -> list[str]:
    others = listing(repr(other) for other in names if other != name)
    note = f"Read the {kind} {name!r}, the largest table, and not {others} (sheet=)."
    return [note] if others and given is None else []


def _text_file(
    file: Path, member: str | None, encoding: str | None, separator: str | None, whole: bool
) -> Contents:
    content = _unpacked(file, member)
    rest = None if whole else LongText.of(content)
    text, found = delimited.decode(rest.excerpt() if rest else content[:], file.name, encoding)
    if re.match(r"\s*<(!doctype|html|\?xml|table)", text[:200], re.I):
        raise InputError(
            f"{file.name} is a web page or XML, not a table. Download it as CSV or xlsx."
        )
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the separator
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    if separator is not None and len(separator) != 1:
        raise InputError(f"The separator must be one character, such as ';', not {separator!r}.")
    separator = separator or delimited.find_separator(text)
    grid, notes = delimited.split_cells(text, separator, file)
    cut = delimited.SEPARATORS.get(separator, repr(separator))
    notes.insert(
        0,
        f"Read as {found.removesuffix('-sig')} text (encoding=), separated by {cut} (separator=).",
    )
    return Contents(grid, True, separator, notes=notes, encoding=found, rest=rest)


def _unpacked(file: Path, member: str | None) -> bytes | mmap.mmap:
    if module := limits.compression(file):
        return module.decompress(file.read_bytes())
    if not limits.is_zip(file):
        if file.stat().st_size < LONG:
            return file.read_bytes()
        with file.open("rb") as stream:
            return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    with zipfile.ZipFile(file) as archive:
        names = [
            n for n in archive.namelist() if n.lower().endswith(TEXT_FILES) and "__MACOSX" not in n
        ]
        if member is None and len(names) != 1:
            raise InputError(
                f"{file.name} holds {listing(names) or 'no CSV file and no boundaries'}. "
                "Unpack it and give the file itself, or name one with sheet=.",
                [Remedy(f"Use {name}", "source", options={"sheet": name}) for name in names[:6]],
            )
        require_choice(f"file in {file.name} called", member or names[0], names)
        return archive.read(member or names[0])
