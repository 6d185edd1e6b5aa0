"""The search with a corrected sketch, which large maps get, against the one with exact factors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, spatial

import spatemp_lab as sl
from spatemp_lab.models.engines.latent import search
from spatemp_lab.models.latent_spatial import determinant
from spatemp_lab.numerics import multiplier
from spatemp_lab.numerics.noisy_filter import NoisyFilter

SIZE = 520
POINTS = np.random.default_rng(0).random((SIZE, 2))
INDICATORS = ["first", "second", "third"]


def weights(kind):
    if kind == "nearest":
        ends = spatial.KDTree(POINTS).query(POINTS, 5)[1][:, 1:].ravel()
        starts = 4 * np.arange(SIZE + 1)
    else:
        starts, ends = spatial.Delaunay(POINTS).vertex_neighbor_vertices
    links = sparse.csr_array((np.ones(len(ends)), ends, starts), (SIZE, SIZE))
    return sl.Weights(links, range(SIZE), "B" if kind == "binary" else "W")


def sample(kind, share, noise):
    """The rows are in another order than the weights'. `share` is ρ over its upper bound."""
    rng, w = np.random.default_rng(1), weights(kind)
    table = pd.DataFrame({"id": rng.permutation(SIZE), "x": rng.normal(size=SIZE)})
    data = sl.RegionData(table.assign(idle=rng.normal(size=SIZE)))
    params = {"Intercept": 1, "x": 1, "rho": share * w.bounds[1]}
    y = sl.SpatialLag("y ~ x").simulate(data, w, params, seed=2)["y"]
    return data.assign(**{name: y + noise * rng.normal(size=SIZE) for name in INDICATORS})


def model(**options):
    return sl.LatentSpatial("eta ~ x + idle", indicators=INDICATORS, **options)


def exactly(work, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(determinant, "_FEW_REGIONS", SIZE)
        return work()


@pytest.mark.parametrize(
    ("kind", "share", "noise", "options"),
    [
        ("delaunay", 0.5, 1, {}),
        ("delaunay", -1.3, 1, {}),
        ("nearest", 0.95, 4, {}),
        ("binary", 0.7, 1, {"fixed": {"variance[first]": 0}}),
        ("delaunay", 0.3, 1, {"fixed": {"rho": 0}}),
    ],
)
def test_all_numbers_are_those_of_the_exact_search(kind, share, noise, options, monkeypatch):
    data = sample(kind, share, noise)
    exact = exactly(lambda: model(**options).fit(data, weights(kind)), monkeypatch)
    exact.summary()  # its tests are found when they are first asked for
    monkeypatch.setattr(multiplier, "FEW_REGIONS", 10)
    fit = model(**options).fit(data, weights(kind))
    assert isinstance(fit.solution.criterion._determinant, determinant.Sketched)
    assert ((fit.params - exact.params).abs() <= 1e-3 * exact.std_errors).all()
    assert_allclose(fit.std_errors, exact.std_errors, rtol=1e-3)
    assert fit.loglik == pytest.approx(exact.loglik, abs=1e-3)
    assert fit.warnings == exact.warnings
    ours, theirs = ([test.statistic for test in each.tests.values()] for each in (fit, exact))
    assert_allclose(ours, theirs, rtol=1e-4, atol=1e-3)
    ours, theirs = (each.modification_indices()["statistic"].sort_index() for each in (fit, exact))
    assert_allclose(ours, theirs, rtol=1e-3, atol=1e-3)


def test_a_few_factorisations_serve_a_fit_that_can_be_sent_and_compared(monkeypatch):
    data, w, at, calls = sample("delaunay", 0.5, 1), weights("delaunay"), NoisyFilter.at, []
    monkeypatch.setattr(NoisyFilter, "at", lambda *given: calls.append(given) or at(*given))
    fit = model().fit(data, w)
    assert 3 <= len(calls) <= 7
    restricted = model(fixed={"x": 0}).fit(data, w)
    test = fit.difference_test(restricted)
    assert test.statistic == pytest.approx(fit.tests["Likelihood ratio: x"].statistic, rel=1e-5)
    assert pickle.loads(pickle.dumps(fit)).difference_test(restricted) == test
    with pytest.raises(sl.InputError, match="same data, weights"):
        fit.difference_test(model(fixed={"x": 0}).fit(data, weights("nearest")))


def test_a_sketch_that_never_holds_gives_way_to_the_exact_search(monkeypatch):
    data, w = sample("delaunay", 0.5, 1), weights("delaunay")
    exact = exactly(lambda: model().fit(data, w), monkeypatch)
    monkeypatch.setattr(search, "_MOST_CORRECTIONS", 1)
    fit = model().fit(data, w)
    assert type(fit.solution.criterion._determinant) is determinant.Determinant
    assert_allclose(fit.params, exact.params, rtol=1e-9)


def test_an_unidentified_model_is_still_refused():
    with pytest.raises(sl.InputError, match="not identified"):
        model(free={"loading[first]": 1}).fit(sample("delaunay", 0.5, 1), weights("delaunay"))
