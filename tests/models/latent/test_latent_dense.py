"""The sparse likelihood and all that follows from it, against dense algebra."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from latent_samples import (
    THREE,
    TRUTH,
    dense_loglik,
    dense_moments,
    simulated,
    spillover,
    stacked,
    three,
)
from pytest import approx

import spatemp_lab as sl
from samples import dense, grid


def with_an_island(data):
    links = dense(sl.weights.rook(data, coding="B"))
    links[0] = links[:, 0] = 0
    return sl.Weights(links, data.regions).allow_islands()


EXTRAS = {"covariance[a with c]": 0.3, "effect[z on b]": 0.6}
CASES = {
    "sparse": (9, sl.weights.rook, {}),
    "one-way links, freed parameters": (9, partial(sl.weights.knn, k=3), EXTRAS),
    "unequal row sums": (7, partial(sl.weights.queen, coding="B"), {"rho": 0.08}),
    "an island": (9, with_an_island, {}),
    "dense weights": (9, sl.weights.distance_decay, {"rho": -0.4}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_fit_is_the_peak_of_the_dense_density(case):
    side, weights, changed = CASES[case]
    data, w = simulated(side, weights, **changed)
    fit = three(free={name: 0 for name in EXTRAS if name in changed}).fit(data, w)
    assert not fit.warnings
    assert fit.loglik == approx(dense_loglik(fit.params, data, w), abs=1e-8)

    # Along any direction the slope is zero and the curvature is that of the covariance.
    free = fit.std_errors.index[fit.std_errors > 0]
    root = np.linalg.cholesky(fit.cov.loc[free, free])
    for direction in np.random.default_rng(0).normal(size=(12, len(free))):
        step = fit.params * 0
        step[free] = 1e-3 * root @ direction / np.linalg.norm(direction)
        up, down = (dense_loglik(fit.params + sign * step, data, w) for sign in (1, -1))
        assert (up - down) / 2e-3 == approx(0, abs=1e-5)
        assert (up + down - 2 * fit.loglik) / 1e-6 == approx(-1, abs=1e-4)

    mean, cov, eta, of_eta = dense_moments(fit.params, data, w)
    shared = np.kron(fit.loadings.to_numpy(), of_eta)
    assert fit.scores.to_numpy() == approx(
        eta + shared @ np.linalg.solve(cov, stacked(data) - mean)
    )
    assert fit.predict().to_numpy().T.ravel() == approx(mean)
    expected = fit.params["intercept[c]"] + fit.loadings["c"] * fit.scores
    assert fit.fitted["c"].to_numpy() == approx(expected.to_numpy())
    inverse = np.linalg.inv(np.eye(side**2) - fit.params["rho"] * dense(w))
    direct, total = fit.params["x"] * np.array([np.trace(inverse), inverse.sum()]) / side**2
    assert fit.impacts().loc["x"].tolist() == approx([direct, total - direct, total])


def test_the_score_test_uses_the_dense_score_and_average_information():
    data, w = simulated(9)
    fit = three(fixed={"rho": 0.3}).fit(data, w)
    params = {**fit.params, "covariance[a with c]": 0, "effect[z on b]": 0}
    mean, cov = dense_moments(params, data, w)[:2]
    inverse = np.linalg.inv(cov)
    z = inverse @ (stacked(data) - mean)

    def slopes(name):
        up, down = (
            dense_moments(params | {name: params[name] + h}, data, w) for h in (1e-6, -1e-6)
        )
        return (up[0] - down[0]) / 2e-6, (up[1] - down[1]) / 2e-6

    free = [slopes(name) for name in fit.params.index[fit.std_errors > 0]]
    for name in ["rho", *EXTRAS]:
        means, covs = map(np.array, zip(*free, slopes(name), strict=True))
        score = means[-1] @ z + (z @ covs[-1] @ z - np.vdot(inverse, covs[-1])) / 2
        information = means @ inverse @ means.T + (covs @ z) @ inverse @ (covs @ z).T / 2
        change = score * np.linalg.inv(information)[-1, -1]
        found = fit.modification_indices().loc[name, ["statistic", "expected_change"]]
        assert found.tolist() == approx([score * change, change], rel=1e-4), name


def test_an_index_finds_the_missing_path_and_foretells_the_gain():
    data, w = simulated(14, **{"effect[z on b]": 0.8})
    fit = three().fit(data, w)
    indices = fit.modification_indices()
    assert indices.index[0] == "effect[z on b]"
    test = fit.difference_test(three(free={"effect[z on b]": 0}).fit(data, w))
    assert (test.df, test.null) == (1, "effect[z on b] = 0")
    assert indices["statistic"].iloc[0] == approx(test.statistic, rel=0.25)


@pytest.mark.simulation
def test_simulated_indicators_have_the_dense_moments():
    data = grid(3, 3)
    w, truth = sl.weights.rook(data), TRUTH | EXTRAS | {"loading[a]": 1, "intercept[a]": 0}
    mean, cov = dense_moments(truth, data, w)[:2]
    draws = np.array([stacked(three().simulate(data, w, truth, seed)) for seed in range(150)])
    white = np.linalg.solve(np.linalg.cholesky(cov), (draws - mean).T).reshape(len(THREE), -1)
    assert np.abs(white @ white.T / 1350 - np.eye(3)).max() < 4 * np.sqrt(2 / 1350)


def test_the_spillover_is_two_instrumental_regressions(columbus, queen):
    fit = spillover(neighbours=1).fit(columbus, queen)
    y = columbus["CRIME"].to_numpy()
    first = columbus["CRIME"][fit.neighbours["neighbour 1"]].to_numpy()
    x = np.column_stack([np.ones(49), columbus.frame[["INC", "HOVAL"]]])
    both = np.column_stack([x, first])
    instruments = np.column_stack([x, first - fit.params["feedback"] * y])
    slopes = np.linalg.solve(instruments.T @ both, instruments.T @ y)
    assert fit.params[["Intercept", "INC", "HOVAL", "spillover"]].tolist() == approx(slopes)
    assert fit.residuals.to_numpy() == approx(y - both @ slopes)
    assert fit.scores.to_numpy() == approx(first)
    means, cov = fit.implied_moments()
    pull = np.linalg.solve(cov.iloc[:2, :2], cov.iloc[:2, 2])
    assert fit.predict().to_numpy() == approx(y.mean() + (x[:, 1:] - means.to_numpy()[:2]) @ pull)

    exact = {**fit.params, "spillover": 0.5, "variance[CRIME]": 0}
    drawn = fit.model.simulate(columbus, queen, exact)["CRIME"]
    own = drawn.to_numpy() - 0.5 * drawn[fit.neighbours["neighbour 1"]].to_numpy()
    assert own == approx(x @ slopes[:3])


def test_no_array_of_regions_by_regions_is_made():
    data, w = simulated(40)
    assert w.bounds[1] == approx(1)  # what the weights keep for themselves is not the model's
    tracemalloc.start()
    for model in (three(), three("paper"), sl.LatentSpillover("a ~ x + z")):
        fit = model.fit(data, w)
        fit.predict(), fit.maps(), fit.modification_indices(), fit.simulate(seed=0)
        getattr(fit, "impacts", fit.tidy)()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1600**2 * 8 / 3
