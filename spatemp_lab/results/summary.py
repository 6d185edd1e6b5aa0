"""A fit's summary, as text and as HTML."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from textwrap import wrap

import pandas as pd

from spatemp_lab.text import bullets_html, literal_html, table_text, titled_html


@dataclass(frozen=True, eq=False)
class Summary:
    """Warnings, what was fitted, its caveats, plain `words`, the tables, and notes on the input."""

    title: str
    warnings: tuple[str, ...]
    facts: tuple[str, ...]
    caveats: tuple[str, ...]
    tables: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...]
    words: tuple[str, ...] = ()

    def __repr__(self) -> str:
        head = [*(f"WARNING: {text}" for text in self.warnings), self.title, *self.facts]
        head += [f"Note: {text}" for text in self.caveats]
        blocks = ["\n".join(head), "\n".join(wrap(" ".join(self.words), 96))]
        blocks += [_titled(name, table) for name, table in self.tables.items()]
        blocks += ["\n".join(f"Note: {note}" for note in self.notes)]
        return "\n\n".join(filter(None, blocks))

    def _repr_html_(self) -> str:
        parts = [f'<p class="sl-warning"><b>Warning:</b> {escape(w)}</p>' for w in self.warnings]
        facts = "<br>".join(map(escape, self.facts))
        parts.append(f"<p><b>{escape(self.title)}</b><br>{facts}</p>")
        if self.words:
            parts.append(
                f'<div class="sl-words"><b>In plain words</b>{bullets_html(self.words)}</div>'
            )
        for i, (name, table) in enumerate(self.tables.items()):
            parts.append(titled_html(name, table))
            if i == 0:  # right under the estimates, which stay on the first screen
                parts.append(bullets_html(self.caveats))
        return literal_html("".join(parts) + bullets_html(self.notes))


def _titled(name: str, table: pd.DataFrame) -> str:
    return "\n".join([name, *wrap(table.attrs.get("caption", ""), 96), table_text(table)])
