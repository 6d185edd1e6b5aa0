"""Oud, Folmer, Patuelli and Nijkamp (2011), Continuous-Time Modelling with Spatial Dependence.

The paper's German data are not public, so nothing here is reproduced. Table 2 and the text are
derived from the printed Table 1, Table 1 is recovered from simulated panels, and public data give
an analogue. The slips that we name are our inferences, and may be wrong.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab import datasets, progress, weights
from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.models import ContinuousTime
from spatemp_lab.models.continuous_time.assessment import rmsea
from spatemp_lab.models.continuous_time.process import Process
from spatemp_lab.replication.claims import Claim, verdicts
from spatemp_lab.replication.paper import Paper, remembered
from spatemp_lab.results import Fit

__all__ = [
    "PAPER",
    "analogue",
    "crossing_process",
    "german_changes",
    "published",
    "recovery",
    "simulated_fits",
    "table1_fit",
    "table2",
    "tables",
    "text",
]

_U, _P, _DISTRICTS = "unemployment", "population", 439
EXACT_RUNS, PAPER_RUNS = 10, 20  # the short simulations of Model II
_derived = partial(Claim, basis="derived")
# Each matrix row by row.
_TABLE2 = {
    "I": {
        "one year": "0.190 -0.002 -0.056 0.256",
        "standardised drift": "-1.664 -0.016 -0.145 -1.363",
        "standardised, one year": "0.190 -0.003 -0.032 0.256",
    },
    "II": {
        "one year": "0.550 0.006 -0.209 0.310",
        "standardised drift": "-0.594 0.063 -0.104 -1.168",
        "standardised, one year": "0.550 0.027 -0.044 0.310",
    },
}
_FIT = {"I": ("770.2", "206", "0.081"), "II": ("650.7", "202", "0.071")}  # χ², df and RMSEA
_ESTIMATORS = {
    None: "the paper's",
    "paper": "the paper's",
    "exact": "ours (exact likelihood)",
    "filtered": "ours (filtered errors)",
}
_APPROXIMATION = "the paper's criterion only approximates the likelihood of independent errors"


def published(model: str = "II") -> Process:
    """The process of Model "I" or "II", as Table 1 prints it.

    >>> published("II").peaks()["interval"].round(2).tolist()
    [1.17, 1.17]
    """
    specification, estimates = _model(model)
    return specification.process(estimates)


def tables(runs: int = 60) -> dict[str, pd.DataFrame]:
    """The verdicts that need no download, with Model I recovered from so many panels."""
    return {
        "Table 1, Model I": recovery(simulated_fits("I", runs), "I"),
        "Table 1, fit": table1_fit(),
        "Table 2": table2(),
        "Text": text(),
    }


def table2() -> pd.DataFrame:
    """The effects over one year, and the standardised effects."""
    claims = {}
    for model, printed in _TABLE2.items():
        process = published(model)
        ours = process.effects(1, standardised=False), process.effects(), process.effects(1)
        for (kind, numbers), table in zip(printed.items(), ours, strict=True):
            for number, (name, value) in zip(
                numbers.split(), table["estimate"].items(), strict=True
            ):
                claims[f"Model {model}", f"{name}: {kind}"] = _derived(number, value)
    return verdicts(claims)


def text() -> pd.DataFrame:
    """The numbers of section 4.2, which reads Figure 5."""
    process, claims = published("II"), {}
    peaks, lost = process.peaks(), 1 - np.diag(process.discrete(2).transition)
    swapped = "the text seems to swap the two states"
    claims[f"share of {_U} gone in two years"] = _derived("0.9", lost[0], lost[1], swapped)
    claims[f"share of {_P} gone in two years"] = _derived("0.7", lost[1], lost[0], swapped)
    after_four = process.effects(4)["estimate"]
    for name, height in {f"{_P} on {_U}": "0.027", f"{_U} on {_P}": "-0.044"}.items():
        time, effect = peaks.loc[name, ["interval", "effect"]]
        claims[f"peak of {name}: years"] = _derived("1.15", time, doubt="perhaps read off a grid")
        claims[f"peak of {name}: height"] = _derived(height, effect)
        claims[f"peak of {name}: share left at four years"] = _derived(
            ">0.25", after_four[name] / effect
        )
    for state, number in {_U: "770.1", _P: "-414.4"}.items():

        def persons(process: Process, state: str = state) -> float:
            return 1000 * process.equilibrium()["estimate"][state]

        margin = _reach_of_rounding(persons)
        claims[f"equilibrium of {state}, in persons"] = _derived(
            number, persons(process), margin=margin
        )
    return verdicts({("Model II", name): claim for name, claim in claims.items()})


def table1_fit() -> pd.DataFrame:
    """The degrees of freedom, from a fit to a panel of the paper's shape, and the RMSEA."""
    data, claims = datasets.simulated_labour_markets(), {}
    model, w = _model("I")[0], weights.queen(data)
    listed, both = (
        replace(model, random_intercepts=states).fit(data, w).statistics["df"]
        for states in ([_P], [_U, _P])
    )
    reason = "seems to count the four dropped parameters of unemployment's random intercept"
    for name, (chi2, df, printed) in _FIT.items():
        errors = 4 * (name == "II")  # a variance for each state and for its lag
        claims[f"Model {name}", "df"] = _derived(df, listed - errors, both - errors, reason)
        claims[f"Model {name}", "RMSEA"] = _derived(
            printed, rmsea(float(chi2), int(df), _DISTRICTS), doubt="from the printed χ² and df"
        )
    gain = float(_FIT["I"][0]) - float(_FIT["II"][0])
    claims["Model II", "fall in χ²"] = _derived("119.5", gain)
    return verdicts(claims)


def simulated_fits(model: str = "I", runs: int = 60, **options: Any) -> list[Fit]:
    """Fits to panels drawn from a published model. `options` change the model that is fitted."""
    (specification, estimates), data = _model(model), datasets.simulated_labour_markets()
    fitted, w, fits = replace(specification, **options), weights.queen(data), list[Fit]()
    for seed in range(runs):
        progress.report("Fitting simulated panels", seed / runs)
        fits.append(fitted.fit(specification.simulate(data, w, estimates, seed=seed), w))
    return fits


def recovery(fits: Iterable[Fit], model: str = "I") -> pd.DataFrame:
    """Table 1 beside the median estimates of `simulated_fits`, and the coverage of 95% intervals.

    A number is recovered if it lies in the sign test's 99.7% interval for the median. With many
    runs that is narrow enough to show a small-sample bias. If the interval also holds zero, the
    row's `caveat` says that the recovery is inconclusive.
    """
    from scipy.stats import binom

    fits, claims, coverage = list(fits), {}, []
    tidy = [fit.tidy() for fit in fits]
    if len(tidy) < 10:
        raise InputError(
            f"A median's error cannot be judged from {len(tidy)} fits. Give 10 or more."
        )
    likelihood = fits[0].model.measurement_error
    outside = int(binom.ppf(0.0015, len(tidy), 0.5)) - 1
    for name, true in _model(model)[1].items():
        if name in tidy[0].index:
            rows = pd.DataFrame([table.loc[name] for table in tidy])
            ordered, median = np.sort(rows["estimate"]), rows["estimate"].median()
            end = ordered[outside if true < median else -1 - outside]
            claims[f"Model {model}", str(name)] = Claim(
                f"{true:.3f}",
                median,
                doubt=_APPROXIMATION if likelihood == "paper" else "",
                basis="recovered",
                margin=abs(end - median),
                spans_zero=bool(ordered[outside] <= 0 <= ordered[-1 - outside]),
            )
            coverage.append(((rows["lower"] <= true) & (true <= rows["upper"])).mean())
    return verdicts(claims).assign(coverage=coverage, estimator=_ESTIMATORS[likelihood])


def german_changes(per_head: bool = False) -> RegionData:
    """The paper's variables from the public districts, 2001 to 2004. This needs a download.

    The states are the yearly changes in the unemployed and in the residents of working age, in
    thousands, or `per_head` per thousand of working age. The input is wage growth, in per cent.
    """
    data = datasets.german_districts()
    base = data.lag("working_age") / 1000 if per_head else 1000
    unit = "per thousand of working age" if per_head else "in thousands"
    columns = {
        _U: (data.diff("unemployed") / base, f"Yearly change in the unemployed, {unit}"),
        _P: (data.diff("working_age") / base, f"Yearly change in residents aged 15 to 64, {unit}"),
        "wage": (data.growth("wage"), "Yearly growth of wages, in %"),
    }
    data = data.assign(**{name: values for name, (values, _) in columns.items()})
    data = data.select(periods=slice(2001, 2004), columns=[*columns, "name"])
    meanings = {name: meaning for name, (_, meaning) in columns.items()}
    return data.derive(data.frame, columns=meanings | {"name": "District"})


def analogue(fit: Fit) -> pd.DataFrame:
    """ρ and the standardised drift of a fit to `german_changes`, beside the published ones."""
    process = getattr(fit, "process", None)
    if process is None or list(process.drift) != [_U, _P] or "rho" not in fit.params:
        raise InputError(
            f"Give a ContinuousTime fit with one rho and the states {_U!r} and {_P!r}."
        )
    model = "II" if fit.model.measurement_error else "I"
    theirs = {"rho": _model(model)[1]["rho"], **published(model).effects()["estimate"]}
    ours = pd.concat([fit.tidy().loc[["rho"]], process.effects()])
    claims = {
        (f"Model {model}", name): Claim(f"{value:.3f}", ours["estimate"][name], basis="analogue")
        for name, value in theirs.items()
    }
    return verdicts(claims).assign(std_error=ours["std_error"].to_numpy())


def crossing_process() -> Process:
    """A drift of our own whose cross-lagged effects have the peaks and crossing of Figure 3.

    The paper calls its curves hypothetical and prints no drift. With two states the two effects
    are proportional and cannot cross, so here x2 also reaches x1 by way of a third.
    """
    from scipy.optimize import least_squares

    model = ContinuousTime(["x1", "x2", "x3"])
    names = ["x1", "x2", "x3", "x1 on x2", "x2 on x1", "x2 on x3", "x3 on x1"]
    start = np.array([-1, -1, -1, 0.6, 0.3, 0.6, 0.6])

    def process(values: np.ndarray) -> Process:
        return model.process({f"drift[{n}]": v for n, v in zip(names, values, strict=True)})

    def misses(values: np.ndarray) -> np.ndarray:
        tried = process(values)
        first, second, both = (tried.discrete(h).transition.to_numpy() for h in (1.02, 1.64, 1.44))
        drift = tried.drift.to_numpy()
        heights = [first[1, 0] - 0.250, second[0, 1] - 0.240, both[1, 0] - 0.239]
        zeros = [(drift @ first)[1, 0], (drift @ second)[0, 1], 10 * (both[1, 0] - both[0, 1])]
        return np.array([*heights, *zeros, *1e-4 * (values - start)])

    return process(least_squares(misses, start).x)


@remembered
def fits_with_errors(likelihood: str | None, runs: int) -> list[Any]:
    """Fits to panels from Model II, by this treatment of the measurement error."""
    return simulated_fits("II", runs, measurement_error=likelihood)


def _recovered_with_errors(full: bool) -> dict[str, pd.DataFrame]:
    exact, approximate = (50, 100) if full else (EXACT_RUNS, PAPER_RUNS)
    return {
        "Table 1, Model II": recovery(fits_with_errors("exact", exact), "II"),
        "Table 1, Model II, by the paper's estimator": recovery(
            fits_with_errors("paper", approximate), "II"
        ),
    }


@remembered
def german_fits() -> dict[str, Any]:
    """Model I on the public districts, "in thousands" as in the paper and "per head"."""
    model, data = ContinuousTime([_U, _P], ["wage"], [_P]), german_changes()
    w = weights.queen(data)
    return {"in thousands": model.fit(data, w), "per head": model.fit(german_changes(True), w)}


def _german(full: bool) -> dict[str, pd.DataFrame]:
    return {f"Table 2, public districts {k}": analogue(fit) for k, fit in german_fits().items()}


def _model(model: str) -> tuple[ContinuousTime, pd.Series]:
    require_choice("model", model, list(_FIT))
    return datasets.labour_market_model(measurement_error=model == "II")


def _reach_of_rounding(quantity: Callable[[Process], float]) -> float:
    """How far a quantity of Model II can move within the rounding of its drift and intercepts."""
    model, estimates = _model("II")
    centre = quantity(model.process(estimates))
    return sum(
        abs(quantity(model.process({**estimates, name: value + 0.0005})) - centre)
        for name, value in estimates.items()
        if str(name).startswith(("drift", "intercept"))
    )


PAPER = Paper(
    "Oud, Folmer, Patuelli and Nijkamp (2011), Continuous-Time Modelling with Spatial Dependence",
    {
        "Model I, Table 2 and the text": lambda full: tables(400 if full else 60),
        "Model II": _recovered_with_errors,
        "German analogue of Model I": _german,
    },
    {
        "Table 1, z-values and χ²": "They need the paper's data, which are not public.",
        "Table 1, error variances of the spatial lags": "Only the paper's approximation has them. "
        "Model II is drawn and fitted with errors that are independent between districts.",
        "Model II on the public districts": "Its fit is unstable and improper, as lesson 5 shows.",
        "Figure 1": "It comes from another study. Lesson 5 draws such trajectories.",
        "Figures 3 and 5": "Lesson 5 draws them, and the numbers that the text reads off Figure 5 "
        "are under Text.",
    },
)
