"""Small building blocks of the panels."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

import ipywidgets as ipw
import pandas as pd

import spatemp_lab as sl


def styled(widget: Any, *classes: str) -> Any:
    """The widget with CSS classes."""
    with widget.hold_sync():
        for name in classes:
            widget.add_class(name)
    return widget


def html(*classes: str, value: str = "") -> ipw.HTML:
    """An HTML widget with CSS classes."""
    return ipw.HTML(value, _dom_classes=classes)


def paragraph(text: str, kind: str = "help") -> str:
    """Plain text as an HTML paragraph; nothing for no text."""
    return f'<p class="sl-{kind}">{escape(text)}</p>' if text else ""


def region_names(data: sl.RegionData) -> pd.Series:
    """What to call each region. A bare number would not read as one."""
    return data.labels.replace(r"^(\d+)$", r"Region \1", regex=True)


def code_block(code: str) -> str:
    """Python as HTML."""
    return f'<pre class="sl-code">{escape(code)}</pre>'


def field(widget: ipw.Widget, help: str = "") -> ipw.VBox:
    """A control with its label above and its help text below."""
    return ipw.VBox([widget, *_help(help)], _dom_classes=["sl-field"])


def explain(box: ipw.VBox, help: str) -> None:
    """Change the help text of a `field`."""
    if len(box.children) > 1:
        box.children[1].value = paragraph(help)
    else:
        box.children += _help(help)


def _help(text: str) -> tuple[ipw.HTML, ...]:
    """Each widget costs the browser time, so there is none for no text."""
    return (html("sl-field-help", value=paragraph(text)),) if text else ()


def show(widget: ipw.Widget, visible: object) -> None:
    """Show or hide a widget."""
    widget.layout.display = None if visible else "none"


def offer(dropdown: Any, options: Iterable[tuple[str, Any]], value: Any) -> None:
    """Set a list's options and choice, sending nothing when they are unchanged."""
    options = tuple(options)
    values = [option[1] for option in options]
    with dropdown.hold_sync():
        if tuple(dropdown.options) != options:
            dropdown.options = options
        if values:
            dropdown.index = values.index(value) if value in values else 0


def named(names: Iterable[Any]) -> list[tuple[str, Any]]:
    """Options that are their own labels."""
    return [(str(name), name) for name in names]


def replace_children(box: ipw.Box, children: Sequence[ipw.Widget]) -> None:
    """Swap a box's children, and free those that leave."""
    old, box.children = box.children, tuple(children)
    for child in old:
        if child not in box.children:
            _close(child)


def _close(widget: ipw.Widget) -> None:
    for child in getattr(widget, "children", ()):
        _close(child)
    for part in (getattr(widget, "style", None), widget.layout, widget):
        if isinstance(part, ipw.Widget):
            part.close()


def typed_number(label: str, text: str, kind: type = float) -> Any:
    """What the user typed as a number; None for an empty box."""
    try:
        return kind(text) if text.strip() else None
    except ValueError:
        example = "a whole number" if kind is int else "a number such as 2.5"
        raise sl.InputError(f"{label} must be {example}, not {text!r}.") from None


def tick_list(label: str, boxes: ipw.GridBox, across: int, help: str = "") -> list[ipw.Widget]:
    """A label, tick boxes in so many columns, and a help text."""
    boxes.layout.grid_template_columns = f"repeat({across}, minmax(0, 1fr))"
    styled(boxes, "sl-ticks", "tex2jax_ignore", "mathjax_ignore")
    return [styled(ipw.Label(label), "sl-label"), field(boxes, help)]


class Ticks(ipw.VBox):
    """A labelled list of tick boxes whose lines can change."""

    def __init__(self, on_change: Callable[..., None], label: str) -> None:
        self._on_change, self._list = on_change, ipw.GridBox()
        super().__init__(tick_list(label, self._list, 2))

    @property
    def ticked(self) -> list[str]:
        """The lines that are ticked."""
        return [box.description for box in self._list.children if box.value]

    def offer(self, tooltips: Mapping[str, str], at_first: int | None = None) -> None:
        """Show these lines. New ones are ticked, or with `at_first` only those near the top."""
        before = {box.description: box.value for box in self._list.children}
        if list(before) == list(tooltips):
            return
        top = list(tooltips)[:at_first]
        boxes = [
            ipw.Checkbox(before.get(name, name in top), description=name, tooltip=tip, indent=False)
            for name, tip in tooltips.items()
        ]
        for box in boxes:
            self._on_change(box, lambda _: None)
        replace_children(self._list, boxes)


class Changed:
    """Tells a part whether what it draws from has changed since it last asked."""

    def __init__(self) -> None:
        self._last: tuple[Any, ...] | None = None

    def __call__(self, *inputs: Any) -> bool:
        last, self._last = self._last, inputs
        return last != inputs
