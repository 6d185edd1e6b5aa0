"""An input for each kind of model option."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as ipw
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.data.checks import refuse_numbers_as_text
from spatemp_lab.data.formula import join_formula, split_formula
from spatemp_lab.models import Option
from spatemp_widgets.parts import field, named, offer, show, tick_list, typed_number
from spatemp_widgets.session import Session

Setter = Callable[[Any], None]
FROM_COLUMNS = ("formula", "column", "columns")  # the kinds of input that list the columns


class Input(ipw.VBox):
    """Shows an option's value, and calls `set_value` with the user's changes."""

    def __init__(
        self, session: Session, spec: Option, data: sl.RegionData, set_value: Setter
    ) -> None:
        self._spec = spec
        self.control = self._control(data)
        super().__init__([field(self.control, spec.help)])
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
            columns = _columns(data, numbers_only=not spec.takes_text)
            return ipw.Dropdown(description=spec.label, options=none + named(columns))
        example = {"values": "name = 0, other = 1", "sets": "name = other, a = b = c"}
        hint = example.get(spec.kind, "")
        return ipw.Text(description=spec.label, placeholder=hint, continuous_update=False)

    def _parsed(self, value: Any) -> Any:
        if self._spec.kind in ("values", "sets"):
            return equations(self._spec, value)
        kind = {"integer": int, "number": float}.get(self._spec.kind)
        return typed_number(self._spec.label, value, kind) if kind else value

    def display(self, value: Any) -> None:
        """Show a value."""
        if isinstance(self.control, ipw.Dropdown):
            offer(self.control, self.control.options, value)
        elif isinstance(self.control, ipw.Text):
            self.control.value = _as_typed(self._spec, value)
        else:
            self.control.value = value


def _columns(data: sl.RegionData, numbers_only: bool = False) -> dict[str, str]:
    """The columns to offer, with what they mean."""
    return {
        name: data.about.columns.get(name, name)
        for name, values in data.frame.items()
        if not numbers_only or name in data.numeric_columns or _is_mendable(values)
    }


def _is_mendable(text: pd.Series) -> bool:
    """Numbers stored as text stay on offer, since the refusal has a button that converts them."""
    try:
        refuse_numbers_as_text(text.head(1000))
    except sl.InputError:
        return True
    return False


def equations(spec: Option, text: str) -> Any:
    """What "a = 1, b = 2" or "a = b, c = d" says. Signs inside brackets belong to a name."""
    outside = r"(?![^\[(]*[\])])"
    parts = filter(str.strip, re.split(f"[,;]{outside}", text))
    sides = [tuple(side.strip() for side in re.split(f"={outside}", part)) for part in parts]
    for names in sides:
        if len(names) < 2 or not all(names) or (spec.kind == "values" and len(names) > 2):
            wanted = "a name, =, and a number" if spec.kind == "values" else "names with = between"
            raise sl.InputError(
                f"{spec.label}: cannot read {' = '.join(names)!r}. Write {wanted}, and put commas "
                "between several. The names are those in the table of coefficients."
            )
    if spec.kind == "sets":
        return tuple(sides) or None
    return {name: typed_number(f"The value of {name}", value) for name, value in sides} or None


def _as_typed(spec: Option, value: Any) -> str:
    if value is None:
        return ""
    if spec.kind == "values":
        return ", ".join(f"{name} = {v:.12g}" for name, v in value.items())
    if spec.kind == "sets":
        return ", ".join(" = ".join(names) for names in value)
    return str(value).removesuffix(".0") if spec.kind == "number" else str(value)


class ColumnsInput(ipw.VBox):
    """A tick box for each column. The order of ticking is kept."""

    def __init__(
        self, session: Session, label: str, help: str, columns: Mapping[str, str], set_value: Setter
    ) -> None:
        self.ticked: tuple[str, ...] = ()
        self.boxes = {
            name: ipw.Checkbox(description=name, tooltip=meaning, indent=False)
            for name, meaning in columns.items()
        }
        across = max(1, 30 // (4 + max(map(len, self.boxes), default=0)))
        super().__init__(
            tick_list(label, ipw.GridBox(list(self.boxes.values())), min(across, 3), help)
        )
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
        self._outcomes = [(name, sl.quote(name)) for name in _columns(data, numbers_only=True)]
        self._left, self._terms = split_formula("")
        self.outcome = ipw.Dropdown(description="Outcome")
        self.regressors = ColumnsInput(
            session,
            "Regressors",
            "",
            _columns(data),
            lambda names: set_value(self._with_regressors(names)),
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
        typed = named([self._left] * all(term != self._left for _, term in self._outcomes))
        offer(self.outcome, typed + self._outcomes, self._left)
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
        columns = _columns(data, numbers_only=not spec.takes_text)
        return ColumnsInput(session, spec.label, spec.help, columns, set_value)
    return Input(session, spec, data, set_value)
