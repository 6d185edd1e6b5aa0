"""Writing a file whole or not at all, and never over another unless told to."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from os import PathLike
from pathlib import Path

from spatemp_lab.errors import InputError
from spatemp_lab.text import listing

FilePath = str | PathLike[str]


class ExistsError(InputError):
    """A file is in the way."""


def target(path: FilePath, suffixes: Collection[str], overwrite: bool) -> Path:
    """The path, checked before any work is done for it.

    It must end in one of the `suffixes` and lie in a folder that exists. Unless `overwrite` is
    set, a file that is already there raises `ExistsError`.
    """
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


def write(path: FilePath, content: bytes | str, overwrite: bool) -> Path:
    """Write a file whole or not at all, and return its path.

    Parameters
    ----------
    path
        Where to write. A symbolic link stays, and the file that it points to is written.
    content
        Bytes, or text, which is stored as UTF-8.
    overwrite
        Whether to replace a file that is there. It stays as it was if the writing fails.
    """
    encoded = content.encode() if isinstance(content, str) else content
    return write_with(path, lambda draft: draft.write_bytes(encoded), overwrite)


def write_with(path: FilePath, writer: Callable[[Path], object], overwrite: bool) -> Path:
    """Like `write`, for a library that wants a path to write to.

    `writer` gets a path with the same file name in a hidden folder beside the target. What it
    wrote there takes the target's place in one step. The folder is removed in any case.
    """
    path = Path(path).expanduser()
    real = Path(os.path.realpath(path))
    folder = real.with_name(f".draft-{secrets.token_hex(6)}")
    draft = folder / path.name
    try:
        old = _replaceable(path, real, overwrite)
        folder.mkdir()
        writer(draft)
        with draft.open("rb+") as stream:
            os.fsync(stream.fileno())  # some disks only now admit that they are full
        if old is not None:
            _keep_permissions(draft, old)
        if overwrite:
            draft.replace(real)
        else:
            _place_new(draft, real, path)
        _sync_folder(real.parent)
    except (OSError, RuntimeError) as error:  # GDAL's failures are RuntimeErrors
        raise _failure(path, error) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    return path


def _replaceable(path: Path, real: Path, overwrite: bool) -> os.stat_result | None:
    """The state of the file that will be replaced, or None if there is none."""
    try:
        old = real.stat()
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(old.st_mode):
        kind = "a folder" if stat.S_ISDIR(old.st_mode) else "not an ordinary file"
        raise InputError(f"{path} is {kind}. Choose another name.")
    if not overwrite:
        raise _in_the_way(path)
    if not os.access(real, os.W_OK):  # renaming would get round the protection
        raise InputError(f"{path} is read-only. Choose another name, or allow writing to it.")
    return old


def _keep_permissions(draft: Path, old: os.stat_result) -> None:
    if sys.platform != "win32":
        for owner in (-1, old.st_uid):  # the group can often be kept where the owner cannot
            with suppress(OSError):
                os.chown(draft, owner, old.st_gid)
    with suppress(OSError):  # a memory stick may know no permissions
        draft.chmod(stat.S_IMODE(old.st_mode))


def _place_new(draft: Path, real: Path, path: Path) -> None:
    """Give the draft its name, unless another program has taken that in the meantime."""
    try:
        os.link(draft, real)
    except OSError:  # the name is taken, or this disk has no hard links
        if real.exists():
            raise _in_the_way(path) from None
        draft.replace(real)


def _sync_folder(folder: Path) -> None:
    """Make the new name survive a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _failure(path: Path, error: Exception) -> InputError:
    code = getattr(error, "errno", None)
    cause = str(getattr(error, "strerror", None) or error).rstrip(".")
    way_on = "Choose another place."
    if code in (errno.ENOSPC, errno.EDQUOT):
        cause, way_on = "the disk is full", "Free some space, or choose another place."
    elif code == errno.ENOENT:
        way_on = "Create its folder, or choose another place."
    elif code == errno.EACCES and os.path.lexists(path):
        way_on = "Close it in other programs, or choose another place."
    kept = " The file that was there is unchanged." if os.path.lexists(path) else ""
    return InputError(f"Cannot write {path}: {cause}.{kept} {way_on}")


def _in_the_way(path: Path) -> ExistsError:
    return ExistsError(f"{path} exists already. Choose another name, or pass overwrite=True.")
