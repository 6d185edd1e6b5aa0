"""The conclusions of Oud, Folmer, Patuelli and Nijkamp (2011), on public or simulated data."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from spatemp_lab.replication import oud_folmer_patuelli_nijkamp as paper
from spatemp_lab.replication.judging import (
    Conclusions,
    Evidence,
    Source,
    between,
    each,
    shown,
    with_interval,
)
from spatemp_lab.text import p_clause

CONCLUSIONS = Conclusions()
_DISTRICTS = Source("German districts, 2001 to 2004", is_analogue=True)
_SIMULATED = Source("simulated from the paper's Model II", is_analogue=False)
_U, _P = "unemployment", "population"
_BOTH = "for changes in thousands and per head"


def _rows(*names: str) -> pd.DataFrame:
    """Estimates with their intervals, by unit and name."""
    return pd.concat({k: fit.tidy().loc[list(names)] for k, fit in paper.german_fits().items()})


def _in_words(rows: pd.DataFrame) -> str:
    units = rows.droplevel(1).iterrows()
    return ", and ".join(f"{with_interval(row)} {unit}" for unit, row in units)


def _holds_zero(rows: pd.DataFrame) -> pd.Series:
    return (rows["lower"] <= 0) & (rows["upper"] >= 0)


@CONCLUSIONS.add(
    "4.1",
    "Neighbouring districts share their shocks to unemployment and population.",
    f"The interval of ρ lies above zero, {_BOTH}.",
    _DISTRICTS,
    central=True,
)
def shocks_are_shared() -> Evidence:
    rows = _rows("rho")
    doubts = [
        f" The fit {unit} is improper, and should not be read closely."
        for unit, fit in paper.german_fits().items()
        if any("improper" in warning for warning in fit.warnings)
    ]
    return Evidence(f"ρ is {_in_words(rows)}.{''.join(doubts)}", (rows["lower"] > 0).all())


@CONCLUSIONS.add(
    "4.1",
    "Rising unemployment lowers the population.",
    f"The interval of this drift lies below zero, {_BOTH}.",
    _DISTRICTS,
    central=True,
)
def unemployment_lowers_population() -> Evidence:
    rows = _rows(f"drift[{_U} on {_P}]")
    return Evidence(f"It is {_in_words(rows)}.", (rows["upper"] < 0).all())


@CONCLUSIONS.add(
    "4.1",
    "The population has no significant effect on unemployment.",
    f"The interval of this drift holds zero, {_BOTH}.",
    _DISTRICTS,
)
def population_has_no_effect() -> Evidence:
    rows = _rows(f"drift[{_P} on {_U}]")
    return Evidence(f"It is {_in_words(rows)}.", _holds_zero(rows).all())


@CONCLUSIONS.add(
    "4.1",
    "Wages have no significant effect on unemployment or population.",
    f"The intervals of both effects hold zero, {_BOTH}.",
    _DISTRICTS,
)
def wages_have_no_effect() -> Evidence:
    rows = _rows(f"effect[wage on {_U}]", f"effect[wage on {_P}]")
    return Evidence(
        f"Zero is in {_holds_zero(rows).sum()} of the 4 intervals. The z ratios run from "
        f"{between(rows['statistic'], '.1f')}.",
        _holds_zero(rows).all(),
    )


@CONCLUSIONS.add(
    "4.1",
    "The process is stable: deviations die out.",
    f"Every eigenvalue of the drift has a negative real part, {_BOTH}.",
    _DISTRICTS,
)
def process_is_stable() -> Evidence:
    largest = {k: fit.process.eigenvalues.real.max() for k, fit in paper.german_fits().items()}
    return Evidence(f"The largest is {each(largest)}.", max(largest.values()) < 0)


@CONCLUSIONS.add(
    "4.1",
    "One ρ serves for both unemployment and population.",
    f"The likelihood ratio does not reject it, {_BOTH}.",
    _DISTRICTS,
)
def one_rho() -> Evidence:
    p = {
        k: fit.tests["Likelihood ratio: one rho"].p_value for k, fit in paper.german_fits().items()
    }
    said = " and ".join(f"{p_clause(value)} {unit}" for unit, value in p.items())
    return Evidence(f"The test gives {said}.", min(p.values()) >= 0.05)


@CONCLUSIONS.add(
    "4.1",
    "The model with measurement error is the better one.",
    "For changes per head it has the lower AIC, and its process is stable.",
    _DISTRICTS,
)
def errors_improve_the_model() -> Evidence:
    plain = paper.german_fits()["per head"]
    fit = replace(plain.model, measurement_error="exact").fit(plain.data, plain.weights)
    is_better, is_stable = fit.aic < plain.aic, fit.process.eigenvalues.real.max() < 0
    return Evidence(
        f"Its AIC is {'lower' if is_better else 'higher'}, and its process is "
        f"{'stable' if is_stable else 'unstable'}.",
        is_better and is_stable,
    )


@CONCLUSIONS.add(
    "4.1",
    "Ignoring measurement error makes unemployment seem less persistent than it is.",
    "Without errors in the model, the one-year autoregression is below the truth in every panel.",
    _SIMULATED,
)
def errors_attenuate() -> Evidence:
    fits = paper.fits_with_errors(None, paper.EXACT_RUNS)
    processes = [paper.published("II"), *(fit.process for fit in fits)]
    true, *found = (process.discrete(1).transition.loc[_U, _U] for process in processes)
    return Evidence(
        f"It runs from {between(found)} in {len(found)} panels, and the truth is {shown(true)}.",
        max(found) < true,
    )


@CONCLUSIONS.add(
    "3",
    "The paper's estimator handles spatial dependence and measurement error together.",
    "With errors that are independent between districts, it recovers ρ.",
    _SIMULATED,
)
def estimator_recovers_rho() -> Evidence:
    own, exact = (
        paper.recovery(paper.fits_with_errors(likelihood, runs), "II").xs("rho", level=1).iloc[0]
        for likelihood, runs in (("paper", paper.PAPER_RUNS), ("exact", paper.EXACT_RUNS))
    )
    return Evidence(
        f"Its median is {own['ours']:.2f} where the truth is {own['published']:.2f}. The exact "
        f"likelihood gives {exact['ours']:.2f}.",
        own["verdict"] == "recovered",
    )
