"""A figure that shows itself in a notebook without pyplot, so that any thread may draw it."""

from __future__ import annotations

from io import BytesIO
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """An ordinary matplotlib Figure; save it with `savefig`."""

    def _repr_png_(self) -> tuple[bytes, dict[str, Any]]:
        picture = BytesIO()
        self.savefig(picture, format="png", dpi=130, metadata={"Software": None})
        return picture.getvalue(), {"width": round(self.get_figwidth() * 96)}


def axes_for(ax: Axes | None, size: tuple[float, float]) -> tuple[Figure, Axes]:
    """The given axes with their figure, or new ones."""
    if ax is None:
        ax = NotebookFigure(figsize=size, layout="constrained").add_subplot()
    figure = ax.figure
    return figure if isinstance(figure, Figure) else figure.figure, ax
