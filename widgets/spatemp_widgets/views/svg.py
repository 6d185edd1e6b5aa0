"""matplotlib figures as inline SVG that takes its text colour from the theme."""

from __future__ import annotations

import re
import threading
from html import escape
from io import StringIO
from typing import TYPE_CHECKING

import pandas as pd

from spatemp_lab.text import region_mark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_settings = threading.Lock()  # matplotlib's are global, and two Labs may draw at once
_POINTS_PER_INCH = 72


def svg(figure: Figure, label: str, dots: pd.Series | None = None, resize: bool = True) -> str:
    """The figure as HTML. `label` describes it to screen readers.

    `dots` names the regions of a scatter plot's dots, by id and in order, and makes them clickable.
    """
    from matplotlib import rc_context

    if resize:
        figure.set_size_inches(4.4, 3.1)
    text = StringIO()
    with _settings, rc_context({"svg.fonttype": "none"}):
        figure.savefig(text, format="svg", transparent=True)
    drawing = text.getvalue()
    drawing = re.sub(r"<(style|metadata).*?</\1>", "", drawing[drawing.index("<svg") :], flags=re.S)
    drawing = drawing.replace("stroke: #000000", "stroke: currentColor")
    if dots is not None:
        drawing = drawing.replace("</svg>", f"{_targets(figure, dots)}</svg>")
    tall = " sl-tall" * (not resize)
    return f'<div class="sl-plot{tall}" role="img" aria-label="{escape(label)}">{drawing}</div>'


def _targets(figure: Figure, dots: pd.Series) -> str:
    """An unseen circle over each dot, which names its region when pointed at."""
    ax = figure.axes[0]
    places = ax.transData.transform(ax.collections[0].get_offsets()) * _POINTS_PER_INCH / figure.dpi
    top = figure.get_figheight() * _POINTS_PER_INCH
    return "".join(
        f'<circle {region_mark(region)} cx="{x:.1f}" cy="{top - y:.1f}" r="3.5">'
        f"<title>{escape(label)}</title></circle>"
        for (region, label), (x, y) in zip(dots.items(), places, strict=True)
        if pd.notna(x + y)
    )
