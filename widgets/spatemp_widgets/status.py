"""The Fit button, progress with Cancel, and errors with their remedies."""

from __future__ import annotations

import traceback
from html import escape

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.text import count
from spatemp_widgets.parts import Changed, html, paragraph, replace_children, show, styled
from spatemp_widgets.session import Session


class Status(ipw.VBox):
    """Stays in view under the panels."""

    def __init__(self, session: Session, can_fit: bool) -> None:
        self._session = session
        self.fit = ipw.Button(description="Fit", button_style="primary", icon="play")
        self.cancel = ipw.Button(description="Cancel")
        self.bar = ipw.FloatProgress(max=1)
        self.stage, self.message = html("sl-stage"), html("sl-message")
        self.remedies = styled(ipw.VBox(), "sl-remedies")
        self._progress = styled(ipw.VBox([self.bar, self.stage]), "sl-progress")
        buttons = styled(ipw.HBox([self.fit] * can_fit + [self.cancel]), "sl-buttons")
        self.plan, self._steps = html("sl-stage"), html("sl-stage")
        self.undo = ipw.Button(description="Undo", icon="undo")
        self._changes = styled(ipw.HBox([self._steps, self.undo]), "sl-changes")
        super().__init__(
            [self.message, self.remedies, self._changes, self.plan, self._progress, buttons]
        )
        self.undo.on_click(
            session.action(lambda _: session.change(data_steps=(), weights_steps=()))
        )
        self.add_class("sl-status")
        self._can_fit, self._changed = can_fit, Changed()
        self.fit.on_click(session.action(lambda _: session.request(session.recipe, fit=True)))
        self.cancel.on_click(session.action(lambda _: session.cancel()))
        session.on_progress = self._report
        session.subscribe(self._redraw)

    def _report(self, stage: str, fraction: float) -> None:
        self.bar.value, self.stage.value = round(fraction, 2), paragraph(f"{stage}…")

    def _redraw(self) -> None:
        session = self._session
        recipe = session.recipe
        steps = [*recipe.data_steps, *recipe.weights_steps]
        show(self._changes, steps)
        self._steps.value = paragraph(f"{count(len(steps), 'change')} made: see Code")
        subject = next(iter(recipe.model_values(session.state.data).values()), None) or ""
        subject = ", ".join(subject) if isinstance(subject, tuple | list) else subject
        self.plan.value = paragraph(f"{recipe.model}: {subject}".rstrip(": "))
        show(self.plan, self._can_fit and not session.busy)
        show(self._progress, session.busy)
        show(self.cancel, session.busy or self._can_fit)
        self.cancel.disabled = not session.busy
        if not self._changed(session.error, session.cancelled):
            return
        self.message.value = _explained(session.error) or paragraph(
            "Cancelled." * session.cancelled
        )
        buttons = []
        for remedy in getattr(session.error, "remedies", ()):
            if remedy.target == "periods" and recipe.period is None:
                continue
            buttons.append(ipw.Button(description=remedy.label, tooltip=remedy.label))
            buttons[-1].on_click(session.action(lambda _, way=remedy: session.accept(way)))
        replace_children(self.remedies, buttons)


def _explained(error: Exception | None) -> str:
    if error is None:
        return ""
    if isinstance(error, sl.InputError):
        return f'<div class="sl-error" role="alert">{escape(str(error))}</div>'
    details = escape("".join(traceback.format_exception(error)))
    return (
        f'<div class="sl-error" role="alert">Something unexpected went wrong: '
        f"{type(error).__name__}: {escape(str(error))}"
        f"<details><summary>Details for a bug report</summary><pre>{details}</pre></details></div>"
    )
