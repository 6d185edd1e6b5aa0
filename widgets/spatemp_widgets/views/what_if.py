"""The What if tab: predictions for a changed regressor, and for regions that were left out."""

from __future__ import annotations

from typing import Any

import ipywidgets as ipw
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.text import count, number, table_html
from spatemp_widgets.left_out import LeftOut
from spatemp_widgets.parts import (
    code_block,
    field,
    named,
    offer,
    paragraph,
    show,
    styled,
    typed_number,
)
from spatemp_widgets.session import Session
from spatemp_widgets.views.tabs import NO_FIT, View

_EVERYWHERE, _CLICKED, _LEFT_OUT = "everywhere", "clicked", "left out"
_SHOWN = 8


class WhatIfView(View):
    """Puts a scenario's prediction into the session, for the map, and describes it."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.scenario = ipw.Dropdown(description="Scenario")
        self.column = ipw.Dropdown(description="Changed variable")
        self.size = ipw.Text("1", description="Change by", continuous_update=False)
        self._change = styled(ipw.HBox([field(self.column), field(self.size)]), "sl-two")
        self._form = styled(ipw.VBox([field(self.scenario), self._change]), "sl-controls")
        self.children = (self._form, self.body)
        self.is_open = False
        for widget in (self.scenario, self.column, self.size):
            session.on_change(widget, lambda _: None)

    def redraw(self) -> None:
        session, result, notice = self._session, self._session.state.result, self._outdated()
        fit: Any = result.fit if result else None
        columns, left_out = getattr(fit, "changeable", []), result.left_out if result else None
        scenarios = [
            *[("A change in all regions", _EVERYWHERE)] * bool(columns),
            *[("A change in the clicked region", _CLICKED)] * bool(columns),
            *[("The regions without an outcome", _LEFT_OUT)] * bool(left_out),
        ]
        offer(self.scenario, scenarios, self.scenario.value)
        offer(self.column, named(columns), self.column.value)
        show(self._form, scenarios)
        show(self._change, self.scenario.value != _LEFT_OUT)
        choices = (self.scenario.value, self.column.value, self.size.value, session.region)
        if not self._changed(result, notice, self.is_open, session.period, *choices):
            return
        session.scenario = None
        if not (scenarios and self.is_open):
            self.body.value = paragraph("This model offers no scenarios." if fit else NO_FIT)
            return
        try:
            if left_out and self.scenario.value == _LEFT_OUT:
                self.body.value = notice + self._left_out(fit, left_out)
            else:
                self.body.value = notice + self._changed_regressor(fit)
        except sl.InputError as error:
            self.body.value = paragraph(str(error), "warning")

    def _changed_regressor(self, fit: Any) -> str:
        session, column, labels = self._session, self.column.value, fit.data.labels
        by, region = typed_number("The change", self.size.value) or 0.0, session.region
        if self.scenario.value == _EVERYWHERE:
            region = None
        elif region not in labels.index:
            return paragraph("Click a region on the map.")
        change = fit.predict_change(column, by, region)
        where = "all regions" if region is None else f"region {labels[region]}"
        story = f"{column} {'falls' if by < 0 else 'rises'} by {number(abs(by))} in {where}."
        layer = sl.MapLayer(change, f"Change in {change.name}", diverging=True, description=story)
        session.scenario = layer, fit.data
        values = layer.at(session.period if session.period in layer.periods else None)
        if region is None:
            reading = f"On average {change.name} changes by {number(values.mean())}."
        else:
            reading = (
                f"There {change.name} changes by {number(values[region])}, and in all other "
                f"regions together by {number(values.drop(region).sum())}."
            )
        largest = values[values.abs().round(12).nlargest(_SHOWN).index]
        table = largest[largest != 0].rename(labels).to_frame("largest changes")
        arguments = f"{column!r}, by={by:g}" + (f", regions={region!r}" if region else "")
        return (
            paragraph(f"{story} {reading}", "reading")
            + table_html(table)
            + paragraph("This is the model's answer. It is a cause only if the model is right.")
            + code_block(f"fit.predict_change({arguments})")
        )

    def _left_out(self, fit: Any, left_out: LeftOut) -> str:
        table, data = left_out.table, left_out.data
        if table is None:
            return paragraph(
                f"No prediction for the regions left out. {left_out.reason}", "warning"
            )
        outcome = fit.fitted + fit.residuals
        words = f"Observed, and predicted for {count(len(table.index.unique(0)), 'region')}."
        values = pd.concat([outcome, table["prediction"]])
        self._session.scenario = sl.MapLayer(values, outcome.name, description=words), data
        return (
            paragraph(
                f"{outcome.name} as predicted from the regressors and, in a spatial model, from "
                "the neighbours' observed outcomes.",
                "reading",
            )
            + table_html(table.rename(data.labels, level=0 if data.is_panel else None).head(200))
            + paragraph(f"The first 200 of {len(table):,} rows." * (len(table) > 200))
            + code_block(left_out.script)
        )
