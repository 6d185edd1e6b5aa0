import numpy as np
import pandas as pd
import pytest

import spatemp_lab as sl

NAN = np.nan
TABLE = {
    "id": list("aaabbbb"),
    "year": [2000, 2001, 2004, 2000, 2001, 2002, 2003],
    "x": [1, 2, 8, NAN, 10, NAN, 30],
    "n": [1, 1, 4, 2, 2, 2, 2],
    "name": list("AAABBBB"),
    "open": True,
}
RAW = sl.RegionData(pd.DataFrame(TABLE), time="year", names="name")
FILLED = RAW.interpolate()


def test_lines_run_in_calendar_time_and_never_beyond_the_ends():
    np.testing.assert_allclose(FILLED["x"], [1, 2, 4, 6, 8, NAN, 10, 20, 30])
    assert FILLED["name"].tolist() == list("AAAAABBBB") and FILLED["open"].dtype == bool
    assert "Not interpolated" in FILLED.notes[-1] and "b (2000) and b (2004)" in FILLED.notes[-1]
    assert RAW.filled_notes() == () and RAW["x"].isna().sum() == 2


def test_against_pandas():
    states = sl.datasets.munnell()
    holes = states["UNEMP"].mask(np.random.default_rng(0).random(len(states.frame)) < 0.3)
    expected = holes.unstack(0).interpolate("index", limit_area="inside").unstack()
    np.testing.assert_allclose(states.assign(u=holes).interpolate("u")["u"], expected)


def test_only_the_chosen_columns_and_periods_are_filled():
    some = RAW.interpolate("x", periods=[2002])
    assert some.frame.loc["a", "x"].to_dict() == {2000: 1, 2001: 2, 2002: 4, 2004: 8}
    assert np.isnan(some["n"]["a", 2002]) and "'n' are missing there" in some.notes[-1]


def test_the_count_follows_the_data():
    only = FILLED.select(columns=["x"])
    assert only.filled_notes() == ("Of the 8 values of 'x', 3 are interpolated.",)
    assert only.at(2003).filled_notes() == ("Of the 2 values of 'x', 1 is interpolated.",)
    assert only.drop("a").rename({"x": "z"}).filled_notes() == (
        "Of the 3 values of 'z', 1 is interpolated.",
    )
    assert only.at(2001).filled_notes() == only.assign(x=0.5).filled_notes() == ()
    assert only.interpolate().copy().filled_notes() == only.filled_notes()
    without = only.drop_rows([("a", 2002), ("a", 2003), ("b", 2002)])
    assert without.balance("fill").filled_notes() == ()


def test_computed_values_inherit_the_mark():
    made = FILLED.compute("d", "diff(x)").compute("m", "period_mean(x)").compute("t", "time")
    assert made.filled_notes(["d", "m", "t"]) == (
        "Of the 6 values of 'd', 5 are computed from interpolated values.",
        "Of the 9 values of 'm', 4 are computed from interpolated values.",
    )
    total = FILLED.assign(all="ab").aggregate("all", sums=["x"])
    assert total.filled_notes() == (
        "Of the 3 values of 'x', 2 are computed from interpolated values.",
    )


def test_the_count_after_resampling():
    months = pd.period_range("2019-01", periods=6, freq="M")
    table = pd.DataFrame({"id": "a", "month": months, "x": [1, 2, NAN, 4, 5, 6]})
    data = sl.RegionData(table, time="month").interpolate()
    notes = {how: data.resample("quarter", how).filled_notes() for how in ("mean", "first", "last")}
    assert notes == {
        "mean": ("Of the 2 values of 'x', 1 is computed from interpolated values.",),
        "first": (),
        "last": ("Of the 2 values of 'x', 1 is interpolated.",),
    }


def test_refusals():
    with pytest.raises(sl.InputError, match="needs a panel"):
        RAW.at(2000).interpolate()
    with pytest.raises(sl.InputError, match="holds text"):
        RAW.interpolate(["name"])
