"""A laid-out table in six formats. Whatever a name holds, it stays text in each.

In each, a standard error stays right under its estimate, however long the row's label is.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from html import escape
from io import BytesIO
from itertools import zip_longest
from textwrap import wrap

from spatemp_lab.report.sheet import Cell, Sheet, spans, unstacked
from spatemp_lab.text import bullets_html

_LABEL_LETTERS, _CELL_LETTERS = 32, 20  # on one line, where a format wraps no text by itself


def text(sheet: Sheet) -> str:
    """Aligned plain text."""

    def lines_of(row: Sequence[Cell]) -> list[tuple[str, ...]]:
        cells = [[str(row[0])], *(_lines(cell, 28) for cell in row[1:])]
        return list(zip_longest(*cells, fillvalue=""))

    blocks = [
        [line for row in block for line in lines_of(row)] for block in [[sheet.head], *sheet.blocks]
    ]
    columns = zip(*(line for block in blocks for line in block), strict=True)
    widths = [max(map(len, column)) for column in columns]
    rule, lines = "-" * (sum(widths) + 3 * len(widths) - 3), []
    for block in blocks:
        for label, *cells in block:
            rest = (cell.center(width) for cell, width in zip(cells, widths[1:], strict=True))
            lines.append("   ".join([label.ljust(widths[0]), *rest]).rstrip())
        lines.append(rule)
    return "\n".join([*lines, *(part for words in sheet.sentences for part in wrap(words, 96))])


def _lines(cell: Cell, letters: int) -> list[str]:
    own = (
        [str(cell)]
        if len(str(cell)) <= letters
        else wrap(str(cell), letters, break_long_words=False)
    )
    return [*own, str(cell.below)] if cell.below else own


def html(sheet: Sheet) -> str:
    """An HTML fragment."""
    return (
        "".join(f'<p class="sl-warning"><b>Warning:</b> {escape(w)}</p>' for w in sheet.warnings)
        + f'<div style="overflow-x:auto">{html_table(sheet)}</div>{bullets_html(sheet.notes)}'
    )


def html_table(sheet: Sheet, typeset: bool = False) -> str:
    """The table alone. If it is `typeset`, its minus signs are no hyphens."""

    def line(row: Sequence[Cell], tag: str, style: str) -> str:
        style += "vertical-align:top;padding-block:3px;"
        label = f"<i>{escape(str(row[0]))}</i>" if row[0].heading else escape(str(row[0]))
        cells = [f'<th scope="row" style="{style}text-align:left">{label}</th>']
        for cell, width in spans(row[1:]):
            content = escape(cell.typeset if typeset else str(cell))
            content += f"<br>{escape(str(cell.below))}" if cell.below else ""
            breaks = "" if cell.value is None else ";white-space:nowrap;line-height:1.2"
            opening = f'{tag} colspan="{width}"' if width > 1 else tag
            cells.append(f'<{opening} style="{style}text-align:center{breaks}">{content}</{tag}>')
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(
        line(row, "td", "" if i else "border-top:1px solid #888;")
        for block in sheet.blocks
        for i, row in enumerate(block)
    )
    head = f"<thead>{line(sheet.head, 'th', '')}</thead>"
    return f'<table class="sl-table sl-comparison">{head}<tbody>{body}</tbody></table>'


def html_page(sheet: Sheet) -> str:
    """An HTML file."""
    style = (
        "body { max-width: 60em; margin: 2em auto; font: 15px/1.3 system-ui, sans-serif; } "
        "table { border-collapse: collapse; border-block: 2px solid; } "
        "th, td { padding-inline: 0.7em; } tbody th { font-weight: normal; } "
        "ul { font-size: 13px; } .sl-warning { background: #fff1e0; padding: 0.6em 1em; }"
    )
    return f'<!doctype html><meta charset="utf-8"><style>{style}</style>{html(sheet)}'


def markdown(sheet: Sheet) -> str:
    """A pipe table. Beside labels that may wrap, a standard error shares its estimate's cell."""

    def safe(words: str) -> str:
        words = re.sub(r"([\\`*_{}\[\]<>|~&$#!@^:])", r"\\\1", words)
        return re.sub(r"^(\s*\(?\w*)([-+=.)])(?= |$)", r"\1\\\2", words)  # no list or heading

    if max(len(row[0].text) for row in sheet.rows) > _LABEL_LETTERS:
        cells = [[f"{c} {c.below}" if c.below else str(c) for c in row] for row in sheet.rows]
    else:
        cells = [list(map(str, line)) for row in sheet.rows for line in unstacked(row)]
    head, *rows = (f"| {' | '.join(map(safe, row))} |" for row in cells)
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
        "³": "$^3$",
        "−": "$-$",
        "×": r"$\times$",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
        "√": r"$\surd$",
        "Δ": r"$\Delta$",
        "ω": r"$\omega$",
        "τ": r"$\tau$",
        "≈": r"$\approx$",
    }
)


def latex(sheet: Sheet, booktabs: bool = False, longtable: bool = False) -> str:
    """A ``tabular`` and its notes. It needs no package but those that are asked for."""
    letters = max(12, min(_CELL_LETTERS, 48 // (len(sheet.head) - 1)))

    def lines_of(cell: Cell, room: int) -> list[str]:
        if cell.value is None:
            lines = [line.translate(_LATEX) for line in _lines(cell, room)]
            return [f"\\textit{{{line}}}" for line in lines] if cell.heading else lines
        digits = re.sub("^-", "$-$", str(cell).removesuffix(cell.stars))
        return [f"{digits}$^{{{cell.stars}}}$" if cell.stars else digits]

    def stacked(lines: list[str], align: str) -> str:
        if len(lines) < 2:
            return "".join(lines)
        joined = r"\\".join(lines)
        return f"\\begin{{tabular}}[t]{{@{{}}{align}@{{}}}}{joined}\\end{{tabular}}"

    def rows_of(row: Sequence[Cell]) -> list[str]:
        is_short = len(lines_of(row[0], _LABEL_LETTERS)) < 2
        rows = []
        for label, *cells in unstacked(row) if is_short else [row]:
            parts = [stacked(lines_of(label, _LABEL_LETTERS), "l")]
            for cell, width in spans(cells):
                below = [str(cell.below)] if cell.below and not is_short else []
                part = stacked(lines_of(cell, letters * width) + below, "c")
                parts.append(f"\\multicolumn{{{width}}}{{c}}{{{part}}}" if width > 1 else part)
            rows.append(" & ".join(parts) + r" \\")
        if longtable and (len(rows) > 1 or row[0].heading):  # no page ends after this line
            rows[0] += "*"
        if not is_short:
            rows.append(r"\noalign{\smallskip}")
        return rows

    top, middle, bottom = (
        (r"\toprule", r"\midrule", r"\bottomrule") if booktabs else [r"\hline"] * 3
    )
    kind = "longtable" if longtable else "tabular"
    lines = [f"\\begin{{{kind}}}{{l{'c' * (len(sheet.head) - 1)}}}", top, *rows_of(sheet.head)]
    for i, block in enumerate(sheet.blocks):
        lines += [middle, r"\endhead"] if longtable and i == 0 else [middle]
        lines += [line for row in block for line in rows_of(row)]
    notes = "\\par\n".join(words.translate(_LATEX) for words in sheet.paragraphs)
    beneath = f"\\smallskip\\noindent{{\\footnotesize {notes}\\par}}"
    return "\n".join([*lines, bottom, f"\\end{{{kind}}}", "", beneath, ""])


def docx(sheet: Sheet) -> bytes:
    """A Word document."""
    from spatemp_lab.report.word import document

    return document(sheet)


def xlsx(sheet: Sheet) -> bytes:
    """A workbook in which numbers are numbers, with their stars and brackets as a format."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font

    book = Workbook()
    page = book.active
    page.title = "Comparison"
    rows = [line for row in sheet.rows for line in unstacked(row)]
    for i, row in enumerate([*rows, [], *([Cell(words)] for words in sheet.sentences)], 1):
        for j, cell in enumerate(row, 1):
            slot = page.cell(i, j)
            slot.font = Font(bold=i == 1, italic=cell.heading)
            slot.alignment = Alignment("center" if j > 1 else "left", "top", wrap_text=j > 1)
            if cell.value is not None and math.isfinite(cell.value):
                slot.value, slot.number_format = float(cell.value), _number_format(cell)
            elif cell.text:
                slot.value = str(cell)
                slot.data_type, slot.quotePrefix = "s", True  # openpyxl takes "=…" for a formula
    for j, column in enumerate(zip(*rows, strict=True), 1):
        width = max(len(str(cell)) for cell in column) + 3
        letter = page.cell(1, j).column_letter
        page.column_dimensions[letter].width = min(width, 30 if j > 1 else 255)
    book.save(content := BytesIO())
    return content.getvalue()


def _number_format(cell: Cell) -> str:
    decimals = len(cell.text.partition(".")[2])
    shape = "0.00E+00" if "e" in cell.text else f"#,##0.{'0' * decimals}".rstrip(".")
    if cell.brackets:
        return f'"("{shape}")"'
    return f'{shape}"{cell.stars}"' if cell.stars else shape


BY_SUFFIX: dict[str, Callable[[Sheet], str | bytes]] = {
    ".xlsx": xlsx,
    ".docx": docx,
    ".tex": latex,
    ".md": markdown,
    ".html": html_page,
    ".txt": text,
}
