"""Intervals cover, and tests keep their size, in simulation. Run with -s to see the rates."""

import numpy as np
import pandas as pd
import pytest

import spatemp_lab as sl
from rates import assert_rates
from samples import dense, grid

DATA = grid(14, 14)


@pytest.mark.parametrize(
    ("model", "coding", "spatial"),
    [
        (sl.OLS("y ~ x"), "W", {}),
        (sl.SpatialLag("y ~ x"), "W", {"rho": 0.5}),
        (sl.SpatialLag("y ~ x", durbin=True), "C", {"W.x": 0.5, "rho": 0.4}),
        (sl.SpatialError("y ~ x"), "W", {"lambda": 0.5}),
    ],
    ids=["ols", "lag", "durbin", "error"],
)
def test_intervals_cover(model, coding, spatial):
    w, params = sl.weights.rook(DATA, coding), {"Intercept": 1, "x": 1, **spatial}
    impacts = {}
    if "rho" in params:
        source = np.eye(196) + params.get("W.x", 0) * dense(w)
        effects = np.linalg.solve(np.eye(196) - params["rho"] * dense(w), source)
        direct, total = np.trace(effects) / 196, effects.sum() / 196
        impacts = {"direct": direct, "indirect": total - direct, "total": total}
    truth = pd.Series(params | impacts)

    def covers(seed):
        fit = model.fit(model.simulate(DATA, w, params, seed=seed), w)
        table = pd.concat([fit.tidy(), fit.impact_intervals().loc["x"]]) if impacts else fit.tidy()
        return (table["lower"] < truth) & (truth < table["upper"])

    assert_rates(f"{model!r}, coding {coding}", covers, 0.95)


def test_tests_keep_their_size():
    w, model = sl.weights.knn(DATA, k=4), sl.OLS("y ~ z")

    def rejects(seed):
        data = model.simulate(DATA, w, {"Intercept": 1, "z": 1}, seed=seed)
        noise = data["y"] - data["z"]
        tests = [*model.fit(data, w).tests.values(), sl.moran(noise, w), sl.geary(noise, w)]
        return {test.name: test.p_value < 0.05 for test in tests}

    assert_rates("size", rejects, 0.05)
