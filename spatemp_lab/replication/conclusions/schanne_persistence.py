"""The conclusions of chapter 4 of Schanne (2015), on public districts in later years."""

from __future__ import annotations

import pandas as pd

from spatemp_lab.replication import schanne_persistence as chapter
from spatemp_lab.replication.judging import Conclusions, Evidence, Source, between, each, shown

CONCLUSIONS = Conclusions()
_DISTRICTS = Source("German districts, 2011 to 2019", is_analogue=True)
_SUBSTITUTE = "R² falls by at most 0.01, and at least 200 degrees of freedom are saved."


def _with(**choices: str) -> pd.DataFrame:
    """Those of the chapter's 16 specifications that have these choices."""
    table = chapter.chapter_specifications()
    for name, choice in choices.items():
        table = table[table.index.get_level_values(name) == choice]
    return table


def _stands_in(filtered: pd.DataFrame, free: pd.DataFrame) -> Evidence:
    lost = free["r2"].to_numpy() - filtered["r2"].to_numpy()
    saved = filtered["df_resid"].to_numpy() - free["df_resid"].to_numpy()
    return Evidence(
        f"R² falls by {between(lost, '.4f')}, and {between(saved, '.0f')} degrees of freedom "
        "are saved.",
        lost.max() <= 0.01 and saved.min() >= 200,
    )


@CONCLUSIONS.add(
    "4.4.4",
    "Shocks to regional unemployment last long, but on average they do fade.",
    "In all 16 specifications the mean α is at least 0.76, the chapter's lowest, and below 1.",
    _DISTRICTS,
    central=True,
)
def shocks_last() -> Evidence:
    alpha = _with()["mean_alpha"]
    return Evidence(f"It runs from {between(alpha, '.3f')}.", alpha.between(0.76, 1, "left").all())


@CONCLUSIONS.add(
    "4.5",
    "A spatial filter fits almost as well as fixed effects, with far fewer parameters.",
    f"In all eight pairs of specifications, {_SUBSTITUTE}",
    _DISTRICTS,
    central=True,
)
def filter_replaces_levels() -> Evidence:
    return _stands_in(_with(level="filter"), _with(level="fixed"))


@CONCLUSIONS.add(
    "4.5",
    "A filtered α fits almost as well as an α for each district.",
    f"In all four pairs of specifications, {_SUBSTITUTE}",
    _DISTRICTS,
)
def filter_replaces_alphas() -> Evidence:
    return _stands_in(_with(dynamics="filter"), _with(dynamics="individual"))


@CONCLUSIONS.add(
    "4.4.4",
    "Districts adjust at very different speeds, so that one α for all is unreasonable.",
    "In all four specifications with an α for each, these span at least 0.3, and the AIC is lower "
    "than with one α.",
    _DISTRICTS,
)
def speeds_differ() -> Evidence:
    own = _with(dynamics="individual")
    spans = own["max_alpha"] - own["min_alpha"]
    better = own["aic"].to_numpy() < _with(dynamics="common")["aic"].to_numpy()
    return Evidence(
        f"They span {between(spans)}, and the AIC is lower in {better.sum()} of the 4.",
        spans.min() >= 0.3 and better.all(),
    )


@CONCLUSIONS.add(
    "4.4.4",
    "For a large share of the districts a unit root cannot be rejected.",
    "With fixed effects and an α for each, Student's t rejects it in fewer than half of them.",
    _DISTRICTS,
)
def unit_roots_remain() -> Evidence:
    rejected = _with(dynamics="individual", level="fixed")["rejected_t"]
    common, own = rejected / len(chapter.quarterly_rates().regions)
    return Evidence(
        f"It does in {common:.0%} with common seasons, and in {own:.0%} with their own.",
        max(common, own) < 0.5,
    )


@CONCLUSIONS.add(
    "4.5",
    "With common seasons, fixed effects give a lower α than a filtered level does.",
    "The mean α is lower for all four ways of modelling α.",
    _DISTRICTS,
)
def fixed_effects_lower_alpha() -> Evidence:
    fixed, filtered = (
        _with(level=level, seasons="common")["mean_alpha"].droplevel(["level", "seasons"])
        for level in ("fixed", "filter")
    )
    return Evidence(f"It is lower by {each(filtered - fixed, '.3f')}.", (fixed < filtered).all())


@CONCLUSIONS.add(
    "4.4.3",
    "Unemployment is most persistent in the cities.",
    "With fixed effects, cities have the highest α of the types of settlement.",
    _DISTRICTS,
)
def cities_persist() -> Evidence:
    alpha = chapter.german_fit("regimes").params.filter(like="alpha[")
    alpha = alpha.rename(lambda name: name.removeprefix("alpha[").removesuffix("]"))
    return Evidence(f"α is {each(alpha, '.3f')}.", alpha.idxmax() == "city")


@CONCLUSIONS.add(
    "4.4.2",
    "Map patterns that raise the persistence lower the level.",
    "Their two sets of coefficients correlate at −0.5 or less; the chapter has −0.89.",
    _DISTRICTS,
)
def level_mirrors_alpha() -> Evidence:
    found = chapter.pattern_coefficients().corr()["alpha"]
    return Evidence(
        f"They correlate at {shown(found['level'])}. With the rate measured from its mean, they "
        f"correlate at {shown(found['centred'])}.",
        found["level"] <= -0.5,
    )


@CONCLUSIONS.add(
    "4.4.2",
    "The stricter information criteria prefer filters for both the level and α.",
    "Such a specification has the lowest BIC and the lowest HQ of the 16.",
    _DISTRICTS,
)
def criteria_prefer_filters() -> Evidence:
    table = _with()
    best = {name.upper(): table.index[table[name].argmin()] for name in ("bic", "hq")}
    said = (
        f"{name} prefers dynamics “{dynamics}”, level “{level}” and seasons “{seasons}”."
        for name, (dynamics, level, seasons) in best.items()
    )
    return Evidence(" ".join(said), all(key[:2] == ("filter", "filter") for key in best.values()))
