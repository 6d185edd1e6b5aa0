"""The browser's side of a whole Lab: its panes, its keys, and the buttons inside its HTML."""

from __future__ import annotations

from typing import Any

import anywidget
import traitlets

from spatemp_lab.text import region_mark
from spatemp_widgets.analysis import navigation
from spatemp_widgets.parts import javascript, styled
from spatemp_widgets.session import Session

_MOST_MARKED = 200


class Shell(anywidget.AnyWidget):
    """Has nothing to show itself. It lights up the selected regions' rows in every table."""

    _esm = javascript("keys", "shell")
    marks = traitlets.List(traitlets.Unicode()).tag(sync=True)
    panes = traitlets.Dict().tag(sync=True)
    working = traitlets.Bool().tag(sync=True)

    def __init__(self, session: Session) -> None:
        super().__init__()
        styled(self, "sl-hidden")
        self._session = session
        self.receive = session.action(self._receive)
        self.on_msg(lambda _, message, buffers: self.receive(message))
        session.subscribe(self._redraw, last=True)

    def _receive(self, message: dict[str, Any]) -> None:
        session = self._session
        session.extending = bool(message.get("extending"))
        if "region" in message:
            select(session, bytes.fromhex(message["region"]).decode(), session.extending)
        elif "panes" in message:
            panes = {**session.screen.panes, **{k: float(v) for k, v in message["panes"].items()}}
            session.navigate(session.analysis.with_screen(panes=panes))
        elif (action := message["action"])[0] in session.handlers:
            session.handlers[action[0]](*action[1:])

    def _redraw(self) -> None:
        session = self._session
        panes = dict(session.screen.panes)
        if session.error:  # it is shown in that pane
            panes.pop("left folded", None)
        with self.hold_sync():
            self.marks = [region_mark(region) for region in session.screen.regions[-_MOST_MARKED:]]
            self.panes, self.working = panes, session.working


def select(session: Session, region: str, extending: bool = False) -> None:
    """Select a region as a click does."""
    session.edit(
        navigation.with_click(session.analysis, region, extending), "Selection", merge=True
    )


def splitter(side: str, name: str) -> str:
    """The grip between two panes, with a button that folds the outer one."""
    return (
        f'<div class="sl-splitter" data-side="{side}"><div role="separator" tabindex="0" '
        f'aria-orientation="vertical" aria-label="Width of {name}"></div>'
        f'<button title="Fold or unfold {name}" aria-label="Fold or unfold {name}"></button></div>'
    )
