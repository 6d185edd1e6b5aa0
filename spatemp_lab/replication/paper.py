"""A publication as the scoreboard sees it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TypeVar, cast

import pandas as pd

Part = Callable[[bool], Mapping[str, pd.DataFrame]]
Function = TypeVar("Function", bound=Callable)

_CLEARERS: list[Callable[[], None]] = []


def remembered(function: Function) -> Function:
    """Keep a result for the tables, conclusions and figures that share it, until `forget`."""
    cached = cache(function)
    _CLEARERS.append(cached.cache_clear)
    return cast(Function, cached)


def forget() -> None:
    """Drop all `remembered` results, so that a replication checks the code as it is now."""
    for clear in _CLEARERS:
        clear()


@dataclass(frozen=True)
class Paper:
    """A publication whose numbers are recomputed.

    `parts` recompute tables of verdicts, by name; their argument asks for long simulations.

    A part that needs a download stands apart from those that do not, and its key names what it
    covers. `not_covered` gives the reason for each table or figure that has no verdicts.
    """

    citation: str
    parts: Mapping[str, Part]
    not_covered: Mapping[str, str]

    def tables(self, full: bool = False) -> dict[str, pd.DataFrame]:
        """The tables of all parts."""
        return {name: table for part in self.parts.values() for name, table in part(full).items()}
