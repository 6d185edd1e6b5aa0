"""The dynamic panel against brute force, with every matrix written out."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from dynamic_samples import TRUTH, averages, drawn, lattice, responses
from numpy.testing import assert_allclose
from scipy import linalg, optimize

import spatemp_lab as sl
from samples import dense
from spatemp_lab.numerics import multiplier

PERIODS = 6


@cache
def weights(kind):
    data = lattice()[0]
    if kind == "chain":  # one-way links: W has no full set of eigenvectors
        links = np.eye(len(data.regions), k=1)
        links[-1, -2] = 1
        return sl.Weights(links, data.regions)
    return sl.weights.knn(data, k=3) if kind == "knn" else sl.weights.queen(data, kind)


@cache
def fitted(kind="W", effects="region", **options):
    w = weights(kind)
    data = drawn(w, PERIODS, TRUTH | {"W.x": 0.5}, time_effects=effects == "both")
    return sl.DynamicPanel("y ~ x", True, effects, **options).fit(data, w), dense(w, data.regions)


def stacked(fit, w):
    """y and its columns by period and then region, and an orthonormal basis free of the effects."""
    y, x = (fit.data[name].unstack(0)[fit.data.regions].to_numpy() for name in "yx")
    columns = {"x": x[1:], "W.x": x[1:] @ w.T, "tau": y[:-1], "eta": y[:-1] @ w.T}
    columns["rho"] = y[1:] @ w.T
    z = np.column_stack([columns[name].ravel() for name in fit.params.index])
    within = linalg.null_space(np.ones((1, len(w)))) if "time" in fit.effects else np.eye(len(w))
    return y[1:].ravel(), z, np.kron(linalg.null_space(np.ones((1, PERIODS))), within), within


CASES = [("W", "region"), ("W", "both"), ("C", "region"), ("knn", "both")]


@pytest.mark.parametrize("left_out", [{}, {"time_lag": False}, {"space_time_lag": False}])
@pytest.mark.parametrize(("kind", "effects"), CASES)
def test_the_plain_estimate_maximises_the_likelihood(kind, effects, left_out):
    fit, w = fitted(kind, effects, corrected=False, **left_out)
    y, z, free, within = stacked(fit, w)
    assert len(fit.params) == 5 - len(left_out)
    size, small = PERIODS * within.shape[1], within.T @ w @ within

    def loglik(values):
        e = free.T @ (y - z @ values)
        jacobian = np.linalg.slogdet(np.eye(len(small)) - values[-1] * small)[1]
        return PERIODS * jacobian - size / 2 * (np.log(2 * np.pi * e @ e / size) + 1)

    best = optimize.minimize(lambda values: -loglik(values), np.zeros(z.shape[1]))
    assert_allclose(fit.params, best.x, atol=1e-5)
    assert fit.loglik == pytest.approx(-best.fun)
    residuals = fit.residuals.unstack(0)[fit.data.regions].to_numpy().ravel()
    assert_allclose(residuals, free @ free.T @ (y - z @ fit.params), atol=1e-10)


@pytest.mark.parametrize(("kind", "effects"), CASES)
def test_the_adjusted_scores_vanish_and_give_the_sandwich(kind, effects):
    fit, w = fitted(kind, effects)
    y, z, free, _ = stacked(fit, w)
    q, count = free @ free.T, free.shape[1]
    now, shift = np.kron(np.eye(PERIODS), w), np.kron(np.eye(PERIODS, k=-1), np.eye(len(w)))

    def forms(values):
        """For each column of z, the matrix by which it follows from the errors, demeaned."""
        tau, eta, rho = values[2:]
        response = np.linalg.inv(np.eye(len(y)) - rho * now - tau * shift - eta * shift @ now)
        return [q @ part @ response for part in (0 * q, 0 * q, shift, shift @ now, now)]

    def scores(values):
        e = q @ (y - z @ values)
        return z.T @ e / (e @ e / count) - [np.trace(form) for form in forms(values)]

    values = fit.params.to_numpy()
    assert fit.correction == "scores"
    assert_allclose(scores(values), 0, atol=1e-6)
    e, matrices = q @ (y - z @ values), forms(values)
    means = np.array([np.trace(form) for form in matrices])
    variance = z.T @ q @ z / (e @ e / count) - 2 * np.outer(means, means) / count
    variance += [[np.sum(a * b.T) for a in matrices] for b in matrices]
    bread = np.linalg.inv(optimize.approx_fprime(values, scores, 1e-7))
    assert_allclose(fit.cov, bread @ variance @ bread * count / (count - 5), rtol=1e-3, atol=1e-8)


@pytest.mark.parametrize("kind", ["W", "C", "knn", "chain"])
def test_impacts_their_path_the_root_and_shocks(kind):
    fit, w = fitted(kind)
    effects, path = responses(fit.params, w, 200), fit.impact_path(200).xs("x")
    assert_allclose(fit.impacts().loc["x"], averages(effects)[:, 0], rtol=1e-7)
    assert_allclose(fit.impacts(horizon="long").loc["x"], averages(effects)[:, -1], rtol=1e-7)
    assert_allclose(path["estimate"], averages(effects).ravel(), rtol=1e-5)
    for horizon, period in (("short", 0), ("long", 200)):
        table = fit.impact_intervals(horizon=horizon).xs("x")[["lower", "upper"]]
        assert_allclose(path.xs(period, level=1)[["lower", "upper"]], table, rtol=1e-3)

    tau, eta, rho = fit.params[["tau", "eta", "rho"]]
    s = np.linalg.inv(np.eye(len(w)) - rho * w)
    carry = s @ (tau * np.eye(len(w)) + eta * w)
    omega = np.linalg.eigvals(w)
    root = np.abs((tau + eta * omega) / (1 - rho * omega)).max()
    assert_allclose(fit.stability()["estimate"], [root, tau + (eta + rho) * omega.real.max()])
    region = fit.data.regions[7]
    lasting, passing = (fit.shock(region, name, 2, steps=3).frame["y"] for name in "xy")
    assert_allclose(lasting.unstack().loc[fit.data.regions].T, 2 * effects[:4, :, 7], atol=1e-12)
    third = np.linalg.matrix_power(carry, 3) @ s[:, 7]
    assert_allclose(passing.xs(3, level=1), 2 * third, atol=1e-12)
    change = fit.predict_change("x", 2, [region]).unstack().loc[fit.data.regions].T
    assert_allclose(change, 2 * effects[:PERIODS, :, 7], atol=1e-12)
    sent = responses({"x": 1, "tau": tau, "eta": eta, "rho": rho}, w, 200)[-1]
    layer = fit.maps()["Spill-over sent, long run"]
    assert_allclose(layer.values, sent.sum(axis=0) - np.diag(sent), atol=1e-9)


def test_the_regressors_lags_may_have_weights_of_their_own():
    (fit, w), context = fitted(), weights("knn")
    fit = fit.model.fit(fit.data, fit.weights, context=context)
    path = averages(responses(fit.params, w, 200, dense(context, fit.data.regions)))
    assert_allclose(fit.impacts("long").loc["x"], path[:, -1], rtol=1e-7)
    assert_allclose(fit.impact_path(5)["estimate"], path[:, :6].ravel(), rtol=1e-6)


@pytest.mark.parametrize("effects", ["region", "both"])
def test_forecasts_and_their_errors(effects):
    fit, w = fitted("W", effects)
    regions, eye = fit.data.regions, np.eye(len(w))
    future = drawn(fit.weights, PERIODS + 3, seed=5)
    x = future["x"].unstack(0)[regions].to_numpy()[-3:]
    y, z, free, _ = stacked(fit, w)

    def forecast(values):
        beta, theta, tau, eta, rho = values
        errors = y - z @ values
        offset, path = (errors - free @ (free.T @ errors))[-len(w) :], [y[-len(w) :]]
        for now in x:
            signal = beta * now + theta * w @ now + offset + (tau * eye + eta * w) @ path[-1]
            path.append(np.linalg.solve(eye - rho * w, signal))
        return np.ravel(path[1:], order="F")

    table = fit.forecast_intervals(future)
    assert table.index.equals(pd.MultiIndex.from_product([regions, [2007, 2008, 2009]]))
    assert_allclose(fit.forecast(future)["y"], forecast(fit.params.to_numpy()))
    slopes = optimize.approx_fprime(fit.params, forecast, 1e-7)
    lasting = responses(fit.params.to_dict() | {"x": 1, "W.x": 0}, w, 2)
    passing = np.diff(lasting, axis=0, prepend=0)
    variance = (passing**2).sum(axis=2).cumsum(axis=0) + (lasting**2).sum(axis=2) / PERIODS
    variance *= fit.statistics["sigma2"]
    if effects == "both":
        steps = np.mean(np.diff(fit.effects["time"]) ** 2)
        variance += steps * (lasting.sum(axis=2) ** 2).cumsum(axis=0)
    variance = variance.ravel(order="F") + np.diag(slopes @ fit.cov.to_numpy() @ slopes.T)
    assert_allclose(table["std_error"] ** 2, variance, rtol=1e-5)

    held = future.assign(x=fit.data.at(2006)["x"])
    assert_allclose(fit.forecast(3), fit.forecast(held))


def test_a_simulation_follows_the_equation():
    fit, w = fitted()
    params = TRUTH | {"W.x": 0.5, "sigma2": 0}
    offset = pd.Series(np.arange(len(w)) / 10, fit.data.regions)
    data = fit.model.simulate(fit.data, fit.weights, params, offset=offset)
    y, x = (data[name].unstack(0)[data.regions].to_numpy() for name in "yx")
    rest = y[1:] - (0.3 * y[1:] - 0.15 * y[:-1] + 0.5 * x[1:]) @ w.T - 0.6 * y[:-1] - x[1:]
    assert_allclose(rest, np.tile(offset, (PERIODS, 1)), atol=1e-10)
    assert data.at(2000)["y"].equals(fit.data.at(2000)["y"])


@pytest.mark.parametrize(
    ("coding", "effects", "correction"),
    [("W", "both", "analytic"), ("W", "region", "scores"), ("C", "region", "scores")],
)
def test_large_weights_give_what_their_eigenvalues_would(coding, effects, correction, monkeypatch):
    regions, w = lattice(20, 20, coding)
    data, model = drawn(w, PERIODS), sl.DynamicPanel("y ~ x", False, effects, correction=correction)
    exact = model.fit(data, w)
    monkeypatch.setattr(multiplier, "FEW_REGIONS", 100)
    probed = model.fit(data, sl.weights.queen(regions, coding))
    assert probed.dynamics.w.route == "factors" and probed.correction == correction
    assert_allclose(probed.params / exact.std_errors, exact.params / exact.std_errors, atol=0.02)
    assert_allclose(probed.std_errors, exact.std_errors, rtol=0.01)
    path = averages(responses(probed.params, dense(w), 3))
    assert_allclose(probed.impact_path(3)["estimate"], path.ravel(), atol=0.005)
