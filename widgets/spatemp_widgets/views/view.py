"""What the tabs beside the map share."""

from __future__ import annotations

import ipywidgets as ipw

from spatemp_widgets.advice import html_in_lab_words
from spatemp_widgets.parts import Changed, action_button, html, paragraph
from spatemp_widgets.session import Session
from spatemp_widgets.views.stacking import with_stacked_tables

WORKING = "Working…"


class View(ipw.VBox):
    """A tab that draws itself from the session, and only while it is open."""

    def __init__(self, session: Session) -> None:
        self._session, self._changed = session, Changed()
        self.body = html("sl-prose")
        super().__init__([self.body], _dom_classes=["sl-view"])

    def redraw(self) -> None:
        """Bring the tab in line with the session."""
        raise NotImplementedError

    def _worded(self, markup: str) -> str:
        """HTML about the fit on screen, in the Lab's words and with tables that fit the pane."""
        result = self._session.result
        model = type(result.fit.model).__name__ if result else ""
        return with_stacked_tables(html_in_lab_words(markup, model))

    def _no_fit(self) -> str:
        """Why there is nothing to show."""
        session, kept = self._session, self._session.analysis.shown
        if kept is None:
            return paragraph("No result yet. Click Fit to estimate the model.")
        if kept.name in session.outcomes.failures(session.analysis):
            return paragraph(f"{kept.name} could not be brought back. See the message on the left.")
        return paragraph(f"{kept.name} is being fitted again, and will appear here.")

    def _outdated(self) -> str:
        """A notice, if the result is not that of the present choices."""
        kept = self._session.analysis.shown
        if not (kept and self._session.outdated):
            return ""
        back = action_button("go back to them", "go back to fit", kept.name, css="sl-link")
        words = "This result belongs to earlier choices. Click Fit to update it, or"
        return f'<p class="sl-warning">{words} {back}.</p>'
