"""Chapter 5 of Schanne (2015): forecasts of regional labour markets with a Global VAR.

Its ten German regions and their indicators are not among our data. Its design runs here on the 48
US states over the same months, 1996 to 2011, with twelve national indicators, and without
indicators on the 400 German districts. Neither has its break of 2005, so every number is an
analogue. `schanne_specification` has the chapter's specification tests.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from spatemp_lab import datasets, weights
from spatemp_lab.data import RegionData
from spatemp_lab.errors import require_choice
from spatemp_lab.models import GlobalVAR
from spatemp_lab.models.global_var.evaluation import Evaluation
from spatemp_lab.replication.claims import Claim, verdicts
from spatemp_lab.replication.judging import carrying_over
from spatemp_lab.replication.paper import Paper, remembered

__all__ = ["PAPER", "conclusions", "contest", "german_forecasts", "tables", "us_states"]

_VARIABLES, _HORIZONS = ("unemployed", "employed"), (3, 12)
_CASES = list(product(_VARIABLES, _HORIZONS))  # the order of the printed numbers below
_ORIGINS = slice("2005-07", "2010-12")
GVAR = GlobalVAR(_VARIABLES, logs=True, since="1996-01", longest_lead=36)
_MODELS = {
    "GVAR": GVAR,
    "VAR": replace(GVAR, spatial=False, form="levels", lags=2),
    "DVAR": replace(GVAR, spatial=False),
}
# The chapter's indicators that have a counterpart among ours.
_OURS = {"dax": "shares", "wholesale": "sales", "vacancies": "vacancies"}
# Table 5.5: each region's best lead, for unemployment and for employment.
_LEADS = {
    "dax": ("29 28 4 29 28 5 5 5 28 28", "36 29 16 16 29 36 16 36 16 16"),
    "wholesale": ("36 36 36 36 36 36 36 36 36 36", "7 23 35 23 23 32 19 19 19 23"),
    "vacancies": ("3 11 2 2 2 2 2 11 11 2", "22 22 2 2 22 7 10 23 23 22"),
}
# Tables 5.6 to 5.8: the means of their ten regions.
ERRORS = {
    "GVAR": {
        "none": "0.0341 0.1082 0.0045 0.0184",
        "dax": "0.0342 0.1085 0.0045 0.0185",
        "wholesale": "0.0342 0.1085 0.0045 0.0183",
        "vacancies": "0.0315 0.1086 0.0046 0.0200",
    },
    "VAR": {
        "none": "0.0373 0.1222 0.0049 0.0180",
        "dax": "0.0378 0.1224 0.0051 0.0178",
        "wholesale": "0.0376 0.1237 0.0049 0.0178",
        "vacancies": "0.0358 0.1220 0.0048 0.0173",
    },
    "DVAR": {
        "none": "0.0349 0.1095 0.0048 0.0188",
        "dax": "0.0348 0.1097 0.0048 0.0189",
        "wholesale": "0.0349 0.1099 0.0048 0.0187",
        "vacancies": "0.0326 0.1107 0.0049 0.0205",
    },
}
# Table 5.9, against the model without an indicator.
_TESTS = {
    "dax": "-4.152 -2.186 -3.904 -2.961",
    "wholesale": "-1.293 -4.614 0.039 5.124",
    "vacancies": "7.559 -1.110 -1.144 -8.562",
}
# Section 5.6.2: the GVAR's MAPFE over a rival's, averaged over regions and indicators.
# For 1.040 the text says only that it exceeds one; we computed it from Tables 5.6 and 5.7.
_RATIOS = {"VAR": "0.914 0.891 0.911 1.040", "DVAR": "0.979 0.987 0.935 0.978"}


@cache
def us_states() -> RegionData:
    """The states' labour force from 1990 to 2011, with the national indicators."""
    states = datasets.us_labour_force().select(periods=slice("1990-01", "2011-12"))
    return states.assign(**datasets.us_indicators())


@remembered
def contest(model: str = "GVAR", look_ahead: bool = True) -> Evaluation:
    """The chapter's contest on the states, for its "GVAR", "VAR" or "DVAR".

    It has 66 origins, and twelve indicators at each state's six best leads of up to 36 months.
    Like the chapter it looks ahead, unless told not to.
    """
    require_choice("model", model, list(_MODELS))
    fit = _MODELS[model].fit(us_states(), weights.queen(us_states()))
    return fit.contest(list(datasets.us_indicators()), _ORIGINS, _HORIZONS, look_ahead=look_ahead)


@remembered
def german_forecasts() -> Evaluation:
    """The districts' unemployment rates, forecast from the 66 months 2013-07 to 2018-12."""
    data = datasets.german_unemployment()
    fit = GlobalVAR(("unemployment_rate",), logs=True).fit(data, weights.rook(data))
    return fit.evaluate(slice("2013-07", "2018-12"), _HORIZONS, draws=100)


@remembered
def with_error_correction(rank: int | None) -> Evaluation:
    """The states' forecasts with so many long-run relations in each (equation 5.14).

    None leaves the rank unrestricted. The origins are those of the `contest`.
    """
    model = replace(GVAR, form="error-correction", cointegration_rank=rank)
    fit = model.fit(us_states(), weights.queen(us_states()))
    return fit.evaluate(_ORIGINS, _HORIZONS, draws=0)


def _analogues(printed: dict[str, str], ours: pd.Series) -> pd.DataFrame:
    """`ours` is indexed by our indicator, variable and horizon."""
    claims, values = {}, ours.to_dict()
    for theirs, numbers in printed.items():
        name = _OURS.get(theirs, theirs)
        for (variable, h), published in zip(_CASES, numbers.split(), strict=True):
            if (name, variable, h) in values:
                claim = Claim(published, values[name, variable, h], basis="analogue")
                claims[_paired(theirs), f"{variable}, {h} months"] = claim
    return verdicts(claims)


def _paired(theirs: str) -> str:
    return " / ".join(dict.fromkeys([theirs, _OURS.get(theirs, theirs)]))


def _leads() -> pd.DataFrame:
    leads, claims = pd.DataFrame(contest("GVAR", True).leads), {}
    for theirs, printed in _LEADS.items():
        for variable, regions in zip(_VARIABLES, printed, strict=True):
            published = f"{np.median(list(map(int, regions.split()))):g}"
            claim = Claim(
                published, leads.loc[_OURS[theirs]][variable, 1].median(), basis="analogue"
            )
            claims[_paired(theirs), f"median best lead, {variable}"] = claim
    return verdicts(claims)


def _ratios(errors: dict[str, pd.Series]) -> pd.DataFrame:
    ratios = {rival: errors["GVAR"] / errors[rival] for rival in _RATIOS}
    means = pd.concat(ratios, names=["rival"]).groupby(["rival", "variable", "horizon"]).mean()
    return _analogues(_RATIOS, means).rename(lambda rival: f"GVAR / {rival}", level="model")


def _on_the_states(full: bool) -> dict[str, pd.DataFrame]:
    contests = {model: contest(model, True) for model in _MODELS}
    found = {"Table 5.5": _leads()}
    for number, (model, printed) in enumerate(ERRORS.items(), 6):
        found[f"Table 5.{number}"] = _analogues(printed, contests[model].accuracy()["mapfe"])
    found["Table 5.9"] = _analogues(
        _TESTS, contests["GVAR"].diebold_mariano(loss="absolute")["pooled"]
    )
    by_region = {model: one.accuracy("region")["mapfe"] for model, one in contests.items()}
    return found | {"Text, US states": _ratios(by_region)}


def _on_the_districts(full: bool) -> dict[str, pd.DataFrame]:
    errors = german_forecasts().accuracy("region")["mapfe"]
    errors = errors.rename({"unemployment_rate": "unemployed"}, level="variable")
    return {"Text, German districts": _ratios({model: errors.loc[model] for model in _MODELS})}


def conclusions() -> pd.DataFrame:
    """Nine conclusions on forecasts in short. ``replicate(...).conclusions`` has all in full."""
    from spatemp_lab.replication.conclusions.schanne_forecasts import CONCLUSIONS

    twice = {
        "beats_levels": "The GVAR beats the VAR in levels by 1% or more",
        "neighbours_help": "The GVAR beats each region alone by 1% or more",
        "errors_grow": "Errors grow 2.5- to 4.5-fold from 3 to 12 months",
    }
    labels = {
        f"{key}_{place}": (label, data)
        for key, label in twice.items()
        for place, data in (("us", "US states"), ("germany", "German districts"))
    }
    labels |= {
        "vacancies_lead": ("Vacancies are the best indicator at 3 months", "US states"),
        "indicators_add_little": ("Indicators add little", "US states, no look-ahead"),
        "less_sensitive": ("The indicator matters less to the GVAR than to the VAR", "US states"),
    }
    table = carrying_over(CONCLUSIONS, labels, "ours, for unemployment")
    return table.rename_axis(["the chapter", "data"])


PAPER = Paper(
    "Schanne (2015), chapter 5: forecasts with a Global VAR",
    {
        "Forecasts of the US states": _on_the_states,
        "Forecasts of the German districts": _on_the_districts,
    },
    {
        "Tables 5.5 to 5.9, nine of the twelve indicators": "The business surveys, the training "
        "schemes and the weather have no counterpart among our US series.",
        "Tables 5.5 to 5.8, single regions": "Their means or medians stand for the ten regions.",
        "Table 5.9, tests against precipitation and the ZEW survey": "We have neither series.",
    },
)


def tables() -> dict[str, pd.DataFrame]:
    """Tables 5.5 to 5.9 and the text's ratios of errors, with ours beside them."""
    return PAPER.tables()
