"""Files as statistical offices hand them out. The expected values were read off the files."""

import numpy as np
import pytest

import spatemp_lab as sl
from spatemp_lab.datasets.download import fetch

pytestmark = pytest.mark.download


def file(start):
    return fetch(f"downloads/{start}")[0]


def test_regionalstatistik():
    data = sl.read(file("13211"), shapes=sl.datasets.german_files()["boundaries"])
    assert len(data.regions) == 400
    assert data["Arbeitslose Anzahl"][["01001", "11000"]].tolist() == [4131, 187930]
    assert data["Arbeitslosenquote bez. auf alle zivile Erwerbsp. Prozent"]["02000"] == 7.4


def test_inkar():
    age = sl.read(file("Durchschnittsalter"))["Durchschnittsalter der Bevölkerung"]
    assert (len(age), age["01001", 1995], age["11000", 2017]) == (401 * 23, 40.2, 42.2)


def test_eurostat():
    assert sl.read(file("lfst"), where={"age": "Y_GE15", "sex": "T"})["value"]["DE21", 2005] == 5.8
    young_women = sl.read(file("lfst")).frame.loc[("AT", 2013)]
    assert young_women[["value: Y15-24, F", "value flag: Y15-24, F"]].tolist() == [9.4, "b"]


@pytest.mark.parametrize("region", [None, ["State FIPS Code", "County FIPS Code"]])
def test_bureau_of_labor_statistics(region):
    data = sl.read(file("laucnty"), region)
    assert (len(data.regions), data["Unemployed"]["01001"], data["Labor Force"]["06037"]) == (
        3219,
        942,
        5136341,
    )
    assert "Unemployment Rate (%)" in data.numeric_columns


def test_us_counties_are_not_drawn_on_german_districts():
    with pytest.raises(sl.InputError, match="01001 is Autauga County, AL in the table but Flens"):
        sl.read(file("laucnty"), shapes=sl.datasets.german_files()["boundaries"])


def test_two_downloads_are_joined_with_their_city_states():
    joined = sl.read(file("Durchschnittsalter")).join(sl.read(file("13211")))
    assert joined["Arbeitslose Anzahl"]["11000", 2017] == 187930


def test_istat():
    data = sl.read(file("Provincial"), where={"SEX": 9})
    assert data["Observation"]["ITC11", 2023] == 48.261544
    assert data.labels["ITD53"] == "Reggio nell'Emilia (ITD53)"
    assert sl.read(file("Provincial"))["Observation: Total"].equals(data["Observation"])


def test_commuters_from_a_file():
    flensburg = fetch("germany/commuting/statistik_pendler_2024071523747")[0]
    ends = {
        "origin": "Regionalschlüssel (2)",
        "destination": "Regionalschlüssel",
        "value": "Insgesamt",
    }
    w = sl.weights.flows(
        flensburg, **ends, direction="in", regions=["01001", "01059"], coding="raw"
    )
    assert w.neighbours("01001").to_dict() == {"01059": 16_670}


def test_the_monthly_and_italian_sets():
    us, eu, italy = (
        sl.datasets.us_labour_force(),
        sl.datasets.eu_expectations(),
        sl.datasets.italian_provinces(),
    )
    assert [(len(d.regions), len(d.periods), len(d.gaps())) for d in (us, eu, italy)] == [
        (48, 519, 0),
        (27, 207, 0),
        (103, 19, 0),
    ]
    assert us.labels["37"] == "North Carolina (37)"
    assert (us["employed"] + us["unemployed"]).equals(us["labour_force"])
    assert (
        100 * us["unemployed"] / us["labour_force"] - us["unemployment_rate"]
    ).abs().max() < 0.051
    assert eu.labels["EL"] == "Greece (EL)" and eu["unemployment"].notna().all()
    # The table's own coordinates lie in each province's shape, or close by.
    centres = (
        italy.shapes.centroid.get_coordinates() - italy.at(1996).frame[["long", "lat"]].to_numpy()
    )
    assert centres.abs().max().max() < 15_000


def test_the_italian_weights_lie_on_their_provinces():
    w = sl.datasets.italian_weights("raw")
    assert w.sparse.sum(axis=1) == pytest.approx(1)
    places = sl.datasets.italian_provinces().at(1996).frame[["long", "lat"]]
    ends = [places.loc[w.links()[end]].to_numpy() for end in ("region", "neighbour")]
    assert np.linalg.norm(ends[0] - ends[1], axis=1).max() == pytest.approx(75_028, abs=1)
