"""From a solved system to the fields of its fit: corrections, criteria, tests and caveats."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import HypothesisTest, pesaran_cd
from spatemp_lab.diagnostics.hypothesis_test import wald
from spatemp_lab.errors import InputError
from spatemp_lab.models.persistence.autoregression import estimated_bias
from spatemp_lab.models.persistence.inputs import Options, PanelSeries, filtered_terms
from spatemp_lab.models.persistence.system import Solution
from spatemp_lab.numerics.autoregression import normal_loglik
from spatemp_lab.results.statistics import information_criteria
from spatemp_lab.text import count, number

_UNIT_ROOT = "Harris–Tzavalis"


def fields(
    model: Options,
    data: RegionData,
    series: PanelSeries,
    solution: Solution,
    centre: float,
    notes: list[str],
) -> dict[str, Any]:
    """Most fields of a `PersistenceFit`. The solution is that of the variable less `centre`."""
    regions, u, e = data.regions, data[model.variable].astype(float), solution.residuals
    squares, later = float((e**2).sum()), u.to_numpy()[series.rows[:, 1:]]
    if squares < 1e-20 * ((later - centre) ** 2).sum() + 1e-28 * (later**2).sum():
        raise InputError(
            f"{model.variable!r} follows exactly from its own past, as a trend does, so it has no "
            "shocks. Choose another variable."
        )
    alpha = solution.coefficients[:, 0]
    errors = np.sqrt(
        (solution.loadings @ solution.cov * solution.loadings).sum(axis=1) + solution.own
    )
    params, cov = _parameters(solution, individual=model.dynamics == "individual")
    short, stretch = estimated_bias(model, series, alpha)
    tests = []
    if model.dynamics == "regimes":
        regimes = [name for name in params.index if name.startswith("alpha")]
        gaps = np.diff(np.eye(len(regimes)), axis=0)
        apart = (
            gaps @ params[regimes].to_numpy(),
            gaps @ cov.loc[regimes, regimes].to_numpy() @ gaps.T,
        )
        tests.append(wald("Regimes", "all regimes have one α", *apart, solution.df))
    if model.corrected:
        params, cov = _corrected(model, series, params, cov)
        if model.dynamics == "individual":
            params["alpha"] = (alpha + short).mean()
    if model.level == "filter":
        params, cov = _uncentred(params, cov, centre)
    elif model.dynamics == "common" and (not model.seasons_by_region or not series.seasons.size):
        tests.append(_harris_tzavalis(alpha[0], *e.shape))

    residuals = pd.Series(np.nan, u.index, name=model.variable)
    residuals.iloc[series.rows[:, 1:].ravel()] = e.ravel()
    tests.append(
        replace(pesaran_cd(residuals.dropna()), null="the regions' shocks are uncorrelated")
    )
    loglik, size = float(normal_loglik(squares, e.size)), e.size - solution.df + 1
    persistence = alpha + model.corrected * short
    return {
        "data": data.copy(),
        "params": params,
        "cov": cov,
        "residuals": residuals,
        "fitted": u - residuals,
        "variances": pd.Series(solution.variances, regions, name="sigma2"),
        "persistence": pd.Series(persistence, regions, name="persistence"),
        "persistence_errors": pd.Series(
            errors * stretch**model.corrected, regions, name="std_error"
        ),
        "t_ratios": pd.Series((alpha - 1) / np.maximum(errors, 1e-300), regions, name="t"),
        "selected": {"alpha": [], "level": []}
        | {term: _patterns_of(term, solution) for term in filtered_terms(model, series)},
        "loglik": loglik,
        "loglik_kind": "ML",
        "df_resid": solution.df,
        "statistics": {
            "free_parameters": size - 1,
            "r2": 1 - squares / float(later.var() * later.size),
            "rmse": float(np.sqrt(squares / solution.df)),
            **information_criteria(loglik, size, e.size),
            "hq": float(2 * np.log(np.log(e.size)) * size - 2 * loglik),
        },
        "tests": {test.name: test for test in tests},
        "notes": (*_caveats(model, series, float(short.mean()), tests[-1].p_value < 0.05), *notes),
        "warnings": _warnings(persistence, tests),
    }


def _patterns_of(term: str, solution: Solution) -> list[int]:
    named = (re.fullmatch(rf"{re.escape(term)}\[E(\d+)\]", name) for name in solution.names)
    return [int(found[1]) for found in named if found]


def _parameters(solution: Solution, individual: bool) -> tuple[pd.Series, pd.DataFrame]:
    """The shared parameters; before them the mean α, where each region has its own."""
    names, values, cov = solution.names, solution.params, solution.cov
    if individual:
        through = np.vstack([solution.loadings.mean(axis=0), np.eye(len(names))])
        names, values = ["alpha", *names], np.append(solution.coefficients[:, 0].mean(), values)
        cov = through @ cov @ through.T
        cov[0, 0] += solution.own.mean() / len(solution.own)
    order = sorted(names, key=lambda name: name[:5])
    table = pd.DataFrame(cov, names, names).loc[order, order]
    return pd.Series(values, names, name="estimate")[order], table


def _uncentred(
    params: pd.Series, cov: pd.DataFrame, centre: float
) -> tuple[pd.Series, pd.DataFrame]:
    """The level's parameters for the variable as it is: μ + centre · (1 − α)."""
    through = pd.DataFrame(np.eye(len(params)), params.index, params.index)
    for name in params.index[params.index.str.startswith("alpha")]:
        if (level := f"level{name[5:]}") not in through.index:
            through.loc[level] = 0.0
        through.loc[level, name] = -centre
    through = through.loc[sorted(through.index, key=lambda name: name[:5])]
    values = through @ params + centre * (through.index == "level")
    return values.rename(params.name), through @ cov @ through.T


def _harris_tzavalis(alpha: float, regions: int, periods: int) -> HypothesisTest:
    """The one-sided test of a common unit root beside fixed levels (Harris and Tzavalis 1999)."""
    from scipy.special import ndtr

    mean = 1 - 3 / (periods + 1)
    variance = 3 * (17 * periods**2 - 20 * periods + 17) / (5 * (periods - 1) * (periods + 1) ** 3)
    z = float((alpha - mean) / np.sqrt(variance / regions))
    return HypothesisTest(
        _UNIT_ROOT, "α = 1 in all regions", float(alpha), float(ndtr(z)), z=z, expected=mean
    )


def _corrected(
    model: Options, series: PanelSeries, params: pd.Series, cov: pd.DataFrame
) -> tuple[pd.Series, pd.DataFrame]:
    """α's parameters corrected. The patterns' coefficients stretch with the average α."""
    of_alpha = params.index.str.startswith("alpha")
    levels = of_alpha if model.dynamics == "regimes" else params.index == "alpha"
    short, slope = estimated_bias(model, series, params[levels].to_numpy())
    stretch, values = np.ones(len(params)), params.to_numpy(copy=True)
    stretch[of_alpha] = slope
    values[of_alpha & ~levels] *= slope[0]
    values[levels] += short
    return pd.Series(values, params.index, name=params.name), cov * np.outer(stretch, stretch)


def _caveats(model: Options, series: PanelSeries, short: float, correlated: bool) -> list[str]:
    source = "Hurwicz" if model.dynamics == "individual" else "Nickell"
    if model.level == "filter":
        notes = [
            "What the filter misses of the regions' levels passes for persistence, so α tends to "
            "be too high, however long the panel."
        ]
    elif short == 0:
        notes = []
    elif model.corrected:
        notes = [
            f"α is corrected for the {source} bias, by {number(short, 2)} on average. Near α = 1 "
            "that is too little."
        ]
    else:
        notes = [
            f"With {count(series.rows.shape[1], 'period')}, least squares understates α by about "
            f"{number(short, 2)} (the {source} bias). Correcting the bias (corrected=True) allows "
            "for that."
        ]
    if (model.seasons_by_region or model.seasons_like_alpha) and series.seasons.shape[1] == 0:
        notes.append("These periods have no seasons, so none are estimated.")
    if correlated:
        notes.append(
            "The regions' shocks are correlated (see Pesaran's CD), so the standard error of an α "
            "that they share is too small."
        )
    return notes


def _warnings(persistence: np.ndarray, tests: list[HypothesisTest]) -> tuple[str, ...]:
    if unstable := int((np.abs(persistence) >= 1).sum()):
        return (
            f"α is 1 or more in size in {unstable:,} of {count(len(persistence), 'region')}, so "
            "shocks there never fade. A trend can cause that: use a growth rate (data.growth), or "
            "the gap to each period's mean.",
        )
    doubtful = any(test.name == _UNIT_ROOT and test.p_value > 0.05 for test in tests)
    if doubtful:
        return (
            "A unit root cannot be rejected, so the half-life may be far longer than its interval.",
        )
    return ()
