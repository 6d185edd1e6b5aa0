"""Bias and coverage with a known trend, curve and ρ; and the size of IPS and CIPS.

Run: PYTHONPATH=tests python tests/models/pspline/pspline_study.py [runs]
"""

import sys

import numpy as np
import pandas as pd

import spatemp_lab as sl
from pspline_samples import drawn, lattice, true_curve, true_trend, walks
from samples import dense
from spatemp_lab.models.pspline.presentation import main_effect_curves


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
        if periods:
            path = true_trend(data).groupby(level=1).mean()
            row["shared path"] = _holds(
                main_effect_curves(fit)["Main effect of the trend: time"], path
            )
        for kind, factor in factors.items():
            curve = fit.effect_function("z", kind)
            row[f"{kind} of z"] = _holds(curve, factor * true_curve(curve.x, data))
        rows.append(row)
    return pd.DataFrame(rows).astype(float)


def _holds(band, truth):
    return np.mean((band.lower <= truth) & (truth <= band.upper))


CASES = [
    (10, 12, 0, {}),
    (10, 12, 0.4, {}),
    (10, 12, 0.4, {"corrected": True}),
    (10, 12, 0.7, {}),
    (6, 6, 0.4, {}),
    (6, 6, 0.4, {"corrected": True}),
    (20, None, 0.4, {}),
]

if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 400
    for side, periods, rho, options in CASES:
        means = study(side, periods, rho, runs, **options).mean().round(3).to_dict()
        print(f"{side**2} regions × {periods or 1}, ρ = {rho}, {options}: {means}", flush=True)
    for test, common in ((sl.ips, 0), (sl.cips, 2)):
        size = np.mean([test(walks(seed=k, common=common)).p_value < 0.05 for k in range(1000)])
        print(f"{test.__name__} rejects in {size:.3f} of 1,000 panels of random walks")
