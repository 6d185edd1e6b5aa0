"""The ways on that errors offered and the user took. Each can be taken back."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from spatemp_widgets.analysis.document import Repair
from spatemp_widgets.parts import action_button


def repairs_html(heading: str, repairs: Sequence[Repair], action: str) -> str:
    """A row for each repair, with a button that sends `action` and its position."""
    rows = "".join(
        f'<div class="sl-step"><span class="sl-step-name">{escape(repair.label)}</span>'
        f"{action_button('×', action, i, title=f'Take back: {repair.label}')}</div>"
        for i, repair in enumerate(repairs)
    )
    return f'<div class="sl-label">{heading}</div>{rows}' if rows else ""


def without(repairs: tuple[Repair, ...], position: int) -> tuple[Repair, ...]:
    """The repairs but one."""
    return repairs[:position] + repairs[position + 1 :]
