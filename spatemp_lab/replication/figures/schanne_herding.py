"""The figures of chapter 6 of Schanne (2015), on European consumers or the simulated survey."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from spatemp_lab import datasets
from spatemp_lab.replication import schanne_herding as chapter
from spatemp_lab.replication.figures.panels import Figures, panels
from spatemp_lab.report.colours import ACCENT, HIGHLIGHT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BREAKS = pd.to_datetime(["2010-01-01", "2010-07-01"])


def _over_time(values: pd.Series, label: str) -> tuple[Figure, Any, pd.DataFrame]:
    """Axes for the values, above axes with their standard deviation in each month."""
    table = values.dropna().unstack(0)
    table = table.set_axis(pd.PeriodIndex(table.index).to_timestamp().to_numpy())
    figure, (upper, lower) = panels(1, 2, (8, 5.5), sharex=True, height_ratios=(2, 1))
    lower.plot(table.index, table.std(axis=1), color=ACCENT)
    years = pd.date_range(table.index[0], table.index[-1], freq="YS")
    lower.set_xticks(years, years.year)
    upper.set_ylabel(label)
    lower.set(ylabel="Standard deviation\nacross countries", ylim=(0, None))
    return figure, upper, table


def _expectations() -> Figure:
    answers = chapter.european_cascade().data["unemployment"]
    figure, ax, table = _over_time(answers, "Expected unemployment (balance)")
    ax.plot(table.index, table, color="grey", linewidth=0.6, alpha=0.5)
    ax.plot(table.index, table.mean(axis=1), color=ACCENT, linewidth=2, label="Mean")
    ax.legend(frameon=False)
    return figure


def _against_outcomes() -> Figure:
    frame = datasets.simulated_survey().frame
    means = frame.groupby(["group", "time"], observed=True)[["answer", "realised"]].mean()
    is_early = means.index.get_level_values("time") < "2010-01"
    figure, axes = panels(2, sharex=True, sharey=True)
    halves = {"Before January 2010": means[is_early], "From January 2010": means[~is_early]}
    for (title, half), ax in zip(halves.items(), axes, strict=True):
        ax.scatter(half["answer"], half["realised"], 10, ACCENT, alpha=0.6, linewidths=0)
        ax.axline((0, 0), slope=1, color="grey", linewidth=0.7, label="Perfect foresight")
        ax.set_title(title, fontsize="medium")
        ax.set_xlabel("Mean answer")
    axes[0].set_ylabel("Mean of what happened")
    axes[0].legend(frameon=False, fontsize="small")
    return figure


def _innovations() -> Figure:
    figure, ax, table = _over_time(chapter.european_cascade().residuals, "Residual (balance)")
    ax.plot(table.index, table, ".", color="grey", markersize=2.5)
    lines = ax.plot(table.index, table.quantile([0.25, 0.75], axis=1).T, color=ACCENT)
    spans = [each.axvspan(*_BREAKS, color=HIGHLIGHT, alpha=0.12) for each in figure.axes]
    names = ["Quartiles", "The chapter's break"]
    ax.legend([lines[0], spans[0]], names, frameon=False, fontsize="small", ncols=2)
    return figure


FIGURES: Figures = {
    "6.1": ("Consumers' expectations of unemployment in 27 European countries.", _expectations),
    "6.2": (
        "Answers and outcomes in the simulated survey, by month and benchmarking class.",
        _against_outcomes,
    ),
    "6.3": ("What the cascade model leaves of European consumers' answers.", _innovations),
}
