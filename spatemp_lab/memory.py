"""Refusing work beforehand that would not fit in the memory which this process may use.

A process that passes its container's limit is ended without an exception, and a notebook then
loses all its results. So large allocations ask here first.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from spatemp_lab.errors import InputError, Remedy

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The files with a control group's limit and usage, and the prefix of its statistics.
_VERSION_1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
_VERSION_2 = ("memory.max", "memory.current", "")


class TooLargeError(InputError):
    """The work would need more memory than is left."""


def require(needed: float, what: str, way_on: str, remedies: Sequence[Remedy] = ()) -> None:
    """Raise `TooLargeError` unless so much more memory can be had.

    Parameters
    ----------
    needed
        The bytes that the work will take at its peak, beyond those in use now.
    what
        The subject of the message's first sentence, such as "Weights with 9,000,000 links".
    way_on
        One or more sentences on what to do instead.
    remedies
        The same ways on, for the Lab's buttons.
    """
    left = available()
    if needed > left:
        raise TooLargeError(
            f"{what} would need about {in_words(needed)} of memory, and {in_words(left)} is "
            f"available. {way_on}",
            remedies,
        )


def available() -> int:
    """The bytes that this process can still take.

    That is the least of the machine's free memory, and of what is left under the limits of its
    container (control groups 1 and 2), of ``ulimit``, and of JupyterHub's ``MEM_LIMIT``.
    """
    return max(min(_left_on_machine(), *_left_in_cgroups(), *_left_to_process(), sys.maxsize), 0)


def in_words(size: float) -> str:
    """A number of bytes for a sentence.

    >>> in_words(2.54e9), in_words(31e6), in_words(4e12)
    ('2.5 GB', '31 MB', '4,000 GB')
    """
    if size < 999.5e6:
        return f"{size / 1e6:.0f} MB" if size >= 1e6 else f"{size / 1e3:.0f} kB"
    return f"{size / 1e9:.1f} GB" if size < 1e11 else f"{size / 1e9:,.0f} GB"


def _left_on_machine() -> int:
    import psutil

    machine = psutil.virtual_memory()
    if sys.platform == "darwin":  # which keeps little free, and compresses other programs on demand
        return max(machine.available, machine.total // 2 - psutil.Process().memory_info().rss)
    return machine.available


def _left_to_process() -> Iterator[int]:
    import psutil

    used = psutil.Process().memory_info()
    if (stated := os.environ.get("MEM_LIMIT", "")).isdecimal() and int(stated):
        yield int(stated) - used.rss
    if sys.platform == "linux":  # Windows has no such limits, and macOS does not enforce them
        import resource

        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                yield limit - taken


def _left_in_cgroups() -> Iterator[int]:
    """What is left in this process's control group, and in each one above it."""
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root, files = (
            (_CGROUPS / controllers, _VERSION_1) if controllers else (_CGROUPS, _VERSION_2)
        )
        # A container sees its own group at the root, whatever the host calls it.
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such group, or the limit is "max"
                yield _left_in_cgroup(root / folder, *files)


def _left_in_cgroup(folder: Path, limit: str, usage: str, prefix: str) -> int:
    left = int((folder / limit).read_text()) - int((folder / usage).read_text())
    with suppress(OSError):  # cached files count as used, but give way when memory is needed
        statistics = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
        left += sum(int(statistics.get(prefix + k, 0)) for k in ("active_file", "inactive_file"))
    return left
