"""What all figures share. matplotlib is imported only when the first is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def new_figure(size: tuple[float, float]) -> Figure:
    """An empty figure of this size in inches."""
    from spatemp_lab.report.notebook_figure import NotebookFigure

    return NotebookFigure(figsize=size, layout="constrained")


def axes_for(ax: Axes | None, size: tuple[float, float]) -> tuple[Figure, Axes]:
    """The given axes with their figure, or new ones."""
    ax = new_figure(size).add_subplot() if ax is None else ax
    return ax.figure.figure, ax  # the first may be a subfigure


def add_legend(ax: Axes, classes: Sequence[tuple[str, str]] | None = None, **look: Any) -> None:
    """A legend of the labelled lines, or of `classes`: colours with their labels."""
    from matplotlib.patches import Patch

    if classes is not None:
        look["handles"] = [Patch(facecolor=c, edgecolor="#777", label=text) for c, text in classes]
    for text in ax.legend(**{"frameon": False, "fontsize": "small", **look}).get_texts():
        text.set_parse_math(False)
