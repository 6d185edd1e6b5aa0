"""Coverage of 95% intervals and the size of 5% tests, in the design of the simulated survey.

Run: PYTHONPATH=tests python tests/models/herding/herding_study.py [runs].
It takes about ten processor minutes.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

import spatemp_lab as sl
from spatemp_lab.datasets.survey import PUBLISHED

FORMULA = "sentiment ~ unemployment + vacancies"


def covered(table, truth):
    truth = pd.Series(truth)
    rows = table.loc[truth.index]
    return ((rows["lower"] <= truth) & (truth <= rows["upper"])).to_dict()


def rejections(fit):
    names = ["Sargan", "Spatial correlation", "Serial correlation", "Equal eta"]
    return {name: fit.tests[name].p_value < 0.05 for name in names if name in fit.tests}


def implied(fit, truth):
    """Whether the intervals of the multipliers, the impacts and their path hold the true ones."""
    true = replace(fit, params=pd.Series(truth)[fit.params.index])
    found = covered(fit.multiplier(), true.multiplier()["estimate"])
    name = fit.impacts().index[0]
    for run in ("short", "long"):
        hits = covered(
            fit.impact_intervals(run=run, draws=1000).loc[name], true.impacts(run).loc[name]
        )
        found |= {f"{kind}, {run}": hit for kind, hit in hits.items() if kind != "indirect"}
    ours, theirs = (f.impact_path(6).xs(name).xs("total") for f in (fit, true))
    return found | {"path": covered(ours, theirs["estimate"])[6]}


def linear(model, data, w, m, seed, spread=0.0, delta=0.0, full=False):
    effects = pd.Series(np.random.default_rng([seed, 2]).normal(0, spread, len(w.ids)), w.ids)
    params = PUBLISHED | {"delta": delta}
    drawn = sl.Herding(FORMULA).simulate(data, w, params, seed, context=m, offset=effects)
    try:
        fit = model.fit(drawn, w, context=m)
    except sl.InputError:  # in a short panel the correction may have no solution
        return {"refused": 1}
    truth = {n: PUBLISHED[n.partition("[")[0]] for n in fit.params.index if "Intercept" not in n}
    hits = pd.Series(covered(fit.tidy(), truth))
    found = {"refused": 0}
    for name in ("eta", "phi"):
        own = hits.index.str.startswith(name)
        found |= {f"mean {name}": fit.params[hits.index[own]].mean(), name: hits[own].mean()}
    found["slopes"] = hits[~hits.index.str.match("eta|phi")].mean()
    return found | rejections(fit) | (implied(fit, PUBLISHED) if full else {})


def ordered(data, w, m, runs):
    """The bias of η. The truth is a fit to the rounded answers, in units of its own sigma."""
    model = sl.Herding("answer ~ unemployment + vacancies", method="probit", draws=20)
    first, rows = model.fit(data, w, context=m), []
    for seed in range(runs):
        fit = model.fit(first.simulate(seed), w, context=m)
        truth = first.params.drop("sigma")
        truth[["phi", "eta"]] *= fit.params["sigma"] / first.params["sigma"]
        rows.append({"error of eta": fit.params["eta"] - truth["eta"]})
    return pd.DataFrame(rows).mean().round(3).to_dict()


def rational(data, w, m, runs):
    """How often the Mincer-Zarnowitz test rejects rational answers about the next three periods,
    whose surprises are shared in part."""
    fit = sl.Herding(FORMULA).fit(data, w, context=m)
    answers, rows = fit.counterfactuals()[["observed"]], []
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        monthly = rng.normal(size=(176, 43)) + 0.5 * rng.normal(size=43)
        surprises = monthly[:, :-2] + monthly[:, 1:-1] + monthly[:, 2:]
        realised = answers["observed"] + surprises.ravel()
        tables = {
            f"overlap {h}": fit.mincer_zarnowitz(realised, answers, overlap=h) for h in (None, 2)
        }
        rows.append({name: table["p_value"].iloc[0] < 0.05 for name, table in tables.items()})
    return pd.DataFrame(rows).mean().round(3).to_dict()


def main(runs):
    data = sl.datasets.simulated_survey()
    w, m = sl.datasets.survey_peers(), sl.datasets.survey_context()
    short = data.select(periods=data.periods[5:16])
    periods = {"corrected": True, "covariance": "cluster", "cluster": "time"}
    cases = {
        "region effects": ({}, {"spread": 0.1}),
        "corrected": ({"corrected": True}, {"spread": 0.1, "full": True}),
        "two-way, corrected": ({"effects": "both", "corrected": True}, {"spread": 0.1}),
        "random effects": ({"effects": "random"}, {"spread": 0.1}),
        "three regimes": ({"corrected": True, "breaks": "2010-01, 2010-07"}, {"spread": 0.1}),
        "delta 0.5, classical": ({"corrected": True}, {"delta": 0.5}),
        "delta 0.5, by period": (periods, {"delta": 0.5}),
        "ten periods, corrected": ({"corrected": True}, {"spread": 0.1}),
        "no effects": ({"effects": None}, {}),
        "least squares": ({"effects": None, "method": "ols"}, {}),
    }
    print(f"Mincer-Zarnowitz, {runs} runs: {rational(data, w, m, runs)}", flush=True)
    print(f"ordered probit, {runs // 2} runs: {ordered(data, w, m, runs // 2)}", flush=True)
    for name, (options, design) in cases.items():
        model, used = sl.Herding(FORMULA, **options), short if "ten" in name else data
        rows = [linear(model, used, w, m, seed, **design) for seed in range(runs)]
        rates = pd.DataFrame(rows, dtype=float).mean().round(3).to_dict()
        print(f"{name}, {runs} runs: {rates}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
