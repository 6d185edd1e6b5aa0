"""A whole panel in one picture: regions down, periods across."""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.report.canvas import across, add_legend, axes_for, set_title
from spatemp_lab.report.colours import layer_scale
from spatemp_lab.results import MapLayer

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_heat_map(
    layer: pd.Series | MapLayer, ax: Axes | None = None, *, data: RegionData | None = None
) -> Figure:
    """Colour each region and period of a panel's variable, or of one of ``fit.heat_maps()``.

    The regions keep their order, so ids that begin with a state's code stay together (Peng 2008).
    With `data`, they are called by name, and a variable by its label.
    """
    from matplotlib.colors import to_rgba_array

    if isinstance(layer, pd.Series):
        name = str(layer.name or "")
        layer = MapLayer(layer, name if data is None else data.variable_labels.axis(name))
    if not isinstance(layer, MapLayer) or not layer.periods:
        raise InputError("A heat map needs values by region and period, such as a panel's column.")
    table = layer.values.unstack().reindex(layer.values.index.unique(0))
    table = table if data is None else table.rename(index=data.labels)
    cells, scale = pd.Series(table.to_numpy().ravel()), layer_scale(layer)
    codes, colours = pd.factorize(scale.paint(cells))
    figure, ax = axes_for(ax, (6.6, 4.4))
    pixels = to_rgba_array(list(colours))[codes].reshape(*table.shape, 4)
    ax.imshow(pixels, aspect="auto", interpolation="nearest")
    for axis, labels, most in ((ax.xaxis, table.columns, 4), (ax.yaxis, table.index, 9)):
        places = np.unique(np.linspace(0, len(labels) - 1, most).round().astype(int))
        names = [fill(str(label), 24) for label in labels[places]]
        axis.set_ticks(places, names, fontsize="small", parse_math=False)
    ax.set_ylabel("Region")
    set_title(ax, layer.label)
    below: dict[str, Any] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.45, -0.08),
        "columnspacing": 1,
    }
    classes = scale.legend(cells)
    add_legend(ax, classes, fontsize="x-small", **across([c[1] for c in classes], 75), **below)
    return figure
