"""Column names in formulas.

A formula is evaluated as Python, so no column name may reach the evaluator: each is swapped
for a placeholder first, and swapped back in labels and messages.
"""

from __future__ import annotations

import ast
import keyword
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

from spatemp_lab.errors import InputError, require_choice

_STRING = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_QUOTED = r"`(?:[^`]|``)*`"
_NAME = r"(?<![\w.])[^\W\d][\w.]*+"
_TOKEN = re.compile(
    rf"(?P<quoted>{_QUOTED})|(?<![\w.])Q\((?P<called>{_STRING})\)|{_STRING}"
    rf"|(?P<name>{_NAME})(?!\s*(?:\(|=(?!=)))"
)
_PLACEHOLDER = re.compile(r"_column(\d+)_")


def quote(name: str) -> str:
    """A column name as it is written in a formula.

    >>> print(quote("INC"), quote("rate in %"), quote("a`b"))
    INC `rate in %` `a``b`
    """
    plain = re.fullmatch(r"[^\W\d]\w*", name) and not keyword.iskeyword(name)
    return name if plain else "`" + name.replace("`", "``") + "`"


def _unquote(token: str) -> str:
    return token[1:-1].replace("``", "`") if token.startswith("`") else token


def split_formula(formula: str) -> tuple[str, list[str]]:
    """The left-hand side and the terms on the right, as they are written.

    >>> split_formula("log(y) ~ `a + b` + I(x + 1) - 1")
    ('log(y)', ['`a + b`', 'I(x + 1)', '- 1'])
    """
    cuts, depth = [0], 0
    for token in re.finditer(rf"{_QUOTED}|{_STRING}|[-+~(){{}}\[\]]", formula):
        depth += (token[0] in "({[") - (token[0] in ")}]")
        if depth == 0 and token[0] in ("~", "+", "-") and (len(cuts) > 1 or token[0] == "~"):
            cuts.append(token.start())
    left, *right = (formula[a:b] for a, b in pairwise([*cuts, len(formula)]))
    terms = [term.lstrip("~+").strip() for term in right]
    return left.strip(), [term for term in terms if term not in ("", "1")]


def join_formula(left: str, terms: Sequence[str]) -> str:
    """The reverse of `split_formula`. Column names must be quoted already."""
    signed = " ".join(term if term.startswith("-") else f"+ {term}" for term in terms)
    return f"{left} ~ {signed.removeprefix('+ ') or '1'}"


@dataclass(frozen=True)
class MaskedFormula:
    """A formula in which ``_column0_``, ``_column1_`` and so on stand for `columns`."""

    text: str
    columns: tuple[str, ...]

    def placeholder(self, column: str) -> str:
        """What stands for this column."""
        return f"_column{self.columns.index(column)}_"

    def columns_in(self, fragment: str) -> list[str]:
        """The columns that a piece of the formula uses."""
        return list(dict.fromkeys(self.columns[int(i)] for i in _PLACEHOLDER.findall(fragment)))

    def label(self, fragment: str) -> str:
        """A piece of the formula with the plain column names."""
        return _PLACEHOLDER.sub(lambda match: self.columns[int(match[1])], fragment)

    def code(self, fragment: str) -> str:
        """A piece of the formula with quoted column names, fit to be parsed again."""
        return _PLACEHOLDER.sub(lambda match: quote(self.columns[int(match[1])]), fragment)


def mask(formula: str, known: Collection[str], new_outcome: bool = False) -> MaskedFormula:
    """Swap the column names for placeholders. With `new_outcome`, the first need not exist."""
    columns: list[str] = []

    def swap(match: re.Match[str]) -> str:
        if match["called"]:
            name = ast.literal_eval(match["called"])
        elif token := match["quoted"] or match["name"]:
            name = _unquote(token)
        else:
            return match[0]
        if name not in known:
            if match["name"] and _belongs_to_python(name):
                return name
            if not (new_outcome and columns[:1] in ([], [name])):
                require_choice("column", name, list(known))
        if name not in columns:
            columns.append(name)
        return f"_column{columns.index(name)}_"

    text = _TOKEN.sub(swap, formula)
    text = re.sub(rf"({_STRING})|\^", lambda match: match[1] or "**", text)  # R's power
    if re.search(r"(?<![\w.])lag\(", text):
        raise InputError(
            "A formula has no lag(). Add the column first: data.assign(name=data.lag(column)) "
            "for a lag in time, or data.assign(name=w.lag(data[column])) for one in space."
        )
    if "`" in text:
        raise InputError(f"A backtick in {formula!r} is never closed. Write names as `my column`.")
    if re.search(r"[~+]\s*\.(?!\d)", text):
        raise InputError("A dot for 'all other columns' is not supported. Name the regressors.")
    return MaskedFormula(text, tuple(columns))


def _belongs_to_python(name: str) -> bool:
    values = ("float", "int", "str", "Treatment", "Sum", "Helmert", "Poly", "Diff")
    return keyword.iskeyword(name) or name in values or name.startswith(("np.", "contr."))
