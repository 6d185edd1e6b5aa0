"""The What if tab: a shock to a region, a changed regressor, and regions that were left out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.report.scenario import CAVEAT
from spatemp_lab.text import count, listing, number, numeral, table_html
from spatemp_widgets.analysis import navigation, scenarios
from spatemp_widgets.analysis.calls import Printer, evaluate
from spatemp_widgets.analysis.document import Options
from spatemp_widgets.analysis.fields import Field, chosen_or_first
from spatemp_widgets.analysis.left_out import LeftOut
from spatemp_widgets.analysis.results import Result, region_names
from spatemp_widgets.analysis.scenarios import LEFT_OUT, SHOCK
from spatemp_widgets.controls.form import Form
from spatemp_widgets.parts import code_block, html, paragraph, show, styled
from spatemp_widgets.session import Session
from spatemp_widgets.session.later import Later
from spatemp_widgets.views.chart import Chart
from spatemp_widgets.views.timeline import position
from spatemp_widgets.views.view import WORKING, View

_SHOWN, _MOST_ROWS = 8, 200
_NO_SCENARIOS = (
    "This model offers no scenarios. To watch a shock spread, fit the spatial lag model."
)


@dataclass(frozen=True, eq=False)
class Answer:
    """A scenario's outcome: a sentence, perhaps a layer on `data` and a curve, and further HTML."""

    story: str
    data: sl.RegionData
    layer: sl.MapLayer | None = None
    curve: sl.Curve | None = None
    details: str = ""
    outcomes: tuple[str, ...] = ()
    banded: Callable[[], sl.Curve] | None = None  # the curve with its bands, which take longer
    shock: sl.results.Shock | None = None


class Scenario:
    """The scenario of the fit on screen, which its tab and the maps share."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._answer: Later[Answer] = Later(session)

    def values(self, result: Result) -> dict[str, Any]:
        """Its choices."""
        kept = self._session.analysis.shown
        return scenarios.scenario_values(result, kept.scenario if kept else {})

    def answer(self, result: Result) -> Answer | None:
        """Its outcome, or None while that is being computed."""
        values = self.values(result)
        if values["kind"] in (scenarios.EVERYWHERE, LEFT_OUT):
            values["regions"] = []
        return self._answer(partial(_answer, result, values), result, values)


def scenario_result(result: Result, chosen: Options) -> sl.results.Shock | sl.report.Scenario:
    """The scenario as a result that can be saved."""
    values = scenarios.scenario_values(result, chosen)
    answer = _answer(result, values)
    if answer.shock is not None:
        return answer.shock
    if answer.layer is None:
        raise sl.InputError(answer.story)
    words = (answer.story,) if values["kind"] == LEFT_OUT else (answer.story, CAVEAT)
    return sl.report.Scenario(answer.data, answer.layer, words, result.fit.warnings)


def _answer(result: Result, values: Options) -> Answer:
    fit = result.fit
    if values["kind"] is None:
        return Answer(_NO_SCENARIOS, fit.data)
    if values["kind"] == LEFT_OUT and result.left_out:
        return _left_out(fit, result.left_out)
    if (call := scenarios.scenario_call(result, values)) is None:
        then = (
            ", then press play under the map."
            if values["kind"] == SHOCK
            else ". Shift-click adds another."
        )
        return Answer(f"Click a region on the map{then}", fit.data)
    outcome = evaluate(call, {"fit": fit})
    if values["kind"] == SHOCK:
        return _shock(result, outcome, values["outcome"] or values["column"])
    by, regions = call.options["by"], call.options.get("regions", [])
    where = f"region{'s' if len(regions) > 1 else ''} {listing(fit.data.labels[regions])}"
    size = number(abs(by)) + ("%" if values["unit"] == scenarios.PERCENT else "")
    story = f"{values['column']} {'falls' if by < 0 else 'rises'} by {size} in "
    story += f"{where if regions else 'all regions'}."
    layer = sl.report.Scenario.of(fit, outcome, story).layer
    name = fit.data.variable_labels.sentence(str(outcome.name), units=False)
    layer = replace(layer, values=outcome.rename(name), fading=bool(regions))
    return Answer(layer.description, fit.data, layer)


def _shock(result: Result, shock: Any, wanted: str) -> Answer:
    outcomes = list(shock.frame)
    name = list(shock.maps())[outcomes.index(wanted) if wanted in outcomes else 0]
    return Answer(
        f"Press play under the map to watch it spread from {result.names[shock.region]}.",
        result.fit.data,
        shock.maps()[name],
        shock.curves(bands=False)[name],
        paragraph(f"{shock.summary().facts[0]} {CAVEAT}") + table_html(shock.tables()[name]),
        tuple(outcomes),
        lambda: shock.curves()[name],
        shock,
    )


def _left_out(fit: sl.Fit, left_out: LeftOut) -> Answer:
    table, data = left_out.table, left_out.data
    if table is None:
        raise sl.InputError(f"No prediction for the regions left out. {left_out.reason}")
    outcome = fit.fitted + fit.residuals
    words = f"Observed, and predicted for {count(len(table.index.unique(0)), 'region')}."
    label = fit.data.variable_labels.term(str(outcome.name))
    layer = sl.MapLayer(pd.concat([outcome, table["prediction"]]), label, description=words)
    details = table_html(table.head(_MOST_ROWS), labels=region_names(data).to_dict())
    if len(table) > _MOST_ROWS:
        details += paragraph(f"The first {_MOST_ROWS} of {len(table):,} rows.")
    story = (
        f"{label} as predicted from the regressors and, in a spatial model, from the "
        "neighbours' observed outcomes."
    )
    return Answer(story, data, layer, details=details)


def _change_in_words(change: pd.Series, regions: list[str], names: pd.Series) -> tuple[str, str]:
    """What a changed regressor does in one period, and the table of the largest changes."""
    is_even = not regions and np.allclose(change, change.mean(), rtol=1e-9, atol=0)
    reading = f"{change.name} changes by {numeral(change.mean(), 4)}"
    reading += " everywhere." if is_even else " on average."
    if regions:
        reading = (
            f"There {change.name} changes by {numeral(change[regions].sum(), 4)}"
            f"{' in sum' if len(regions) > 1 else ''}, and in all other regions together by "
            f"{numeral(change.drop(regions).sum(), 4)}."
        )
    largest = change[change.abs().round(12).nlargest(_SHOWN).index]
    table = largest[largest != 0].to_frame("largest changes")
    labels = names[table.index].to_dict()
    return reading, ("" if is_even else table_html(table, labels=labels)) + paragraph(CAVEAT)


class WhatIfView(View):
    """Edits the scenario, and describes its outcome."""

    def __init__(self, session: Session, scenario: Scenario) -> None:
        super().__init__(session)
        self._scenario = scenario
        self._banded: Later[sl.Curve] = Later(session)
        self._outcomes: tuple[str, ...] = ()
        self.form = styled(Form(session, self._set), "sl-across")
        self.story, self.chart = html("sl-prose"), Chart(session)
        self.children = (self.form, self.story, self.chart, self.body)

    def _set(self, name: str, value: Any) -> None:
        session = self._session
        if kept := session.analysis.shown:
            analysis = session.analysis.with_fit(kept.name, scenario={**kept.scenario, name: value})
            session.edit(navigation.with_layer(analysis, "scenario"), self.form.fields[name].label)

    def redraw(self) -> None:
        result, answer = self._session.result, None
        show(self.form, result)
        if result is None:
            self.story.value, self.body.value = "", self._no_fit()
            show(self.chart, False)
            self._changed()
            return
        values, notice = self._scenario.values(result), self._outdated()
        try:
            answer = self._scenario.answer(result)
        except sl.InputError as error:
            is_typo = scenarios.SIZE.complaint(values["size"])  # it stands under its box
            words = "" if is_typo else self._worded(paragraph(str(error), "warning"))
            self.story.value, self.body.value = notice, words
            show(self.chart, False)
            self._changed()
        else:
            if answer is None:
                self.story.value = notice + paragraph(WORKING, "reading")
                self._changed()
            else:
                self._show(result, values, answer, notice)
        self._show_form(result, values, answer)

    def _show_form(self, result: Result, values: dict[str, Any], answer: Answer | None) -> None:
        fields = scenarios.scenario_fields(result, values)
        self._outcomes = answer.outcomes if answer else self._outcomes
        if len(outcomes := self._outcomes) > 1:
            fields["outcome"] = Field(
                "pick",
                "Effect on",
                choices={name: result.fit.data.variable_labels.term(name) for name in outcomes},
            )
            wanted = values["outcome"] or values["column"]
            values = values | {"outcome": chosen_or_first(wanted, outcomes)}
        self.form.display(fields, values)

    def _show(self, result: Result, values: Options, answer: Answer, notice: str) -> None:
        session, kept = self._session, self._session.analysis.shown
        is_change = answer.layer is not None and not answer.details
        period = position(answer.layer, session.screen) if answer.layer and is_change else None
        banded = self._banded(answer.banded, answer) if answer.banded else None
        if not self._changed(answer, notice, period, banded):
            return
        story, details = answer.story, answer.details
        if answer.layer is not None and is_change:
            regions = values["regions"] if values["kind"] == scenarios.SELECTED else []
            reading, details = _change_in_words(answer.layer.at(period), regions, result.names)
            story += f" {reading}"
        if answer.curve is not None:
            self.chart.show_curve(answer.curve.ylabel, banded or answer.curve)
        if banded is not None and banded.lower is not None:
            details = paragraph("The bands are 95% confidence intervals.") + details
        show(self.chart, answer.curve)
        code = scenarios.scenario_code(result, kept.scenario if kept else {}, Printer())
        self.story.value = notice + paragraph(story, "reading")
        self.body.value = self._worded(details) + code_block(code)
