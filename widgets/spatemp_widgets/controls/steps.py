"""The list of steps that prepare the data. One of them is open for editing."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.text import bullets_html
from spatemp_widgets.advice import html_in_lab_words
from spatemp_widgets.analysis import edits, labelling, steps
from spatemp_widgets.analysis.document import Analysis, Recipe, Step, Table
from spatemp_widgets.analysis.fields import Field, named
from spatemp_widgets.analysis.following import with_step_edited
from spatemp_widgets.analysis.navigation import DATA
from spatemp_widgets.controls.form import Form
from spatemp_widgets.controls.inputs import choices_for
from spatemp_widgets.controls.picker import Picker
from spatemp_widgets.controls.table import TableForm
from spatemp_widgets.parts import Changed, action_button, button, column, html, show, styled
from spatemp_widgets.session import Session


class StepList(ipw.VBox):
    """Each step runs as soon as it is complete, and again after every change to it."""

    def __init__(self, session: Session) -> None:
        self._session, self._changed, self._is_adding = session, Changed(), False
        self.above, self.below = html("sl-steps"), html("sl-steps")
        self.table, self.form = TableForm(session), Form(session, self._set)
        self.report = html("sl-step-report")
        self._editor = column([self.table, self.form, self.report], "sl-step-editor")
        self.add = button("Add a step", "sl-wide", icon="plus")
        self.kinds = styled(Picker("menu", "Kind of step", session.action(self._add)), "sl-kinds")
        super().__init__([self.above, self._editor, self.below, self.add, self.kinds])
        session.on_click(self.add, lambda: setattr(self, "_is_adding", not self._is_adding))
        session.handlers |= {"open step": self._open, "remove step": self._remove}
        session.handlers["move step"] = self._move

    def _add(self, kind: str) -> None:
        session, self._is_adding = self._session, False
        options, variable = {}, session.variable
        if kind in (steps.VARIABLE, steps.RENAME, steps.LABELS) and session.state.stages:
            data = session.state.stages[-1]
            usable = data.numeric_columns if kind == steps.VARIABLE else list(data.frame)
            options = {"column": variable} if variable in usable else {}
        step = Step(kind, options, Table() if kind == steps.TABLE else None)
        position = len(session.recipe.steps)
        analysis = edits.with_step(session.analysis, position, step)
        session.edit(analysis.with_screen(step=position, view=DATA), steps.KINDS[kind].title)

    def _open(self, position: int | None) -> None:
        session = self._session
        is_open = session.screen.step == position
        session.navigate(session.analysis.with_screen(step=None if is_open else position))

    def _remove(self, position: int) -> None:
        session = self._session
        if position < len(session.recipe.steps):
            analysis = edits.with_step(session.analysis, position).with_screen(step=None)
            self._edit_steps(analysis, "Remove a step")

    def _move(self, position: int, target: int) -> None:
        order = list(self._session.recipe.steps)
        order.insert(target, order.pop(position))
        analysis = self._session.analysis.with_recipe(steps=tuple(order))
        self._edit_steps(analysis.with_screen(step=target), "Move a step")

    def _set(self, name: str, value: Any) -> None:
        session, position = self._session, self._session.screen.step
        if position is not None:
            step = session.recipe.steps[position]
            is_text = step.kind == steps.LABELS and name in steps.TEXTS_BY_COLUMN
            if is_text and (data := self._data_before(position)) is not None:
                step = labelling.with_text(step, data, name, value)
            else:
                step = replace(step, options={**step.options, name: value})
            recipe = with_step_edited(session.recipe, position, step, session.state)
            self._edit_steps(replace(session.analysis, recipe=recipe), self.form.fields[name].label)

    def _edit_steps(self, analysis: Analysis, label: str) -> None:
        """Other steps. If they differ only in their labels, the kept fits take those up."""
        session = self._session

        def columns_of(recipe: Recipe) -> list[str] | None:
            return found.fit.data.columns if (found := session.outcomes.find(recipe)) else None

        if labelling.without_labels(analysis.recipe) == labelling.without_labels(session.recipe):
            analysis = labelling.with_fits_labelled(analysis, columns_of)
        session.edit(analysis, label)

    def _data_before(self, position: int) -> sl.RegionData | None:
        stages = self._session.state.stages
        return stages[min(position, len(stages) - 1)] if stages else None

    def redraw(self) -> None:
        """Bring the list in line with the analysis."""
        session = self._session
        listed, state, opened = session.recipe.steps, session.state, session.screen.step
        if not self._changed(listed, state, opened, self._is_adding):
            return
        opened = opened if opened in range(len(listed)) else None
        rows = [self._row(position, position == opened) for position in range(len(listed))]
        cut = len(rows) if opened is None else opened + 1
        self.above.value = '<div class="sl-label">Steps</div>' + "".join(rows[:cut])
        self.below.value = "".join(rows[cut:])
        show(self._editor, opened is not None)
        if opened is not None:
            self._edit(opened, listed[opened])
        is_panel = bool(state.stages) and state.stages[-1].is_panel
        kinds = steps.KINDS.items()
        self.kinds.offer(
            (kind.title, key) for key, kind in kinds if is_panel or not kind.for_panels
        )
        show(self.kinds, self._is_adding)
        self.add.icon = "caret-down" if self._is_adding else "plus"

    def _row(self, position: int, is_open: bool) -> str:
        listed, failed_at = self._session.recipe.steps, self._session.state.failed_at
        words = f"{position + 1}. {steps.describe(listed[position])}"
        if failed_at == position:
            words += " (failed)"
        expanded = f'aria-expanded="{str(is_open).lower()}"'
        buttons = [action_button(words, "open step", position, css="sl-step-name", extra=expanded)]
        for sign, target, title in (("↑", position - 1, "earlier"), ("↓", position + 1, "later")):
            if is_open and target in range(len(listed)):
                title = f"Take this step {title}"
                buttons.append(action_button(sign, "move step", position, target, title=title))
        buttons.append(
            action_button("×", "remove step", position, title=f"Remove step {position + 1}")
        )
        failed = " sl-failed" if failed_at == position else ""
        return f'<div class="sl-step{failed}">{"".join(buttons)}</div>'

    def _edit(self, position: int, step: Step) -> None:
        state, fields = self._session.state, dict(steps.KINDS[step.kind].fields)
        data, values = self._data_before(position), step.options
        show(self.table, step.kind == steps.TABLE)
        if step.kind == steps.TABLE:
            self.table.origin = position
            self.table.redraw()
            data = state.tables.get(position)
            fields = fields if data is not None else {}
        elif step.kind == steps.VARIABLE and data is not None and not data.is_panel:
            ways = {
                k: v for k, v in fields["how"].choices.items() if k not in fields["k"].when["how"]
            }
            chosen = step.options.get("how", fields["how"].default)
            ways.setdefault(chosen, fields["how"].choices[chosen])
            fields["how"] = replace(fields["how"], choices=ways)
        elif step.kind == "numbers" and data is not None:
            fields["column"] = _only_text(fields["column"], data)
        elif step.kind == steps.LABELS:
            fields, values = ({}, {}) if data is None else labelling.label_form(step, data)
        done = state.stages[position : position + 2] if step in state.recipe.steps else []
        notes = done[1].notes[len(done[0].notes) :] if len(done) == 2 else ()
        self.report.value = html_in_lab_words(bullets_html(notes))
        if step.kind == steps.LABELS and len(done) == 2:
            data = done[1]  # so that the list of variables shows the new labels
        self.form.display(fields, values, data)


def _only_text(spec: Field, data: sl.RegionData) -> Field:
    text = [name for name in choices_for(spec, data) if name not in data.numeric_columns]
    return replace(spec, choices=named(text))
