"""The Tables tab: the summary of the fit on screen."""

from __future__ import annotations

from dataclasses import replace
from html import escape

from spatemp_widgets.analysis import edits
from spatemp_widgets.analysis.script import SOURCE
from spatemp_widgets.parts import action_button
from spatemp_widgets.session import Session
from spatemp_widgets.views.intervals import question
from spatemp_widgets.views.view import View


class TablesView(View):
    """The fit's warnings are not repeated here, since they stand above all views."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        session.handlers["follow advice"] = self._follow

    def redraw(self) -> None:
        summary, notice = self._session.summary, self._outdated()
        if summary is None:
            self._changed()
            self.body.value = self._no_fit()
        elif self._changed(summary, notice):
            summary = replace(summary, warnings=())
            markup = self._with_check(self._with_remedies(summary._repr_html_()))
            self.body.value = notice + self._worded(markup)

    def _with_check(self, markup: str) -> str:
        """The way to the check of the intervals, above the estimates."""
        if "check intervals" not in self._session.handlers:
            return markup
        heading = '<p class="sl-heading">'
        ask = action_button(question(self._session.result), "check intervals", css="sl-small")
        return markup.replace(heading, f'<div class="sl-ways">{ask}</div>{heading}', 1)

    def _with_remedies(self, markup: str) -> str:
        """Buttons under each concern that has ways on, while the fit is that of the choices."""
        session = self._session
        if session.summary is None or session.outdated or "fit" not in session.handlers:
            return markup
        label = session.result.fit.data.variable_labels.sentence if session.result else str
        for i, sentence in enumerate(session.summary.words):
            buttons = "".join(
                action_button(label(remedy.label), "follow advice", i, j, css="sl-small")
                for j, remedy in enumerate(getattr(sentence, "remedies", ()))
                if edits.offered(remedy, session.analysis, SOURCE)
            )
            if buttons:
                said = f"<li>{escape(sentence)}"
                markup = markup.replace(said, f'{said}<div class="sl-ways">{buttons}</div>', 1)
        return markup

    def _follow(self, sentence: int, way: int) -> None:
        session = self._session
        if session.summary is not None and not session.outdated:
            remedy = getattr(session.summary.words[sentence], "remedies", ())[way]
            session.edit(edits.with_remedy(session.analysis, remedy, None), remedy.label)
            session.fit()
