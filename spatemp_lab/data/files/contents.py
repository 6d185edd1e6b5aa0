"""Opening a file of any supported format."""

from __future__ import annotations

import mmap
import re
import tempfile
import zipfile
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

import pandas as pd

from spatemp_lab.data.files import boundaries, delimited, formats, limits, typed, workbook
from spatemp_lab.data.files.long_text import LONG, LongText
from spatemp_lab.data.files.r_files import read_r
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import listing

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TEXT_FILES = (".csv", ".tsv", ".txt", ".tab", ".dat")
_TYPED_FILES = (*typed.R_FILES, *typed.ARROW_FILES, ".dta", *typed.SPSS_AND_SAS_FILES, ".dbf")
TABLE_FILES = (*TEXT_FILES, *WORKBOOKS, *_TYPED_FILES, ".gz", ".zip")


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
    labels: dict[str, str] = field(default_factory=dict)  # the file's own, by variable


def open_file(
    file: Path,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    for_shapes: bool = False,
    whole: bool = False,
) -> Contents:
    """Read a checked file. `sheet` names a sheet, a layer, an R object or an archive's file.

    `for_shapes` says that it was given as ``shapes=``. With `whole`, a long text is not cut short.
    """
    ending = formats.true_ending(file)
    if ending not in (*typed.BOUNDARY_FILES, ".dbf"):
        formats.refuse_unread(file.name, formats.first_bytes(file))
    if formats.is_workbook(file):
        found = workbook.read_sheet(file, sheet)
        return Contents(found.grid, True, None, found.name, found.names, found.notes)
    if boundaries.holds_boundaries(file):
        table, notes = boundaries.read_boundaries(file, sheet, encoding, for_shapes)
        return Contents(table, notes=notes)
    if ending in _TYPED_FILES:
        try:
            return _typed_file(file, ending, sheet, encoding, for_shapes)
        except InputError:
            raise
        except Exception as error:  # each library has failures of its own for a damaged file
            raise InputError(
                f"{file.name} cannot be read as a {ending} file ({error}). "
                "Save it again, or as CSV."
            ) from error
    name, content, members = _unpacked(file, sheet)
    if name != file.name and name.lower().endswith(
        (*WORKBOOKS, *_TYPED_FILES, *typed.BOUNDARY_FILES)
    ):
        with tempfile.TemporaryDirectory() as folder:
            inner = Path(folder) / PurePosixPath(name).name
            inner.write_bytes(content)
            inside = None if sheet in members else sheet
            return open_file(limits.checked_file(inner), inside, encoding, separator, for_shapes)
    formats.refuse_unread(name, content[:512])
    contents = _text_file(file, content, encoding, separator, whole)
    return replace(contents, sheet=name, sheets=members) if len(members) > 1 else contents


def _typed_file(
    file: Path, ending: str, sheet: str | None, encoding: str | None, for_shapes: bool
) -> Contents:
    if ending in typed.ARROW_FILES:
        return Contents((typed.read_parquet if ending == ".parquet" else typed.read_feather)(file))
    if ending == ".dta":
        table, labels = typed.read_stata(file)
        return Contents(table, labels=labels)
    if ending in typed.SPSS_AND_SAS_FILES:
        table, labels = typed.read_spss_or_sas(file, ending, encoding)
        return Contents(table, labels=labels)
    if ending == ".dbf":
        table, notes = boundaries.read_dbase(file, encoding)
        return Contents(table, notes=notes)
    tables = read_r(file)
    if not tables:
        raise InputError(
            f"{file.name} holds no data frame. Save one in it (boundaries as an sf object), or "
            "export a CSV file."
        )
    if sheet is not None:
        formats.require_part("object", sheet, list(tables))
    name = sheet or max(
        tables, key=lambda n: (for_shapes and hasattr(tables[n], "crs"), len(tables[n]))
    )
    others = listing(repr(other) for other in tables if other != name)
    note = f"Read the object {name!r}, the largest table, and not {others} (sheet=)."
    chosen = others and sheet is None and not for_shapes
    return Contents(tables[name], False, None, name, list(tables), [note] if chosen else [])


def _text_file(
    file: Path, content: bytes | mmap.mmap, encoding: str | None, separator: str | None, whole: bool
) -> Contents:
    rest = None if whole else LongText.of(content)
    part = rest.excerpt() if rest else content[:]
    if rest and encoding is None and not _is_utf8(part):  # the ends may have too few words to tell
        encoding = delimited.find_encoding(content[:], file.name)
        if encoding == "utf-8":
            rest, part, encoding = None, content[:], None
    text, found = delimited.decode(part, file.name, encoding)
    formats.refuse_markup(file.name, text)
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the separator
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    if separator is not None and len(separator) != 1:
        raise InputError(
            f"The separator must be one character, such as ';', not {separator!r}.",
            [Remedy("Guess the separator", "source", options={"separator": None})],
        )
    separator = separator or delimited.find_separator(text)
    grid, notes = delimited.split_cells(text, separator, file)
    cut = delimited.SEPARATORS.get(separator, repr(separator))
    notes.insert(
        0,
        f"Read as {found.removesuffix('-sig')} text (encoding=), separated by {cut} (separator=).",
    )
    return Contents(grid, True, separator, notes=notes, encoding=found, rest=rest)


def _is_utf8(content: bytes) -> bool:
    return content.decode("utf-8", "ignore").encode() == content


def _unpacked(file: Path, member: str | None) -> tuple[str, bytes | mmap.mmap, list[str]]:
    """The name and the bytes of the file, or of the one packed in it, and an archive's tables."""
    if module := limits.compression(file):
        return file.stem, module.decompress(file.read_bytes()), []
    if not limits.is_zip(file):
        if file.stat().st_size < LONG:
            return file.name, file.read_bytes(), []
        with file.open("rb") as stream:
            return file.name, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ), []
    with zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if "__MACOSX" not in name]
        texts = [name for name in names if name.lower().endswith(TEXT_FILES)]
        tables = texts + [n for n in names if n.lower().endswith((*WORKBOOKS, *_TYPED_FILES))]
        if not tables:
            raise InputError(
                f"{file.name} holds no table and no boundaries in a format that can be read, but "
                f"{listing(names, 3) or 'nothing'}. Download the table as CSV or xlsx."
            )
        if member is None and len(texts or tables) > 1:
            raise InputError(
                f"{file.name} holds {listing(tables)}. "
                "Unpack it and give the file itself, or name one with sheet=.",
                formats.choosing(tables),
            )
        if member is not None and (texts or len(tables) > 1):  # else it names a sheet inside
            formats.require_part(f"file in {file.name} called", member, tables)
        name = member if member in tables else tables[0]
        return name, archive.read(name), tables
