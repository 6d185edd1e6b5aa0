"""The manual, in a sheet that slides over the results."""

from __future__ import annotations

from typing import Any

import anywidget
import traitlets

from spatemp_widgets import manual
from spatemp_widgets.parts import javascript, styled
from spatemp_widgets.session import Session


class Help(anywidget.AnyWidget):
    """Shows one page of the manual at a time, or what a search has found."""

    _esm = javascript("help")
    view = traitlets.Dict().tag(sync=True)  # empty while it is closed

    def __init__(self, session: Session) -> None:
        super().__init__()
        styled(self, "sl-manual-holder")
        self._visited: list[str] = []
        self.receive = session.action(self._receive)
        self.on_msg(lambda _, message, buffers: self.receive(message))
        session.handlers |= {"help": self.go, "close help": self._close}

    def _receive(self, message: dict[str, Any]) -> None:
        if "page" in message:
            self.go(message["page"] or manual.CONTENTS)
        elif "search" in message:
            self.go(f"?{message['search']}")
        elif "back" in message and len(self._visited) > 1:
            self._visited.pop()
            self.go(self._visited.pop())
        elif "close" in message:
            self._close()

    def go(self, address: str) -> None:
        """Open ``page#anchor``, or search for ``?words``."""
        name, _, anchor = address.partition("#")
        if address.startswith("?"):
            html, anchor = manual.search(address[1:]), ""
        elif name in manual.pages():
            html = manual.render(name).html
        else:
            return
        self._visited.append(address)
        self.view = {"html": html, "anchor": anchor, "steps": len(self._visited)}

    def _close(self) -> None:
        self.view, self._visited = {}, []
