"""Chapter 4 of Schanne (2015), on the persistence of regional unemployment.

Its 439 districts of 1996 to 2004 are not public. Its method runs here on 400 districts over as
many quarters, 2011 to 2019, with four types of settlement for its nine.
"""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab import datasets, weights
from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import moran
from spatemp_lab.models import Persistence
from spatemp_lab.models.persistence.autoregression import bias, half_life
from spatemp_lab.replication.claims import Claim, verdicts
from spatemp_lab.replication.paper import Paper, remembered
from spatemp_lab.weights import Weights

__all__ = [
    "PAPER",
    "bias_study",
    "chapter_specifications",
    "pattern_coefficients",
    "quarterly_rates",
    "specifications",
    "tables",
]

_RATE = "unemployment_rate"
_DESCRIPTIVES = {
    ("Germany", "level"): "11.8 5.5 7.6 10.1 15.4 0.903",
    ("East", "level"): "19.4 3.5 17.0 19.3 21.8",
    ("North", "level"): "11.1 2.8 9.0 10.7 13.0",
    ("South", "level"): "8.1 2.5 6.2 7.7 9.5",
    ("Germany", "change"): "0.01 1.21 -0.43 0.11 0.59 0.623",
    ("East", "change"): "0.06 1.76 -0.88 0.30 1.22",
    ("North", "change"): "-0.01 0.89 -0.34 0.06 0.40",
}
_FIT = ("mean_moran", "min_moran", "max_moran", "r2", "rmse", "df_resid")
_RANGE = ("mean_alpha", "min_alpha", "max_alpha")
_COUNTS = ("alpha_from_1", "rejected_t")
# By dynamics: the table, its rows, and its columns for the fixed and the filtered level, first
# with common seasons and then with seasons that vary as α does.
RESULTS: dict[str, tuple[Any, ...]] = {
    "common": (
        "4.2",
        ("mean_alpha", *_FIT),
        "0.766 0.489 0.195 0.775 0.977 0.827 14922",
        "0.945 0.482 0.204 0.734 0.975 0.872 15321",
        "0.901 0.357 0.142 0.754 0.992 0.504 13608",
        "0.957 0.317 0.038 0.767 0.991 0.530 13979",
    ),
    "individual": (
        "4.2",
        (*_RANGE, *_COUNTS, *_FIT),
        "0.833 0.135 1.120 72 156 0.486 0.169 0.787 0.981 0.753 14484",
        "0.823 0.113 1.275 79 284 0.478 0.094 0.804 0.980 0.777 14865",
        "0.906 0.485 1.035 6 97 0.369 0.143 0.782 0.992 0.493 13170",
        "0.914 0.594 1.137 48 264 0.365 0.128 0.805 0.992 0.500 13564",
    ),
    "filter": (
        "4.3",
        (*_RANGE, *_COUNTS, *_FIT, "patterns"),
        "0.853 0.162 1.238 94 274 0.481 0.139 0.817 0.980 0.776 14876 46",
        "0.935 0.276 1.211 136 270 0.440 0.129 0.730 0.978 0.824 15227 64",
        "0.882 0.530 1.163 44 337 0.333 0.012 0.803 0.985 0.666 14772 27",
        "0.961 0.697 1.140 94 317 0.176 -0.016 0.704 0.986 0.650 15064 46",
    ),
    "regimes": (
        "4.4",
        (*_RANGE, *_FIT),
        "0.808 0.613 0.984 0.485 0.195 0.769 0.978 0.810 14914",
        "0.937 0.927 0.949 0.476 0.198 0.746 0.975 0.869 15306",
        "0.812 0.670 0.934 0.425 0.167 0.747 0.981 0.754 14890",
        "0.946 0.916 0.960 0.417 0.178 0.729 0.979 0.798 15291",
    ),
}


@cache
def quarterly_rates() -> RegionData:
    """The rates of March, June, September and December, from 2011 to 2019."""
    months = datasets.german_unemployment().select(periods=slice("2011-01", "2019-12"))
    return months.resample("quarter", "last")


@cache
def _rook() -> Weights:
    return weights.rook(quarterly_rates(), "C")


@remembered
def specifications() -> pd.DataFrame:
    """16 specifications with their AIC, BIC and HQ. Seasons are common or each region's own."""
    return Persistence(_RATE, regimes="settlement").fit(quarterly_rates(), _rook()).compare()


@remembered
def chapter_specifications() -> pd.DataFrame:
    """The 16 of Table 4.5, in which a filter or regimes for α also apply to the seasons."""
    model = Persistence(_RATE, dynamics="regimes", regimes="settlement", seasons_like_alpha=True)
    return model.fit(quarterly_rates(), _rook()).compare()


@remembered
def german_fit(dynamics: Any, level: Any = "fixed", seasons_by_region: bool = False) -> Any:
    """One specification, fitted to the public districts."""
    model = Persistence(
        _RATE,
        level=level,
        dynamics=dynamics,
        regimes="settlement" if dynamics == "regimes" else None,
        seasons_by_region=seasons_by_region,
    )
    return model.fit(quarterly_rates(), _rook())


def pattern_coefficients() -> pd.DataFrame:
    """Figure 4.9: each selected pattern's coefficient in α and in the level, with both filtered.

    `level` is that of the rate, as in the chapter, and `centred` that of the rate less its mean.
    """
    fit, patterns = german_fit("filter", "filter"), weights.map_patterns(_rook()).values
    maps = fit.coefficients[["alpha", "level"]].loc[patterns.index]
    maps = maps.assign(centred=maps["level"] - fit.data[_RATE].mean() * (1 - maps["alpha"]))
    chosen = patterns[sorted({*fit.selected["alpha"], *fit.selected["level"]})]
    return (chosen.T @ maps).div((chosen**2).sum(), axis=0)


def _descriptives() -> pd.DataFrame:
    data, claims = quarterly_rates(), {}
    for (area, kind), published in _DESCRIPTIVES.items():
        values = data[_RATE] if kind == "level" else data.diff(_RATE)
        part = (values if area == "Germany" else values[data["area"] == area]).dropna()
        ours = part.describe()[["mean", "std", "25%", "50%", "75%"]].to_dict()
        if area == "Germany":
            maps = (map_.droplevel(1) for _, map_ in part.groupby(level=1))
            ours["Moran's I"] = np.mean([moran(map_, _rook()).statistic for map_ in maps])
        for (name, value), printed in zip(ours.items(), published.split(), strict=True):
            claims[f"{area}, {kind}", name] = Claim(printed, value, basis="analogue")
    return verdicts(claims)


def _derived() -> pd.DataFrame:
    """What follows from the chapter's own estimates, which are rounded to the last digit."""

    def corrected(alpha: float, means: int) -> float:
        return float(alpha + bias(np.array(alpha), 36, means, individual=False))

    one_mean = "seems to use Nickell's formula for one mean, although each season has its own"
    short, long = half_life(np.array([[0.81, 0.805], [0.96, 0.955]]))
    return verdicts(
        {
            ("corrected α", "common seasons"): Claim(
                "0.815", corrected(0.766, 1), basis="derived", margin=5e-4
            ),
            ("corrected α", "own seasons"): Claim(
                "0.955",
                corrected(0.901, 4),
                corrected(0.901, 1),
                one_mean,
                basis="derived",
                margin=5e-4,
            ),
            ("half-life", "α = 0.81"): Claim(
                "3.25", short[0], basis="derived", margin=np.ptp(short)
            ),
            ("half-life", "α = 0.96"): Claim("17", long[0], basis="derived", margin=np.ptp(long)),
        }
    )


def tables() -> dict[str, pd.DataFrame]:
    """Tables 4.1 to 4.4 with ours beside them, and the numbers that the text derives."""
    return {**_analogues(), "Text": _derived()}


def _analogues() -> dict[str, pd.DataFrame]:
    found: dict[str, dict[tuple[str, str], Claim]] = {}
    for dynamics, (table, rows, *columns) in RESULTS.items():
        varying = "region" if table == "4.2" else "like alpha"
        choices = product(("common", varying), ("fixed", "filter"))
        for (seasons, level), published in zip(choices, columns, strict=True):
            ours = chapter_specifications().loc[(dynamics, level, seasons)]
            for row, printed in zip(rows, published.split(), strict=True):
                claim = Claim(printed, ours[row], basis="analogue")
                found.setdefault(f"Table {table}", {})[f"{dynamics}, {level}, {seasons}", row] = (
                    claim
                )
    analogues = {name: verdicts(claims) for name, claims in found.items()}
    return {"Table 4.1": _descriptives(), **analogues}


def bias_study(w: Weights, runs: int = 20, seed: int = 0) -> pd.DataFrame:
    """A simulation: is α less biased with a filter for the levels than with fixed effects?

    α is 0.8 and shocks have a standard deviation of 0.5. The regions' long-run means have one of
    3, and a `rough` share of their variance follows no candidate pattern. Each series starts in
    its long-run distribution. The result holds each mean bias, and its standard error.

    >>> import spatemp_lab as sl
    >>> table = bias_study(sl.weights.rook(sl.datasets.munnell(), "C"), runs=2)
    >>> list(table["bias"])
    ['fixed', 'fixed, corrected', 'filter']
    """
    models = {
        "fixed": Persistence("u"),
        "fixed, corrected": Persistence("u", corrected=True),
        "filter": Persistence("u", level="filter"),
    }
    rng, patterns, size = np.random.default_rng(seed), weights.map_patterns(w).values, len(w.ids)
    rows = {}
    for periods, rough in product((12, 36), (0, 0.01, 0.2)):
        index = pd.MultiIndex.from_product(
            [w.ids, range(2001, 2001 + periods)], names=["id", "year"]
        )
        empty = RegionData(pd.DataFrame(index=index), time="year")
        for run in range(runs):
            smooth, noise = (
                patterns @ (rng.normal(size=patterns.shape[1]) / patterns.columns),
                rng.normal(size=size),
            )
            noise -= patterns.to_numpy() @ (noise @ patterns.to_numpy()) / size
            means = 10 + 3 * (
                np.sqrt(1 - rough) * smooth / smooth.std() + np.sqrt(rough) * noise / noise.std()
            )
            start = empty.assign(u=means + rng.normal(size=size) * 0.5 / np.sqrt(1 - 0.8**2))
            truth = {"alpha": 0.8, "level": 0.2 * means, "sigma2": 0.25}
            data = models["fixed"].simulate(start, w, truth, int(rng.integers(2**32)))
            rows[periods, rough, run] = {
                n: m.fit(data, w).params["alpha"] - 0.8 for n, m in models.items()
            }
    groups = pd.DataFrame(rows).T.rename_axis(["periods", "rough", "run"]).groupby(level=[0, 1])
    return pd.concat({"bias": groups.mean(), "std_error": groups.sem()}, axis=1)


PAPER = Paper(
    "Schanne (2015), chapter 4, on the persistence of regional unemployment",
    {
        "German analogues of Tables 4.1 to 4.4": lambda full: _analogues(),
        "Text": lambda full: {"Text": _derived()},
    },
    {
        "Tables 3.1 and 3.2": "They classify models. Chapters 1 to 3 are a survey, without "
        "results.",
        "Table 4.5": "It is not legible in our copy. The ranking that its text gives is among "
        "the conclusions.",
    },
)
