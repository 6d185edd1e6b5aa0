"""The tabs beside the map: data, weights, tables and code."""

from __future__ import annotations

from html import escape

import ipywidgets as ipw
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.data.about import Reading
from spatemp_lab.text import bullets_html, p_value, table_html
from spatemp_widgets.parts import Changed, code_block, html, paragraph, region_names
from spatemp_widgets.session import Session
from spatemp_widgets.state import Result
from spatemp_widgets.views.svg import svg

NO_FIT = "No result yet. Click Fit to estimate the model."
CLICK_DOTS = "Click a dot to find its region on the map; Shift-click adds one."


class View(ipw.VBox):
    """A tab that draws itself from the session."""

    def __init__(self, session: Session) -> None:
        self._session, self._changed = session, Changed()
        self.body = html("sl-prose")
        super().__init__([self.body])
        self.add_class("sl-view")
        self.is_open = False

    def redraw(self) -> None:
        """Bring the tab in line with the session."""
        raise NotImplementedError

    def _outdated(self) -> str:
        """A notice, if the result is not that of the present choices."""
        if not self._session.outdated:
            return ""
        return paragraph(
            "This result belongs to earlier choices. Click Fit to update it.", "warning"
        )


class DataView(View):
    """What the data are, and who published them."""

    def redraw(self) -> None:
        session = self._session
        data, reading = session.state.data, session.reading
        if not self._changed(data, reading):
            return
        if reading is None:
            self.body.value = data._repr_html_()
        elif reading is data.reading:
            joined = reading.join_report
            self.body.value = _preview(reading) + bullets_html(joined) + data._repr_html_()
        else:
            self.body.value = _preview(reading) + paragraph(
                "This file cannot be used yet. See the message on the left.", "warning"
            )


def _preview(reading: Reading) -> str:
    """A file's first rows, with each column's role above its name."""
    roles = dict.fromkeys(reading.series, "series") | {reading.names or "": "names"}
    roles |= dict.fromkeys(reading.time, "periods") | dict.fromkeys(reading.region, "ids")
    shown = reading.preview.iloc[:4, :30]
    head = "".join(
        f'<th><span class="sl-role">{roles.get(name, "")}</span><br>{escape(name[:32])}</th>'
        for name in shown
    )
    rows = "".join(
        f"<tr>{''.join(f'<td>{escape(str(cell)[:24])}</td>' for cell in row)}</tr>"
        for row in shown.to_numpy()
    )
    return (
        "<p><b>The file's first rows</b></p>"
        '<div class="sl-preview"><table '
        f'class="sl-table"><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>'
    )


class WeightsView(View):
    """The weights' health, and the Moran scatter plot."""

    def redraw(self) -> None:
        session = self._session
        data, w = session.state.data, session.state.weights
        if not self.is_open:  # drawing would slow every click down
            return
        if not self._changed(data, w, session.variable, session.period, session.regions):
            return
        if w is None:
            self.body.value = paragraph("There are no weights for these data yet.")
            return
        self.body.value = w._repr_html_() + self._moran(data, w)

    def _moran(self, data: sl.RegionData, w: sl.Weights) -> str:
        name, period = self._session.variable, self._session.period
        if name is None:
            return ""
        layer = sl.MapLayer(data[name], name)
        period = layer.period_or_last(period)
        values = layer.at(period).rename(name if period is None else f"{name} in {period}")
        try:
            test = sl.moran(values, w)
        except sl.InputError as error:
            return paragraph(f"No Moran plot. {error}", "warning")
        reading = f"Moran's I does not apply: {test.reason}."
        if not test.reason:
            alike = "alike" if (test.z or 0) > 0 else "unlike each other"
            finding = (
                f"Neighbours are more {alike} than"
                if test.p_value < 0.05
                else "Neighbours are about as alike as"
            )
            reading = f"{finding} chance would make them (p-value {p_value(test.p_value)})."
        figure = sl.report.plot_moran(values, w, self._session.regions)
        return svg(figure, "Moran scatter plot", region_names(data)[values.index]) + paragraph(
            f"{reading} To see where, choose Clusters in the map's list. {CLICK_DOTS}"
        )


class TablesView(View):
    """The fit's summary, and above it the values of the selected regions."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.selected, self._new_selection = html("sl-prose"), Changed()
        self.children = (self.selected, self.body)

    def redraw(self) -> None:
        session, notice = self._session, self._outdated()
        result = session.state.result
        if self._new_selection(result, session.regions, session.period):
            self.selected.value = self._selected(result) if result else ""
        if self._changed(result, notice):
            self.body.value = notice + (
                result.summary._repr_html_() if result else paragraph(NO_FIT)
            )

    def _selected(self, result: Result) -> str:
        fit, period = result.fit, self._session.period
        regions = [region for region in self._session.regions if region in fit.data.regions]
        if not regions:
            return ""
        residuals, fitted = pd.DataFrame(fit.residuals), pd.DataFrame(fit.fitted)
        table = pd.concat(
            {"observed": fitted + residuals, "fitted": fitted, "residual": residuals}, axis=1
        )
        heading = "Selected regions"
        if table.index.nlevels > 1:
            period = sl.MapLayer(residuals.max(axis=1), "").period_or_last(period)
            table, heading = table.xs(period, level=1), f"{heading}, {period}"
        table = table.reindex(pd.Index(regions, name="region")).stack()
        table = table.droplevel(1) if residuals.shape[1] == 1 else table
        rows = table_html(table, labels=region_names(fit.data).to_dict())
        return f"<p><b>{escape(heading)}</b></p>{rows}<p></p>"


class CodeView(View):
    """The Python that gives the result on screen."""

    def __init__(self, session: Session, with_model: bool) -> None:
        super().__init__(session)
        self._with_model = with_model

    @property
    def code(self) -> str:
        """The script of the result, or before any fit that of the present choices."""
        result = self._session.state.result
        return result.script if result else self._session.script(self._with_model)

    def redraw(self) -> None:
        if not self.is_open:
            return
        blocks = {"Paste this into a cell to get the same without clicking.": self.code}
        if self._outdated():
            blocks = {
                "The code of the result on screen:": self.code,
                "Your present choices, not yet fitted:": self._session.script(with_model=True),
            }
        self.body.value = "".join(
            paragraph(words) + code_block(code) for words, code in blocks.items()
        )
