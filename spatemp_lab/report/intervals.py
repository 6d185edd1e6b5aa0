"""Estimates with their intervals, in a panel for each quantity."""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab.report.canvas import new_figure, wrap
from spatemp_lab.report.colours import ACCENT, HIGHLIGHT

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_intervals(table: pd.DataFrame, marks: pd.Series, across: int) -> Figure:
    """`table` has estimate, lower and upper, by quantity and case. A dashed line stands at each
    quantity's value in `marks`."""
    from matplotlib.ticker import MaxNLocator

    names, cases = table.index.unique(0), table.index.unique(1)
    across = min(across, len(names))
    down = -(-len(names) // across)
    labels = [fill(str(case), 26) for case in cases]
    step = 0.1 + 0.14 * max(label.count("\n") + 1 for label in labels)
    title = 0.17 * max(len(str(name)) // 22 for name in names)
    size = (2.0 + 2.4 * across, down * (0.65 + title + step * len(cases)))
    figure = new_figure(size)
    panels = figure.subplots(
        down, across, sharey=True, squeeze=False, gridspec_kw={"wspace": 0.08}
    ).ravel()
    places = np.arange(len(cases))
    for ax, name in zip(panels, names, strict=False):
        rows = table.loc[name].reindex(cases)
        ax.hlines(places, rows["lower"], rows["upper"], color=ACCENT, linewidth=2)
        ax.plot(rows["estimate"], places, "o", color=ACCENT)
        if pd.notna(mark := marks.get(name)):
            ax.axvline(mark, color=HIGHLIGHT, linewidth=1, linestyle="--")
        wrap(ax.set_title(name, fontsize="medium"), ax, most_lines=None)
        ax.set_yticks(places, labels, fontsize="small", parse_math=False)
        ax.set_ylim(len(cases) - 0.4, -0.6)
        ax.xaxis.set_major_locator(MaxNLocator(4))
        ax.tick_params(axis="y", length=0)
        ax.spines[["top", "right", "left"]].set_visible(False)
    for ax in panels[len(names) :]:
        ax.set_visible(False)
    return figure
