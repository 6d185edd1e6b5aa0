"""A document as one web page, which also prints well."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Sequence
from html import escape

from spatemp_lab.report.blocks import Block, Code, Heading, Image, Table, Text
from spatemp_lab.report.sheet import Cell, Sheet, unstacked
from spatemp_lab.report.table_formats import html_table
from spatemp_lab.text import bullets_html

_SCALE = 0.9  # of a figure, so that its letters are a little smaller than the text's
_LINES_KEPT_TOGETHER = 30
_STYLE = """
body { max-width: 46em; margin: 3em auto; padding: 0 1em; color: #111; background: #fff;
  font: 16px/1.45 system-ui, sans-serif; overflow-wrap: break-word; }
h1 { font-size: 1.7em; line-height: 1.2; margin: 0 0 0.2em; }
h2 { font-size: 1.25em; margin: 1.6em 0 0.5em; border-bottom: 1px solid #bbb; }
h3 { font-size: 1.05em; margin: 1.3em 0 0.3em; }
h1, h2, h3, .title { break-after: avoid; }
ul { margin: 0.4em 0; padding-left: 1.3em; }
li { margin: 0.25em 0; break-inside: avoid; }
.subtitle { margin: 0; color: #555; }
.warning { padding: 0.5em 0.8em; border-left: 4px solid #9c3d00; background: #fff1e0; }
figure { margin: 1.4em 0; break-inside: avoid; }
figure.long { break-inside: auto; }
img { display: block; max-width: 100%; margin: 0.2em auto; }
.title { margin-bottom: 0.3em; }
.note { margin: 0.3em 0 0; color: #444; font-size: 0.82em; }
.note + .note { margin-top: 0; }
.wide { overflow-x: auto; }
table { min-width: 60%; border-collapse: collapse; border-block: 1.5px solid; font-size: 0.88em;
  line-height: 1.25; font-variant-numeric: tabular-nums; }
tr { break-inside: avoid; }
th, td { padding: 0.2em 0.55em; vertical-align: top; text-align: left; }
thead th { border-bottom: 1px solid #888; vertical-align: bottom; font-weight: 600; }
tbody th { font-weight: normal; }
.number { text-align: right; }
th.number { width: 6em; }
td.number { white-space: nowrap; }
pre { padding: 0.6em 0.8em; background: #f4f4f4; font-size: 0.8em; white-space: pre-wrap;
  overflow-wrap: anywhere; }
@page { margin: 20mm; @bottom-center { content: counter(page); font: 9pt system-ui, sans-serif; } }
@media print {
  body { max-width: none; margin: 0; padding: 0; font-size: 10pt; }
  .new-page { break-before: page; margin-top: 0; }
  .wide { overflow: visible; }
}
"""


def document(title: str, subtitle: str, blocks: Sequence[Block]) -> str:
    """The page's text."""
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>",
        f'<p class="subtitle">{escape(subtitle)}</p>' if subtitle else "",
    ]
    return "\n".join([*parts, *map(_html, blocks), "</html>"])


def _html(block: Block) -> str:
    match block:
        case Heading(text, level, on_new_page):
            look = ' class="new-page"' if on_new_page else ""
            return f"<h{level + 1}{look}>{escape(text)}</h{level + 1}>"
        case Text(lines, "list"):
            return bullets_html(lines)
        case Text(lines, "warning"):
            return f'<p class="warning"><b>Warning:</b> {escape(" ".join(lines))}</p>'
        case Text(lines):
            return f"<p>{escape(' '.join(lines))}</p>"
        case Table(sheet=sheet):
            table = html_table(sheet, typeset=True) if block.is_journal else _plain_table(sheet)
            height = sum(len(unstacked(row)) for row in sheet.rows)
            look = ' class="long"' if height > _LINES_KEPT_TOGETHER else ""
            notes = "".join(map(_note, sheet.paragraphs))
            return f'<figure{look}>{_title(block)}<div class="wide">{table}</div>{notes}</figure>'
        case Image():
            image = (
                f'<img alt="{escape(block.title)}" style="width:{_SCALE * block.width:.2f}in" '
                f'src="data:image/png;base64,{b64encode(block.content).decode()}">'
            )
            return f"<figure>{_title(block)}{image}{_note(block.caption)}</figure>"
        case Code(text):
            return f"<pre>{escape(text)}</pre>"


def _title(block: Table | Image) -> str:
    return f'<figcaption class="title"><b>{block.number}</b> {escape(block.title)}</figcaption>'


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>' if text else ""


def _plain_table(sheet: Sheet) -> str:
    looks = [' class="number"' if holds else "" for holds in sheet.holds_numbers]

    def line(row: Sequence[Cell], tag: str) -> str:
        cells = (
            f"<{tag}{look}>{escape(cell.typeset)}</{tag}>"
            for cell, look in zip(row[1:], looks[1:], strict=True)
        )
        return f"<tr><th>{escape(str(row[0]))}</th>{''.join(cells)}</tr>"

    body = "".join(line(row, "td") for row in sheet.rows[1:])
    return f"<table><thead>{line(sheet.head, 'th')}</thead><tbody>{body}</tbody></table>"
