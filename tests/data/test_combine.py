import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import spatemp_lab as sl

NAN = np.nan
REFORM = pd.DataFrame(
    {
        "id": np.repeat(["a", "b", "new", "z"], 3),
        "year": [2015, 2016, 2017] * 4,
        "people": [1, 2, NAN, 3, 6, NAN, NAN, NAN, 9, 5, 5, 5],
        "rate": [8, 4, NAN, 4, 8, NAN, NAN, NAN, 6, 1, 1, 1],
        "name": np.repeat(["A", "B", "New", "Z"], 3),
    }
)
ROW = sl.RegionData(
    gpd.GeoDataFrame(
        {"id": list("abc"), "people": [10, 3, 4], "rate": [1.0, 5, 9], "other": [1, 2, 3]},
        geometry=[box(i, 0, i + 1, 1) for i in range(3)],
    )
)
RULES = {"sums": ["people"], "means": {"rate": "people"}}


@pytest.mark.parametrize("table", [REFORM, REFORM.dropna()], ids=["empty cells", "absent rows"])
def test_a_new_key_is_the_sum_of_its_parts_before_the_merger(table):
    data = sl.RegionData(table, time="year", names="name")
    merged = data.merge_regions({"a": "new", "b": "new"}, **RULES)
    assert merged["people"].tolist() == [4, 8, 9, 5, 5, 5]
    assert merged["rate"].tolist() == [5, 7, 6, 1, 1, 1]
    assert merged.labels["new"] == "New (new)"
    assert "Before 2017, new is taken to consist of a and b." in merged.notes


def test_a_value_that_is_merely_missing_is_no_reform():
    merged = sl.RegionData(REFORM, time="year").merge_regions({"a": "az", "z": "az"}, **RULES)
    np.testing.assert_allclose(merged["people"]["az"], [6, 7, NAN])


def test_shares_split_a_region():
    split = ROW.merge_regions({"a": {"b": 0.7, "c": 0.3}}, **RULES)
    assert split["people"].to_dict() == {"b": 10, "c": 7}
    np.testing.assert_allclose(split["rate"], [(7 + 15) / 10, (3 + 36) / 7])
    assert split["other"].isna().all() and split.shapes.area.tolist() == [2, 1]


def test_a_part_without_a_boundary_leaves_no_shapes():
    split = ROW.merge_regions({"a": {"a": 0.5, "x": 0.5}}, **RULES)
    assert split.frame.loc[["a", "x"], ["people", "rate"]].to_numpy().tolist() == [[5, 1], [5, 1]]
    assert split.shapes is None and "x would have no shape" in split.notes[-1]


@pytest.mark.parametrize("parts", [{"b": 0.7, "c": 0.7}, {"b": 2, "c": -1}, ["b", "c"], {}])
def test_bad_shares_are_refused(parts):
    with pytest.raises(sl.InputError, match="share"):
        ROW.merge_regions({"a": parts}, **RULES)
