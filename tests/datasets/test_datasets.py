import pytest

import spatemp_lab as sl
from driver import click, message
from spatemp_lab.replication.claims import Claim
from spatemp_widgets import Lab

ENTRIES = [
    pytest.param(entry, id=name, marks=[pytest.mark.download] * (entry.tier == "downloaded"))
    for name, entry in sl.datasets.entries().items()
]


@pytest.mark.parametrize("entry", ENTRIES)
def test_each_data_set_explains_itself_and_fits_its_example(entry):
    data = entry.load()
    assert data.about == entry.about
    assert set(data.frame) == set(data.about.columns)
    assert data.about.publisher and data.about.licence
    assert data.about.simulated == (entry.tier == "simulated")
    lab = Lab(entry.load.__name__)
    click(lab, "Fit")
    assert message(lab) == "" and not lab.fit.warnings


def test_the_catalogue_has_three_tiers():
    assert set(sl.datasets.catalogue()["tier"]) == {"bundled", "downloaded", "simulated"}


def test_states_sit_on_their_shapes():
    income, munnell = sl.datasets.us_income(), sl.datasets.munnell()
    assert (len(income.frame), len(munnell.frame)) == (48 * 81, 48 * 17)
    assert income.labels["01"] == "Alabama (01)"
    assert income.shapes["01"].equals(munnell.shapes["AL"])
    assert list(sl.weights.rook(munnell).neighbours("ME").index) == ["NH"]


def test_anselins_contiguity():
    degrees = sl.datasets.columbus_contiguity_1988().degrees  # as in COL.nb of R's spdep
    assert (degrees.sum(), (degrees == 2).sum()) == (232, 7)


@pytest.mark.download
def test_german_districts_against_a_separate_dense_computation():
    data, flows = sl.datasets.german_districts(), sl.datasets.german_commuting()
    rook = sl.weights.rook(data, "C")
    assert (len(data.regions), rook.sparse.nnz, sl.weights.queen(data).sparse.nnz) == (
        400,
        2080,
        2092,
    )
    rate = data.at(1998)["unemployment_rate"]
    assert sl.moran(rate, rook).statistic == pytest.approx(0.857193, abs=5e-7)
    assert sl.geary(rate, rook).statistic == pytest.approx(0.167525, abs=5e-7)
    assert (len(flows), flows["commuters"].sum()) == (46_991, 13_459_370)
    assert flows.set_index(["origin", "destination"])["commuters"]["01059", "01001"] == 16_670
    assert data["industry_share"].min() > 0


@pytest.mark.download
def test_the_cigarettes_states_have_their_own_names_and_neighbours():
    data, w = sl.datasets.cigarettes(), sl.datasets.cigarette_contiguity()
    assert (len(data.regions), data.periods[0], data.periods[-1]) == (46, 1963, 1992)
    largest = data.at(1992)["pop"].nlargest(4)
    assert list(largest.index) == ["CA", "NY", "TX", "FL"]
    assert set(w.neighbours("DC").index) == {"MD", "VA"}
    assert set(sl.weights.queen(data).neighbours("DC").index) == {"MD", "VA"}


def test_a_verdict_follows_from_the_numbers():
    assert Claim("0.431", 0.4314).verdict == "reproduced"
    assert Claim("0.4310", 0.4314).verdict == "differs"
    assert Claim("0.431", 0.5, imitated=0.4312).verdict == "explained"
    assert Claim("0.431", 0.5, imitated=0.44).verdict == "differs"
