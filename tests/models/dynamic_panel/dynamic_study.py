"""The coverage study behind docs/checks.md.

Run: PYTHONPATH=tests python tests/models/dynamic_panel/dynamic_study.py [RUNS [CASE ...]]
"""

import sys
import time

import numpy as np
import pandas as pd
from dynamic_samples import TRUTH, averages, drawn, lattice, responses

import spatemp_lab as sl
from samples import dense

AHEAD = 3
# The lattice, the periods after the first, what differs from TRUTH, and the model's options.
CASES = {
    "10": ((6, 8), 10, {}, {}),
    "10-both": ((6, 8), 10, {"W.x": 0.5}, {"effects": "both", "durbin": True}),
    "10-slow": ((6, 8), 10, {"tau": 0.8, "eta": -0.3}, {}),
    "10-weak": ((6, 8), 10, {"x": 0.2}, {}),
    "10-large": ((20, 20), 10, {}, {}),
    "10-analytic": ((6, 8), 10, {}, {"correction": "analytic"}),
    "8-slow": ((6, 8), 8, {"tau": 0.8, "eta": -0.3}, {}),
    "5": ((6, 8), 5, {}, {}),
    "5-slow": ((6, 8), 5, {"tau": 0.8, "eta": -0.3}, {}),
    "30": ((6, 8), 30, {}, {}),
}


def study(case, runs):
    """A row per run: whether each 95% interval covered, τ's error, and whether the fit warned."""
    shape, periods, changes, options = CASES[case]
    w, truth, rows = lattice(*shape)[1], TRUTH | changes, []
    model = sl.DynamicPanel("y ~ x", **options)
    true = averages(responses(truth, dense(w), 150))
    for seed in range(runs):
        whole = drawn(w, periods + AHEAD, truth, seed, model.effects == "both")
        fit = model.fit(whole.select(periods=slice(2000, 2000 + periods)), w)
        table = fit.tidy()
        row = dict(pd.Series(truth)[table.index].between(table["lower"], table["upper"]))
        for run, step in (("short", 0), ("long", -1)):
            row[f"{run} direct"] = row[f"{run} total"] = False
            if run == "short" or fit.is_stable:
                found = fit.impact_intervals(horizon=run, draws=2000)[["lower", "upper"]].to_numpy()
                inside = (found[:, 0] < true[:, step]) & (true[:, step] < found[:, 1])
                row[f"{run} direct"], row[f"{run} total"] = inside[[0, 2]]
        if seed % 5 == 0:
            bands = fit.forecast_intervals(whole)
            row["forecast"] = whole["y"][bands.index].between(bands["lower"], bands["upper"]).mean()
        row["bias"] = fit.params["tau"] - truth["tau"]
        row["warned"] = bool(fit.warnings)
        row["serial"] = fit.tests["Serial correlation"].p_value < 0.05
        rows.append(row)
    return pd.DataFrame(rows).astype(float)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(f"The Monte Carlo error of a coverage of 0.95 is {np.sqrt(0.95 * 0.05 / runs):.3f}.")
    for case in sys.argv[2:] or CASES:
        print(case, study(case, runs).mean().round(3).to_dict(), f"{time.process_time():.0f} s")
