"""The file of an analysis. It is replaced only by the Lab that last read or wrote it."""

from __future__ import annotations

import os
from itertools import count
from pathlib import Path
from weakref import WeakValueDictionary

import spatemp_lab as sl
from spatemp_lab import saving
from spatemp_widgets.analysis.document import Analysis
from spatemp_widgets.analysis.files import absolute
from spatemp_widgets.analysis.format import SUFFIX, dumps, loads

_LARGEST = 50_000_000  # bytes; no analysis comes near this
_saving_now: WeakValueDictionary[Path, Keeper] = WeakValueDictionary()


class ConflictError(sl.InputError):
    """The file holds something that this Lab has not seen."""


class Keeper:
    """`saved` is the analysis in the file, as far as this Lab knows."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = absolute(path)
        self.saved: Analysis | None = None
        self._content: bytes | None = None
        self._is_superseded = False

    def take_over(self) -> None:
        """Stop any other Lab in this kernel from saving here, as when a cell is run again."""
        if (other := _saving_now.get(self.path)) is not None:
            other._is_superseded = True
        _saving_now[self.path], self._is_superseded = self, False

    def load(self) -> Analysis | None:
        """The analysis in the file; None if there is no file, or an empty one."""
        content = self._read()
        self.saved = loads(content, self.path) if content else None
        self._content = content
        return self.saved

    def save(self, analysis: Analysis, overwrite: bool = False) -> None:
        """Write the file whole. Unless told to `overwrite`, refuse to replace unseen content."""
        if self._is_superseded:
            raise ConflictError(
                f"{self.path.name} is now open in another Lab, so changes here are not saved."
            )
        content, found = dumps(analysis, self.path.parent).encode(errors="replace"), self._read()
        if found not in (b"", content, self._content) and not overwrite:
            raise ConflictError(
                f"{self.path.name} was changed by another Lab or program, so changes here are not "
                "saved."
            )
        if found != content:
            saving.write(self.path, content, overwrite=True)
        self.saved, self._content = analysis, content

    def move(self, path: str | os.PathLike[str]) -> None:
        """Follow the file to its new name. It is written again, to name its data from there."""
        _saving_now.pop(self.path, None)
        self.path, self.saved = absolute(path), None

    def _read(self) -> bytes:
        try:
            if self.path.exists() and not (self.path.is_file() and self._size() < _LARGEST):
                raise sl.InputError(f"{self.path} is no analysis. Choose a {SUFFIX} file.")
            return self.path.read_bytes()
        except FileNotFoundError:
            return b""
        except OSError as error:
            raise sl.InputError(
                f"Cannot read {self.path}: {error.strerror}. Choose another file."
            ) from error

    def _size(self) -> int:
        return self.path.stat().st_size


def free_document(folder: Path, stem: str = "analysis") -> Path:
    """A name for a document that no file has yet."""
    names = (f"{stem}{SUFFIX}" if n == 1 else f"{stem} {n}{SUFFIX}" for n in count(1))
    return next(folder / name for name in names if not os.path.lexists(folder / name))
