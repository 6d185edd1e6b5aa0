"""Studies that start from the fit on screen: other weights, and Monte Carlo."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from spatemp_lab.report.columns import row_label
from spatemp_lab.studies.study import Study
from spatemp_lab.summary import words_html
from spatemp_lab.text import table_html
from spatemp_widgets.analysis import studies
from spatemp_widgets.analysis.calls import Printer
from spatemp_widgets.analysis.document import KeptFit, StudyChoice
from spatemp_widgets.analysis.fields import Field, chosen_or_first, named
from spatemp_widgets.analysis.results import Result
from spatemp_widgets.controls.form import Form
from spatemp_widgets.parts import button, code_block, paragraph, show
from spatemp_widgets.session import Session
from spatemp_widgets.session.later import Later
from spatemp_widgets.views.svg import svg
from spatemp_widgets.views.view import WORKING, View

_TICKED_AT_FIRST = 4


class StudyView(View):
    """A form, a button that runs the study in the background, and one quantity's result."""

    kind: str
    columns: tuple[str, ...]
    reading: str

    def __init__(self, session: Session, label: str) -> None:
        super().__init__(session)
        self.form, self.quantity = Form(session, self._set), Form(session, self._set)
        self.run = button(label, "sl-wide", button_style="primary")
        self.children: tuple[Any, ...] = (self.form, self.run, self.quantity, self.body)
        self._described: Later[str] = Later(session)
        session.on_click(self.run, self._start)

    def _fields(self, result: Result) -> dict[str, Field]:
        """The form. Its list to tick is called "cases"."""
        raise NotImplementedError

    def _choice(self, result: Result, values: dict[str, Any]) -> StudyChoice:
        raise NotImplementedError

    def _values(self, result: Result) -> dict[str, Any]:
        offered = list(self._fields(result)["cases"].choices)
        values = dict(self._session.screen.forms.get(self.kind, {}))
        ticked = values.get("cases", offered[:_TICKED_AT_FIRST])
        return values | {"cases": [name for name in offered if name in ticked]}

    def _set(self, name: str, value: Any) -> None:
        session = self._session
        label = {**self.form.fields, **self.quantity.fields}[name].label
        session.edit(session.analysis.with_form(self.kind, **{name: value}), label)

    def _start(self) -> None:
        session, kept, result = self._session, self._session.analysis.shown, self._session.result
        if kept and result:
            choice = self._choice(result, self._values(result))
            job = partial(studies.run_study, self.kind, choice, result.fit)
            session.work(job, partial(self._keep, kept, choice))

    def _keep(self, kept: KeptFit, choice: StudyChoice, study: Study) -> None:
        session = self._session
        session.outcomes.put(session.outcomes.key(kept.recipe, self.kind, choice), study)
        for now in session.analysis.fits:
            if now.name == kept.name:
                analysis = session.analysis.with_fit(
                    now.name, studies={**now.studies, self.kind: choice}
                )
                session.edit(analysis, self.run.description)

    def redraw(self) -> None:
        session, kept, result = self._session, self._session.analysis.shown, self._session.result
        study = session.outcomes.study(kept, self.kind) if kept else None
        for part, wanted in ((self.form, result), (self.run, result), (self.quantity, study)):
            show(part, wanted)
        self.run.disabled = session.busy
        if kept is None or result is None:
            self.body.value = self._no_fit()
            return
        values = self._values(result)
        self.form.display(self._fields(result), values)
        if study is None:
            is_coming = self.kind in kept.studies and session.outcomes.restoring
            self.body.value = paragraph("The study is being run again." if is_coming else "")
            return
        self._show(result, study, values)

    def _show(self, result: Result, study: Study, values: dict[str, Any]) -> None:
        kept, names = self._session.analysis.shown, _shared_first(study)
        assert kept is not None
        name = chosen_or_first(values.get("show"), names)
        labels = result.fit.data.variable_labels
        choices = {row: row_label(row, labels) for row in names}
        self.quantity.display({"show": Field("pick", "Show", choices=choices)}, {"show": name})
        code = studies.study_code(self.kind, kept.studies[self.kind], result.fit, Printer())
        words = self._described(partial(self._describe, study, name), study, name)
        self.body.value = words + code_block(code) if words else paragraph(WORKING)

    def _describe(self, study: Study, name: str) -> str:
        return svg(study.plot(name), f"Estimates of {name}") + self._worded(
            paragraph(self.reading)
            + table_html(study.table.loc[name, list(self.columns)])
            + "".join(paragraph(text, "warning") for text in study.warnings)
            + words_html(study.in_words())
        )


class SensitivityView(StudyView):
    """The fit's model under other weights."""

    kind = studies.OTHER_WEIGHTS
    columns = ("estimate", "lower", "upper", "p_value")
    reading = "Each estimate with its 95% interval. The dashed line is zero."

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Refit under these weights")

    def _fields(self, result: Result) -> dict[str, Field]:
        cases = named(studies.weights_to_try(result.fit))
        return {"cases": Field("picks", "Weights to try", choices=cases)}

    def _choice(self, result: Result, values: dict[str, Any]) -> StudyChoice:
        return StudyChoice(weights=tuple(values["cases"]))


class MonteCarloView(StudyView):
    """Estimators on data drawn from the fit."""

    kind = studies.MONTE_CARLO
    columns = ("truth", "bias", "rmse", "coverage")
    reading = (
        "The mean and the central 95% of the simulated estimates; the truth is dashed. Coverage is "
        "the share of 95% intervals that hold the truth."
    )

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Simulate")

    def _estimators(self, result: Result) -> dict[str, Any]:
        session = self._session
        made = {kept.name: session.outcomes.find(kept.recipe) for kept in session.analysis.fits}
        models = {name: other.fit.model for name, other in made.items() if other}
        return studies.estimators_to_try(result.fit, models)

    def _fields(self, result: Result) -> dict[str, Field]:
        names, fields = result.fit.params.index, dict(studies.MONTE_CARLO_FIELDS)
        example = next((name for name in ("rho", "lambda", "eta") if name in names), names[-1])
        help = (
            f"The true process is your {type(result.fit.model).__name__} fit, on its map. "
            f"Change its values as in {example} = 0.7."
        )
        fields["params"] = replace(fields["params"], help=help)
        return fields | {
            "cases": Field("picks", "Estimators", choices=named(self._estimators(result)))
        }

    def _choice(self, result: Result, values: dict[str, Any]) -> StudyChoice:
        offered = self._estimators(result)
        options = {name: values[name] for name in studies.MONTE_CARLO_FIELDS if name in values}
        return StudyChoice((), {name: offered[name] for name in values["cases"]}, options)


def _shared_first(study: Study) -> list[str]:
    """The quantities, led by the first that most cases estimate, since it compares them."""
    cases = study.table.groupby(level=0).size()
    first = max(study.names, key=lambda name: (name != "Intercept", cases[name]))
    return list(dict.fromkeys([first, *study.names]))
