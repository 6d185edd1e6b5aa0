"""The conclusions on forecasts of chapter 5 of Schanne (2015), on US states and German districts.

They are judged for unemployment, which both data sets have.
"""

from __future__ import annotations

import pandas as pd

from spatemp_lab.replication import schanne_forecasts as chapter
from spatemp_lab.replication.judging import Conclusions, Evidence, Source

CONCLUSIONS = Conclusions()
_STATES = Source("US states, 1996 to 2011", is_analogue=True)
_DISTRICTS = Source("German districts, forecast from 2013 to 2018", is_analogue=True)

_BY_ONE_PER_CENT = "Its mean error for unemployment is at least 1% smaller, at 3 and at 12 months."
_BEATS_LEVELS = "5.6.2", "The Global VAR beats each region's own VAR in levels.", _BY_ONE_PER_CENT
_NEIGHBOURS_HELP = (
    "5.7",
    "Neighbours improve the forecasts: the Global VAR beats each region's own VAR in differences.",
    _BY_ONE_PER_CENT,
)
_ERRORS_GROW = (
    "5.6.2",
    "Errors grow almost in proportion to the horizon.",
    "The error at 12 months is 2.5 to 4.5 times that at 3, which is the chapter's range.",
)


def _with_indicators() -> pd.DataFrame:
    """The states' errors by model and horizon, with a column for each indicator."""
    errors = {m: chapter.contest(m, True).accuracy()["mapfe"] for m in ("GVAR", "VAR", "DVAR")}
    return pd.concat(errors).xs("unemployed", level="variable").unstack("model")


def _states() -> pd.Series:
    return _with_indicators()["none"].sort_index()


def _districts() -> pd.Series:
    return chapter.german_forecasts().accuracy()["mapfe"].droplevel("variable").sort_index()


def _gains() -> pd.DataFrame:
    errors = _with_indicators()
    return 1 - errors.drop(columns="none").div(errors["none"], axis=0)


def _by_horizon(values: pd.Series, style: str = ".3f") -> str:
    return " and ".join(f"{value:{style}} at {h} months" for h, value in values.items())


def _beats(errors: pd.Series, rival: str) -> Evidence:
    ratios = errors["GVAR"] / errors[rival]
    return Evidence(f"The ratio of the errors is {_by_horizon(ratios)}.", (ratios <= 0.99).all())


def _growth(errors: pd.Series) -> Evidence:
    growth = errors["GVAR", 12] / errors["GVAR", 3]
    return Evidence(f"It is {growth:.1f} times as large.", 2.5 <= growth <= 4.5)


@CONCLUSIONS.add(*_NEIGHBOURS_HELP, _STATES, central=True)
def neighbours_help_us() -> Evidence:
    return _beats(_states(), "DVAR")


@CONCLUSIONS.add(*_NEIGHBOURS_HELP, _DISTRICTS)
def neighbours_help_germany() -> Evidence:
    return _beats(_districts(), "DVAR")


@CONCLUSIONS.add(*_BEATS_LEVELS, _STATES)
def beats_levels_us() -> Evidence:
    return _beats(_states(), "VAR")


@CONCLUSIONS.add(*_BEATS_LEVELS, _DISTRICTS)
def beats_levels_germany() -> Evidence:
    return _beats(_districts(), "VAR")


@CONCLUSIONS.add(
    "5.4.3",
    "Differences forecast better than error correction, since the series hardly cointegrate.",
    "The mean error for unemployment is smaller than with one long-run relation in each state "
    "(equation 5.14) and than with an unrestricted rank, at 3 and at 12 months.",
    _STATES,
)
def beats_error_correction() -> Evidence:
    rivals = (chapter.with_error_correction(rank).accuracy()["mapfe"] for rank in (1, None))
    restricted, free = (_states()["GVAR"] / errors["GVAR", "unemployed"] for errors in rivals)
    return Evidence(
        f"The ratio of the errors is {_by_horizon(restricted)} against rank 1, and "
        f"{_by_horizon(free)} against the unrestricted rank.",
        (restricted < 1).all() and (free < 1).all(),
    )


@CONCLUSIONS.add(*_ERRORS_GROW, _STATES)
def errors_grow_us() -> Evidence:
    return _growth(_states())


@CONCLUSIONS.add(*_ERRORS_GROW, _DISTRICTS)
def errors_grow_germany() -> Evidence:
    return _growth(_districts())


@CONCLUSIONS.add(
    "5.7",
    "Even the best leading indicators add little.",
    "Without looking ahead, none lowers the states' mean error for unemployment significantly.",
    _STATES,
    central=True,
)
def indicators_add_little() -> Evidence:
    tests = chapter.contest("GVAR", False).diebold_mariano().xs("unemployed", level="variable")
    saved = 1 - tests["ratio"].groupby("horizon").min()
    wins = (tests["statistic"] > 0) & (tests["p_value"] < 0.05)
    return Evidence(
        f"The best saves {_by_horizon(saved, '.0%')}, and {wins.sum()} of the {len(wins)} gains "
        "are significant.",
        not wins.any(),
    )


@CONCLUSIONS.add(
    "5.6.3",
    "Vacancies are the best indicator of unemployment three months ahead.",
    "They lower the error most among our twelve indicators.",
    _STATES,
)
def vacancies_lead() -> Evidence:
    gains = _gains().loc["GVAR"].T[3]
    return Evidence(
        f"The best is {gains.idxmax()}, which saves {gains.max():.1%}. Vacancies save "
        f"{gains['vacancies']:.1%}.",
        gains.idxmax() == "vacancies",
    )


@CONCLUSIONS.add(
    "5.6.4",
    "The choice of the indicator matters less to the Global VAR than to a VAR in levels.",
    "The indicators' gains have a smaller standard deviation, at 3 and at 12 months.",
    _STATES,
)
def less_sensitive() -> Evidence:
    spread = _gains().std(axis=1)
    ratios = spread["GVAR"] / spread["VAR"]
    return Evidence(f"The ratio of the two is {_by_horizon(ratios, '.2f')}.", (ratios < 1).all())
