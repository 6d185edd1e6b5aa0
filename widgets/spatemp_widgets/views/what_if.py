"""The What if tab: a shock to a region, a changed regressor, and regions that were left out."""

from __future__ import annotations

from typing import Any

import ipywidgets as ipw
import numpy as np
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.text import count, listing, number, numeral, table_html
from spatemp_widgets.calls import Call
from spatemp_widgets.left_out import LeftOut
from spatemp_widgets.parts import (
    Changed,
    code_block,
    field,
    named,
    offer,
    paragraph,
    region_names,
    show,
    styled,
    typed_number,
)
from spatemp_widgets.session import Session
from spatemp_widgets.views.svg import svg
from spatemp_widgets.views.tabs import NO_FIT, View

_SHOCK, _EVERYWHERE, _CLICKED, _LEFT_OUT = "shock", "everywhere", "clicked", "left out"
_SHOWN = 8
_NO_SCENARIOS = (
    "This model offers no scenarios. To watch a shock spread, fit the spatial lag model."
)
_CAVEAT = "This is the model's answer. It is a cause only if the model is right."


class WhatIfView(View):
    """Puts a scenario's prediction into the session, for the map, and describes it."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.scenario = ipw.Dropdown(description="Scenario")
        self.column = ipw.Dropdown(description="Changed variable")
        self.size = ipw.Text("1", description="Change by", continuous_update=False)
        self.outcome = ipw.Dropdown(description="Effect on")
        self._outcome_field = field(self.outcome)
        fields = [field(self.column), field(self.size), self._outcome_field]
        self._change = styled(ipw.HBox(fields), "sl-two")
        self._form = styled(ipw.VBox([field(self.scenario), self._change]), "sl-controls")
        self.children = (self._form, self.body)
        self.code = ""  # of the latest scenario
        self._new_result = Changed()
        for widget in (self.scenario, self.column, self.size, self.outcome):
            session.on_change(widget, lambda _: None)

    @property
    def has_scenarios(self) -> bool:
        """Whether the fit on screen offers any."""
        result = self._session.state.result
        return bool(
            result
            and (result.left_out or result.fit.shockable or getattr(result.fit, "changeable", ()))
        )

    def redraw(self) -> None:
        session, result, notice = self._session, self._session.state.result, self._outdated()
        fit: Any = result.fit if result else None
        columns, left_out = getattr(fit, "changeable", []), result.left_out if result else None
        scenarios = [
            *[("A shock spreads from the clicked region", _SHOCK)] * bool(fit and fit.shockable),
            *[("A change in all regions", _EVERYWHERE)] * bool(columns),
            *[("A change in the selected regions", _CLICKED)] * bool(columns),
            *[("The regions without an outcome", _LEFT_OUT)] * bool(left_out),
        ]
        offer(self.scenario, scenarios, self.scenario.value)
        columns = fit.shockable if self.scenario.value == _SHOCK else columns
        offer(self.column, named(columns), self.column.value)
        show(self._form, scenarios)
        show(self._change, self.scenario.value != _LEFT_OUT)
        choices = (self.scenario.value, self.column.value, self.size.value, session.regions)
        period = None if self.scenario.value == _SHOCK else session.period
        if self._new_result(result):
            self.code = ""
        if not self._changed(result, notice, self.is_open, period, self.outcome.value, *choices):
            return
        session.scenario = None
        show(self._outcome_field, False)
        if not (scenarios and self.is_open):
            self.body.value = paragraph(_NO_SCENARIOS if fit else NO_FIT)
            return
        try:
            if left_out and self.scenario.value == _LEFT_OUT:
                self.body.value = notice + self._left_out(fit, left_out)
            elif self.scenario.value == _SHOCK:
                self.body.value = notice + self._shock(fit)
            else:
                self.body.value = notice + self._changed_regressor(fit)
        except sl.InputError as error:
            self.body.value = paragraph(str(error), "warning")

    def _shock(self, fit: sl.Fit) -> str:
        session, size = self._session, typed_number("The change", self.size.value) or 0.0
        if session.region not in fit.data.regions:
            return paragraph("Click a region on the map, then press play under the map.", "reading")
        call = Call("fit.shock", (session.region, self.column.value), {"size": size})
        shock = call.run(fit=fit)
        offer(self.outcome, named(shock.frame), self.outcome.value or self.column.value)
        show(self._outcome_field, shock.frame.shape[1] > 1)
        name = list(shock.maps())[self.outcome.index]
        session.scenario, self.code = (shock.maps()[name], fit.data), repr(call)
        origin = region_names(fit.data)[shock.region]
        story = f"Press play under the map to watch it spread from {origin}."
        return (
            paragraph(story, "reading")
            + svg(sl.report.plot_curve(shock.curves()[name]), name)
            + paragraph(f"{shock.meaning} {_CAVEAT}")
            + table_html(shock.tables()[name])
            + code_block(self.code)
        )

    def _changed_regressor(self, fit: Any) -> str:
        session, column, labels = self._session, self.column.value, fit.data.labels
        options: dict[str, Any] = {"by": typed_number("The change", self.size.value) or 0.0}
        regions, by = [name for name in session.regions if name in labels.index], options["by"]
        if self.scenario.value == _EVERYWHERE:
            regions = []
        elif not regions:
            return paragraph("Click a region on the map. Shift-click adds another.", "reading")
        call = Call(
            "fit.predict_change", (column,), options | {"regions": regions} if regions else options
        )
        change, self.code = call.run(fit=fit), repr(call)
        where = f"region{'s' * (len(regions) > 1)} {listing(labels[regions])}"
        story = f"{column} {'falls' if by < 0 else 'rises'} by {number(abs(by))} in "
        story += f"{where if regions else 'all regions'}."
        layer = sl.MapLayer(change, f"Change in {change.name}", True, story, fading=bool(regions))
        session.scenario = layer, fit.data
        values = layer.at(layer.period_or_last(session.period))
        is_even = not regions and np.allclose(values, values.mean(), rtol=1e-9, atol=0)
        reading = f"{change.name} changes by {numeral(values.mean(), 4)}"
        reading += " everywhere." if is_even else " on average."
        if regions:
            reading = (
                f"There {change.name} changes by {numeral(values[regions].sum(), 4)}"
                f"{' in sum' * (len(regions) > 1)}, and in all other regions together by "
                f"{numeral(values.drop(regions).sum(), 4)}."
            )
        largest = values[values.abs().round(12).nlargest(_SHOWN).index]
        table = largest[largest != 0].to_frame("largest changes")
        return (
            paragraph(f"{story} {reading}", "reading")
            + ("" if is_even else table_html(table, labels=region_names(fit.data).to_dict()))
            + paragraph(_CAVEAT)
            + code_block(self.code)
        )

    def _left_out(self, fit: Any, left_out: LeftOut) -> str:
        table, data = left_out.table, left_out.data
        if table is None:
            return paragraph(
                f"No prediction for the regions left out. {left_out.reason}", "warning"
            )
        outcome, self.code = fit.fitted + fit.residuals, left_out.script
        words = f"Observed, and predicted for {count(len(table.index.unique(0)), 'region')}."
        values = pd.concat([outcome, table["prediction"]])
        self._session.scenario = sl.MapLayer(values, outcome.name, description=words), data
        return (
            paragraph(
                f"{outcome.name} as predicted from the regressors and, in a spatial model, from "
                "the neighbours' observed outcomes.",
                "reading",
            )
            + table_html(table.head(200), labels=region_names(data).to_dict())
            + paragraph(f"The first 200 of {len(table):,} rows." * (len(table) > 200))
            + code_block(left_out.script)
        )
