"""How the latent models' estimates and 95% intervals behave in simulation.

PYTHONPATH=tests python tests/models/latent/latent_study.py
"""

import geopandas as gpd
import numpy as np
import pandas as pd
from latent_samples import TRUTH, spillover, three, wealth

import spatemp_lab as sl
from samples import grid, grid_frame


def true_impacts(params, w, slope):
    if slope is None:
        return {}
    effects = params[slope] * np.linalg.inv(np.eye(len(w.ids)) - params["rho"] * w.sparse.toarray())
    direct, total = np.diag(effects).mean(), effects.sum(axis=1).mean()
    return {"direct": direct, "indirect": total - direct, "total": total}


def study(model, data, w, truth, runs, slope=None):
    """Each parameter's mean estimate and coverage, and the share of fits with a warning.

    A fit that is refused, or a parameter without an interval, counts as a miss. The impacts are
    those of `slope`.
    """
    params, estimates, covered, warned = truth, [], 0, 0
    truth = pd.Series({**params, **true_impacts(params, w, slope)})
    for seed in range(runs):
        try:
            fit = model.fit(model.simulate(data, w, params, seed=seed), w)
        except sl.InputError:
            warned += 1
            continue
        impacts = [fit.impact_intervals(draws=2000).loc[slope]] if slope else []
        table = pd.concat([fit.tidy(), *impacts]).loc[truth.index]
        estimates.append(table["estimate"])
        covered += (table["lower"] <= truth) & (truth <= table["upper"])
        warned += bool(fit.warnings)
    found = {"truth": truth, "mean": np.mean(estimates, axis=0), "coverage": covered / runs}
    return pd.DataFrame(found), warned / runs


def on_the_grid(method, runs):
    data = grid(14, 14)
    return study(three(method), data, sl.weights.rook(data), TRUTH, runs, "x")


def on_columbus(method, runs):
    data, w = sl.datasets.columbus(), sl.datasets.columbus_contiguity_1988()
    truth = wealth().fit(data, w).params.drop(["loading[INC]", "intercept[INC]"])
    return study(wealth(method), data, w, truth, runs, "CRIME")


def spillover_on_points(strength, runs):
    points = gpd.points_from_xy(*np.random.default_rng(1).uniform(size=(2, 196)))
    data = sl.RegionData(grid_frame(14, 14).set_geometry(points))
    ranked = sl.weights.distance_decay(data, "power", cutoff=0.3)
    truth = {"Intercept": 5.0, "x": 1.0, "z": -0.5, "spillover": strength}
    return study(sl.LatentSpillover("y ~ x + z"), data, ranked, truth, runs)


def spillover_on_columbus(strength, runs):
    data, w = sl.datasets.columbus(), sl.datasets.columbus_contiguity_1988()
    truth = spillover().fit(data, w).params[["Intercept", "INC", "HOVAL", "variance[CRIME]"]]
    return study(spillover(), data, w, {**truth, "spillover": strength}, runs)


if __name__ == "__main__":
    for design, settings in [
        (on_the_grid, ["exact", "paper"]),
        (on_columbus, ["exact", "paper"]),
        (spillover_on_points, [0.0, 0.4]),
        (spillover_on_columbus, [0.0, 0.4]),
    ]:
        for setting in settings:
            table, warned = design(setting, runs=1000)
            print(
                f"{design.__name__}, {setting}: {warned:.1%} warn\n{table.round(3)}\n", flush=True
            )
