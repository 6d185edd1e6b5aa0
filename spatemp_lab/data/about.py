"""What a data set is, and whom to credit for it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class About:
    """A data set's title, provenance and the meaning of its columns."""

    title: str = "Your data"
    description: str = ""
    publisher: str = ""
    licence: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    simulated: bool = False
