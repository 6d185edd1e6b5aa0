import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import Polygon, box

import spatemp_lab as sl
from samples import grid, grid_frame
from spatemp_lab.data.periods import as_periods

SHAPES = gpd.GeoDataFrame(
    {"name": ["a", "b"], "key": ["01002", "01001"]}, geometry=[box(1, 0, 2, 1), box(0, 0, 1, 1)]
)


@pytest.mark.parametrize(
    "ids", [[1001, 1002], [1001.0, 1002.0], ["1001.0", "1002.0"], [" 01001", "01002 "]]
)
def test_spellings_of_an_id_find_their_shape(ids):
    data = sl.RegionData(pd.DataFrame({"id": ids, "v": [1, 2]}), shapes=SHAPES)
    assert data["v"].to_dict() == {"01001": 1, "01002": 2}
    assert data.shapes.bounds["minx"].to_dict() == {"01001": 0, "01002": 1}


def test_037_and_37_stay_apart_within_a_table():
    data = sl.RegionData(pd.DataFrame({"id": ["037", "37"], "v": [1, 2]}))
    assert data.select(37)["v"].tolist() == [2]
    with pytest.raises(sl.InputError, match="no region 0037"):
        data.select("0037")


def test_regions_that_either_side_lacks_are_named():
    with pytest.raises(sl.InputError, match="lack 1 region of the data: 9"):
        sl.RegionData(pd.DataFrame({"id": [1001, 9]}), shapes=SHAPES)
    data = sl.RegionData(pd.DataFrame({"id": [1001]}), shapes=SHAPES)
    assert "The data lack 1 region of the shapes: 01002." in data.notes


def test_shapes_are_never_matched_by_position():
    with pytest.raises(sl.InputError, match="never matched by row position"):
        sl.RegionData(pd.DataFrame({"id": [0, 1]}), shapes=SHAPES.geometry)


def test_rival_key_columns_are_not_guessed_between():
    table, shapes = pd.DataFrame({"id": [1, 2]}), SHAPES.assign(first=[1, 2], second=[2, 1])
    with pytest.raises(sl.InputError, match=r"first and second.*shapes_key="):
        sl.RegionData(table, shapes=shapes)
    assert sl.RegionData(table, shapes=shapes, shapes_key="second").shapes["1"].bounds[0] == 0


def test_shapes_are_repaired_and_merged_with_a_note():
    bow_tie = Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
    shapes = gpd.GeoDataFrame(
        {"id": list("abb")}, geometry=[bow_tie, box(1, 0, 2, 1), box(5, 0, 6, 1)]
    )
    data = sl.RegionData(pd.DataFrame({"id": list("ab")}), shapes=shapes)
    assert data.shapes.area.to_dict() == {"a": 0.5, "b": 2}
    assert "repaired: a" in data.notes[0] and "merged into one: b" in data.notes[1]
    assert not shapes.is_valid[0]


@pytest.mark.parametrize(
    ("frame", "time", "message"),
    [
        ({"id": [1, 2, 1]}, None, "Duplicate ids: 1.*time="),
        ({"id": [1, 1], "t": [2001, 2001]}, "t", r"Duplicate ids within a period: 1 \(2001\)"),
        ({"id": ["a", None]}, None, r"id is missing.*\(2, counted"),
        ({"ID": [1]}, None, "Did you mean 'ID'"),
        ({"id": [1, 1], "t": ["2001", "soon"]}, "t", "Cannot read 'soon'"),
        ({"id": [1, 1], "t": ["2001", "2001Q2"]}, "t", "different lengths"),
        ({"id": []}, None, "no rows"),
    ],
)
def test_bad_tables(frame, time, message):
    with pytest.raises(sl.InputError, match=message):
        sl.RegionData(pd.DataFrame(frame), time=time)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["2019", 2020.0], ["2019", "2020"]),
        ([1, 2], ["1", "2"]),
        (["2019Q3", "2019-q4", "Q1 2020"], ["2019Q3", "2019Q4", "2020Q1"]),
        (
            ["2019-03", "2019M04", "May 2019", "Okt. 2019"],
            ["2019-03", "2019-04", "2019-05", "2019-10"],
        ),
        (["31.12.2019", "31.12.2020"], ["2019", "2020"]),
        (pd.to_datetime(["2019-03-31", "2019-06-30"]), ["2019Q1", "2019Q2"]),
        (["01/31/2019", "02/28/2019"], ["2019-01", "2019-02"]),
    ],
)
def test_periods(written, expected):
    periods, _ = as_periods(written)
    assert periods.astype(str).tolist() == expected
    assert isinstance(periods, pd.PeriodIndex) == (len(expected[0]) > 4)


def test_a_panel_is_sorted_and_selected_by_period():
    frame = pd.concat(
        [
            grid_frame(2, 2, seed).assign(t=t)
            for seed, t in enumerate(["2020Q2", "2020Q1", "2020Q3"])
        ]
    )
    data = sl.RegionData(frame, time="t")
    assert data.frame.index[1] == ("01", pd.Period("2020Q2"))
    assert data.at("2020Q1")["y"].equals(grid(2, 2, seed=1)["y"])
    assert len(data.select(periods=slice("2020Q2", None)).periods) == 2
    with pytest.raises(sl.InputError, match=r"no period 2021Q1\. They cover 2020Q1 to 2020Q3"):
        data.at("2021Q1")


def test_changes_are_noted_and_leave_the_original_alone():
    data = grid(2, 2).assign(x=["1", "two", "3", None])
    changed = data.to_numeric("x").dropna("x")
    assert changed["x"].to_dict() == {"01": 1, "03": 3}
    assert list(changed.shapes.index) == ["01", "03"]
    assert "'two' in 02" in changed.notes[-2] and "02 and 04" in changed.notes[-1]
    assert data["x"]["02"] == "two"


def test_assign_matches_a_series_by_id():
    data = grid(2, 2).assign(v=pd.Series(np.arange(4), index=[4, 3, 2, 1]))
    assert data["v"].tolist() == [3, 2, 1, 0]
    with pytest.raises(sl.InputError, match="lack 04"):
        data.assign(v=pd.Series(np.arange(4)))


def test_assign_to_a_panel_by_region_period_or_both():
    table = pd.DataFrame({"id": [2, 2, 1, 1], "t": [2, 1, 2, 1], "v": [1.0, 2, 3, 5]})
    data = sl.RegionData(table, time="t")
    added = data.assign(
        both=table.set_index(["id", "t"])[["v"]],
        by_time=data["v"].groupby("time").sum(),
        by_region=data["v"].groupby("region").sum(),
    )
    assert added.frame.to_numpy().T.tolist() == [
        [5, 3, 2, 1],
        [5, 3, 2, 1],
        [7, 4, 7, 4],
        [8, 8, 3, 3],
    ]
    for bad in ([1, 2], table.set_index("id")["v"]):
        with pytest.raises(sl.InputError, match=r"one value for each|Duplicate ids"):
            data.assign(bad=bad)
