"""Writing a file whole, and never over another unless told to."""

from __future__ import annotations

from collections.abc import Collection
from os import PathLike
from pathlib import Path
from tempfile import NamedTemporaryFile

from spatemp_lab.errors import InputError
from spatemp_lab.text import listing

FilePath = str | PathLike[str]


class ExistsError(InputError):
    """A file is in the way."""


def target(path: FilePath, suffixes: Collection[str], overwrite: bool) -> Path:
    """The path, checked before any work is done for it."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"Expected the name of a file, not {type(path).__name__}.")
    found = Path(path).expanduser()
    if found.suffix.lower() not in suffixes:
        raise InputError(
            f"The ending of {found.name!r} does not say which format to write. "
            f"The endings are {listing(suffixes, 12)}."
        )
    if found.is_dir():
        raise InputError(f"{found} is a folder. Choose another name.")
    if not found.parent.is_dir():
        raise InputError(f"There is no folder {found.parent}. Create it, or choose another.")
    if found.exists() and not overwrite:
        raise _in_the_way(found)
    return found


def write(path: Path, content: bytes | str, overwrite: bool) -> Path:
    """Write the file. One that is replaced stays whole until the new one is."""
    content = content.encode() if isinstance(content, str) else content
    try:
        if overwrite and path.exists():
            with NamedTemporaryFile(dir=path.parent, prefix=path.name, delete=False) as draft:
                draft.write(content)
            Path(draft.name).chmod(path.stat().st_mode)
            Path(draft.name).replace(path)
        else:
            with path.open("xb") as file:
                file.write(content)
    except FileExistsError:
        raise _in_the_way(path) from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    return path


def _in_the_way(path: Path) -> ExistsError:
    return ExistsError(f"{path} exists already. Choose another name, or pass overwrite=True.")
