"""The Code tab: the Python that gives what is on screen."""

from __future__ import annotations

import spatemp_lab as sl
from spatemp_widgets.analysis import script
from spatemp_widgets.analysis.calls import Printer
from spatemp_widgets.analysis.models import spelled_out
from spatemp_widgets.analysis.runner import verify_files
from spatemp_widgets.parts import code_block, paragraph
from spatemp_widgets.session import Session
from spatemp_widgets.views.view import View


def present_code(session: Session, with_model: bool) -> str:
    """The script of the present choices, as far as they are valid."""
    recipe, data = session.recipe, session.state.data
    with_model = with_model and data is not None
    recipe = spelled_out(recipe, data) if with_model and data is not None else recipe
    return script.script_so_far(recipe, Printer(), session.with_weights, with_model)


def code_on_screen(session: Session, with_model: bool) -> str:
    """The script of the fit on screen, or before any fit that of the present choices."""
    kept = session.analysis.shown
    return script.fit_script(kept.recipe, Printer()) if kept else present_code(session, with_model)


def stale_files(session: Session) -> str:
    """A warning if the code of the fit on screen would now read other data; else nothing."""
    kept = session.analysis.shown
    try:
        if kept and session.result and script.fit_script(kept.recipe, Printer()):
            verify_files(script.fit_lines(kept.recipe)[0])
    except sl.InputError as error:
        cause = str(error).partition(". ")[0].partition(", so ")[0]
        return paragraph(f"{cause}, so the code no longer gives this result. Click Fit.", "warning")
    return ""


class CodeView(View):
    """Also shows the present choices while they differ from those of the result."""

    def __init__(self, session: Session, with_model: bool) -> None:
        super().__init__(session)
        self._with_model = with_model

    def redraw(self) -> None:
        session, warning = self._session, stale_files(self._session)
        inputs = (session.recipe, session.state.data, session.analysis.shown, session.filing.path)
        if not self._changed(*inputs, warning):
            return
        code = code_on_screen(session, self._with_model)
        blocks = {"Paste this into a cell to get the same without clicking.": code}
        if session.outdated:
            blocks = {
                "The code of the result on screen:": code,
                "Your present choices, not yet fitted:": present_code(session, with_model=True),
            }
        self.body.value = warning + "".join(
            paragraph(words) + code_block(code) for words, code in blocks.items()
        )
