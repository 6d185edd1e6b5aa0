"""Coverage of the regressions' intervals where the errors are not classical.

Run: PYTHONPATH=tests python tests/models/engines/linear/robust_study.py [RUNS] [STUDY ...]
It downloads the German districts and the cigarettes, for their maps and populations.
"""

import sys
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

import spatemp_lab as sl

FORMULA, SPATIAL = "y ~ x + z", 0.5


@dataclass
class Design:
    """Regressors on a map. `errors` draws the errors, perhaps with some new columns."""

    name: str
    data: sl.RegionData
    w: sl.Weights
    errors: object

    def draw(self, model, seed):
        drawn = self.errors(np.random.default_rng([7, seed]))
        e, columns = drawn if isinstance(drawn, tuple) else (drawn, {})
        frame, w = self.data.frame.assign(**columns), self.w.aligned(self.data.frame.index)
        if isinstance(model, sl.SpatialError | sl.SARAR):
            e = w.spread(SPATIAL, e)
        y = 1 + frame["x"].to_numpy() - frame["z"].to_numpy() + e
        if isinstance(model, sl.SpatialLag | sl.SARAR):
            y = w.spread(SPATIAL, y)
        return self.data.assign(**columns, y=y)


def coverage(design, model, runs):
    """How often the 95% intervals hold the slopes, ρ, λ and the total impact of x."""
    truth = pd.Series({"x": 1, "z": -1, "rho": SPATIAL, "lambda": SPATIAL})
    hits = []
    for seed in range(runs):
        fit = model.fit(design.draw(model, seed), design.w)
        table = fit.tidy()
        names = truth.index.intersection(table.index)
        ends = table.loc[names]
        hit = dict((ends["lower"] < truth[names]) & (truth[names] < ends["upper"]))
        if "rho" in names:
            hit["total"] = False
            if fit.spillovers.exist:
                total = fit.impact_intervals(draws=2000).loc[("x", "total")]
                hit["total"] = total["lower"] < 1 / (1 - SPATIAL) < total["upper"]
        hits.append(hit)
    return pd.DataFrame(hits).mean()


@cache
def districts():
    """The German districts, with one regressor that is related to their populations."""
    whole = sl.datasets.german_districts()
    whole = whole.at(2019)
    size, rng = whole["working_age"].to_numpy(float), np.random.default_rng(0)
    logs = (np.log(size) - np.log(size).mean()) / np.log(size).std()
    frame = pd.DataFrame(index=whole.frame.index).assign(
        x=0.8 * logs + 0.6 * rng.normal(size=len(size)),
        z=rng.normal(size=len(size)),
        pop=size,
        state=whole.regions.str[:2],
    )
    return sl.RegionData(frame.reset_index(names="id")), sl.weights.queen(whole)


def by_population(power):
    data, w = districts()
    spread = np.sqrt((variance := data["pop"].to_numpy() ** power) / variance.mean())
    name = f"Variance ∝ population^{power}"
    return Design(name, data, w, lambda rng: spread * rng.normal(size=len(spread)))


def by_regressor(data, w):
    spread = np.abs(data["z"].to_numpy())
    return Design("Variance ∝ z²", data, w, lambda rng: spread * rng.normal(size=len(spread)))


def lasting(w, periods, shared=0.0):
    """Regressors and errors with an autocorrelation of 0.8, and variances that differ by region.

    With `shared`, each period's shock also hits all regions in proportion to a regressor.
    """
    regions, rng = len(w.ids), np.random.default_rng(0)

    def series(rng):
        values = rng.normal(size=(periods, regions))
        for t in range(1, periods):
            values[t] = 0.8 * values[t - 1] + 0.6 * values[t]
        return values.ravel()

    index = {"id": np.tile(w.ids, periods), "year": np.repeat(2000 + np.arange(periods), regions)}
    frame = pd.DataFrame({**index, "x": series(rng), "z": series(rng)})
    spread, data = (
        np.tile(rng.uniform(0.5, 1.5, regions), periods),
        sl.RegionData(frame, time="year"),
    )
    order = pd.MultiIndex.from_frame(frame[["id", "year"]]).get_indexer(data.frame.index)

    def errors(rng):
        common = np.repeat(rng.normal(size=periods), regions) * frame["z"].to_numpy()
        return (spread * series(rng) + shared * common)[order]

    return Design(f"Lasting errors, {regions} × {periods}", data, w, errors)


def shared_in_states():
    data, w = districts()
    states = pd.factorize(data["state"])[0]

    def errors(rng):
        return rng.normal(size=len(states)) + 0.7 * rng.normal(size=states.max() + 1)[states]

    return Design("Errors shared within 16 states", data, w, errors)


def endogenous(data, w):
    """x moves with the error, whose variance follows z, and with two instruments."""
    a, b = np.random.default_rng(1).normal(size=(2, len(data.frame)))
    spread = np.sqrt(0.5 + 0.5 * data["z"].to_numpy() ** 2)

    def errors(rng):
        e, v = rng.normal(size=(2, len(a)))
        return spread * e, {"x": a + b + 0.6 * e + 0.8 * v}

    return Design("Endogenous x", data.assign(a=a, b=b), w, errors)


def studies():
    """For each study, its design and the models that are tried on it."""
    lag, robust = sl.SpatialLag(FORMULA), {"covariance": "robust"}
    robust_lag = sl.SpatialLag(FORMULA, **robust)
    states, instrumented = sl.weights.queen(sl.datasets.cigarettes()), "y ~ z + [x ~ a + b]"
    clustered = {"effects": "both", "covariance": "cluster"}
    return {
        "inverse": (by_population(-1), [robust_lag]),
        "regressor": (by_regressor(*districts()), [robust_lag]),
        "lasting": (lasting(states, 20), [sl.SpatialLag(FORMULA, **clustered)]),
        "population": (by_population(1), [robust_lag]),
        "inverse, others": (by_population(-1), [lag, sl.SpatialLag(FORMULA, weighted_by="pop")]),
        "population, others": (by_population(1), [lag]),
        "regressor, others": (
            by_regressor(*districts()),
            [
                lag,
                sl.SpatialError(FORMULA, **robust),
                sl.SARAR(FORMULA, method="gm", **robust),
            ],
        ),
        "lasting, others": (
            lasting(states, 20),
            [
                sl.SpatialLag(FORMULA, effects="both", corrected=True),
                sl.SpatialError(FORMULA, method="gm", **clustered),
            ],
        ),
        "two ways": (
            lasting(states, 30, shared=0.5),
            [sl.SpatialLag(FORMULA, **clustered, cluster=["region", "time"])],
        ),
        "states": (
            shared_in_states(),
            [lag, sl.SpatialLag(FORMULA, covariance="cluster", cluster="state")],
        ),
        "endogenous": (
            endogenous(*districts()),
            [sl.SpatialLag(instrumented, method="2sls", **robust)],
        ),
    }


if __name__ == "__main__":
    runs, known = int(sys.argv[1]) if sys.argv[1:] else 1000, studies()
    for name in sys.argv[2:] or known:
        design, models = known[name]
        for model in models:
            rates = coverage(design, model, runs).round(3).to_dict()
            print(f"{design.name}, {runs} runs, {model!r}: {rates}", flush=True)
