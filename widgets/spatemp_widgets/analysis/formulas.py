"""Editing a formula when its model or its columns change. Nothing here evaluates one."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import spatemp_lab as sl
from spatemp_lab.data.formula import (
    Bracketed,
    MaskedFormula,
    join_formula,
    mask,
    mask_expression,
    split_formula,
)

_SMOOTH = re.compile(r"(?<![\w.`])s\(")


def has_smooths(text: str) -> bool:
    """Whether a formula, or the help on one, has a term s(x)."""
    return bool(_SMOOTH.search(text))


def takes_instruments(help: str) -> bool:
    """Whether the help on a formula offers brackets such as [z ~ a]."""
    return bool(re.search(r"\[[^]]*~", help))


def without_smooths(formula: str) -> str:
    """The formula with each smooth term's variables as plain terms.

    >>> without_smooths("y ~ s(log(x), segments=20) + s(a, `b, c`) + z")
    'y ~ log(x) + a + `b, c` + z'
    """
    if not has_smooths(formula):
        return formula
    left, terms = split_formula(formula)
    plain = [_variables_of(term) if _SMOOTH.match(term) else [term] for term in terms]
    return join_formula(left, list(dict.fromkeys(term for group in plain for term in group)))


def _variables_of(smooth: str) -> list[str]:
    inside, depth, arguments = smooth[2:-1], 0, [""]
    for token in re.findall(r"`(?:[^`]|``)*`|.", inside):
        depth += (token in "([") - (token in ")]")
        if token == "," and depth == 0:
            arguments.append("")
        else:
            arguments[-1] += token
    return [text.strip() for text in arguments if not re.match(r"\s*\w+\s*=(?!=)", text)]


def _masked(text: str, known: Collection[str]) -> MaskedFormula:
    """An expression may hold lag() and the region's id, which a formula may not."""
    try:
        return mask(text, [*known, "time"])
    except sl.InputError:
        return mask_expression(text, [*known, "region", "time"])


def columns_of(formula: str, known: Collection[str]) -> tuple[str, ...] | None:
    """The columns that a formula or a term uses; None if it names others than the `known`."""
    try:
        return _masked(formula, known).columns
    except sl.InputError:
        return None


def suits(formula: str, data: sl.RegionData) -> bool:
    """Whether the data have every column of the formula."""
    return columns_of(formula, list(data.frame)) is not None


def with_names(text: str, known: Collection[str], renamed: Mapping[str, str]) -> str:
    """A term or an expression with some of its columns renamed."""
    if not any(name in renamed for name in columns_of(text, known) or ()):
        return text
    masked = _masked(text, known)
    columns = tuple(renamed.get(name, name) for name in masked.columns)
    return replace(masked, columns=columns).code(masked.text)


def following(
    formula: str, before: Collection[str], renamed: Mapping[str, str], lost: Collection[str]
) -> str | None:
    """The formula with columns renamed, and without the terms on lost ones.

    None if its outcome is lost. What did not fit the columns `before` is left for the user to mend.
    """

    def uses(text: str, names: Collection[str]) -> bool:
        return any(name in names for name in columns_of(text, before) or ())

    left, terms = split_formula(formula)
    if uses(left, lost):
        return None
    if not any(uses(text, [*renamed, *lost]) for text in [left, *terms]):
        return formula
    parts = Bracketed.of(formula)
    kept = parts.without([term for term in (*parts.terms, *parts.instruments) if uses(term, lost)])
    named = [with_names(term, before, renamed) for term in split_formula(kept.formula)[1]]
    return join_formula(with_names(left, before, renamed), named)
