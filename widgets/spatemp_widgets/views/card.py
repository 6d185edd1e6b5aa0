"""The card of the region selected last: what the fit says about it, its values, its neighbours."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Any

import ipywidgets as ipw
import numpy as np
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.results.fan import Fan
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.text import count, number, region_mark
from spatemp_widgets.analysis import navigation
from spatemp_widgets.analysis.document import Screen
from spatemp_widgets.analysis.results import Result, region_names
from spatemp_widgets.parts import Changed, action_button, paragraph, set_class, show
from spatemp_widgets.session import Session
from spatemp_widgets.views.chart import x_texts
from spatemp_widgets.views.timeline import position

_AT_FIRST, _MOST_NEIGHBOURS, _MOST_VALUES = 10, 100, 100


class Card(ipw.HTML):
    """Stands under the tabs while a region is selected."""

    def __init__(self, session: Session) -> None:
        super().__init__(_dom_classes=["sl-card", "sl-prose"])
        self._session, self._changed, self._new_data = session, Changed(), Changed()
        self._names = pd.Series(dtype=str)
        self._rows: sl.MapLayer | None = None
        session.handlers |= {"fold card": self._fold, "clear selection": self._clear}
        session.subscribe(self._redraw)

    @property
    def _is_folded(self) -> bool:
        return bool(self._session.screen.panes.get(self._fold_key, self._is_aside))

    @property
    def _is_aside(self) -> bool:
        """Whether the open tab is not about regions. There the card starts folded."""
        return self._session.screen.view in (navigation.COMPARE, navigation.CODE, navigation.SAVE)

    @property
    def _fold_key(self) -> str:
        return "card folded aside" if self._is_aside else "card folded"

    def _fold(self) -> None:
        panes = {**self._session.screen.panes, self._fold_key: float(not self._is_folded)}
        self._session.navigate(self._session.analysis.with_screen(panes=panes))

    def _clear(self) -> None:
        analysis = navigation.with_regions(self._session.analysis, ())
        self._session.edit(analysis, "Selection", merge=True)

    def _redraw(self) -> None:
        session, screen, result = self._session, self._session.screen, self._session.result
        data, w = session.state.data, session.state.weights
        inputs = (
            data,
            w,
            result,
            screen.positions.get("Period"),
            session.outdated,
            self._is_folded,
        )
        if not self._changed(screen.regions, *(inputs if screen.regions else ())):
            return
        show(self, screen.regions)
        if not screen.regions:
            self.value = ""
            return
        if self._new_data(data) and data is not None:
            self._names = region_names(data)
            self._rows = sl.MapLayer(pd.Series(0, index=data.frame.index), "")
        region, parts = screen.regions[-1], []
        in_data = data is not None and region in self._names.index
        in_fit = result is not None and region in result.names.index
        fit = result if in_fit and not self._is_folded else None
        own = data if in_data and not self._is_folded else None
        if fit:
            parts.append(_forecasts_of(fit, region))
        if own and w is not None:
            parts.append(_neighbours(w, region, self._names))
        if fit:
            heading = "The earlier fit" if session.outdated else "The fit"
            parts.append(_table(heading, [""], _layer_values(fit, region, screen)))
        if own and self._rows:
            parts.append(_values(own, region, position(self._rows, screen)))
        name = (
            self._names[region]
            if in_data
            else result.names[region]
            if result and in_fit
            else region
        )
        set_class(self, "sl-folded", self._is_folded)
        self.value = (
            self._head(name) + f'<div class="sl-card-body" tabindex="0">{"".join(parts)}</div>'
        )

    def _head(self, name: str) -> str:
        others = len(self._session.screen.regions) - 1
        more = f' <span class="sl-help">and {others:,} more selected</span>' if others else ""
        sign, verb = ("▴", "Unfold") if self._is_folded else ("▾", "Fold")
        return (
            f'<div class="sl-card-head"><p><b>{escape(name)}</b>{more}</p>'
            + action_button(sign, "fold card", title=f"{verb} the card")
            + action_button("×", "clear selection", title="Clear the selection")
            + "</div>"
        )


def _table(heading: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A small table of text, written directly because a click must not wait for pandas."""
    head = "".join(f"<th>{escape(name)}</th>" for name in columns)
    lines = [
        f'<tr><th scope="row">{escape(name)}</th>'
        + "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        + "</tr>"
        for name, *cells in rows
    ]
    top = f'<thead><tr><th scope="col">{escape(heading)}</th>{head}</tr></thead>'
    return f'<table class="sl-table">{top}<tbody>{"".join(lines)}</tbody></table>'


def _key(region: str, period: Any) -> Any:
    return region if period is None else (region, period)


def _values(data: sl.RegionData, region: str, period: Any) -> str:
    heading = "Data" if period is None else f"Data, {period}"
    if _key(region, period) not in data.frame.index:
        return paragraph(f"The data have no row for it in {period}.")
    row = data.frame.index.get_loc(_key(region, period))
    columns = data.frame.columns[:_MOST_VALUES]
    label = data.variable_labels.of
    rows = [(label(name), number(data.frame[name].iloc[row]) or "no value") for name in columns]
    more = len(data.frame.columns) - len(columns)
    return _table(heading, [""], rows) + paragraph(
        f"And {count(more, 'more variable')}." if more else ""
    )


def _neighbours(w: sl.Weights, region: str, names: pd.Series) -> str:
    try:
        weights = w.neighbours(region).sort_values(ascending=False, kind="stable")
    except sl.InputError:
        return paragraph("The weights do not have this region.")
    if weights.empty:
        return paragraph("It has no neighbours: it is an island.")
    shown, rest = weights[:_MOST_NEIGHBOURS], weights[_MOST_NEIGHBOURS:]
    entries = [
        f'<button class="sl-link" {region_mark(other)}>{escape(names.get(other, other))}</button> '
        f"{number(weight, 3)}"
        for other, weight in shown.items()
    ]
    if len(rest):
        entries.append(f"the other {len(rest):,} weigh {number(rest.sum(), 3)} together")
    entries = [f"<span>{entry}</span>" for entry in entries]
    first, further = " ".join(entries[:_AT_FIRST]), " ".join(entries[_AT_FIRST:])
    more = f"<details><summary>More</summary>{further}</details>" if further else ""
    heading = f"<b>{count(len(weights), 'neighbour')}, with weights:</b>"
    return f'<div class="sl-neighbours">{heading} {first}{more}</div>'


def _forecasts_of(result: Result, region: str) -> str:
    fans = (curve for curve in result.curves.values() if isinstance(curve, Fan))
    return "".join(
        _forecasts(fan.of(region), f"{fan.levels[0]:.0%}" if fan.levels else "band")
        for fan in fans
        if region in fan.regions
    )


def _forecasts(fan: sl.Curve, level: str) -> str:
    """A fan starts at the last observation, which has no band."""
    edges = [edge for edge in (fan.lower, fan.upper) if edge is not None]
    columns = zip(x_texts(fan.x), fan.y, *edges, strict=True)
    rows = [(period, *map(number, values)) for period, *values in columns][1:]
    return _table(
        f"{fan.label} of {fan.ylabel}", ["estimate", f"{level} from", "to"][: 1 + len(edges)], rows
    )


def _layer_values(result: Result, region: str, screen: Screen) -> Iterator[tuple[str, str]]:
    for layer in result.maps.values():
        if isinstance(layer, SteppedLayer):
            continue
        period = position(layer, screen)
        value = layer.values.get(_key(region, period))
        is_endless = bool(layer.infinite_label) and value == np.inf
        yield (
            layer.title(period),
            layer.infinite_label if is_endless else number(value) or "no value",
        )
