"""The coverage with missing values, as docs/checks.md reports it.

Run: PYTHONPATH=tests python tests/models/continuous_time/gaps_study.py [RUNS].
"""

import sys

import numpy as np
import pandas as pd
from continuous_samples import blank

import spatemp_lab as sl

DATA, W = blank(10, (2001, 2002, 2004, 2005, 2008))
MODEL, TRUTH = (
    sl.ContinuousTime(["a"]),
    pd.Series({"rho": 0.4, "drift[a]": -0.6, "diffusion[a]": 1}),
)


def trial(seed):
    """Whether each interval covers, and the band of one missing value."""
    whole = MODEL.simulate(DATA, W, TRUTH, seed=seed)
    lost = np.random.default_rng([seed, 1]).random(len(whole.frame)) < 0.2
    fit = MODEL.fit(whole.assign(a=whole["a"].mask(lost)), W)
    table = fit.tidy().loc[TRUTH.index]
    region, year = whole.frame.index[lost][seed % lost.sum()]
    band = fit.trajectory(region, [year]).iloc[0]
    inside = band["lower"] < whole["a"][region, year] < band["upper"]
    return {**TRUTH.between(table["lower"], table["upper"]), "a missing value": inside}


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 300
    print(f"{runs} runs, with a Monte Carlo error of {np.sqrt(0.95 * 0.05 / runs):.3f}")
    print(pd.DataFrame(map(trial, range(runs))).mean().round(3).to_dict())
