"""The Data panel: a data set or a file, the steps that prepare it, a period and a variable."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.errors import Remedy
from spatemp_lab.text import count
from spatemp_widgets.analysis import edits, navigation
from spatemp_widgets.analysis.document import LATEST, OWN_FILE, PASSED_IN, Analysis
from spatemp_widgets.analysis.fields import Field, named
from spatemp_widgets.analysis.models import catalogue_entry
from spatemp_widgets.analysis.script import SOURCE
from spatemp_widgets.controls.form import Form
from spatemp_widgets.controls.repairs import repairs_html, without
from spatemp_widgets.controls.steps import StepList
from spatemp_widgets.controls.table import TableForm
from spatemp_widgets.parts import Changed, action_button, html, show
from spatemp_widgets.session import Session

_TIERS = {
    "bundled": "Comes with the installation.",
    "downloaded": "Downloaded once, then kept on this computer.",
    "simulated": "Simulated: these are not observations.",
}
_PERIOD = Field(
    "pick", "Period", "One period makes a cross-section; all make a panel.", empty="All periods"
)


def variable_field(session: Session, label: str) -> dict[str, Field]:
    """The list for the variable of the map and of the Moran plot, if there are data."""
    if (data := session.state.data) is None:
        return {}
    meaning = data.about.meaning(session.variable or "")
    return {"variable": Field("column", label, meaning, takes_text=True)}


def _earlier_work(analysis: Analysis, titles: Mapping[str, str]) -> dict[int, str]:
    """The work set aside that choosing its data set would not bring back, by its position."""
    listed: dict[int, str] = {}
    latest = {recipe.dataset: recipe for recipe in analysis.set_aside}
    for position, recipe in enumerate(analysis.set_aside):
        is_hidden = recipe.dataset == analysis.recipe.dataset or latest[recipe.dataset] != recipe
        if is_hidden and edits.is_own_work(recipe):
            file = recipe.table.file if recipe.table else None
            title = file.path.name if file else titles.get(recipe.dataset, recipe.dataset)
            steps = count(len(recipe.steps), "step")
            listed[position] = f"Earlier work {len(listed) + 1}: {title}, {steps}"
    return listed


class DataControls(ipw.VBox):
    """Chooses and prepares the data."""

    def __init__(self, session: Session) -> None:
        self._session, self._changed = session, Changed()
        self.source, self.last = Form(session, self._set), Form(session, self._set)
        self.table, self.steps, self.repairs = (
            TableForm(session),
            StepList(session),
            html("sl-steps"),
        )
        self.folded, self.proposals = html("sl-steps"), html("sl-proposals")
        session.handlers["accept proposal"] = lambda i: session.accept(self._proposed[i])
        super().__init__(
            [
                self.source,
                self.folded,
                self.table,
                self.proposals,
                self.steps,
                self.last,
                self.repairs,
            ]
        )
        session.handlers["remove data repair"] = self._remove_repair
        session.subscribe(self._redraw)

    def _set(self, name: str, value: Any) -> None:
        session = self._session
        if name == "dataset" and isinstance(value, int):
            earlier = session.analysis.set_aside[value]
            session.edit(edits.switched_to(session.analysis, earlier), "Data set", as_it_is=True)
            return
        edit, label = {
            "dataset": (edits.with_dataset, "Data set"),
            "period": (edits.with_period, "Period"),
            "variable": (navigation.with_variable, "Variable"),
        }[name]
        session.edit(edit(session.analysis, value), label)

    @property
    def _proposed(self) -> tuple[Remedy, ...]:
        """What the reader offers although it did not fail, such as names that nearly match."""
        state = self._session.state
        return state.readings[SOURCE].remedies if state.stages and SOURCE in state.readings else ()

    def _proposals(self) -> str:
        return "".join(
            action_button(remedy.label, "accept proposal", i, css="sl-small")
            for i, remedy in enumerate(self._proposed)
        )

    def _remove_repair(self, position: int) -> None:
        session = self._session
        repairs = without(session.recipe.repairs, position)
        session.edit(session.analysis.with_recipe(repairs=repairs), "Take back a repair")

    def _redraw(self) -> None:
        session = self._session
        recipe, state = session.recipe, session.state
        self.steps.redraw()
        others = (session.variable, session.filing.path, session.analysis.set_aside)
        is_editing = session.screen.step in range(len(recipe.steps))
        if not self._changed(recipe, state, *others, is_editing):
            return
        given, entry = session.runner.passed_in.get("data"), catalogue_entry(recipe)
        choices: dict[Any, str] = {OWN_FILE: "Your own file…"}
        if given is not None or recipe.dataset == PASSED_IN:
            choices[PASSED_IN] = given.about.title if given is not None else "Passed in from Python"
        choices |= {name: listed.about.title for name, listed in sl.datasets.entries().items()}
        choices |= _earlier_work(session.analysis, choices)
        source = Field("pick", "Data set", _TIERS[entry.tier] if entry else "", choices=choices)
        self.source.display({"dataset": source}, {"dataset": recipe.dataset})
        file = recipe.table.file if recipe.table and recipe.dataset == OWN_FILE else None
        is_folded = file is not None and is_editing  # which leaves the room to the open step
        name = file.path.name if file else ""
        unfold = action_button(name, "open step", None, css="sl-step-name")
        self.folded.value = f'<div class="sl-step">{unfold}</div>' if is_folded else ""
        show(self.table, recipe.dataset == OWN_FILE and not is_folded)
        if recipe.dataset == OWN_FILE:
            self.table.redraw()
        self.proposals.value = "" if is_folded else self._proposals()
        show(self.steps, state.stages or recipe.steps)
        fields = {"period": replace(_PERIOD, choices=named(state.periods[::-1]))}
        period = state.recipe.period if recipe.period == LATEST else recipe.period
        self.last.display(
            fields | variable_field(session, "Variable"),
            {"period": None if period == LATEST else period, "variable": session.variable},
            state.data,
        )
        self.repairs.value = repairs_html("Then", recipe.repairs, "remove data repair")
