import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spatemp_lab as sl
from samples import grid
from spatemp_lab.diagnostics.residuals import serial_correlation

NAN = pytest.approx(np.nan, nan_ok=True)
GAPPY = sl.RegionData(
    pd.DataFrame(
        {
            "id": list("aaaabbb"),
            "t": [2001, 2002, 2003, 2005, 2001, 2003, 2005],
            "v": [1.0, 2, 4, 8, 10, 20, 40],
        }
    ),
    time="t",
)


def test_gaps_are_reported():
    assert GAPPY.gaps().tolist() == [("a", 2004), ("b", 2002), ("b", 2004)]
    assert (
        "unbalanced" in GAPPY.notes[0]
        and "(b)" in GAPPY.notes[0]
        and "after 2003" in GAPPY.notes[1]
    )


def test_balancing():
    assert list(GAPPY.balance().regions) == ["a"]
    assert list(GAPPY.balance("periods").periods) == [2001, 2003, 2005]
    filled = GAPPY.balance("fill")
    assert (len(filled.frame), filled["v"].count()) == (10, 7) and "Added 3 rows" in filled.notes[
        -1
    ]


@given(
    st.sets(st.tuples(st.sampled_from("abc"), st.integers(0, 7)), min_size=1),
    st.integers(-1, 3),
    st.booleans(),
)
def test_a_lag_never_jumps_a_gap_or_crosses_regions(keys, steps, monthly):
    start = pd.Period("2019-10") if monthly else 2000
    keys = sorted(keys | {("z", t) for t in range(8)}, key=lambda key: -key[1])
    values = {(region, start + t): float(i) for i, (region, t) in enumerate(keys)}
    data = sl.RegionData(pd.Series(values, name="v").rename_axis(["id", "t"]).to_frame(), time="t")
    expected = {(region, t): values.get((region, t - steps), NAN) for region, t in values}
    assert data.lag("v", steps).to_dict() == expected


def test_differences_and_growth():
    assert GAPPY.diff("v").tolist() == [NAN, 1, 2, NAN, NAN, NAN, NAN]
    assert GAPPY.growth("v", 2).tolist() == [NAN, NAN, 300, 100, NAN, 100, 100]
    assert GAPPY.growth("v", log=True)["a", 2002] == pytest.approx(69.3147, abs=1e-4)
    with pytest.raises(sl.InputError, match="above zero"):
        GAPPY.assign(v=GAPPY["v"] - 1).growth("v")
    with pytest.raises(sl.InputError, match="waves are 2 apart"):
        GAPPY.balance("periods").lag("v")


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ("mean", [NAN, 4, NAN]),
        ("sum", [NAN, 12, NAN]),
        ("last", [2, 5, NAN]),
        ("first", [NAN, 3, 6]),
    ],
)
def test_months_to_quarters(how, expected):
    months = pd.period_range("2019-11", periods=7, freq="M")
    data = sl.RegionData(
        pd.DataFrame({"id": "a", "t": months, "v": range(1, 8), "name": "Ost"}), time="t"
    )
    quarters = data.resample("quarter", how)
    assert quarters.periods.astype(str).tolist() == ["2019Q4", "2020Q1", "2020Q2"]
    assert quarters["v"].tolist() == expected and set(quarters["name"]) == {"Ost"}
    assert "incomplete quarters" in quarters.notes[-1]


def test_quarters_to_years():
    data = sl.RegionData(
        pd.DataFrame(
            {"id": "a", "t": pd.period_range("2019Q1", periods=8, freq="Q"), "v": range(8)}
        ),
        time="t",
    )
    assert data.resample("year", "sum")["v"].to_dict() == {("a", 2019): 6, ("a", 2020): 22}
    with pytest.raises(sl.InputError, match="not shorter than a year"):
        GAPPY.resample("year")


SQUARE = grid(2, 2).assign(
    state=["s", "s", "n", "n"], people=[1, 3, 2, 2], rate=[8, 4, 5, np.nan], name=list("abcd")
)


def test_aggregating():
    states = SQUARE.aggregate("state", sums=["people"], means={"rate": "people", "x": None})
    assert states.frame.loc["s", ["people", "rate", "x"]].tolist() == [4, 5, SQUARE["x"][:2].mean()]
    assert np.isnan(states["rate"]["n"]) and states.shapes["s"].bounds == (0, 0, 2, 1)
    assert "left out: 'y', 'z' and 'name'" in states.notes[-1]


def test_merging_regions():
    merged = SQUARE.merge_regions({1: 2}, sums=["people"], means={"rate": "people"})
    assert merged.frame.loc["02", ["people", "rate", "name", "y"]].tolist() == [4, 5, "b", NAN]
    assert merged.frame.loc["03"].tolist() == SQUARE.frame.loc["03"].tolist()
    assert merged.shapes.area.to_dict() == {"02": 2, "03": 1, "04": 1}


def test_a_sum_over_a_panel_needs_all_its_parts():
    total = GAPPY.assign(all="ab").aggregate("all", sums=["v"])
    assert total["v"].tolist() == [11, NAN, 24, 48]


def test_joining():
    other = sl.RegionData(pd.DataFrame({"id": [3, 1, 9], "v": [30, 10, 90], "name": list("caz")}))
    joined = SQUARE.join(other)
    assert joined["v"].tolist() == [10, NAN, 30, NAN]
    assert [note.split(": ")[-1] for note in joined.notes] == [
        "2 of 4 regions matched.",
        "02 and 04.",
        "9.",
    ]
    assert list(SQUARE.join(other, "inner").shapes.index) == ["01", "03"]
    with pytest.raises(sl.InputError, match=r"Both have 'v'.*suffix="):
        joined.join(other.assign(v=0))
    assert joined.join(other.assign(v=0), suffix="_2")["v_2"].count() == 2


def test_joining_panels():
    constant = sl.RegionData(pd.DataFrame({"id": ["B", "A"], "area": [2, 1]}))
    assert GAPPY.join(constant)["area"].tolist() == [1] * 4 + [2] * 3
    later = GAPPY.select(periods=slice(2003, None))
    assert GAPPY.join(later.assign(v=-later["v"]), suffix="2")["v2"].tolist() == [
        NAN,
        NAN,
        -4,
        -8,
        NAN,
        -20,
        -40,
    ]
    with pytest.raises(sl.InputError, match="cannot be added to a cross-section"):
        constant.join(GAPPY)


def test_a_region_that_ends_is_part_of_the_other_afterwards():
    reformed = GAPPY.derive(GAPPY.frame.drop([("b", 2005)]))
    merged = reformed.merge_regions({"b": "a"}, sums=["v"])
    assert merged["v"].tolist() == [11, NAN, 24, 8]
    assert (
        "After 2003, a is taken to include b" in merged.notes[-2]
        and "Missing wherever" in merged.notes[-1]
    )


def test_the_residuals_serial_correlation_uses_the_pairs_alone():
    index = pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("a", 3), ("b", 1), ("c", 3)])
    assert serial_correlation(pd.Series([9.0, 9.0, 9.0, 0.1, 0.1], index)) == (pytest.approx(1), 2)
