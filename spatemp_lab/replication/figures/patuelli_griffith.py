"""The figures of Patuelli, Griffith, Tiefelsdorf and Nijkamp (2006), on the public districts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from spatemp_lab import weights
from spatemp_lab.replication import patuelli_griffith as paper
from spatemp_lab.replication.figures.panels import Figures, panels
from spatemp_lab.report import plot_map, plot_maps
from spatemp_lab.report.figures import plot_fitted
from spatemp_lab.results import MapLayer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_YEARS = (1998, 2002)


def _codings() -> Figure:
    fit = paper.filters()["rook, C"]
    patterns = {coding: weights.map_patterns(fit.weights.coded(coding)).values for coding in "CSW"}
    layers = [
        # A pattern's sign is arbitrary, so each takes that of its counterpart in coding C.
        MapLayer(
            values[k] if values[k].corr(patterns["C"][k]) > 0 else -values[k],
            f"Pattern {k}, coding {coding}",
            diverging=True,
        )
        for k in (1, 2)
        for coding, values in patterns.items()
    ]
    return plot_maps(fit.data, layers, columns=3)


def _against_fitted(fits: dict[int, Any]) -> Figure:
    figure, axes = panels(2, sharex=True, sharey=True)
    for (year, fit), ax in zip(fits.items(), axes, strict=True):
        observed, left = (100 * rates for rates in fit.rates())
        if observed.index.nlevels > 1:
            observed, left = observed.xs(year, level=1), left.xs(year, level=1)
        plot_fitted(observed - left, observed.rename("rate, in %"), ax=ax)
        ax.set_title(str(year), fontsize="medium")
    return figure


def _yearly_fits() -> Figure:
    return _against_fitted({year: paper.filters()["rook, S"].by_period[year] for year in _YEARS})


def _common_patterns() -> Figure:
    fit = paper.filters()["rook, S"]
    layers = [
        MapLayer(fit.patterns.values[k], f"Pattern {k}", diverging=True) for k in fit.selected[:4]
    ]
    return plot_maps(fit.data, layers, columns=4)


def _common_filter() -> Figure:
    fit = paper.filters()["rook, C"]
    return plot_map(fit.data, fit.maps()["Common filter"])


def _mixed_fits() -> Figure:
    return _against_fitted(dict.fromkeys(_YEARS, paper.filters()["rook, C"]))


FIGURES: Figures = {
    "1": ("The first two map patterns of the German districts under three codings.", _codings),
    "2": ("German unemployment against each year's own filter, in coding S.", _yearly_fits),
    "3": ("The four broadest patterns that all years share, in coding S.", _common_patterns),
    "4": ("The filter of German unemployment from 1998 to 2002, in coding C.", _common_filter),
    "5": ("German unemployment against the common filter with random intercepts.", _mixed_fits),
}
