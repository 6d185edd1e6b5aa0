"""The data files that an analysis names, each with the checksum that it had when it was chosen."""

from __future__ import annotations

import hashlib
import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import spatemp_lab as sl

SISTER_FILES = (".dbf", ".shx", ".prj", ".cpg")  # a shapefile is of no use without them


@dataclass(frozen=True)
class File:
    """An absolute path, and the SHA-256 of the content. That is empty if there was no file."""

    path: Path
    sha256: str

    @classmethod
    def at(cls, path: str | os.PathLike[str], folder: Path | None = None) -> File:
        """The file as it is now. A relative path starts from `folder`, or the working folder."""
        found = absolute(path, folder)
        _digest.cache_clear()  # two quick writes can leave the same size and time
        return cls(found, checksum(found))

    def named_from(self, folder: Path) -> str:
        """The path as seen from a folder: relative, unless it lies on another drive."""
        try:
            return Path(os.path.relpath(self.path, folder)).as_posix()
        except ValueError:
            return self.path.as_posix()

    def name_in_code(self, folder: Path) -> str:
        """The path for code that runs in a folder: relative, unless it lies far from there."""
        relative = self.named_from(folder)
        ups = relative.split("/").count("..")
        is_far = ups > 2 or (ups > 0 and ups == len(folder.parts) - 1)
        return self.path.as_posix() if is_far else relative

    def verify(self) -> None:
        """Refuse a file that is missing, or whose content is no longer the one that was chosen."""
        now = checksum(self.path)
        if not now:
            raise MissingFileError(self)
        if now != self.sha256:
            raise ChangedFileError(self)


class MissingFileError(sl.InputError):
    """A data file is not where the analysis has it."""

    def __init__(self, file: File) -> None:
        name, folder = file.path.name, file.path.parent
        super().__init__(f"There is no file {name} in {folder}. Say where it is.")
        self.file = file


class ChangedFileError(sl.InputError):
    """A data file has other content than the analysis was made with."""

    def __init__(self, file: File) -> None:
        super().__init__(
            f"{file.path.name} has changed since it was chosen, so the results may differ. Use it "
            "as it is now, or say where the earlier version is."
        )
        self.file = file


def absolute(path: str | os.PathLike[str], folder: Path | None = None) -> Path:
    """The absolute path. Symbolic links stay, so that a folder can be moved with them."""
    return Path(os.path.normpath((folder or Path.cwd()) / os.path.expanduser(path)))  # noqa: PTH111


def checksum(path: Path) -> str:
    """The SHA-256 of a file, and of a shapefile with its sisters. Empty if there is no file."""
    try:
        if not path.is_file():
            return ""
        parts = [path]
        if path.suffix.lower() == ".shp":
            endings = (end.upper() if path.suffix.isupper() else end for end in SISTER_FILES)
            parts += [path.with_suffix(end) for end in endings if path.with_suffix(end).is_file()]
        states = [(part, part.stat()) for part in parts]
        return _digest(tuple((p, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for p, s in states))
    except ValueError:  # not a possible file name
        return ""
    except OSError as error:
        raise sl.InputError(
            f"Cannot read {path}: {error.strerror}. Allow reading it, or choose another file."
        ) from error


@lru_cache(maxsize=64)
def _digest(parts: tuple[tuple[Path, int, int, int], ...]) -> str:
    """Sizes and times are part of the key, so an unchanged file is read only once."""
    digest = hashlib.sha256()
    for path, *_ in parts:
        with path.open("rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()
