"""The conclusions of Mínguez, Durbán and Basile (2016), judged on their own data."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from spatemp_lab.diagnostics import pesaran_cd
from spatemp_lab.replication import minguez_durban_basile as paper
from spatemp_lab.replication.judging import Conclusions, Evidence, Source, between, each, shown
from spatemp_lab.text import p_clause

CONCLUSIONS = Conclusions()
_ITALY = Source("the paper's own, Italian provinces", is_analogue=False)
_LINEAR, _WITH_TREND = range(1, 7), range(7, 11)


def _of(models: Iterable[int], name: str) -> pd.Series:
    return pd.Series({f"Model {number}": paper.our_numbers(number)[name] for number in models})


def _lags(*models: int) -> tuple[str, pd.Series]:
    rho, p = _of(models, "rho"), _of(models, "p of LR")
    said = (f"{shown(rho[name], '.3f')} in {name} ({p_clause(p[name])})" for name in rho.index)
    return f"ρ is {' and '.join(said)}.", p


@CONCLUSIONS.add(
    "3.3.1",
    "A smooth trend in space and time takes up the shocks that all provinces share.",
    "Pesaran's CD test rejects for the residuals of none of Models 7 to 10.",
    _ITALY,
    central=True,
)
def trend_takes_up_shocks() -> Evidence:
    without = paper.our_numbers(1)["CD"]
    return Evidence(
        f"CD runs from {between(_of(_WITH_TREND, 'CD'))}, against {without:.1f} in Model 1.",
        (_of(_WITH_TREND, "p of CD") >= 0.05).all(),
    )


@CONCLUSIONS.add(
    "3.3.1",
    "A significant spill-over between provinces remains beside the trend.",
    "The likelihood ratio rejects ρ = 0 in Models 8 and 10.",
    _ITALY,
    central=True,
)
def spillover_remains() -> Evidence:
    said, p = _lags(8, 10)
    return Evidence(said, (p < 0.05).all())


@CONCLUSIONS.add(
    "3.3.1",
    "The models with a trend outperform the panel models with fixed or common effects.",
    "Each of Models 7 to 10 has a lower BIC than each of Models 1 to 6.",
    _ITALY,
)
def trend_models_win() -> Evidence:
    smooth, linear = _of(_WITH_TREND, "BIC"), _of(_LINEAR, "BIC")
    return Evidence(
        f"Their BIC runs from {between(smooth, '.1f')}, and the others' from "
        f"{between(linear, '.1f')}.",
        smooth.max() < linear.min(),
    )


@CONCLUSIONS.add(
    "3.3.1",
    "The regressors' effects are not linear.",
    "Smooth terms lower the BIC, without a lag (Model 9 against 7) and with one (10 against 8).",
    _ITALY,
)
def effects_bend() -> Evidence:
    first, second = _of((7, 8), "BIC").to_numpy() - _of((9, 10), "BIC").to_numpy()
    return Evidence(
        f"It falls by {shown(first, '.1f')} and by {shown(second, '.1f')}.", min(first, second) > 0
    )


@CONCLUSIONS.add(
    "3.3.1",
    "The trend needs its interactions of space and time to take up the shared shocks.",
    "The CD test rejects for both versions of Model 9 that lack them, and not for the whole model.",
    _ITALY,
)
def interactions_are_needed() -> Evidence:
    spatial, additive = (pesaran_cd(fit.residuals) for fit in paper.reduced_trends().values())
    whole = paper.our_numbers(9)
    return Evidence(
        f"CD is {spatial.statistic:.1f} with a trend in space, {additive.statistic:.1f} with one "
        f"in time too, and {shown(whole['CD'], '.1f')} with the interactions.",
        max(spatial.p_value, additive.p_value) < 0.05 <= whole["p of CD"],
    )


@CONCLUSIONS.add(
    "3.3.1",
    "Beside fixed effects, a spatial lag absorbs all dependence between the provinces.",
    "The CD test rejects for neither Model 3 nor Model 4.",
    _ITALY,
)
def lag_absorbs_dependence() -> Evidence:
    return Evidence(f"CD is {each(_of((3, 4), 'CD'))}.", (_of((3, 4), "p of CD") >= 0.05).all())


@CONCLUSIONS.add(
    "3.3.1",
    "Beside common correlated effects, no spill-over is left.",
    "The likelihood ratio does not reject ρ = 0 in Model 6.",
    _ITALY,
)
def none_beside_common_effects() -> Evidence:
    said, p = _lags(6)
    return Evidence(said, (p >= 0.05).all())


@CONCLUSIONS.add(
    "3.3.2",
    "Growth of employment lowers unemployment, and participation raises it.",
    "Both coefficients have these signs and are significant in all of Models 1 to 8.",
    _ITALY,
)
def signs_of_effects() -> Evidence:
    growth, participation = (
        _of(range(1, 9), name) / _of(range(1, 9), f"std. error of {name}")
        for name in ("empgrowth", "partrate")
    )
    return Evidence(
        f"The t ratios run from {between(growth, '.1f')} for growth, and from "
        f"{between(participation, '.1f')} for participation.",
        growth.max() < -1.96 and participation.min() > 1.96,
    )


@CONCLUSIONS.add(
    "3.1.2",
    "Once shared shocks are allowed for, every version of the test finds the rates stationary.",
    "All three CIPS tests of Table 2 reject a unit root, with critical values for its four lags.",
    _ITALY,
)
def rates_are_stationary() -> Evidence:
    ours = paper.table2()["ours"]
    p = pd.Series({kind: ours["CIPS", f"{kind}: p"] for kind in ("none", "drift", "trend")})
    said = each(p.rename({"none": "no constant"}))
    return Evidence(f"The p-values are {said}.", (p < 0.05).all())
