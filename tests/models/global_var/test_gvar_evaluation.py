"""Forecasts from past origins, their tests, and the contest between indicators."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from gvar_samples import MODEL, changed, cube, drawn
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import spatemp_lab as sl

DATA, W = drawn()
PLAIN = sl.GlobalVAR(["a", "b"], logs=True)
CHOOSY = replace(PLAIN, lags=2, criterion="aic", indicators=["orders"], breaks=["2012Q1"])
ORIGIN = pd.Period("2010Q2")


def at(evaluation, model):
    """Horizons × regions × variables, from the first origin."""
    table = evaluation.forecasts()[model].xs(ORIGIN).unstack("variable")
    return cube(table.swaplevel())


def until_origin(model, first=None):
    return cube(model.fit(DATA.select(periods=slice(first, ORIGIN)), W).forecast(5))


@pytest.mark.parametrize("window", [None, 32])
def test_data_after_an_origin_do_not_change_its_forecasts(window):
    rng, other = np.random.default_rng(0), DATA
    for name in ("a", "b", "orders", "rain"):
        other = changed(other, name, lambda _, time: time > ORIGIN, rng.uniform(1, 200, 540))
    fits = [CHOOSY.fit(data, W) for data in (DATA, other)]
    for run in (
        lambda fit: fit.evaluate([ORIGIN], [1, 5], window, draws=40),
        lambda fit: fit.contest(["rain"], [ORIGIN], [1, 5], window, best=2),
    ):
        before, after = (run(fit).forecasts() for fit in fits)
        assert_allclose(before.drop(columns="actual"), after.drop(columns="actual"), rtol=1e-12)
        assert not np.allclose(before["actual"], after["actual"])
    before, after = (f.contest(["rain"], [ORIGIN], 5, window, look_ahead=True) for f in fits)
    assert not np.allclose(before.forecasts()["rain"], after.forecasts()["rain"])
    assert "look ahead" in before.notes[-1]


@settings(max_examples=12)
@given(
    st.builds(
        partial(replace, PLAIN, indicators=["orders"], breaks="2008Q1"),
        form=st.sampled_from(["differences", "levels", "error-correction"]),
        criterion=st.sampled_from([None, "bic"]),
        dominant=st.sampled_from([None, "05"]),
        indicator_changes=st.booleans(),
        unknown=st.sampled_from(["forecast", "hold"]),
    ),
    st.sampled_from(list(DATA.periods[28:55])),
)
def test_no_option_lets_the_future_in(model, origin):
    other = DATA
    for name in ("a", "b", "orders", "rain"):
        other = changed(other, name, lambda _, time: time > origin, DATA[name] ** 2 + 1)
    found = []
    for fit in (model.fit(data, W) for data in (DATA, other)):
        both = fit.evaluate(origin, 5, draws=40), fit.contest(["rain"], origin, 5)
        found.append(np.hstack([one.forecasts().drop(columns="actual") for one in both]))
    assert_allclose(*found, rtol=1e-12)


@pytest.mark.parametrize(
    ("window", "origin", "form"),
    [(None, ORIGIN, "differences"), (26, ORIGIN + 3, "differences"), (None, ORIGIN - 14, "levels")],
)
def test_the_automatic_choice_the_calibration_and_the_filling_do_not_look_ahead(
    window, origin, form
):
    """The gap in 04 ends only after the origin. Later on, the other data repeat every year."""
    model = sl.GlobalVAR(["a"], form=form, logs=True, automatic=True, bands="calibrated")
    gappy = changed(DATA, "a", lambda region, time: (region == "04") & (time == origin), np.nan)
    gappy = changed(
        gappy, "a", lambda region, time: (region == "07") & (time == origin - 5), np.nan
    )
    echo = replace(model, automatic=False, lags=[4], form="differences")
    later = echo.simulate(DATA, W, {"D.a(-4)[a]": -0.9, "sigma2[a]": 0.05}, seed=0)["a"]
    fits = [model.fit(d, W) for d in (gappy, changed(gappy, "a", lambda _, t: t > origin, later))]
    assert fits[0].lags != fits[1].lags
    before, after = (fit.evaluate([origin], [1, 4], window, by="half") for fit in fits)
    for one, other in ((before, after), (before.totals, after.totals)):
        assert_allclose(*(e.forecasts().drop(columns="actual") for e in (one, other)), rtol=1e-12)
    first = None if window is None else origin - window + 1
    then = model.fit(gappy.select(periods=slice(first, origin)), W).forecast_intervals()["a"]
    table = before.forecasts().xs(4, level="horizon")[["GVAR", "lower", "upper"]]
    assert_allclose(table, then.xs(origin + 4, level="time"), rtol=1e-9)


def test_an_indicator_that_begins_late_moves_the_origins_and_is_noted():
    late = changed(DATA, "rain", lambda _, time: time < "2006Q1", np.nan)
    found = PLAIN.fit(late, W).contest(["orders", "rain"], leads=[1])
    assert found.forecasts().index[0][0] == pd.Period("2009Q2")  # 13 periods from 2006Q2
    assert found.notes[-1].startswith("With rain the sample begins later")
    with pytest.raises(sl.InputError, match=r"from 2009Q2.*'rain' begins only in 2006Q1"):
        PLAIN.fit(late, W).contest(["rain"], "2008Q1", leads=[1])


def test_each_rival_is_the_model_fitted_to_the_data_until_the_origin():
    found = CHOOSY.fit(DATA, W).evaluate([ORIGIN], range(1, 6), draws=0)
    before_the_break = replace(CHOOSY, breaks=None)
    rivals = {
        "GVAR": before_the_break,
        "DVAR": replace(before_the_break, spatial=False),
        "VAR": replace(before_the_break, spatial=False, form="levels", lags=3),
    }
    for name, model in rivals.items():
        assert_allclose(at(found, name), until_origin(model), rtol=1e-10)
    assert_allclose(at(found, "no change"), cube(DATA)[[38, 39, 40, 41, 38]])
    assert_allclose(at(found, "actual"), cube(DATA)[42:47])


def test_a_rolling_window_forgets_early_periods_and_their_break():
    found = replace(PLAIN, breaks="2002Q1").fit(DATA, W).evaluate(ORIGIN, range(1, 6), 30, draws=0)
    assert_allclose(at(found, "GVAR"), until_origin(PLAIN, ORIGIN - 29), rtol=1e-10)


@pytest.mark.parametrize(
    "model",
    [
        PLAIN,
        replace(MODEL, form="error-correction", dominant="05"),
        replace(PLAIN, pooling="partial"),
        replace(PLAIN, form="error-correction", cointegration_rank=1),
    ],
)
@pytest.mark.parametrize("lead", [0, 3])
def test_the_contest_equals_a_fit_with_each_indicator(model, lead):
    data = DATA.assign(national=DATA["orders"] ** 2)
    found = model.fit(data, W).contest(["rain", "national"], [ORIGIN], range(1, 6), leads=[lead])
    assert_allclose(at(found, "none"), until_origin(model), rtol=1e-10)
    for name in ("rain", "national"):
        leads = {**(model.leads or {}), name: lead}
        wider = replace(model, indicators=list(leads), leads=leads)
        expected = wider.fit(data.select(periods=slice(None, ORIGIN)), W).forecast(5)
        assert_allclose(at(found, name), cube(expected), rtol=1e-9)


def test_the_contest_chooses_the_lead_that_a_fit_would():
    model = sl.GlobalVAR(["a"], logs=True)
    found = model.fit(DATA, W).contest(["rain"], [ORIGIN], 5, best=1).forecasts()["rain"]
    wider = replace(model, indicators=["rain"]).fit(DATA.select(periods=slice(None, ORIGIN)), W)
    assert wider.leads["rain"].nunique() > 1
    assert_allclose(found, wider.forecast(5)["a"].iloc[4::5], rtol=1e-10)


def test_looking_ahead_takes_the_whole_samples_leads_and_the_true_values():
    model = sl.GlobalVAR(["a"], logs=True)
    found = model.fit(DATA, W).contest(["orders"], [ORIGIN], 5, best=1, look_ahead=True)
    changes, orders = (
        np.diff(np.log(cube(DATA)[..., 0]), axis=0)[3:],
        cube(DATA, ["orders"])[:, 0, 0],
    )
    plain = np.corrcoef(changes.T, [orders[4 - k : 60 - k] for k in range(5)])[:9, 9:]
    assert found.leads.loc["orders", ("a", 1)].tolist() == np.abs(plain).argmax(axis=1).tolist()

    found = model.fit(DATA, W).contest(["orders"], [ORIGIN], 5, leads=[2], look_ahead=True)
    blind = changed(DATA, "a", lambda _, time: time > ORIGIN, np.nan)
    wider = replace(model, indicators=["orders"], leads={"orders": 2})
    fit = wider.fit(blind, W)
    assert "Forecasts start after that" in fit.notes[0]
    assert_allclose(found.forecasts()["orders"], fit.forecast(5)["a"].iloc[4::5], rtol=1e-10)


def test_the_true_indicator_wins_and_noise_does_not():
    data, w = drawn(200)
    tests = PLAIN.fit(data, w).contest(["rain", "orders"], slice("2020Q1", None), 1, leads=[2])
    table = tests.diebold_mariano().xs(("a", 1), level=[1, 2])
    assert table.loc["orders", "statistic"] > 3 and table.loc["rain", "statistic"] < 1


def test_accuracy_and_tests_follow_from_the_forecasts():
    import statsmodels.api as sm

    found = PLAIN.fit(DATA, W).evaluate(horizons=[1, 3], level=0.8, draws=40)
    table = found.forecasts()
    errors = table[found.models].sub(table["actual"], axis=0)
    shares = errors.abs().div(table["actual"], axis=0)
    inside = table["actual"].between(table["lower"], table["upper"])
    for by in (None, "region", "origin"):
        keys, ours = ["variable", "horizon", *filter(None, [by])], found.accuracy(by).loc["GVAR"]
        assert_allclose(ours["mapfe"], shares["GVAR"].groupby(keys).mean())
        assert_allclose(ours["rmse"], (errors["GVAR"] ** 2).groupby(keys).mean() ** 0.5)
        assert_allclose(ours["coverage"], inside.groupby(keys).mean())

    def statistic(gains):
        t = [
            sm.OLS(gains, np.ones(len(gains)))
            .fit(cov_type="HAC", cov_kwds={"maxlags": 2, "kernel": kernel})
            .tvalues[0]
            for kernel in ("uniform", "bartlett")
        ]
        size, h = len(gains), 3
        return min(t, key=abs) * np.sqrt((size + 1 - 2 * h + h * (h - 1) / size) / size)

    gains = (shares["DVAR"] - shares["GVAR"]).xs((3, "a"), level=[1, 2]).unstack().to_numpy()
    each = [statistic(column) for column in gains.T]
    assert_allclose(found.diebold_mariano(by="region").loc["GVAR", "a", 3]["statistic"], each)
    panel = found.diebold_mariano().loc["GVAR", "a", 3]
    assert_allclose(panel[["statistic", "pooled"]], [statistic(gains.mean(axis=1)), sum(each) / 3])
    means = shares.xs((3, "a"), level=[1, 2])
    by_region = means.groupby("region").mean()
    assert_allclose(found.gain("a", 3), 100 * (1 - by_region["GVAR"] / by_region["DVAR"]))
    over_time = found.curves("GVAR", region=4)["a, 3 quarters ahead"]
    assert_allclose(over_time.y, 100 * means["GVAR"].xs("04", level=1))
    assert over_time.x[-1] == np.datetime64("2014-10-01")


def test_equal_forecasts_and_few_origins_get_no_test():
    alone = replace(PLAIN, spatial=False).fit(DATA, W).evaluate(horizons=1, draws=0)
    assert alone.diebold_mariano().loc["GVAR", "p_value"].isna().all()
    few = PLAIN.fit(DATA, W).evaluate(slice("2010Q1", "2011Q2"), [1, 4], draws=0)
    assert few.diebold_mariano().loc["GVAR", "a"]["p_value"].isna().tolist() == [False, True]


@pytest.mark.slow
def test_any_number_of_workers_gives_the_same_answer():
    from joblib import parallel_config

    fit, stages = MODEL.fit(DATA, W), []
    runs = (
        lambda n: fit.forecast_intervals(draws=250, workers=n),
        lambda n: fit.impulse_responses("01", draws=250, workers=n).upper,
        lambda n: fit.evaluate(slice("2012Q1", None), draws=40, workers=n).forecasts(),
        lambda n: fit.contest(["rain"], slice("2012Q1", None), workers=n).forecasts(),
    )
    with sl.progress.watch(lambda stage, fraction: stages.append(stage)):
        serial = [run(1) for run in runs]
    assert len(set(stages)) == 4
    with parallel_config("threading"):
        assert all(run(3).equals(one) for run, one in zip(runs, serial, strict=True))
    assert_allclose(runs[0](2), serial[0], rtol=1e-12)  # in other processes
    assert not fit.forecast_intervals(draws=250, seed=1).equals(serial[0])
