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


def regions(ids, column="v", **columns):
    return sl.RegionData(pd.DataFrame({"id": ids, column: range(len(ids)), **columns}))


TREES = regions([1, 2, 3, 4], "own", name=["Ash", "Birch", "Cedar", "Dune"])


def test_names_that_contradict_the_ids():
    other = regions([1, 2, 3, 4], place=["Dune", "Ash", "Birch", "Cedar"])
    by_name, anyway = remedies(lambda: TREES.join(other))
    assert TREES.join(other, **by_name)["v"].tolist() == [1, 2, 3, 0]
    assert TREES.join(other, **anyway)["v"].tolist() == [0, 1, 2, 3]


def test_few_ids_in_common_may_be_chance():
    ours, theirs = regions(range(100, 120), "own"), regions(range(118, 140))
    assert remedies(lambda: ours.join(theirs)) == [{"trust_ids": True}]


def test_a_table_of_names_alone_is_added_to_one_with_codes():
    other = regions(["CEDAR COUNTY", "Ash County", "Birsh County"])
    accept, without = remedies(lambda: TREES.join(other))
    assert TREES.join(other, **accept)["v"].fillna(-1).tolist() == [1, 2, 0, -1]
    assert TREES.join(other, **without)["v"].fillna(-1).tolist() == [1, -1, 0, -1]
    assert TREES.join(other, matches={"Birsh County": "4"})["v"]["4"] == 2


def test_codes_with_further_zeros_or_of_a_higher_level():
    districts = regions(["01001", "01002", "02000"], "own")
    for ids in (["01001000", "01002000", "02000000"], ["01001", "01002", "02"]):
        assert districts.join(regions(ids))["v"].tolist() == [0, 1, 2]
        assert regions(ids).join(districts)["own"].tolist() == [0, 1, 2]


def test_interpolated_values_stay_marked():
    years = panel([2018, 2019, 2020]).assign(v=[1, None, 3, 4, 5, 6]).interpolate("v")
    assert MONTHS.join(years).filled["v"].astype(bool).tolist() == [True, True] + [False] * 6


def test_a_map_states_a_period_only_if_all_joined_tables_are_of_it():
    states = sl.datasets.munnell()
    jobs, output = states.select(columns="EMP").at(1986), states.select(columns="GSP")
    titles = [
        sl.report.plot_map(jobs.join(output.at(year)), "GSP").axes[0].get_title()
        for year in (1986, 1970)
    ]
    assert titles == ["GSP, 1986", "GSP"]
