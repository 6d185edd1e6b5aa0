"""The error for bad input, and the ways to go on that it can offer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

from spatemp_lab.text import suggestion


@dataclass(frozen=True)
class Remedy:
    """A legitimate way past an `InputError`. The Lab shows it as a button.

    For the targets ``"data"`` and ``"weights"`` it is a call of `method` on that object; with
    `takes_data` the data come first among the arguments. For ``"model"`` and ``"source"``,
    `options` replace those of the model or of the call that read the data.
    ``"periods"`` asks for the whole panel from which one period was taken.
    For ``"step"``, `options` replace those of the failing call on the data, such as `join`.
    For ``"rule"``, `options` replace those of the call that built the weights. `for_weights`
    marks a change to the data that only these weights need, and that other weights can undo.
    """

    label: str
    target: Literal["source", "data", "weights", "rule", "model", "periods", "step"]
    method: str = ""
    args: tuple[Any, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    takes_data: bool = False
    for_weights: bool = False


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""

    def __init__(self, message: str, remedies: Sequence[Remedy] = ()) -> None:
        super().__init__(message)
        self.remedies = tuple(remedies)


class DownloadError(InputError):
    """A data file could not be had. `details`, shown in tracebacks, says which to put where."""

    def __init__(self, message: str, remedies: Sequence[Remedy] = (), details: str = "") -> None:
        super().__init__(message, remedies)
        self.details = details
        if details:
            self.add_note(details)


def require_choice(what: str, value: object, choices: Sequence[object]) -> None:
    """Refuse a value that is not among the choices."""
    if value not in list(choices):
        raise InputError(f"There is no {what} {value!r}. {suggestion(value, choices)}")


def whole_number(name: str, value: Any, least: int) -> int:
    """Refuse anything but a whole number of at least this size. 1e3 is one."""
    if not (isinstance(value, Real) and float(value).is_integer() and float(value) >= least):
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(float(value))


def require_share(name: str, value: Any) -> None:
    """Refuse anything but a number between zero and one."""
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"The {name} must lie between 0 and 1, not {value!r}. For 5%, write 0.05.")
