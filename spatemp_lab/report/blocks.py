"""What a document is made of, before it takes any format."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from spatemp_lab.report.sheet import Sheet


@dataclass(frozen=True)
class Heading:
    """The heading of a section, or at `level` 2 of a part of one."""

    text: str
    level: int
    on_new_page: bool = False


@dataclass(frozen=True)
class Text:
    """A paragraph, a list or a warning."""

    lines: tuple[str, ...]
    kind: Literal["paragraph", "list", "warning"]


@dataclass(frozen=True)
class Table:
    """A numbered table. A journal's has its errors under the estimates, and centred columns."""

    number: str
    title: str
    sheet: Sheet
    is_journal: bool = False


@dataclass(frozen=True)
class Image:
    """A numbered figure as a PNG, with its `width` in inches."""

    number: str
    title: str
    caption: str
    content: bytes
    width: float


@dataclass(frozen=True)
class Code:
    """Text whose lines and spaces matter."""

    text: str


Block: TypeAlias = Heading | Text | Table | Image | Code
