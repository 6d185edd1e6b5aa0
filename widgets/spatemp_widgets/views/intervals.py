"""Two studies of the fit on screen: whether its intervals hold, and tests of restrictions."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from spatemp_lab.report.columns import row_label
from spatemp_lab.summary import words_html
from spatemp_lab.text import listing, table_html
from spatemp_widgets.analysis import edits, navigation, studies
from spatemp_widgets.analysis.calls import Printer
from spatemp_widgets.analysis.document import Recipe, StudyChoice
from spatemp_widgets.analysis.fields import Field, named
from spatemp_widgets.analysis.results import Result, bootstrapped
from spatemp_widgets.analysis.script import BOOTSTRAP_FIELDS
from spatemp_widgets.controls.form import Form
from spatemp_widgets.parts import button, code_block, html, paragraph, show
from spatemp_widgets.session import Session
from spatemp_widgets.views.studies import StudyView
from spatemp_widgets.views.svg import svg
from spatemp_widgets.views.view import WORKING

ASK = "Do these intervals hold on my map?"
ASK_BESIDE_FORECASTS = "Do the coefficients' intervals hold on my map?"
_BOOTSTRAP = "bootstrap"
_WHY = (
    "A 95% interval should hold the truth in 95 of 100 samples. To see whether it does, the Lab "
    "draws many samples from your fit, on your map, and fits each."
)


def question(result: Result | None) -> str:
    """What the check's button asks. Beside forecasts, "these intervals" would be their bands."""
    return ASK_BESIDE_FORECASTS if result and hasattr(result.fit, "evaluate") else ASK


class OptionsStudyView(StudyView):
    """A study that has options, and no list to tick."""

    def _values(self, result: Result) -> dict[str, Any]:
        return dict(self._session.screen.forms.get(self.kind, {}))

    def _choice(self, result: Result, values: dict[str, Any]) -> StudyChoice:
        return StudyChoice(options={k: v for k, v in values.items() if k in self._fields(result)})

    def _code(self, result: Result) -> str:
        kept = self._session.analysis.shown
        assert kept is not None
        return code_block(
            studies.study_code(self.kind, kept.studies[self.kind], result.fit, Printer())
        )


class IntervalsView(OptionsStudyView):
    """The coverage of the fit's intervals, and the bootstrap that mends it."""

    kind = studies.INTERVALS

    def __init__(self, session: Session) -> None:
        super().__init__(session, ASK)
        self.verdict, self.bootstrap = html("sl-prose"), button("Bootstrap this fit", "sl-wide")
        self.draws = Form(session, self._set_draws, "Options of the bootstrap")
        self.form = Form(session, self._set, "Options of the check")
        self.children = (self.run, self.form, self.verdict, self.bootstrap, self.draws, self.body)
        session.on_click(self.bootstrap, self._start_bootstrap)
        session.handlers["check intervals"] = self._ask

    def _fields(self, result: Result) -> dict[str, Field]:
        return dict(studies.FIELDS[self.kind])

    def _ask(self) -> None:
        """The button under the estimates leads here, and starts the check unless it was run."""
        session, kept = self._session, self._session.analysis.shown
        analysis = session.analysis.with_form("compare", kind=self.kind)
        session.navigate(navigation.with_view(analysis, navigation.COMPARE))
        if kept and self.kind not in kept.studies and not session.busy:
            self._start()

    def _set_draws(self, name: str, value: Any) -> None:
        session, label = self._session, BOOTSTRAP_FIELDS[name].label
        session.edit(session.analysis.with_form(_BOOTSTRAP, **{name: value}), label)

    def _start_bootstrap(self) -> None:
        session, kept, result = self._session, self._session.analysis.shown, self._session.result
        if kept and result:
            chosen = session.screen.forms.get(_BOOTSTRAP, {})
            options = {"runs": BOOTSTRAP_FIELDS["runs"].default}
            options |= {k: v for k, v in chosen.items() if k in BOOTSTRAP_FIELDS and v is not None}
            recipe = replace(kept.recipe, bootstrap=options)
            job = partial(bootstrapped, result.fit, recipe, result.left_out)
            session.work(job, partial(self._keep_bootstrap, recipe))

    def _keep_bootstrap(self, recipe: Recipe, result: Result) -> None:
        session = self._session
        session.outcomes.put(session.outcomes.key(recipe), result)
        analysis = edits.with_fit_kept(session.analysis, recipe)
        is_watching = analysis.screen.view == navigation.COMPARE
        analysis = analysis.with_screen(view=navigation.TABLES) if is_watching else analysis
        session.edit(analysis, self.bootstrap.description)

    def redraw(self) -> None:
        super().redraw()
        session, kept, result = self._session, self._session.analysis.shown, self._session.result
        check = session.outcomes.study(kept, self.kind) if kept else None
        for part in (self.verdict, self.bootstrap, self.draws):
            show(part, result)
        if result is None:
            return
        self.run.description, self.bootstrap.disabled = question(result), session.busy
        is_needed = check is not None and check.short and not result.fit.bootstrapped
        self.bootstrap.button_style = "primary" if is_needed else ""
        self.run.button_style = "" if is_needed else "primary"
        words = words_html(check.in_words()) if check else paragraph(_WHY)
        self.verdict.value = self._worded(words)
        data = result.fit.data
        ways = {"row": "Each row alone", "region": "A region", "time": "A period"}
        ways = (ways if data.is_panel else {"row": ways["row"]}) | named(data.frame)
        fields = BOOTSTRAP_FIELDS | {"by": replace(BOOTSTRAP_FIELDS["by"], choices=ways)}
        self.draws.display(fields, session.screen.forms.get(_BOOTSTRAP, {}))

    def _show(self, result: Result, study: Any, values: dict[str, Any]) -> None:
        words = self._described(partial(self._describe, study, ""), study)
        self.body.value = words + self._code(result) if words else paragraph(WORKING)

    def _describe(self, study: Any, name: str) -> str:
        table = study.table.loc[list(dict.fromkeys([*study.short, *study.names]))]
        shown = table[["coverage", "error"]].map("{:.1%}".format)
        shown["verdict"] = table["short"].map({True: "short", False: "holds"})
        shown = shown.rename(partial(row_label, labels=study.data.variable_labels))
        return svg(study.plot(), "Coverage of the 95% intervals") + self._worded(
            paragraph(
                "The share of the simulated 95% intervals that held the truth; the dashed line "
                "marks 95%. The bars and the column “error” show how exact the simulation is."
            )
            + table_html(shown)
            + "".join(paragraph(text, "warning") for text in study.warnings)
        )


class RestrictionsView(OptionsStudyView):
    """Wald's test of equations in the parameters, with an interval for each."""

    kind = studies.RESTRICTIONS

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Test")
        self.children = (self.form, self.run, self.body)

    def _fields(self, result: Result) -> dict[str, Field]:
        labels = result.fit.data.variable_labels
        names = [labels.sentence(name, units=False) for name in result.fit.params.index]
        slopes = [name for name in names if name != "Intercept"] or names
        example = " = ".join([*slopes[:2], "0"][:2])
        known = listing((f"“{name}”" for name in names), 12)
        help = (
            f"Equations such as “{example}”, with commas between several. A sum or a ratio alone "
            f"gets its interval. The parameters are {known}."
        )
        return {k: replace(spec, help=help) for k, spec in studies.FIELDS[self.kind].items()}

    def _show(self, result: Result, study: Any, values: dict[str, Any]) -> None:
        self.body.value = self._worded(study._repr_html_()) + self._code(result)
