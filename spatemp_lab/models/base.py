"""What every model is: options that describe themselves, `fit` and `simulate`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, Literal

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.results import Fit
from spatemp_lab.weights import Weights

Kind = Literal["formula", "column", "columns", "choice", "flag", "integer", "number", "text"]

_TYPES: dict[Kind, tuple[type | tuple[type, ...], str]] = {
    "formula": (str, "a formula such as 'y ~ x1 + x2'"),
    "column": (str, "a column name"),
    "columns": (tuple, "a list of column names"),
    "flag": (bool, "True or False"),
    "integer": (int, "a whole number"),
    "number": ((int, float), "a number"),
    "text": (str, "text"),
}


@dataclass(frozen=True)
class Option:
    """How a model's field is checked, and how a form asks for it."""

    kind: Kind
    label: str
    help: str
    default: Any
    choices: Mapping[Any, str]

    @property
    def required(self) -> bool:
        """Whether the field has no default."""
        return self.default is MISSING


def option(
    kind: Kind,
    label: str,
    help: str,
    default: Any = MISSING,
    choices: Mapping[Any, str] | None = None,
) -> Any:
    """Declare a field of a model. `choices` maps each allowed value to its label."""
    return field(
        default=default, metadata={"option": Option(kind, label, help, default, choices or {})}
    )


_registered: dict[str, type[Model]] = {}


def registry() -> dict[str, type[Model]]:
    """Every model class that has a `title`, by name. The Lab offers these."""
    return dict(_registered)


@dataclass(frozen=True, repr=False)
class Model(ABC):
    """Subclass this as ``@dataclass(frozen=True, repr=False)``, with fields made by `option`."""

    title: ClassVar[str]
    idea: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        if "title" in vars(cls):
            _registered[cls.__name__] = cls

    def __post_init__(self) -> None:
        for name, spec in self.options().items():
            value = getattr(self, name)
            if isinstance(value, list):
                value = tuple(value)
                object.__setattr__(self, name, value)
            if spec.kind == "choice":
                require_choice(f"{type(self).__name__} {name}", value, list(spec.choices))
                continue
            expected, wording = _TYPES[spec.kind]
            if not isinstance(value, expected) and not (value is None and spec.default is None):
                raise InputError(f"{name} must be {wording}, not {value!r}.")

    @classmethod
    def options(cls) -> dict[str, Option]:
        """The fields with their labels and help texts."""
        return {item.name: item.metadata["option"] for item in fields(cls)}

    @abstractmethod
    def fit(self, data: RegionData, w: Weights) -> Fit:
        """Estimate the model."""

    @abstractmethod
    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None = None
    ) -> RegionData:
        """Keep the regions, periods and regressors of `data`, and draw the outcomes anew."""

    def __repr__(self) -> str:
        arguments = []
        for i, (name, spec) in enumerate(self.options().items()):
            value = getattr(self, name)
            if i == 0 and spec.required:
                arguments.append(repr(value))
            elif value != spec.default:
                arguments.append(f"{name}={value!r}")
        return f"{type(self).__name__}({', '.join(arguments)})"


def formula_option() -> Any:
    """The formula field that all regressions share."""
    return option(
        "formula",
        "Formula",
        "outcome ~ regressors. You can also type terms such as log(x), I(x**2), x:z or C(group).",
    )
