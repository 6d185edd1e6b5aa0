"""Choosing a file of one's own."""

from __future__ import annotations

import ipywidgets as ipw

from spatemp_widgets.calls import Call
from spatemp_widgets.parts import field
from spatemp_widgets.session import Session


class OwnFile(ipw.VBox):
    """Reads a table, and perhaps boundaries, by path."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.table = ipw.Text(description="Table", placeholder="rates.csv")
        self.shapes = ipw.Text(description="Boundaries", placeholder="districts.geojson")
        self.read = ipw.Button(description="Read")
        super().__init__(
            [field(self.table, "Its first column holds the ids."), field(self.shapes), self.read]
        )
        self.read.on_click(session.action(lambda _: self._read()))

    def _read(self) -> None:
        options = {"shapes": self.shapes.value} if self.shapes.value else {}
        source = Call("sl.read", (self.table.value,), options)
        self._session.request(self._session.recipe.with_source(source))
