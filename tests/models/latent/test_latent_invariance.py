"""Row order, names, units and levels change no finding."""

import geopandas as gpd
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from latent_samples import spillover, wealth
from pytest import approx

import spatemp_lab as sl
from samples import grid_frame

MODELS = {
    "exact": wealth(),
    "paper": wealth("paper"),
    "spillover": spillover(coordinates=["X", "Y"]),
}
few = settings(max_examples=5)
powers = st.integers(-7, 7).map(lambda power: 10.0**power)


def findings(fit):
    spatial = "rho" if "rho" in fit.params else "spillover"
    indices = fit.modification_indices()["statistic"].sort_index()
    # An effect on an indicator without a free intercept depends on its source's origin.
    indices = indices[~indices.index.str.startswith("effect[")]
    tests = [test.statistic for test in fit.tests.values() if not test.reason]
    return [fit.params[spatial], fit.std_errors[spatial], *fit.reliabilities, *tests, *indices]


@pytest.fixture(scope="module", params=MODELS)
def fit(request, columbus, queen):
    return MODELS[request.param].fit(columbus, queen)


@few
@given(order=st.permutations(range(49)), names=st.permutations(range(49)))
def test_rows_and_names(fit, order, names):
    ids = [f"r{name}" for name in names]
    frame = gpd.GeoDataFrame(fit.data.frame.assign(id=ids), geometry=fit.data.shapes)
    other = fit.model.fit(sl.RegionData(frame.iloc[order]), sl.Weights(fit.weights.sparse, ids))
    assert findings(other) == approx(findings(fit), rel=1e-5)
    assert other.scores[ids].to_numpy() == approx(fit.scores.to_numpy(), rel=1e-6)


@few
@given(crime=powers, income=powers, housing=powers, level=st.sampled_from([1e6, 0, -300]))
def test_units_and_levels(fit, crime, income, housing, level):
    data, spills = fit.data, "spillover" in fit.params
    changed = data.assign(
        # The neighbours' equations have no intercepts, so there the outcome's level matters.
        CRIME=(data["CRIME"] + level * (not spills)) * crime,
        INC=(data["INC"] + level) * income,
        HOVAL=(data["HOVAL"] - level) * -housing,
    )
    other = fit.model.fit(changed, fit.weights)
    assert findings(other) == approx(findings(fit), rel=1e-4)
    scores = other.scores / crime if spills else other.scores / income - level
    assert scores.to_numpy() == approx(fit.scores.to_numpy(), rel=1e-5)


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_how_the_latent_variable_gets_its_unit(method, columbus, queen):
    first = wealth(method).fit(columbus, queen)
    dollars = columbus.assign(INC=columbus["INC"] * 1000)
    standard = {"fixed": {"variance[wealth]": 1, "Intercept": 0}}
    standard["free"] = {"loading[INC]": 1, "intercept[INC]": 0}
    for other in (
        sl.LatentSpatial("wealth ~ CRIME", ["HOVAL", "INC"], method).fit(columbus, queen),
        wealth(method, fixed={"loading[INC]": -250, "intercept[INC]": 7}).fit(columbus, queen),
        wealth(method, **standard).fit(dollars, queen),
    ):
        assert other.tidy().loc["rho"].tolist() == approx(first.tidy().loc["rho"].tolist(), 1e-5)
        assert abs(np.corrcoef(other.scores, first.scores)[0, 1]) == approx(1)


def test_the_scale_of_the_weights(columbus, queen):
    links = queen.coded("B").sparse
    small, large = (
        wealth().fit(columbus, sl.Weights(links * c, queen.ids, "raw")) for c in (1, 1e6)
    )
    assert large.params["rho"] * 1e6 == approx(small.params["rho"], rel=1e-5)
    assert large.loglik == approx(small.loglik)


@few
@given(order=st.permutations(range(25)))
def test_ties_among_neighbours_go_west_then_south(order):
    data = sl.RegionData(grid_frame().iloc[order])
    fit = sl.LatentSpillover("y ~ x + z").fit(data, sl.weights.rook(data))
    assert fit.neighbours.loc["13"].tolist() == ["12", "08", "18"]
    assert fit.neighbours.loc["01"].tolist() == ["06", "02", "07"]
    assert "equally near" in " ".join(fit.notes) and "4 regions fewer than 3" in fit.notes[0]


def test_neighbours_are_near_on_the_ground():
    data = sl.datasets.nc_sids()
    fit = sl.LatentSpillover("SIDR74 ~ NWR74").fit(data, sl.weights.knn(data, k=8))
    nearest = sl.weights.knn(data, k=1).links().set_index("region")["neighbour"]
    assert fit.neighbours["neighbour 1"].to_dict() == nearest.to_dict()
