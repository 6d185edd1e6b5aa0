"""Each refusal names the region and the period, and its remedies work."""

from dataclasses import replace

import numpy as np
import pytest
from gvar_samples import MODEL, changed, drawn

import spatemp_lab as sl
from spatemp_lab import GlobalVAR

DATA, W = drawn()
FIT = MODEL.fit(DATA, W)


def cell(region, time):
    return (region == "04") & (time == "2005Q3")


def in_04(region, _):
    return region == "04"


BAD_DATA = {
    r"too short.*01, 02.*12 periods from 2000Q1 to 2002Q4.*need 13": DATA.select(
        periods=slice(None, "2002Q4")
    ),
    r"gaps, after 2005Q2": DATA.select(periods=DATA.periods.delete(22)),
    r"'b' lacks more than a third .* in 04,": changed(
        DATA, "b", lambda region, time: (region == "04") & (time < "2005Q3"), np.nan
    ),
    r"'a' is zero or negative in 04 \(2005Q3\)": changed(DATA, "a", cell, 0),
    r"infinite or undefined in 04 \(2005Q3\)": changed(DATA, "a", cell, np.inf),
    r"'a' does not move from 2000Q1 to 2014Q4 in 04": changed(DATA, "a", in_04, 7),
    r"of 04 are singular from 2000Q3 to 2014Q4: in 04, D.a\(-1\) and D.b\(-1\) cannot": changed(
        DATA, "a", in_04, 2 * DATA["b"]
    ),
    r"of 04 are singular.* D.a\(-1\) cannot be told apart from the constant": changed(
        DATA, "a", in_04, np.tile([1.0, 2, 3, 2], 135)
    ),
    r"'orders' ends too early: in 2013Q4 in 04.*needed until 2014Q2": changed(
        DATA, "orders", lambda region, time: (region == "04") & (time > "2013Q4"), np.nan
    ),
    r"too short.*'orders' begins only in 2013Q1": changed(
        DATA, "orders", lambda _, time: time < "2013Q1", np.nan
    ),
    r"'orders' has too many gaps": changed(
        DATA, "orders", lambda _, time: time.quarter < 4, np.nan
    ),
    r"'orders' has no values in 04": changed(DATA, "orders", in_04, np.nan),
    r"'a' holds text": DATA.assign(a="high"),
    r"one period": DATA.at("2005Q3"),
}


@pytest.mark.parametrize("message", BAD_DATA)
def test_bad_data(message):
    data = BAD_DATA[message]
    with pytest.raises(sl.InputError, match=message) as refusal:
        MODEL.fit(data, W)
    for remedy in refusal.value.remedies[:1]:
        if remedy.target == "model":
            assert replace(MODEL, **remedy.options).fit(data, W).nobs
        elif remedy.target == "data":
            mended = getattr(data, remedy.method)(*remedy.args, **remedy.options)
            assert MODEL.fit(mended, W.subset(mended)).nobs


def test_a_short_series_is_offered_the_remedies_that_suffice():
    with pytest.raises(sl.InputError, match="too short") as refusal:
        replace(MODEL, lags=2).fit(DATA.select(periods=slice(None, "2003Q4")), W)
    assert [remedy.label for remedy in refusal.value.remedies] == ["Use one lag"]


def test_an_island_is_refused_or_stands_alone():
    data = DATA.drop(["02", "04"])
    w = W.subset(data)
    with pytest.raises(sl.InputError, match=r"\(islands\): 01"):
        MODEL.fit(data, w)
    fit, alone = MODEL.fit(data, w.allow_islands()), replace(MODEL, spatial=False).fit(data, w)
    np.testing.assert_allclose(fit.forecast().loc["01"], alone.forecast().loc["01"])
    assert "01" in fit.notes[0]


def test_a_region_whose_one_neighbour_dominates_has_it_once():
    data = DATA.drop(["04"])
    fit = replace(MODEL, dominant="02").fit(data, W.subset(data))
    terms = fit.coefficients.loc["01"]
    assert (terms.filter(like="W.") == 0).all(axis=None)
    assert (terms.filter(like="dominant.") != 0).all(axis=None)


BAD_CALLS = {
    "at least one variable": lambda: GlobalVAR([]),
    "a appears twice": lambda: GlobalVAR(["a"], indicators=["a"]),
    "lags must be a whole number of at least 1": lambda: GlobalVAR(["a"], 0, "levels"),
    "Each of the lags must be": lambda: GlobalVAR(["a"], [0, 1]),
    "list of lags is empty": lambda: GlobalVAR(["a"], []),
    "lags=2 needs automatic=False": lambda: GlobalVAR(["a"], 2, automatic=True),
    "at most the number of variables": lambda: GlobalVAR(
        ["a"], form="error-correction", cointegration_rank=2
    ),
    "by='half' needs totals=": lambda: GlobalVAR(["a"], totals_by="half"),
    "figures by period": lambda: FIT.forecast(total=900),
    "figure for 2014Q4, and the forecasts run from 2015Q1": lambda: FIT.forecast(
        total={"2014Q4": 9}
    ),
    "lengthen the horizon": lambda: FIT.forecast(total={"2016Q1": 900}),
    "is nan. Give a number": lambda: FIT.forecast(total={"2015Q1": np.nan}),
    "there are no groups": lambda: FIT.forecast(total={"north": {"2015Q1": 500}}),
    "no group 'nort'": lambda: FIT.forecast(total={"2015Q1[nort]": 500}, by="half"),
    "two official figures": lambda: FIT.forecast(total={"2015Q1": 900, "2015Q1[all]": 901}),
    "is 100.*sum of the forecasts of a is.*Check its units": lambda: FIT.forecast(
        total={"2015Q1": 100}
    ),
    "is 1,000.*those of the groups make 900": lambda: FIT.forecast(
        total={"2015Q1": 1000, "2015Q1[north]": 500, "2015Q1[south]": 400}, by="half"
    ),
    "too short to calibrate": lambda: MODEL.fit(
        DATA.select(periods=slice(None, "2003Q4")), W
    ).forecast_intervals(bands="calibrated"),
    "leads names 'x'": lambda: GlobalVAR(["a"], leads={"x": 1}),
    "lead of 'orders' must be a whole": lambda: replace(MODEL, leads={"orders": 1.5}),
    "1990Q1 has not": lambda: replace(MODEL, breaks=["1990Q1"]).fit(DATA, W),
    r"breaks \(2005\) do not fit": lambda: replace(MODEL, breaks=[2005]).fit(DATA, W),
    "Cannot read 'soon' in since": lambda: replace(MODEL, since="soon").fit(DATA, W),
    "lies outside the data": lambda: replace(MODEL, since="2020Q1").fit(DATA, W),
    "77": lambda: replace(MODEL, dominant=77).fit(DATA, W),
    "no weights for 'b'": lambda: MODEL.fit(DATA, {"a": W}),
    "horizon h must be": lambda: FIT.forecast(0),
    "no indicator 'order'": lambda: FIT.forecast(4, {"order": 1}),
    "no value for 2015Q2 in 01.*from 2015Q1 to 2015Q3": lambda: FIT.forecast(5, {"orders": [1]}),
    "Cannot read the scenario": lambda: FIT.forecast(5, {"orders": "up"}),
    "This model has none": lambda: GlobalVAR(["a"]).fit(DATA, W).forecast(2, {"orders": 1}),
    "level must lie": lambda: FIT.forecast_intervals(level=95),
    "95%, draws must be a whole number of at least 39": lambda: FIT.evaluate(draws=38),
    "99.9%, draws must be.* 1999": lambda: FIT.forecast_intervals(level=0.999),
    "Weights must be above zero": lambda: FIT.forecast_totals(weighted_by="rain"),
    "origins must lie from 2003Q3 to 2013Q4": lambda: FIT.evaluate(["2014Q1"]),
    "too short to try forecasts 50 quarters": lambda: FIT.evaluate(horizons=50),
    "too short. Each": lambda: FIT.evaluate(window=8),
    "already has orders": lambda: FIT.contest(["orders"]),
    "people cannot be told apart": lambda: FIT.contest(["rain", "people"]),
    "hold the unknown rho": lambda: MODEL.simulate(DATA, W, {"rho": 0.5}),
    "outgrow": lambda: MODEL.simulate(DATA, W, {"D.a(-1)[a]": 2}, seed=0),
}


@pytest.mark.parametrize("message", BAD_CALLS)
def test_bad_calls(message):
    with pytest.raises(sl.InputError, match=message):
        BAD_CALLS[message]()
