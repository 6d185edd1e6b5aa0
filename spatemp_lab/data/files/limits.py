"""Refusing files that are too large, or that unpack to something too large."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from spatemp_lab.errors import InputError
from spatemp_lab.text import suggestion

MOST_BYTES = 1_000_000_000
MOST_CELLS = 100_000_000

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def checked_file(path: str | os.PathLike[str]) -> Path:
    """The path of a file that exists, and stays within the limit when it is unpacked."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a file's path, not {type(path).__name__}.")
    file = Path(path).expanduser()
    if not file.is_file():
        others = (
            [p.name for p in file.parent.iterdir() if p.is_file()] if file.parent.is_dir() else []
        )
        hint = suggestion(file.name, others) if others else "Check the path."
        raise InputError(f"There is no file {str(file)!r}. {hint}")
    require_size(file, file.stat().st_size, "has")
    try:
        if is_zip(file):
            _check_zip(file)
        elif module := compression(file):
            with module.open(file) as stream:
                size = 0
                while piece := stream.read(1 << 24):
                    require_size(file, size := size + len(piece), "unpacks to")
    except _DAMAGE as error:
        raise InputError(
            f"{file.name} cannot be opened ({error}). If it is damaged, download or save it again."
        ) from error
    return file


def _start(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(8)


def is_zip(file: Path) -> bool:
    """Whether the file is a zip archive, as xlsx workbooks are."""
    return _start(file).startswith(b"PK\x03\x04")


def compression(file: Path) -> Any:
    """The module that unpacks a gzip, bzip2 or xz file; None for any other."""
    start = _start(file)
    return next(
        (module for magic, module in _COMPRESSIONS.items() if start.startswith(magic)), None
    )


def require_size(file: Path, size: int, verb: str) -> None:
    """Refuse more than `MOST_BYTES`."""
    if size > MOST_BYTES:
        raise InputError(
            f"{file.name} {verb} more than the limit of {MOST_BYTES / 1e6:,.0f} MB. "
            "Export only the regions, periods and variables that you need."
        )


def require_cells(file: Path, rows: int, columns: int) -> None:
    """Refuse more than `MOST_CELLS`."""
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{file.name} spans {rows:,} rows × {columns:,} columns, over the limit of "
            f"{MOST_CELLS:,} cells. Export only what you need, and delete stray far-off cells."
        )


def _check_zip(file: Path) -> None:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        require_size(file, sum(member.file_size for member in members), "unpacks to")
        for member in members:
            content = archive.read(member)  # fails if the member is larger than it declares
            if "worksheets/" in member.filename and member.filename.endswith(".xml"):
                # A sheet is loaded as a full rectangle, however few of its cells are in use.
                letters = set(re.findall(rb"""\br=["']([A-Z]+)\d""", content))
                rows = set(re.findall(rb"""\br=["'][A-Z]*(\d+)""", content))
                width = max((_column_number(name) for name in letters), default=0)
                require_cells(file, max(map(int, rows), default=0), width)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
