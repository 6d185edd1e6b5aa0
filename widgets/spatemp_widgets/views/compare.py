"""The Compare tab: fits side by side, one model under other weights, estimators in simulation."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import spatemp_lab as sl
from spatemp_widgets.analysis import edits
from spatemp_widgets.analysis.calls import Printer
from spatemp_widgets.analysis.document import PASSED_IN
from spatemp_widgets.analysis.fields import Field, chosen_or_first, named
from spatemp_widgets.analysis.journal_table import TABLE_FORM, table_form, table_options
from spatemp_widgets.analysis.notebook import comparison_code
from spatemp_widgets.analysis.studies import INTERVALS, MONTE_CARLO, OTHER_WEIGHTS, RESTRICTIONS
from spatemp_widgets.controls.form import Form
from spatemp_widgets.parts import button, code_block, paragraph, show
from spatemp_widgets.session import Session
from spatemp_widgets.session.later import Later
from spatemp_widgets.views.intervals import IntervalsView, RestrictionsView
from spatemp_widgets.views.studies import MonteCarloView, SensitivityView
from spatemp_widgets.views.view import View

FITS = "fits"
KINDS = {
    FITS: "Fits, side by side",
    OTHER_WEIGHTS: "Weights: do they matter?",
    MONTE_CARLO: "Estimators: Monte Carlo",
    INTERVALS: "Intervals: do they hold?",
    RESTRICTIONS: "Parameters: test restrictions",
}
_HINT = "Every fit is kept here. Change the model or the weights, and click Fit."


def kept_fits(session: Session, ticked_only: bool = False) -> dict[str, sl.Fit]:
    """The kept fits that have been made, by name."""
    fits = (kept for kept in session.analysis.fits if kept.compared or not ticked_only)
    results = {kept.name: session.outcomes.find(kept.recipe) for kept in fits}
    return {name: result.fit for name, result in results.items() if result}


def compared_fits(session: Session) -> dict[str, sl.Fit]:
    """The ticked fits, or else the one on screen."""
    kept, result = session.analysis.shown, session.result
    return kept_fits(session, ticked_only=True) or (
        {kept.name: result.fit} if kept and result else {}
    )


class TableForm(Form):
    """The options of the table of fits, which the tabs Compare and Save share."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, self._set, "Table options")
        self.add_class("sl-in-pairs")

    def _set(self, name: str, value: Any) -> None:
        analysis = self._session.analysis.with_form(TABLE_FORM, **{name: value})
        self._session.edit(analysis, self.fields[name].label)

    def redraw(self, fits: dict[str, sl.Fit]) -> None:
        """Show the options for these fits."""
        self.display(*(table_form(self._session.analysis, fits) if fits else ({}, {})))


class FitsView(View):
    """The kept fits, as far as they are ticked."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.form = Form(session, self._set)
        self.forget = button("Forget the unticked fits", "sl-wide")
        self.options = TableForm(session)
        self.children = (self.form, self.forget, self.options, self.body)
        self._table: Later[str] = Later(session)
        session.on_click(self.forget, self._forget)
        session.handlers["go back to fit"] = self._go_back

    def _set(self, name: str, value: Any) -> None:
        session, analysis = self._session, self._session.analysis
        if name == "shown":
            self._go_back(value)
            return
        fits = tuple(replace(kept, compared=kept.name in value) for kept in analysis.fits)
        session.edit(replace(analysis, fits=fits), "Fits to compare")

    def _go_back(self, name: str) -> None:
        """Put a kept fit on screen, and its choices into the panels."""
        session = self._session
        for kept in session.analysis.fits:
            if kept.name == name:
                analysis = edits.switched_to(session.analysis, kept.recipe)
                session.edit(analysis.with_screen(fit=name), f"Go back to {name}", as_it_is=True)

    def _forget(self) -> None:
        session = self._session
        fits = tuple(kept for kept in session.analysis.fits if kept.compared)
        analysis = replace(session.analysis, fits=fits)
        if analysis.shown is None:
            analysis = analysis.with_screen(fit=fits[-1].name if fits else None)
        session.edit(analysis, "Forget fits")

    def redraw(self) -> None:
        session, analysis = self._session, self._session.analysis
        names = named(kept.name for kept in analysis.fits)
        ticked = [kept.name for kept in analysis.fits if kept.compared]
        is_given = any(kept.recipe.model.name == PASSED_IN for kept in analysis.fits)
        fields = {"ticked": Field("picks", "Fits", choices=names)} if names and not is_given else {}
        if len(names) > 1:
            fields["shown"] = Field("pick", "On screen, with its choices", choices=names)
        self.form.display(fields, {"ticked": ticked, "shown": analysis.screen.fit})
        show(self.forget, len(ticked) < len(names))
        fits = kept_fits(session, ticked_only=True)
        self.options.redraw(fits)
        options = table_options(analysis, fits)
        table = self._table(
            lambda: sl.compare(fits, **options)._repr_html_() if fits else "", fits, options
        )
        if table is None or not self._changed(table, analysis.fits, session.filing.path):
            return
        words = paragraph(_HINT) if len(names) < 2 and not is_given else ""
        if len(fits) < len(ticked):
            words += paragraph("Some of the ticked fits have not come back yet.", "warning")
        code = "" if is_given else code_block(comparison_code(analysis, Printer(), options))
        self.body.value = (
            f'{words}<div class="sl-scroll" tabindex="0">{self._worded(table)}</div>{code}'
        )


class CompareView(View):
    """Shows one of them."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.parts: dict[str, View] = {
            FITS: FitsView(session),
            OTHER_WEIGHTS: SensitivityView(session),
            MONTE_CARLO: MonteCarloView(session),
            INTERVALS: IntervalsView(session),
            RESTRICTIONS: RestrictionsView(session),
        }
        self.form = Form(session, self._choose)
        self.children = (self.form, *self.parts.values())

    def _choose(self, _: str, kind: str) -> None:
        self._session.navigate(self._session.analysis.with_form("compare", kind=kind))

    def redraw(self) -> None:
        wanted = self._session.screen.forms.get("compare", {}).get("kind")
        kind = chosen_or_first(wanted, KINDS)
        self.form.display({"kind": Field("choice", "Compare", choices=KINDS)}, {"kind": kind})
        for name, part in self.parts.items():
            show(part, name == kind)
        self.parts[kind].redraw()
