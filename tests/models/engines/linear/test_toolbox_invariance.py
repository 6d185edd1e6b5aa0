"""Rows, names and units do not change a finding, and every result draws."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import spatemp_lab as sl
from samples import grid_frame

YEARS = pd.concat([grid_frame(4, 5, seed).assign(year=2001 + seed) for seed in range(7)])
YEARS = YEARS.assign(y=YEARS["y"] + 2 * YEARS["x"] + YEARS["z"])
MODELS = [
    sl.OLS("y ~ x + z", effects="cce", covariance="cluster"),
    sl.SLX("y ~ x + z", effects="time", covariance="conley"),
    sl.SpatialLag("y ~ x + z", method="2sls", durbin=True, effects="region"),
    sl.SpatialLag("y ~ x + z", corrected=True, effects="cce"),
    sl.SpatialError("y ~ x + z", method="gm", durbin=True),
    sl.SARAR("y ~ x + z", effects="both"),
    sl.SARAR("y ~ x + z", method="gm", effects="region"),
    sl.Regimes("y ~ x + z", spatial_error=True),
    sl.Expansion("y ~ x + z", effects="region", covariance="robust"),
    sl.GWR("y ~ x + z", kernel="gaussian"),
]


def fitted(model, frame):
    data = sl.RegionData(frame, time="year")
    data = data.at(2001) if isinstance(model, sl.GWR) else data
    w = sl.weights.queen(data)
    return model.fit(data, w.subset(w.ids[::-1]))


def findings(fit):
    ratios = fit.tidy()["statistic"].filter(regex="^(?!Intercept)")
    tests = [test.p_value for name, test in fit.tests.items() if "Intercept" not in name]
    local = getattr(fit, "local_coefficients", None)
    by_region = [] if local is None else np.sort((local / fit.local_std_errors)["x"])
    return np.concatenate([ratios, tests, by_region])


@pytest.mark.parametrize("model", MODELS, ids=repr)
@settings(max_examples=5)
@given(st.randoms(), st.integers(-6, 6), st.integers(-6, 6), st.floats(-100, 100))
def test_rows_names_and_units(model, random, y_power, x_power, origin):
    names = dict(zip(YEARS["id"].unique(), random.sample(range(1000), 20), strict=True))
    other = YEARS.assign(
        id=YEARS["id"].map(names),
        y=YEARS["y"] * 10.0**y_power,
        x=(YEARS["x"] + origin) * 10.0**x_power,
    )
    other = other.iloc[random.sample(range(140), 140)]
    assert_allclose(
        findings(fitted(model, other)), findings(fitted(model, YEARS)), rtol=1e-5, atol=1e-7
    )


@settings(max_examples=5)
@given(st.permutations(range(25)), st.floats(1e-3, 1e3))
def test_local_moran(order, unit):
    data = sl.RegionData(grid_frame())
    other = sl.RegionData(grid_frame().iloc[order])
    ours = sl.local_moran(unit * other["y"] + 5, sl.weights.rook(other), permutations=199)
    theirs = sl.local_moran(data["y"], sl.weights.rook(data), permutations=199)
    pd.testing.assert_frame_equal(ours.sort_index(), theirs)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_every_result_draws_and_the_fit_pickles(model):
    fit = pickle.loads(pickle.dumps(fitted(model, YEARS)))
    assert eval(repr(model), vars(sl.models)) == model
    assert "Coefficients" in fit._repr_html_()
    for layer in (fit.maps() | fit.maps_of("07")).values():
        assert sl.report.plot_map(fit.data, layer).axes[0].get_title().startswith(layer.label)
    for curve in fit.curves().values():
        assert np.isfinite(curve.y).all() and sl.report.plot_curve(curve).axes[0].lines
    assert_allclose(fit.predict(fit.data.assign(y=np.nan)), fit.predict())
    assert fit.simulate(seed=1).about.simulated
