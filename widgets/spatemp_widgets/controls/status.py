"""The Fit button, progress with Cancel, and errors with their ways on."""

from __future__ import annotations

import traceback
from html import escape
from pathlib import Path

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.errors import Remedy
from spatemp_widgets.advice import in_lab_words
from spatemp_widgets.analysis import edits, steps
from spatemp_widgets.analysis.files import ChangedFileError, File, MissingFileError
from spatemp_widgets.analysis.following import what_waits
from spatemp_widgets.analysis.rules import NO_WEIGHTS
from spatemp_widgets.analysis.script import SOURCE, WEIGHTS, NoTableError
from spatemp_widgets.controls.file_picker import FilePicker
from spatemp_widgets.parts import (
    Changed,
    action_button,
    alert,
    button,
    column,
    html,
    paragraph,
    replace_children,
    row,
    show,
    styled,
)
from spatemp_widgets.session import Session
from spatemp_widgets.session.outcomes import TESTS_OF


class Status(ipw.VBox):
    """Stays in view under the panels."""

    def __init__(self, session: Session, can_fit: bool) -> None:
        self._session, self._can_fit, self._changed = session, can_fit, Changed()
        self.fit = button("Fit", button_style="primary", icon="play", tooltip="Fit (Ctrl+Enter)")
        self.cancel = button("Cancel")
        self.bar, self.stage = ipw.FloatProgress(max=1), html("sl-stage")
        self.message, self.ways = html("sl-message"), column([], "sl-remedies")
        self._progress = column([self.bar, self.stage], "sl-progress")
        self._buttons = row([self.fit, self.cancel] if can_fit else [self.cancel], "sl-buttons")
        trouble = column([self.message, self.ways], "sl-trouble")
        super().__init__([trouble, self._progress, self._buttons])
        styled(self, "sl-status")
        session.on_click(self.fit, session.fit)
        session.on_click(self.cancel, session.cancel)
        session.handlers["try again"] = session.reload
        if can_fit:
            session.handlers["fit"] = session.fit
        session.on_progress = self._report
        session.subscribe(self._redraw, last=True)

    def _report(self, stage: str, fraction: float) -> None:
        outcomes = self._session.outcomes
        restoring = "" if self._session.busy or outcomes.is_testing else outcomes.restoring
        words = f"Bringing back {restoring}" if restoring else stage
        self.bar.value, self.stage.value = round(fraction, 2), paragraph(f"{words}…")

    def _redraw(self) -> None:
        session = self._session
        is_running = session.busy or bool(session.outcomes.restoring)
        show(self._progress, is_running)
        show(self._buttons, is_running or self._can_fit)
        self.cancel.disabled = not is_running
        error, failures = session.error, session.outcomes.failures(session.analysis)
        notices = (*session.notices, what_waits(session.recipe.model))
        if not self._changed(error, notices, failures):
            return
        words = "".join(paragraph(notice, "remark") for notice in notices)
        if error is not None:
            words += self._explained(error, self._place_of(error))
        elif failures:
            name, error = next(iter(failures.items()))
            verb = "finish" if name.startswith(TESTS_OF) else "bring back"
            words += self._explained(error, f"Could not {verb} {name}. ")
            words += action_button("Try again", "try again", css="sl-small")
        self.message.value = words
        replace_children(self.ways, self._ways_past(error))

    def _place_of(self, error: Exception) -> str:
        state = self._session.state
        if error is not state.error or not isinstance(state.failed_at, int):
            return ""
        return (
            f"Step {state.failed_at + 1}, {steps.describe(state.recipe.steps[state.failed_at])}: "
        )

    def _explained(self, error: Exception, place: str) -> str:
        session = self._session
        if isinstance(error, NoTableError):
            return paragraph(str(error), "remark")
        if isinstance(error, sl.InputError):
            failed_at = session.state.failed_at if error is session.state.error else None
            model = session.recipe.model.name if failed_at is None else ""
            form = WEIGHTS if failed_at == WEIGHTS else ""
            if isinstance(failed_at, int):
                form = session.state.recipe.steps[failed_at].kind
            words = place + in_lab_words(str(error), model, form)
            summary, details = "Details", getattr(error, "details", "")
        else:
            words = f"{place}Something unexpected went wrong: {type(error).__name__}: {error}"
            summary, details = (
                "Details for a bug report",
                "".join(traceback.format_exception(error)),
            )
        more = f"<details><summary>{summary}</summary><pre>{escape(details)}</pre></details>"
        return alert(words, more if details else "")

    def _ways_past(self, error: Exception | None) -> list[ipw.Widget]:
        if isinstance(error, MissingFileError | ChangedFileError):
            return self._ways_to_file(error.file, isinstance(error, ChangedFileError))
        session = self._session
        origin = session.state.failed_at if error is session.state.error else None
        remedies: list[Remedy] = list(getattr(error, "remedies", ()))
        buttons = []
        for remedy in remedies:
            if edits.offered(remedy, session.analysis, SOURCE if origin is None else origin):
                buttons.append(button(remedy.label))
                session.on_click(buttons[-1], lambda way=remedy: session.accept(way))  # type: ignore[misc]
        data = session.state.data
        if origin == WEIGHTS and data is not None and data.shapes is None:
            buttons.append(button("Go on without weights"))
            session.on_click(buttons[-1], self._without_weights)
        return buttons

    def _without_weights(self) -> None:
        analysis = edits.with_weights(
            self._session.analysis, rule=NO_WEIGHTS, options={}, file=None
        )
        self._session.edit(analysis, "Neighbours")

    def _ways_to_file(self, file: File, has_changed: bool) -> list[ipw.Widget]:
        session = self._session

        def found(path: Path | None) -> None:
            if path is not None:
                analysis = edits.with_file_found(session.analysis, file, path)
                session.edit(analysis, "Find a file")
                session.reload()

        def accept() -> None:
            analysis = edits.with_file_as_now(session.analysis, File.at(file.path))
            session.edit(analysis, "Use a changed file")
            session.reload()

        label = "Where is the earlier version?" if has_changed else f"Where is {file.path.name}?"
        ways: list[ipw.Widget] = [FilePicker(session, label, [file.path.suffix.lower()], found)]
        if has_changed:
            ways.insert(0, button("Use it as it is now"))
            session.on_click(ways[0], accept)
        return ways
