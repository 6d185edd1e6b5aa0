"""Calls of the library that can be run and printed, so that the two cannot drift apart."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import spatemp_lab as sl
from spatemp_lab.models import Model

_LINE = 60  # what the Code tab shows without scrolling
PASSED_IN = "that you passed in"


@dataclass(frozen=True)
class Name:
    """A variable of the printed script."""

    name: str

    def __repr__(self) -> str:
        return self.name


DATA = Name("data")


@dataclass(frozen=True)
class Call:
    """A call such as ``sl.weights.knn(data, k=4)`` or ``data.at(2019)``."""

    path: str
    args: tuple[Any, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Model) -> Call | Model:
        """The call that makes one of our models. A model of the user's stands for itself."""
        if not is_ours(model):
            return model
        given = {k: v for k, v in vars(model).items() if v != model.options()[k].default}
        first, spec = next(iter(model.options().items()))
        args = (given.pop(first),) if spec.required else ()
        return cls(f"sl.{type(model).__name__}", args, given)

    def run(self, **variables: Any) -> Any:
        """Make the call, with these values for the script's variables."""

        def value(argument: Any) -> Any:
            if isinstance(argument, Call):
                return argument.run(**variables)
            if isinstance(argument, dict):
                return {key: value(item) for key, item in argument.items()}
            return look_up(argument.name) if isinstance(argument, Name) else argument

        def look_up(path: str) -> Any:
            root, *attributes = path.split(".")
            return reduce(getattr, attributes, {"sl": sl, **variables}[root])

        function = look_up(self.path)
        return function(*map(value, self.args), **{k: value(v) for k, v in self.options.items()})

    def renamed(self, **names: str) -> Call:
        """The same call on other variables."""

        def swap(argument: Any) -> Any:
            is_name = isinstance(argument, Name)
            return Name(names.get(argument.name, argument.name)) if is_name else argument

        root, _, rest = self.path.partition(".")
        return replace(
            self,
            path=f"{names.get(root, root)}.{rest}",
            args=tuple(map(swap, self.args)),
            options={key: swap(value) for key, value in self.options.items()},
        )

    def _arguments(self) -> list[str]:
        return [*map(repr, self.args), *(f"{k}={v!r}" for k, v in self.options.items())]

    def __repr__(self) -> str:
        return f"{self.path}({', '.join(self._arguments())})"

    def assigned_to(self, variable: str) -> str:
        """The statement that keeps the result, over several lines if it is long."""
        if len(line := f"{variable} = {self!r}") <= _LINE:
            return line
        arguments = self._arguments()
        for i, argument in enumerate(self.args):
            if isinstance(argument, dict):
                items = "".join(f"        {key!r}: {item!r},\n" for key, item in argument.items())
                arguments[i] = f"{{\n{items}    }}"
        return f"{variable} = {self.path}(\n" + "".join(f"    {a},\n" for a in arguments) + ")"


@dataclass(frozen=True, eq=False)
class Given:
    """An object that the user handed in, which the script expects under its usual name."""

    value: Any

    def run(self, **variables: Any) -> Any:
        """The object itself."""
        return self.value

    def renamed(self, **names: str) -> Given:
        """It uses no variable."""
        return self

    def assigned_to(self, variable: str) -> str:
        """A comment in place of a statement."""
        return f"# {variable}: the {type(self.value).__name__} {PASSED_IN}"


def is_ours(model: Model) -> bool:
    """Whether a script finds the model's class in ``sl``."""
    return getattr(sl, type(model).__name__, None) is type(model)


def run_all(calls: Iterable[Call | Given], target: str, **variables: Any) -> Any:
    """Make the calls in turn, each assigning to `target`, and give its last value."""
    for call in calls:
        variables[target] = call.run(**variables)
    return variables[target]
