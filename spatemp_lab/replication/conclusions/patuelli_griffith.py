"""The conclusions of Patuelli, Griffith, Tiefelsdorf and Nijkamp (2006), on public districts."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab import weights
from spatemp_lab.replication import patuelli_griffith as paper
from spatemp_lab.replication.judging import Conclusions, Evidence, Source, between, each
from spatemp_lab.replication.paper import remembered

CONCLUSIONS = Conclusions()
_DISTRICTS = Source("German districts, 1998 to 2002", is_analogue=True)
_EXPONENTS = (0, -0.25, -0.5, -0.75, -1)  # of equation 1, from coding C to coding W


@remembered
def _by_year(column: str) -> pd.DataFrame:
    return pd.DataFrame({name: fit.periods()[column] for name, fit in paper.filters().items()})


@remembered
def _correlations() -> pd.DataFrame:
    return weights.correlations(paper.five_weights())


@remembered
def _family() -> dict[str, weights.Weights]:
    rook = paper.five_weights()["rook, C"]
    return {f"q = {q:g}".replace("-", "−"): rook.coded(q) for q in _EXPONENTS}


@CONCLUSIONS.add(
    "4.2",
    "The same map patterns describe unemployment year after year, whatever the weights.",
    "Under each of the five weights, all years share at least six patterns, the paper's fewest.",
    _DISTRICTS,
    central=True,
)
def patterns_are_stable() -> Evidence:
    common = [len(fit.selected) for fit in paper.filters().values()]
    return Evidence(f"They share {between(common, '.0f')} patterns.", min(common) >= 6)


@CONCLUSIONS.add(
    "4.2",
    "Patterns from borders or distances account for most of the variance.",
    "Their adjusted pseudo-R² is at least 0.60 in every year.",
    _DISTRICTS,
)
def patterns_explain_much() -> Evidence:
    r2 = _by_year("adjusted_pseudo_r2").drop(columns="commuting")
    return Evidence(f"It runs from {between(r2)}.", r2.min(axis=None) >= 0.6)


@CONCLUSIONS.add(
    "4.2",
    "Patterns from commuting flows fail to describe unemployment.",
    "Their adjusted pseudo-R² stays below 0.60, where the paper's range for the others begins.",
    _DISTRICTS,
    central=True,
)
def commuting_fails() -> Evidence:
    r2 = _by_year("adjusted_pseudo_r2")["commuting"]
    return Evidence(f"It runs from {between(r2)}.", r2.max() < 0.6)


@CONCLUSIONS.add(
    "4.2",
    "Borders in the variance-stabilising coding S give the best filter.",
    "They have the highest adjusted pseudo-R² in most years.",
    _DISTRICTS,
)
def coding_s_is_best() -> Evidence:
    wins = _by_year("adjusted_pseudo_r2").idxmax(axis=1) == "rook, S"
    return Evidence(f"They do in {wins.sum()} of {len(wins)} years.", wins.mean() > 0.5)


@CONCLUSIONS.add(
    "4.2",
    "The filters predict a district that was left out almost as well as the others.",
    "The cross-validation ratio stays below 1.2; the paper's largest is 1.16.",
    _DISTRICTS,
)
def filters_validate() -> Evidence:
    ratios = _by_year("cross_validation")
    return Evidence(f"It runs from {between(ratios)}.", ratios.max(axis=None) < 1.2)


@CONCLUSIONS.add(
    "4.3",
    "Weights from the same kind of nearness are much alike, whatever their coding.",
    "Any two codings of the borders with q from 0 to −1 in equation 1 correlate at 0.85 or more, "
    "and so do the two distance decays. The paper's two pairs have 0.92 and 0.88.",
    _DISTRICTS,
)
def codings_are_alike() -> Evidence:
    codings = weights.correlations(_family()).to_numpy().min()
    decays = _correlations()["gravity decay"]["matched decay"]
    return Evidence(
        f"The codings correlate at {codings:.2f} or more, and the decays at {decays:.2f}.",
        min(codings, decays) >= 0.85,
    )


@CONCLUSIONS.add(
    "2.2",
    "Coding C stresses districts with many links, and coding W those with few.",
    "The correlation of a district's links with its weight in the candidate patterns falls at "
    "each step from q = 0 (C) to q = −1 (W), and changes its sign.",
    _DISTRICTS,
)
def codings_shift_the_stress() -> Evidence:
    found = {
        name: (weights.map_patterns(w).values ** 2).sum(axis=1).corr(w.degrees)
        for name, w in _family().items()
    }
    path = np.array(list(found.values()))
    return Evidence(f"It is {each(found)}.", (np.diff(path) < 0).all() and path[0] > 0 > path[-1])


@CONCLUSIONS.add(
    "4.3",
    "Commuting resembles the geographic weights less than they resemble one another.",
    "Its highest correlation with them is below the lowest among them.",
    _DISTRICTS,
)
def commuting_stands_apart() -> Evidence:
    others = _correlations().drop(index="commuting")
    highest, lowest = others["commuting"].max(), others.drop(columns="commuting").to_numpy().min()
    return Evidence(
        f"Its highest is {highest:.2f}, and their lowest {lowest:.2f}.", highest < lowest
    )


@CONCLUSIONS.add(
    "5.1",
    "The patterns that all years share take up most of the spatial autocorrelation.",
    "They remove more than half of Moran's I in every year.",
    _DISTRICTS,
)
def common_filter_works() -> Evidence:
    found = paper.filters()["rook, C"].autocorrelation()
    before, after = found["Moran's I before"], found["Moran's I after"]
    return Evidence(
        f"It is {between(before)} before, and {between(after)} after.",
        (after.abs() < before / 2).all(),
    )
