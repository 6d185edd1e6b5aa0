"""The conclusions of chapter 6 of Schanne (2015).

Consumers in different countries are a distant analogue of colleagues in one agency, so what does
not carry over to them may well hold in the chapter's confidential survey.
"""

from __future__ import annotations

import pandas as pd

from spatemp_lab import weights
from spatemp_lab.models.herding.fit import HerdingFit
from spatemp_lab.replication import schanne_herding as chapter
from spatemp_lab.replication.judging import (
    Conclusions,
    Evidence,
    Source,
    each,
    shown,
    with_interval,
)
from spatemp_lab.replication.paper import remembered

CONCLUSIONS = Conclusions()
_EUROPE = Source("consumers in 27 European countries", is_analogue=True)
_PRINTED = Source("the chapter's Table 6.7", is_analogue=False)
_SIMULATED = Source("simulated from the chapter's preferred model", is_analogue=False)


@remembered
def _fit(effects: str = "region") -> HerdingFit:
    return chapter.european_fit(effects=effects)


def _above_zero(fit: HerdingFit, name: str, symbol: str) -> Evidence:
    row = fit.tidy().T[name]
    return Evidence(f"{symbol} is {with_interval(row)}.", row["lower"] > 0)


@CONCLUSIONS.add(
    "6.4.1",
    "People follow their peers' expectations of unemployment.",
    "The interval of η lies above zero.",
    _EUROPE,
    central=True,
)
def peers_are_followed() -> Evidence:
    return _above_zero(_fit(), "eta", "η")


@CONCLUSIONS.add(
    "6.4.1",
    "Herding about doubles the effect of new information.",
    "The social multiplier is at least 1.5, the chapter's most cautious figure.",
    _EUROPE,
)
def multiplier_doubles() -> Evidence:
    found = _fit().multiplier()["estimate"]["short run"]
    return Evidence(f"It is {found:.2f}.", found >= 1.5)


@CONCLUSIONS.add(
    "6.4.1",
    "People keep partly to their own last answer.",
    "The interval of φ lies above zero.",
    _EUROPE,
)
def answers_persist() -> Evidence:
    return _above_zero(_fit(), "phi", "φ")


@CONCLUSIONS.add(
    "6.4.2",
    "Herding shows under any reasonable choice of peers.",
    "The interval of η lies above zero with the 2, 4 and 8 nearest countries as peers.",
    _EUROPE,
)
def any_network() -> Evidence:
    model, data = _fit().model, _fit().data
    fits = {f"{k} peers": model.fit(data, weights.knn(data, k)) for k in (2, 4, 8)}
    rows = pd.DataFrame({name: fit.tidy().loc["eta"] for name, fit in fits.items()}).T
    above = rows["lower"] > 0
    return Evidence(
        f"η is {each(rows['estimate'])}. The interval lies above zero for {above.sum()} of the 3.",
        above.all(),
    )


@CONCLUSIONS.add(
    "6.5",
    "Herding is more than everybody reading the same news.",
    "The interval of η lies above zero beside time effects, which take out all public news.",
    _EUROPE,
)
def more_than_news() -> Evidence:
    return _above_zero(_fit("both"), "eta", "η")


@CONCLUSIONS.add(
    "6.6",
    "The herd broke up when the outlook turned in early 2010, as an information cascade would.",
    "η is significantly positive before January and after June 2010, and smaller in between.",
    _EUROPE,
)
def cascade() -> Evidence:
    rows = chapter.european_cascade().tidy().filter(regex=r"^eta\[", axis=0)
    before, during, after = rows["estimate"]
    outside = (rows["lower"].iloc[[0, 2]] > 0).sum()
    return Evidence(
        f"η is {shown(before)} before, {shown(during)} in between and {shown(after)} after. Of the "
        f"first and the last, {outside} are significantly positive.",
        outside == 2 and during < min(before, after),
    )


@CONCLUSIONS.add(
    "6.7",
    "Learning from peers makes the answers a little more realistic.",
    "In a regression of what happened on the answers, the slope is nearer to 1 with learning than "
    "in isolation. The printed counts cannot show whether the gap is significant.",
    _PRINTED,
)
def learning_helps() -> Evidence:
    lines = chapter.crossed_lines()
    learning, isolated = (lines[name, "slope"].ours for name in ("learning", "isolated"))
    return Evidence(
        f"It is {learning:.3f} against {isolated:.3f}.", abs(1 - learning) < abs(1 - isolated)
    )


@CONCLUSIONS.add(
    "6.3.2",
    "With 41 months, the bias that region effects cause (Nickell) is negligible.",
    "The chapter's estimator misses φ and η by less than one standard error on average.",
    _SIMULATED,
)
def bias_is_negligible() -> Evidence:
    truth = pd.Series(chapter.PREFERRED).astype(float)
    means = chapter.mean_estimates("6.3", "both", chapter.RUNS, 0).xs("the paper's")
    misses = ((means["estimate"] - truth) / means["std_error"])[["phi", "eta"]]
    return Evidence(
        f"It gives φ = {means['estimate']['phi']:.3f} for {truth['phi']:.3f} and "
        f"η = {means['estimate']['eta']:.3f} for {truth['eta']:.3f}. In standard errors, it misses "
        f"by {shown(misses['phi'], '.1f')} and {shown(misses['eta'], '.1f')}.",
        (misses.abs() < 1).all(),
    )
