"""The specification tests of chapter 5 of Schanne (2015): Tables 5.1 to 5.4 and 5.10.

Its ten German regional divisions are not among our data. Its tests run here on the logs of
unemployment and employment in 48 US states, over the same months and likewise without a trend.
The chapter does not give its lags; ours are chosen by AIC.
"""

from __future__ import annotations

from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from spatemp_lab import datasets, weights
from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics.specification.epsilon import divergence_critical_values
from spatemp_lab.diagnostics.specification.factors import count_factors
from spatemp_lab.diagnostics.specification.null import DRAWS
from spatemp_lab.diagnostics.specification.panic import panic
from spatemp_lab.diagnostics.specification.report import SpecificationTests, specification_tests
from spatemp_lab.diagnostics.specification.tables import (
    CHANGES,
    LEVELS,
    NEIGHBOURS,
    PAIRS,
    WITHIN,
)
from spatemp_lab.diagnostics.specification.unit_roots import Regression, root_null
from spatemp_lab.replication.claims import Claim, verdicts
from spatemp_lab.replication.judging import carrying_over
from spatemp_lab.replication.paper import Paper, remembered

__all__ = ["PAPER", "conclusions", "tables", "us_tests"]

_VARIABLES = ["unemployed", "employed"]
_YEARS = (2005, 2011)
_COLUMNS = list(product(["all", *_VARIABLES], _YEARS))  # of Tables 5.2 and 5.3
# The lowest and the highest of the ten regions, for unemployment and then for employment.
_TABLE_1 = {
    "std. dev.": "0.10 0.24 0.02 0.07",
    "std. dev. of changes": "0.02 0.07 0.01 0.01",
    "HEGY, zero": "-2.15 0.54 -2.26 -1.09",
    "HEGY, seasonal": "369.57 1660.31 417.34 1454.40",
    LEVELS: "-1.64 -0.39 -1.89 -0.55",
    CHANGES: "-9.64 -8.08 -11.73 -7.20",
}
_TABLE_2 = {
    ("levels", "PCA"): "3 3 2 2 2 2",
    ("levels", "Onatski"): "1 1 1 1 1 1",
    ("levels", "ε"): "0.099 0.062 0.116 0.043 0.181 0.172",
    ("levels", "α"): "0.653 0.755 0.958 0.986 0.930 0.938",
    ("deseasonalised", "PCA"): "3 3 2 1 2 2",
    ("deseasonalised", "Onatski"): "2 1 1 1 2 2",
    ("deseasonalised", "ε"): "0.116 0.078 0.117 0.041 0.199 0.193",
    ("deseasonalised", "α"): "0.639 0.758 0.949 0.985 0.927 0.933",
    ("changes", "PCA"): "4 4 2 2 2 2",
    ("changes", "Onatski"): "1 1 1 1 2 1",
    ("changes", "ε"): "0.155 0.157 0.108 0.100 0.206 0.169",
    ("changes", "α"): "0.825 0.837 0.962 0.969 0.921 0.940",
    ("spatially filtered", "PCA"): "3 3 3 3 2 2",
    ("spatially filtered", "Onatski"): "2 0 0 0 1 1",
    ("spatially filtered", "ε"): "0.218 0.168 0.257 0.155 0.119 0.121",
    ("spatially filtered", "α"): "0.623 0.691 0.883 0.945 0.827 0.848",
}
# Counts of series and of systems are given as shares, since there are 10 regions against 48.
_TABLE_3 = {
    ("levels", "factors"): "3 3 2 2 2 2",
    ("levels", "first factor integrated"): "1 1 1 1 1 1",
    ("levels", "stochastic trends"): "1 2 1 1 2 2",
    ("levels", "share with own unit root"): "0.65 0.65 0.8 0.4 0.5 0.6",
    ("deseasonalised", "factors"): "3 3 2 1 2 2",
    ("deseasonalised", "first factor integrated"): "1 1 1 1 1 1",
    ("deseasonalised", "stochastic trends"): "1 1 1 1 2 2",
    ("deseasonalised", "share with own unit root"): "0.85 0.85 0.9 0.7 0.6 0.6",
}
_TABLE_4 = {
    ("all", WITHIN): "0.0 0.0",
    ("unemployed", PAIRS): "0.022 0.022",
    ("employed", PAIRS): "0.067 0.089",
    ("unemployed", NEIGHBOURS): "0.2 0.0",
    ("employed", NEIGHBOURS): "0.2 0.1",
}
# The mean of −ε for 10, 20, 50 and 100 series, over 100 and then 200 periods. The table heads
# these T and N, but the text takes its critical values for 10 and 20 series from it.
_TABLE_10 = {
    "no factor": "-0.4671 -0.4360 -0.5085 -0.5145 -0.6176 -0.5915 -0.6344 -0.6287",
    "semi-strong factor": "-0.1535 -0.0590 -0.1092 -0.1089 -0.2213 -0.1312 -0.1374 -0.1223",
    "strong factor": "0.1601 0.2477 0.0921 0.0289 0.1302 0.1958 0.0639 0.0155",
}
_TABLE_10_TENTH = {
    "no factor": "-0.5416 -0.4821 -0.5326 -0.5309 -0.6741 -0.6261 -0.6528 -0.6409",
    "semi-strong factor": "-0.4246 -0.2716 -0.2227 -0.1719 -0.5163 -0.3463 -0.2400 -0.1809",
    "strong factor": "-0.0883 0.0745 0.0118 -0.0181 -0.1170 0.0423 -0.0042 -0.0210",
}
_DECILE_ERROR = 1.71  # a normal sample's first decile has so many times the error of its mean
_DOUBTS = {
    "no factor": "The simulation's design is not printed. Ours has independent normal series.",
    "semi-strong factor": "The design is not printed. Ours has a factor in N^¾ of the series.",
    "strong factor": "The design is not printed. In a correlation matrix the mean of λ / n cannot "
    "rise with n, so positive values suggest that the table was made with covariances.",
}


@cache
def _states(year: int) -> RegionData:
    return datasets.us_labour_force().select(periods=slice("1996-01", f"{year}-12"))


@remembered
def us_tests(year: int = 2011) -> SpecificationTests:
    """The tests of the US states from January 1996 to December of this year, with queen weights."""
    data = _states(year)
    return specification_tests(data, _VARIABLES, weights.queen(data), logs=True, trend=False)


def _analogue(published: str, ours: float) -> Claim:
    return Claim(published, float(ours), basis="analogue")


def _unit_roots() -> pd.DataFrame:
    table, claims = us_tests().tables()["Unit roots by region"], {}
    for column, printed in _TABLE_1.items():
        cells = product(_VARIABLES, [("lowest", np.min), ("highest", np.max)])
        for (name, (end, pick)), published in zip(cells, printed.split(), strict=True):
            claims[name, f"{column}, {end}"] = _analogue(published, pick(table.loc[name, column]))
    return verdicts(claims)


def _factors() -> pd.DataFrame:
    found, claims = {year: us_tests(year).tables()["Factors"] for year in _YEARS}, {}
    for (form, column), printed in _TABLE_2.items():
        for (name, year), published in zip(_COLUMNS, printed.split(), strict=True):
            ours = found[year].loc[(name, form), column]
            claims[f"{name}, {year}", f"{form}, {column}"] = _analogue(published, ours)
    return verdicts(claims)


@remembered
def trend_counts(name: str, year: int, form: str) -> dict[str, float]:
    """As in the chapter: factors by the eigenvalues above one, and tests at the 10% level."""
    values = np.log(_states(year).frame[_VARIABLES if name == "all" else [name]])
    seasons = form == "deseasonalised"
    factors = count_factors(values, form="deseasonalised", seasons=seasons)["pca"]
    result = panic(values, factors=factors, seasons=seasons, significance=0.1)
    return {
        "factors": factors,
        "first factor integrated": result.first_factor["p_value"] >= result.significance,
        "stochastic trends": result.trends,
        "share with own unit root": result.integrated / len(result.idiosyncratic),
    }


def _common_trends() -> pd.DataFrame:
    claims = {}
    for (form, row), printed in _TABLE_3.items():
        for (name, year), published in zip(_COLUMNS, printed.split(), strict=True):
            ours = trend_counts(name, year, form)[row]
            claims[f"{name}, {year}", f"{form}, {row}"] = _analogue(published, ours)
    return verdicts(claims)


def _cointegration() -> pd.DataFrame:
    claims = {}
    for (name, kind), printed in _TABLE_4.items():
        for year, published in zip(_YEARS, printed.split(), strict=True):
            ours = us_tests(year).tables()["Cointegration"].loc[(name, kind), "share"]
            claims[f"{name}, {year}", f"{kind}, share cointegrated"] = _analogue(published, ours)
    return verdicts(claims)


def _critical_values() -> pd.DataFrame:
    """Those under Table 5.1, for 192 months and no lags."""
    dickey_fuller = root_null(Regression(0, 1, 0), 192)
    seasonal = root_null(Regression(0, 12, 0, 12), 192)
    cases = {
        ("ADF", "5%"): ("-2.889", dickey_fuller[:, 0], 0.05),
        ("ADF", "1%"): ("-3.507", dickey_fuller[:, 0], 0.01),
        ("HEGY, zero", "5%"): ("-2.760", seasonal[:, 0], 0.05),
        ("HEGY, seasonal", "5%"): ("4.490", seasonal[:, 1], 0.95),
    }
    claims = {}
    for key, (published, draws, share) in cases.items():
        spread = 3 * np.sqrt(share * (1 - share) / DRAWS)  # three standard errors of the rank
        low, ours, high = np.quantile(draws, [share - spread, share, share + spread])
        claims[key] = Claim(published, ours, basis="recovered", margin=(high - low) / 2)
    return verdicts(claims)


def _exponents(runs: int) -> pd.DataFrame:
    claims = {}
    for place, (periods, series) in enumerate(product((100, 200), (10, 20, 50, 100))):
        size = f"N = {series}, T = {periods}"
        for model, row in divergence_critical_values(series, periods, draws=runs).iterrows():
            cells = {
                "mean": (_TABLE_10, -row["mean"], row["std_error"]),
                "10%": (_TABLE_10_TENTH, -row["90%"], _DECILE_ERROR * row["std_error"]),
            }
            for name, (printed, ours, error) in cells.items():
                claims[model, f"{size}, {name}"] = Claim(
                    printed[model].split()[place],
                    ours,
                    doubt=_DOUBTS[model],
                    basis="recovered",
                    margin=3 * error,
                )
    return verdicts(claims)


def _on_the_states(full: bool) -> dict[str, pd.DataFrame]:
    return {
        "Table 5.1": _unit_roots(),
        "Table 5.2": _factors(),
        "Table 5.3": _common_trends(),
        "Table 5.4": _cointegration(),
    }


def _simulated(full: bool) -> dict[str, pd.DataFrame]:
    return {
        "Table 5.1, critical values": _critical_values(),
        "Table 5.10": _exponents(1000 if full else 50),
    }


def tables(full: bool = False) -> dict[str, pd.DataFrame]:
    """The chapter's numbers with ours beside them. `full` simulates Table 5.10 with 1,000 runs."""
    return PAPER.tables(full)


def conclusions() -> pd.DataFrame:
    """The conclusions on the specification in short. ``replicate(...).conclusions`` says more."""
    from spatemp_lab.replication.conclusions.schanne_specification import CONCLUSIONS

    labels = {
        "levels_wander": "The levels have a unit root",
        "changes_are_stationary": "The changes have none",
        "seasons_are_stable": "Seasonal unit roots are jointly rejected",
        "one_factor": "Onatski's rule finds one factor in the changes",
        "semi_strong": "The dependence is semi-strong, not strong",
        "no_dominant_region": "No region dominates",
        "one_trend": "The factors hold one stochastic trend",
        "own_unit_roots": "Most series have a unit root of their own",
        "no_tie_within": "Unemployment and employment hardly cointegrate",
        "no_tie_between": "Pairs of regions seldom cointegrate",
    }
    return carrying_over(CONCLUSIONS, labels, "US states").rename_axis("the chapter")


PAPER = Paper(
    "Schanne (2015), chapter 5: specification tests",
    {"Tables 5.1 to 5.4 on the US states": _on_the_states, "Critical values": _simulated},
    {
        "Tables 5.1 and 5.4, single regions": "The regions differ, so ranges and shares are "
        "compared.",
        "Table 5.2, standard errors": "That of ε treats overlapping subsets as independent. Ours "
        "of α is for the adjusted estimate.",
        "Table 5.10, the 5%, 90% and 95% columns": "The text uses only the 10% values, and the "
        "simulation's design is not printed.",
    },
)
