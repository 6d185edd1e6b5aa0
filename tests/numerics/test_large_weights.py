"""The routes for many regions give what the eigenvalues give, within the errors they state."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, spatial

import spatemp_lab as sl
from spatemp_lab.numerics import multiplier, traces

SIZE = 600
RNG = np.random.default_rng(0)
POINTS = RNG.random((SIZE, 2))
DATA = sl.RegionData(pd.DataFrame({"id": range(SIZE), "x": RNG.normal(size=SIZE)}))


def delaunay(points):
    starts, ends = spatial.Delaunay(points).vertex_neighbor_vertices
    return sparse.csr_array((np.ones(len(ends)), ends, starts))


def nearest(k):
    ends = spatial.KDTree(POINTS).query(POINTS, k + 1)[1][:, 1:].ravel()
    return sparse.csr_array((np.ones(len(ends)), ends, np.arange(SIZE + 1) * k), (SIZE, SIZE))


FLOWS = nearest(8) * RNG.lognormal(size=(SIZE, SIZE)) + (RNG.random((SIZE, SIZE)) < 2 / SIZE) / 3
LINKS = {
    "delaunay": (delaunay(POINTS), "W"),
    "binary": (delaunay(POINTS), "B"),
    "nearest": (nearest(4), "W"),
    "flows": (FLOWS, "C"),
    "groups": (np.kron(np.eye(SIZE // 10), np.ones((10, 10))), "W"),
}


def weights(name):
    return sl.Weights(LINKS[name][0], range(SIZE), LINKS[name][1])


@pytest.fixture
def as_large(monkeypatch):
    """Run some work as if 600 regions were many. A dense matrix is then an error."""

    def run(work):
        with monkeypatch.context() as patch:
            patch.setattr(multiplier, "FEW_REGIONS", 10)
            patch.setattr(traces, "_EXACT_DIAGONAL", 10)
            for kind in (sparse.csr_array, sparse.csc_array):
                patch.setattr(kind, "toarray", refuse_squares(kind.toarray))
            return work()

    return run


def refuse_squares(toarray):
    def guarded(matrix, *args, **options):
        assert matrix.shape != (SIZE, SIZE), "a dense N × N array"
        return toarray(matrix, *args, **options)

    return guarded


def assert_same_estimates(ours, exact):
    assert_allclose((ours.params - exact.params) / exact.std_errors, 0, atol=0.005)
    assert ours.loglik == pytest.approx(exact.loglik, abs=0.005)
    # The exact part of the information is a second difference, good to about 0.2%.
    reach = 4 * ours.statistics["trace_error"] + 0.002
    assert_allclose(ours.std_errors, exact.std_errors, rtol=reach)
    assert reach < 0.05


@pytest.mark.parametrize("share", [0.5, 0.995, -0.98])
@pytest.mark.parametrize("name", LINKS)
@pytest.mark.slow
def test_a_lag_anywhere_in_its_range(as_large, name, share):
    w, model = weights(name), sl.SpatialLag("y ~ x")
    rho = abs(share) * w.bounds[share > 0]
    data = model.simulate(DATA, w, {"Intercept": 0, "x": 0.5, "rho": rho}, seed=1)
    exact, ours = model.fit(data, w), as_large(lambda: model.fit(data, weights(name)))
    assert_same_estimates(ours, exact)
    assert ours.params["rho"] == pytest.approx(exact.params["rho"], abs=1e-5 * max(1, abs(rho)))
    assert_allclose(as_large(ours.impacts), exact.impacts(), rtol=2e-4)
    assert_allclose(as_large(lambda: ours.weights.bounds), w.bounds, rtol=5e-4)


def test_all_that_a_durbin_fit_shows(as_large):
    model, truth = sl.SpatialLag("y ~ x", durbin=True), {"x": 1, "W.x": 1, "rho": 0.6}
    w, context = weights("nearest"), weights("binary")
    data = model.simulate(DATA, w, {"Intercept": 0, **truth}, seed=1, context=context)
    exact = model.fit(data, w, context=context)
    ours = as_large(lambda: model.fit(data, weights("nearest"), context=context))
    assert_same_estimates(ours, exact)
    for name in ("Likelihood ratio", "LR for W.x", "LM error"):
        assert ours.tests[name].statistic == pytest.approx(exact.tests[name].statistic, rel=0.01)
    edges = ["estimate", "lower", "upper"]
    assert_allclose(
        as_large(ours.impact_intervals)[edges], exact.impact_intervals()[edges], rtol=3e-3
    )
    assert_allclose(as_large(ours.impacts_by_order), exact.impacts_by_order(), atol=5e-3)
    table = as_large(ours.impacts_by_region)
    gaps = (table - exact.impacts_by_region())["x", "direct"]
    assert 0.3 < gaps.std() / table.attrs["error"]["x"] < 1.5
    assert "From seeded probes" in as_large(ours.maps)["Direct impact: x"].description
    assert "seeded random probes" in as_large(lambda: str(ours))
    assert_allclose(as_large(pickle.loads(pickle.dumps(ours)).predict), exact.predict(), atol=1e-3)


@pytest.mark.parametrize("own_weights", [False, True])
def test_a_lag_with_correlated_errors(as_large, own_weights):
    model, truth = sl.SARAR("y ~ x"), {"Intercept": 0, "x": 1, "rho": 0.3, "lambda": 0.6}

    def further():
        return {"error": weights("flows").subset(range(SIZE)[::-1]) if own_weights else None}

    data = model.simulate(DATA, weights("nearest"), truth, seed=1, **further())
    exact = model.fit(data, weights("nearest"), **further())
    assert_same_estimates(as_large(lambda: model.fit(data, weights("nearest"), **further())), exact)


def test_weights_with_many_long_links_are_never_factorised(as_large, monkeypatch):
    model = sl.SpatialLag("y ~ x")
    data = model.simulate(DATA, weights("flows"), {"Intercept": 0, "x": 1, "rho": 0.4}, seed=1)
    exact = model.fit(data, weights("flows"))
    monkeypatch.setattr(multiplier, "_widest_front", lambda matrix: 10**6)
    monkeypatch.delattr(multiplier.Multiplier, "_factor")
    ours = as_large(lambda: model.fit(data, weights("flows")))
    stated = float(ours.notes[-1].split("about ")[1].rstrip("."))
    assert abs(ours.params["rho"] - exact.params["rho"]) < 4 * stated < exact.std_errors["rho"] / 5


def test_a_map_is_factorised_and_a_random_network_is_not():
    rng = np.random.default_rng(0)
    network = sparse.random_array((8000, 8000), density=1e-3, random_state=rng, format="csr")
    assert multiplier.Multiplier(delaunay(rng.random((8000, 2)))).route == "factors"
    assert multiplier.Multiplier(network).route == "iterations"


def test_a_refit_reuses_what_the_weights_kept_and_does_not_depend_on_it(as_large, monkeypatch):
    model, w = sl.SpatialLag("y ~ x"), weights("delaunay")
    one, other = (
        model.simulate(DATA, weights("delaunay"), {"Intercept": 0, "x": 1, "rho": rho}, seed=1)
        for rho in (0.5, 0.55)
    )
    as_large(lambda: model.fit(other, w))
    after, fresh = as_large(lambda: (model.fit(one, w), model.fit(one, weights("delaunay"))))
    assert_allclose(after.tidy(), fresh.tidy(), rtol=1e-8)
    monkeypatch.delattr(multiplier.Multiplier, "_factor")
    monkeypatch.delattr(multiplier, "sketch")
    assert as_large(lambda: model.fit(one, w)).params.equals(after.params)


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_a_latent_lag(as_large, method):
    model = sl.LatentSpatial("eta ~ x", indicators=["a", "b"], method=method)
    eta = sl.SpatialLag("eta ~ x").simulate(
        DATA, weights("nearest"), {"Intercept": 0, "x": 1, "rho": 0.6}, 1
    )
    errors = np.random.default_rng(2).normal(size=(2, SIZE))
    data = DATA.assign(a=eta["eta"] + errors[0], b=2 * eta["eta"] + errors[1])
    exact = model.fit(data, weights("nearest"))
    ours = as_large(lambda: model.fit(data, weights("nearest")))
    assert_allclose(ours.params, exact.params, atol=1e-5)
    assert_allclose(ours.std_errors, exact.std_errors, rtol=1e-3)
    assert len(ours.warnings) == len(exact.warnings)


@pytest.mark.parametrize("loop", [None, (0, 1), (0, SIZE - 1)])
def test_links_that_run_one_way_like_a_river(as_large, loop):
    links = sparse.lil_array((SIZE, SIZE))
    links[np.arange(1, SIZE), np.arange(SIZE - 1) // 2] = 1
    if loop:
        links[loop] = 1
    w, model = sl.Weights(links, range(SIZE)).allow_islands(), sl.SpatialLag("y ~ x")
    data = model.simulate(DATA, w, {"Intercept": 0, "x": 1, "rho": 0.4}, seed=1)
    ours = as_large(lambda: model.fit(data, w.subset(data)))
    assert_same_estimates(ours, model.fit(data, w))
    e, logdet = (
        ours.residuals,
        np.linalg.slogdet(np.eye(SIZE) - ours.params["rho"] * w.sparse.toarray())[1],
    )
    assert ours.loglik == pytest.approx(logdet - SIZE / 2 * np.log(2 * np.pi * np.e * e @ e / SIZE))
