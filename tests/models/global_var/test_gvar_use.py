"""Invariance, totals, simulation, and what a fit shows."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gvar_samples import MODEL, TRUTH, changed, drawn, empty
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import spatemp_lab as sl
from spatemp_lab import GlobalVAR

DATA, W = drawn()
RICH = replace(MODEL, indicators=["orders", "rain"], dominant="05", breaks=["2005Q1"])


@settings(max_examples=5)
@given(st.permutations(range(9)), st.integers(0, 99))
def test_order_and_names_change_nothing(order, seed):
    names = {old: f"r{new}" for old, new in zip(DATA.regions, order, strict=True)}
    frame = DATA.frame.rename(names, level=0).sample(frac=1, random_state=seed).reset_index()
    renamed = sl.Weights(W.sparse[::-1, ::-1], W.ids.map(names)[::-1], "raw")
    other = replace(RICH, dominant=names["05"]).fit(sl.RegionData(frame, "region", "time"), renamed)
    fit = RICH.fit(DATA, W)
    ours = fit.forecast_intervals(draws=50).rename(names, level=0).sort_index()
    assert_allclose(other.forecast_intervals(draws=50), ours, rtol=1e-7)
    assert_allclose(other.tidy(), fit.tidy(), rtol=1e-6, atol=1e-12)


@settings(max_examples=6)
@given(st.floats(-6, 9), st.sampled_from(["differences", "levels", "error-correction"]))
def test_units_change_nothing(power, form):
    model, scale = replace(RICH, logs=False, form=form), 10.0**power
    other = DATA.assign(a=scale * (DATA["a"] + 1000), rain=DATA["rain"] / scale)
    fit, refit = model.fit(DATA, W), model.fit(other, W)
    ours, theirs = (one.forecast_intervals(draws=50) for one in (fit, refit))
    assert_allclose(theirs["a"] / scale - 1000, ours["a"], rtol=1e-6)
    assert_allclose(theirs["b"], ours["b"], rtol=1e-6)
    assert refit.leads.equals(fit.leads)


def test_totals_add_up_and_keep_the_correlation():
    fit = MODEL.fit(DATA, W)
    regions, totals = fit.forecast_intervals(1)["a"], fit.forecast_totals(1)["a"].iloc[0]
    assert totals["forecast"] == pytest.approx(regions["forecast"].sum())
    widths = regions["upper"] - regions["lower"]
    assert 1.5 * np.sqrt((widths**2).sum()) < totals["upper"] - totals["lower"] < 0.9 * widths.sum()

    means = fit.forecast_totals(2, by="half", weighted_by="people")
    south = fit.forecast(2)["b"].unstack().loc[:"04"]
    assert_allclose(means.loc["south", ("b", "forecast")], np.average(south, 0, [1, 2, 3, 4]))
    # Between two draws, one interpolates in logs and the other in units.
    alone = fit.forecast_totals(2, by="people").loc["3"]
    assert_allclose(alone, fit.forecast_intervals(2).loc["03"], rtol=1e-5)


def test_a_scenario_takes_the_indicators_uncertainty_away():
    fit = MODEL.fit(DATA, W)
    free, fixed = (fit.forecast_intervals(6, scenario=s)["a"] for s in (None, {"orders": 0}))
    ratios = ((fixed["upper"] / fixed["lower"] - 1) / (free["upper"] / free["lower"] - 1)).unstack()
    assert_allclose(ratios.iloc[:, :2], 1)
    assert ratios.iloc[:, -1].mean() < 0.95


def test_an_indicator_may_end_within_its_lead():
    short = changed(DATA, "orders", lambda _, time: time > "2014Q2", np.nan)
    fit = MODEL.fit(short, W)
    assert_allclose(fit.params, MODEL.fit(DATA, W).params)
    assert "used until 2014Q2" in fit.notes[-1]
    assert np.isfinite(fit.forecast_intervals(scenario={"orders": 1}, draws=40)).all(axis=None)
    assert np.isfinite(fit.forecast_intervals(draws=40)).all(axis=None)


def test_simulation_and_fit_agree_on_the_parameters():
    data, w = empty(400)
    model = replace(MODEL, leads=None, lags=3, criterion="bic")
    fit = model.fit(model.simulate(data, w, TRUTH | {"lead[orders]": 3}, seed=0), w)
    assert fit.statistics["lags"] == 1 and (fit.leads["orders"] == 3).all()
    truth = pd.Series(TRUTH).reindex(fit.params.index, fill_value=0)
    assert ((fit.params - truth).abs() < 3.5 * fit.std_errors).all()
    for again in (fit.simulate(seed=1), model.simulate(data, w, fit.params, seed=1)):
        assert again.about.simulated and again["orders"].equals(data["orders"])
    refit = model.fit(fit.simulate(seed=1), w)
    assert ((refit.params - fit.params).abs() < 3.5 * fit.std_errors).all()
    pairs = refit.residuals["log a"].unstack(0).corr().to_numpy()[np.triu_indices(9, 1)]
    assert pairs.mean() == pytest.approx(0.4, abs=0.1)


def test_an_unstable_system_says_so_and_names_the_region():
    data, w = empty()
    own = pd.Series(0.1, data.regions).mask(data.regions == "07", 1.1)
    model = GlobalVAR(["a"], spatial=False)
    fit = model.fit(model.simulate(data, w, {"D.a(-1)[a]": own}, seed=0), w)
    assert repr(fit).startswith("WARNING: The system is unstable")
    assert "most of all in 07." in fit.warnings[0]
    assert fit.shockable == [] and not any("help" in name for name in fit.maps())


@pytest.mark.parametrize("model", [RICH, GlobalVAR(["orders", "rain"], 0, spatial=False)])
def test_everything_draws_and_pickles(model):
    fit = pickle.loads(pickle.dumps(eval(repr(model)).fit(DATA, W)))
    responses, record = fit.impulse_responses(5, draws=40), fit.evaluate(draws=40)
    for result in (fit, responses, record):
        assert "<table" in result._repr_html_() and "nan" not in repr(result).split()
        sl.report.plot_map(DATA, next(iter(result.maps().values())))
        for curve in result.curves().values():
            sl.report.plot_curve(curve, "03" if curve.regions else None)
    assert all(np.isfinite(layer.at()).all() for layer in (fit.maps() | fit.maps_of("03")).values())
    assert fit.in_words()[0].startswith("From 2014Q4 to 2015Q4, ")


def test_the_fan_chart_and_the_maps_show_the_forecasts():
    fit = MODEL.fit(DATA, W)
    fan, table = fit.curves()["Fan chart of b"].of("03"), fit.forecast_intervals().loc["03", "b"]
    assert_allclose(np.column_stack([fan.y, fan.lower, fan.upper])[1:], table)
    assert_allclose(fan.inner[1][0][1:], fit.forecast_intervals(level=0.5).loc["03", "b"]["lower"])
    assert fan.y[0] == fan.others[0].y[-1] == pytest.approx(DATA["b"].loc["03"].iloc[-1])
    assert_allclose(fit.fan_chart("b").of("03").upper, fan.upper)
    maps = fit.maps()
    assert maps["Forecast of b"].values.equals(fit.forecast()["b"])
    year_on = 100 * (fit.forecast()["b"].xs("2015Q2", level=1) / DATA.at("2014Q2")["b"] - 1)
    assert_allclose(maps["Forecast change in b"].at("2015Q2"), year_on)
    assert_allclose(maps["Where the spatial terms help: a"].values, fit.evaluate().gain("a", 4))


@pytest.mark.parametrize(("horizon", "base"), [(4, "2014Q4"), (6, "2014Q2")])
def test_the_words_state_the_forecast_its_interval_and_the_record(horizon, base):
    fit = replace(MODEL, horizon=horizon).fit(DATA, W)
    last = fit.forecast_intervals()["a"].xs(DATA.periods[-1] + horizon, level=1)
    changes = (100 * (last.div(DATA.at(base)["a"], axis=0) - 1)).sort_values("forecast")
    forecast, record = (re.findall(r"([−+]?[\d.]+)%", line) for line in fit.in_words()[:2])
    stated = [float(x.replace("−", "-")) for x in forecast if x != "95"]
    assert fit.in_words()[0].startswith(f"From {base} to ")
    assert_allclose(stated, [*changes.iloc[4], *changes["forecast"].iloc[[0, -1]]], rtol=0.05)
    errors = fit.evaluate(horizons=horizon, draws=0).accuracy()["mapfe"].xs("a", level=1)
    assert_allclose(np.array(record, float), 100 * errors[["GVAR", "DVAR", "no change"]], rtol=5e-3)


def test_the_words_warn_of_shocks_that_grew_and_of_a_missing_lag():
    data, w = empty(120)
    model = GlobalVAR(["a"])
    calm = model.simulate(data, w, {"Intercept[a]": 1}, seed=0)
    assert len(model.fit(calm, w).in_words()) == 2
    shocks = calm["a"].groupby(level=0).diff().fillna(1) - 1
    wild = (1 + shocks * np.where(shocks.index.codes[1] < 84, 1, 9)).groupby(level=0).cumsum()
    assert "Allow for more than the fan" in " ".join(model.fit(calm.assign(a=wild), w).in_words())
    echoing = replace(model, lags=4).simulate(data, w, {"D.a(-4)[a]": 0.6}, seed=0)
    assert "repeat those 4 quarters earlier" in model.fit(echoing, w).in_words()[-1]


def test_a_break_near_the_end_is_a_warning():
    assert not replace(MODEL, breaks="2010Q1").fit(DATA, W).warnings
    (warning,) = replace(MODEL, breaks="2010Q1, 2014Q3").fit(DATA, W).warnings
    assert "the 2 periods since the break in 2014Q3" in warning


def test_the_calendar_sets_the_seasons_and_the_future():
    monthly, w = drawn(60, "M")
    fit = GlobalVAR(["a"], logs=True).fit(monthly.select(periods=slice("2000-04", None)), w)
    assert fit.coefficients.filter(like="season").mean().idxmax() == "season[07]"
    assert str(fit.forecast().index[-1][1]) == "2005-12"
    waves = sl.datasets.us_income().select(periods=slice(1929, 2009, 5))
    fit = GlobalVAR(["income"], logs=True).fit(waves, sl.weights.queen(waves))
    assert fit.forecast(2).loc["39"].index.tolist() == [2014, 2019]
    assert "25 years ahead" in " ".join(fit.in_words())


def test_the_example_and_the_forms_start_values_fit():
    data = getattr(sl.datasets, GlobalVAR.example.data)()
    assert not GlobalVAR(**GlobalVAR.example.options).fit(data, sl.weights.queen(data)).warnings
    assert GlobalVAR.start_values(sl.datasets.munnell(), "")["variables"] == ("UNEMP",)
    assert GlobalVAR(["a"], breaks="", dominant=" ", since=2001) == GlobalVAR(["a"], since="2001")
