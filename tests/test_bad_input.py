"""Bad input names its cause and a remedy."""

import numpy as np
import pandas as pd
import pytest

import spatemp_lab as sl
from samples import grid, grid_frame

DATA = grid()
W = sl.weights.rook(DATA)


def with_cell(value):
    x = DATA["x"].astype(object if isinstance(value, str) else float)
    return DATA.assign(x=x.mask(x.index == "07", value))


@pytest.mark.parametrize("model", [sl.OLS, sl.SpatialLag, sl.SpatialError])
@pytest.mark.parametrize(
    ("formula", "data", "message"),
    [
        ("y ~ X", DATA, "no column 'X'. Did you mean 'x'"),
        ("y ~ x", with_cell("n/a"), "text among its numbers: 'n/a' in 07"),
        ("x ~ y", with_cell("n/a"), "text among its numbers: 'n/a' in 07"),
        ("y ~ x", DATA.assign(x=DATA["x"].astype(str)), "numbers stored as text"),
        ("y ~ x", with_cell(np.nan), r"missing: 'x' in 07.*dropna\(\['x'\]\)"),
        ("y ~ x", with_cell(np.inf), "x is infinite or undefined in 07"),
        ("y ~ log(np.abs(x))", with_cell(0), "undefined in 07"),
        ("y ~ x + c", DATA.assign(c=3), "c is constant"),
        ("y ~ x + c", DATA.assign(c=0), "c is constant"),
        ("y ~ x + c", DATA.assign(c="north"), "c is constant"),
        ("c ~ x", DATA.assign(c=3), "'c' is constant"),
        (
            "y ~ x + z + s",
            DATA.assign(s=lambda f: f.x - 2 * f.z + 1),
            "s is collinear with x and z",
        ),
        ("y ~ x + t", DATA.assign(t=lambda f: 2 * f.y), "y is an exact linear function of t"),
        ("c ~ x", DATA.assign(c=list("abcde") * 5), "'c' holds text"),
        ("y ~ x + z", DATA.select(["01", "02", "03", "04"]), "Too few regions: 4 regions"),
        ("y ~ x", DATA.drop("07"), r"data lack 1 region of the weights: 07.*w.subset\(data\)"),
        ("y ~ x", grid(2, 13), "weights lack 1 region of the data: 26"),
        ("y x", DATA, "not a formula"),
        ("y ~ x +", DATA, "Cannot evaluate"),
        ("y ~ nope(x)", DATA, "Cannot evaluate"),
        ("y ~ `x", DATA, "backtick"),
        ("y ~ .", DATA, "Name the regressors"),
        ("y ~ 0", DATA, "no regressor"),
        ("y ~ x + x**2", DATA, r"Write I\(x\*\*2\)"),
        ("y ~ lag(x)", DATA, "has no lag"),
        ("y ~ x", DATA.frame, "Expected RegionData"),
    ],
)
def test_fitting(model, formula, data, message):
    with pytest.raises(sl.InputError, match=message):
        model(formula).fit(data, W)


def test_options():
    with pytest.raises(sl.InputError, match="no SpatialLag method 'mle'"):
        sl.SpatialLag("y ~ x", method="mle")
    with pytest.raises(sl.InputError, match="durbin must be True or False"):
        sl.SpatialLag("y ~ x", durbin="no")
    with pytest.raises(sl.InputError, match="needs durbin=True"):
        sl.SpatialLag("y ~ x").fit(DATA, W, context=W)
    with pytest.raises(sl.InputError, match="Expected spatial weights"):
        sl.SpatialError("y ~ x").fit(DATA, None)


def test_islands_made_by_dropping_rows_and_each_way_on():
    data = DATA.drop(["02", "06"])
    w, model = W.subset(data), sl.SpatialLag("y ~ x")
    with pytest.raises(sl.InputError, match=r"\(islands\): 01"):
        model.fit(data, w)
    assert "lag of zero: 01" in model.fit(data, w.allow_islands()).notes[0]
    assert w.attach_islands(data).neighbours("01").to_dict() == {"07": 1}
    assert "01 to 07" in str(model.fit(data, w.attach_islands(data)))
    smaller = data.drop(w.islands)
    assert model.fit(smaller, w.subset(smaller)).nobs == 22


@pytest.mark.parametrize("model", [sl.SpatialLag, sl.SpatialError])
def test_weights_that_link_everyone_equally(model):
    everyone = sl.weights.groups(DATA.assign(g=1), "g")
    with pytest.raises(sl.InputError, match="equal neighbour of every other"):
        model("y ~ x").fit(DATA, everyone)
    assert "cannot vary" in sl.moran(DATA["y"], everyone).reason


def test_a_gap_in_a_panel():
    frame = pd.concat([grid_frame(seed=year).assign(year=year) for year in (2001, 2002)]).iloc[:-1]
    with pytest.raises(sl.InputError, match=r"panel lacks 25 \(2002\)"):
        sl.SpatialLag("y ~ x").fit(sl.RegionData(frame, time="year"), W)


def test_simulation():
    model = sl.SpatialLag("new ~ x")
    with pytest.raises(sl.InputError, match="lack rho and hold the unknown roh"):
        model.simulate(DATA, W, {"Intercept": 0, "x": 1, "roh": 0.5})
    with pytest.raises(sl.InputError, match="outside the range"):
        model.simulate(DATA, W, {"Intercept": 0, "x": 1, "rho": 1})
    with pytest.raises(sl.InputError, match="a column or its log"):
        sl.OLS("I(y**2) ~ x").simulate(DATA, W, {"Intercept": 0, "x": 1})
    exact = sl.OLS("log(new) ~ x").simulate(DATA, W, {"Intercept": 0, "x": 1, "sigma2": 0})
    assert np.allclose(exact["new"], np.exp(DATA["x"]))


def test_text_that_is_no_number_enters_as_categories_with_a_note():
    fit = sl.OLS("y ~ side").fit(DATA.assign(side=["east"] * 10 + ["west"] * 15))
    assert list(fit.params.index) == ["Intercept", "side[T.west]"]
    assert "enters as categories" in fit.notes[0]


def test_the_robust_tests_say_when_they_do_not_apply():
    tests = sl.OLS("y ~ 1").fit(DATA, W).tests
    assert "cannot tell" in tests["Robust LM lag"].reason
    assert tests["LM lag"].statistic == pytest.approx(tests["LM error"].statistic)


def test_names_stay_text_in_html():
    data = sl.RegionData(grid_frame().rename(columns={"x": "<b>x</b>"}))
    fit = sl.SpatialLag("y ~ `<b>x</b>`").fit(data, W)
    for html in (fit._repr_html_(), data._repr_html_()):
        assert "&lt;b&gt;x&lt;/b&gt;" in html and "<b>x</b>" not in html
