"""Patuelli, Griffith, Tiefelsdorf and Nijkamp (2006), on filters of German unemployment.

The paper's 439 districts of 1996 to 2002 are not public. Its method runs here on today's 400
districts from 1998, with the commuters of 2023, so every number is an analogue.
"""

from __future__ import annotations

from functools import cache
from itertools import combinations
from typing import Any

import pandas as pd

from spatemp_lab import datasets, weights
from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import geary, moran
from spatemp_lab.models import EigenFilter
from spatemp_lab.replication.claims import Claim, verdicts
from spatemp_lab.replication.paper import Paper, remembered
from spatemp_lab.weights import Weights

__all__ = ["PAPER", "filters", "five_weights", "tables"]

_YEARS = range(1998, 2003)
NAMES = ("commuting", "rook, S", "rook, C", "gravity decay", "matched decay")
TABLE1 = ("78 2.92", "130 1.07", "98 1.24", "36 0.97", "97 1.02")
# The common patterns, then the adjusted pseudo-R² of each year.
TABLE2 = (
    "14 0.3305 0.3142 0.3379 0.3453 0.3285",
    "17 0.7293 0.7453 0.7945 0.8022 0.7909",
    "15 0.6846 0.7068 0.7483 0.7683 0.7549",
    "6 0.6519 0.6930 0.7296 0.7448 0.7382",
    "11 0.6501 0.6818 0.7247 0.7442 0.7331",
)
_TABLE3 = "0.5641 0.5102 0.4919 0.5949 0.9152 0.6892 0.7923 0.6533 0.6879 0.8775"
TABLE4 = {
    "Moran's I before": "0.7596 0.7854 0.8324 0.8537 0.8500",
    "z before": "25.0 25.8 27.4 28.1 28.0",
    "Geary's ratio before": "0.2869 0.2492 0.2222 0.2088 0.2140",
    "Moran's I after": "0.1999 0.2057 0.2454 0.2653 0.2713",
    "Geary's ratio after": "0.6389 0.6128 0.5862 0.5701 0.5632",
}
# By year: the number of patterns, the scale and √(PRESS/SSE). A dash is illegible in our copy.
_TABLE_A = {
    "rook, S": (
        "20 26 31 28 25",
        "22.0736 22.0632 22.0026 23.8654 24.8114",
        "1.0476 1.0438 1.0702 1.0489 1.0387",
    ),
    "rook, C": (
        "27 27 30 30 29",
        "23.5231 23.2457 23.8338 25.1826 26.0816",
        "1.0438 1.0364 1.0507 1.0489 1.0459",
    ),
    "gravity decay": (
        "- - - 14 13",
        "24.8788 24.4060 25.5416 26.6811 26.8710",
        "1.0079 1.0040 1.0092 1.0087 1.0101",
    ),
    "matched decay": (
        "21 19 24 23 21",
        "24.2862 24.0949 24.6917 26.0291 26.9843",
        "1.0424 1.0248 1.0371 1.0392 1.1589",
    ),
}


@cache
def _districts() -> RegionData:
    return datasets.german_districts().select(periods=list(_YEARS))


@remembered
def five_weights() -> dict[str, Weights]:
    """The paper's five kinds of weights, on the public districts.

    The second decay has as many candidates as rook contiguity in coding C, as in Table 1.
    """
    data, flows = _districts(), datasets.german_commuting()
    rook = weights.rook(data, "C")
    built = (
        weights.flows(flows),
        rook.coded("S"),
        rook,
        weights.gravity(flows, data.at(_YEARS[-1])).weights(),
        weights.matched_decay(data, rook),
    )
    return dict(zip(NAMES, built, strict=True))


@remembered
def filters() -> dict[str, Any]:
    """For each of them, the binomial filter of the unemployed among the residents aged 15 to 64."""
    model = EigenFilter("unemployed ~ 1", family="binomial", trials="working_age")
    return {name: model.fit(_districts(), w) for name, w in five_weights().items()}


def _beside(row: str, published: str, ours: Any) -> dict[tuple[str, str], Claim]:
    pairs = zip(published.split(), dict(ours).items(), strict=True)
    return {
        (row, str(name)): Claim(printed, value, basis="analogue")
        for printed, (name, value) in pairs
        if printed != "-"
    }


def tables() -> dict[str, pd.DataFrame]:
    """Tables 1 to 4 and A for the years that both data have, with ours beside them."""
    fits, rook = filters(), five_weights()["rook, C"]
    found: dict[str, dict[tuple[str, str], Claim]] = {f"Table {k}": {} for k in "1234A"}
    for (name, fit), first, second in zip(fits.items(), TABLE1, TABLE2, strict=True):
        sizes = {"candidates": len(fit.candidates), "largest Moran's I": fit.patterns.moran[1]}
        found["Table 1"] |= _beside(name, first, sizes)
        by_year = fit.periods()
        r2 = {"common patterns": len(fit.selected), **by_year["adjusted_pseudo_r2"]}
        found["Table 2"] |= _beside(name, second, r2)
        columns = {"patterns": "patterns", "scale": "scale", "cross_validation": "√(PRESS/SSE)"}
        for (column, label), printed in zip(columns.items(), _TABLE_A.get(name, ()), strict=False):
            found["Table A"] |= _beside(f"{name}: {label}", printed, by_year[column])

    alike = weights.correlations(five_weights())
    for pair, printed in zip(combinations(NAMES, 2), _TABLE3.split(), strict=True):
        found["Table 3"][pair] = Claim(printed, alike.loc[pair], basis="analogue")

    fit, data = fits["rook, C"], _districts()
    rates, measures = data["unemployed"] / data["working_age"], fit.autocorrelation()
    measures["z before"] = [moran(rates.xs(year, level=1), rook).z for year in _YEARS]
    for name, printed in TABLE4.items():
        found["Table 4"] |= _beside(name, printed, measures[name])
    overall = {
        "Moran's I of the filter": moran(fit.filter, rook).statistic,
        "Geary's ratio of the filter": geary(fit.filter, rook).statistic,
        "adjusted pseudo-R²": fit.statistics["adjusted_pseudo_r2"],
    }
    found["Table 4"] |= _beside("mixed model", "1.1358 0.1459 0.9425", overall)
    return {name: verdicts(claims) for name, claims in found.items()}


PAPER = Paper(
    "Patuelli, Griffith, Tiefelsdorf and Nijkamp (2006), The Use of Spatial Filtering Techniques: "
    "The Spatial and Space-time Structure of German Unemployment Data",
    {"German analogues of Tables 1 to 4 and A": lambda full: tables()},
    {
        "Tables 2, 4 and A, 1996 and 1997": "The public data begin in 1998.",
        "Table A, the patterns' numbers": "Another map has other eigenvectors, so only their "
        "counts are compared. Three of those are not legible in our copy.",
    },
)
