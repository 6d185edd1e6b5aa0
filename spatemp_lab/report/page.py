"""A document that is put together block by block, and saved as a web page or for Word."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from spatemp_lab import saving
from spatemp_lab.report import page_html
from spatemp_lab.report.blocks import Block, Code, Heading, Image, Table, Text
from spatemp_lab.report.canvas import drawn
from spatemp_lab.report.comparison import Comparison
from spatemp_lab.report.sheet import sheet_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE_FORMATS = (".html", ".docx")
_DPI = 150


class Page:
    """A document with a `title`, to which each method adds a block at the end.

    Tables and figures are numbered. All text stays text, whatever markup it holds. A section to
    which nothing was added is left out.

    >>> page = Page("Jobs in 2023", "400 districts")
    >>> page.section("Findings")
    >>> page.sentences(["Unemployment fell."])
    >>> page.table("Rates", pd.DataFrame({"rate": [5.7]}, ["Kiel"]), "In per cent.")
    >>> "Table 1." in page.to_html()
    True
    """

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title, self.subtitle = title, subtitle
        self._blocks: list[Block] = []
        self._in_appendix = False

    def section(self, heading: str) -> None:
        """Begin a section. After `appendix`, it is one of the appendix."""
        self._blocks.append(Heading(heading, 2 if self._in_appendix else 1))

    def appendix(self) -> None:
        """Begin the appendix, which is printed from a new page on."""
        self._blocks.append(Heading("Appendix", 1, on_new_page=True))
        self._in_appendix = True

    def paragraph(self, text: str) -> None:
        """Add running text."""
        self._blocks += [Text((text,), "paragraph")] if text else []

    def sentences(self, lines: Iterable[str]) -> None:
        """Add a list. Empty and repeated lines are left out."""
        if kept := tuple(dict.fromkeys(filter(None, lines))):
            self._blocks.append(Text(kept, "list"))

    def warnings(self, lines: Iterable[str]) -> None:
        """Add warnings, each in a box that stands out."""
        self._blocks += [Text((line,), "warning") for line in lines]

    def table(
        self,
        title: str,
        table: pd.DataFrame | Comparison,
        caption: str = "",
        names: Mapping[str, str] | pd.Series | None = None,
    ) -> None:
        """Add a table, or what `compare` returns.

        The `caption` stands beneath it; by default it is the table's ``attrs["caption"]``. `names`
        stand for the ids in an index level called "region", as ``data.labels`` gives them.
        """
        number = 1 + sum(isinstance(block, Table) for block in self._blocks)
        if isinstance(table, Comparison):
            self._blocks.append(Table(f"Table {number}.", title, table.sheet, is_journal=True))
            return
        caption = caption or table.attrs.get("caption", "")
        if names is not None and "region" in table.index.names:
            table = table.rename(index=dict(names.items()), level="region")
        self._blocks.append(Table(f"Table {number}.", title, sheet_of(table, [caption])))

    def figure(self, title: str, figure: Figure, caption: str = "") -> None:
        """Add a matplotlib figure as it is now. It is shown at its own size, if the page allows."""
        number = 1 + sum(isinstance(block, Image) for block in self._blocks)
        content = drawn(figure, "png", _DPI)
        self._blocks.append(
            Image(f"Figure {number}.", title, caption, content, figure.get_figwidth())
        )

    def code(self, text: str) -> None:
        """Add code, with its lines and spaces as they are."""
        self._blocks += [Code(text)] if text else []

    def to_html(self) -> str:
        """The whole page, which needs no other file and runs no script."""
        return page_html.document(self.title, self.subtitle, self._without_empty_sections())

    def save(self, path: saving.FilePath, overwrite: bool = False) -> Path:
        """Write a .html or a .docx file, and return its path."""
        found = saving.target(path, PAGE_FORMATS, overwrite)
        if found.suffix.lower() == ".html":
            return saving.write(found, self.to_html(), overwrite)
        from spatemp_lab.report import word

        content = word.report(self.title, self.subtitle, self._without_empty_sections())
        return saving.write(found, content, overwrite)

    def _without_empty_sections(self) -> list[Block]:
        kept: list[Block] = []
        for block in reversed(self._blocks):
            following = kept[-1] if kept else Heading("", 1)
            is_empty = (
                isinstance(block, Heading)
                and isinstance(following, Heading)
                and following.level <= block.level
            )
            kept += [] if is_empty else [block]
        return kept[::-1]
