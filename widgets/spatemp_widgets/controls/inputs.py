"""An input for each kind of field. Each shows a value, and reports the user's changes."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets as ipw
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.data.checks import refuse_numbers_as_text
from spatemp_lab.data.formula import Bracketed
from spatemp_lab.data.periods import plain_period
from spatemp_widgets.analysis.fields import TYPED, Field, named
from spatemp_widgets.analysis.files import File
from spatemp_widgets.analysis.formulas import takes_instruments
from spatemp_widgets.analysis.results import region_names
from spatemp_widgets.controls.file_picker import FilePicker
from spatemp_widgets.controls.picker import Picker
from spatemp_widgets.parts import html, offer, paragraph, set_class, show, styled
from spatemp_widgets.session import Session

Setter = Callable[[Any], None]
_SEVERAL = ("columns", "picks", "periods", "regions")


class Input(ipw.VBox):
    """A control with its help text, or the complaint about what was typed, beneath it."""

    def __init__(self, *controls: ipw.Widget) -> None:
        self._controls, self._help = controls, None
        super().__init__(controls, _dom_classes=["sl-field"])

    def display(self, spec: Field, value: Any, data: sl.RegionData | None) -> None:
        """Show a field's value. Lists of columns, periods and regions come from `data`."""
        self._show(spec, value, data)
        complaint = spec.complaint(value)
        set_class(self, "sl-invalid", complaint)
        words = paragraph(complaint, "complaint") or paragraph(spec.help)
        if words and self._help is None:  # each widget costs the browser time
            self._help = html("sl-field-help")
            self.children = (*self._controls, self._help)
        if self._help is not None:
            self._help.value = words

    def _show(self, spec: Field, value: Any, data: sl.RegionData | None) -> None:
        raise NotImplementedError


class PlainInput(Input):
    """A tick box, a short fixed list, or a box to type in."""

    def __init__(self, session: Session, spec: Field, set_value: Setter) -> None:
        self.control: Any
        if spec.kind == "flag":
            self.control = ipw.Checkbox(description=spec.label, indent=False)
        elif spec.kind == "choice":
            self.control = ipw.Dropdown(description=spec.label)
        else:
            self.control = _line(spec.label)
        super().__init__(self.control)
        session.on_change(self.control, lambda value: set_value(spec.kept(value)))

    def _show(self, spec: Field, value: Any, data: sl.RegionData | None) -> None:
        self.control.description = spec.label
        if spec.kind == "choice":
            choices = {**spec.choices, value: spec.choices.get(value, repr(value))}
            offer(self.control, [(label, key) for key, label in choices.items()], value)
        elif spec.kind == "flag":
            self.control.value = bool(value)
        else:
            self.control.value = spec.as_typed(value)
            self.control.placeholder = spec.empty or spec.as_typed(spec.default) or "\u200b"


def _line(label: str) -> ipw.Textarea:
    """A box for one line of text, which wraps so that all of it can be read."""
    return styled(ipw.Textarea(description=label, rows=1, continuous_update=False), "sl-line")


class ListInput(Input):
    """One or several of the data's columns, periods or regions, or of other long names."""

    def __init__(self, session: Session, spec: Field, set_value: Setter) -> None:
        mode: Any = "many" if spec.kind in _SEVERAL else "one"
        self.control = Picker(mode, spec.label, session.action(set_value))
        super().__init__(self.control)

    def _show(self, spec: Field, value: Any, data: sl.RegionData | None) -> None:
        choices = choices_for(spec, data)
        if isinstance(value, list) and spec.kind not in _SEVERAL:  # a way on has set it
            value = f"A list of {len(value):,}"
            choices[value] = value
        for chosen in value or () if spec.kind in _SEVERAL else [value]:
            if chosen is not None and chosen not in choices:
                choices[chosen] = f"{chosen} (not in these data)" if data else str(chosen)
        empty = [(spec.empty, None)] if spec.empty and spec.kind not in _SEVERAL else []
        meanings = _meanings(data) if spec.kind.startswith("column") else None
        self.control.description = spec.label
        self.control.offer(
            empty + [(label, key) for key, label in choices.items()], value, meanings
        )


class FlagOrNamesInput(PlainInput):
    """A tick box and, once it is ticked, a list that limits it to some columns."""

    def __init__(self, session: Session, spec: Field, set_value: Setter) -> None:
        super().__init__(session, spec, set_value)
        self.names = Picker(
            "many", "Only these", session.action(lambda names: set_value(list(names) or True))
        )
        self.children = self._controls = (self.control, self.names)

    def _show(self, spec: Field, value: Any, data: sl.RegionData | None) -> None:
        super()._show(spec, value, data)
        chosen = value if isinstance(value, list) else []
        self.names.layout.display = None if value else "none"
        if value:
            offered = {n: _entry(data, n) if data else n for n in [*spec.choices, *chosen]}
            self.names.offer(
                [(label, key) for key, label in offered.items()], chosen, _meanings(data)
            )


def _entry(data: sl.RegionData, name: str) -> str:
    """A column in a list: its label, and the name by which a formula knows it."""
    about = data.about
    words = about.meaning(name) if name in about.labels else name
    says_more = re.findall(r"\w+|%", words) != re.findall(r"\w+|%", name)
    return f"{words} · {name}" if says_more else name


def _meanings(data: sl.RegionData | None) -> dict[str, str]:
    return {n: words for n in data.frame if (words := data.about.meaning(n))} if data else {}


def choices_for(spec: Field, data: sl.RegionData | None) -> dict[Any, str]:
    """The values that a list offers, with their labels."""
    if spec.choices or data is None:
        return dict(spec.choices)
    if spec.kind.startswith("column"):
        return {name: _entry(data, name) for name in columns_of(data, spec.takes_text)}
    if spec.kind.startswith("period"):
        return named(map(plain_period, data.periods))
    return region_names(data).to_dict() if spec.kind.startswith("region") else {}


def columns_of(data: sl.RegionData, with_text: bool) -> list[str]:
    """The columns to offer."""
    numeric = set(data.numeric_columns)
    return [n for n in data.frame if with_text or n in numeric or _is_mendable(data.frame[n])]


def _is_mendable(text: pd.Series) -> bool:
    """Numbers stored as text stay on offer, since the refusal has a button that converts them."""
    try:
        refuse_numbers_as_text(text.head(1000))
    except sl.InputError:
        return True
    return False


class FileInput(Input):
    """A file, with the checksum that it has when it is picked."""

    def __init__(self, session: Session, spec: Field, set_value: Setter) -> None:
        def pick(path: Path | None) -> None:
            set_value(File.at(path) if path else None)

        self.control = FilePicker(session, spec.label, spec.suffixes, pick)
        super().__init__(self.control)

    def _show(self, spec: Field, value: Any, data: sl.RegionData | None) -> None:
        self.control.display(value.path if value else None)


class FormulaInput(Input):
    """An outcome and regressors to pick, and the formula that they make, to type in.

    Where the model takes instruments, a tick box opens two more lists for the formula's brackets.
    """

    def __init__(self, session: Session, spec: Field, set_value: Setter) -> None:
        self._parts, self._set_value = Bracketed.of(""), set_value
        self._plain: set[str] = set()
        self._session, self._is_open = session, False
        self._shown: tuple[Field, Any, sl.RegionData | None] = (spec, "", None)
        self.outcome = Picker("one", "Outcome", session.action(self._set_outcome))
        self.regressors = Picker("many", "Regressors", session.action(self._set_regressors))
        self.instrumenting = ipw.Checkbox(description="Instrument a regressor", indent=False)
        meaning = html("sl-field-help")
        meaning.value = paragraph(
            "An endogenous regressor is related to the errors, as when the outcome acts back on "
            "it. An instrument moves it, and has no other way to the outcome."
        )
        self._brackets = ipw.VBox([meaning], _dom_classes=["sl-field", "sl-brackets"])
        self.text = styled(_line(spec.label), "sl-formula")
        super().__init__(
            self.outcome, self.regressors, self.instrumenting, self._brackets, self.text
        )
        session.on_change(self.instrumenting, self._set_instrumenting)
        session.on_change(self.text, lambda text: set_value(" ".join(text.split("\n")).strip()))

    def _ticked(self, terms: Sequence[str], ticked: Sequence[str]) -> tuple[str, ...]:
        """Plain columns follow their ticks. Typed terms, such as log(x), are kept."""
        kept = [term for term in terms if term in ticked or term not in self._plain]
        return (*kept, *(term for term in ticked if term not in kept))

    def _set_outcome(self, left: str) -> None:
        self._set_value(replace(self._parts.without([left]), left=left).formula)

    def _set_regressors(self, ticked: Sequence[str]) -> None:
        terms = self._ticked(self._parts.terms, ticked)
        parts = self._parts.without(set(self._parts.terms) - set(terms))
        instruments = tuple(term for term in parts.instruments if term not in terms)
        self._set_value(replace(parts, terms=terms, instruments=instruments).formula)

    def _set_instrumenting(self, is_ticked: bool) -> None:
        self._is_open = is_ticked
        if is_ticked or not (self._parts.endogenous or self._parts.instruments):
            self._session.while_drawing(lambda: self._show(*self._shown))
        else:
            self._set_value(self._parts.plain)

    def _set_endogenous(self, ticked: Sequence[str]) -> None:
        self._is_open = True
        self._set_value(replace(self._parts, endogenous=tuple(ticked)).formula)

    def _set_instruments(self, ticked: Sequence[str]) -> None:
        self._is_open, instruments = True, self._ticked(self._parts.instruments, ticked)
        self._set_value(replace(self._parts, instruments=instruments).formula)

    def _show(self, spec: Field, value: Any, data: sl.RegionData | None) -> None:
        self.text.value, self._shown = value or "", (spec, value, data)
        parts = self._parts = Bracketed.of(value or "")
        outcomes, regressors = (
            [(text, sl.quote(n)) for n, text in choices_for(replace(spec, **kind), data).items()]
            for kind in ({"kind": "column"}, {"kind": "column", "takes_text": True})
        )
        if parts.left and all(term != parts.left for _, term in outcomes):
            outcomes.insert(0, (parts.left, parts.left))
        self._plain = {term for _, term in regressors}
        others = [pair for pair in regressors if pair[1] != parts.left or pair[1] in parts.terms]
        meanings = {sl.quote(name): text for name, text in _meanings(data).items()}
        self.outcome.offer(outcomes, parts.left, meanings)
        self.regressors.offer(others, parts.terms, meanings)

        is_offered = takes_instruments(spec.help)
        is_open = is_offered and bool(self._is_open or parts.endogenous or parts.instruments)
        self.instrumenting.value = is_open
        show(self.instrumenting, is_offered)
        show(self._brackets, is_open)
        if is_open:
            names = {term: name for name, term in regressors}
            terms = [term for term in parts.terms if term != "0" and not term.startswith("-")]
            unused = [pair for pair in others if pair[1] not in parts.terms]
            endogenous, instruments = self._bracket_lists()
            endogenous.offer([(names.get(t, t), t) for t in terms], parts.endogenous, meanings)
            instruments.offer(unused, parts.instruments, meanings)

    def _bracket_lists(self) -> tuple[Picker, Picker]:
        """They are made when first needed, since each widget costs the browser time."""
        if len(self._brackets.children) == 1:
            self._brackets.children += (
                Picker("many", "Endogenous", self._session.action(self._set_endogenous)),
                Picker("many", "Instruments", self._session.action(self._set_instruments)),
            )
        return self._brackets.children[1:]


def input_for(session: Session, spec: Field, set_value: Setter) -> Input:
    """The input that suits a field."""
    if spec.takes_names:
        return FlagOrNamesInput(session, spec, set_value)
    if spec.kind in (*TYPED, "flag", "choice"):
        return PlainInput(session, spec, set_value)
    kind = {"formula": FormulaInput, "file": FileInput}.get(spec.kind, ListInput)
    return kind(session, spec, set_value)
