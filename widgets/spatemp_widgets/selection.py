"""Links the views: a click on a region's row or point selects it, and selected rows light up."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as ipw

from spatemp_lab.text import region_mark
from spatemp_widgets.parts import styled
from spatemp_widgets.session import Session


class _Pointer(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("pointer.js").read_text(encoding="utf-8")


class Selection(ipw.Box):
    """Has nothing to show itself. It acts on whatever carries a `region_mark` in its Lab."""

    def __init__(self, session: Session) -> None:
        self._session, self._rules, self.pointer = session, ipw.HTML(), _Pointer()
        super().__init__([self._rules, self.pointer])
        self.scope = f"sl-lab-{self.model_id}"  # so that two Labs in a notebook keep apart
        styled(self, "sl-hidden")
        self._select = session.action(session.select)
        self.pointer.on_msg(self._receive)
        session.subscribe(self._redraw)

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        if "region" in message:
            self._select(bytes.fromhex(message["region"]).decode())
        else:
            self._session.extending = bool(message["extending"])

    def _redraw(self) -> None:
        marks = ",".join(f"[{region_mark(region)}]" for region in self._session.regions)
        rule = f".{self.scope}.sl-lab .sl-table tbody tr:is({marks}){{background:var(--sl-marked)}}"
        self._rules.value = f"<style>{rule}</style>" if marks else ""
