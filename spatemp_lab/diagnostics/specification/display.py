"""A title, some sentences and captioned tables, as text and as HTML."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from html import escape
from textwrap import fill

import pandas as pd

from spatemp_lab.text import (
    bullets_html,
    literal_html,
    p_value,
    table_text,
    titled_html,
)

_fill = partial(fill, width=96, break_on_hyphens=False)


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    """With the columns named "… p" written as p-values."""
    return table.assign(**{name: table[name].map(p_value) for name in table if name.endswith(" p")})


def as_text(
    title: str, lines: Sequence[str], tables: Mapping[str, pd.DataFrame], notes: Sequence[str] = ()
) -> str:
    """For a terminal."""
    blocks = [[title, *(_fill(f"- {line}", subsequent_indent="  ") for line in lines)]]
    blocks += [
        [name, _fill(table.attrs["caption"]), table_text(_shown(table))]
        for name, table in tables.items()
    ]
    blocks.append([_fill(f"Note: {note}") for note in notes])
    return "\n\n".join("\n".join(block) for block in blocks if block)


def as_html(
    title: str, lines: Sequence[str], tables: Mapping[str, pd.DataFrame], notes: Sequence[str] = ()
) -> str:
    """For a notebook."""
    parts = [f"<p><b>{escape(title)}</b></p>{bullets_html(lines)}"]
    parts += [titled_html(name, _shown(table)) for name, table in tables.items()]
    return literal_html("".join(parts) + bullets_html(notes))
