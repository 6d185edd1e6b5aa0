"""A histogram in the map's colours. A bar selects its regions, and selected regions are marked."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import numpy as np
import pandas as pd

from spatemp_lab.text import count, numeral
from spatemp_widgets.parts import action_button
from spatemp_widgets.views.picture import Picture

_BARS = 20


class Histogram:
    """Of a picture's finite values. A scale that holds for all periods keeps the axis still."""

    def __init__(self, picture: Picture, which: int) -> None:
        values, scale = picture.values, picture.scale
        self._bars, self._places = list[str](), pd.Series(dtype=int)
        if scale is None or values.dtype.kind not in "iuf":
            return
        values = values.astype(float)
        values = values[np.isfinite(values) & (values <= (scale.ceiling or np.inf))]
        ends = [edge for edge in scale.edges if np.isfinite(edge)] + [values.min(), values.max()]
        self._low, self._high = min(ends), min(max(ends), scale.ceiling or np.inf)
        if values.empty or self._high - self._low <= 1e-10 * abs(self._high):
            return
        if 0 < self._low < 1e-6 * self._high:  # the faint edge of a shock
            self._low = 0.0
        edges = np.linspace(self._low, self._high, _BARS + 1)
        self._places = pd.Series(np.searchsorted(edges[1:-1], values), values.index)
        colours = picture.colours[values.index].to_numpy()
        counts = np.bincount(self._places, minlength=_BARS)
        for bar, size in enumerate(counts):
            fills, sizes = np.unique(colours[self._places.to_numpy() == bar], return_counts=True)
            words = f"{numeral(edges[bar])} to {numeral(edges[bar + 1])}: {count(size, 'region')}"
            look = f"height:{100 * size / counts.max():.0f}%;background:{_stack(fills, sizes)}"
            shell = action_button(
                "", "select bar", which, bar, title=words, extra="" if size else "disabled"
            )
            self._bars.append(shell.replace("</button>", f'<i style="{look}"></i></button>'))

    def regions(self, bar: int) -> tuple[str, ...]:
        """The regions in one bar."""
        return tuple(self._places.index[self._places == bar])

    def html(self, selected: Sequence[str]) -> str:
        """The bars, with a mark under those that hold a selected region."""
        if not self._bars:
            return ""
        marked = set(self._places.reindex(list(selected)).dropna())
        bars = "".join(
            bar.replace('class=""', 'class="sl-holds"', 1) if place in marked else bar
            for place, bar in enumerate(self._bars)
        )
        ends = "".join(f"<span>{escape(numeral(end))}</span>" for end in (self._low, self._high))
        return (
            '<div class="sl-histogram" role="group" aria-label="Histogram">'
            f'<div class="sl-bars">{bars}</div><div class="sl-ends sl-help">{ends}</div></div>'
        )


def _stack(fills: np.ndarray, sizes: np.ndarray) -> str:
    """A background in which each colour has its share of the height."""
    if len(fills) < 2:
        return fills[0] if len(fills) else "none"
    tops = 100 * np.cumsum(sizes) / sizes.sum()
    stops = (f"{fill} 0 {top:.0f}%" for fill, top in zip(fills, tops, strict=True))
    return f"linear-gradient(to top,{','.join(stops)})"
