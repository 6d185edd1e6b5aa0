"""What to print for a variable. Models write with the columns' names, and this puts labels in."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from spatemp_lab.own_phrases import phrases_with

Text = TypeVar("Text", bound=str)

_FIRST_MARK = 0x100000  # while a text is rewritten, a private character stands for each name
_MARK = "[\U00100000-\U0010fffd]"
_CALL = rf"[\w.]+\([^()]*{_MARK}[^()]*\)"
_PER_CENT = re.compile(r"%|per ?cent|prozent|pct", re.IGNORECASE)
# After these words, an axis or a legend shows the variable in its own unit, or a change in it.
_LEVELS = "|fitted |predicted |observed |smoothed |forecast of |trend of "
_CHANGES = "residual of |change in |part of |error u of |(?:direct |indirect |total )?effect on "
_NO_VARIABLES = ("kind", "statistic", "region", "time", "run", "horizon", "model", "specification")


class Labels:
    """The `labels` and `units` of some of the `columns`, as ``data.variable_labels`` gives them.

    Rewriting a text twice does no more than rewriting it once. The phrases in `keep`, such as the
    regions' names, stay as they are.

    >>> labels = Labels({"x": "Income", "rate": "Jobless"}, {"rate": "%"})
    >>> [labels.term(term) for term in ("rate", "np.log(x)", "I(x ** 2)", "W.x", "x:rate")]
    ['Jobless (%)', 'log(Income)', 'Income²', 'W × Income', 'Income × Jobless']
    >>> labels.axis("Change in rate")
    'Change in Jobless (percentage points)'
    """

    def __init__(
        self,
        labels: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        columns: Iterable[str] = (),
        keep: Iterable[str] = (),
    ) -> None:
        self._given, self._units = dict(labels or {}), dict(units or {})
        self._names = [name for name in {**self._given, **self._units} if name]
        self._columns = [name for name in dict.fromkeys([*self._names, *columns]) if name]
        self._keep = tuple(keep)
        self._protected: dict[str, re.Pattern[str]] = {}

    def __bool__(self) -> bool:
        return bool(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._given or name in self._units

    def __or__(self, other: Labels) -> Labels:
        """Both together. Where both have a label, the other's counts, and so does its unit."""
        units = {name: unit for name, unit in self._units.items() if name not in other._given}
        return Labels(
            self._given | other._given,
            units | other._units,
            [*self._columns, *other._columns],
            [*self._keep, *other._keep],
        )

    def of(self, name: str, unit: bool = True) -> str:
        """One column's label, or else its name, with its unit in brackets."""
        label = self._labels.get(name, name)
        ending = f" ({self._units[name]})" if unit and name in self._units else ""
        return label if label.endswith(ending) else label + ending

    def sentence(self, text: Text, units: bool = True) -> Text:
        """Running text. With `units`, a variable's unit follows where it is first named."""
        if not self:
            return text
        marked, names = self._marked(text)
        if not names and "W." not in text:
            return text
        words = self._unmarked(_as_mathematics(marked, self._wordy(names)), names, units)
        if type(text) is str:
            return words  # type: ignore[return-value]
        same_kind = str.__new__(type(text), words)  # such as a sentence that keeps its quantities
        vars(same_kind).update(vars(text))
        return same_kind

    def term(self, text: str) -> str:
        """The name of a table's row. Only a variable that stands alone has its unit."""
        lagged, name = text.startswith("W."), text.removeprefix("W.")
        if text in self:
            return self.of(text)
        if lagged and name in self:
            return f"W × {self.of(name)}"
        return self.sentence(text, units=False)

    def axis(self, text: str) -> str:
        """The title of an axis or a legend. It gets the unit only if its values are in that."""
        marked, names = self._marked(text) if self else ("", [])
        words = self.sentence(text, units=False)
        found = re.fullmatch(rf"(?:{_LEVELS}|({_CHANGES})){_MARK}", marked, re.IGNORECASE)
        if not found or not (unit := self._units.get(names[0])):
            return words
        ending = f" ({change_of(unit) if found[1] else unit})"
        return words if words.endswith(ending) else words + ending

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        """A copy of a table of results, with labels in its index, its text and its caption."""
        if not self:
            return table

        def of_row(key: Any) -> Any:
            return self.term(key) if isinstance(key, str) else key

        def of_cell(cell: Any) -> Any:
            return self.sentence(cell, units=False) if isinstance(cell, str) else cell

        shown = table.copy()
        for level, name in enumerate(table.index.names):
            if name not in _NO_VARIABLES:
                shown = shown.rename(index=of_row, level=level if table.index.nlevels > 1 else None)
        for heading, column in table.items():
            if any(isinstance(cell, str) for cell in column):
                shown[heading] = pd.Series([*map(of_cell, column)], shown.index, dtype=object)
        if caption := table.attrs.get("caption"):
            shown.attrs = {**table.attrs, "caption": self.sentence(caption)}
        return shown

    def named_in(self, text: str) -> list[str]:
        """The columns that a formula names, in its order."""
        found = (self._spellings[match[0]] for match in self._pattern.finditer(text))
        return list(dict.fromkeys(found)) if self._columns else []

    @cached_property
    def _labels(self) -> dict[str, str]:
        """Labels that would read alike are told apart by their units, or else by their names."""
        labels = {name: self._given.get(name, name) for name in self._columns}
        for endings in (self._units, dict(zip(self._given, self._given, strict=True))):
            times = Counter(labels.values())
            for name, ending in endings.items():
                if name in labels and times[labels[name]] > 1 and labels[name] != name:
                    labels[name] += f" ({ending})"
        return labels

    @cached_property
    def _spellings(self) -> dict[str, str]:
        quoted = {f"`{name.replace('`', '``')}`": name for name in self._columns}
        return quoted | {name: name for name in self._columns}

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        """Any column as a word of its own. A longer name wins, also one that has no label."""
        names = "|".join(map(re.escape, sorted(self._spellings, key=len, reverse=True)))
        before = r"(?<!\w)(?<![^\W\d]-)(?:(?<!\w\.)|(?<=\b[WD]\.))"
        return re.compile(rf"{before}(?:{names})(?!\w|-[^\W\d]|\.\w|=|\((?!-\d))")

    def _marked(self, text: str) -> tuple[str, list[str]]:
        """The text with a mark for each labelled name, and the names that the marks stand for."""
        names: list[str] = []

        def mark(found: re.Match[str]) -> str:
            name = self._spellings[found[0]]
            if name not in self or (text != name and self._is_no_variable(found, name)):
                return found[0]
            names.append(name)
            return chr(_FIRST_MARK + len(names) - 1)

        return self._pattern.sub(mark, text), names

    def _is_no_variable(self, found: re.Match[str], name: str) -> bool:
        """Whether the name is here a word of the sentence, or part of code that is to be typed."""
        text, (start, end) = found.string, found.span()
        before = text[:start]
        if re.search(r"(?:\b(?:one|\d+) |\b[Ww]rite (?:(?!\. [A-Z]).)*)$", before):
            return True
        if before[-1:] in ("'", '"') and before[-1] == text[end : end + 1]:
            return True
        if name not in self._protected:
            ours = [*self._keep, *(self.of(n, unit) for n in self._names for unit in (True, False))]
            phrases = [*phrases_with(name), *(p for p in ours if name in p and p != name)]
            listed = "|".join(map(re.escape, sorted(phrases, key=len, reverse=True))) or "(?!)"
            self._protected[name] = re.compile(f"(?=({listed}))")
        spans = (match.span(1) for match in self._protected[name].finditer(text))
        return any(first <= start and end <= last for first, last in spans)

    def _wordy(self, names: list[str]) -> set[str]:
        return {chr(_FIRST_MARK + i) for i, name in enumerate(names) if " " in self.of(name, False)}

    def _unmarked(self, marked: str, names: list[str], units: bool) -> str:
        inside_terms = re.finditer(rf"{_CALL}|\b[Ll]og {_MARK}|{_MARK}\)?[²³\[(]", marked)
        without_unit = {sign for term in inside_terms for sign in term[0]}
        told: set[str] = set()

        def label(found: re.Match[str]) -> str:
            name = names[ord(found[0]) - _FIRST_MARK]
            if not units or name in told or found[0] in without_unit:
                return self.of(name, unit=False)
            told.add(name)
            return self.of(name)

        marks = f"[{chr(_FIRST_MARK)}-{chr(_FIRST_MARK + max(len(names) - 1, 0))}]"
        return re.sub(marks, label, marked) if names else marked


def change_of(unit: str) -> str:
    """The unit of a change. A rate in per cent changes by percentage points."""
    return "percentage points" if _PER_CENT.fullmatch(unit) else unit


def _as_mathematics(marked: str, wordy: Collection[str]) -> str:
    """Terms that hold a marked name, as a paper prints them and not as a formula spells them."""

    def power(found: re.Match[str]) -> str:
        base = f"({found[1]})" if found[1] in wordy else found[1]
        return base + {"2": "²", "3": "³"}[found[2]]

    factor = rf"(?:{_MARK}|{_CALL})"
    text = re.sub(rf"\bnp\.(?={_CALL})", "", marked)
    text = re.sub(rf"\bI\(({factor}) ?\*\* ?([23])\)", power, text)
    text = re.sub(rf"\bI(?=\([^()]*{_MARK})", "", text)
    text = re.sub(rf"(?<={_MARK}) \* | \* (?={_MARK})", " × ", text)
    text = re.sub(rf"(?<=[^\s:]):(?={factor})|(?<={_MARK}):(?=\S)", " × ", text)
    text = re.sub(
        rf"\bC\(({_MARK})\)\[(?:T\.)?([^\]]*)\]|({_MARK})\[T\.([^\]]*)\]", r"\1\3: \2\4", text
    )
    return re.sub(rf"(?<![\w.])W\.(?!D\.)(?=[\w`(]|{_MARK})", "W × ", text)
