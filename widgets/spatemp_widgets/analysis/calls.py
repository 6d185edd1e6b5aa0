"""Calls of the library that can be run and printed, so that the two cannot drift apart."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

import spatemp_lab as sl
from spatemp_lab.models import Model
from spatemp_widgets.analysis.files import File

_LINE = 60  # what the Code tab shows without scrolling


@dataclass(frozen=True)
class Name:
    """A variable of the printed script, or an attribute of one, such as ``fit.model``."""

    path: str


@dataclass(frozen=True)
class Call:
    """A call such as ``sl.weights.knn(data, k=4)`` or ``data.at(2019)``."""

    path: str
    args: tuple[Any, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Line:
    """An assignment of a script. `origin` says which choice it comes from."""

    target: str
    call: Call | None
    origin: int | str = field(default="", compare=False, repr=False)


DATA = Name("data")


def evaluate(value: Any, variables: Mapping[str, Any]) -> Any:
    """What a call, or any of its arguments, comes to with these values of the variables."""
    match value:
        case Call(path, args, options):
            function = evaluate(Name(path), variables)
            return function(*evaluate(args, variables), **evaluate(options, variables))
        case Name(path):
            root, *attributes = path.split(".")
            return reduce(getattr, attributes, sl if root == "sl" else variables[root])
        case File():
            return value.name_in_code(Path.cwd())
        case dict():
            return {key: evaluate(item, variables) for key, item in value.items()}
        case list() | tuple():
            return type(value)(evaluate(item, variables) for item in value)
    return value


def parts(value: Any) -> Iterator[Any]:
    """A value, and everything inside it."""
    yield value
    inside: Iterable[Any] = ()
    match value:
        case Call():
            inside = [*value.args, *value.options.values()]
        case dict():
            inside = value.values()
        case list() | tuple():
            inside = value
    for item in inside:
        yield from parts(item)


def variables_in(call: Call | None) -> list[str]:
    """The script's variables that a call reads."""
    roots = (part.path.partition(".")[0] for part in parts(call) if isinstance(part, Call | Name))
    return [root for root in dict.fromkeys(roots) if root != "sl"]


@dataclass(frozen=True)
class Printer:
    """Writes Python that runs in `folder`, perhaps with some variables `renamed`."""

    folder: Path = field(default_factory=Path.cwd)
    renamed: Mapping[str, str] = field(default_factory=dict)

    def code(self, value: Any) -> str:
        """A call or one of its arguments, on one line."""
        match value:
            case Call():
                return f"{self.code(Name(value.path))}({', '.join(self._arguments(value))})"
            case Name(path):
                root, dot, rest = path.partition(".")
                return self.renamed.get(root, root) + dot + rest
            case File():
                return repr(value.name_in_code(self.folder))
            case Model():
                is_ours = getattr(sl, type(value).__name__, None) is type(value)
                return f"sl.{value!r}" if is_ours else repr(value)
            case slice():
                return f"slice({value.start!r}, {value.stop!r})"
            case dict():
                return f"{{{', '.join(f'{k!r}: {self.code(v)}' for k, v in value.items())}}}"
            case list():
                return f"[{', '.join(map(self.code, value))}]"
        return repr(value)

    def line(self, line: Line) -> str:
        """An assignment, over several lines if it is long."""
        target = self.code(Name(line.target))
        if len(short := f"{target} = {self.code(line.call)}") <= _LINE or line.call is None:
            return short
        arguments = self._arguments(line.call)
        keywords = [""] * len(line.call.args) + [f"{name}=" for name in line.call.options]
        for i, argument in enumerate([*line.call.args, *line.call.options.values()]):
            is_long = not keywords[i] or len(arguments[i]) > _LINE
            if isinstance(argument, dict) and len(argument) > 1 and is_long:
                items = "".join(f"        {k!r}: {self.code(v)},\n" for k, v in argument.items())
                arguments[i] = f"{keywords[i]}{{\n{items}    }}"
        rows = "".join(f"    {argument},\n" for argument in arguments)
        return f"{target} = {self.code(Name(line.call.path))}(\n{rows})"

    def lines(self, lines: Iterable[Line]) -> str:
        """Several assignments."""
        return "\n".join(map(self.line, lines))

    def _arguments(self, call: Call) -> list[str]:
        keywords = (f"{name}={self.code(value)}" for name, value in call.options.items())
        return [*map(self.code, call.args), *keywords]
