"""The papers' figures in kind: the same picture, drawn with the data that we have."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spatemp_lab.errors import require_choice
from spatemp_lab.replication.figures import (
    oud_folmer_patuelli_nijkamp,
    patuelli_griffith,
    schanne_forecasts,
    schanne_herding,
    schanne_persistence,
)
from spatemp_lab.report.canvas import wrap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By paper and number: what the figure shows, and the function that draws it.
BY_PAPER = {
    "oud_folmer_patuelli_nijkamp": oud_folmer_patuelli_nijkamp.FIGURES,
    "patuelli_griffith": patuelli_griffith.FIGURES,
    "schanne_forecasts": schanne_forecasts.FIGURES,
    "schanne_herding": schanne_herding.FIGURES,
    "schanne_persistence": schanne_persistence.FIGURES,
}


def titles(paper: str) -> dict[str, str]:
    """What each of a paper's figures shows, by number."""
    return {number: title for number, (title, _) in BY_PAPER.get(paper, {}).items()}


def figure(paper: str, number: str | int) -> Figure:
    """Draw a paper's figure in kind, with public or simulated data. Most need a download.

    Parameters
    ----------
    paper
        The paper's name on the scoreboard.
    number
        The figure's number in the paper, such as "4.9".

    Returns
    -------
    Figure
        The figure. Its title says which data it shows.

    Examples
    --------
    >>> figure("oud_folmer_patuelli_nijkamp", 2).axes[0].get_xlabel()
    'Interval between the waves, in years'
    """
    require_choice("paper with figures called", paper, list(BY_PAPER))
    require_choice("figure", str(number), list(BY_PAPER[paper]))
    title, draw = BY_PAPER[paper][str(number)]
    drawn = draw()
    wrap(drawn.suptitle(f"After Figure {number}. {title}", fontsize="medium"), None)
    return drawn
