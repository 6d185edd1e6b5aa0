"""The list of prepared analyses, which the toolbar's Papers button opens."""

from __future__ import annotations

from functools import cache
from html import escape
from itertools import groupby

from spatemp_lab.datasets.download import is_at_hand
from spatemp_widgets.analysis import prepared
from spatemp_widgets.parts import action_button, paragraph

OPEN = "open prepared"
_BASES = {
    "same data": "The paper's data",
    "analogue": "Other data",
    "simulated": "Simulated data",
}
_INTRODUCTION = (
    "Each opens a published model, with the paper's numbers beside ours. Then change the weights "
    "or the sample, and see whether its findings survive. Your present work is kept."
)


def basis_badge(basis: str) -> str:
    """A label that says how some data stand to a paper's."""
    return f'<span class="sl-badge" data-basis="{basis}">{escape(_BASES[basis])}</span>'


def papers_html() -> str:
    """A button for each prepared analysis, by paper, with the kind of its data."""
    models = {name: prepared.published_model(name) for name in prepared.SETTINGS}
    parts, at_hand = [paragraph(_INTRODUCTION)], cache(is_at_hand)
    for (paper, lesson), names in groupby(models, lambda n: (models[n].paper, models[n].lesson)):
        parts.append(f'<p class="sl-heading">{escape(paper)} <span class="sl-help">· lesson ')
        parts.append(f"{lesson}</span></p>")
        for name in names:
            is_ready = all(map(at_hand, prepared.downloads_of(name)))
            note = "" if is_ready else '<span class="sl-help">needs a download</span>'
            button = action_button(models[name].title, OPEN, name, css="sl-link")
            parts.append(
                f'<div class="sl-paper">{button}{note}{basis_badge(models[name].basis)}</div>'
            )
    return "".join(parts)
