"""What the figures share: several panels in one figure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from spatemp_lab.data import RegionData
from spatemp_lab.report import plot_map
from spatemp_lab.report.canvas import new_figure
from spatemp_lab.results import MapLayer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Figures = dict[str, tuple[str, Callable[[], "Figure"]]]


def panels(
    columns: int, rows: int = 1, size: tuple[float, float] = (9, 3.8), **shared: Any
) -> tuple[Figure, list[Any]]:
    """A figure with a grid of axes, listed row by row."""
    figure = new_figure(size)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def maps_apart(data: RegionData, layers: Sequence[MapLayer]) -> Figure:
    """Maps side by side, each with its own classes."""
    figure, axes = panels(len(layers), size=(5 * len(layers), 4.8))
    for layer, ax in zip(layers, axes, strict=True):
        plot_map(data, layer, ax=ax)
    return figure
