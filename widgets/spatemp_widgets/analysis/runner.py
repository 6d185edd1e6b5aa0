"""Runs a script's lines, and remembers their values so that an edit repeats only what follows."""

from __future__ import annotations

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from typing import Any
from weakref import WeakValueDictionary

import spatemp_lab as sl
from spatemp_widgets.analysis.calls import Line, evaluate, parts, variables_in
from spatemp_widgets.analysis.files import File

_MOST_DATA, _MOST_WEIGHTS = 24, 4  # data share most of their memory, and weights none
_NOUNS = {"data": "data", "w": "weights", "fit": "a fit"}


class Runner:
    """`passed_in` holds the objects that came from the user's code, by their usual names."""

    def __init__(self, passed_in: Mapping[str, Any]) -> None:
        self.passed_in = passed_in
        self._values: OrderedDict[str, Any] = OrderedDict()
        self._lock = threading.Lock()
        self.fits: WeakValueDictionary[str, sl.Fit] = WeakValueDictionary()  # while they are kept

    def scope(self) -> Scope:
        """The variables at the top of a script."""
        return Scope(self, dict(self.passed_in), {name: name for name in self.passed_in})

    def recall(self, key: str) -> Any:
        """A value that was computed before, or None."""
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def remember(self, key: str, value: Any) -> None:
        """Keep a value, and forget those that were not used for longest."""
        with self._lock:
            self._values[key] = value
            weights = [k for k, kept in self._values.items() if isinstance(kept, sl.Weights)]
            others = [k for k in self._values if k not in weights]
            for old in weights[:-_MOST_WEIGHTS] + others[:-_MOST_DATA]:
                del self._values[old]


class Scope:
    """A script's variables, each with a key that stands for all that went into it."""

    def __init__(self, runner: Runner, values: dict[str, Any], keys: dict[str, str]) -> None:
        self._runner, self._values, self._keys = runner, values, keys

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            raise sl.InputError(
                f"This analysis was made on {_NOUNS[name]} passed in from Python, which a document "
                f"does not hold. Pass the same again, as in Lab.open(path, {name}=...)."
            )
        return self._values[name]

    def copy(self) -> Scope:
        """The same variables, for a script that goes on in another way."""
        return Scope(self._runner, dict(self._values), dict(self._keys))

    def run(self, lines: Iterable[Line]) -> Scope:
        """Run these lines. Their files are checked even where the result is remembered."""
        for line in lines:
            verify_files([line])
            inputs = {name: self[name] for name in variables_in(line.call)}
            text = repr((line.call, [self._keys[name] for name in inputs]))
            key = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
            if (value := self._runner.recall(key)) is None:
                value = evaluate(line.call, inputs)
                verify_files([line])  # it may have been written to meanwhile
                self._runner.remember(key, value)
            self._values[line.target], self._keys[line.target] = value, key
        return self


def verify_files(lines: Iterable[Line]) -> None:
    """Refuse if a file that these lines read is missing or has changed."""
    for line in lines:
        for part in parts(line.call):
            if isinstance(part, File):
                part.verify()
