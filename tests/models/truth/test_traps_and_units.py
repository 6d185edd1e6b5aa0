"""Formulas that mislead, units, and pages that once contradicted themselves."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from truth_checks import made_up

import spatemp_lab as sl
from driver import choose, click, click_region, open_tab, text
from examples import fitted
from samples import dense, grid_frame
from spatemp_widgets import Lab


@pytest.fixture(scope="module")
def one_map():
    return made_up(np.random.default_rng(1), 1)


@pytest.fixture(scope="module")
def years():
    return made_up(np.random.default_rng(1), 30)


def words(fit):
    return " ".join(fit.in_words())


def test_marginal_impacts_and_their_errors_under_least_squares(one_map):
    data, w = one_map
    fit = sl.OLS("y ~ x + I(x**2)").fit(data, w)
    gradient = np.array([0, 1, 2 * data["x"].mean()])
    row = fit.marginal_impact_intervals().loc["x", "total"]
    assert row["estimate"] == pytest.approx(gradient @ fit.params)
    assert row["std_error"] == pytest.approx(np.sqrt(gradient @ fit.cov @ gradient))
    slope = fit.curves()["Marginal impact of x against x"]
    np.testing.assert_allclose(slope.y, fit.params.iloc[1] + 2 * fit.params.iloc[2] * slope.x)
    assert pickle.loads(pickle.dumps(fit.in_words()))[0].quantities[0].value == row["estimate"]


def test_with_a_lag_they_match_the_dense_matrix_also_in_their_intervals(one_map):
    data, w = one_map
    fit = sl.SpatialLag("y ~ x * z", durbin=True).fit(data, w.coded("C"))
    m, z = dense(fit.weights, data.regions), data["z"].to_numpy()

    def impacts(p):
        own, lagged = np.diag(p["x"] + p["x:z"] * z), np.diag(p["W.x"] + p["W.x:z"] * z)
        effects = np.linalg.solve(np.eye(len(m)) - p["rho"] * m, own + m @ lagged)
        return np.trace(effects) / len(m), effects.sum() / len(m)

    table = fit.marginal_impact_intervals().loc["x"].loc[["direct", "total"]]
    np.testing.assert_allclose(table["estimate"], impacts(fit.params), rtol=1e-6)
    draws = np.random.default_rng(0).multivariate_normal(fit.params, fit.cov, 4000)
    found = [impacts(dict(zip(fit.params.index, row, strict=True))) for row in draws]
    gaps = table[["lower", "upper"]].T - np.quantile(found, [0.025, 0.975], axis=0)
    assert (gaps.abs() < 0.2 * table["std_error"]).all(axis=None)


def test_a_gwr_as_wide_as_the_map_has_the_errors_of_least_squares(one_map):
    local = sl.GWR("y ~ x * z", adaptive=False, bandwidth=1e5).fit(*one_map)
    found, expected = (
        fit.marginal_impact_intervals()[["estimate", "std_error"]]
        for fit in (local, sl.OLS("y ~ x * z").fit(*one_map))
    )
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_a_comparison_gives_variables_where_terms_share_them(one_map):
    fits = [sl.OLS("y ~ x + z").fit(*one_map), sl.SpatialLag("y ~ x + I(x**2) + z").fit(*one_map)]
    table = sl.report.compare(fits, impacts="all").frame["estimate"]["(2) SpatialLag"]
    for kind, value in fits[1].marginal_impacts().loc["x"].items():
        assert table[f"{kind} impact of x"] == pytest.approx(value)
    assert "total impact of I(x ** 2)" not in table
    titles = [ax.get_title() for ax in sl.report.plot_estimates(fits, impacts=True).axes]
    assert [title for title in titles if title] == ["total impact of x", "total impact of z"]


def test_thresholds_and_roots_at_zero_do_not_break_a_summary(one_map):
    data, w = one_map
    data = data.assign(k=data["x"].round() - 1)
    fit = sl.SpatialLag("y ~ I(k > 2) + z").fit(data, w)
    np.testing.assert_allclose(fit.marginal_impacts(), fit.impacts())
    fit = sl.OLS("y ~ sqrt(k) + z").fit(data, w)
    assert np.isnan(fit.marginal_impacts().loc["k", "total"])
    assert np.isfinite(fit.marginal_impacts().loc["z", "total"])
    assert "does not exist" in fit.tables()["Marginal impacts"].attrs["caption"]
    assert fit.maps() and fit.curves()


@pytest.mark.parametrize("summary", ["mean", "median", "std", "max"])
def test_a_summary_in_a_formula_keeps_its_fitted_value(one_map, summary):
    data, w = one_map
    value = getattr(np, summary)(data["x"].to_numpy())
    found, expected = (
        sl.OLS(f"y ~ I((x - {term})**2)").fit(data, w).predict_change("x", 10, unit="percent")
        for term in (f"np.{summary}(x)", repr(float(value)))
    )
    np.testing.assert_allclose(found, expected)


def test_a_spline_follows_a_change_beyond_its_range(one_map):
    found, expected = (
        sl.OLS(f"y ~ {terms}").fit(*one_map).predict_change("x")
        for terms in ("bs(x, df=3)", "x + I(x**2) + I(x**3)")
    )
    np.testing.assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize("model", [sl.OLS, sl.SpatialLag, sl.EigenFilter])
def test_traps_in_a_formula_are_named(one_map, model):
    data, w = one_map
    data = data.assign(wx=w.lag(data["x"]).round(4), wy=w.lag(data["y"]))

    def warned(formula):
        return " ".join(model(formula).fit(data, w).warnings)

    assert "durbin=['x']" in warned("y ~ x + wx") and "durbin" in warned("y ~ log(x) + log(wx)")
    assert "wy is the neighbours' y" in warned("log(y) ~ x + wy")
    assert "I(z / x)" in warned("y ~ z/x")
    assert not warned("y ~ wx + I(z / m1)") and not warned("y ~ g/x")
    assert "linear probability" in " ".join(model("d ~ x").fit(data, w).notes)


def test_the_own_lag_beside_region_effects_is_named(years):
    data, w = years
    data = data.compute("last", "lag(y)").select(periods=slice(2002, 2008))
    for formula in ("y ~ x + last", "log(y) ~ x + log(last)"):
        assert "DynamicPanel" in sl.SpatialLag(formula, effects="region").fit(data, w).warnings[0]
    assert not sl.OLS("y ~ x + last").fit(data, w).warnings


def test_under_logs_maps_and_shocks_are_in_the_variables_own_units(years):
    data, w = years
    fit, last = sl.GlobalVAR(["y"], logs=True, since=2011).fit(data, w), data["y"]["01"].iloc[-1]
    maps = fit.maps()
    assert maps["Fitted values"].at()["01"] + maps["Residuals"].at()["01"] == pytest.approx(last)
    assert fit.shock("01", unit="own").frame["y"]["01", 0] == pytest.approx(1)
    shock = fit.shock("01", size=10, unit="percent")
    assert shock.frame["y"]["01", 0] == pytest.approx(last / 10)
    logs = fit.shock("01", size=np.log(1.1)).frame["log y"]["02", 1]
    assert shock.frame["y"]["02", 1] == pytest.approx(
        fit.forecast(1)["y"]["02", 2031] * np.expm1(logs)
    )
    assert "20 periods" in fit.summary().facts[0]
    with pytest.raises(sl.InputError, match="above zero"):
        fit.shock("01", size=-100, unit="percent")
    figure = sl.report.plot_curve(fit.fan_chart(draws=100), "01")
    assert "80% band" in [entry.get_text() for entry in figure.axes[0].get_legend().texts]


def test_the_lab_takes_a_change_in_per_cent():
    lab = Lab()
    choose(lab, "Model", sl.SpatialLag.title)
    click(lab, "Fit")
    open_tab(lab, "What if")
    click_region(lab, "5")
    choose(lab, "Measured in", "Per cent")
    assert f"to {1.01 * lab.data['INC']['5']:.2f}" in text(lab)
    choose(lab, "Scenario", "A change in all regions")
    change = lab.fit.predict(lab.data.assign(INC=1.01 * lab.data["INC"])) - lab.fit.predict()
    assert "rises by 1%" in text(lab) and f"{-change.mean():.4f}" in text(lab)


@pytest.mark.parametrize(("code", "unit"), [("2020{}", "periods"), ("2020-W{}", "weeks")])
def test_weeks_are_not_called_years(years, code, unit):
    data, w = years
    frame = data.frame.reset_index()
    frame["time"] = [code.format(year - 1991) for year in frame["time"]]
    weekly = sl.RegionData(frame, region="region", time="time")
    said = words(sl.Persistence("y").fit(weekly, w))
    assert "year" not in said and ("weeks" in said or unit in said)


def test_advice_fits_the_model_that_gets_it(one_map):
    data, w = one_map
    fit = sl.OLS("y ~ z", covariance="conley").fit(data.assign(y=np.arange(36.0)), w)
    assert "allow for that within the cut-off" in words(fit) and "trusted" not in words(fit)


def test_random_walks_get_a_caveat():
    walks = np.random.default_rng(0).normal(size=(8, 25)).cumsum(axis=0) + 50 * np.arange(25)
    frames = [grid_frame().assign(y=y, year=2001 + t) for t, y in enumerate(walks)]
    data = sl.RegionData(pd.concat(frames), time="year")
    said = words(sl.ContinuousTime(["y"]).fit(data, sl.weights.queen(data)))
    assert "random walk" in said or "does not close" in said
    corrected = sl.Persistence("y", dynamics="individual", corrected=True)
    fit = corrected.fit(data, sl.weights.queen(data))
    assert f"in {fit.unit_roots()['α ≥ 1']} of 25" in fit.warnings[0]


def test_a_filter_states_the_morans_i_of_its_tests():
    fit = fitted("EigenFilter")
    after = fit.tests["Moran's I after"].statistic
    assert f"{abs(after):.3f}" in words(fit)


def test_the_moran_plot_says_when_its_slope_is_not_i(one_map):
    data, w = one_map
    title = [sl.report.plot_moran(data["y"], v).axes[0].get_title() for v in (w, w.coded("B"))]
    assert "slope" not in title[0] and "slope" in title[1]


def failing(fit, *names):
    """The fit, as if these of its tests had rejected."""
    tests = {name: replace(fit.tests[name], p_value=1e-4) for name in names}
    return replace(fit, tests={**fit.tests, **tests})


def test_no_failed_test_hides_behind_another():
    said = words(failing(fitted("Herding"), "Sargan", "Serial correlation", "Spatial correlation"))
    assert all(part in said for part in ("Sargan", "correlated over time", "peers' errors"))


@pytest.mark.parametrize(
    ("durbin", "advice"), [(False, "the Durbin model"), (["x"], "lagging all"), (True, "SARAR")]
)
def test_a_durbin_model_is_not_told_to_try_one(one_map, durbin, advice):
    fit = sl.SpatialLag("y ~ x + z", durbin=durbin).fit(*one_map)
    assert f"Try {advice}" in words(failing(fit, "LM error"))


@pytest.mark.simulation
def test_the_intervals_of_a_marginal_impact_cover():
    data, w = made_up(np.random.default_rng(2), 4)
    truth = sl.SpatialLag("y ~ x * z + I(x**2)").fit(data, w)
    wanted, covered = truth.marginal_impacts().stack(), []
    for seed in range(100):
        table = truth.model.fit(truth.simulate(seed), w).marginal_impact_intervals()
        covered.append(wanted.between(table["lower"], table["upper"]))
    assert np.min(np.mean(covered, axis=0)) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 100)
