"""Tables for a narrow pane: a long name gets a line of its own, and is never broken in a word."""

from __future__ import annotations

import re
from html import unescape
from itertools import zip_longest

_TABLE = re.compile(r'<table class="sl-table"[^>]*>(.*?)</table>', re.S)
_ROOM = 388  # pixels in the narrowest pane
_LETTER, _BOLD_LETTER, _PADDING = 7.0, 7.8, 8
_MOST_LINES = 3


def with_stacked_tables(markup: str) -> str:
    """The HTML with a mark on each table whose names would not fit beside its numbers."""
    return _TABLE.sub(_marked, markup)


def _marked(table: re.Match[str]) -> str:
    head, _, body = table[1].partition("</thead>")
    rows = body.split("</tr>")
    names = [re.findall(r'<th scope="row"[^>]*>(.*?)</th>', row) for row in rows]
    cells = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in rows if "colspan" not in row]
    columns = list(zip_longest(*cells, fillvalue=""))
    headings = re.findall(r"<th\b[^>]*>(.*?)</th>", head)[-len(columns) :]
    room = _ROOM - sum(
        max(_width(column, _LETTER), _width([heading], _BOLD_LETTER))
        for column, heading in zip(columns, headings, strict=False)
    )
    needed = sum(_width(level, _BOLD_LETTER) for level in zip_longest(*names, fillvalue=""))
    longest = max(len(" ".join(_words(row))) for row in names) * _BOLD_LETTER
    if not columns or "colspan" in body or (needed <= room and longest <= _MOST_LINES * room):
        return table[0]
    marks = f'class="sl-table sl-stacked" style="--sl-columns:{len(columns)}"'
    return f"<table {marks}>{table[1]}</table>"


def _words(texts: tuple[str, ...] | list[str]) -> list[str]:
    return [unescape(word) for text in texts for word in re.split(r"<wbr>|\s", text)]


def _width(texts: tuple[str, ...] | list[str], letter: float) -> float:
    """The pixels that a column needs if it wraps wherever it may."""
    return max(map(len, _words(texts)), default=0) * letter + _PADDING
