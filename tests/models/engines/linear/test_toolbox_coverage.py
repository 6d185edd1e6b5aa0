"""The toolbox's intervals cover, and its tests keep their size. Run with -rP to see the rates."""

import numpy as np
import pandas as pd
import pytest

import spatemp_lab as sl
from rates import assert_rates
from samples import grid, panel

MAP, PANEL = grid(20, 20), panel(10, 10, periods=8)
ROOK, PANEL_ROOK = sl.weights.rook(MAP), sl.weights.rook(PANEL)


def covered(table, truth):
    return {name: table.lower[name] < value < table.upper[name] for name, value in truth.items()}


def accepted(fit, *names):
    return {name: fit.tests[name].p_value > 0.05 for name in names}


def test_a_lag_by_instruments_and_moments_covers():
    truth = {"x": 1, "z": 1, "rho": 0.4}
    lag, both = sl.SpatialLag("y ~ x + z", method="2sls"), sl.SARAR("y ~ x + z", method="gm")

    def trial(seed):
        fit = lag.fit(lag.simulate(MAP, ROOK, {"Intercept": 1, **truth}, seed), ROOK)
        full = {**truth, "lambda": 0.4}
        moments = both.fit(both.simulate(MAP, ROOK, {"Intercept": 1, **full}, seed), ROOK)
        found = covered(fit.tidy(), truth) | accepted(fit, "Sargan")
        return found | {f"gm {k}": v for k, v in covered(moments.tidy(), full).items()}

    assert_rates("2SLS, and SARAR by moments", trial, 0.95)


@pytest.mark.parametrize(
    ("model", "spatial", "tests"),
    [
        (sl.SpatialLag("y ~ x", effects="region"), {"rho": 0.5}, ["LM error"]),
        (sl.SpatialLag("y ~ x", effects="both", corrected=True), {"rho": 0.5}, []),
        (sl.SpatialError("y ~ x", effects="both", method="gm"), {"lambda": 0.5}, []),
        (sl.OLS("y ~ x", effects="both"), {}, ["Residual Moran's I", "LM error", "Robust LM lag"]),
    ],
    ids=["lag", "lag, corrected", "error by moments", "least squares"],
)
def test_panels_with_effects_cover(model, spatial, tests):
    truth, effects = {"x": 1, **spatial}, 3 * PANEL["x"].groupby(level=0).mean()

    def trial(seed):
        fit = model.fit(model.simulate(PANEL, PANEL_ROOK, truth, seed, offset=effects), PANEL_ROOK)
        return covered(fit.tidy(), truth) | accepted(fit, *tests)

    assert_rates(repr(model), trial, 0.95)


def test_clusters_cover_where_classical_errors_do_not():
    """Regressor and error are both shared within blocks of 2 × 2 cells."""
    row, column = np.divmod(np.arange(400), 20)
    block = row // 2 * 10 + column // 2
    data = MAP.assign(block=block)
    models = {
        "cluster": sl.OLS("y ~ x", covariance="cluster", cluster="block"),
        "classical": sl.OLS("y ~ x"),
    }
    classical = []

    def trial(seed):
        x, e = np.random.default_rng(seed).normal(size=(2, 100))[:, block]
        drawn = data.assign(x=x + data["z"], y=x + data["z"] + e + np.roll(data["x"], seed))
        hits = {k: covered(m.fit(drawn).tidy(), {"x": 1})["x"] for k, m in models.items()}
        classical.append(hits.pop("classical"))
        return pd.Series(hits)

    assert_rates("clustered", trial, 0.95)
    assert np.mean(classical) < 0.9
