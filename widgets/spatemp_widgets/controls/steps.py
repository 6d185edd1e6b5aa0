"""The remedies that were accepted, with a way back."""

from __future__ import annotations

from typing import Literal

import ipywidgets as ipw

from spatemp_widgets.parts import html, paragraph, show, styled
from spatemp_widgets.session import Session


class Steps(ipw.VBox):
    """Lists the recipe's steps on the data or on the weights."""

    def __init__(self, session: Session, which: Literal["data_steps", "weights_steps"]) -> None:
        self._session, self._which = session, which
        self._list = html()
        self.undo = ipw.Button(description="Undo these changes", icon="undo")
        super().__init__([self._list, self.undo])
        styled(self, "sl-steps")
        self.undo.on_click(session.action(lambda _: session.change(**{which: ()})))
        session.subscribe(self._redraw)

    def _redraw(self) -> None:
        steps = getattr(self._session.recipe, self._which)
        show(self, steps)
        self._list.value = "<b>Your changes</b>" + "".join(
            paragraph(repr(s), "step") for s in steps
        )
