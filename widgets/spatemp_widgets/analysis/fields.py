"""What a form asks for, and how typed text becomes a value.

Text that cannot be read is kept in the analysis as it was typed. It is refused again each time
that it is needed, so nothing ever runs on a value other than the one in its box.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.models import Option
from spatemp_lab.models.shared.base import is_among

Kind = Literal[
    "formula",
    "column",
    "columns",
    "choice",  # one of a few fixed values
    "pick",  # one of many, which come from the data
    "picks",  # several of them
    "period",
    "periods",
    "region",
    "regions",
    "flag",
    "integer",
    "integers",
    "lags",  # a number of lags, or a list of single ones
    "number",
    "numbers",
    "text",
    "words",
    "values",
    "sets",
    "file",
]
TYPED = ("integer", "integers", "lags", "number", "numbers", "text", "words", "values", "sets")
_NUMBERS: dict[str, type] = {"integer": int, "integers": int, "number": float, "numbers": float}


@dataclass(frozen=True)
class Field:
    """One input of a form. `choices` maps values to their labels.

    It applies only `when` each field named there holds one of the values listed. `empty` is what
    having no value is called; without it a list offers no such entry. An `advanced` field is
    folded away at first. A flag that `takes_names` may hold a list of columns in place of True.
    """

    kind: Kind
    label: str
    help: str = ""
    default: Any = None
    choices: Mapping[Any, str] = field(default_factory=dict)
    when: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    empty: str = ""
    takes_text: bool = False
    advanced: bool = False
    suffixes: tuple[str, ...] = ()
    takes_names: bool = False

    @classmethod
    def of(cls, option: Option) -> Field:
        """The field for a model's option."""
        hints = {"values": "name = 0, other = 1", "sets": "name = other, a = b = c"}
        optional = option.kind == "column" and option.default is None
        return cls(
            option.kind,
            option.label,
            option.help,
            None if option.required else plain(option.default),
            option.choices,
            option.when,
            "none" if optional else hints.get(option.kind, ""),
            option.takes_text,
            option.advanced,
            takes_names=option.takes_names,
        )

    def applies(self, values: Mapping[str, Any]) -> bool:
        """Whether the field has any effect beside these values of the others."""
        return all(is_among(values.get(name), wanted) for name, wanted in self.when.items())

    def read(self, value: Any) -> Any:
        """The value that typed text stands for. Other values pass as they are."""
        if not isinstance(value, str) or self.kind not in TYPED:
            return value
        if not value.strip():
            return None
        if self.kind in ("integer", "number"):
            return _number(self.label, value, _NUMBERS[self.kind])
        if self.kind == "lags":  # "12," is that lag alone
            lags = [_number("Each lag", word, int) for word in re.findall(r"[^\s,;\[\]]+", value)]
            return lags[0] if len(lags) == 1 and not re.search(r"[,;\[]", value) else lags
        if self.kind in _NUMBERS:  # "1,5" is refused, since it may be one number or two
            words = filter(None, re.split(r",?\s+|;|,(?!\d)", value))
            return [
                _number(f"Each of the {self.label.lower()}", w, _NUMBERS[self.kind]) for w in words
            ]
        if self.kind == "words":
            return [word.strip() for word in value.split(";") if word.strip()] or None
        return value.strip() if self.kind == "text" else self._equations(value)

    def kept(self, value: Any) -> Any:
        """What the analysis keeps of an input: its value, or else the text as typed."""
        try:
            return plain(self.read(value))
        except sl.InputError:
            return value

    def complaint(self, value: Any) -> str:
        """Why typed text cannot be read; empty if it can."""
        try:
            self.read(value)
        except sl.InputError as error:
            return str(error)
        return ""

    def as_typed(self, value: Any) -> str:
        """A value as it stands in a text box."""
        if value is None or isinstance(value, str):
            return value or ""
        if self.kind == "values":
            return ", ".join(f"{name} = {_digits(number)}" for name, number in value.items())
        if self.kind == "sets":
            return ", ".join(" = ".join(names) for names in value)
        if self.kind == "lags" and isinstance(value, list):
            return ", ".join(map(str, value)) + ("," if len(value) == 1 else "")
        if isinstance(value, list):
            return ("; " if self.kind == "words" else " ").join(map(_digits, value))
        return _digits(value)

    def _equations(self, text: str) -> Any:
        """What "a = 1, b = 2" or "a = b, c = d" says. Signs inside brackets belong to a name."""
        outside = r"(?![^\[(]*[\])])"
        equations = filter(str.strip, re.split(f"[,;]{outside}", text))
        sides = [[side.strip() for side in re.split(f"={outside}", one)] for one in equations]
        for names in sides:
            if len(names) < 2 or not all(names) or (self.kind == "values" and len(names) > 2):
                wanted = (
                    "names with = between" if self.kind == "sets" else "a name, =, and a number"
                )
                raise sl.InputError(
                    f"{self.label}: cannot read {' = '.join(names)!r}. Write {wanted}, and put "
                    "commas between several. The names are those in the table of coefficients."
                )
        if self.kind == "sets":
            return sides or None
        return {name: _number(f"The value of {name}", text, float) for name, text in sides} or None


def _number(label: str, text: str, kind: type) -> Any:
    try:
        if math.isfinite(value := kind(text.replace("−", "-"))):
            return value
    except (ValueError, OverflowError):
        pass
    example = "a whole number" if kind is int else "a number such as 2.5"
    raise sl.InputError(f"{label} must be {example}, not {text.strip()!r}.")


def _digits(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def shown_values(fields: Mapping[str, Field], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """A value for each field as its form shows it: the one chosen, or else the default."""
    values = {name: chosen.get(name, spec.default) for name, spec in fields.items()}
    for name, spec in fields.items():
        if not spec.applies(values):
            values[name] = spec.default
    return values


def read_values(fields: Mapping[str, Field], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """A value for each field, ready for use. An empty box means the default."""
    values = {n: fields[n].read(value) for n, value in shown_values(fields, chosen).items()}
    return {
        name: fields[name].default if value is None and fields[name].kind in TYPED else value
        for name, value in values.items()
    }


def chosen_or_first(wanted: Any, offered: Iterable[Any]) -> Any:
    """A choice while it is on offer, or else the first offer; None if there is none."""
    choices = list(offered)
    return wanted if wanted in choices else next(iter(choices), None)


def named(values: Iterable[Any]) -> dict[Any, str]:
    """Choices that are their own labels."""
    return {value: str(value) for value in values}


def plain(value: Any) -> Any:
    """The value in the types that JSON gives back, so that saving and opening changes nothing."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, pd.Period):
        return str(value)
    if isinstance(value, slice):
        return slice(plain(value.start), plain(value.stop))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | pd.Index | np.ndarray):
        return [plain(item) for item in value]
    return value
