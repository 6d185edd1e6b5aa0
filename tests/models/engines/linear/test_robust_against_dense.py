"""Adjusted scores, their sandwich and weighted likelihoods, against dense computations."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse, stats

import spatemp_lab as sl
from samples import dense, grid, panel
from spatemp_lab.models.engines.linear import adjusted

TRUTH = {"Intercept": 1, "x": 1, "z": -1}


def sample(periods=1, lam=0.3):
    data = panel(5, 6, periods) if periods > 1 else grid(7, 7)
    regions = data.frame.index.get_level_values(0).astype(int).to_numpy()
    pop = np.random.default_rng(3).lognormal(size=len(regions))
    data, w = data.assign(pop=pop, block=(regions - 1) // 3), sl.weights.queen(data)
    params = {**TRUTH, "rho": 0.4, "lambda": lam}
    return sl.SARAR("y ~ x + z", weighted_by="pop").simulate(data, w, params, seed=2), w


def arrays(data, w, effects=None):
    """y, X with any dummies first, and W for all rows."""
    index = data.frame.index
    matrix = dense(w, index.get_level_values(0))
    x = [np.ones((len(index), 1))]
    if data.is_panel:
        years = index.get_level_values(1).to_numpy()
        matrix = matrix * np.equal.outer(years, years)
        if effects:
            x = [pd.get_dummies(index.get_level_values(0)).to_numpy(float)]
        if effects == "both":
            x.append(pd.get_dummies(years).to_numpy(float)[:, 1:])
    return data["y"].to_numpy(), np.hstack([*x, data.frame[["x", "z"]].to_numpy()]), matrix


@pytest.mark.parametrize(
    ("periods", "options"),
    [
        (1, {"covariance": "robust"}),
        (1, {"covariance": "robust", "weighted_by": "pop"}),
        (1, {"covariance": "cluster", "cluster": "block"}),
        (4, {"covariance": "cluster", "effects": "region", "weighted_by": "pop"}),
    ],
)
def test_the_adjusted_lag_model_and_its_sandwich(periods, options):
    data, w = sample(periods)
    fit = sl.SpatialLag("y ~ x + z", **options).fit(data, w)
    same = {key: options.get(key) for key in ("effects", "weighted_by")}
    plain = sl.SpatialLag("y ~ x + z", **same).fit(data, w)
    y, x, matrix = arrays(data, w, same["effects"])
    size, root = len(y), np.sqrt(data["pop"].to_numpy() if same["weighted_by"] else np.ones(len(y)))
    groups = data["block"] if "cluster" in options else data.frame.index.get_level_values(0)
    groups = pd.factorize(groups)[0]
    y, x, matrix = root * y, root[:, None] * x, root[:, None] * matrix / root
    g = matrix @ np.linalg.inv(np.eye(size) - plain.params["rho"] * matrix)
    q, z = g * np.not_equal.outer(groups, groups), np.column_stack([x, matrix @ y])
    annihilator = np.eye(size) - x @ np.linalg.pinv(x)
    a = annihilator @ g @ (np.eye(size) - annihilator) @ (y - plain.params["rho"] * z[:, -1])

    def residuals(rho):
        return annihilator @ (y - rho * z[:, -1])

    def score(rho):
        return a @ residuals(rho) + residuals(rho) @ q @ residuals(rho)

    rho = optimize.brentq(score, -0.5, 0.9, xtol=1e-13)
    beta, e = np.linalg.pinv(x) @ (y - rho * z[:, -1]), residuals(rho)
    assert_allclose(fit.params[["x", "z", "rho"]], [*beta[-2:], rho], rtol=1e-7)
    assert abs(rho - plain.params["rho"]) > 1e-4

    linear = np.column_stack([x, a])
    slope = linear.T @ z
    slope[-1, -1] = (score(rho - 1e-5) - score(rho + 1e-5)) / 2e-5
    free, clusters = size - len(fit.params), groups.max() + 1
    if options["covariance"] == "robust":
        leverage = np.diag(linear @ np.linalg.pinv(linear))
        scores, factor = linear * (e / (1 - leverage))[:, None] * np.sqrt(free / size), size / free
    else:
        scores = np.array([e[groups == c] @ linear[groups == c] for c in range(clusters)])
        factor = clusters / (clusters - 1) * (size - 1) / (free - bool(same["effects"]))
    meat = scores.T @ scores
    for c, d in combinations(range(clusters), 2):
        meat[-1, -1] += ((e * (groups == c)) @ (q + q.T) @ (e * (groups == d))) ** 2
    cov = factor * np.linalg.inv(slope) @ meat @ np.linalg.inv(slope).T
    assert_allclose(fit.cov.iloc[-3:, -3:], cov[-3:, -3:], rtol=1e-5)


@pytest.mark.parametrize("model", [sl.SpatialLag, sl.SpatialError, sl.SARAR])
@pytest.mark.parametrize("effects", [None, "both"])
def test_on_a_ring_the_adjustment_leaves_the_likelihood_as_it_is(model, effects):
    """Where all regions are placed alike, G's diagonal is even, and only time effects bias."""
    data = panel(5, 6, 4)
    ring = np.roll(np.eye(30), 1, axis=1)
    w = sl.Weights(sparse.csr_array(ring + ring.T), data.regions)
    data = sl.SpatialLag("y ~ x + z").simulate(data, w, {**TRUTH, "rho": 0.4}, seed=1)
    options = {"effects": effects, "corrected": bool(effects)}
    plain = model("y ~ x + z", **options).fit(data, w)
    robust = model("y ~ x + z", covariance="robust", **options).fit(data, w)
    # Without the diagonal, the score differs from the likelihood's by a multiple of e'e, which
    # the likelihood's σ² makes zero.
    assert_allclose(robust.params, plain.params, rtol=1e-6)


def test_the_adjustment_removes_the_bias_of_unequal_variances():
    """Pairs have small variances and groups of ten large ones, as in Lin and Lee (2010)."""
    sizes = np.tile([2, 10], 400)
    groups = np.repeat(np.arange(len(sizes)), sizes)
    rng, rows = np.random.default_rng(0), len(groups)
    frame = pd.DataFrame({"id": range(rows), "x": 0.3 * rng.normal(size=rows), "group": groups})
    data = sl.RegionData(frame.assign(precision=1 / sizes[groups]))
    w, params = sl.weights.groups(data, "group"), {"Intercept": 0, "x": 1, "rho": 0.5}
    data = sl.SpatialLag("y ~ x", weighted_by="precision").simulate(data, w, params, seed=0)
    plain, robust = (
        sl.SpatialLag("y ~ x", covariance=kind).fit(data, w).tidy().loc["rho"]
        for kind in ("classical", "robust")
    )
    assert plain["upper"] < 0.45
    assert robust["lower"] < 0.5 < robust["upper"]


def test_the_sparse_route_for_many_regions_is_close_to_the_exact_one(monkeypatch):
    data, w = sample(4)
    model = sl.SARAR("y ~ x + z", effects="region", covariance="cluster")
    exact = model.fit(data, w)
    monkeypatch.setattr(adjusted, "_EXACT_REGIONS", 0)
    near = model.fit(data, w)
    assert 0 < (abs(near.params - exact.params) / exact.std_errors).max() < 0.2
    assert_allclose(near.std_errors, exact.std_errors, rtol=0.1)


@pytest.mark.parametrize(("periods", "effects"), [(1, None), (4, "region"), (4, "both")])
def test_the_weighted_likelihood_and_its_information(periods, effects):
    data, w = sample(periods)
    fit = sl.SARAR("y ~ x + z", effects=effects, weighted_by="pop").fit(data, w)
    y, x, matrix = arrays(data, w, effects)
    identity, weights = np.eye(len(y)), data["pop"].to_numpy() / data["pop"].mean()

    def moments(values):
        *beta, rho, lam, sigma2 = values
        spread = np.linalg.inv(identity - rho * matrix)
        root = spread @ np.linalg.inv(identity - lam * matrix) / np.sqrt(weights)
        return spread @ x @ beta, sigma2 * root @ root.T

    rho, lam = fit.params[["rho", "lambda"]]
    whitening = np.sqrt(weights)[:, None] * (identity - lam * matrix)
    beta = np.linalg.lstsq(whitening @ x, whitening @ (y - rho * matrix @ y))[0]
    e = whitening @ (y - rho * matrix @ y - x @ beta)
    peak = np.array([*beta, rho, lam, e @ e / len(y)])
    mean, cov = moments(peak)
    assert_allclose(fit.params[["x", "z"]], beta[-2:], rtol=1e-8)
    assert_allclose(fit.residuals, e / np.sqrt(weights), atol=1e-8)
    assert_allclose(fit.predict(), mean, atol=1e-8)
    assert fit.loglik == pytest.approx(stats.multivariate_normal(mean, cov).logpdf(y))

    precision, means, covs = np.linalg.inv(cov), [], []
    for step in 1e-6 * np.eye(len(peak)):
        (m1, c1), (m0, c0) = moments(peak + step), moments(peak - step)
        means.append((m1 - m0) / 2e-6)
        covs.append(precision @ (c1 - c0) / 2e-6)
    left, means, covs = precision @ (y - mean), np.array(means), np.array(covs)
    scores = means @ left + (covs @ left @ (y - mean) - np.trace(covs, axis1=1, axis2=2)) / 2
    assert_allclose(scores, 0, atol=1e-4)
    information = means @ precision @ means.T + np.einsum("aij,bji->ab", covs, covs) / 2
    inflation = len(y) / (len(y) - len(peak) + 1) if effects else 1
    expected = inflation * np.linalg.inv(information)[-5:-1, -5:-1]
    assert_allclose(fit.cov.iloc[-4:, -4:], expected, rtol=1e-4)


def test_weighted_tests_and_predictions_are_those_of_the_rescaled_model():
    data, w = sample()
    root = np.sqrt(data["pop"])
    scaled = data.assign(one=root, **{name: data[name] * root for name in "yxz"})
    links = root.to_numpy()[:, None] * dense(w, data.regions) / root.to_numpy()
    similar = sl.Weights(sparse.csr_array(links), data.regions).coded("raw")
    for model in (sl.OLS, sl.SpatialLag):
        ours = model("y ~ x + z", weighted_by="pop").fit(data, w)
        theirs = model("y ~ 0 + one + x + z").fit(scaled, similar)
        assert_allclose(ours.std_errors, theirs.std_errors, rtol=1e-6)
        for name in ours.tests.keys() - {"Breusch-Pagan", "White"}:
            assert ours.tests[name].p_value == pytest.approx(theirs.tests[name].p_value, rel=1e-5)
    known = ~data.regions.isin(["03", "04", "25"])
    ours, theirs = (
        fit.predict_missing(fit.data.assign(y=fit.data["y"].where(known))) for fit in (ours, theirs)
    )
    assert_allclose(ours.mul(root[~known], axis=0), theirs, rtol=1e-6)


def test_the_conditional_first_stage_sees_two_regressors_that_share_one_good_instrument():
    data, rng = grid(15, 15), np.random.default_rng(0)
    a, b, u, v = rng.normal(size=(4, 225))
    data = data.assign(a=a, b=b, x=2 * a + u, z=2 * a + v)
    fit = sl.OLS("y ~ [x + z ~ a + b]").fit(data)
    alone = sl.OLS("x ~ [z ~ a + b]").fit(data)
    explained = sl.OLS("e ~ a + b").fit(data.assign(e=alone.residuals)).statistics["r2"]
    expected = explained / (1 - explained) * (225 - 3)
    assert fit.tests["First-stage F: x"].statistic == pytest.approx(expected)
    assert sl.OLS("y ~ [x ~ a + b]").fit(data).tests["First-stage F: x"].statistic > 100
    assert "The instruments of x are weak" in fit.warnings[0]
