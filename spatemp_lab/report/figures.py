"""Maps, links, Moran scatter plots and curves as matplotlib figures."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import as_ids, locate
from spatemp_lab.data.periods import as_periods
from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.diagnostics import moran_scatter
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.report.canvas import add_legend, axes_for
from spatemp_lab.report.colours import ACCENT, HIGHLIGHT, layer_scale
from spatemp_lab.results import Curve, MapLayer
from spatemp_lab.results.fan import Fan
from spatemp_lab.text import listing, number
from spatemp_lab.weights import Weights

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GUIDE: dict[str, Any] = {"color": "#8a8a8a", "linewidth": 0.7, "zorder": 1}
# All links are drawn up to so many per region on average, or so many in all.
_MOST_DRAWN, _FEW_LINKS = 12, 1500
_MOST_CURVES = 500
_COMPARED = [(HIGHLIGHT, "--"), ("#009e73", "-."), ("#cc79a7", ":")]


def plot_map(
    data: RegionData, layer: str | pd.Series | MapLayer, period: Any = None, ax: Axes | None = None
) -> Figure:
    """Colour the regions by a column, a Series or one of ``fit.maps()``.

    A panel shows its last period unless told which, on a scale that holds for all periods.
    """
    shapes = require_data(data).require_shapes("A map")
    if not isinstance(layer, MapLayer):
        series = data[layer] if isinstance(layer, str) else layer
        layer = MapLayer(series, str(series.name or ""))
    ids = as_ids(layer.values.index.unique(0))
    if len(unknown := ids[locate(ids, shapes.index) < 0]):
        raise InputError(
            f"The map has no region {listing(unknown)}. Index the values by the data's region ids."
        )
    if layer.periods:
        period = layer.periods[-1] if period is None else as_periods([period])[0][0]
        require_choice("period", period, layer.periods)
    else:
        period = None
    values, scale = on_regions(layer.at(period), shapes.index), layer_scale(layer)
    figure, ax = _map_axes(shapes, scale.paint(values).tolist(), ax, layer.title(period))
    add_legend(ax, scale.legend(values), loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def plot_links(data: RegionData, w: Weights, ax: Axes | None = None) -> Figure:
    """Draw the links between the regions' centres; of dense weights, the strongest."""
    from matplotlib.collections import LineCollection

    shapes = require_data(data).require_shapes("A map")
    segments, caveat = drawn_links(w, shapes.representative_point().get_coordinates())
    figure, ax = _map_axes(shapes, "#f0f0f0", ax, f"{w.description}\n{caveat}".strip())
    ax.add_collection(LineCollection(list(segments), colors=ACCENT, linewidths=0.9))
    ax.scatter(segments[..., 0], segments[..., 1], s=7, color=ACCENT, zorder=3)
    return figure


def plot_moran(
    values: pd.Series, w: Weights, region: str | Sequence[str] | None = None, ax: Axes | None = None
) -> Figure:
    """The Moran scatter plot: regions against their neighbours. `region`, or several, is ringed."""
    scatter = moran_scatter(values, w)
    x, y = scatter.values, scatter.lagged
    figure, ax = _plot_axes(ax, f"{values.name}, standardised", "Spatial lag (the neighbours)")
    ax.axhline(0, **_GUIDE)
    ax.axvline(0, **_GUIDE)
    _draw_dots(x, y, region, ax)
    ends = np.array([x.min(), x.max()])
    ax.plot(ends, y.mean() + scatter.slope * ends, color=HIGHLIGHT)
    ax.set_title(
        f"Moran's I = {number(scatter.test.statistic, 3) or 'undefined'}", fontsize="medium"
    )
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
    curve: Curve, region: str | Sequence[str] | None = None, ax: Axes | None = None
) -> Figure:
    """Draw one of ``fit.curves()`` with its band. Curves by region show all, and mark `region`.

    Several marked regions are drawn without their bands. Of more than 500 regions, an evenly
    spaced selection stands for all.
    """
    figure, ax = _plot_axes(ax, curve.xlabel, curve.ylabel)
    _set_ticks(curve, ax)
    if isinstance(curve, Fan) and curve.regions and len(alone := _listed(region)) == 1:
        require_choice("region", alone[0], curve.regions)
        curve = curve.of(alone[0])
    if curve.regions:
        marked, shown = _listed(region), curve.y[:: -(-len(curve.y) // _MOST_CURVES)]
        faintest = 0.045 if marked else 0.12  # a crowd must not hide the marked region
        ax.plot(curve.x, shown.T, **_GUIDE, alpha=float(np.clip(17 / len(shown), faintest, 0.35)))
        for name in marked:
            require_choice("region", name, curve.regions)
        if len(marked) != 1:
            for name, (colour, dashes) in zip(marked, cycle([(ACCENT, "-"), *_COMPARED])):
                ax.plot(curve.x, curve.of(name).y, color=colour, linestyle=dashes, label=name)
            if 0 < len(marked) <= len(_COMPARED) + 1:
                _name_curves(ax)
            return figure
        curve = curve.of(marked[0])
    if curve.lower is not None and curve.upper is not None:
        ax.fill_between(curve.x, curve.lower, curve.upper, color=ACCENT, alpha=0.25, linewidth=0)
    for band in curve.inner if isinstance(curve, Fan) else ():
        ax.fill_between(curve.x, *band, color=ACCENT, alpha=0.25, linewidth=0)
    marker = "o" if curve.discrete else None
    ax.plot(curve.x, curve.y, color=ACCENT, marker=marker, markersize=5, label=curve.label)
    if curve.others:
        _draw_others(curve, ax)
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
            look: dict[str, Any] = {"marker": marker} if curve.discrete else {"linestyle": dashes}
            ax.plot(other.x, other.y, color=colour, markersize=4, label=other.label, **look)
    _name_curves(ax)


def _name_curves(ax: Axes) -> None:
    across = 3 if max(map(len, ax.get_legend_handles_labels()[1]), default=0) <= 10 else 2
    add_legend(ax, loc="lower left", bbox_to_anchor=(0, 1), ncols=across)


def on_regions(values: pd.Series, regions: pd.Index) -> pd.Series:
    """The values of these regions, matched by id; missing where there is none."""
    if values.index.equals(regions):
        return values.set_axis(regions)
    found = locate(regions, as_ids(values.index))
    return values.reset_index(drop=True).reindex(found).set_axis(regions)


def drawn_links(w: Weights, points: pd.DataFrame) -> tuple[np.ndarray, str]:
    """Line segments (links × 2 × 2) between the regions' points, and what was left out."""
    matrix, places = w.sparse.tocoo(), locate(w.ids, points.index)
    ends = np.column_stack([places[matrix.row], places[matrix.col]])
    shown, xy, caveat = ends.min(axis=1) >= 0, points.to_numpy(), ""
    if matrix.nnz > max(_MOST_DRAWN * len(places), _FEW_LINKS):
        length = np.linalg.norm(xy[ends[:, 0]] - xy[ends[:, 1]], axis=1)
        order = np.lexsort((length, -matrix.data, matrix.row))
        shown[order] &= np.arange(matrix.nnz) - np.searchsorted(matrix.row, matrix.row) < 3
        caveat = "Drawn are each region's three strongest links; of equal ones, the shortest."
    return xy[np.unique(np.sort(ends[shown], axis=1), axis=0)], caveat


def _plot_axes(ax: Axes | None, xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    figure, ax = axes_for(ax, (5.2, 3.5))
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return figure, ax


def _map_axes(shapes: GeoSeries, colours: Any, ax: Axes | None, title: str) -> tuple[Figure, Axes]:
    figure, ax = axes_for(ax, (6.2, 4.2))
    shapes.plot(ax=ax, color=colours, edgecolor="#777", linewidth=0.5 if len(shapes) < 200 else 0.2)
    ax.set_axis_off()
    ax.set_title(title, parse_math=False, fontsize="medium")
    return figure, ax
