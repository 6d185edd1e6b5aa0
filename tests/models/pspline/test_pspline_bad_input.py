from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spatemp_lab as sl
from pspline_samples import drawn, lattice
from spatemp_lab.models.pspline import sap

MODEL = sl.PSplineSAR("y ~ x + s(z)", "space-time")


@pytest.fixture(scope="module")
def w():
    return sl.weights.rook(lattice())


@pytest.fixture(scope="module")
def data(w):
    data = drawn(MODEL, lattice(), w)
    a, b = np.random.default_rng(2).uniform(10, 40, (2, len(data.frame)))
    return data.assign(
        a=a,
        b=b,
        c=100 - a - b,
        few=(a // 10) % 3,
        five=a // 6,
        one=1.0,
        word="abc",
        t=data["z"] * 2,
    )


@pytest.fixture(scope="module")
def fit(data, w):
    return MODEL.fit(data, w)


def refused(model, data, w, words):
    with pytest.raises(sl.InputError, match=words) as caught:
        model.fit(data, w)
    return caught.value.remedies


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ s(few)", "3 distinct values"),
        ("y ~ s(z, few)", "3 distinct values"),
        ("y ~ s(one)", "1 distinct value"),
        ("y ~ s(five, segments=9)", "too few for 9 segments"),
        ("y ~ s(x, z, segments=40)", "basis functions"),
        ("y ~ a + b + c", "a, b and c are shares that sum to 100"),
        ("y ~ s(a) + s(b) + c", "shares that sum to 100"),
        ("y ~ z + s(z)", r"s\(z\) is collinear with z"),
        ("y ~ s(t) + s(z)", "collinear"),
        ("y ~ time + s(z)", "trend's time is collinear with time"),
        ("y ~ s(east)", "collinear with the trend's long"),
        ("y ~ one + s(z)", "one is constant"),
        ("t ~ s(z)", "exact linear function"),
    ],
)
def test_the_cause_is_named_and_every_remedy_works(data, w, formula, words):
    model = replace(MODEL, formula=formula)
    remedies = refused(model, data, w, words)
    assert remedies
    for remedy in remedies:
        assert np.isfinite(replace(model, **remedy.options).fit(data, w).params).all()


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ s(z):x", "Cannot read"),
        ("y ~ s(x, z, a)", "Cannot read"),
        ("y ~ s(z, 10)", "Cannot read"),
        ("y ~ s(z, k=10)", "Cannot read"),
        ("y ~ s(z, range=3)", "Cannot read"),
        ("y ~ s(z", "Cannot read"),
        ("y ~ x - s(z)", "Cannot read"),
        ("y ~ s(z, segments=0)", "whole number"),
        ("y ~ s(z, range=(0.5, 1))", "beyond the range"),
        ("y ~ s(z) + s(x, z)", "more than once"),
        ("y ~ s(word)", "text"),
        ("y ~ s(C(few))", "one column of numbers"),
        ("y ~ s(log(x))", "undefined"),
        ("y ~ s(zz)", "no column 'zz'"),
        ("y ~ s(z) - 1", "intercept"),
        ("s(z)", "not a formula"),
    ],
)
def test_formulas_that_cannot_be_used(data, w, formula, words):
    refused(replace(MODEL, formula=formula), data, w, words)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"trend": "time"}, "no PSplineSAR trend"),
        ({"trend": "space", "terms": "long + time"}, "no term of a space trend called 'time'"),
        ({"trend": "space", "coordinates": ["east"]}, "two columns"),
        ({"trend": "space", "segments": 0}, "at least 1"),
        ({"trend": "space", "time_segments": 4}, "needs trend='space-time'"),
        ({"segments": 4}, "needs trend="),
    ],
)
def test_options_that_cannot_be_used(options, words):
    with pytest.raises(sl.InputError, match=words):
        sl.PSplineSAR("y ~ x", **options)


def test_more_basis_functions_than_the_data_can_carry(data, w):
    model = replace(MODEL, segments=6, time_segments=8, two_way=8, three_way=8)
    (remedy,) = refused(model, data, w, "895 basis functions, 640 of them in long:lat:time")
    assert replace(model, **remedy.options) == MODEL
    refused(replace(MODEL, time_segments=9), data, w, "8 distinct values")
    tiny = lattice(2, 3)
    refused(MODEL, tiny, sl.weights.rook(tiny), "Too few observations")


def test_default_bases_shrink_to_the_data(columbus, queen):
    fit = sl.PSplineSAR("CRIME ~ s(INC) + s(HOVAL) + s(PLUMB)", "space").fit(columbus, queen)
    assert fit.estimate.layout.size <= 0.75 * 49
    two = lattice(6, 2)
    fit = MODEL.fit(two, sl.weights.rook(two))
    assert fit.edf["time"] == 1
    assert not fit.warnings


def test_few_values_and_rounded_shares_are_named(data, w):
    fit = replace(MODEL, formula="y ~ s(five)").fit(data, w)
    assert any("five has 6 distinct values" in note for note in fit.notes)
    skewed = replace(MODEL, formula="y ~ s(exp(3 * x))").fit(data, w)
    assert any("within a tenth of its range" in note for note in skewed.notes)
    assert not any("within a tenth" in note for note in fit.notes)
    rounded = data.derive(data.frame.round({"a": 1, "b": 1, "c": 1}))
    fit = replace(MODEL, formula="y ~ x + a + b + s(c)").fit(rounded, w)
    assert "a, b and c sum to 100 but for rounding" in fit.warnings[0]


def test_vanishing_variances_leave_straight_lines(data, w):
    """The outcome's errors are made orthogonal to every bend, so each variance must vanish."""
    model = replace(MODEL, lag=False)
    estimate = model.fit(data).estimate
    layout = estimate.layout
    columns = np.hstack([layout.x, *(term.columns(layout.values) for term in layout.terms)])
    noise = data["y"] - columns @ np.linalg.lstsq(columns, data["y"], rcond=None)[0]
    fit = model.fit(data.assign(y=data["z"] + noise))
    assert (fit.variances["variance"] == 0).all()
    assert fit.edf["s(z)"] == 1
    assert_allclose(fit.fitted, data["z"], atol=1e-5)
    assert not fit.warnings
    assert any("went to zero in long, lat, time" in note for note in fit.notes)


def test_no_convergence_and_no_noise_head_the_summary(data, w, monkeypatch):
    exact = sl.PSplineSAR("y ~ s(z)", lag=False).fit(data.assign(y=data["z"] ** 2))
    assert "almost through the data" in exact.warnings[-1]
    assert_allclose(exact.fitted, data["z"] ** 2, atol=1e-5)
    monkeypatch.setattr(sap, "MOST_PASSES", 2)
    assert repr(MODEL.fit(data, w)).startswith("WARNING: The search for the smoothness did not")


def test_a_rho_at_the_edge_is_warned_of(data, w):
    model = sl.PSplineSAR("y ~ x + s(z)")
    fit = model.fit(drawn(model, data, w, rho=0.9995), w)
    assert "ρ ended on the boundary" in fit.warnings[-1]
    assert np.isfinite(fit.effect_function("z").upper).all()


def test_an_unbalanced_panel_needs_no_lag(data, w):
    gappy = data.derive(data.frame.drop([("07", 2003), ("20", 2008)]))
    remedies = refused(MODEL, gappy, w, r"lacks 07 \(2003\) and 20 \(2008\).*lag=False")
    fit = replace(MODEL, **remedies[-1].options).fit(gappy, w)
    assert fit.nobs == 286
    assert np.isfinite(fit.trend().loc[("07", 2003)]).all()
    assert np.isnan(fit.curves()["Regions' trends of y"].of("07").others[0].y).sum() == 1


def test_trends_need_periods_and_places(data, w):
    whole, space = refused(MODEL, data.at(2001), w, "needs a panel")
    assert whole.target == "periods"
    assert list(replace(MODEL, **space.options).fit(data.at(2001), w).edf.index[1:4]) == [
        "long",
        "lat",
        "long:lat",
    ]
    refused(sl.PSplineSAR("y ~ s(z)", corrected=True), data.at(2001), w, "needs a panel")
    bare = sl.RegionData(data.frame, "region", "time")
    refused(MODEL, bare, w, "coordinates=")
    refused(replace(MODEL, coordinates=["east", "x"]), bare, w, "change over time")
    refused(replace(MODEL, coordinates=["east", "one"]), bare, w, "same lat")
    refused(MODEL, data, None, "Expected spatial weights")
    assert replace(MODEL, terms="time", lag=False).fit(bare, w).edf.index.tolist() == [
        "linear terms",
        "time",
        "s(z)",
    ]


def test_prediction_outside_the_fitted_range(fit, data):
    with pytest.raises(sl.InputError, match=r"z was fitted from .* outside in 01 \(2001\)"):
        fit.predict(data.assign(z=data["z"] + 2))
    far = [fit.predict(data.assign(z=z), extrapolate=True) for z in (2.0, 3.0, 4.0)]
    assert_allclose(far[2] - far[1], far[1] - far[0], atol=1e-9)
    table = data.select(periods=2008).frame.reset_index().assign(time=2009)
    later = sl.RegionData(table, "region", "time")
    with pytest.raises(sl.InputError, match="time was fitted from 2001 to 2008"):
        fit.predict(later)
    assert np.isfinite(fit.predict(later, extrapolate=True)).all()
    with pytest.raises(sl.InputError, match="need periods"):
        fit.predict(data.at(2008))
    with pytest.raises(sl.InputError, match="other regions"):
        fit.predict(data.drop("01"))


def test_questions_that_a_fit_cannot_answer(fit, data, w):
    plain = sl.PSplineSAR("y ~ x").fit(data, w)
    for ask, words in [
        (lambda: fit.effect_function("x"), "no smooth term 'x'"),
        (lambda: fit.effect_function("z", "both"), "no kind of effect"),
        (lambda: fit.effect_function("z", held=1), "is a curve"),
        (lambda: plain.effect_function("x"), "has no smooth term"),
        (plain.trend, "has no trend"),
        (lambda: sl.likelihood_ratio(plain, fit), "fit.tests"),
        (lambda: MODEL.simulate(data, w, fit.params, offset=pd.Series(np.nan, w.ids)), "offset"),
    ]:
        with pytest.raises(sl.InputError, match=words):
            ask()
