"""Tables for a narrow pane: a long name gets a line of its own, and is never broken in a word."""

from __future__ import annotations

import re
from html import unescape

_TABLE = re.compile(r'<table class="sl-table"[^>]*>(.*?)</table>', re.S)
_ROOM, _LETTER, _NUMBER = 385, 8, 52  # pixels, in the narrowest pane


def with_stacked_tables(markup: str) -> str:
    """The HTML with a mark on each table whose names would not fit beside its numbers."""
    return _TABLE.sub(_marked, markup)


def _marked(table: re.Match[str]) -> str:
    head, _, body = table[1].partition("</thead>")
    columns = len(re.findall(r"<th\b[^>]*>(?!</th>)", head))
    room = max(_ROOM - _NUMBER * columns, 0) / _LETTER  # in letters
    rows = (re.findall(r'<th scope="row"[^>]*>(.*?)</th>', row) for row in body.split("</tr>"))
    if "colspan" in body or not any(_is_too_long(names, room) for names in rows):
        return table[0]
    return f'<table class="sl-table sl-stacked" style="--sl-columns:{columns}">{table[1]}</table>'


def _is_too_long(names: list[str], room: float) -> bool:
    """Whether a row's names have a word that does not fit, or would take over three lines."""
    words = [[unescape(word) for word in re.split(r"<wbr>|\s", name)] for name in names]
    widest = sum(max(map(len, name)) for name in words)
    return widest > room or sum(len(word) + 1 for name in words for word in name) > 3 * room
