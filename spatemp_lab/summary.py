"""A result in words and tables, as text and as HTML."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from html import escape
from textwrap import fill

import pandas as pd

from spatemp_lab.labels import Labels
from spatemp_lab.text import bullets_html, literal_html, printable, table_html, table_text

_fill = partial(fill, width=96, break_on_hyphens=False)


@dataclass(frozen=True, eq=False)
class Summary:
    """Warnings, what was done, its caveats, plain `words`, the tables, and notes on the input."""

    title: str
    warnings: tuple[str, ...] = ()
    facts: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    words: tuple[str, ...] = ()

    def labelled(self, labels: Labels) -> Summary:
        """This summary with the variables' labels in its results.

        Parameters
        ----------
        labels
            As ``data.variable_labels`` gives them.

        Returns
        -------
        Summary
            Its title and its notes on the input keep the names, as the code has them.
        """
        if not labels:
            return self
        plain = partial(labels.sentence, units=False)
        return replace(
            self,
            warnings=tuple(map(plain, self.warnings)),
            caveats=tuple(map(plain, self.caveats)),
            tables={labels.axis(name): labels.table(table) for name, table in self.tables.items()},
            words=tuple(plain(text) for text in self.words),
        )

    def __repr__(self) -> str:
        return self._text(str)

    def __str__(self) -> str:
        return printable(self._text(printable))

    def _text(self, spell: Callable[[str], str]) -> str:
        head = [*(_fill(f"WARNING: {text}") for text in self.warnings), self.title]
        head += map(_fill, [*self.facts, *(f"Note: {text}" for text in self.caveats)])
        blocks = [head, [_fill(f"- {line}", subsequent_indent="  ") for line in self.words]]
        blocks += [
            [name, _fill(table.attrs.get("caption", "")), table_text(table, spell)]
            for name, table in self.tables.items()
        ]
        blocks.append([_fill(f"Note: {note}") for note in self.notes])
        return "\n\n".join("\n".join(filter(None, block)) for block in blocks if block)

    def _repr_html_(self) -> str:
        parts = [f'<p class="sl-warning"><b>Warning:</b> {escape(w)}</p>' for w in self.warnings]
        facts = "".join(f"<br>{escape(fact)}" for fact in self.facts)
        parts += [f"<p><b>{escape(self.title)}</b>{facts}</p>", words_html(self.words)]
        tables = [_titled_html(name, table) for name, table in self.tables.items()]
        # The caveats stand right under the estimates, which stay on the first screen.
        parts += [*tables[:1], bullets_html(self.caveats), *tables[1:], bullets_html(self.notes)]
        return literal_html("".join(parts))


class Summarised(ABC):
    """A result that shows itself as its summary."""

    @abstractmethod
    def summary(self) -> Summary:
        """Everything worth reading, for `print` or a notebook."""

    def __repr__(self) -> str:
        return repr(self.summary())

    def __str__(self) -> str:
        if type(self).__repr__ is not Summarised.__repr__:  # a subclass shows itself otherwise
            return printable(repr(self))
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def words_html(words: Sequence[str]) -> str:
    """A result's sentences in their box; nothing when there are none."""
    return (
        f'<div class="sl-words"><b>In plain words</b>{bullets_html(words)}</div>' if words else ""
    )


def _titled_html(name: str, table: pd.DataFrame) -> str:
    caption = f'<span class="sl-help">{escape(table.attrs.get("caption", ""))}</span>'
    return f'<p class="sl-heading"><b>{escape(name)}</b> {caption}</p>{table_html(table)}'
