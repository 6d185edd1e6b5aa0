"""The Data panel: a data set, a period and a variable."""

from __future__ import annotations

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.data.periods import plain_period
from spatemp_widgets.calls import Call, Given
from spatemp_widgets.controls.own_file import OwnFile
from spatemp_widgets.parts import explain, field, named, offer, show
from spatemp_widgets.session import Session

_FILE, _GIVEN = "file", "given"
_TIERS = {
    "bundled": "Comes with the installation.",
    "downloaded": "Downloaded once, then kept on this computer.",
    "simulated": "Simulated: these are not observations.",
}


class VariablePicker(ipw.VBox):
    """Chooses the variable of the map and of the Moran plot."""

    def __init__(self, session: Session, label: str) -> None:
        self._session = session
        self.choice = ipw.Dropdown(description=label)
        super().__init__([field(self.choice)])
        session.on_change(self.choice, lambda name: setattr(session, "variable", name))
        session.subscribe(self._redraw)

    def _redraw(self) -> None:
        data, variable = self._session.state.data, self._session.variable
        offer(self.choice, named(data.frame), variable)
        explain(self.children[0], data.about.columns.get(variable or "", ""))


class DataControls(ipw.VBox):
    """Chooses the data."""

    def __init__(self, session: Session) -> None:
        self._session = session
        source = session.recipe.source
        self._given = source if isinstance(source, Given) else None
        self._wants_file = False
        self.dataset = ipw.Dropdown(description="Data set")
        self.period = ipw.Dropdown(description="Period")
        self.variable = VariablePicker(session, "Variable")
        self.file = OwnFile(session)
        self._dataset_field = field(self.dataset)
        self._period_field = field(
            self.period, "One period makes a cross-section; all make a panel."
        )
        super().__init__([self._dataset_field, self.file, self._period_field, self.variable])
        session.on_change(self.dataset, self._choose)
        session.on_change(self.period, lambda period: session.change(period=period, data_steps=()))
        session.subscribe(self._redraw)

    def _choose(self, name: str) -> None:
        self._wants_file = name == _FILE
        if not self._wants_file:
            source = self._given if name == _GIVEN and self._given else Call(f"sl.datasets.{name}")
            self._session.request(self._session.recipe.with_source(source))

    def _redraw(self) -> None:
        recipe, state = self._session.recipe, self._session.state
        options = [(self._given.value.about.title, _GIVEN)] if self._given else []
        options += [(entry.about.title, name) for name, entry in sl.datasets.entries().items()]
        entry = recipe.entry
        chosen = entry.load.__name__ if entry else _GIVEN if recipe.source is self._given else _FILE
        chosen = _FILE if self._wants_file else chosen
        offer(self.dataset, [*options, ("Your own file…", _FILE)], chosen)
        explain(self._dataset_field, _TIERS[entry.tier] if entry and chosen != _FILE else "")
        show(self.file, chosen == _FILE)
        periods = [plain_period(period) for period in state.source.periods]
        offer(self.period, [("All periods", None), *named(periods[::-1])], recipe.period)
        show(self._period_field, periods and state.recipe.source == recipe.source)
