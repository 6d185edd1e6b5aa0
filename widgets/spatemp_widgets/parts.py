"""Small building blocks of the panels."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as ipw

_HERE = Path(__file__).parent


def javascript(*names: str) -> str:
    """One module made of these files in js/, after the helpers that all of them share."""
    files = (_HERE / "js" / f"{name}.js" for name in ("dom", *names))
    return "\n".join(file.read_text(encoding="utf-8") for file in files)


def styled(widget: Any, *classes: str) -> Any:
    """The widget with CSS classes."""
    widget._dom_classes = tuple(dict.fromkeys([*widget._dom_classes, *classes]))
    return widget


def set_class(widget: ipw.DOMWidget, name: str, wanted: object) -> None:
    """Give a widget a CSS class, or take it away."""
    (widget.add_class if wanted else widget.remove_class)(name)


def html(*classes: str, value: str = "") -> ipw.HTML:
    """An HTML widget with CSS classes."""
    return ipw.HTML(value, _dom_classes=classes)


def row(children: Sequence[ipw.Widget], *classes: str) -> ipw.HBox:
    """Widgets side by side."""
    return ipw.HBox(list(children), _dom_classes=classes)


def column(children: Sequence[ipw.Widget], *classes: str) -> ipw.VBox:
    """Widgets above one another."""
    return ipw.VBox(list(children), _dom_classes=classes)


def button(label: str, *classes: str, **look: Any) -> ipw.Button:
    """A button with CSS classes."""
    return ipw.Button(description=label, _dom_classes=classes, **look)


def paragraph(text: str, kind: str = "help") -> str:
    """Plain text as an HTML paragraph; nothing for no text."""
    return f'<p class="sl-{kind}">{escape(text)}</p>' if text else ""


def alert(text: str, more: str = "") -> str:
    """An error's plain text in its box, followed by `more` HTML."""
    return f'<div class="sl-error" role="alert">{escape(text)}{more}</div>'


def action_button(label: str, *action: Any, css: str = "", title: str = "", extra: str = "") -> str:
    """A button inside HTML, which costs the browser far less than a widget.

    The session's `handlers` say what an action does. `extra` holds further attributes.
    """
    named = f' title="{escape(title)}" aria-label="{escape(title)}"' if title else ""
    message = escape(json.dumps(action))
    return f'<button class="{css}" data-action="{message}"{named} {extra}>{escape(label)}</button>'


def code_block(code: str) -> str:
    """Python as HTML."""
    return f'<pre class="sl-code" tabindex="0">{escape(code)}</pre>' if code else ""


def show(widget: ipw.Widget, visible: object) -> None:
    """Show or hide a widget."""
    widget.layout.display = None if visible else "none"


def offer(dropdown: ipw.Dropdown, options: Iterable[tuple[str, Any]], value: Any) -> None:
    """Set a list's options and choice, sending nothing when they are unchanged."""
    options = tuple(options)
    values = [option[1] for option in options]
    with dropdown.hold_sync():
        if tuple(dropdown.options) != options:
            dropdown.options = options
        if values:
            dropdown.index = values.index(value) if value in values else 0


def replace_children(box: ipw.Box, children: Sequence[ipw.Widget]) -> None:
    """Swap a box's children, and free those that leave."""
    old, box.children = box.children, tuple(children)
    for child in old:
        if child not in box.children:
            close(child)


def close(widget: ipw.Widget) -> None:
    """Free a widget and all inside it."""
    for child in getattr(widget, "children", ()):
        close(child)
    for part in (getattr(widget, "style", None), widget.layout, widget):
        if isinstance(part, ipw.Widget):
            part.close()


class Changed:
    """Tells a part whether what it draws from has changed since it last asked."""

    def __init__(self) -> None:
        self._last: tuple[Any, ...] | None = None

    def __call__(self, *inputs: Any) -> bool:
        last, self._last = self._last, inputs
        return last != inputs
