"""Shuffling rows, renaming regions or columns, and changing units leave findings alone."""

import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import spatemp_lab as sl
from samples import dense, grid_frame

FRAME = grid_frame()
MODELS = [
    sl.OLS("y ~ x + z"),
    sl.SpatialLag("y ~ x + z", durbin=True),
    sl.SpatialError("y ~ x + z"),
]
RULES = [
    sl.weights.queen,
    sl.weights.rook,
    sl.weights.knn,
    sl.weights.distance_band,
    sl.weights.distance_decay,
]
orders = st.permutations(range(25))


def findings(model, data, w):
    fit = model.fit(data, w)
    tests = [*fit.tests.values(), sl.moran(data["y"], w, permutations=99), sl.geary(data["y"], w)]
    return np.concatenate(
        [
            fit.tidy().to_numpy().ravel(),
            fit.impact_intervals().to_numpy().ravel(),
            [t.p_value for t in tests],
        ]
    )


@pytest.mark.parametrize("model", MODELS, ids=repr)
@given(orders, orders, orders, st.sampled_from(RULES))
def test_order_and_names_of_regions(model, rows, links, names, rule):
    data = sl.RegionData(FRAME)
    other = sl.RegionData(FRAME.assign(id=[f"r{n}" for n in names]).iloc[rows])
    w = rule(other).subset(other.regions[links])
    assert_allclose(
        findings(model, other, w), findings(model, data, rule(data)), rtol=1e-6, atol=1e-9
    )


@pytest.mark.parametrize("model", MODELS, ids=repr)
@given(st.integers(-8, 8), st.integers(-8, 8), st.floats(-1e4, 1e4))
def test_units_and_origin(model, y_power, x_power, origin):
    data = sl.RegionData(FRAME)
    w = sl.weights.queen(data)
    other = data.assign(y=data["y"] * 10.0**y_power, x=(data["x"] + origin) * 10.0**x_power)
    ours, theirs = model.fit(other, w), model.fit(data, w)
    assert_allclose(ours.tidy()["statistic"][1:], theirs.tidy()["statistic"][1:], rtol=1e-6)
    assert_allclose(
        ours.impacts().loc["x"] * 10.0 ** (x_power - y_power), theirs.impacts().loc["x"], rtol=1e-6
    )
    assert_allclose(
        [t.p_value for t in ours.tests.values()],
        [t.p_value for t in theirs.tests.values()],
        rtol=1e-6,
    )


@given(st.text(min_size=1).filter(lambda name: name not in ("id", "y", "z", "geometry")))
@example("rate in %")
@example("Größe m²")
@example("a`b'c\"d\\")
@example("__import__('os').abort()")
@example("`+__import__('os').abort()+`")
@example("_column1_")
@example("class")
@example("log")
@example("a ~ b | c")
@example("2019")
def test_any_column_name(name):
    expected = sl.OLS("y ~ x + log(z + 9) + I(x**2)").fit(sl.RegionData(FRAME))
    quoted = sl.quote(name)
    fit = sl.OLS(f"y ~ {quoted} + log(z + 9) + I({quoted}**2)").fit(
        sl.RegionData(FRAME.rename(columns={"x": name}))
    )
    assert_allclose(fit.params, expected.params)
    assert fit.params.index[1].startswith(name)


@pytest.mark.parametrize("name", ["rho", "Intercept", "W.z", "sigma2"])
def test_a_column_named_like_a_parameter_is_labelled_apart(name):
    data = sl.RegionData(FRAME.rename(columns={"x": name}))
    w = sl.weights.queen(data)
    fit = sl.SpatialLag(f"y ~ {sl.quote(name)} + z", durbin=True).fit(data, w)
    expected = MODELS[1].fit(sl.RegionData(FRAME), w)
    assert fit.params.index.is_unique
    assert fit.params[f"{name} (column)"] == pytest.approx(expected.params["x"])
    assert fit.params["rho"] == pytest.approx(expected.params["rho"])
    assert_allclose(fit.simulate(seed=1)["y"], expected.simulate(seed=1)["y"])


@pytest.mark.parametrize("crs", [3857, 5070, 2264])  # the last is in feet
def test_distances_do_not_depend_on_the_crs(crs):
    data = sl.datasets.nc_sids()
    other = sl.RegionData(data.frame, "region", shapes=data.shapes.to_crs(crs))
    ours, theirs = (sl.weights.distance_decay(d, scale=50, coding="raw") for d in (other, data))
    assert_allclose(dense(ours), dense(theirs), rtol=1e-6)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_contract_of_a_model(model):
    data = sl.RegionData(FRAME)
    w, before = sl.weights.queen(data), data.frame.copy()
    fit = model.fit(data, w)
    pd.testing.assert_frame_equal(data.frame, before)
    assert eval(repr(model), vars(sl.models)) == model
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    for layer in fit.maps().values():
        assert len(sl.report.plot_map(data, layer).axes[0].collections[0].get_paths()) == 25
    for curve in fit.curves().values():
        assert_allclose(sl.report.plot_curve(curve).axes[0].lines[0].get_ydata(), curve.y)

    simulated = fit.simulate(seed=3)
    shuffled = sl.RegionData(gpd.GeoDataFrame(FRAME.iloc[::-1]))
    again = model.simulate(shuffled, w, {**fit.params, "sigma2": fit.statistics["sigma2"]}, seed=3)
    assert_allclose(again["y"].loc[data.regions], simulated["y"])
    assert simulated["x"].equals(data["x"]) and not np.allclose(simulated["y"], data["y"])
    assert "simulated" in str(model.fit(simulated, w).summary())


@given(st.permutations(range(50)), st.sampled_from(RULES))
def test_order_of_a_panels_rows(rows, rule):
    frame = pd.concat([grid_frame(seed=year).assign(year=year) for year in (2001, 2002)])
    panels = [sl.RegionData(table, time="year") for table in (frame, frame.iloc[rows])]
    ours, theirs = (MODELS[1].fit(panel, rule(panel)) for panel in panels)
    assert_allclose(ours.tidy(), theirs.tidy(), rtol=1e-6)


@given(st.permutations(range(49)))
def test_permutation_p_values_with_ties(columbus, queen, order):
    rich = (columbus["HOVAL"] > 40) * 1.0
    ours = sl.moran(rich, queen.subset(queen.ids[order]), permutations=199)
    assert ours.p_value == sl.moran(rich, queen, permutations=199).p_value
