"""From the tables to the answers: is there a dominant region, and is there cointegration?"""

from __future__ import annotations

from typing import Literal

import pandas as pd

from spatemp_lab.diagnostics.specification.tables import (
    CHANGES,
    LEVELS,
    NEIGHBOURS,
    PAIRS,
    SEASONS,
    WITHIN,
)
from spatemp_lab.text import p_clause

Cointegration = Literal["none", "some", "widespread", "stationary"]

_FACTOR_FROM = 0.75  # α, halfway between local dependence and a factor in every region
_DISTANT_FROM = 0.1  # of correlation, since close ties between neighbours raise α too
# A region with a share r of the factor leaves (1 − r) / (1 − rρ) of the others' correlation ρ. So
# at ρ = ½ it must be 95% factor.
_MOST_LEFT = 0.1
_FEWEST_PERIODS = 40  # with fewer, the best of many candidates can fit by chance
_BEYOND_CHANCE = 3  # times the level: the tests share series, so their rejections come in clusters
_PLACES = {
    WITHIN: "among a region's own variables",
    PAIRS: "between pairs of regions for {}",
    NEIGHBOURS: "between a region and its neighbours' average for {}",
}


def _has_factor(row: pd.Series) -> bool:
    return row["α"] >= _FACTOR_FROM and row["correlation"] >= _DISTANT_FROM


def dominant(row: pd.Series, periods: int) -> str | None:
    """The candidate, if there is a factor and it is gone once that region is allowed for."""
    gone = row["correlation left"] < _MOST_LEFT * row["correlation"]
    return row["candidate"] if _has_factor(row) and gone and periods >= _FEWEST_PERIODS else None


def _stationary(unit_roots: pd.DataFrame) -> pd.Series:
    return unit_roots["share"].xs(LEVELS, level="test") > 0.5


def cointegration(
    unit_roots: pd.DataFrame, systems: pd.DataFrame, significance: float
) -> Cointegration:
    """By the kind of system that cointegrates most often, among those with integrated series."""
    if _stationary(unit_roots).all():
        return "stationary"
    most = _integrated_systems(unit_roots, systems)["share"].max()
    return (
        "widespread" if most > 0.5 else "some" if most > _BEYOND_CHANCE * significance else "none"
    )


def _integrated_systems(unit_roots: pd.DataFrame, systems: pd.DataFrame) -> pd.DataFrame:
    """A stationary variable raises a system's rank by itself, which is no cointegration."""
    stationary = _stationary(unit_roots)
    kept = [not stationary.get(name, stationary.any()) for name, _ in systems.index]
    return systems[kept].dropna(subset="share")


def on_unit_roots(table: pd.DataFrame, regions: int) -> list[str]:
    """A sentence or two for each variable."""
    lines = []
    for name, is_stationary in _stationary(table).items():
        counts, shares = table.loc[name, "rejected"], table.loc[name, "share"]
        if is_stationary:
            verdict = "looks stationary"
        elif shares[CHANGES] > 0.5:
            verdict = "looks integrated of order one, so its shocks last"
        else:
            verdict = "is very persistent even in its changes, or too short a series to tell"
        line = (
            f"Unit roots: {name} {verdict}. A unit root is rejected in {counts[LEVELS]:,} of "
            f"{regions:,} regions for its levels, and in {counts[CHANGES]:,} for its changes."
        )
        if not is_stationary and shares["Zivot–Andrews"] > 0.5:
            line += (
                f" With a trend and one shift it is rejected in {counts['Zivot–Andrews']:,}, so "
                "consider a break dummy."
            )
        if shares.get(SEASONS, 1) < 0.5:
            line += (
                f" In {regions - counts[SEASONS]:,} regions some seasonal unit root is not "
                "rejected, so fixed seasonal dummies may not suffice."
            )
        lines.append(line)
    return lines


def on_dominance(
    table: pd.DataFrame, labels: pd.Series, periods: int, significance: float
) -> list[str]:
    """A finding for each variable."""
    lines = []
    for name, row in table.iterrows():
        candidate, before = labels[row["candidate"]], f"{row['correlation']:.2f}"
        left = f"{row['correlation left']:.2f}"
        strength = "semi-strong" if row["p_value"] <= significance else "strong"
        factor = (
            f"The regions share a {strength} factor "
            f"(α = {row['α']:.2f}; ε = {row['ε']:.2f}, {p_clause(row['p_value'])})"
        )
        if not _has_factor(row):
            finding = (
                f"no. No factor moves all regions alike (α = {row['α']:.2f}), and distant regions' "
                f"changes have a mean correlation of {before}. Neighbours' averages should suffice."
            )
        elif periods < _FEWEST_PERIODS:
            finding = (
                f"undecided. {factor}, but it takes {_FEWEST_PERIODS} periods to tell whether one "
                "region is that factor."
            )
        elif dominant(row, periods):
            finding = (
                f"yes, {candidate} acts as one. {factor}, and allowing for that region cuts the "
                f"distant regions' mean correlation from {before} to {left}. Let it enter every "
                "region's equation. A region that mirrors the nation closely would look the same."
            )
        else:
            finding = (
                f"no. {factor}, but no one region is that factor. After allowing for the best "
                f"candidate, {candidate}, distant regions keep a mean correlation of {left} "
                f"({before} before). A national indicator may capture it."
            )
        lines.append(f"A dominant region in {name}: {finding}")
    return lines


def on_cointegration(
    unit_roots: pd.DataFrame, systems: pd.DataFrame, panic: pd.DataFrame, significance: float
) -> str:
    """The finding, its evidence and the form of model that follows."""
    verdict = cointegration(unit_roots, systems, significance)
    if verdict == "stationary":
        return "Cointegration: it does not arise, since the series look stationary. Use levels."
    systems = _integrated_systems(unit_roots, systems)
    name, kind = systems["share"].idxmax()
    best = systems.loc[[(name, kind)]].to_dict("records")[0]
    own = panic.loc[_stationary(unit_roots).loc[lambda flags: ~flags].index]
    finding, advice = {
        "none": ("no, hardly more than by chance", "Use differences."),
        "some": (
            "in a minority of systems",
            "Start with differences, and compare their forecasts with an error-correction form's.",
        ),
        "widespread": ("yes", "Try the error-correction form."),
    }[verdict]
    return (
        f"Cointegration: {finding}. Johansen's test finds it most often "
        f"{_PLACES[kind].format(name)}"
        f", in {best['cointegrated']:,} of {best['tested']:,} ({best['share']:.0%}). PANIC leaves "
        f"{own['own unit roots'].sum():,} of {own['series'].sum():,} series with a unit root of "
        f"their own. {advice}"
    )
