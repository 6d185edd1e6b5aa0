"""The figures of chapter 4 of Schanne (2015), on the public districts from 2011 to 2019."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from spatemp_lab.replication import schanne_persistence as chapter
from spatemp_lab.replication.figures.panels import Figures, maps_apart, panels
from spatemp_lab.replication.judging import shown
from spatemp_lab.report import plot_heat_map, plot_map
from spatemp_lab.report.colours import ACCENT, HIGHLIGHT
from spatemp_lab.results import MapLayer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RATE = "unemployment_rate"
_LEVELS = {"fixed": "fixed effects", "filter": "a filtered level"}
_SYMBOLS = {"alpha": "α", "level": "μ"}


def _means() -> Figure:
    data = chapter.quarterly_rates()
    level, change = (x.groupby(level=0).mean() for x in (data[_RATE], data.diff(_RATE)))
    layers = (
        MapLayer(level, "Mean rate, in %"),
        MapLayer(change, "Mean quarterly change, in points"),
    )
    return maps_apart(data, layers)


def _heat_maps() -> Figure:
    figure, axes = panels(2, size=(11, 5.5))
    rates = chapter.quarterly_rates()[_RATE]
    ranks = 100 * rates.groupby(level=0).rank(pct=True)
    plot_heat_map(MapLayer(rates, "Rate, in %"), axes[0])
    plot_heat_map(MapLayer(ranks, "Percentile within the district"), axes[1])
    return figure


def _by_level(dynamics: str, coefficient: str) -> Figure:
    layers = [
        MapLayer(
            chapter.german_fit(dynamics, level).coefficients[coefficient],
            f"{_SYMBOLS[coefficient]} with {words}",
        )
        for level, words in _LEVELS.items()
    ]
    return maps_apart(chapter.quarterly_rates(), layers)


def _own_seasons() -> Figure:
    fit = chapter.german_fit("individual", "fixed", True)
    layers = [MapLayer(fit.coefficients[name], symbol) for name, symbol in _SYMBOLS.items()]
    return maps_apart(fit.data, layers)


def _trade_off() -> Figure:
    found, selected = (
        chapter.pattern_coefficients(),
        chapter.german_fit("filter", "filter").selected,
    )
    in_both = found.index.isin(selected["alpha"]) & found.index.isin(selected["level"])
    figure, axes = panels(2, size=(9, 4.2), sharex=True, sharey=True)
    ways = {"level": "The rate as it is, as in the chapter", "centred": "The rate less its mean"}
    for (column, words), ax in zip(ways.items(), axes, strict=True):
        for rows, label, colour, marker in (
            (found[in_both], "Selected for both", ACCENT, "o"),
            (found[~in_both], "Selected for one", HIGHLIGHT, "x"),
        ):
            ax.scatter(rows["alpha"], rows[column], 18, colour, marker=marker, label=label)
        for guide in (ax.axhline, ax.axvline):
            guide(0, color="grey", linewidth=0.6, zorder=0)
        ax.set_title(f"{words}: r = {shown(found['alpha'].corr(found[column]))}", fontsize="medium")
        ax.set_xlabel("A pattern's coefficient in α")
    axes[0].set_ylabel("Its coefficient in the level μ")
    axes[0].legend(frameon=False, fontsize="small")
    return figure


def _regimes() -> Figure:
    fit = chapter.german_fit("regimes", "filter")
    types = fit.data["settlement"].groupby(level=0).first().astype(object)
    labels = types + fit.persistence.map(": {:.3f}".format)
    return plot_map(fit.data, MapLayer(labels, "α with a filtered level"))


_WHERE = "German districts, 2011 to 2019"
FIGURES: Figures = {
    "4.1": (f"Unemployment in the {_WHERE}.", _means),
    "4.2": (
        f"Every quarter's unemployment in the {_WHERE}. The East is at the bottom.",
        _heat_maps,
    ),
    "4.3": (f"The levels beside one common α. {_WHERE}.", partial(_by_level, "common", "level")),
    "4.4": (f"An α for each district. {_WHERE}.", partial(_by_level, "individual", "alpha")),
    "4.5": (
        f"The levels beside an α for each district. {_WHERE}.",
        partial(_by_level, "individual", "level"),
    ),
    "4.6": (f"Each district's own α, level and seasons. {_WHERE}.", _own_seasons),
    "4.7": (f"A filtered α. {_WHERE}.", partial(_by_level, "filter", "alpha")),
    "4.8": (f"The levels beside a filtered α. {_WHERE}.", partial(_by_level, "filter", "level")),
    "4.9": (f"The map patterns in the filters of α and of the level. {_WHERE}.", _trade_off),
    "4.10": (f"An α for each type of settlement. {_WHERE}.", _regimes),
}
