"""The coverage of random effects and of fits with gaps, as docs/checks.md reports it.

Run: PYTHONPATH=tests python tests/models/engines/linear/panel_study.py [RUNS [WORD]].
"""

import sys
import time

import numpy as np
import pandas as pd

import spatemp_lab as sl
from samples import panel

DATA = panel(8, 8, 5)
W = sl.weights.rook(DATA)
RHO, LAMBDA = {"rho": 0.4}, {"lambda": 0.4}
CASES = [
    (sl.OLS("y ~ x", effects="random"), {}),
    (sl.SpatialLag("y ~ x", effects="random"), RHO),
    (sl.SpatialError("y ~ x", effects="random"), LAMBDA),
    (sl.SpatialLag("y ~ x", "2sls", effects="random"), RHO),
    *(
        case
        for gaps in ("absent", "unobserved")
        for case in [
            (sl.SpatialLag("y ~ x", effects="region", gaps=gaps), RHO),
            (sl.SpatialLag("y ~ x", effects="both", corrected=True, gaps=gaps), RHO),
            (sl.SpatialError("y ~ x", effects="region", gaps=gaps), LAMBDA),
        ]
    ),
]
GAPS = np.random.default_rng(0).permutation(len(DATA.frame)) < 0.15 * len(DATA.frame)
WITH_GAPS, QUEEN = DATA.assign(y=DATA["y"].mask(GAPS)), sl.weights.queen(DATA)


def trial(model, spatial, seed):
    """Whether each interval covers, and whether Hausman's test rejects."""
    params = {"x": 1, **spatial} | ({"Intercept": 1} if model.effects in (None, "random") else {})
    data, w = (WITH_GAPS, QUEEN) if model.gaps else (DATA, W)
    fit = model.fit(model.simulate(data, w, params, seed=seed), w)
    table, truth = fit.tidy(), pd.Series(params)[fit.params.index]
    hits = dict((table["lower"] < truth) & (truth < table["upper"]))
    if "Hausman" in fit.tests and not fit.tests["Hausman"].reason:
        hits["Hausman rejects"] = fit.tests["Hausman"].p_value < 0.05
    return hits


if __name__ == "__main__":
    runs, word = int(sys.argv[1]) if sys.argv[1:] else 400, "".join(sys.argv[2:])
    print(f"{runs} runs, with a Monte Carlo error of {np.sqrt(0.95 * 0.05 / runs):.3f}")
    for model, spatial in CASES:
        if word in repr(model):
            start = time.process_time()
            rates = pd.DataFrame([trial(model, spatial, seed) for seed in range(runs)]).mean()
            print(
                model, rates.round(3).to_dict(), f"{time.process_time() - start:.0f} s", flush=True
            )
