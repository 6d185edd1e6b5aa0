"""What every model is: options that describe themselves, `fit` and `simulate`."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sized
from dataclasses import MISSING, Field, dataclass, field, fields
from datetime import date
from inspect import cleandoc
from numbers import Real
from textwrap import fill
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import as_id
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.results import Fit
from spatemp_lab.results.resampler import Resampler
from spatemp_lab.weights import Weights

Kind = Literal[
    "formula",
    "column",
    "columns",
    "choice",
    "flag",
    "integer",
    "lags",
    "number",
    "text",
    "values",
    "sets",
]

# A period or a region's id as one may type it. An option of the kind "text" keeps it as a string.
Label: TypeAlias = str | int | date | pd.Period

_TYPES: dict[Kind, tuple[type | tuple[type, ...], str]] = {
    "formula": (str, "a formula such as 'y ~ x1 + x2'"),
    "column": (str, "a column name"),
    "columns": (tuple, "a list of column names"),
    "flag": (bool, "True or False"),
    "integer": (int, "a whole number"),
    "lags": ((int, tuple), "a whole number, or a list of single lags such as [1, 12]"),
    "number": ((int, float), "a number"),
    "text": (str, "text"),
    "values": (Mapping, "numbers by name, such as {'rho': 0}"),
    "sets": (tuple, "lists of names, such as [['a', 'b']]"),
}


@dataclass(frozen=True)
class Option:
    """How a model's field is checked, and how a form asks for it.

    The option applies only `when` each field named there holds one of the values listed. Columns
    must hold numbers, unless it `takes_text`. A newcomer can leave an `advanced` option alone, so
    a form may fold it away. A flag that `takes_names` may be a list of names in place of True.
    """

    kind: Kind
    label: str
    help: str
    default: Any
    choices: Mapping[Any, str]
    when: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    takes_text: bool = False
    advanced: bool = False
    takes_names: bool = False

    def applies(self, values: Mapping[str, Any]) -> bool:
        """Whether the option has any effect beside these values of the other fields.

        Parameters
        ----------
        values
            All fields of the model, by name.

        Returns
        -------
        bool
            True if it has.
        """
        return all(is_among(values[name], wanted) for name, wanted in self.when.items())

    def describe(self, name: str) -> str:
        """The entry for this option in a docstring, in the words of the form.

        Parameters
        ----------
        name
            The name of its field.

        Returns
        -------
        str
            The entry, in NumPy's style.
        """
        kind = " | ".join(map(repr, self.choices)) or _TYPES.get(self.kind, ((), "Weights"))[1]
        kind += ", or a list of names" if self.takes_names else ""
        default = "" if self.required else f", default {as_code(self.default)}"
        sentences = [f"{self.label}.", self.help]
        if self.when:
            sentences.append(f"It needs {self.needs}.")
        choices = [f"- {value!r}: {label}" for value, label in self.choices.items()]
        lines = [" ".join(sentences), *(["", *choices] if choices else [])]
        text = (fill(line, 92, initial_indent="    ", subsequent_indent="    ") for line in lines)
        return "\n".join([f"{name} : {kind}{default}", *text])

    @property
    def needs(self) -> str:
        """The values of other fields beside which the option applies, as code."""
        return " and ".join(
            f"{other}={' or '.join(map(repr, wanted))}" for other, wanted in self.when.items()
        )

    @property
    def required(self) -> bool:
        """Whether the field has no default."""
        return self.default is MISSING


def is_among(value: Any, wanted: tuple[Any, ...]) -> bool:
    """Whether a field holds one of these values. A list of names counts as a flag that is set."""
    return value in wanted or (isinstance(value, tuple | list) and bool(value) in wanted)


def option(
    kind: Kind,
    label: str,
    help: str,
    default: Any = MISSING,
    choices: Mapping[Any, str] | None = None,
    when: Mapping[str, tuple[Any, ...]] | None = None,
    takes_text: bool = False,
    advanced: bool = False,
    takes_names: bool = False,
) -> Any:
    """Declare a field of a model. `choices` maps each allowed value to its label.

    Parameters
    ----------
    kind
        What the field holds, which decides how it is checked and asked for.
    label
        Its name in a form.
    help
        A sentence or two on what it does.
    default
        Its value if not given. Without one the field is required.
    choices
        For the kind "choice", the allowed values with their labels.
    when
        The values of other fields beside which it applies.
    takes_text
        Whether its columns may hold text.
    advanced
        Whether a newcomer can leave it alone.
    takes_names
        Whether a flag may be a list of names, to which alone it then applies.

    Returns
    -------
    Field
        A dataclass field that carries its `Option`.
    """
    spec = Option(
        kind, label, help, default, choices or {}, when or {}, takes_text, advanced, takes_names
    )
    return field(default=default, metadata={"option": spec})


@dataclass(frozen=True)
class Example:
    """What a model is first tried on: a data set that needs no network, and the model's options.

    `data` names the function in ``sl.datasets``. A panel is taken whole. `further` names the
    data set's own weights for each keyword of `fit` that needs them.
    """

    data: str
    options: Mapping[str, Any]
    further: Mapping[str, str] = field(default_factory=dict)


_registered: dict[str, type[Model]] = {}


def registry() -> dict[str, type[Model]]:
    """Every model class that has a `title`, by name, the basic ones first. The Lab offers these."""
    return dict(sorted(_registered.items(), key=lambda item: item[1].rank))


@dataclass(frozen=True, repr=False)
class Model(ABC):
    """Subclass this as ``@dataclass(frozen=True, repr=False)``, with fields made by `option`.

    `further_weights` describes the keywords of `fit` that take weights. `later_start_values` are
    those of `start_values` that release 0.1 lacked, so that its documents can open without them.
    """

    title: ClassVar[str]
    idea: ClassVar[str] = ""
    example: ClassVar[Example | None] = None
    rank: ClassVar[int] = 100  # its place in the list of models
    further_weights: ClassVar[Mapping[str, Option]] = {}
    later_start_values: ClassVar[Mapping[str, Any]] = {}
    resampler: ClassVar[type[Resampler[Any]]] = Resampler  # how its fits are bootstrapped

    def __init_subclass__(cls) -> None:
        if "title" in vars(cls):
            _registered[cls.__name__] = cls
        cls.__doc__ = _documented(cls)

    def __post_init__(self) -> None:
        for name, spec in self.options().items():
            value = _checked(f"{type(self).__name__} {name}", spec, getattr(self, name))
            object.__setattr__(self, name, value)
        for name, spec in self.options().items():
            if not spec.applies(vars(self)) and getattr(self, name) != spec.default:
                raise InputError(f"{name}={getattr(self, name)!r} needs {spec.needs}. {spec.help}")

    @classmethod
    def options(cls) -> dict[str, Option]:
        """The fields with their labels and help texts."""
        return {item.name: item.metadata["option"] for item in fields(cls)}

    @classmethod
    def start_values(cls, data: RegionData, formula: str) -> dict[str, Any]:
        """Values for the required fields with which a form opens, given a regression's formula.

        Parameters
        ----------
        data
            The regions' data.
        formula
            A regression's formula on these data.

        Returns
        -------
        dict[str, Any]
            Values for the model's fields, by name.
        """
        numbers = first_variables(data, 2)
        starts = {"formula": formula, "column": next(iter(numbers), None), "columns": numbers}
        return {name: starts.get(o.kind) for name, o in cls.options().items() if o.required}

    @abstractmethod
    def fit(self, data: RegionData, w: Weights) -> Fit:
        """Estimate the model.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.

        Returns
        -------
        Fit
            The estimates, with their tables, maps and curves.
        """

    @abstractmethod
    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None = None
    ) -> RegionData:
        """Keep the regions, periods and regressors of `data`, and draw the outcomes anew.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.
        params
            The parameters by name.
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """

    def __repr__(self) -> str:
        arguments = []
        for i, (name, spec) in enumerate(self.options().items()):
            value = getattr(self, name)
            if i == 0 and spec.required:
                arguments.append(as_code(value))
            elif value != spec.default:
                arguments.append(f"{name}={as_code(value)}")
        return f"{type(self).__name__}({', '.join(arguments)})"


def _documented(cls: type[Model]) -> str:
    """A model's own docstring, with its options listed before the example."""
    # This runs before @dataclass, which has so far collected only the inherited fields.
    declared = {**cls.__dataclass_fields__, **vars(cls)}
    options = {
        name: item.metadata["option"]
        for name, item in declared.items()
        if isinstance(item, Field) and "option" in item.metadata
    }
    text, prompt, example = cleandoc(cls.__doc__ or cls.idea).partition(">>>")
    sections = [text.rstrip()]
    for title, specs in (("Parameters", options), ("Keywords of fit", cls.further_weights)):
        if specs:
            entries = (spec.describe(name) for name, spec in specs.items())
            sections.append("\n".join([title, "-" * len(title), *entries]))
    if prompt:
        sections.append(f"Examples\n--------\n{prompt}{example}")
    return "\n\n".join(sections).strip()


def as_code(value: Any) -> str:
    """An option's value as one would type it: with lists, although it is kept with tuples."""
    return f"[{', '.join(map(as_code, value))}]" if isinstance(value, tuple) else repr(value)


def _plain(value: Any, kind: Kind) -> Any:
    """Python's own types, so that a repr is code. As text, periods and ids are spelled out."""
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value).date()
    if isinstance(value, np.generic):
        value = value.item()
    if kind == "values":
        return value.to_dict() if isinstance(value, pd.Series) else value
    if pd.api.types.is_list_like(value) and not isinstance(value, Mapping):
        items = sorted(value, key=str) if isinstance(value, set) else value
        value = tuple(_plain(item, kind) for item in items)
    if kind != "text" or value is None or isinstance(value, bool):
        return value
    return ", ".join(map(as_id, value if isinstance(value, tuple) else [value])).strip(", ")


def _checked(name: str, spec: Option, value: Any) -> Any:
    """The value in the form in which a model keeps it."""
    if spec.kind == "choice":
        require_choice(name, value, list(spec.choices))
        return _plain(value, spec.kind)
    expected, wording = _TYPES[spec.kind]
    kept: Any = _plain(value, spec.kind)
    if spec.default is None and (kept is None or (isinstance(kept, Sized) and not len(kept))):
        return None  # as a form leaves it
    if spec.takes_names:
        wording += ", or a list of names such as ['x']"
        if isinstance(kept, tuple) and all(isinstance(item, str) for item in kept):
            return kept or False
    if issubclass(type(kept), expected):
        if spec.kind not in ("values", "sets"):
            return kept
        if spec.kind == "sets" and all(isinstance(names, list | tuple) for names in kept):
            return tuple(map(tuple, kept))
        if spec.kind == "values" and all(
            isinstance(number, Real) and math.isfinite(number) for number in kept.values()
        ):
            return {str(key): float(number) for key, number in kept.items()}
    found = "empty" if value is None else repr(value)
    raise InputError(f"{name.split()[-1]} must be {wording}, not {found}.")


def first_variables(data: RegionData, most: int) -> tuple[str, ...]:
    """The first columns of numbers that vary, but none that is an earlier one on another scale.

    A variable's logarithm, for one, puts the rows in the same order as the variable does.
    """

    def ranked_alike(one: str, other: str) -> bool:
        both = data.frame[[one, other]].dropna()
        ranks = both.iloc[:: len(both) // 1000 + 1].rank()
        return ranks[one].nunique() > 10 and ranks[one].equals(ranks[other])

    chosen: list[str] = []
    for name in data.numeric_columns:
        if len(chosen) == most:
            break
        if data[name].nunique() > 1 and not any(ranked_alike(name, one) for one in chosen):
            chosen.append(name)
    return tuple(chosen)
