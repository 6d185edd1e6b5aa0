"""What must not change a finding, what a fit hands out, and a quick look at its coverage."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pspline_study import study

import spatemp_lab as sl
from pspline_samples import drawn, lattice
from samples import dense
from spatemp_lab import PSplineSAR

MODEL = PSplineSAR("y ~ x + s(z)", "space-time", coordinates=["east", "north"])
DATA = lattice()
W = sl.weights.knn(DATA, k=3)
UNITS = st.sampled_from([1e-6, 0.1, 7.0, 1e6])


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(drawn(MODEL, DATA, W), W)


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_shuffled_rows_renamed_regions_and_reordered_weights(fit, seed):
    rng = np.random.default_rng(seed)
    names = dict(zip(W.ids, (f"r{k}" for k in rng.permutation(36)), strict=True))
    table = fit.data.frame.rename(names, level=0).sample(frac=1, random_state=seed)
    order = rng.permutation(W.ids)
    w = sl.Weights(dense(W, order), [names[region] for region in order])
    other = MODEL.fit(sl.RegionData(table, "region", "time"), w)
    assert_allclose(other.tidy(), fit.tidy(), rtol=1e-5, atol=1e-9)
    assert_allclose(other.trend().loc[fit.trend().rename(names, level=0).index], fit.trend(), 1e-5)
    bands = [f.effect_function("z", "indirect").upper for f in (other, fit)]
    assert_allclose(*bands, atol=1e-5)


@settings(max_examples=6)
@given(UNITS, UNITS, UNITS)
def test_units_and_origins(fit, of_y, of_z, of_east):
    old = fit.data
    new = {"y": of_y * old["y"], "z": of_z * (old["z"] + 900), "east": of_east * (50 - old["east"])}
    other = MODEL.fit(old.assign(**new), W)
    assert_allclose(other.edf, fit.edf, atol=1e-4)
    assert_allclose(other.tidy().loc["rho"], fit.tidy().loc["rho"], rtol=1e-4)
    assert_allclose(other.trend() / of_y, fit.trend(), atol=1e-4)
    assert_allclose(other.effect_function("z").y / of_y, fit.effect_function("z").y, atol=1e-4)


def test_shapes_give_the_coordinates_also_across_the_date_line(fit):
    by_shapes = replace(MODEL, coordinates=None)
    assert_allclose(by_shapes.fit(fit.data, W).params, fit.params, rtol=1e-6)
    fits = []
    for middle in (10, 180):
        crs = f"+proj=laea +lon_0={middle} +lat_0=-17 +units=km"
        shapes = fit.data.shapes.translate(-3, -3).scale(50, 50, origin=(0, 0)).set_crs(crs)
        fits.append(by_shapes.fit(fit.data.derive(fit.data.frame, shapes=shapes), W))
    assert_allclose(fits[0].fitted, fits[1].fitted, atol=1e-4)


def test_any_column_name_and_quarters(fit):
    table = fit.data.frame.rename(
        columns={"z": "s(a) + `b`", "x": "rho", "y": "long"}
    ).reset_index()
    table["time"] = [pd.Period("2001Q1") + (year - 2001) for year in table["time"]]
    model = replace(MODEL, formula=f"long ~ rho + s({sl.quote('s(a) + `b`')})")
    other = model.fit(sl.RegionData(table, "region", "time"), W)
    assert list(other.params.index) == ["Intercept", "rho (column)", "rho"]
    assert_allclose(other.params, fit.params, rtol=1e-6)
    assert "Total effect of s(a) + `b`" in other.curves()


def test_chosen_terms_and_nested_segments(fit):
    model = replace(
        MODEL, terms=["time:lat", "lat", "time"], segments=6, time_segments=8, two_way=5
    )
    assert eval(repr(model)) == model
    found = model.fit(fit.data, W).variances["segments"]
    assert found.iloc[:4].to_dict() == {
        ("lat", "lat"): 6,
        ("time", "time"): 8,
        ("lat:time", "lat"): 3,
        ("lat:time", "time"): 4,
    }


def test_a_surface_is_recovered_and_cut():
    data = DATA.assign(x=np.random.default_rng(5).uniform(size=288))
    truth = np.sin(3 * data["x"]) * data["z"] ** 2
    model = PSplineSAR("y ~ s(x, z)", lag=False)
    fit = model.fit(model.simulate(data, None, {"Intercept": 0, "sigma2": 1e-4}, 1, offset=truth))
    curve = fit.effect_function("z", held=0.5)
    assert_allclose(curve.y, np.sin(1.5) * curve.x**2 - truth.mean(), atol=0.02)
    assert len(fit.curves()["Effect of x"].others) == 2
    assert not fit.effect_function("z", "indirect").upper.any()


def test_an_indirect_band_holds_zero_when_rhos_interval_does(fit):
    null = MODEL.fit(drawn(MODEL, DATA, W, rho=0), W)
    assert null.tidy().loc["rho", "lower"] < 0 < null.tidy().loc["rho", "upper"]
    direct, indirect = (null.effect_function("z", kind) for kind in ("direct", "indirect"))
    assert ((indirect.lower < 0) & (indirect.upper > 0)).all()
    assert (direct.lower > 0).any()
    assert (fit.effect_function("z", "indirect").lower > 0).any()


def test_the_parts_add_up_and_simulation_keeps_them(fit):
    own = fit.parts().sum(axis=1) + fit.params["Intercept"] + fit.params["x"] * fit.data["x"]
    assert_allclose(own + fit.params["rho"] * W.lag(fit.data["y"]), fit.fitted)
    mean = np.mean([fit.simulate(seed)["y"] for seed in range(25)], axis=0)
    assert np.std(mean - fit.predict()) < 0.3 < 1.5 < fit.predict().std()
    total = fit.impacts().loc["x", "total"]
    assert_allclose(fit.predict_change("x"), total)
    assert fit.changeable == ["x", "z"]


@pytest.mark.parametrize("terms", [None, "lat:time", "time + long:lat:time", "long + long:lat"])
def test_the_parts_add_up_with_gaps_and_without_their_main_effects(fit, terms):
    gappy = fit.data.derive(fit.data.frame.drop([("07", 2003), ("01", 2001)]))
    other = replace(MODEL, terms=terms, lag=False).fit(gappy)
    linear = other.params["Intercept"] + other.params["x"] * gappy["x"]
    assert_allclose(other.parts().sum(axis=1) + linear, other.fitted, atol=1e-9)


def test_no_part_is_larger_than_the_trend_on_a_real_map():
    states = sl.datasets.munnell()
    parts = PSplineSAR("UNEMP ~ 1", "space-time", lag=False).fit(states).parts()
    assert parts.std().max() < parts.sum(axis=1).std()
    national = states["UNEMP"].groupby(level=1).mean()
    assert parts["time"]["OH"].corr(national) > 0.95


def test_what_can_be_shocked():
    data = DATA.assign(**{"y": DATA["x"] ** 3, "a b": DATA["east"] // 2, "a": DATA["north"]})
    assert PSplineSAR("y ~ C(`a b`) + a + s(z)").fit(data, W).shockable == ["a", "z", "y"]
    assert PSplineSAR("y ~ 1", "space").fit(data, W).shock("01").variable == "y"
    assert not PSplineSAR("y ~ s(z)", lag=False).fit(data).shockable


def test_comparisons_and_studies_carry_the_total_impacts(fit):
    total = fit.params["x"] / (1 - fit.params["rho"])
    table = sl.sensitivity(
        MODEL, fit.data, {"k": W, "rook": sl.weights.rook(DATA)}, workers=1
    ).table
    row = table.loc["total impact of x", "k"]
    assert row["lower"] < row["estimate"] == pytest.approx(total)
    curve = replace(MODEL, formula="y ~ s(z)").fit(fit.data, W)
    lines = repr(sl.compare({"both": fit, "curve": curve})).splitlines()
    (line,) = (line for line in lines if line.startswith("total impact of"))
    assert line.split()[3:] == ["x", f"{total:.2f}***"]


def test_the_example_draws_and_pickles():
    data = getattr(sl.datasets, PSplineSAR.example.data)()
    fit = PSplineSAR(**PSplineSAR.example.options).fit(data, sl.weights.queen(data))
    maps, curves = fit.maps(), fit.curves()
    assert len(maps["Trend"].periods) == len(maps["Part of the trend: lat:time"].periods) == 17
    assert sum(name.startswith("Part of the trend") for name in maps) == 7
    sl.report.plot_map(data, maps["Trend"], 1982)
    for curve in curves.values():
        sl.report.plot_curve(curve, "OH" if curve.regions else None)
    assert_allclose(curves["Regions' trends of UNEMP"].of("OH").others[0].y, data["UNEMP"]["OH"])
    assert any("residuals linger" in sentence for sentence in fit.in_words())
    assert pickle.loads(pickle.dumps(fit)).tidy().equals(fit.tidy())


def test_a_known_trend_and_rho_are_recovered():
    """The short form of pspline_study.py. Each bound is three standard errors from the aim."""
    runs = study(10, 12, 0.4, runs=60)
    mean, error = runs.mean(), runs.sem()
    assert runs["converged"].all()
    # REML leaves X out of the data but not out of the Jacobian, which moves ρ by this much.
    bias = -8 / (1 - 0.4) * runs["estimate"].var()
    assert abs(mean["estimate"] - 0.4 - bias) < 3 * error["estimate"]
    assert mean["trend's R²"] > 0.95
    assert mean[["rho", "x", "total of x"]].min() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 60)
    for band in ("trend", "shared path", "direct of z", "indirect of z"):
        assert abs(mean[band] - 0.95) < 3 * error[band], band


@pytest.mark.simulation
def test_the_corrected_jacobian_removes_the_bias_of_a_small_panel():
    plain, mended = (study(6, 6, 0.5, 30, corrected=c)["estimate"] for c in (False, True))
    assert plain.mean() < 0.5 - 3 * plain.sem()
    assert abs(mended.mean() - 0.5) < 3 * mended.sem()
