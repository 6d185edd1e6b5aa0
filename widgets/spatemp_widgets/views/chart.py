"""Plots that answer the pointer. They are drawn in the browser, from a `Curve` or from dots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import anywidget
import numpy as np
import pandas as pd
import traitlets

import spatemp_lab as sl
from spatemp_lab.report.colours import ACCENT, HIGHLIGHT
from spatemp_lab.results.fan import Fan
from spatemp_lab.text import number
from spatemp_widgets.parts import Changed, javascript
from spatemp_widgets.session import Session
from spatemp_widgets.shell import select

MOST_MARKED = 6
_MOST_CURVES = 500
_COLOURS = (ACCENT, HIGHLIGHT, "#009e73", "#cc79a7", "#b8860b", "#8a6fd1")
_DASHES = ("6 3", "8 3 2 3", "2 3")


@dataclass(frozen=True, eq=False)
class Dots:
    """A scatter plot of regions, with a straight line through `through` that has this `slope`."""

    x: pd.Series
    y: pd.Series
    xlabel: str
    ylabel: str
    through: tuple[float, float]
    slope: float
    names: Mapping[str, str] = field(default_factory=dict)


class Chart(anywidget.AnyWidget):
    """A click on a region's dot or curve selects it."""

    _esm = javascript("axes", "chart")
    plot = traitlets.Dict().tag(sync=True)
    crowd = traitlets.Dict().tag(sync=True)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._regions: Sequence[str] = ()
        self._new_crowd = Changed()

        def receive(_: Any, message: dict[str, Any], buffers: Any) -> None:
            select(session, self._regions[message["region"]], message["extending"])

        self.on_msg(session.action(receive))

    def show_dots(self, name: str, dots: Dots, marked: Sequence[str]) -> None:
        """Draw a scatter plot, with rings around the marked regions."""
        ends = np.array([dots.x.min(), dots.x.max()], dtype=float)
        line = dots.through[1] + dots.slope * (ends - dots.through[0])
        places = dots.x.index.get_indexer(list(marked))
        with self.hold_sync():
            if self._new_crowd(dots):
                self._regions = list(dots.x.index)
                names = [dots.names.get(region, region) for region in self._regions]
                self.crowd = {"x": _numbers(dots.x), "y": _numbers(dots.y), "names": names}
            self.plot = {
                "name": name,
                "xlabel": dots.xlabel,
                "ylabel": dots.ylabel,
                "series": [],
                "marked": places[places >= 0].tolist(),
                "guide": {"x": _numbers(ends), "y": _numbers(line)},
            }

    def show_curve(
        self, name: str, curve: sl.Curve, marked: Sequence[str] = (), names: Any = None
    ) -> None:
        """Draw a curve with its bands. Among curves by region, the `marked` stand out."""
        alone = isinstance(curve, Fan) and bool(marked)  # beside the rest a fan is too thin to read
        is_one = len(marked) == 1
        with self.hold_sync():
            if self._new_crowd(curve, alone):
                self.crowd = self._crowd_of(curve, names) if curve.regions and not alone else {}
            self.plot = {
                "name": name,
                "xlabel": curve.xlabel,
                "ylabel": f"{curve.ylabel}: {names[marked[0]]}" if is_one else curve.ylabel,
                "xkind": _kind_of(curve),
                "series": _all_series(curve, marked, names),
                "marked": [],
                "mark": None if curve.mark is None else _positions([curve.mark])[0],
                "rug": [] if curve.rug is None else _positions(_thinned(np.sort(curve.rug))),
            }

    def _crowd_of(self, curve: sl.Curve, names: Any) -> dict[str, Any]:
        self._regions = _thinned(curve.regions)
        return {
            "x": _positions(curve.x),
            "texts": x_texts(curve.x),
            "curves": [_numbers(values) for values in _thinned(curve.y)],
            "names": [names[region] for region in self._regions],
        }


def crowd_caveat(curve: sl.Curve) -> str:
    """Says so if only some of the regions' curves are drawn."""
    drawn = len(_thinned(curve.regions))
    return (
        f"Drawn are {drawn:,} of the {len(curve.regions):,} regions."
        if drawn < len(curve.regions)
        else ""
    )


def _thinned(items: Any) -> Any:
    return items[:: -(-len(items) // _MOST_CURVES) or 1]


def _all_series(curve: sl.Curve, marked: Sequence[str], names: Any) -> list[dict[str, Any]]:
    if not curve.regions or len(marked) == 1:
        own = curve.of(marked[0]) if curve.regions else curve
        styles = zip(cycle(_COLOURS[1:]), cycle(_DASHES))
        others = [_other(other, own, *next(styles)) for other in own.others]
        return [_series(own, own.label, ACCENT), *others]
    series = []
    for region, colour in zip(marked, _COLOURS, strict=False):
        own = curve.of(region)
        series.append(_series(own, names[region], colour, with_inner=False))
        if isinstance(curve, Fan):  # the past, from which the forecast starts
            series += [
                _other(past, own, colour, _DASHES[0]) | {"label": f"{names[region]}: {past.label}"}
                for past in own.others
            ]
    return series


def _series(curve: sl.Curve, label: str, colour: str, with_inner: bool = True) -> dict[str, Any]:
    bands = [] if curve.lower is None or curve.upper is None else [(curve.lower, curve.upper)]
    if with_inner and isinstance(curve, Fan):
        bands += curve.inner
    return {
        "label": label,
        "x": _positions(curve.x),
        "texts": x_texts(curve.x),
        "y": _numbers(curve.y),
        "bands": [[_numbers(lower), _numbers(upper)] for lower, upper in bands],
        "level": f"{curve.levels[0]:.0%} " if isinstance(curve, Fan) and curve.levels else "",
        "shade": 0.25 if with_inner else 0.18,
        "colour": colour,
        "line": True,
        "dots": curve.discrete,
    }


def _other(curve: sl.Curve, main: sl.Curve, colour: str, dashes: str) -> dict[str, Any]:
    """A curve for comparison: loose dots if it is discrete, and else a dashed line."""
    look = {"line": not curve.discrete, "dots": curve.discrete or main.discrete, "dashes": dashes}
    return _series(curve, curve.label, colour) | look


def _kind_of(curve: sl.Curve) -> str:
    kind = np.asarray(curve.x).dtype.kind
    if kind == "M":
        return "dates"
    is_whole = kind == "i" or curve.discrete or any(other.discrete for other in curve.others)
    return "whole" if is_whole else ""


def _numbers(values: Any) -> list[float | None]:
    """JSON has no NaN or infinity."""
    floats = np.asarray(values, dtype=float)
    return np.where(np.isfinite(floats), floats, None).tolist()  # type: ignore[call-overload]


def _positions(x: Any) -> list[float | None]:
    """Places on the x axis. Dates become years with a fraction."""
    if np.asarray(x).dtype.kind != "M":
        return _numbers(x)
    dates = pd.DatetimeIndex(x)
    return _numbers(dates.year + (dates.month - 1 + (dates.day - 1) / dates.days_in_month) / 12)


def x_texts(x: Any) -> list[str]:
    """A curve's x as the Lab writes periods and numbers."""
    values = np.asarray(x)
    if values.dtype.kind == "M":
        dates = pd.DatetimeIndex(values)
        steps = set(np.diff(dates.year * 12 + dates.month))
        unit = "D" if (dates.day != 1).any() else "Q" if steps == {3} else "M"
        return list(dates.to_period(unit).astype(str))
    return [
        f"{value:.0f}" if float(value).is_integer() else number(value) for value in values.tolist()
    ]
