"""Wording and number formats shared by messages, summaries and the Lab."""

from __future__ import annotations

import locale
import math
import re
import sys
import unicodedata
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from difflib import get_close_matches
from html import escape
from numbers import Integral, Real
from typing import Any

import pandas as pd


def listing(items: Iterable[object], most: int = 6) -> str:
    """Name the first few items and count the rest.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    names = [str(item) for item in items]
    if len(names) > most + 1:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def count(number: int, noun: str) -> str:
    """A number with its noun, as in ``1 region`` and ``1,200 regions``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def free_name(name: str, taken: Container[str]) -> str:
    """The name, with as many underscores added as make it new."""
    while name in taken:
        name += "_"
    return name


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the closest known name, or else lists them."""
    by_folded = {str(item).casefold(): str(item) for item in known}
    close = get_close_matches(str(name).casefold(), by_folded, n=1)
    if close:
        return f"Did you mean {by_folded[close[0]]!r}?"
    return f"Choose from {listing(map(repr, by_folded.values()), most=12)}."


def number(value: Any, digits: int = 4) -> str:
    """A value for a table cell, with at least `digits` significant digits.

    >>> [number(x) for x in (0.423325, -182.67397, 12345.6, 2e-7, 49, None)]
    ['0.4233', '-182.67', '12,346', '2.00e-07', '49', '']
    """
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral) or (float(value).is_integer() and abs(float(value)) < 1e12):
        return f"{round(value):,}"
    size = abs(float(value))
    if math.isinf(size):
        return str(value)
    if not 1e-4 <= size < 1e12:
        return f"{value:.2e}"
    decimals = digits - 1 - math.floor(math.log10(size))
    if digits >= 4 and size < 1e4:
        decimals = max(decimals, 2)
    return f"{value:,.{max(decimals, 0)}f}"


def p_value(value: float) -> str:
    """A p-value to three decimals, or ``<0.001``."""
    if pd.isna(value):
        return ""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def p_clause(value: float) -> str:
    """A p-value for a sentence, as ``p = 0.031`` or ``p < 0.001``."""
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def numeral(value: float, digits: int = 3) -> str:
    """A number for a sentence, where a minus is no hyphen. Tables keep it, to be copied out.

    >>> numeral(-0.5), numeral(-2e-7)
    ('−0.500', '−2.00e-07')
    """
    return re.sub("^-", "−", number(float(value), digits))


def interval(lower: float | str, upper: float | str, digits: int = 3, unit: str = "") -> str:
    """Two ends for a sentence. An end that is already in words stays as it is.

    >>> interval(-0.5, 1.2345), interval(1.23, "never", 2, "%")
    ('−0.500 to 1.23', '1.2% to never')
    """
    return " to ".join(
        end if isinstance(end, str) else numeral(end, digits) + unit for end in (lower, upper)
    )


def interval_clause(lower: float | str, upper: float | str, digits: int = 3, unit: str = "") -> str:
    """How every model states an estimate's uncertainty, as in ``95% interval 0.1 to 0.3``."""
    return f"95% interval {interval(lower, upper, digits, unit)}"


def region_mark(region: str) -> str:
    """The HTML attribute by which the Lab finds a region's row or point. Any id is safe in it."""
    return f'data-region="{region.encode().hex()}"'


def captioned(table: pd.DataFrame, caption: str) -> pd.DataFrame:
    """A copy of the table with a sentence on how to read it, kept in ``attrs["caption"]``."""
    table = table.copy()
    table.attrs["caption"] = caption
    return table


_SPELLINGS = {
    "−": "-",
    "–": "-",
    "≥": ">=",
    "≤": "<=",
    "√": "sqrt",
    "×": "x",
    "→": "->",
    "∞": "inf",
}
_HEADINGS = {"std_error": "std. error", "p_value": "p"}


def _is_p(heading: object) -> bool:
    return heading == "p_value" or str(heading).endswith(" p")


def formatted(table: pd.DataFrame) -> pd.DataFrame:
    """A table with its cells and headings as they are shown."""
    cells = {
        _HEADINGS.get(name, name): list(map(p_value if _is_p(name) else number, column))
        for name, column in table.items()
    }
    return pd.DataFrame(cells, index=table.index)


def table_text(table: pd.DataFrame, spell: Callable[[str], str] = str) -> str:
    """A table as aligned plain text, after `spell` has rewritten each cell and label."""

    def label(value: object) -> object:
        return spell(value) if isinstance(value, str) else value

    cells = formatted(table).map(spell).rename(index=label, columns=label)
    return cells.to_string(index_names=False)


def table_html(
    table: pd.DataFrame,
    subtitles: Mapping[str, str] | None = None,
    labels: Mapping[str, str] | None = None,
) -> str:
    """A table as HTML in which every name is text.

    `subtitles` go on a line under their rows, and `labels` stand for the ids of regions.
    """
    cells, by_region = formatted(table), table.index.names[0] == "region"
    left = ' style="text-align:left"'
    aligns = ["" if _holds_numbers(column) else left for _, column in table.items()]
    head = "<th></th>" * cells.index.nlevels + "".join(
        f"<th{align}>{escape(str(name))}</th>" for name, align in zip(cells, aligns, strict=True)
    )
    rows = []
    above: tuple[object, ...] = ()
    for key, *values in cells.itertuples():
        keys = key if isinstance(key, tuple) else (key,)
        names = ((labels or {}).get(keys[0], keys[0]), *keys[1:])
        names = tuple("" if keys[: i + 1] == above[: i + 1] else k for i, k in enumerate(names))
        above = keys[:-1]
        breakable = (re.sub(r"(?=\[|\(-)", "<wbr>", escape(str(label))) for label in names)
        row = [f'<th scope="row"{left}>{label}</th>' for label in breakable]
        row += [f"<td{a}>{escape(v)}</td>" for v, a in zip(values, aligns, strict=True)]
        mark = f" {region_mark(str(keys[0]))}" if by_region else ""
        rows.append(f"<tr{mark}>{''.join(row)}</tr>")
        if subtitles is not None:
            words = escape(subtitles.get(key, ""))
            rows.append(f'<tr><td colspan="{len(row)}" class="sl-help"{left}>{words}</td></tr>')
    content = f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody>"
    return f'<table class="sl-table">{content}</table>'


def _holds_numbers(column: pd.Series) -> bool:
    return any(isinstance(value, Real) for value in column)


def bullets_html(lines: Sequence[str]) -> str:
    """Sentences as an HTML list; nothing when there are none."""
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f'<ul class="sl-notes">{items}</ul>' if lines else ""


def headed_html(heading: str, lines: Sequence[str]) -> str:
    """A short result for a notebook: one bold line over a list."""
    return literal_html(f"<p><b>{escape(heading)}</b></p>{bullets_html(lines)}")


def literal_html(html: str) -> str:
    """Keep Jupyter from reading the text between two dollar signs as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def printable(text: str) -> str:
    """The text with what `print` could not encode spelled out, such as ρ on a Windows-1252 stream.

    The stream is not known here, so both the console's encoding and that of new files count.
    """
    for encoding in {
        getattr(sys.stdout, "encoding", None) or "utf-8",
        locale.getpreferredencoding(False),
    }:
        if lacking := {c for c in set(text) if not c.encode(encoding, "ignore")}:
            text = text.translate({ord(c): _spelled(c) for c in lacking})
    return text


def _spelled(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if (name := unicodedata.name(character, "")).startswith("GREEK"):
        letter = name.partition(" WITH")[0].split()[-1].replace("LAMDA", "LAMBDA")
        return letter.capitalize() if character.isupper() else letter.lower()
    return unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or "?"
