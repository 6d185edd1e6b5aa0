"""What a dynamic panel refuses, what it warns of, what must not matter, and the Lab."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from dynamic_samples import TRUTH, drawn, lattice
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import spatemp_lab as sl
from driver import assert_code_gives_the_result, choose, click, click_region, message, open_tab
from spatemp_widgets import Lab

MODEL = sl.DynamicPanel("y ~ x")


@cache
def sample():
    regions, w = lattice()
    return drawn(w, 10, shapes=regions.shapes.rename_axis("id")), w


def without(data, rows):
    return data.derive(data.frame.drop(rows))


def blank(data, column, row):
    return data.assign(**{column: data[column].mask(data.frame.index.isin([row]))})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d.at(2003), "these data have one period"),
        (lambda d: d.select(periods=slice(2000, 2002)), "have 3 periods.*at least 4"),
        (lambda d: without(d, [("07", t) for t in range(2001, 2011)]), "only one period for 07"),
        (lambda d: without(d, [(r, 2004) for r in ("02", "07", "08")]), "lacks.*02.*2004"),
        (lambda d: d.select(periods=[2000, 2001, 2002, 2004, 2005]), "gaps, after 2002"),
        (lambda d: blank(d, "x", ("07", 2003)), "'x'.*07"),
        (lambda d: blank(d, "y", ("07", 2000)), "'y'.*07"),
        (lambda d: d.assign(x=d["x"].groupby(level=0).transform("mean")), "absorb x"),
        (lambda d: d.assign(x=d["y"].groupby(level=0).shift()), "last period's y is collinear"),
    ],
)
def test_bad_data_are_refused_with_their_cause(change, words):
    data, w = sample()
    with pytest.raises(sl.InputError, match=words):
        MODEL.fit(change(data), w)


def test_the_first_periods_regressors_are_not_needed():
    data, w = sample()
    assert MODEL.fit(blank(data, "x", ("07", 2000)), w).params.equals(MODEL.fit(data, w).params)


def test_time_effects_need_row_standardised_weights_and_both_remedies_work():
    (data, _), w = sample(), lattice(coding="C")[1]
    with pytest.raises(sl.InputError, match="row-standardised") as caught:
        sl.DynamicPanel("y ~ x", effects="both").fit(data, w)
    recode, fewer = caught.value.remedies
    sl.DynamicPanel("y ~ x", effects="both").fit(data, getattr(w, recode.method)(*recode.args))
    sl.DynamicPanel("y ~ x", **fewer.options).fit(data, w)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda f: sl.DynamicPanel("y ~ x", time_lag=False, space_time_lag=False), "static"),
        (lambda f: MODEL.fit(f.data, f.weights, context=f.weights), "needs durbin=True"),
        (lambda f: f.impacts(horizon="medium"), "no horizon 'medium'"),
        (lambda f: f.forecast(0), "at least 1"),
        (lambda f: f.forecast(f.data), "regressors of 2011 are not given"),
        (lambda f: f.forecast(f.data.frame), "a panel that holds the regressors from 2011"),
        (lambda f: f.forecast(drawn(f.weights, 13).select(periods=[2011, 2013])), "of 2012"),
        (lambda f: f.forecast(blank(drawn(f.weights, 11), "x", ("07", 2011))), "'x'.*07"),
        (lambda f: f.forecast(drawn(f.weights, 11).drop(["07"])), "lack 1 region"),
        (lambda f: f.predict(drawn(f.weights, 11)), "use forecast"),
        (lambda f: MODEL.simulate(f.data, f.weights, TRUTH | {"rho": 1.2}), "outside the range"),
        (lambda f: MODEL.simulate(f.data, f.weights, TRUTH | {"tau": 1e40}), "beyond all numbers"),
    ],
)
def test_bad_calls_are_refused(call, words):
    with pytest.raises(sl.InputError, match=words):
        call(MODEL.fit(*sample()))


def test_an_explosive_process_has_a_short_run_and_no_long_one():
    w = lattice()[1]
    fit = MODEL.fit(drawn(w, 10, TRUTH | {"tau": 0.9}), w)
    assert not fit.is_stable and "no long run" in fit.warnings[0]
    assert fit.tests["Stability"].p_value > 0.5 and np.isfinite(fit.impacts()).all(axis=None)
    assert fit.maps() and fit.curves() and "long run," not in " ".join(fit.in_words()[:1])
    with pytest.raises(sl.InputError, match="no long run"):
        fit.impact_intervals(horizon="long")


def test_intervals_that_cannot_cover_are_warned_of():
    data, w = sample()
    assert not MODEL.fit(data, w).warnings
    assert "Correct the bias" in sl.DynamicPanel("y ~ x", corrected=False).fit(data, w).warnings[0]
    formula = sl.DynamicPanel("y ~ x", correction="analytic")
    assert "correction='scores'" in formula.fit(data, w).warnings[0]
    assert "only 4 periods" in MODEL.fit(drawn(w, 4), w).warnings[-1]
    walks = [drawn(w, 5, {"x": 0, "tau": 1, "rho": 0}, seed) for seed in range(5)]
    stuck = [fit for fit in (MODEL.fit(d, w) for d in walks) if fit.correction == "one step"]
    assert stuck and all("cannot be removed in full" in fit.warnings[-1] for fit in stuck)


def test_errors_that_linger_or_are_shared_are_a_concern():
    data, w = sample()
    noise = pd.Series(np.random.default_rng(1).normal(size=len(data.frame)), data.frame.index)
    lingering = 3 * (noise - 0.9 * noise.groupby(level=0).shift().fillna(0))
    for words, offset in (
        ("correlated over time", lingering),
        ("move together", noise.groupby(level=1).transform("first")),
    ):
        assert words not in " ".join(MODEL.fit(data, w).in_words())
        model = sl.DynamicPanel("y ~ x", space_time_lag=False)
        other = model.simulate(data, w, {"x": 10, "tau": 0.5, "rho": 0}, 0, offset=offset)
        assert words in " ".join(model.fit(other, w).in_words())


@pytest.mark.parametrize("formula", ["y ~ 1", "y ~ rho + tau", "y ~ x + I(x**2) + C(high) + time"])
def test_other_formulas_show_all_they_have(formula):
    data, w = sample()
    data = data.assign(rho=data["x"], tau=data["x"] ** 2, high=data["x"] > 0)
    fit = sl.DynamicPanel(formula, durbin=True).fit(data, w)
    assert fit.params.index.is_unique and fit.params["tau"] == pytest.approx(0.6, abs=0.15)
    assert "Coefficients" in repr(fit) and fit.maps() and fit.curves()


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.integers(-6, 6),
    st.integers(-6, 6),
    st.integers(0, 99),
    st.sampled_from(["analytic", "scores"]),
    st.sampled_from(["region", "both"]),
)
def test_units_levels_and_the_order_of_rows_change_no_finding(a, b, seed, correction, effects):
    data, w = sample()
    model = sl.DynamicPanel("y ~ x", True, effects, correction=correction)
    level = pd.Series(np.random.default_rng(seed).normal(size=len(w.ids)), data.regions)
    frame = data.frame.add(100 * level, axis=0, level=0) * [10.0**a, 10.0**b]
    frame = frame.sample(frac=1, random_state=seed).reset_index()
    frame["time"] = pd.Period("2020-01") + (frame["time"] - 2000).to_numpy()
    fit, other = model.fit(data, w), model.fit(sl.RegionData(frame, "region", "time"), w)
    assert_allclose(other.pvalues, fit.pvalues, atol=1e-6)
    ours, theirs = (f.impact_intervals(horizon="long")[["lower", "upper"]] for f in (fit, other))
    assert_allclose(theirs, ours * 10.0 ** (a - b), rtol=1e-5)
    ours, theirs = (f.forecast_intervals(2)["std_error"].loc[w.ids] for f in (fit, other))
    assert_allclose(theirs, ours * 10.0**a, rtol=1e-5)
    assert_allclose(*([test.p_value for test in f.tests.values()] for f in (fit, other)), atol=1e-6)


@pytest.mark.download
def test_the_cigarettes_in_the_lab():
    lab = Lab("cigarettes")
    choose(lab, "Model", "Dynamic panel")
    choose(lab, "Add neighbours'", True)
    click(lab, "Fit")
    if message(lab):
        click(lab, "Use all periods")
    assert message(lab) == "" and not lab.fit.is_stable
    choose(lab, "Panel effects", "Region and time effects")
    choose(lab, "Kind of correction", "Adjusted scores")
    click(lab, "Fit")
    assert message(lab) == "" and lab.fit.is_stable and lab.fit.correction == "scores"
    assert_code_gives_the_result(lab)
    for tab in ("Plots", "What if"):
        open_tab(lab, tab)
        click_region(lab, "DC")
        assert message(lab) == ""
