"""A table is joined to boundaries only where the evidence allows it."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from shapely import box

import spatemp_lab as sl

CASES = Path(__file__).with_name("cases")
TREES = ["Ash", "Birch", "Cedar", "Dune", "Elm", "Fir"]


def shapes(**columns):
    """Squares whose west edges are their row numbers."""
    table = pd.DataFrame(columns)
    return gpd.GeoDataFrame(table, geometry=[box(i, 0, i + 1, 1) for i in table.index], crs=4326)


@pytest.fixture
def table(written):
    """A file with these columns, and the row numbers as `v`."""
    return lambda **columns: written(
        pd.DataFrame(columns).assign(v=lambda t: t.index + 0.5).to_csv(index=False)
    )


def places(data):
    """For each row of the table, the row of the shapes on which it lies."""
    return data.shapes.bounds["minx"][data["v"].sort_values().index].tolist()


def test_names_overrule_guessed_serial_numbers(answers):
    file, boundaries = CASES / "serial_ids.csv", CASES / "serial_ids.geojson"
    edges = dict(zip(TREES, range(10, 16), strict=True))
    data = sl.read(file, shapes=boundaries)
    assert data.shapes.bounds["minx"].to_dict() == edges and data["gdp"]["Ash"] == 10.5
    assert "The names contradict the ids in 6 of 6" in " ".join(data.notes)
    ways = answers(file, "1 is Fir in the table but Ash", region="province_id", shapes=boundaries)
    by_name = sl.read(file, shapes=boundaries, **ways["Match by name"])
    assert by_name.shapes.bounds["minx"].to_dict() == edges
    insisted = sl.read(file, shapes=boundaries, **ways["Match the ids anyway"])
    assert insisted.shapes.bounds["minx"]["1"] == 10 and "contradict" in " ".join(insisted.notes)


def test_a_dataframe_is_checked_as_well():
    frame = pd.read_csv(CASES / "serial_ids.csv")
    with pytest.raises(sl.InputError, match=r"names contradict.*trust_ids"):
        sl.RegionData(frame, "province_id", shapes=CASES / "serial_ids.geojson")
    assert sl.RegionData(frame, "province_id", shapes=CASES / "serial_ids.geojson", trust_ids=True)


def test_codes_that_a_reform_has_shifted(table, answers):
    codes = [f"0{i}" for i in range(6)]
    file = table(code=codes, name=[*TREES[:4], "Fir", "Elm"])
    assert "Match by name" in answers(file, "in 2 of 6", shapes=shapes(code=codes, name=TREES))


def test_the_names_choose_between_two_numberings(table):
    boundaries = shapes(id=range(1, 7), old=range(6, 0, -1), name=TREES)
    data = sl.read(table(id=range(1, 7), name=TREES[::-1]), shapes=boundaries)
    assert data.reading.shapes_key == "old" and places(data) == [5, 4, 3, 2, 1, 0]


@pytest.mark.parametrize("named", [True, False])
def test_codes_of_another_country(table, answers, named):
    ours, theirs = ([f"{1001 + step * i:05d}" for i in range(30)] for step in (7, 5))
    words = [a + b for a in TREES for b in ("ton", "ford", "wick", "by", "ham")]
    file = table(fips=ours, **({"name": [f"Saint {w[::-1]}" for w in words]} if named else {}))
    message = "but the names do not" if named else "Only 5 of the 30"
    ways = answers(file, message, shapes=shapes(AGS=theirs, GEN=words))
    assert len(sl.read(file, **ways["Read the table without these boundaries"]).regions) == 30


def test_a_part_of_the_map_and_names_in_another_script_raise_no_doubt(table):
    boundaries = shapes(code=[f"A{i}" for i in range(6)], name=TREES)
    assert places(sl.read(table(code=["A4"]), shapes=boundaries)) == [4]
    file = table(code=["A4", "A1"], name=["Вяз", "Берёза"])
    assert places(sl.read(file, shapes=boundaries)) == [4, 1]


def test_serial_numbers_without_names(table, answers):
    file = table(state=[1, 2, 3, 4])
    assert "may be unrelated" in " ".join(sl.read(file, shapes=shapes(no=[1, 2, 3, 4])).notes)
    for boundaries in (shapes(no=range(1, 7)), shapes(OBJECTID=[1, 2, 3, 4])):
        answers(file, "unrelated serial numbers", shapes=boundaries)
    assert places(sl.read(file, shapes=shapes(no=range(1, 7)), shapes_key="no")) == [0, 1, 2, 3]


@pytest.mark.parametrize("first", [0, 1])
def test_ids_are_row_numbers_on_request(table, answers, first):
    file, boundaries = table(id=[first + 2, first, first + 1]), shapes(name=TREES[:3])
    by_row = answers(file, shapes=boundaries)["The ids number the shapes' rows"]
    assert places(sl.read(file, shapes=boundaries, **by_row)) == [2, 0, 1]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("DONA ANA COUNTY|St. Mary's Parish|De Kalb County", "Doña Ana|Saint Marys|DeKalb"),
        ("Muenchen|Lodz|Cote d'Or|Coruña, A", "München|Łódź|Côte-d’Or|A Coruña"),
        ("Baltimore County|Baltimore city|Kent County", "Baltimore|Baltimore City|Kent"),
        ("Hof|Hof, Landkreis|Kreis Olpe", "Hof, Stadt|Hof|Olpe, Landkreis"),
        ("Kent County, DE|Lee County, AL", "Kent, DE|Lee, AL"),
        ("Province of Rome|Argyll & Bute", "Rome|Argyll and Bute"),
        ("Ash, AL|Elm, AL|Fir, AL", "Ash|Elm|Fir"),
    ],
)
def test_names_alone(table, ours, theirs):
    ours, theirs = ours.split("|"), theirs.split("|")
    data = sl.read(table(area=ours), shapes=shapes(no=range(len(theirs)), name=theirs))
    assert places(data) == list(range(len(ours))) and list(data.regions) == theirs


def test_a_town_is_not_taken_for_its_district(table):
    data = sl.read(table(area=["Ash", "Elm city"]), shapes=shapes(name=["Ash", "Elm County"]))
    assert data.reading.near_misses == {"Elm city": ("Elm County",)}


def test_near_misses_are_proposed_and_confirmed(table):
    file = table(area=["Ash", "Birch", "Ceder", "Dune Valley", "Oak"])
    boundaries = shapes(code=[f"A{i}" for i in range(6)], name=TREES)
    data = sl.read(file, shapes=boundaries)
    assert data.reading.near_misses == {"Ceder": ("Cedar",), "Dune Valley": ("Dune",)}
    assert places(data) == [0, 1] and "matches={'Ceder': 'Cedar'}" in " ".join(data.notes)
    accepted = sl.read(file, shapes=boundaries, **data.reading.remedies[0].options)
    assert places(accepted) == [0, 1, 2, 3] and not accepted.reading.near_misses
    by_hand = sl.read(file, shapes=boundaries, matches={"Oak": "A5", "Ceder": None})
    assert places(by_hand) == [0, 1, 5] and list(by_hand.reading.near_misses) == ["Dune Valley"]
    with pytest.raises(sl.InputError, match="Did you mean 'Fir'"):
        sl.read(file, shapes=boundaries, matches={"Oak": "Firr"})


def test_near_misses_are_a_question_where_nothing_else_matches(table, answers):
    file, boundaries = table(area=["Birche", "Ceder"]), shapes(name=TREES)
    accept = answers(file, "nearly match", shapes=boundaries)[
        "Accept Birche as Birch and Ceder as Cedar"
    ]
    assert places(sl.read(file, shapes=boundaries, **accept)) == [1, 2]


def test_places_of_one_name_stay_apart(table):
    counties, states = ["Lee", "Clay", "Lee", "Cobb"], ["Alabama", "Alabama", "Georgia", "Georgia"]
    boundaries = shapes(NAME=counties, STATE=states)
    full = [f"{county} County, {state}" for county, state in zip(counties, states, strict=True)]
    assert places(sl.read(table(area=full), shapes=boundaries)) == [0, 1, 2, 3]
    assert places(sl.read(table(county=counties, state=states), shapes=boundaries)) == [0, 1, 2, 3]
    assert sl.read(table(county=counties, state=states))["v"]["Lee, Georgia"] == 2.5
    data = sl.read(table(county=["Lee", "Clay", "Cobb"]), shapes=boundaries)
    assert data.reading.near_misses == {"Lee": ("Lee, Alabama", "Lee, Georgia")}
    assert not data.reading.remedies


def test_a_town_and_its_district_are_not_drawn_as_one(table):
    boundaries = shapes(name=["Hof", "Hof", "Ash", "Elm"])
    data = sl.read(table(area=["Hof", "Hof, Stadt", "Ash", "Elm"]), shapes=boundaries)
    assert data.reading.without_shape == ("Hof", "Hof, Stadt")
