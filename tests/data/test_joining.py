"""Adding one table to another: periods of other lengths, names that clash, and the evidence."""

import json

import pandas as pd
import pytest

import spatemp_lab as sl


def panel(periods, column="v", start=1):
    keys = pd.MultiIndex.from_product([["a", "b"], periods], names=["id", "t"])
    return sl.RegionData(pd.DataFrame({column: range(start, start + len(keys))}, keys), time="t")


def remedies(call):
    with pytest.raises(sl.InputError) as caught:
        call()
    assert {remedy.target for remedy in caught.value.remedies} == {"step"}
    return [json.loads(json.dumps(remedy.options)) for remedy in caught.value.remedies]


MONTHS = panel(["2019-11", "2019-12", "2020-01", "2020-04"], "m")


@pytest.mark.parametrize(
    ("short", "long", "expected"),
    [
        (MONTHS, [2019, 2020], [1, 1, 2, 2, 3, 3, 4, 4]),
        (MONTHS, ["2019Q4", "2020Q1", "2020Q2"], [1, 1, 2, 3, 4, 4, 5, 6]),
        (panel(["2019Q4", "2020Q1", "2020Q2"], "q"), [2019, 2020], [1, 2, 2, 3, 4, 4]),
    ],
)
def test_a_longer_period_stands_in_each_of_its_parts(short, long, expected):
    joined = short.join(panel(long))
    assert joined["v"].tolist() == expected
    assert "so each value stands in all" in joined.notes[-1]


def test_years_that_only_one_side_has_are_reported():
    joined = MONTHS.join(panel([2020, 2021]))
    assert joined["v"].fillna(0).tolist() == [0, 0, 1, 1, 0, 0, 3, 3]
    assert "2019-11 and 2019-12" in joined.notes[-2] and "2021" in joined.notes[-1]


def test_shorter_periods_are_combined_on_request():
    years, quarters = panel([2019, 2020], "y"), panel([f"2019Q{q}" for q in (1, 2, 3, 4)])
    ways = remedies(lambda: years.join(quarters))
    assert [years.join(quarters, **way)["v"]["a", 2019] for way in ways] == [2.5, 10, 1, 4]


@pytest.mark.parametrize("data", [MONTHS.at("2020-01"), panel([1990, 1991], "y")])
def test_one_period_is_offered_where_none_pairs_up(data):
    other = panel(["2001Q1", "2001Q2"]) if not data.is_panel else panel([2001, 2002])
    ways = remedies(lambda: data.join(other))
    assert [data.join(other, **way)["v"].iloc[0] for way in ways] == [2, 1]


def test_numbers_under_one_name_are_kept_apart_on_request():
    data, other = panel([1, 2]).assign(v_2=0), panel([1, 2], start=11)
    assert remedies(lambda: data.join(other)) == [{"suffix": "_3"}]
    assert data.join(other, suffix="_3")["v_3"].tolist() == [11, 12, 13, 14]


def test_text_under_one_name_is_kept_apart_unasked():
    joined = panel([1, 2]).assign(level="x").join(panel([1, 2], "w").assign(level="y"))
    assert joined.frame.iloc[0].to_dict() == {"v": 1, "level": "x", "w": 1, "level_2": "y"}
    assert "'level' is 'level_2'" in joined.notes[-1]
