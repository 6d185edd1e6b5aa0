"""A list whose entries come from the user's data: long ones wrap, and it can be searched."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import anywidget
import traitlets

from spatemp_lab.text import free_name
from spatemp_widgets.parts import javascript


class Picker(anywidget.AnyWidget):
    """Holds "one" of its entries or "many". A "menu" and a box to "find" one only report a pick.

    `on_pick` gets the value, or with "many" the list of values in the order of ticking.
    """

    _esm = javascript("picker")
    mode = traitlets.Unicode().tag(sync=True)
    description = traitlets.Unicode().tag(sync=True)
    labels = traitlets.List(traitlets.Unicode()).tag(sync=True)
    hints = traitlets.Dict().tag(sync=True)
    chosen = traitlets.List(traitlets.Unicode()).tag(sync=True)

    def __init__(
        self,
        mode: Literal["one", "many", "menu", "find"],
        description: str,
        on_pick: Callable[[Any], None],
    ) -> None:
        super().__init__(mode=mode, description=description)
        self.options: tuple[tuple[str, Any], ...] = ()
        self.extending = False  # whether Shift was held in the last pick
        self._values: dict[str, Any] = {}
        self._on_pick = on_pick
        self.observe(lambda change: self._report(change.new), "chosen")
        self.on_msg(self._receive)

    def offer(
        self,
        options: Iterable[tuple[str, Any]],
        value: Any = None,
        hints: Mapping[Any, str] | None = None,
    ) -> None:
        """Show these labels with their values, and mark a value, or with "many" several."""
        options = tuple(options)
        with self.hold_sync():
            if options != self.options:
                self.options, self._values = options, {}
                for label, item in options:
                    self._values[free_name(label, self._values)] = item
                self.labels = list(self._values)
            self.hints = (
                {k: hints[v] for k, v in self._values.items() if v in hints} if hints else {}
            )
            if self.mode == "many":
                labels = {item: label for label, item in self._values.items()}
                self.chosen = [labels[item] for item in value or () if item in labels]
            elif self.mode == "one":
                self.chosen = [label for label, item in self._values.items() if item == value][:1]

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        self.extending = bool(message.get("extending"))
        self._report([message["label"]])

    def _report(self, labels: list[str]) -> None:
        values = [self._values[label] for label in labels if label in self._values]
        if self.mode == "many":
            self._on_pick(values)
        elif values:
            self._on_pick(values[0])
