"""Maps of values and of links as matplotlib figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import as_ids, locate, positions
from spatemp_lab.data.periods import as_periods
from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.data.selection import as_list
from spatemp_lab.errors import InputError, require_choice, whole_number
from spatemp_lab.report.canvas import (
    add_legend,
    axes_for,
    height_of,
    make_room_beside,
    new_figure,
    set_title,
)
from spatemp_lab.report.classes import Scheme
from spatemp_lab.report.colours import ACCENT, HIGHLIGHT, ColourScale, layer_scale
from spatemp_lab.report.outlines import draw_regions
from spatemp_lab.results import MapLayer
from spatemp_lab.text import listing
from spatemp_lab.weights import Weights

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Layer: TypeAlias = str | pd.Series | MapLayer

# Lines are drawn up to so many per region on average, or so many in all.
_LINES_PER_REGION, _FEW_LINES = 7, 300


def plot_map(
    data: RegionData,
    layer: Layer,
    period: Any = None,
    ax: Axes | None = None,
    *,
    scheme: Scheme = None,
    k: int | None = None,
    cmap: str | None = None,
    selected: Any = None,
    scale: ColourScale | None = None,
    legend: bool = True,
) -> Figure:
    """Colour the regions by their values, and return the figure.

    Parameters
    ----------
    data
        The regions with their shapes.
    layer
        A column's name, a Series indexed by region id, or one of ``fit.maps()``.
    period
        The period of a panel to show, by default the last. The classes hold for all periods.
    ax
        The axes to draw into, by default those of a new figure.
    scheme, k, cmap
        The kind of classes ("quantiles", "equal_interval", "natural_breaks" or a list of limits),
        their number, and the name of a matplotlib colour map. See `colour_scale`.
    selected
        The ids of regions to outline.
    scale
        Ready classes to use instead, such as those of another map or from `neighbour_scale`.
    legend
        Whether to draw the legend.
    """
    shapes = require_data(data).require_shapes("A map")
    layer = _as_layer(data, layer)
    period = _period_of(layer, period)
    values = on_regions(layer.at(period), shapes.index)
    scale = scale or layer_scale(layer, None, scheme, k, cmap)
    is_new = ax is None
    title = layer.title(period)
    if data.period is not None and not layer.periods and str(data.period) not in title:
        title = f"{title}, {data.period}".removeprefix(", ")
    figure, ax = _map_axes(shapes, scale.paint(values).tolist(), ax, title)
    _outline(shapes, selected, ax)
    if legend:
        drawn = add_legend(ax, scale.legend(values), loc="center left", bbox_to_anchor=(1, 0.5))
        if is_new:
            make_room_beside(figure, drawn)
    return figure


def plot_maps(
    data: RegionData,
    layers: Layer | Sequence[Layer] | Mapping[str, Layer],
    periods: Any = None,
    *,
    columns: int | None = None,
    scheme: Scheme = None,
    k: int | None = None,
    cmap: str | None = None,
) -> Figure:
    """Several maps with the same classes and one legend, in one figure.

    There is a map for each of the `layers` in each of the `periods` (by default the last), in
    so many `columns`. A mapping gives the layers their titles. The classes are made from the
    values shown; `scheme`, `k` and `cmap` are as for `plot_map`.
    """
    shapes = require_data(data).require_shapes("A map")
    if isinstance(layers, Mapping):
        found = [replace(_as_layer(data, layer), label=title) for title, layer in layers.items()]
    else:
        listed = layers if isinstance(layers, list | tuple) else [layers]
        found = [_as_layer(data, layer) for layer in listed]
    maps = [
        (layer, _period_of(layer, period))
        for layer in found
        for period in (as_list(periods) if layer.periods else [None])
    ]
    if len({layer.values.dtype.kind in "biuf" for layer, _ in maps}) != 1:
        raise InputError("One legend needs maps that all show numbers, or all show categories.")
    values = pd.concat([on_regions(layer.at(period), shapes.index) for layer, period in maps])
    scale = layer_scale(found[0], values, scheme, k, cmap)

    across = int(np.ceil(np.sqrt(len(maps)))) if len(maps) > 3 else len(maps)
    across = across if columns is None else whole_number("columns", columns, 1)
    down = -(-len(maps) // across)
    figure = new_figure((1.4 + 2.8 * across, 3.0 * down))
    for i, (layer, period) in enumerate(maps, 1):
        ax = figure.add_subplot(down, across, i)
        plot_map(data, layer, period, ax, scale=scale, legend=False)
    drawn = add_legend(figure, scale.legend(values), loc="outside right center")
    height = down * (0.6 + min(2.8 * ax.get_data_ratio() * float(ax.get_aspect()), 3.0))
    figure.set_figheight(max(height, height_of(drawn) + 0.3))
    return figure


def plot_links(
    data: RegionData, w: Weights, ax: Axes | None = None, *, selected: Any = None
) -> Figure:
    """Draw the links of `w` between the regions' centres; of dense weights, the strongest.

    The `selected` regions are outlined. Returns the figure, which is new unless `ax` is given.
    """
    from matplotlib.collections import LineCollection

    shapes = require_data(data).require_shapes("A map")
    segments, caveat = drawn_links(w, shapes.representative_point().get_coordinates())
    figure, ax = _map_axes(shapes, "#f0f0f0", ax, f"{w.description}\n{caveat}".strip())
    width = 0.9 if len(segments) < 500 else 0.35
    ax.add_collection(LineCollection(list(segments), colors=ACCENT, linewidths=width))
    x, y = np.unique(segments.reshape(-1, 2), axis=0).T
    ax.scatter(x, y, s=8 * width, color=ACCENT, zorder=3)
    _outline(shapes, selected, ax)
    return figure


def on_regions(values: pd.Series, regions: pd.Index) -> pd.Series:
    """The values of these regions, matched by id; missing where there is none."""
    if values.index.equals(regions):
        return values.set_axis(regions)
    found = locate(regions, as_ids(values.index))
    return values.reset_index(drop=True).reindex(found).set_axis(regions)


def drawn_links(w: Weights, points: pd.DataFrame) -> tuple[np.ndarray, str]:
    """Line segments (lines × 2 × 2) between the regions' points, and what was left out.

    A line stands for the links between two regions in both directions. Where there are too
    many, each region's strongest link is drawn first, then its second strongest, and so on.
    """
    places = locate(w.ids, points.index)
    placed = np.flatnonzero(places >= 0)
    matrix, xy = w.sparse[placed][:, placed], points.to_numpy()[places[placed]]
    total, most = (matrix + matrix.T).nnz // 2, max(_LINES_PER_REGION * len(xy), _FEW_LINES)
    links = matrix.tocoo()
    pairs = np.minimum(*links.coords).astype(np.int64) * len(xy) + np.maximum(*links.coords)
    caveat = ""
    if total > most:
        length = np.hypot(*(xy[links.row] - xy[links.col]).T)
        ranks = np.empty(links.nnz, dtype=int)
        order = np.lexsort((length, -links.data, links.row))
        ranks[order] = np.arange(links.nnz) - matrix.indptr[links.row]
        # A pair occurs at most twice, so these hold all that are drawn, and the next one.
        last = min(2 * most, links.nnz - 1)
        first = np.flatnonzero(ranks <= np.partition(ranks, last)[last])
        first = first[np.lexsort((length[first], ranks[first]))]
        first = first[np.sort(np.unique(pairs[first], return_index=True)[1])]
        pairs = pairs[first[:most]]
        caveat = (
            f"Drawn are {most:,} of {total:,} linked pairs, among them each region's "
            f"{ranks[first[most]]} strongest links; of equal ones, the shortest."
        )
    return xy[np.column_stack(np.divmod(np.unique(pairs), len(xy)))], caveat


def _as_layer(data: RegionData, layer: Layer) -> MapLayer:
    if isinstance(layer, str | pd.Series):
        series = data[layer] if isinstance(layer, str) else layer
        layer = MapLayer(series, data.variable_labels.axis(str(series.name or "")))
    if not isinstance(layer, MapLayer):
        raise InputError(
            f"A map shows a column's name, a Series or a MapLayer, not {type(layer).__name__}."
        )
    ids = as_ids(layer.values.index.unique(0))
    if len(unknown := ids[locate(ids, data.regions) < 0]):
        raise InputError(
            f"The map has no region {listing(unknown)}. Index the values by the data's region ids."
        )
    return layer


def _period_of(layer: MapLayer, period: Any) -> Any:
    if not layer.periods:
        return None
    period = layer.periods[-1] if period is None else as_periods([period])[0][0]
    require_choice("period", period, layer.periods)
    return period


def _outline(shapes: GeoSeries, selected: Any, ax: Axes) -> None:
    if selected is None or not (ids := as_list(selected)):
        return
    chosen = shapes.iloc[positions(ids, shapes.index, "data")]
    for colour, width in (("white", 3.2), (HIGHLIGHT, 1.6)):  # it must show on red too
        chosen.plot(
            ax=ax, facecolor="none", edgecolor=colour, linewidth=width, zorder=4, aspect=None
        )
    ax.collections[-1].set_gid("selected-regions")


def _map_axes(shapes: GeoSeries, colours: Any, ax: Axes | None, title: str) -> tuple[Figure, Axes]:
    figure, ax = axes_for(ax, (6.2, 4.2))
    draw_regions(shapes, colours, ax)
    ax.set_axis_off()
    set_title(ax, title)
    return figure, ax
