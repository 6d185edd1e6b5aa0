"""The figures of chapter 5 of Schanne (2015): forecast errors over time, in US states."""

from __future__ import annotations

from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

from spatemp_lab.replication import schanne_forecasts as chapter
from spatemp_lab.replication.figures.panels import Figures, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INDICATORS = {"none": "no indicator", "vacancies": "vacancies", "production": "production"}
_COLOURS = ("#222222", "#0072b2", "#d55e00")


def _errors(states: int, variable: str, horizon: int) -> Figure:
    """The errors in so many of the largest states."""
    data = chapter.us_states()
    largest = data["employed"].groupby(level=0).mean().nlargest(states).index
    grid: dict[str, Any] = {"columns": 1, "size": (8, 4.4)}
    if states > 1:
        grid = {"columns": 2, "rows": states // 2, "size": (9, 10)}
    figure, axes = panels(**grid, sharex=True, sharey=True)
    for state, ax in zip(largest, axes, strict=True):
        for model, dashes in (("GVAR", "-"), ("VAR", ":")):
            curves = chapter.contest(model, True).curves(list(_INDICATORS), state)
            first = curves[f"{variable}, {horizon} months ahead"]
            for curve, colour in zip((first, *first.others), _COLOURS, strict=True):
                label = f"{model}, {_INDICATORS[curve.label]}"
                ax.plot(curve.x, curve.y, dashes, color=colour, linewidth=1.1, label=label)
        ax.set_title(data.labels[state], fontsize="medium")
    figure.supylabel("Absolute error, in %", fontsize="medium")
    for ax in axes[-grid["columns"] :]:
        ax.set_xlabel("Month that was forecast")
    lines = axes[0].lines
    paired = [line for pair in zip(lines[:3], lines[3:], strict=True) for line in pair]
    figure.legend(handles=paired, loc="outside lower center", ncols=3, frameon=False)
    return figure


_CASES = product((("unemployed", "unemployment"), ("employed", "employment")), (3, 12))
FIGURES: Figures = {
    "5.1": (
        "Errors in forecasts of unemployment 12 months ahead, in the largest US state.",
        partial(_errors, 1, "unemployed", 12),
    )
} | {
    f"5.{number}": (
        f"Errors in forecasts of {words} {horizon} months ahead, in the ten largest US states.",
        partial(_errors, 10, variable, horizon),
    )
    for number, ((variable, words), horizon) in enumerate(_CASES, 2)
}
