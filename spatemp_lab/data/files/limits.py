"""Refusing files that are too large, or that unpack to something too large."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

from spatemp_lab import memory
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, suggestion

MOST_BYTES = 1_000_000_000
MOST_CELLS = 100_000_000
_NEGLIGIBLE = 10_000_000  # bytes
_COPIES = 6  # the peak of reading a long, regular text file, in units of its size
_WAY_ON = "Export only the regions, periods and variables that you need."

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def checked_file(path: str | os.PathLike[str]) -> Path:
    """The path of a file that exists, and stays within the limit when it is unpacked."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a file's path, not {type(path).__name__}.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise InputError(
            f"{file.name} is a folder. Give a file in it, or save a geodatabase's layer as a "
            "GeoPackage."
        )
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
                    if (size := size + len(piece)) > MOST_BYTES:
                        break
            require_size(file, size, "unpacks to")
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
    """Refuse more than `MOST_BYTES`, or than fit in memory while they are read."""
    if size > MOST_BYTES:
        raise memory.TooLargeError(
            f"{file.name} {verb} more than the limit of {MOST_BYTES / 1e6:,.0f} MB. {_WAY_ON}"
        )
    if size > _NEGLIGIBLE:
        memory.require(_COPIES * size, f"Reading {file.name}", _WAY_ON)


def require_cells(file: Path, rows: int, columns: int, bytes_each: int = 120) -> None:
    """Refuse more than `MOST_CELLS`, or than fit in memory. A cell of text takes 120 bytes."""
    extent = f"{count(rows, 'row')} × {count(columns, 'column')}"
    needed = rows * columns * bytes_each
    if rows * columns > MOST_CELLS:
        raise memory.TooLargeError(
            f"{file.name} spans {extent}, over the limit of {MOST_CELLS:,} cells, and would need "
            f"about {memory.in_words(needed)} of memory. {_WAY_ON}"
        )
    if needed > _NEGLIGIBLE:
        memory.require(needed, f"Reading {file.name}, with {extent},", _WAY_ON)


def _check_zip(file: Path) -> None:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        require_size(file, sum(member.file_size for member in members), "unpacks to")
        for member in members:
            with archive.open(member) as stream:
                while stream.read(1 << 24):  # fails if the member is larger than it declares
                    pass
