"""Mínguez, Durbán and Basile (2016), Spatio-Temporal Autoregressive Semiparametric Model for the
Analysis of Regional Economic Data; the preliminary draft of 25 July.

*Ours* comes from the paper's own data and this library's models. *Imitated* adds the slips that we
infer because they bring back the printed digits. We have not seen the authors' code for this
draft, and may be wrong.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab import datasets, progress
from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import cips, ips, moran_by_period, pesaran_cd
from spatemp_lab.diagnostics.hypothesis_test import chi_squared
from spatemp_lab.errors import require_choice
from spatemp_lab.models import OLS, PSplineSAR, SpatialLag
from spatemp_lab.models.shared.options import Effects
from spatemp_lab.replication import minguez_imitations as imitations
from spatemp_lab.replication import minguez_printed as printed
from spatemp_lab.replication.claims import Claim, verdicts
from spatemp_lab.replication.minguez_imitations import Numbers
from spatemp_lab.replication.minguez_printed import COVARIATES
from spatemp_lab.replication.paper import Paper, remembered
from spatemp_lab.weights import Weights

__all__ = [
    "PAPER",
    "in_other_units",
    "model",
    "moran_by_year",
    "shuffled",
    "table1",
    "table2",
    "table3",
    "table4",
    "table5",
    "table6",
    "table7",
    "tables",
    "text",
]

_LINEAR = "unrate ~ " + " + ".join(COVARIATES)
_EFFECTS: dict[int, Effects] = {1: "region", 2: "both", 3: "region", 4: "both", 5: "cce", 6: "cce"}
_LAGGED = (3, 4, 6, 8, 10)

_STACKED = "we infer that the lag was stacked by year, and the data by province"
_UPDATE = "we infer that each covariate's new variance was divided by its last"
_DEMEANED = "we infer that the outcome was demeaned before it was lagged"
_DOUBTS = {
    "BIC": "close to the imitation; the rest may be where the search for ρ stopped",
    **dict.fromkeys(["direct", "indirect"], "the total agrees; its split may use simulated traces"),
    "total": "seems to be the sum of the two rounded parts",
}


@cache
def _italy() -> tuple[RegionData, Weights]:
    return datasets.italian_provinces(), datasets.italian_weights()


def model(number: int, data: RegionData | None = None, **options: Any) -> Any:
    """One of the ten models. Smooth covariates span their range in `data`, padded by 0.01."""
    require_choice("model", number, range(1, 11))
    if number in _EFFECTS:
        return (SpatialLag if number in _LAGGED else OLS)(
            _LINEAR, effects=_EFFECTS[number], **options
        )
    formula = _LINEAR
    if number > 8:
        frame = (data or _italy()[0]).frame
        ends = {
            x: (round(frame[x].min() - 0.01, 6), round(frame[x].max() + 0.01, 6))
            for x in COVARIATES
        }
        formula = "unrate ~ " + " + ".join(
            f"s({x}, range=({a}, {b}))" for x, (a, b) in ends.items()
        )
    settings: dict[str, Any] = {
        "trend": "space-time",
        "lag": number in _LAGGED,
        "coordinates": ["long", "lat"],
    }
    settings["covariance"] = "conditional"
    return PSplineSAR(formula, **settings | options)


@remembered
def _fit(number: int) -> Any:
    progress.report("Fitting the ten models", number / 10)
    return model(number).fit(*_italy())


def _numbers(fit: Any) -> Numbers:
    """A fit's numbers, by the paper's definitions."""
    squares, cd = float((fit.residuals**2).sum()), pesaran_cd(fit.residuals)
    edf = fit.statistics.get("effective_parameters") or len(fit.params) + fit.statistics["effects"]
    found = {"CD": cd.statistic, "p of CD": cd.p_value, "edf": edf, "REML": fit.loglik}
    found |= {"sigma2": squares / (fit.nobs - edf), "BIC": imitations.bic(squares, fit.nobs, edf)}
    found |= {**fit.params, **fit.std_errors.add_prefix("std. error of ")}
    if COVARIATES[0] not in fit.params:  # the paper's table leaves out the straight part
        return found | {x: fit.edf[f"s({x})"] - 1 for x in COVARIATES}
    if "rho" in fit.params:
        found |= {f"{kind} {x}": value for (x, kind), value in fit.impacts().stack().items()}
    return found


def _imitate(number: int, fit: Any, w: Weights) -> Numbers:
    if number < 7:
        return imitations.linear(number, fit.data, w)
    return imitations.smooth(fit, w)


@remembered
def our_numbers(number: int) -> Numbers:
    """Our numbers for one of the ten models, under the names of the tables' rows."""
    found = _numbers(fit := _fit(number))
    if number in _LAGGED:
        (test,) = (test for name, test in fit.tests.items() if name.startswith("Likelihood ratio"))
        found |= {"LR": test.statistic, "p of LR": test.p_value}
    return found


@remembered
def _imitated(number: int) -> Numbers:
    if number in (1, 2, 7):
        return {}
    found = _imitate(number, _fit(number), _italy()[1])
    if number in (8, 10):
        gain = found["REML"] - (_imitated(9) if number == 10 else our_numbers(7))["REML"]
        found |= {"LR": 2 * gain, "p of LR": chi_squared("", "", 2 * gain, 1).p_value}
    return found


def _reason(number: int, quantity: str) -> str:
    if number > 7:
        return "; ".join(([_STACKED] if number != 9 else []) + ([_UPDATE] if number > 8 else []))
    if "CD" in quantity:
        return "we infer that residuals listed by year were read as listed by province"
    if "LR" in quantity:
        return "the column seems to hold ρ over its standard error"
    if quantity.startswith("std. error"):
        return "seems to take σ² as 1" if number == 5 else "σ² makes no allowance for the effects"
    return "counts 18 year effects that the common effects span" if number == 6 else _DEMEANED


def _claims(number: int, names: Iterable[str], cells: str) -> dict[tuple[str, str], Claim]:
    claims = {}
    for name, cell in zip(names, cells.split(), strict=True):
        if cell != "-":
            doubt = _DOUBTS.get(name.split()[0], "")
            claims[f"Model {number}", name] = Claim(
                cell,
                our_numbers(number)[name],
                _imitated(number).get(name),
                _reason(number, name),
                doubt,
            )
    return claims


def tables() -> dict[str, pd.DataFrame]:
    """Every number of the paper's tables and text beside ours, with a verdict each."""
    made = {1: table1, 2: table2, 3: table3, 5: table5, 6: table6, 7: table7}
    return {f"Table {k}": table() for k, table in made.items()} | {"Section 3's text": text()}


def table1() -> pd.DataFrame:
    """Pesaran's CD of the rates, and of what an AR(2) for each province leaves of them."""
    rates, claims = _italy()[0]["unrate"], {}

    def left(series: pd.Series) -> pd.Series:
        y = series.to_numpy()
        x = np.column_stack([np.ones(len(y) - 2), y[1:-1], y[:-2]])
        return series.iloc[2:] - x @ np.linalg.lstsq(x, y[2:])[0]

    both = rates, rates.groupby(level=0, group_keys=False).apply(left)
    for (name, (statistic, p)), values in zip(printed.TABLE1.items(), both, strict=True):
        test = pesaran_cd(values)
        claims[name, "CD"], claims[name, "p"] = (
            Claim(statistic, test.statistic),
            Claim(p, test.p_value),
        )
    return verdicts(claims)


def table2() -> pd.DataFrame:
    """The unit-root tests, with the four lags that give the printed values.

    A star is read as p < 0.05, and its absence as p > 0.05. Our p suits this panel and its lags.
    """
    return _table2().copy()


@remembered
def _table2() -> pd.DataFrame:
    rates, claims = _italy()[0]["unrate"], {}
    copied = ips(rates, lags=4, demean=True, draws=0).statistic
    for deterministic, cells in printed.TABLE2.items():
        options: dict[str, Any] = {"lags": 4, "draws": 4000}
        options |= {"constant": deterministic != "none", "trend": deterministic == "trend"}
        tests = ips(rates, **options), ips(rates, demean=True, **options), cips(rates, **options)
        for test, cell in zip(tests, cells.split(), strict=True):
            repeats = deterministic == "trend" and test.name != "CIPS"
            claims[test.name, deterministic] = Claim(
                cell.rstrip("*"),
                test.statistic,
                copied if repeats else None,
                "seems to repeat the demeaned test with a drift",
            )
            doubt = "the mean ratio is far below what independent random walks give"
            if test.name == "CIPS":
                doubt = "one degree of freedom for each province makes such a mean unremarkable"
            claims[test.name, f"{deterministic}: p"] = Claim(
                "<0.05" if "*" in cell else ">0.05", test.p_value, doubt=doubt
            )
    return verdicts(claims)


def table3() -> pd.DataFrame:
    """The summary statistics."""
    summary = _italy()[0].frame[list(printed.TABLE3)].describe()
    return verdicts(
        {
            (column, name): Claim(cell, summary.loc[name, column])
            for column, cells in printed.TABLE3.items()
            for name, cell in zip(printed.SUMMARIES, cells.split(), strict=True)
        }
    )


def table4() -> pd.DataFrame:
    """The ten models, and what makes each in this library."""
    rows = {}
    for number in range(1, 11):
        made = model(number)
        shared = f"effects={_EFFECTS[number]!r}" if number in _EFFECTS else "trend='space-time'"
        covariates = "smooth" if number > 8 else "linear"
        rows[f"Model {number}"] = type(made).__name__, shared, number in _LAGGED, covariates
    columns = ["class", "what is unobserved", "spatial lag", "covariates"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns)


def table5() -> pd.DataFrame:
    """The ten models' CD test, ρ with its test, degrees of freedom, σ² and BIC."""
    parts = (_claims(k, printed.DIAGNOSTICS, cells) for k, cells in printed.TABLE5.items())
    return verdicts({key: claim for part in parts for key, claim in part.items()})


def table6() -> pd.DataFrame:
    """The coefficients and their standard errors; for Models 9 and 10, the degrees of freedom of
    each covariate's bends."""
    pairs = [name for x in COVARIATES for name in (x, f"std. error of {x}")]
    parts = (_claims(k, pairs if k < 9 else COVARIATES, row) for k, row in printed.TABLE6.items())
    return verdicts({key: claim for part in parts for key, claim in part.items()})


def table7() -> pd.DataFrame:
    """The impacts."""
    claims: dict[tuple[str, str], Claim] = {}
    for (number, kind), cells in printed.TABLE7.items():
        claims |= _claims(number, [f"{kind} {x}" for x in COVARIATES], cells)
    return verdicts(claims)


def moran_by_year() -> pd.DataFrame:
    """Figure 3: the z of Moran's I of the rates, and of what two trends leave in each year."""
    return _moran_by_year().copy()


@remembered
def _moran_by_year() -> pd.DataFrame:
    data, w = _italy()
    trends: dict[str, Any] = {
        "linear trend removed": OLS("unrate ~ lat"),
        "smooth trend removed": PSplineSAR("unrate ~ s(long, lat)", lag=False),
    }
    columns = {"rates": data["unrate"]}
    for name, trend in trends.items():
        years = {year: trend.fit(data.at(year)).residuals for year in data.periods}
        columns[name] = pd.concat(years).swaplevel()
    return pd.DataFrame({name: moran_by_period(values, w)["z"] for name, values in columns.items()})


@remembered
def reduced_trends() -> dict[str, Any]:
    """Model 9 without the trend's interactions of space and time."""
    terms = {"in space": "", "in space, and in time": " + time"}
    return {
        name: model(9, terms="long + lat + long:lat" + more).fit(*_italy())
        for name, more in terms.items()
    }


def text() -> pd.DataFrame:
    """The numbers in the text of section 3."""
    data, z, claims = _italy()[0], moran_by_year(), {}
    for year, cells in ((1996, "17 6 7 3 2.2 32"), (2014, "20 4 10 3 4.4 27.8")):
        rates, south = data.at(year)["unrate"], data.at(year)["South"] == 1
        parts = {"south": rates[south], "north": rates[~south]}
        ours = {
            f"{how} in the {k}": v.agg(how) for k, v in parts.items() for how in ("mean", "std")
        }
        ours |= {"lowest": rates.min(), "highest": rates.max()}
        for (name, value), cell in zip(ours.items(), cells.split(), strict=True):
            claims[f"Rates in {year}", name] = Claim(cell, value)
    # Participation times residents is the labour force.
    force = data.frame[["partrate", "popdens", "area"]].prod(axis=1)
    national = (force * data["unrate"]).groupby(level=1).sum() / force.groupby(level=1).sum()
    for year, cell in ((1996, "11.2"), (2007, "6.1"), (2014, "12.7")):
        claims["National rate", str(year)] = Claim(cell, national[year])
    for name, (low, high) in {"rates": ("8", "11"), "linear trend removed": ("3", "5")}.items():
        claims[f"Moran's z, {name}", "lowest"] = Claim(low, z[name].min())
        claims[f"Moran's z, {name}", "highest"] = Claim(high, z[name].max())
    smooth, unknown = z["smooth trend removed"], "the paper does not name its smoother"
    claims[f"Moran's z, {smooth.name}", "highest"] = Claim("<2.7", smooth.max(), doubt=unknown)
    claims[f"Moran's z, {smooth.name}", "years not significant"] = Claim(
        "6", (smooth < 1.645).sum(), doubt=unknown
    )
    for (name, fit), cell in zip(reduced_trends().items(), ("81.2", "9.4"), strict=True):
        claims[f"Model 9 with a trend {name}", "CD"] = Claim(
            cell,
            pesaran_cd(fit.residuals).statistic,
            imitations.smooth(fit, fit.weights)["CD"],
            _UPDATE,
            "not recovered; the test rejects either way",
        )
    return verdicts(claims)


def shuffled(orders: int = 4, seed: int = 0) -> pd.DataFrame:
    """ρ of Models 8 and 10, and Model 3's CD, with the provinces renumbered at random.

    The data and the weights are renumbered together, so a right answer cannot change. The last
    column is the share of the wrongly stacked lag that comes from the province's own other years.
    """
    (data, w), rng, rows = _italy(), np.random.default_rng(seed), {}
    asked = {"Model 8: rho": (8, "rho"), "Model 10: rho": (10, "rho"), "Model 3: CD": (3, "CD")}
    rows["as published"] = [
        side(number)[name] for number, name in asked.values() for side in (_imitated, our_numbers)
    ]
    shares = [imitations.own_share(w, len(data.periods))]
    for k in range(1, orders + 1):
        order = rng.permutation(len(w.ids))
        table = data.frame.rename(dict(zip(w.ids[order], w.ids, strict=True)), level=0)
        other = RegionData(table, "region", "time"), Weights(w.sparse[order][:, order], w.ids)
        shares.append(imitations.own_share(other[1], len(data.periods)))
        row = rows[f"shuffle {k}"] = []
        for number, name in asked.values():
            fit = model(number).fit(*other)
            row += [_imitate(number, fit, other[1])[name], _numbers(fit)[name]]
    columns = pd.MultiIndex.from_product([list(asked), ["imitated", "ours"]])
    found = pd.DataFrame(list(rows.values()), list(rows), columns)
    found["Wrong lag", "own share"] = shares
    return found


def in_other_units() -> pd.DataFrame:
    """Two numbers that have no unit, with unemployment in per cent and per thousand.

    They are Model 9's degrees of freedom and Model 5's t ratio of partrate.
    """
    (data, w), rows = _italy(), {}
    for unit, factor in (("per cent", 1), ("per thousand", 10)):
        scaled = data.assign(unrate=factor * data["unrate"])
        fits = {number: model(number).fit(scaled, w) for number in (9, 5)}
        ninth, fifth = ([_imitate(k, fit, w), _numbers(fit)] for k, fit in fits.items())
        rows[unit] = [side["edf"] for side in ninth]
        rows[unit] += [side["partrate"] / side["std. error of partrate"] for side in fifth]
    names = ["Model 9: edf", "Model 5: t ratio of partrate"]
    columns = pd.MultiIndex.from_product([names, ["imitated", "ours"]])
    return pd.DataFrame(list(rows.values()), list(rows), columns)


_DRAWN = "A picture without numbers. Lesson 8 draws ours."
PAPER = Paper(
    "Mínguez, Durbán and Basile (2016), Spatio-Temporal Autoregressive Semiparametric Model for "
    "the Analysis of Regional Economic Data",
    {"Tables 1–3 and 5–7, and section 3's text": lambda full: tables()},
    {
        "Table 4": "A list of the models, without numbers. table4() gives ours.",
        "Table 7's stars": "They come from the authors' own random draws.",
        "Figures 1, 2 and 4–6": _DRAWN,
        "Figure 3": f"{_DRAWN} The ranges that the text reads from it have verdicts.",
    },
)
