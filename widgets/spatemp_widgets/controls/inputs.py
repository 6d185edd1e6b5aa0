"""An input for each kind of model option."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.models import Option
from spatemp_lab.models.formula import join_formula, split_formula
from spatemp_widgets.parts import field, named, offer, show, styled, typed_number
from spatemp_widgets.session import Session

Setter = Callable[[Any], None]


class Input(ipw.VBox):
    """Shows an option's value, and calls `set_value` with the user's changes."""

    def __init__(
        self, session: Session, spec: Option, data: sl.RegionData, set_value: Setter
    ) -> None:
        self._spec = spec
        self.control = self._control(data)
        super().__init__([field(self.control, spec.help)])
        show(self, spec.kind != "choice" or len(spec.choices) > 1)
        session.on_change(self.control, lambda value: set_value(self._parsed(value)))

    def _control(self, data: sl.RegionData) -> Any:
        spec = self._spec
        if spec.kind == "flag":
            return ipw.Checkbox(description=spec.label, indent=False)
        if spec.kind == "choice":
            return ipw.Dropdown(
                description=spec.label, options=[(v, k) for k, v in spec.choices.items()]
            )
        if spec.kind == "column":
            none = [("none", None)] * (spec.default is None)
            return ipw.Dropdown(description=spec.label, options=none + named(data.frame))
        return ipw.Text(description=spec.label, continuous_update=False)

    def _parsed(self, value: Any) -> Any:
        kind = {"integer": int, "number": float}.get(self._spec.kind)
        return typed_number(self._spec.label, value, kind) if kind else value

    def display(self, value: Any) -> None:
        """Show a value."""
        if isinstance(self.control, ipw.Dropdown):
            offer(self.control, self.control.options, value)
        elif isinstance(self.control, ipw.Text):
            self.control.value = "" if value is None else str(value)
        else:
            self.control.value = value


class ColumnsInput(ipw.VBox):
    """A tick box for each column. The order of ticking is kept."""

    def __init__(
        self, session: Session, label: str, help: str, data: sl.RegionData, set_value: Setter
    ) -> None:
        self.ticked: tuple[str, ...] = ()
        self.boxes = {
            name: ipw.Checkbox(
                description=name, tooltip=data.about.columns.get(name, name), indent=False
            )
            for name in data.frame
        }
        across = max(1, 30 // (4 + max(map(len, self.boxes), default=0)))
        layout = ipw.Layout(grid_template_columns=f"repeat({min(across, 3)}, minmax(0, 1fr))")
        ticks = ipw.GridBox(list(self.boxes.values()), layout=layout)
        styled(ticks, "sl-ticks", "tex2jax_ignore", "mathjax_ignore")
        super().__init__([styled(ipw.Label(label), "sl-label"), field(ticks, help)])
        for name, box in self.boxes.items():

            def toggle(on: bool, name: str = name) -> None:
                set_value(tuple(n for n in self.ticked if n != name) + (name,) * on)

            session.on_change(box, toggle)

    def display(self, value: Sequence[str] | None) -> None:
        """Tick these columns."""
        self.ticked = tuple(value or ())
        for name, box in self.boxes.items():
            box.value = name in self.ticked


class FormulaInput(ipw.VBox):
    """An outcome and regressors to pick, and the formula that they make, to type in."""

    def __init__(
        self, session: Session, spec: Option, data: sl.RegionData, set_value: Setter
    ) -> None:
        self._columns = {sl.quote(name): name for name in data.frame}
        self._left, self._terms = split_formula("")
        self.outcome = ipw.Dropdown(description="Outcome")
        self.regressors = ColumnsInput(
            session, "Regressors", "", data, lambda names: set_value(self._with_regressors(names))
        )
        self.text = ipw.Textarea(description=spec.label, rows=2, continuous_update=False)
        super().__init__([field(self.outcome), self.regressors, field(self.text, spec.help)])
        session.on_change(self.outcome, lambda name: set_value(self._with_outcome(name)))
        session.on_change(self.text, lambda text: set_value(" ".join(text.splitlines())))

    def _with_outcome(self, left: str) -> str:
        return join_formula(left, [term for term in self._terms if term != left])

    def _with_regressors(self, names: Sequence[str]) -> str:
        ticked = [sl.quote(name) for name in names]
        kept = [term for term in self._terms if term in ticked or term not in self._columns]
        return join_formula(self._left, kept + [term for term in ticked if term not in kept])

    def display(self, formula: str) -> None:
        """Show a formula, and tick its plain columns. Typed terms, such as log(x), are kept."""
        self.text.value = formula
        self._left, self._terms = split_formula(formula)
        outcomes = [(name, term) for term, name in self._columns.items()]
        typed = named([self._left] * (self._left not in self._columns))
        offer(self.outcome, typed + outcomes, self._left)
        self.regressors.display([self._columns[t] for t in self._terms if t in self._columns])
        for term, name in self._columns.items():
            show(self.regressors.boxes[name], term != self._left or term in self._terms)


def input_for(
    session: Session, spec: Option, data: sl.RegionData, set_value: Setter
) -> Input | ColumnsInput | FormulaInput:
    """The input that suits an option."""
    if spec.kind == "formula":
        return FormulaInput(session, spec, data, set_value)
    if spec.kind == "columns":
        return ColumnsInput(session, spec.label, spec.help, data, set_value)
    return Input(session, spec, data, set_value)
