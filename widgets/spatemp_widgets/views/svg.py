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


def svg(figure: Figure, label: str) -> str:
    """The figure as HTML. `label` describes it to screen readers."""
    from matplotlib import rc_context

    figure.set_size_inches(4.4, 3.1)
    text = StringIO()
    with _settings, rc_context({"svg.fonttype": "none"}):
        figure.savefig(text, format="svg", transparent=True)
    drawing = text.getvalue()
    drawing = re.sub(r"<(style|metadata).*?</\1>", "", drawing[drawing.index("<svg") :], flags=re.S)
    drawing = drawing.replace("stroke: #000000", "stroke: currentColor")
    return f'<div class="sl-plot" role="img" aria-label="{escape(label)}">{drawing}</div>'
