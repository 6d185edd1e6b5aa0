"""Moran scatter plots and curves as matplotlib figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import moran_scatter
from spatemp_lab.errors import require_choice
from spatemp_lab.report.canvas import across, add_legend, axes_for, set_title, wrap
from spatemp_lab.report.colours import ACCENT, HIGHLIGHT
from spatemp_lab.results import Curve
from spatemp_lab.results.fan import Fan
from spatemp_lab.text import number
from spatemp_lab.weights import Weights

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GUIDE: dict[str, Any] = {"color": "#8a8a8a", "linewidth": 0.7, "zorder": 1}
_MOST_CURVES = 500
_COMPARED = [(HIGHLIGHT, "--"), ("#009e73", "-."), ("#cc79a7", ":")]
_MARKED = (ACCENT, HIGHLIGHT, "#009e73", "#cc79a7", "#6b4fbb", "#b38f00", "#882255", "#666666")
_DASHES = ("-", "--", "-.", ":")


def plot_moran(
    values: pd.Series,
    w: Weights,
    region: str | Sequence[str] | None = None,
    ax: Axes | None = None,
    *,
    data: RegionData | None = None,
) -> Figure:
    """The Moran scatter plot: regions against their neighbours. `region`, or several, is ringed.

    With `data`, the variable is called by its label.
    """
    name = values.name if data is None else data.variable_labels.sentence(str(values.name), False)
    scatter = moran_scatter(values, w)
    x, y = scatter.values, scatter.lagged
    figure, ax = _plot_axes(ax, f"{name}, standardised", "Spatial lag (the neighbours)")
    ax.axhline(0, **_GUIDE)
    ax.axvline(0, **_GUIDE)
    _draw_dots(x, y, region, ax)
    ends = np.array([x.min(), x.max()])
    ax.plot(ends, y.mean() + scatter.slope * ends, color=HIGHLIGHT)
    title = f"Moran's I = {number(scatter.test.statistic, 3) or 'undefined'}"
    if abs(scatter.slope - scatter.test.statistic) > 5e-4:
        title += (
            f". The line's slope is {number(scatter.slope, 3)}, since not every region's weights "
            "sum to one"
        )
    set_title(ax, title)
    return figure


def plot_fitted(
    fitted: pd.Series,
    observed: pd.Series,
    region: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Each region's outcome against its fitted value. `region`, or several, is ringed."""
    figure, ax = _plot_axes(ax, f"Fitted {observed.name}", f"Observed {observed.name}")
    _draw_dots(fitted, observed, region, ax)
    ax.axline((fitted.mean(), fitted.mean()), slope=1, **_GUIDE)
    return figure


def _draw_dots(x: pd.Series, y: pd.Series, region: str | Sequence[str] | None, ax: Axes) -> None:
    """The first collection of the axes holds the dots, in the order of x."""
    ax.scatter(x, y, s=np.clip(2000 / len(x), 5, 22), color=ACCENT, alpha=0.75, linewidths=0)
    if marked := [name for name in _listed(region) if name in x.index]:
        ring: dict[str, Any] = {"facecolors": "none", "edgecolors": HIGHLIGHT, "linewidths": 2}
        ax.scatter(x[marked], y[marked], s=90, **ring).set_gid("marked-regions")


def _listed(region: str | Sequence[str] | None) -> list[str]:
    return [] if region is None else [region] if isinstance(region, str) else list(region)


def plot_curve(
    curve: Curve,
    region: str | Sequence[str] | None = None,
    ax: Axes | None = None,
    *,
    labels: Mapping[str, str] | pd.Series | None = None,
) -> Figure:
    """Draw one of ``fit.curves()`` with its band, and return the figure.

    Curves by region show all regions, and mark `region`, or several, each with its band. Of more
    than 500 regions, an evenly spaced selection stands for all; a fan shows only the marked ones.
    `labels` gives the regions' names for the legend, as ``data.labels`` does.
    """
    figure, ax = _plot_axes(ax, curve.xlabel, curve.ylabel)
    _set_ticks(curve, ax)
    marked = list(dict.fromkeys(_listed(region))) if curve.regions else []
    for name in marked:
        require_choice("region", name, curve.regions)
    names = [name if labels is None else labels.get(name, name) for name in marked]
    if curve.regions and not (marked and isinstance(curve, Fan)):
        shown = curve.y[:: -(-len(curve.y) // _MOST_CURVES)]
        faintest = 0.045 if marked else 0.12  # a crowd must not hide the marked region
        ax.plot(curve.x, shown.T, **_GUIDE, alpha=float(np.clip(17 / len(shown), faintest, 0.35)))
        if not marked:
            return figure
    if len(marked) > 1:
        _draw_regions([curve.of(name) for name in marked], names, ax)
    else:
        curve = curve.of(marked[0]) if marked else curve
        _draw_bands(curve, ACCENT, 0.25, ax)
        for depth, level in enumerate(curve.levels if isinstance(curve, Fan) else (), 1):
            shade = 1 - 0.75**depth  # the bands lie on top of one another
            ax.fill([], [], color=ACCENT, alpha=shade, linewidth=0, label=f"{level:.0%} band")
        marker = "o" if curve.discrete else None
        ax.plot(curve.x, curve.y, color=ACCENT, marker=marker, markersize=5, label=curve.label)
        if curve.others:
            _draw_others(curve, ax)
            _name_curves(ax, names[0] if names else "")
        elif names:
            _name_curves(ax, handles=ax.lines[-1:], labels=names)
    low, high = ax.get_ylim()
    if low - (high - low) / 2 < 0 < high + (high - low) / 2:
        ax.axhline(0, **_GUIDE)
    if curve.mark is not None:
        mark: Any = curve.mark  # matplotlib takes dates, which its annotation does not say
        ax.axvline(mark, color=HIGHLIGHT, linewidth=1, linestyle="--")
    if curve.rug is not None:
        rug = np.sort(curve.rug)[:: -(-len(curve.rug) // _MOST_CURVES)]
        ax.vlines(rug, 0, 0.035, transform=ax.get_xaxis_transform(), **_GUIDE, alpha=0.5)
    return figure


def _draw_bands(curve: Curve, colour: str, alpha: float, ax: Axes) -> None:
    bands = [] if curve.lower is None or curve.upper is None else [(curve.lower, curve.upper)]
    for band in [*bands, *(curve.inner if isinstance(curve, Fan) else ())]:
        ax.fill_between(curve.x, *band, color=colour, alpha=alpha, linewidth=0)


def _draw_regions(curves: list[Curve], names: list[str], ax: Axes) -> None:
    """Each region in a colour of its own, with its bands and what was observed."""
    lines = []
    for curve, colour, dashes in zip(curves, cycle(_MARKED), cycle(_DASHES)):
        _draw_bands(curve, colour, 0.14 if isinstance(curve, Fan) else 0.2, ax)
        lines += ax.plot(curve.x, curve.y, color=colour, linestyle=dashes)
        for other in curve.others:
            if other.discrete:
                ax.plot(other.x, other.y, "o", color=colour, markersize=2.5)
            elif isinstance(curve, Fan):
                ax.plot(other.x, other.y, color=colour, linewidth=0.8)
    if len(curves) <= len(_MARKED):
        _name_curves(ax, handles=lines, labels=names)


def _set_ticks(curve: Curve, ax: Axes) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import MaxNLocator

    kind = np.asarray(curve.x).dtype.kind
    if kind == "M":
        dates = AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))
    elif kind == "i" or curve.discrete or any(other.discrete for other in curve.others):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _draw_others(curve: Curve, ax: Axes) -> None:
    styles = cycle(zip(_COMPARED, "s^D", strict=True))
    for other in curve.others:
        if other.discrete:
            size = 4.5 if len(other.x) < 30 else 2
            ax.plot(
                other.x, other.y, "ko", markerfacecolor=ACCENT, markersize=size, label=other.label
            )
        else:
            (colour, dashes), marker = next(styles)
            if curve.discrete:  # the bands of a surface's cuts would hide one another
                _draw_bands(other, colour, 0.18, ax)
            look: dict[str, Any] = {"marker": marker} if curve.discrete else {"linestyle": dashes}
            ax.plot(other.x, other.y, color=colour, markersize=4, label=other.label, **look)


def _name_curves(ax: Axes, title: str = "", **entries: Any) -> None:
    labels = entries.get("labels") or ax.get_legend_handles_labels()[1]
    above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "alignment": "left"}
    add_legend(ax, title=title, columnspacing=1, **above, **across(labels), **entries)


def _plot_axes(ax: Axes | None, xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    figure, ax = axes_for(ax, (5.2, 3.5))
    wrap(ax.set_xlabel(xlabel), ax)
    wrap(ax.set_ylabel(ylabel), ax, "height")
    ax.spines[["top", "right"]].set_visible(False)
    return figure, ax
