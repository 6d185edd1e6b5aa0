"""Figures 2 and 4 of Oud, Folmer, Patuelli and Nijkamp (2011)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spatemp_lab.replication import oud_folmer_patuelli_nijkamp as paper
from spatemp_lab.replication.figures.panels import Figures, panels
from spatemp_lab.report import plot_map
from spatemp_lab.results import MapLayer

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _two_studies() -> Figure:
    figure, (ax,) = panels(1, size=(6, 3.8))
    years, beside = np.linspace(0, 3, 61), {"A": (-26, -10), "B": (5, 5)}
    for name, interval, found, dashes in (("A", 0.5, 0.61, "-"), ("B", 1, 0.5, "--")):
        (line,) = ax.plot(years, found ** (years / interval), dashes, label=f"Study {name}")
        ax.plot(interval, found, "o", color=line.get_color())
        ax.annotate(f"{found:.2f}", (interval, found), beside[name], textcoords="offset points")
    ax.set(xlabel="Interval between the waves, in years", ylabel="Autoregression", ylim=(0, 1.02))
    ax.legend(frameon=False)
    return figure


def _districts() -> Figure:
    data = paper.german_changes(per_head=True)
    label = "Change in the unemployed per thousand of working age"
    return plot_map(data, MapLayer(data["unemployment"], label, diverging=True), 2003)


FIGURES: Figures = {
    "2": (
        "Study A finds the larger coefficient, although the process of study B is more persistent.",
        _two_studies,
    ),
    "4": ("Today's German districts.", _districts),
}
