"""Path diagrams as matplotlib figures, in black strokes on no ground so that a theme can show."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from spatemp_lab.errors import InputError
from spatemp_lab.report.canvas import axes_for, height_of, wrap
from spatemp_lab.results.diagram import Arrow, Diagram, Node

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Lengths are inches at the size at which the Lab shows a figure.
_PAGE = np.array([4.4, 3.1])
_HALF_BOX, _HALF_OVAL = np.array([0.44, 0.16]), np.array([0.44, 0.25])
_STROKE: dict[str, Any] = {"color": "black", "linewidth": 0.8, "clip_on": False}
_TEXT: dict[str, Any] = {"color": "black", "parse_math": False, "linespacing": 0.95}
_LETTERS = 12  # on a line of a node's label


def plot_diagram(diagram: Diagram, ax: Axes | None = None) -> Figure:
    """Draw one of ``fit.diagrams()``: boxes are observed, ovals latent, dashed arrows fixed."""
    from matplotlib.patches import Ellipse, Rectangle

    if not isinstance(diagram, Diagram):
        raise InputError(
            f"Expected a Diagram, not {type(diagram).__name__}. Choose one by name, as in "
            "fit.diagrams()['Path diagram']."
        )
    is_new = ax is None
    figure, ax = axes_for(ax, (4.8, 3.4))
    too_long = list(dict.fromkeys(n.label for n in diagram.nodes if len(_lines(n.label)) > 2))
    ax.set(xlim=(0, _PAGE[0]), ylim=(0, _PAGE[1]), aspect="equal")
    ax.set_axis_off()
    for node in diagram.nodes:
        x, y = _centre(node)
        if node.latent:
            ax.add_patch(Ellipse((x, y), *2 * _HALF_OVAL, fill=False, **_STROKE))
        else:
            corner = (x - _HALF_BOX[0], y - _HALF_BOX[1])
            ax.add_patch(Rectangle(corner, *2 * _HALF_BOX, fill=False, **_STROKE))
        size = 8 if len(node.label) < _LETTERS else 7
        lines = _lines(node.label)
        if node.label in too_long:  # names often differ only at their ends
            lines = [f"[{too_long.index(node.label) + 1}]", "…" + node.label[1 - _LETTERS :]]
        ax.text(x, y, "\n".join(lines), ha="center", va="center", fontsize=size, **_TEXT)
    for arrow in diagram.arrows:
        _draw_arrow(ax, diagram, arrow)
    if too_long:
        names = "\n".join(f"[{i}] {name}" for i, name in enumerate(too_long, 1))
        key = wrap(ax.text(0, 0, names, va="top", fontsize=7), ax, most_lines=None)
        if is_new:
            figure.set_figheight(figure.get_figheight() + height_of(key))
    return figure


def _draw_arrow(ax: Axes, diagram: Diagram, arrow: Arrow) -> None:
    source, target = diagram.nodes[arrow.source], diagram.nodes[arrow.target]
    if arrow.via is None:
        points = np.array([_edge(source, _centre(target)), _edge(target, _centre(source))])
    else:
        bend = _PAGE * arrow.via
        points = np.array([_side(source, bend), bend, _side(target, bend)])
    along = (points[-1] - points[-2]) / np.linalg.norm(points[-1] - points[-2])
    aside = np.array([-along[1], along[0]])
    if any((a.source, a.target) == (arrow.target, arrow.source) for a in diagram.arrows):
        points += 0.07 * aside
    ax.plot(*points.T, linestyle=(0, (3, 2)) if arrow.fixed else "-", **_STROKE)
    # An open head, since the Lab recolours strokes and not fills.
    head = points[-1] + np.outer([-0.07, 0, -0.07], along) + np.outer([0.03, 0, -0.03], aside)
    ax.plot(*head.T, **_STROKE)

    run, rise = np.abs(np.diff(points, axis=0)).T
    leg = int(np.argmax(run * (rise < 1e-9)))
    middle = points[leg : leg + 2].mean(axis=0)
    if arrow.via is None and abs(along[1]) > abs(along[0]):
        x, y = middle + 0.05 * aside
        across, down = "left" if aside[0] > 0 else "right", "center"
    else:
        x, y, across, down = middle[0], middle[1] + 0.03, "center", "bottom"
    ax.text(x, y, arrow.label, ha=across, va=down, fontsize=7.5, **_TEXT)


def _centre(node: Node) -> np.ndarray:
    return _PAGE * (node.x, node.y)


def _edge(node: Node, towards: np.ndarray) -> np.ndarray:
    """Where the line from a node's centre to a point leaves the node."""
    way = towards - _centre(node)
    reach = np.linalg.norm(way / _HALF_OVAL) if node.latent else np.abs(way / _HALF_BOX).max()
    return _centre(node) + way / reach


def _side(node: Node, bend: np.ndarray) -> np.ndarray:
    """Where a bent arrow meets a node: at its side, which keeps what is above and below clear."""
    run, rise = bend - _centre(node)
    return _edge(node, _centre(node) + np.array([np.sign(run), 0.33 * np.tanh(rise)]))


def _lines(label: str) -> list[str]:
    return textwrap.wrap(label, _LETTERS)
