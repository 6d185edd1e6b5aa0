"""Bias and coverage with a known trend, curve and ρ.

Run: PYTHONPATH=tests python tests/pspline/pspline_study.py [runs]
"""

import sys

import numpy as np
import pandas as pd
from pspline_samples import drawn, lattice, true_curve, true_trend

import spatemp_lab as sl
from samples import dense


def study(side, periods, rho, runs, **options):
    """A row per run: the estimate of ρ, and what share of each truth its 95% interval holds."""
    data, rows = lattice(side, periods), []
    w, trend = sl.weights.rook(data), "space-time" if periods else "space"
    model = sl.PSplineSAR("y ~ x + s(z)", trend, coordinates=["east", "north"], **options)
    spread = np.linalg.inv(np.eye(side**2) - rho * dense(w, data.regions))
    own = (1 + data["x"].mean() + true_trend(data)).to_numpy().reshape(side**2, -1)
    level, direct = (spread @ own).ravel(), spread.diagonal().mean()
    factors = {"direct": direct, "indirect": 1 / (1 - rho) - direct}
    for seed in range(runs):
        sample = drawn(model, data, w, rho, seed)
        fit = model.fit(sample, w)
        tidy, found = fit.tidy(), fit.trend()
        row = {
            "estimate": fit.params["rho"],
            "converged": fit.estimate.converged,
            "rho": _holds(tidy.loc["rho"], rho),
            "LR rejects": fit.tests["Likelihood ratio: no lag"].p_value < 0.05,
            "x": _holds(tidy.loc["x"], 1),
            "total of x": _holds(fit.impact_intervals(draws=2000).loc["x", "total"], 1 / (1 - rho)),
            "trend": _holds(found, level),
            "trend's R²": 1 - np.mean((found["estimate"] - level) ** 2) / level.var(),
        }
        for kind, factor in factors.items():
            curve = fit.effect_function("z", kind)
            row[f"{kind} of z"] = _holds(curve, factor * true_curve(curve.x, data))
        rows.append(row)
    return pd.DataFrame(rows).astype(float)


def _holds(band, truth):
    return np.mean((band.lower <= truth) & (truth <= band.upper))


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 400
    designs = [(10, 12, 0), (10, 12, 0.4), (10, 12, 0.7), (20, None, 0.4)]
    for options in ({}, {"method": "corrected"}, {"covariance": "conditional"}):
        used = [design for design in designs if design[1] or "method" not in options]
        means = {str(design): study(*design, runs, **options).mean() for design in used}
        table = pd.DataFrame(means).rename_axis(columns="side, periods, ρ")
        print(options, table.round(3).to_string(), sep="\n", flush=True)
