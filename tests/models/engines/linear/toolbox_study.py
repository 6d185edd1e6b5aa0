"""Coverage of the estimators that are slow, or known to run short.

Run: PYTHONPATH=tests python tests/models/engines/linear/toolbox_study.py
"""

import numpy as np
import pandas as pd

import spatemp_lab as sl
from samples import grid, panel

RUNS = 1000


def report(label, draw, models, w, truth):
    hits = {model: [] for model in models}
    for seed in range(RUNS):
        data = draw(seed)
        for model in models:
            table = model.fit(data, w).tidy().reindex(list(truth))
            hits[model].append(
                (table["lower"] < pd.Series(truth)) & (table["upper"] > pd.Series(truth))
            )
    for model in models:
        print(
            f"{label}, {model!r}: {pd.DataFrame(hits[model]).mean().round(3).to_dict()}", flush=True
        )


def lag_and_error():
    data, model, truth = grid(14, 14), sl.SARAR("y ~ x + z"), {"x": 1, "rho": 0.4, "lambda": 0.4}
    w, params = sl.weights.rook(data), {"Intercept": 1, "z": 1, **truth}
    report("196 regions", lambda seed: model.simulate(data, w, params, seed), [model], w, truth)


def conley():
    """Regressor and error both follow a spatial process with a parameter of 0.6."""
    data, process = grid(30, 30), sl.SpatialError("y ~ 1")
    w, params = sl.weights.rook(data), {"Intercept": 0, "lambda": 0.6}

    def draw(seed):
        x, u = (process.simulate(data, w, params, 2 * seed + k)["y"] for k in (0, 1))
        return data.assign(x=x, y=x + u)

    models = [sl.OLS("y ~ x", covariance=kind) for kind in ("classical", "conley")]
    report("900 regions", draw, models, None, {"x": 1})


def time_effects():
    data, truth = panel(7, 7, periods=20), {"x": 1, "rho": 0.5}
    w, models = (
        sl.weights.rook(data),
        [sl.SpatialLag("y ~ x", effects="both", corrected=c) for c in (False, True)],
    )
    report("49 × 20", lambda seed: models[0].simulate(data, w, truth, seed), models, w, truth)


def common_factor():
    """One factor drives regressor and outcome, with loadings that differ by region."""
    data = panel(10, 10, periods=20)
    w = sl.weights.rook(data)
    for rho, models in (
        (0, [sl.OLS("y ~ x", effects=kind) for kind in ("both", "cce")]),
        (0.4, [sl.SpatialLag("y ~ x", effects="cce", corrected=c) for c in (False, True)]),
    ):

        def draw(seed, rho=rho):
            rng = np.random.default_rng([1, seed])
            common = pd.Series(
                np.outer(rng.normal(1, 1, 100), rng.normal(size=20)).ravel(), data.frame.index
            )
            moved = data.assign(x=common + rng.normal(size=2000))
            params = {"Intercept": 0, "x": 1, "rho": rho}
            return sl.SpatialLag("y ~ x").simulate(moved, w, params, seed, offset=common)

        report("100 × 20", draw, models, w, {"x": 1, "rho": rho} if rho else {"x": 1})


if __name__ == "__main__":
    for study in (lag_and_error, conley, time_effects, common_factor):
        study()
