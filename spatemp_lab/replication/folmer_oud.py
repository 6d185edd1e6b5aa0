"""Folmer and Oud (2006), A Structural Equation Approach to Spatial Dependence Models.

*Ours* always comes from the public Columbus data and the paper's stated rules. *Imitated* adds
what we infer about the authors' computation. We have not seen their files, and may be wrong.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from spatemp_lab import datasets
from spatemp_lab.data import RegionData
from spatemp_lab.errors import require_choice
from spatemp_lab.models import OLS, LatentSpatial, LatentSpillover, SpatialError, SpatialLag
from spatemp_lab.replication import folmer_oud_printed as printed
from spatemp_lab.replication.claims import Claim, verdicts
from spatemp_lab.replication.paper import Paper
from spatemp_lab.weights import Weights

__all__ = ["PAPER", "inferred_data", "inferred_neighbours", "table1", "table2", "table3", "tables"]

_CRIME = "CRIME ~ INC + HOVAL"
_REGRESSIONS: tuple[type[SpatialLag | SpatialError], ...] = (SpatialLag, SpatialError)
_LAG = LatentSpatial("SES ~ CRIME", indicators=["INC", "HOVAL"], method="paper")
_SPILLOVER = LatentSpillover(_CRIME, neighbours=3)

_INCOME = "we infer one income of 17.107 for 17.017"
_NEIGHBOURS = "we infer that income, and two other first neighbours"
_PI = "seems to use ln π for ln 2π"
_UNKNOWN = "rests on second and third neighbours that we could not recover"
_STOPPING = "within 0.001 of the imitation, perhaps where the search stopped"


def inferred_data() -> RegionData:
    """Columbus as we infer that the authors had it: three decimals, and one income changed.

    Region 37's 17.017 becomes 17.107. Of all changes to one cell, this fits the SEM-Mx columns of
    Table 1 best. It then also gives Table 2, which played no part in finding it.
    """
    data = datasets.columbus()
    frame = data.frame.round(dict.fromkeys(["CRIME", "INC", "HOVAL"], 3))
    frame.loc["37", "INC"] = 17.107
    return data.derive(frame, "Region 37's income is 17.107, as we infer it from the paper.")


def inferred_neighbours() -> Weights:
    """Three ranked neighbours by the paper's rule, but with two first places as we infer them.

    Region 15 comes first for region 5, and 30 for 24. With `inferred_data`, these two changes
    give all eight structural estimates of Table 3. The later places remain unknown.
    """
    ranked = _SPILLOVER.fit(datasets.columbus(), datasets.columbus_contiguity_1988()).neighbours
    links = pd.DataFrame(0.0, ranked.index, ranked.index)
    for region, neighbours in ranked.iterrows():
        first = neighbours.iloc[0]
        inferred = {"5": "15", "24": "30"}.get(str(region), first)
        links.loc[region, neighbours.replace({first: inferred, inferred: first})] = [3, 2, 1]
    return Weights(links, ranked.index, description="Ranked neighbours, as we infer them")


def tables() -> dict[str, pd.DataFrame]:
    """Every legible number of the paper beside ours, with a verdict each."""
    return {
        "Table 1, Anselin": table1("Anselin"),
        "Table 1, SEM-Mx": table1("SEM-Mx"),
        "Table 2 and its text": table2(),
        "Table 3 and its text": table3(),
    }


def table1(columns: str = "Anselin") -> pd.DataFrame:
    """The lag and error models: Table 1's "Anselin" columns, or the authors' own, "SEM-Mx".

    >>> table1()["verdict"].value_counts().to_dict()
    {'reproduced': 10, 'explained': 2}
    """
    require_choice("pair of columns", columns, list(printed.TABLE1))
    own, w, claims = columns == "SEM-Mx", datasets.columbus_contiguity_1988(), {}
    for model, column in zip(_REGRESSIONS, printed.TABLE1[columns], strict=True):
        ours = _regression(model, datasets.columbus(), w)
        imitated = _regression(model, inferred_data(), w) if own else {"loglik": ours["loglik"]}
        imitated["loglik"] += ours["nobs"] / 2 * math.log(2)
        for name, published in column.items():
            reason = "; ".join(([_PI] if name == "loglik" else []) + ([_INCOME] if own else []))
            near = abs(imitated.get(name, math.inf) - float(published)) < 0.001
            claims[model.title, name] = Claim(
                published, ours[name], imitated.get(name), reason, _STOPPING if near else ""
            )
    return verdicts(claims)


def table2() -> pd.DataFrame:
    """The latent lag model: the legible cells of Table 2, and the numbers in its text."""
    ours, imitated = _latent_lag(datasets.columbus()), _latent_lag(inferred_data())
    doubts = {"reliability[INC]": "1 − error variance / sample variance misses in the last digit"}
    for name in ("CRIME", "intercept[HOVAL]"):
        held = LatentSpatial(
            _LAG.formula, _LAG.indicators, "paper", fixed={name: float(printed.TABLE2[name])}
        )
        chi2 = held.fit(inferred_data(), datasets.columbus_contiguity_1988()).statistics["chi2"]
        doubts[name] = f"we infer a misprint: this value gives χ² = {chi2:.2f}, not the printed one"
    return verdicts(
        {
            (_LAG.title, name): Claim(
                value, ours[name], imitated[name], _INCOME, doubts.get(name, "")
            )
            for name, value in printed.TABLE2.items()
        }
    )


def table3() -> pd.DataFrame:
    """The latent spill-over model: Table 3, and the numbers in its text."""
    from scipy.special import chdtrc

    ours = _latent_spillover(datasets.columbus(), datasets.columbus_contiguity_1988())
    imitated = _latent_spillover(inferred_data(), inferred_neighbours())
    doubts = {
        "t: spillover": "we infer that two digits of the imitated value changed places",
        "t: Intercept": "the imitation misses in the last digit only",
        "CFI": f"{_UNKNOWN}, and on the baseline: see the last row",
    }
    claims = {}
    for name, value in printed.TABLE3.items():
        unknown = "neighbour " in name or name in ("χ²", "p", "χ²/df, below")
        reason = _INCOME if "INC]" in name or "[INC" in name else _NEIGHBOURS
        if name.startswith("std. error"):
            reason += "; it stands where the t-values do"
        # An imitation that rests on the unknown neighbours could match by chance only.
        guess = (
            None if unknown or name in ("CFI", "regions with two neighbours") else imitated[name]
        )
        doubt = doubts.get(name, _UNKNOWN * unknown)
        claims[_SPILLOVER.title, name] = Claim(value, ours[name], guess, reason, doubt)

    chi2, df = float(printed.TABLE3["χ²"]), int(printed.TABLE3["df"])
    from_chi2 = "From the printed χ²"
    claims[from_chi2, "χ²/df, below"] = Claim("<3", chi2 / df, basis="derived")
    claims[from_chi2, "p"] = Claim(
        printed.TABLE3["p"],
        float(chdtrc(df, chi2)),
        doubt="the printed χ² and df give a smaller p",
        basis="derived",
    )
    claims[from_chi2, "CFI"] = Claim(
        printed.TABLE3["CFI"],
        1 - (chi2 - df) / ours["baseline"],
        doubt="a baseline whose means are zero as well comes nearer, with "
        f"{1 - (chi2 - df) / imitated['baseline about zero']:.3f}",
        basis="derived",
    )
    return verdicts(claims)


def _regression(
    model: type[SpatialLag | SpatialError], data: RegionData, w: Weights
) -> dict[str, float]:
    """A column of Table 1. Its χ² compares the model with a regression on all its lags."""
    lagged = model is SpatialLag
    fit, lags = model(_CRIME).fit(data, w), ["CRIME"] if lagged else ["CRIME", "INC", "HOVAL"]
    wide = data.assign(**{f"W_{name}": w.lag(data[name]) for name in lags})
    saturated = OLS(" + ".join([_CRIME, *(f"W_{name}" for name in lags)])).fit(wide, w)
    assert fit.loglik is not None and saturated.loglik is not None
    scale = 2 * (fit.nobs - 1) / fit.nobs
    normal = -fit.nobs / 2 * (math.log(2 * math.pi * fit.statistics["sigma2"]) + 1)
    return {
        **fit.params,
        "sigma2": fit.statistics["sigma2"],
        "loglik": fit.loglik,
        "nobs": fit.nobs,
        "Jacobian": -scale * (fit.loglik - normal),
        "χ²": scale * (saturated.loglik - fit.loglik),
        "df": len(saturated.params) - len(fit.params),
    }


def _latent_lag(data: RegionData) -> dict[str, float]:
    fit = _LAG.fit(data, datasets.columbus_contiguity_1988())
    params, statistics = fit.params, fit.statistics
    values = {
        **params,
        **fit.moments["estimate"],
        "χ²": statistics["chi2"],
        "χ² before the Jacobian": statistics["chi2_uncorrected"],
        "Jacobian": statistics["jacobian_correction"],
        "df": statistics["df"],
        "p": fit.tests["Model χ²"].p_value,
    }
    for name in ("rho", "CRIME"):
        test = fit.tests[f"χ² difference: {name}"]
        values |= {test.name: test.statistic, f"df: {name}": test.df}
        values[f"p: {name}" + (", below" if name == "CRIME" else "")] = test.p_value
    for name in _LAG.indicators:
        lagged = params["rho"] ** 2 * params[f"variance[W.{name}]"]
        values[f"uncorrected variance[{name}]"] = params[f"variance[{name}]"] - lagged
        values[f"reliability[{name}]"] = fit.reliabilities[name]
    return values


def _latent_spillover(data: RegionData, w: Weights) -> dict[str, float]:
    fit = _SPILLOVER.fit(data, w)
    rows = pd.concat([fit.tidy(), fit.moments])
    chi2, df = fit.statistics["chi2"], fit.statistics["df"]
    means, covariance = fit.implied_moments()
    about_zero = means**2 + np.diag(covariance)  # the paper's R² is not centred
    values: Mapping[str, float] = {
        **rows["estimate"],
        **rows["std_error"].add_prefix("std. error: "),
        **(rows["estimate"] / rows["std_error"]).add_prefix("t: "),
        **{f"R²: {k}": 1 - fit.params[f"variance[{k}]"] / about_zero[k] for k in fit.neighbours},
    }
    indicators = fit.neighbours.map(data["CRIME"].get)
    observed = np.column_stack([data.frame[["CRIME", "INC", "HOVAL"]], indicators, [1] * fit.nobs])
    unit = observed / np.linalg.norm(observed, axis=0)
    unrelated = -(fit.nobs - 1) * np.linalg.slogdet(unit.T @ unit)[1]
    return {
        **values,
        "χ²": chi2,
        "df": df,
        "p": fit.tests["Model χ²"].p_value,
        "χ²/df, below": chi2 / df,
        "CFI": fit.statistics["cfi"],
        "regions with two neighbours": int((w.degrees == 2).sum()),
        # A baseline's χ² less its degrees of freedom.
        "baseline": (chi2 - df) / (1 - fit.statistics["cfi"]),
        "baseline about zero": unrelated - math.comb(observed.shape[1], 2),
    }


PAPER = Paper(
    "Folmer and Oud (2006), A Structural Equation Approach to Spatial Dependence Models",
    {"Tables 1 to 3": lambda full: tables()},
    {"Table 2, some cells": "They are not legible in our copy."},
)
