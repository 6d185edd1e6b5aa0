"""Chapter 6 of Schanne (2015), on herding in expectations of unemployment.

Its survey is confidential. Each column of Tables 6.3 to 6.6 is therefore simulated from its own
estimates, on the invented map of ``sl.datasets.simulated_survey``, and estimated back. That checks
our estimator in the chapter's design. It says nothing about the chapter's data.
"""

from __future__ import annotations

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
from spatemp_lab.parallel import parallel_map, seeds
from spatemp_lab.replication.claims import Claim, verdicts
from spatemp_lab.replication.paper import Paper
from spatemp_lab.weights import Weights

__all__ = ["PAPER", "european_fit", "in_kind", "recovery", "tables"]

_FORMULA = "sentiment ~ unemployment + vacancies"
_ROWS = ("phi", "unemployment", "vacancies", "W.unemployment", "W.vacancies", "eta")
_REGIMES = ("2008-12 to 2009-12", "2010-01 to 2010-06", "2010-07 to 2012-04")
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


def _news(printed: str, name: str, effect: str, intercept: float, peers: bool) -> _Column:
    options = {"formula": f"{_FORMULA} + {name}", "lag": peers}
    return _Column(printed, options, further={name: effect}, intercept=intercept)


_ALONE = {"lag": False, "durbin": False}
_CASCADE = (
    "0.442 0.575 -0.063 -1.842 -0.421 0.414",
    "0.412 0.436 0.005 2.042 -1.426 0.110",
    "0.446 -0.040 -0.139 -1.457 -0.509 0.393",
)
_COLUMNS = {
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
    require_choice("table", table, list(_COLUMNS))
    return _COLUMNS[table]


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


def _refitted(task: tuple[_Column, int]) -> pd.DataFrame:
    """Estimates and standard errors from one survey drawn from a column."""
    column, seed = task
    model, truth = column.model, {name: float(value) for name, value in column.estimates.items()}
    truth["sigma2"] = truth.pop("rmse", 0.449) ** 2
    truth |= {} if model.breaks else {"Intercept": column.intercept}
    data = model.simulate(_setting()[0], params=truth, seed=seed, **_weights(column))
    if model.method == "2sls" and model.effects in ("region", "both"):
        model = replace(model, corrected=True)
    fit = model.fit(data, **_weights(column))
    table = fit.tidy()[["estimate", "std_error"]]
    table.loc["rmse"] = fit.statistics["rmse"], fit.statistics["rmse"] / np.sqrt(2 * fit.nobs)
    return table


def recovery(table: str, runs: int = 8, seed: int = 0) -> pd.DataFrame:
    """Table "6.3" to "6.6" beside the mean estimates from surveys simulated with it.

    Region effects come with their correction. A number is recovered within 3.5 Monte Carlo errors.
    """
    columns, runs, claims = _columns(table), whole_number("runs", runs, 2), {}
    # With the same errors in every column, one chance deviation would look like a bias.
    everywhere = [(number, name) for number in _COLUMNS for name in _COLUMNS[number]]
    streams = dict(zip(everywhere, seeds(seed, len(everywhere)), strict=True))
    for name, column in columns.items():
        # Its thresholds seem to omit a constant: drawn from them, nearly all answers are −2.
        if column.model.method == "probit":
            continue
        tasks = [(column, own) for own in seeds(streams[table, name], runs)]
        found = pd.concat(parallel_map(_refitted, tasks, f"Table {table}, {name}"))
        means = found.groupby(level=0).mean()
        for quantity, printed in column.estimates.items():
            ours, error = means.loc[quantity]
            margin = 3.5 * error / np.sqrt(runs)
            claims[name, quantity] = Claim(printed, ours, basis="recovered", margin=margin)
    return verdicts(claims)


def _analogue(fit: HerdingFit, printed: dict[str, str], name: str) -> dict[tuple[str, str], Claim]:
    ours = {**fit.params, **fit.statistics} | {k: test.statistic for k, test in fit.tests.items()}
    return {(name, k): Claim(value, ours[k], basis="analogue") for k, value in printed.items()}


def _crossed_lines() -> dict[tuple[str, str], Claim]:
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
        "Table 6.8 from Table 6.7": verdicts(_crossed_lines()),
    }


def _recovered(full: bool = False) -> dict[str, pd.DataFrame]:
    return {f"Table {table}": recovery(table, 100 if full else 8) for table in _COLUMNS}


def _rounded(full: bool = False) -> dict[str, pd.DataFrame]:
    """Rounding alone gives the negative δ and the quiet Wu-Hausman test of Table 6.3."""
    printed = {"phi": "0.445", "eta": "0.459", "partial_r2": "0.669", "Sargan": "9.763"}
    printed |= {"Wu-Hausman": "1.288", "Spatial correlation": "-0.336"}
    linear = _analogue(in_kind("6.3", "answer")["both"], printed, "both")
    column = _COLUMNS["6.4"]["probit"]
    probit = _analogue(
        column.model.fit(_setting()[0], **_weights(column)), column.estimates, "probit"
    )
    return {"Tables 6.3 and 6.4, simulated rounded answers": verdicts(linear | probit)}


def european_fit(**options: Any) -> HerdingFit:
    """The chapter's model for consumers in 27 countries, whose peers are the four nearest."""
    data = datasets.eu_expectations()
    model = Herding("unemployment ~ past_economy + past_prices", **options)
    return model.fit(data, weights.knn(data, 4))


def _european(full: bool = False) -> dict[str, pd.DataFrame]:
    printed = {"phi": "0.445", "eta": "0.459", "partial_r2": "0.669", "Sargan": "9.763"}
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
        "Tables 6.1, 6.2 and 6.9, Figures 6.1 to 6.3": "They describe the confidential survey, or "
        "list published forecasts.",
        "Standard errors, intercepts and most tests of Tables 6.3 to 6.6": "They depend on the "
        "real regressors and the real map. Lesson 10 shows them in kind.",
        "Table 6.7, and Table 6.8's survey responses": "They need the answers and what happened. "
        "Lesson 10 shows them in kind.",
    },
)
