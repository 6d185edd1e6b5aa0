"""The ANOVA trend: its axes, its terms, and their numbers of segments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.periods import as_years
from spatemp_lab.data.refusals import one_period
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.models.pspline.basis import Margin, Term, distinct
from spatemp_lab.models.shared.places import Places
from spatemp_lab.text import count, listing

AXES = ("long", "lat", "time")
TERMS = {
    "space": ("long", "lat", "long:lat"),
    "space-time": ("long", "lat", "time", "long:lat", "long:time", "lat:time", "long:lat:time"),
}
_LADDER = (24, 20, 16, 12, 8, 4, 2, 1)  # numbers of segments that halve well
_BY_REGIONS = ((1000, 20), (300, 16), (80, 12), (30, 8), (0, 4))


def chosen_terms(trend: str | None, terms: str | None) -> tuple[str, ...]:
    """The trend's terms in their usual order and spelling."""
    if trend is None or terms is None:
        return TERMS.get(trend or "", ())
    spelled = {frozenset(name.split(":")): name for name in TERMS[trend]}
    chosen = set()
    for text in terms.replace(",", "+").split("+"):
        name = spelled.get(frozenset(map(str.strip, text.split(":"))), text.strip())
        require_choice(f"term of a {trend} trend called", name, TERMS[trend])
        chosen.add(name)
    return tuple(name for name in TERMS[trend] if name in chosen)


@dataclass(frozen=True)
class Segments:
    """The numbers of segments that were asked for; None where the data decide."""

    space: int | None
    time: int | None
    two_way: int | None
    three_way: int | None


class Trend:
    """Where and when the rows of some data lie, on the axes of the data that were fitted."""

    def __init__(
        self, data: RegionData, names: tuple[str, ...], columns: Sequence[str] | None
    ) -> None:
        self.names, self._columns, self._places, self._middle = names, columns, None, None
        self.axes = [axis for axis in AXES if any(axis in name.split(":") for name in names)]
        self._frequency = getattr(data.periods, "freqstr", None)
        if "time" in self.axes and len(data.periods) < 2:
            raise one_period(
                "A trend in time needs a panel with several periods",
                "trend='space'",
                Remedy("Use a trend in space", "model", options=_SPACE_ALONE),
            )
        if self._in_space and not columns:
            if data.shapes is None:
                raise InputError(
                    "A trend in space needs to know where the regions lie, and these data have no "
                    "shapes. Give them with shapes=, or name two columns with coordinates=."
                )
            self._places = Places(data, "A trend in space")
            if data.shapes.crs is not None:
                angles = np.radians(self._places.of(data)["x"].to_numpy())
                self._middle = np.degrees(np.angle(np.exp(1j * angles).mean()))
        self._points = {}
        if self._in_space:
            self._known = self._centres(data)
            self._points = dict(zip(AXES, self._known.to_numpy().T, strict=False))
        if "time" in self.axes:
            self._points["time"] = np.asarray(as_years(data.periods), dtype=float)
        for axis in self.axes:
            if checks.is_constant(self._points[axis]):
                raise InputError(
                    f"All regions have the same {axis}, so no trend can run along it. Choose "
                    "terms= without it, or other coordinates."
                )

    @property
    def _in_space(self) -> bool:
        return bool({"long", "lat"} & set(self.axes))

    def _centres(self, data: RegionData) -> pd.DataFrame:
        if self._places is not None:
            centres = self._places.of(data)
            if self._middle is not None:  # a map that crosses 180° stays in one piece
                centres["x"] -= 360 * np.round((centres["x"] - self._middle) / 360)
            return centres
        columns = {name: checks.as_floats(data[name]) for name in self._columns or ()}
        table = pd.DataFrame(columns, data.frame.index)
        grouped = table.groupby(level=0, sort=False)
        moves = (grouped.max() - grouped.min() > 1e-9 * table.abs().max()).any(axis=1)
        if moves.any():
            raise InputError(
                f"The coordinates of {listing(moves.index[moves])} change over time. Give each "
                "region one pair, or put them in the formula as s(x, y)."
            )
        return grouped.first()

    def values(self, index: pd.Index, centres: pd.DataFrame | None = None) -> dict[str, np.ndarray]:
        """Each row's place on the axes, for the fitted regions unless `centres` are given."""
        values = {}
        if self._in_space:
            centres = self._known if centres is None else centres
            rows = centres.to_numpy()[centres.index.get_indexer(index.get_level_values(0))]
            values = dict(zip(AXES, rows.T, strict=False))
        if "time" in self.axes:
            values["time"] = np.asarray(as_years(index.get_level_values(1)), dtype=float)
        return {axis: values[axis] for axis in self.axes}

    def values_in(self, data: RegionData) -> dict[str, np.ndarray]:
        """The same for other data."""
        alike = data.is_panel and getattr(data.periods, "freqstr", None) == self._frequency
        if "time" in self.axes and not alike:
            raise InputError(
                "The trend runs in time, so these data need periods like the fit's. For one "
                "period, use data.select(periods=[...])."
            )
        return self.values(data.frame.index, self._centres(data) if self._in_space else None)

    def terms(self, asked: Segments, shrink: int) -> list[Term]:
        """The bases, with the default segments taken `shrink` sizes down."""
        main, terms = {axis: self._margin(axis, asked, shrink) for axis in self.axes}, []
        for name in self.names:
            margins = [main[axis] for axis in name.split(":")]
            if len(margins) > 1:
                most, part = (asked.two_way, 2) if len(margins) == 2 else (asked.three_way, 4)
                margins = [_nested(margin, most or margin.segments // part) for margin in margins]
            terms.append(Term(name, tuple(margins), in_trend=True))
        return terms

    def _margin(self, axis: str, asked: Segments, shrink: int) -> Margin:
        points = self._points[axis]
        found, segments = distinct(points), asked.time if axis == "time" else asked.space
        if (segments or 0) > found:
            name = "time_segments" if axis == "time" else "segments"
            raise InputError(
                f"The trend's {axis} has {count(found, 'distinct value')}, too few for "
                f"{name}={segments}. Ask for fewer, or leave the number out.",
                [Remedy("Use the default segments", "model", options={name: None})],
            )
        if segments is None:
            usual = next(k for least, k in _BY_REGIONS if len(points) >= least)
            most = 0.75 * found if axis == "time" else min(found, usual)
            ladder = [k for k in _LADDER if k <= most]
            segments = ladder[min(shrink, len(ladder) - 1)]
        return replace(Margin.over(axis, axis, points), segments=segments * (found > 2))


_SPACE_ALONE = {"trend": "space", "terms": None, "time_segments": None, "three_way": None}


def _nested(margin: Margin, most: int) -> Margin:
    """The finest basis of at most so many segments whose knots are among the margin's."""
    divisors = [k for k in range(1, margin.segments + 1) if margin.segments % k == 0]
    return replace(margin, segments=max((k for k in divisors if k <= max(most, 1)), default=0))
