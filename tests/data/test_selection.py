import pandas as pd
import pytest

import spatemp_lab as sl

STATES = sl.datasets.munnell()
MONTHS = pd.period_range("2018-11", "2020-02", freq="M")
MONTHLY = sl.RegionData(pd.DataFrame({"id": "a", "month": MONTHS, "x": 1.0}), time="month")


@pytest.mark.parametrize(
    ("data", "ends", "expected"),
    [
        (STATES, ("1975", 1977), ("1975", "1977")),
        (STATES, (None, "1971"), ("1970", "1971")),
        (STATES, (1985, 2030), ("1985", "1986")),
        (MONTHLY, (2019, "2019"), ("2019-01", "2019-12")),
        (MONTHLY, ("2019Q4", None), ("2019-10", "2020-02")),
        (MONTHLY, (None, "2019-03"), ("2018-11", "2019-03")),
    ],
)
def test_ranges_of_periods(data, ends, expected):
    assert tuple(map(str, data.select(periods=slice(*ends)).periods[[0, -1]])) == expected


def test_a_range_without_periods_is_refused():
    with pytest.raises(sl.InputError, match="no period from 1980 up to 1975"):
        STATES.select(periods=slice(1980, 1975))
    with pytest.raises(sl.InputError, match="shorter than the data's periods"):
        STATES.select(periods=slice("1980-03", None))


def test_selecting_says_what_it_left_out():
    kept = STATES.select(STATES.regions[1:], slice(1972, 1985))
    assert kept.notes[len(STATES.notes) :] == (
        "Kept 47 of 48 regions, and left out AL.",
        "Kept 14 of 17 periods, and left out 1970–1971 and 1986.",
    )
    assert STATES.select(periods=slice(None, None)).notes == STATES.at(1980).notes == STATES.notes


def test_dropping_rows():
    fewer = STATES.drop_rows([["AL", "1970"], ("AL", 1972), ("az", 1970)])
    assert fewer.gaps().tolist() == [("AL", 1970), ("AL", 1972), ("AZ", 1970)]
    with pytest.raises(sl.InputError, match=r"no row AL \(1970\)"):
        fewer.drop_rows([("AL", 1970)])
    with pytest.raises(sl.InputError, match="pairs"):
        STATES.drop_rows(("AL", 1970))


def test_renaming_keeps_meanings_and_names():
    renamed = STATES.rename({"name": "state name", "EMP": "GSP", "GSP": "EMP"})
    assert renamed.labels.equals(STATES.labels)
    assert renamed["GSP"].tolist() == STATES["EMP"].tolist()
    assert renamed.about.columns["GSP"] == STATES.about.columns["EMP"]
    for clash in ({"EMP": "GSP"}, {"EMP": "a", "GSP": "a"}, {"EMP": "time"}):
        with pytest.raises(sl.InputError, match="used twice"):
            STATES.rename(clash)


def test_the_ways_out_to_pandas():
    assert STATES.head(2).equals(STATES.frame.iloc[:2]) and STATES.columns == list(STATES.frame)
    again = sl.RegionData(STATES.to_geopandas(), "region", "time")
    assert again.frame.equals(STATES.frame) and again.shapes.crs == STATES.shapes.crs
    assert again.shapes.geom_equals(STATES.shapes).all()
