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
    at_hand, groups = cache(is_at_hand), []

    def row(name: str) -> str:
        is_ready = all(map(at_hand, prepared.downloads_of(name)))
        note = "" if is_ready else ' <span class="sl-help">needs a download</span>'
        button = action_button(models[name].title, OPEN, name, css="sl-link")
        badge = basis_badge(models[name].basis)
        return f'<div class="sl-paper"><div>{button}{note}</div>{badge}</div>'

    for (paper, lesson), names in groupby(models, lambda n: (models[n].paper, models[n].lesson)):
        heading = f'<b>{escape(paper)}</b> <span class="sl-help">· lesson {lesson}</span>'
        groups.append(f'<div><p class="sl-heading">{heading}</p>{"".join(map(row, names))}</div>')
    return f'{paragraph(_INTRODUCTION)}<div class="sl-by-paper">{"".join(groups)}</div>'
