"""Bias and coverage of the continuous-time model in simulation; about ten minutes.

Run: PYTHONPATH=tests python tests/models/continuous_time/continuous_study.py
"""

import numpy as np
import pandas as pd
from continuous_samples import drawn, truth

import spatemp_lab as sl

PAPER = sl.replication.oud_folmer_patuelli_nijkamp
YEARS = (2001, 2002, 2004, 2005, 2008, 2009)


def covers(table, true):
    return (table["lower"] <= true) & (true <= table["upper"])


def on_a_grid(seed, side=10, **options):
    """Whether each interval of one fit holds the truth. The last wave is kept back for a band."""
    model, whole, w = drawn(side, YEARS, seed, **options)
    true = pd.Series(truth(model))
    if model.effects:  # national shocks three times the size of the regions' own
        shocks = pd.Series(
            np.random.default_rng(seed).normal(0, 3, len(YEARS)), pd.Index(YEARS, name="time")
        )
        whole = whole.assign(shock=shocks).assign(a=lambda f: f["a"] + f["shock"])
    fit, process = model.fit(whole.select(periods=list(YEARS[:-1])), w), model.process(true)
    hits = covers(fit.tidy().loc[true.index], true).to_dict()
    curve = fit.process.effect_function("b", "a", until=2)
    hits["cross-lagged band"] = (
        curve.lower[-1] <= process.standardised(2).loc["a", "b"] <= curve.upper[-1]
    )
    hits["half-life"] = covers(fit.process.half_lives(), process.half_lives()["estimate"])["a"]
    if not model.effects:
        hits["equilibrium"] = covers(fit.process.equilibrium(), process.equilibrium()["estimate"])[
            "a"
        ]
    if not model.effects and not model.measurement_error:
        region = whole.regions[seed % side**2]
        ahead = fit.trajectory(region, [YEARS[-1]]).loc["b"]
        hits["trajectory's band"] = covers(ahead, whole["b"][region, YEARS[-1]]).item()
    return hits, fit


def published_models():
    cases = [("I", 1000, None), ("II", 100, "exact"), ("II", 200, "filtered"), ("II", 100, "paper")]
    for name, runs, error in [*cases, ("II", 200, None)]:
        fits = PAPER.simulated_fits(name, runs, measurement_error=error)
        table = PAPER.recovery(fits, name).droplevel(0)
        unsettled = np.mean([any("converge" in text for text in fit.warnings) for fit in fits])
        chi2 = np.mean([fit.statistics.get("chi2", np.nan) for fit in fits])
        print(f"\nModel {name} fitted with {error}, {runs} runs; {unsettled:.1%} did not converge")
        print(table.loc[["rho", "drift[unemployment]"], ["published", "ours", "coverage"]].round(3))
        print(f"Coverage of all: {table['coverage'].min():.3f} to {table['coverage'].max():.3f}")
        print(f"Mean χ² {chi2:.0f}; differ: {list(table.index[table['verdict'] != 'recovered'])}")


def grids(runs=400):
    indicators = {"measurement_error": "filtered", "indicators": [["a", "c"]]}
    for options in [
        {"random_intercepts": ["b"]},
        {"rho_by_state": True},
        {"effects": "time"},
        indicators,
    ]:
        rates = pd.DataFrame([on_a_grid(seed, **options)[0] for seed in range(runs)]).mean()
        print(f"\n{options}, {runs} runs: {rates.round(3).to_dict()}")
    tests = [on_a_grid(seed)[1].tests["Likelihood ratio: one rho"] for seed in range(runs)]
    print(f"\nOne true rho is rejected at 5% in {np.mean([t.p_value < 0.05 for t in tests]):.3f}")


if __name__ == "__main__":
    published_models()
    grids()
