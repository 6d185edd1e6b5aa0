"""A form built from fields: the main ones first, and the advanced ones folded away."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_widgets.analysis.fields import Field
from spatemp_widgets.controls.inputs import Input, input_for
from spatemp_widgets.parts import Changed, button, close, styled
from spatemp_widgets.session import Session


class Form(ipw.VBox):
    """Holds no values of its own. It calls `on_set` with a field's name and its new value."""

    def __init__(
        self, session: Session, on_set: Callable[[str, Any], None], fold: str = "More options"
    ) -> None:
        super().__init__(_dom_classes=["sl-form"])
        self._session, self._on_set, self._fold_label = session, on_set, fold
        self.inputs: dict[str, Input] = {}
        self.fields: Mapping[str, Field] = {}
        self._kinds: dict[str, tuple[Any, ...]] = {}
        self._fold: ipw.Button | None = None
        self._shown: tuple[Any, ...] = ({}, {}, None)
        self._is_unfolded, self._changed = False, Changed()

    def display(
        self,
        fields: Mapping[str, Field],
        values: Mapping[str, Any],
        data: sl.RegionData | None = None,
    ) -> None:
        """Show the fields that apply. Inputs that stay are kept, since new ones are slow."""
        self._shown, self.fields = (fields, values, data), fields
        if not self._changed(fields, values, data, self._is_unfolded):
            return
        values = {name: spec.default for name, spec in fields.items()} | dict(values)
        apply = {name: spec for name, spec in fields.items() if _is_offered(spec, values)}
        folded = [name for name, spec in apply.items() if spec.advanced]
        is_open = self._is_unfolded or any(apply[n].complaint(values[n]) for n in folded)
        main = [name for name in apply if name not in folded]
        old, self.inputs = self.inputs, {}
        for name in main + folded if is_open else main:
            spec = apply[name]
            kind = (spec.kind, spec.label if spec.kind in ("formula", "file") else "")
            if name in old and self._kinds[name] == kind:
                self.inputs[name] = old.pop(name)
            else:
                self.inputs[name] = input_for(self._session, spec, partial(self._on_set, name))
            self._kinds[name] = kind
            self.inputs[name].display(spec, values[name], data)
        children: list[ipw.Widget] = list(self.inputs.values())
        if folded:
            changed = sum(values[name] != apply[name].default for name in folded)
            children.insert(len(main), self._fold_button(is_open, changed))
        self.children = tuple(children)
        for unused in old.values():
            close(unused)

    def _fold_button(self, is_open: bool, changed: int) -> ipw.Button:
        if self._fold is None:
            self._fold = styled(button(""), "sl-fold")
            self._session.on_click(self._fold, self._toggle)
        with self._fold.hold_sync():
            self._fold.description = self._fold_label + (f" ({changed} set)" if changed else "")
            self._fold.icon = "caret-down" if is_open else "caret-right"
        return self._fold

    def _toggle(self) -> None:
        self._is_unfolded = not self._is_unfolded
        self._session.while_drawing(lambda: self.display(*self._shown))


def _is_offered(spec: Field, values: Mapping[str, Any]) -> bool:
    fewest = {"pick": 1, "choice": 2 if spec.advanced else 1}.get(spec.kind, 0)
    return spec.applies(values) and len(spec.choices) >= fewest
