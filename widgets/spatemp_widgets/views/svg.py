"""matplotlib figures as inline SVG that takes its text colour from the theme."""

from __future__ import annotations

import re
import threading
from html import escape
from io import StringIO
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_settings = threading.Lock()  # matplotlib's are global, and two Labs may draw at once
_WIDEST = 4.8  # inches; a wider figure would shrink its text too far in the pane
_ENLARGE = (
    '<div class="sl-plot-head"><div class="sl-ylabel"></div><button class="sl-small" data-enlarge>'
    "<span>Enlarge</span><span>Close</span></button></div>"
)


def svg(figure: Figure, label: str) -> str:
    """The figure as HTML, with a button to enlarge it. `label` describes it to screen readers."""
    from matplotlib import rc_context

    figure.set_figwidth(min(figure.get_figwidth(), _WIDEST))
    text = StringIO()
    with _settings, rc_context({"svg.fonttype": "none"}):
        figure.savefig(text, format="svg", transparent=True)
    drawing = text.getvalue()
    drawing = re.sub(r"<(style|metadata).*?</\1>", "", drawing[drawing.index("<svg") :], flags=re.S)
    drawing = drawing.replace("stroke: #000000", "stroke: currentColor")
    picture = f'<div class="sl-figure" role="img" aria-label="{escape(label)}">{drawing}</div>'
    return f'<div class="sl-plot">{_ENLARGE}{picture}</div>'
