"""Chapter 6 of Schanne (2015), on herding in expectations of unemployment.

Its survey is confidential. Each column of Tables 6.3 to 6.6 is therefore simulated from its own
estimates, on the invented map of ``sl.datasets.simulated_survey``, and estimated back. That checks
the estimators in the chapter's design: its own, and ours with a correction for region effects. It
says nothing about the chapter's data.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab import datasets, weights
from spatemp_lab.data import RegionData
from spatemp_lab.errors import require_choice, whole_number
from spatemp_lab.models import Herding
from spatemp_lab.models.herding.fit import HerdingFit
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.models.herding.resampling import estimated
from spatemp_lab.parallel import parallel_map, seeds
from spatemp_lab.replication.claims import Claim, verdicts
from spatemp_lab.replication.paper import Paper, remembered
from spatemp_lab.weights import Weights

__all__ = ["PAPER", "european_fit", "in_kind", "probit_recovery", "recovery", "tables"]

RUNS = 8  # of the short simulations
_FORMULA = "sentiment ~ unemployment + vacancies"
_EUROPEAN = "unemployment ~ past_economy + past_prices"
_ROWS = ("phi", "unemployment", "vacancies", "W.unemployment", "W.vacancies", "eta")
_REGIMES = ("2008-12 to 2009-12", "2010-01 to 2010-06", "2010-07 to 2012-04")
_CORRECTED, _OWN = "ours (Nickell-corrected)", "the paper's"
_NICKELL = "region effects bias this estimator (Nickell); with our correction the number comes back"
_SIGMA = 0.449  # of the preferred model; the chapter scales its probit by it
_CUTS = {"cut[-2|-1]": "-1.975", "cut[-1|0]": "1.249", "cut[0|1]": "3.514", "cut[1|2]": "6.049"}


@dataclass(frozen=True)
class _Column:
    """A printed column: the estimates in the order of `_ROWS` and then σ, with a dash for none."""

    printed: str
    options: dict[str, Any] = field(default_factory=dict)
    peers: str = "distance"
    context: bool = True  # whether M is the inverse distance, and not W
    further: dict[str, str] = field(default_factory=dict)
    intercept: float = 0.005

    @property
    def estimates(self) -> dict[str, str]:
        values = dict(zip((*_ROWS, "rmse"), self.printed.split(), strict=True))
        return {name: value for name, value in values.items() if value != "-"} | self.further

    @property
    def model(self) -> Herding:
        return replace(Herding(_FORMULA), **self.options)

    @property
    def can_be_corrected(self) -> bool:
        return self.model.method == "2sls" and self.model.effects in ("region", "both")


def _news(printed: str, name: str, effect: str, intercept: float, peers: bool) -> _Column:
    options = {"formula": f"{_FORMULA} + {name}", "lag": peers}
    return _Column(printed, options, further={name: effect}, intercept=intercept)


_ALONE = {"lag": False, "durbin": False}
_CASCADE = (
    "0.442 0.575 -0.063 -1.842 -0.421 0.414",
    "0.412 0.436 0.005 2.042 -1.426 0.110",
    "0.446 -0.040 -0.139 -1.457 -0.509 0.393",
)
COLUMNS = {
    "6.3": {
        "own lag": _Column("0.838 - - - - - 0.517", _ALONE | {"formula": "sentiment ~ 1"}),
        "regressors": _Column("0.707 -0.116 -0.639 - - - 0.501", _ALONE, intercept=0.058),
        "context": _Column(
            "0.539 0.595 -0.151 -4.554 -2.617 - 0.473", {"lag": False}, intercept=0.12
        ),
        "peers": _Column(
            "0.444 -0.070 -0.087 - - 0.520 0.451", {"durbin": False}, intercept=-0.008
        ),
        "both": _Column("0.445 0.311 -0.091 -1.794 -0.647 0.459 0.449"),
    },
    "6.4": {
        "contiguity, M": _Column("0.458 0.336 -0.099 -2.317 -1.020 0.381 0.454", {}, "contiguity"),
        "contiguity": _Column(
            "0.463 0.192 -0.116 -0.648 -0.235 0.453 0.456", {}, "contiguity", False
        ),
        "class, M": _Column("0.455 0.307 -0.086 -2.155 -0.915 0.410 0.447", {}, "class"),
        "class": _Column("0.461 0.154 -0.102 -0.572 -0.172 0.480 0.449", {}, "class", False),
        "distance": _Column("0.445 0.272 -0.095 -0.632 -0.109 0.512 0.451", context=False),
        "two-way": _Column("0.437 0.336 -0.087 -1.335 -0.624 0.287 0.441", {"effects": "both"}),
        "random": _Column("0.517 0.376 -0.088 -2.028 -0.713 0.381 0.461", {"effects": "random"}),
        "probit": _Column(
            "0.599 0.079 -0.109 -0.440 0.569 0.542 -",
            {"formula": "answer ~ unemployment + vacancies", "method": "probit"},
            further=_CUTS,
        ),
    },
    "6.5": {
        "news": _news("0.526 0.594 -0.138 -4.379 -2.274 - 0.472", "news", "0.251", -0.724, False),
        "old news": _news(
            "0.529 0.617 -0.146 -4.731 -2.497 - 0.473", "old_news", "0.157", -0.412, False
        ),
        "news, peers": _news(
            "0.444 0.315 -0.090 -1.816 -0.631 0.451 0.449", "news", "0.036", -0.107, True
        ),
        "old news, peers": _news(
            "0.445 0.306 -0.091 -1.750 -0.643 0.463 0.449", "old_news", "-0.017", 0.091, True
        ),
    },
    "6.6": {
        "cascade": _Column(
            "- - - - - - -",
            {"effects": None, "instruments": "near", "breaks": "2010-01, 2010-07"},
            further={
                f"{name}[{regime}]": value
                for regime, level, row in zip(
                    _REGIMES, ("0.079", "-0.087", "-0.088"), _CASCADE, strict=True
                )
                for name, value in zip(("Intercept", *_ROWS), (level, *row.split()), strict=True)
            },
        )
    },
}
PREFERRED = {"phi": "0.445", "eta": "0.459", "partial_r2": "0.669", "Sargan": "9.763"}
PREFERRED |= {"Wu-Hausman": "1.288", "Spatial correlation": "-0.336"}
# Table 6.7: rows are what happened, from 2 down to −2, and columns the answers from −2 to 2.
_CROSSED = {
    "learning": [
        [1, 34, 5, 106, 143],
        [66, 802, 254, 435, 276],
        [135, 1135, 580, 449, 77],
        [50, 594, 766, 397, 46],
        [0, 21, 205, 102, 9],
    ],
    "isolated": [
        [6, 30, 6, 113, 134],
        [104, 750, 289, 411, 279],
        [154, 1059, 682, 383, 98],
        [73, 564, 793, 352, 71],
        [2, 26, 180, 100, 29],
    ],
}
_MINCER_ZARNOWITZ = {
    "learning": ("-0.009", "0.105"),
    "isolated": ("-0.011", "0.085"),
}


@cache
def _setting() -> tuple[RegionData, dict[str, Weights]]:
    data = datasets.simulated_survey()
    return data.assign(old_news=data.lag("news")), {
        "distance": datasets.survey_peers(),
        "contiguity": weights.queen(data),
        "class": weights.groups(data, "group"),
        "M": datasets.survey_context(),
    }


def _weights(column: _Column) -> dict[str, Any]:
    known = _setting()[1]
    context = known["M"] if column.context and column.model.durbin else None
    return {"w": known[column.peers], "context": context}


def _columns(table: str) -> dict[str, _Column]:
    require_choice("table", table, list(COLUMNS))
    return COLUMNS[table]


def in_kind(table: str, answers: str = "sentiment") -> dict[str, HerdingFit]:
    """Each column of Table "6.3" to "6.6", fitted as in the chapter to the one simulated survey.

    `answers` is "sentiment", or "answer" for the same rounded to the survey's scale.
    """
    require_choice("kind of answers", answers, ["sentiment", "answer"])
    fits = {}
    for name, column in _columns(table).items():
        model = replace(column.model, formula=column.model.formula.replace("sentiment", answers))
        fits[name] = model.fit(_setting()[0], **_weights(column))
    return fits


def _drawn(column: _Column, seed: int) -> RegionData:
    """One survey from a column of a linear model."""
    truth = {name: float(value) for name, value in column.estimates.items()}
    truth["sigma2"] = truth.pop("rmse", _SIGMA) ** 2
    truth |= {} if column.model.breaks else {"Intercept": column.intercept}
    return column.model.simulate(_setting()[0], params=truth, seed=seed, **_weights(column))


def _refitted(task: tuple[_Column, int]) -> pd.DataFrame:
    """Each estimator's estimates and standard errors, from one survey drawn from a column."""
    column, seed = task
    data, models, found = _drawn(column, seed), {_OWN: column.model}, {}
    if column.can_be_corrected:
        models[_CORRECTED] = replace(column.model, corrected=True)
    for estimator, model in models.items():
        fit = model.fit(data, **_weights(column))
        table = found[estimator] = fit.tidy()[["estimate", "std_error"]].copy()
        table.loc["rmse"] = fit.statistics["rmse"], fit.statistics["rmse"] / np.sqrt(2 * fit.nobs)
    return pd.concat(found)


def _seeds(table: str, name: str, runs: int, seed: int) -> list[int]:
    """With the same errors in every column, one chance deviation would look like a bias."""
    everywhere = [(number, column) for number in COLUMNS for column in COLUMNS[number]]
    return seeds(seeds(seed, len(everywhere))[everywhere.index((table, name))], runs)


@remembered
def mean_estimates(table: str, name: str, runs: int, seed: int) -> pd.DataFrame:
    """The mean estimate and standard error in a column's surveys, by estimator and quantity."""
    tasks = [(COLUMNS[table][name], own) for own in _seeds(table, name, runs, seed)]
    found = pd.concat(parallel_map(_refitted, tasks, f"Table {table}, {name}"))
    return found.groupby(level=[0, 1]).mean()


def recovery(table: str, runs: int = RUNS, seed: int = 0, corrected: bool = True) -> pd.DataFrame:
    """Table "6.3" to "6.6" beside the mean estimates from surveys simulated with it.

    Region effects come with our correction, unless `corrected` is False: that is the chapter's own
    estimator. A number is recovered within 3.5 Monte Carlo errors. For the last column of Table
    6.4, see `probit_recovery`.
    """
    columns, runs, parts = _columns(table), whole_number("runs", runs, 2), []
    for name, column in columns.items():
        if column.model.method == "probit":
            continue
        means, claims = mean_estimates(table, name, runs, seed), {}
        estimator = _CORRECTED if corrected and column.can_be_corrected else _OWN
        for quantity, printed in column.estimates.items():
            found = {
                kind: Claim(printed, ours, basis="recovered", margin=3.5 * error / np.sqrt(runs))
                for kind, ours, error in means.xs(quantity, level=1).itertuples()
            }
            is_cured = _CORRECTED in found and found[_CORRECTED].verdict == "recovered"
            claims[name, quantity] = replace(found[estimator], doubt=_NICKELL if is_cured else "")
        parts.append(verdicts(claims).assign(estimator=estimator))
    return pd.concat(parts)


def _probit_estimates(data: RegionData) -> pd.Series:
    """The probit as the chapter scales it, by the σ of its preferred linear model."""
    column = COLUMNS["6.4"]["probit"]
    params = estimated(Sample.of(column.model, data, **_weights(column))).params.copy()
    params[["phi", "eta"]] *= _SIGMA / params["sigma"]
    return params


def _probit_refitted(seed: int) -> pd.Series:
    column = COLUMNS["6.4"]["probit"]
    truth = {name: float(value) for name, value in column.estimates.items()} | {"sigma": _SIGMA}
    constant = np.mean([truth[name] for name in _CUTS])
    truth |= {name: truth[name] - constant for name in _CUTS}
    data = column.model.simulate(_setting()[0], params=truth, seed=seed, **_weights(column))
    params = _probit_estimates(data)
    params[list(_CUTS)] += constant
    return params


def probit_recovery(runs: int = RUNS, seed: int = 0) -> pd.DataFrame:
    """Table 6.4's ordered probit beside the mean estimates from surveys simulated with it.

    The printed thresholds include the level of the real regressors, which we do not know. Ours vary
    about zero, so the index gets the thresholds' mean as a constant. The margin is the half-width
    of a 99.7% interval for the mean.
    """
    own = _seeds("6.4", "probit", whole_number("runs", runs, 2), seed)
    found = pd.DataFrame(parallel_map(_probit_refitted, own, "Table 6.4, probit"))
    margins = _student(runs) * found.sem()
    claims = {
        ("probit", name): Claim(
            printed,
            found[name].mean(),
            doubt="the probit is an approximation, with a small bias",
            basis="recovered",
            margin=margins[name],
        )
        for name, printed in COLUMNS["6.4"]["probit"].estimates.items()
    }
    return verdicts(claims).assign(estimator="ours (control function)")


def _student(runs: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(runs - 1, 0.9985))


def _numbers(fit: HerdingFit, names: Iterable[str]) -> dict[str, float]:
    """Estimates, statistics and tests by name."""
    known = {**fit.params, **fit.statistics}
    return {name: known[name] if name in known else fit.tests[name].statistic for name in names}


def _analogue(fit: HerdingFit, printed: dict[str, str], name: str) -> dict[tuple[str, str], Claim]:
    ours = _numbers(fit, printed)
    return {(name, k): Claim(value, ours[k], basis="analogue") for k, value in printed.items()}


def crossed_lines() -> dict[tuple[str, str], Claim]:
    """Table 6.8's regressions, from the counts of Table 6.7."""
    happened, answered = (grid.ravel() for grid in np.mgrid[2:-3:-1, -2:3])
    claims = {}
    for name, counts in _CROSSED.items():
        slope, intercept = np.polyfit(answered, happened, 1, w=np.sqrt(np.ravel(counts)))
        for quantity, printed, ours in zip(
            ("intercept", "slope"), _MINCER_ZARNOWITZ[name], (intercept, slope), strict=True
        ):
            claims[name, quantity] = Claim(printed, ours, basis="derived")
    return claims


def _derived(full: bool = False) -> dict[str, pd.DataFrame]:
    from scipy.special import chdtrc, fdtrc

    observations = 176 * 41
    left = observations - 3 * 7 - 3  # seven coefficients and a first-stage residual per regime
    text = {
        ("Section 6.4.1", "social multiplier"): Claim("1.85", 1 / (1 - 0.459), basis="derived"),
        ("Table 6.4", "observations"): Claim("7216", observations, basis="derived"),
        ("Table 6.6", "p of Sargan"): Claim("0.266", chdtrc(6, 7.638), basis="derived"),
        ("Table 6.6", "p of Wu-Hausman"): Claim("0.000", fdtrc(3, 7017, 5.975), basis="derived"),
        ("Table 6.6", "its degrees of freedom"): Claim(
            "7017",
            left,
            left - 175,
            "they count 175 district effects, so the model seems to have had them after all",
            basis="derived",
        ),
    }
    return {
        "Text and tests": verdicts(text),
        "Table 6.8 from Table 6.7": verdicts(crossed_lines()),
    }


def _recovered(full: bool = False) -> dict[str, pd.DataFrame]:
    runs, found = _runs(full), {}
    for table, columns in COLUMNS.items():
        found[f"Table {table}"] = recovery(table, runs)
        if biased := [name for name, column in columns.items() if column.can_be_corrected]:
            own = recovery(table, runs, corrected=False)
            found[f"Table {table}, by the paper's estimator"] = own.loc[biased]
    return found


def _runs(full: bool) -> int:
    return 40 if full else RUNS


def _rounded_refitted(seed: int) -> pd.Series:
    """The linear model and the probit for one survey from the preferred model, rounded."""
    column = COLUMNS["6.3"]["both"]
    data = _drawn(column, seed)
    data = data.assign(answer=data["sentiment"].round().clip(-2, 2))
    model = replace(column.model, formula=_FORMULA.replace("sentiment", "answer"))
    linear = pd.Series(_numbers(model.fit(data, **_weights(column)), PREFERRED))
    return pd.concat({"both": linear, "probit": _probit_estimates(data)})


def _rounded(full: bool = False) -> dict[str, pd.DataFrame]:
    """Could the chapter's numbers come from its preferred model, once the answers are rounded?

    Each printed number is from one survey, so the margin is that of a 99.7% prediction interval.
    """
    runs, claims = _runs(full), {}
    found = pd.DataFrame(parallel_map(_rounded_refitted, seeds(1, runs), "Rounded answers"))
    margins = _student(runs) * found.std() * np.sqrt(1 + 1 / runs)
    for name, printed in (("both", PREFERRED), ("probit", COLUMNS["6.4"]["probit"].estimates)):
        for quantity, value in printed.items():
            claims[name, quantity] = Claim(
                value,
                found[name, quantity].mean(),
                doubt="the printed thresholds include the unknown level of the real regressors"
                if quantity in _CUTS
                else "rounding the linear model's answers does not give this number",
                basis="recovered",
                margin=margins[name, quantity],
            )
    return {
        "Tables 6.3 and 6.4, simulated rounded answers": verdicts(claims),
        "Table 6.4, probit": probit_recovery(runs),
    }


def european_fit(**options: Any) -> HerdingFit:
    """The chapter's model for consumers in 27 countries, whose peers are the four nearest."""
    data = european_survey()
    model = Herding(_EUROPEAN, **options)
    return model.fit(data, weights.knn(data, 4))


@cache
def european_survey() -> RegionData:
    """The EU's consumer survey, read once."""
    return datasets.eu_expectations()


@remembered
def european_cascade() -> HerdingFit:
    """Table 6.6's model for the EU's consumers, over the chapter's months and with its breaks."""
    data = european_survey().select(periods=slice("2008-11", "2012-04"))
    model = replace(COLUMNS["6.6"]["cascade"].model, formula=_EUROPEAN)
    return model.fit(data, weights.knn(data, 4))


def _european(full: bool = False) -> dict[str, pd.DataFrame]:
    printed = {name: PREFERRED[name] for name in ("phi", "eta", "partial_r2", "Sargan")}
    claims = _analogue(european_fit(), printed, "region effects")
    claims |= _analogue(european_fit(effects="both"), {"phi": "0.437", "eta": "0.287"}, "two-way")
    return {"Tables 6.3 and 6.4, EU consumers": verdicts(claims)}


def tables(full: bool = False) -> dict[str, pd.DataFrame]:
    """All tables of verdicts. The last needs a download."""
    return PAPER.tables(full)


PAPER = Paper(
    "Schanne (2015), chapter 6: herding in expectations of unemployment",
    {
        "What follows from the printed numbers": _derived,
        "Tables 6.3 to 6.6 by simulation": _recovered,
        "The model for simulated answers on the survey's scale": _rounded,
        "The model for EU consumers": _european,
    },
    {
        "Tables 6.1, 6.2 and 6.9": "They describe the confidential survey, or "
        "list published forecasts.",
        "Standard errors, intercepts and most tests of Tables 6.3 to 6.6": "They depend on the "
        "real regressors and the real map. Lesson 10 shows them in kind.",
        "Table 6.7, and Table 6.8's survey responses": "They need the answers and what happened. "
        "Lesson 10 shows them in kind.",
    },
)
