"""What all figures share. matplotlib is imported only when the first is drawn."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from io import BytesIO
from textwrap import fill
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend
    from matplotlib.text import Text

_WARNING: dict[str, Any] = {"color": "#9c3d00", "fontsize": 8, "ha": "left", "gid": "warnings"}
_LETTERS_ACROSS = 46  # in a legend above or below a plot


def new_figure(size: tuple[float, float]) -> Figure:
    """An empty figure of this size in inches."""
    from spatemp_lab.report.notebook_figure import NotebookFigure
    from spatemp_lab.report.wrapping import WrappingLayout

    return NotebookFigure(figsize=size, layout=WrappingLayout())


def drawn(figure: Figure, kind: str, dpi: int) -> bytes:
    """The figure as the content of a file of this kind, such as "png"."""
    figure.savefig(content := BytesIO(), format=kind, dpi=dpi)
    return content.getvalue()


def axes_for(ax: Axes | None, size: tuple[float, float]) -> tuple[Figure, Axes]:
    """The given axes with their figure, or new ones."""
    ax = new_figure(size).add_subplot() if ax is None else ax
    return ax.figure.figure, ax  # the first may be a subfigure


def wrap(
    text: Text,
    ax: Axes | None,
    side: Literal["width", "height"] = "width",
    most_lines: int | None = 3,
) -> Text:
    """Show a text as it is written, wrapped to one side of the axes, or else of the figure."""
    from spatemp_lab.report.wrapping import Wrapped, WrappingLayout

    text.set_parse_math(False)
    wrapped = Wrapped(text, text.get_text(), ax, side, most_lines)
    wrapped.fit()
    figure: Any = text.figure
    if isinstance(layout := figure.figure.get_layout_engine(), WrappingLayout):
        layout.texts.append(wrapped)
    return text


def set_title(ax: Axes, title: str) -> None:
    """A title that wraps."""
    wrap(ax.set_title(title, fontsize="medium"), ax)


def add_legend(
    holder: Axes | Figure,
    classes: Sequence[tuple[str, str]] | None = None,
    letters: int = 36,
    **look: Any,
) -> Legend:
    """A legend of the labelled lines, or of `classes`: colours with their labels.

    Labels wrap after so many `letters`.
    """
    from matplotlib.patches import Patch

    if classes is not None:
        look["handles"] = [Patch(facecolor=colour, edgecolor="#777") for colour, _ in classes]
        look["labels"] = [label for _, label in classes]
    legend = holder.legend(**{"frameon": False, "fontsize": "small", **look})
    legend.get_title().set_fontsize("small")
    for text in (*legend.get_texts(), legend.get_title()):
        words = text.get_text()
        parts = re.split("(?<=:) ", words, maxsplit=1) if len(words) > letters else [words]
        text.set(text="\n".join(fill(part, letters) for part in parts), parse_math=False)
    return legend


def make_room_beside(figure: Figure, legend: Legend) -> None:
    """Keep the right side of one of our figures free for a legend, and let it grow if need be."""
    layout: Any = figure.get_layout_engine()
    layout.beside = legend
    width = legend.get_window_extent().width / figure.dpi
    figure.set_figwidth(max(figure.get_figwidth(), width + 4.4))
    figure.set_figheight(max(figure.get_figheight(), height_of(legend) + 0.9))


def across(labels: Iterable[str], letters: int = _LETTERS_ACROSS) -> dict[str, Any]:
    """The options for a legend with as many columns as fit into so many letters."""
    longest = max(map(len, labels), default=0)
    return {"ncols": min(3, max(1, letters // (longest + 5))), "letters": letters - 5}


def height_of(artist: Text | Legend) -> float:
    """An artist's height in inches."""
    figure: Any = artist.figure
    return artist.get_window_extent().height / figure.dpi


def with_warnings(figure: Figure, warnings: Sequence[str]) -> Figure:
    """Write `warnings`, such as a fit's, beneath any matplotlib `figure`, and return that figure.

    The figure grows by the room that they take, so they cover nothing.
    """
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    warnings = [warnings] if isinstance(warnings, str) else warnings
    shown = "".join(
        "".join(t.get_text().split()) for t in figure.texts if t.get_gid() == "warnings"
    )
    lines = [f"Warning: {text}" for text in warnings if "".join(text.split()) not in shown]
    if not lines:
        return figure
    words, old = "\n".join(lines), figure.get_figheight()
    if (
        isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine)
        and not figure.get_supxlabel()
    ):
        text = wrap(figure.supxlabel(words, x=0.015, **_WARNING), None, most_lines=None)
        figure.set_figheight(old + height_of(text) + 0.1)
        return figure

    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    others = list(figure.texts)
    text = wrap(figure.text(0.015, 0, words, va="bottom", **_WARNING), None, most_lines=None)
    figure.set_figheight(new := old + height_of(text) + 0.16)
    text.set_y(0.06 / new)
    _squeeze_upwards(figure, others, old / new)
    return figure


def _squeeze_upwards(figure: Figure, texts: Iterable[Text], share: float) -> None:
    """Move everything into this upper share of the figure."""
    for ax in figure.axes:
        left, bottom, width, height = ax.get_position(original=True).bounds
        ax.set_position((left, 1 - share + bottom * share, width, height * share))
    for text in texts:
        text.set_y(1 - share + text.get_position()[1] * share)
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, 1 - share, 1, share))
