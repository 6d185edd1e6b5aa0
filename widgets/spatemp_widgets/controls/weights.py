"""The Weights panel: a rule for who is a neighbour, its settings, and the coding."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.data.files.contents import TABLE_FILES
from spatemp_lab.weights.codings import CODINGS, FAMILY
from spatemp_lab.weights.files import WEIGHTS_FILES
from spatemp_widgets.analysis import edits, navigation
from spatemp_widgets.analysis.document import PASSED_IN
from spatemp_widgets.analysis.fields import Field, named
from spatemp_widgets.analysis.models import catalogue_entry
from spatemp_widgets.analysis.rules import DISTANCES, RULES, needs_file
from spatemp_widgets.controls.data import variable_field
from spatemp_widgets.controls.form import Form
from spatemp_widgets.controls.repairs import repairs_html, without
from spatemp_widgets.parts import Changed, html
from spatemp_widgets.session import Session

_CODINGS = {
    "W": "Each region's weights sum to one, so its lag is the neighbours' average.",
    "C": "All links are scaled alike, so well-linked regions weigh more.",
    "S": "Between W and C: every region's lag has the same variance.",
    "B": "Every link counts as one, so the lag is the neighbours' sum.",
    "raw": "The links as they were built, unscaled.",
    FAMILY: "Each region's links are scaled by their sum to the power q.",
}
_EXPONENT = Field("number", "Exponent q", "-1 is W and 0 is C. For contiguity, -0.5 is S.")
_FIRST_EXPONENT = -0.25
_FILE = Field("file", "File", suffixes=(*WEIGHTS_FILES, *TABLE_FILES))
_ROW_NUMBERS = {"rows": "The data's row numbers", "shapes": "The boundaries' row numbers"}
_USUAL_GROUPS = 12


class WeightsControls(ipw.VBox):
    """Chooses the weights."""

    def __init__(self, session: Session) -> None:
        self._session, self._changed = session, Changed()
        self.form, self.repairs = Form(session, self._set), html("sl-steps")
        super().__init__([self.form, self.repairs])
        session.handlers["remove weights repair"] = self._remove_repair
        session.subscribe(self._redraw)

    def _set(self, name: str, value: Any) -> None:
        session, choice = self._session, self._session.recipe.weights
        analysis = session.analysis
        if name == "variable":
            analysis = navigation.with_variable(analysis, value)
        elif name == "rule":
            options = _starts(value, session.state.data)
            analysis = edits.with_weights(analysis, rule=value, options=options, file=None)
        elif name == "file" and value and choice.file and value.path == choice.file.path:
            analysis = edits.with_file_as_now(analysis, value)
        elif name == "q" or (name == "coding" and value == FAMILY):
            q = _EXPONENT.as_typed(value if name == "q" else _FIRST_EXPONENT)
            analysis = edits.with_weights(analysis, coding=FAMILY + q)
        elif name in ("file", "coding"):
            analysis = edits.with_weights(analysis, **{name: value})
        else:
            analysis = edits.with_weights(analysis, options={**choice.options, name: value})
        session.edit(analysis, self.form.fields[name].label)

    def _remove_repair(self, position: int) -> None:
        session = self._session
        repairs = without(session.recipe.weights.repairs, position)
        session.edit(edits.with_weights(session.analysis, repairs=repairs), "Take back a repair")

    def _redraw(self) -> None:
        session = self._session
        choice, state = session.recipe.weights, session.state
        entry, given = catalogue_entry(session.recipe), session.runner.passed_in.get("w")
        if not self._changed(choice, session.recipe.dataset, state.data, session.variable):
            return
        is_given = given is not None or choice.rule == PASSED_IN
        rules = {PASSED_IN: "The weights you passed in"} if is_given else {}
        rules |= {name: rule.label for name, rule in RULES.items()}
        rules |= named(entry.weights if entry else ())
        rule = RULES.get(choice.rule)
        fields = {
            "rule": Field("choice", "Neighbours", rule.meaning if rule else "", choices=rules)
        }
        if needs_file(choice.rule, entry):
            fields["file"] = _FILE
        fields |= (
            {n: _for_data(n, spec, state.data) for n, spec in rule.fields.items()} if rule else {}
        )
        own = given.coding if choice.rule == PASSED_IN and given is not None else "W"
        coding = choice.coding or own
        coding, q = (FAMILY, coding[len(FAMILY) :]) if coding.startswith(FAMILY) else (coding, None)
        codings = {code: f"{code}: {name}" for code, name in CODINGS.items()}
        codings[FAMILY] = "q: anywhere between W and C"
        fields["coding"] = Field("choice", "Coding", _CODINGS.get(coding, ""), choices=codings)
        if q is not None:
            fields["q"] = _EXPONENT
        values = {"rule": choice.rule, "file": choice.file, "coding": coding, "q": q}
        self.form.display(
            fields | variable_field(session, "Moran plot of"),
            {**choice.options, **values, "variable": session.variable},
            state.data,
        )
        self.repairs.value = repairs_html(
            "For these weights", choice.repairs, "remove weights repair"
        )


def _for_data(name: str, spec: Field, data: sl.RegionData | None) -> Field:
    """A field with the data's unit of distance, or with their columns."""
    if name in DISTANCES and "values" not in spec.when:  # a file's distances have their own unit
        has_place = data is not None and data.shapes is not None and data.shapes.crs is not None
        return replace(spec, label=f"{spec.label}, in {'km' if has_place else 'map units'}")
    if name == "ids" and data is not None:
        columns = {column: f"The column {column}" for column in data.frame}
        return replace(spec, choices=_ROW_NUMBERS | columns)
    return spec


def _starts(rule: str, data: sl.RegionData | None) -> dict[str, Any]:
    """The settings with which a rule opens."""
    if data is None:
        return {}
    if rule == "knn":
        return {"k": min(5, len(data.regions) - 1)}
    if rule == "groups" and len(sizes := data.frame.nunique()):
        return {"column": (sizes - _USUAL_GROUPS).abs().where(sizes > 1, len(data.frame)).idxmin()}
    return {}
