"""A laid-out table in five formats. Whatever a name holds, it stays text in each."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from io import BytesIO
from textwrap import wrap

from spatemp_lab.text import bullets_html


@dataclass(frozen=True)
class Cell:
    """Text, or a `value` with the text that shows it and perhaps `stars` or `brackets`."""

    text: str
    value: float | None = None
    stars: str = ""
    brackets: bool = False

    def __str__(self) -> str:
        return f"({self.text})" if self.brackets else _one_line(self.text) + self.stars


@dataclass(frozen=True)
class Sheet:
    """A head row, blocks of rows with a rule between them, and the sentences beneath."""

    head: Sequence[Cell]
    blocks: Sequence[Sequence[Sequence[Cell]]]
    warnings: Sequence[str]
    notes: Sequence[str]

    @property
    def rows(self) -> list[Sequence[Cell]]:
        """All rows, the head first."""
        return [self.head, *(row for block in self.blocks for row in block)]

    @property
    def sentences(self) -> list[str]:
        """The warnings, then the notes."""
        return [*(f"Warning: {_one_line(w)}" for w in self.warnings), *map(_one_line, self.notes)]


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]", " ", text)


def text(sheet: Sheet) -> str:
    """Aligned plain text."""
    widths = [max(len(str(cell)) for cell in column) for column in zip(*sheet.rows, strict=True)]

    def line(row: Sequence[Cell]) -> str:
        rest = (str(cell).center(width) for cell, width in zip(row[1:], widths[1:], strict=True))
        return "   ".join([str(row[0]).ljust(widths[0]), *rest]).rstrip()

    rule = "-" * (sum(widths) + 3 * len(widths) - 3)
    lines = [line(sheet.head), rule]
    for block in sheet.blocks:
        lines += [*map(line, block), rule]
    return "\n".join([*lines, *(part for words in sheet.sentences for part in wrap(words, 96))])


def html(sheet: Sheet) -> str:
    """An HTML fragment."""

    def line(row: Sequence[Cell], tag: str, style: str) -> str:
        first = f'<th scope="row" style="text-align:left;{style}">{escape(str(row[0]))}</th>'
        opening = f'<{tag} style="text-align:center;{style}">'
        return f"<tr>{first}{''.join(f'{opening}{escape(str(c))}</{tag}>' for c in row[1:])}</tr>"

    rule = "border-top:1px solid #888"
    body = "".join(
        line(row, "td", rule * (i == 0)) for block in sheet.blocks for i, row in enumerate(block)
    )
    return (
        "".join(f'<p class="sl-warning"><b>Warning:</b> {escape(w)}</p>' for w in sheet.warnings)
        + '<div style="overflow-x:auto"><table class="sl-table sl-comparison">'
        + f"<thead>{line(sheet.head, 'th', '')}</thead><tbody>{body}</tbody></table></div>"
        + bullets_html(sheet.notes)
    )


def markdown(sheet: Sheet) -> str:
    """A pipe table."""

    def safe(words: str) -> str:
        words = re.sub(r"([\\`*_{}\[\]<>|~&$#!@^:])", r"\\\1", words)
        return re.sub(r"^(\s*\(?\w*)([-+=.)])(?= |$)", r"\1\\\2", words)  # no list or heading

    head, *rows = (f"| {' | '.join(safe(str(cell)) for cell in row)} |" for row in sheet.rows)
    table = "\n".join([head, "|:--|" + ":-:|" * (len(sheet.head) - 1), *rows])
    return "\n\n".join([table, *map(safe, sheet.sentences)]) + "\n"


_GREEK = dict(
    zip(
        "αβγδεηθλμρσφχ",
        "alpha beta gamma delta varepsilon eta theta lambda mu rho sigma phi chi".split(),  # noqa: SIM905
        strict=True,
    )
)
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {letter: f"$\\{name}$" for letter, name in _GREEK.items()}
    | {sign: f"{{{sign}}}" for sign in "[*"}  # after \\ these would be its arguments
    | {sign: f"${sign}$" for sign in "<>|"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "²": "$^2$",
        "−": "$-$",
        "×": r"$\times$",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
    }
)


def latex(sheet: Sheet) -> str:
    """A ``tabular`` and its notes."""

    def shown(cell: Cell) -> str:
        if cell.value is None:
            return str(cell).translate(_LATEX)
        digits = re.sub("^-", "$-$", str(cell).removesuffix(cell.stars))
        return digits + f"$^{{{cell.stars}}}$" * bool(cell.stars)

    lines = [f"\\begin{{tabular}}{{l{'c' * (len(sheet.head) - 1)}}}", r"\hline"]
    for block in [[sheet.head], *sheet.blocks]:
        lines += [*(" & ".join(map(shown, row)) + r" \\" for row in block), r"\hline"]
    notes = "\\par\n".join(words.translate(_LATEX) for words in sheet.sentences)
    return "\n".join([*lines, r"\end{tabular}", "", f"{{\\footnotesize {notes}\\par}}", ""])


def xlsx(sheet: Sheet) -> bytes:
    """A workbook in which numbers are numbers, with their stars and brackets as a format."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font

    book = Workbook()
    page = book.active
    page.title = "Comparison"
    for i, row in enumerate([*sheet.rows, [], *([Cell(words)] for words in sheet.sentences)], 1):
        for j, cell in enumerate(row, 1):
            slot = page.cell(i, j)
            slot.font, slot.alignment = Font(bold=i == 1), Alignment("center" if j > 1 else "left")
            if cell.value is not None and math.isfinite(cell.value):
                slot.value, slot.number_format = float(cell.value), _number_format(cell)
            elif cell.text:
                slot.value = str(cell)
                slot.data_type, slot.quotePrefix = "s", True  # openpyxl takes "=…" for a formula
    for j, column in enumerate(zip(*sheet.rows, strict=True), 1):
        width = max(len(str(cell)) for cell in column) + 3
        page.column_dimensions[page.cell(1, j).column_letter].width = min(width, 60)
    book.save(content := BytesIO())
    return content.getvalue()


def _number_format(cell: Cell) -> str:
    decimals = len(cell.text.partition(".")[2])
    shape = "0.00E+00" if "e" in cell.text else f"#,##0.{'0' * decimals}".rstrip(".")
    return f'"("{shape}")"' if cell.brackets else shape + f'"{cell.stars}"' * bool(cell.stars)


BY_SUFFIX: dict[str, Callable[[Sheet], str | bytes]] = {
    ".xlsx": xlsx,
    ".tex": latex,
    ".md": markdown,
    ".html": lambda sheet: f'<!doctype html><meta charset="utf-8">{html(sheet)}',
    ".txt": text,
}
