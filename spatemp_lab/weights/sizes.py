"""The memory that weights take for each link, as measured by benchmarks/peaks.py."""

from __future__ import annotations

from collections.abc import Sequence

from spatemp_lab import memory
from spatemp_lab.errors import Remedy
from spatemp_lab.numerics.multiplier import Multiplier

_TO_BUILD = 40  # bytes, at the peak of building and printing them
TO_TEST, TO_FIT = 45, 80  # further bytes, at the peak of a test and of a fit
_FEW_LINKS = 100_000  # which are not worth asking the system about


def fits(links: int) -> bool:
    """Whether weights with so many links can be built."""
    return links < _FEW_LINKS or _TO_BUILD * int(links) <= memory.available()


def require_room(links: int, way_on: str, remedies: Sequence[Remedy] = ()) -> None:
    """Refuse to build weights whose links would not fit in memory."""
    if links >= _FEW_LINKS:
        memory.require(_TO_BUILD * int(links), f"Weights with {links:,} links", way_on, remedies)


def require_room_to_work(multiplier: Multiplier, bytes_per_link: int) -> None:
    """Refuse to work with weights whose copies and factors would not fit in memory.

    It is asked once, since later fits reuse what the first one keeps with the weights.
    """
    if (links := multiplier.matrix.nnz) >= _FEW_LINKS:
        multiplier.kept(
            ("has room", bytes_per_link),
            lambda: memory.require(
                bytes_per_link * links,
                f"Working with weights of {links:,} links",
                "Use weights with fewer links, such as a decay with cutoff= or the nearest "
                "neighbours.",
            ),
        )
