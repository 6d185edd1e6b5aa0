"""The conclusions on the specification in chapter 5 of Schanne (2015), on US states."""

from __future__ import annotations

import pandas as pd

from spatemp_lab.diagnostics.specification.tables import CHANGES, LEVELS, PAIRS, WITHIN
from spatemp_lab.replication import schanne_specification as chapter
from spatemp_lab.replication.judging import Conclusions, Evidence, Source, each

CONCLUSIONS = Conclusions()
_STATES = Source("US states, 1996 to 2011", is_analogue=True)


def _table(name: str) -> pd.DataFrame:
    return chapter.us_tests(2011).tables()[name]


def _rejections(test: str) -> tuple[str, pd.Series]:
    shares = _table("Unit roots").xs(test, level="test")["share"]
    return f"It rejects in {each(shares, '.0%')} of the states.", pd.Series(shares)


def _joint() -> dict[str, float]:
    return chapter.trend_counts("all", 2011, "deseasonalised")


@CONCLUSIONS.add(
    "5.2",
    "The logs of unemployment and employment have a unit root.",
    "For each variable, the ADF test rejects it in fewer than half of the states.",
    _STATES,
)
def levels_wander() -> Evidence:
    said, shares = _rejections(LEVELS)
    return Evidence(said, (shares < 0.5).all())


@CONCLUSIONS.add(
    "5.2",
    "Their monthly changes are stationary.",
    "For each variable, the ADF test rejects a unit root in more than half of the states.",
    _STATES,
)
def changes_are_stationary() -> Evidence:
    said, shares = _rejections(CHANGES)
    return Evidence(said, (shares > 0.5).all())


@CONCLUSIONS.add(
    "5.2",
    "The seasons have no unit roots.",
    "For each variable, the joint HEGY test rejects them in more than half of the states.",
    _STATES,
)
def seasons_are_stable() -> Evidence:
    said, shares = _rejections("HEGY, seasonal")
    return Evidence(said, (shares > 0.5).all())


@CONCLUSIONS.add(
    "5.4.2",
    "One common factor drives the changes.",
    "Onatski's rule finds exactly one for each variable.",
    _STATES,
)
def one_factor() -> Evidence:
    found = _table("Factors")["Onatski"].xs("changes", level="form")[["unemployed", "employed"]]
    return Evidence(f"It finds {each(found, 'd')}.", (found == 1).all())


@CONCLUSIONS.add(
    "5.4.2",
    "The dependence between regions is semi-strong, not strong.",
    "For each variable, the exponent of divergence rejects a strong factor.",
    _STATES,
)
def semi_strong() -> Evidence:
    p = _table("Dominant region")["p_value"]
    return Evidence(f"The p-values are {each(p)}.", (p <= 0.05).all())


@CONCLUSIONS.add(
    "5.7",
    "No region dominates the others.",
    "For neither variable does one state account for the correlation among the others.",
    _STATES,
    central=True,
)
def no_dominant_region() -> Evidence:
    left = _table("Dominant region")["correlation left"]
    return Evidence(
        f"The best candidate leaves a mean correlation of {each(left)}.",
        not any(chapter.us_tests(2011).dominant.values()),
    )


@CONCLUSIONS.add(
    "5.4.3",
    "The common factors hold one stochastic trend.",
    "PANIC finds exactly one among the factors of all deseasonalised series.",
    _STATES,
)
def one_trend() -> Evidence:
    trends, factors = _joint()["stochastic trends"], _joint()["factors"]
    return Evidence(f"It finds {trends} among {factors} factors.", trends == 1)


@CONCLUSIONS.add(
    "5.4.3",
    "Most series also wander on their own, which rules out cointegration.",
    "More than half keep a unit root once the common factors are taken out.",
    _STATES,
    central=True,
)
def own_unit_roots() -> Evidence:
    share = _joint()["share with own unit root"]
    return Evidence(f"{share:.0%} do.", share > 0.5)


@CONCLUSIONS.add(
    "5.4.3",
    "A region's unemployment and employment hardly ever cointegrate.",
    "Johansen's test finds cointegration in at most 15% of the states.",
    _STATES,
)
def no_tie_within() -> Evidence:
    share = _table("Cointegration")["share"]["all", WITHIN]
    return Evidence(f"It does in {share:.0%}.", share <= 0.15)


@CONCLUSIONS.add(
    "5.4.3",
    "Pairs of regions seldom cointegrate.",
    "For each variable, Johansen's test finds cointegration in at most 15% of the pairs.",
    _STATES,
)
def no_tie_between() -> Evidence:
    shares = _table("Cointegration")["share"].xs(PAIRS, level="system")
    return Evidence(f"It does in {each(shares, '.0%')}.", (shares <= 0.15).all())
