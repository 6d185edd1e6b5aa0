"""The fit against the mixed model written out, with its covariance matrix of all rows."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import spatemp_lab as sl
from pspline_samples import drawn, lattice
from samples import dense
from spatemp_lab.models.pspline import layout as layouts
from spatemp_lab.numerics import multiplier

MODEL = sl.PSplineSAR("y ~ x + s(z)", "space-time", segments=4, time_segments=4)


class Written:
    """The likelihood in ln λ, ln σ² and ρ. Only the columns and penalties are the fit's."""

    def __init__(self, fit):
        layout = fit.estimate.layout
        terms = [fit.estimate.columns(term, layout.values) for term in layout.terms]
        self.columns, self.free = np.hstack([fit.design.x, *terms]), layout.free
        self.penalties = np.array(list(layout.penalties.values()))
        self.y = fit.data["y"].to_numpy()
        self.w = np.kron(dense(fit.weights, fit.data.regions), np.eye(len(fit.data.periods)))
        self.at = np.r_[np.log([*fit.estimate.smoothing, fit.estimate.sigma2]), fit.params["rho"]]

    def filter(self, rho):
        return np.eye(len(self.y)) - rho * self.w

    def loglik(self, theta):
        x, z = self.columns[:, self.free], self.columns[:, ~self.free]
        v = np.exp(theta[-2]) * (np.eye(len(x)) + z / (np.exp(theta[:-2]) @ self.penalties) @ z.T)
        precision, a = np.linalg.inv(v), self.filter(theta[-1])
        gram = x.T @ precision @ x
        e = a @ self.y - x @ np.linalg.solve(gram, x.T @ precision @ a @ self.y)
        dets = [np.linalg.slogdet(matrix)[1] for matrix in (v, gram, a)]
        constant = (len(x) - x.shape[1]) * np.log(2 * np.pi)
        return dets[2] - (dets[0] + dets[1] + e @ precision @ e + constant) / 2

    def criterion(self, theta):
        """With one degree of freedom of σ² given to ρ, as in the paper."""
        return self.loglik(theta) + theta[-2] / 2

    def inverse(self, theta):
        penalty = np.zeros(len(self.free))
        penalty[~self.free] = np.exp(theta[:-2]) @ self.penalties
        return np.linalg.inv(self.columns.T @ self.columns + np.diag(penalty))

    def coef(self, theta):
        solved = self.inverse(theta) @ self.columns.T @ self.filter(theta[-1]) @ self.y
        return np.append(solved, theta[-1])


def slopes(function, at, chosen, h=1e-3):
    steps = h * np.eye(len(at))[chosen]
    return np.array([(function(at + step) - function(at - step)) / (2 * h) for step in steps])


@pytest.fixture(scope="module")
def fit():
    data = lattice(5, 6)
    w = sl.weights.knn(data, k=3)  # one-way links, so a transposed W would show
    return MODEL.fit(drawn(MODEL, data, w, sigma2=0.25), w)


def test_the_estimate_is_the_peak_of_the_likelihood(fit):
    written = Written(fit)
    units = np.log(fit.data["z"].std())
    assert fit.loglik == pytest.approx(written.loglik(written.at) - units, abs=1e-7)
    assert_allclose(slopes(written.criterion, written.at, slice(None), 1e-4), 0, atol=1e-4)
    start = np.append(written.at[:-1].clip(-8, 8) + 0.5, 0.1)
    bounds = [(-15, 25)] * (len(start) - 1) + [(-0.9, 0.9)]
    found = optimize.minimize(
        lambda theta: -written.criterion(theta), start, bounds=bounds, options={"maxiter": 25}
    )
    assert 0 <= written.criterion(written.at) + found.fun + 1e-6 < 0.5


def test_coefficients_degrees_of_freedom_and_covariance(fit):
    written = Written(fit)
    inverse, at = written.inverse(written.at), written.at
    assert_allclose(fit.estimate.coef, written.coef(at), atol=1e-7)
    used = np.diag(inverse @ written.columns.T @ written.columns)
    for name, own in fit.estimate.layout.slices.items():
        assert fit.edf[name] == pytest.approx(used[own].sum(), abs=1e-5)

    chosen = np.append(fit.estimate.ed > 1e-3, [True, True])
    hessian = slopes(lambda theta: slopes(written.criterion, theta, chosen), at, chosen)
    moves = slopes(written.coef, at, chosen)
    cov = np.exp(at[-2]) * np.pad(inverse, (0, 1)) - moves.T @ np.linalg.solve(hessian, moves)
    assert_allclose(np.diag(fit.estimate.cov), np.diag(cov), rtol=2e-3, atol=1e-8)


def test_the_trend_and_its_band(fit):
    written, (coef, cov) = Written(fit), (fit.estimate.coef, fit.estimate.cov)
    columns = written.columns.copy()
    columns[:, 1], columns[:, fit.estimate.layout.slices["s(z)"]] = fit.data["x"].mean(), 0

    def level(values):
        return np.linalg.solve(written.filter(values[-1]), columns @ values[:-1])

    moves = slopes(level, coef, slice(None), 1e-5).T
    assert_allclose(fit.trend()["estimate"], level(coef), atol=1e-9)
    assert_allclose(fit.trend()["std_error"] ** 2, (moves @ cov * moves).sum(axis=1), rtol=1e-6)
    expected = np.linalg.solve(written.filter(coef[-1]), written.columns @ coef[:-1])
    assert_allclose(fit.predict(), expected, atol=1e-9)
    assert_allclose(fit.parts().mean(), 0, atol=1e-10)


def test_the_parts_are_means_over_regions_and_periods(fit):
    written, slices, parts = Written(fit), fit.estimate.layout.slices, fit.parts()
    own = slice(slices["long"].start, slices["long:lat:time"].stop)
    columns, coef = written.columns[:, own].reshape(25, 6, -1), fit.estimate.coef[own]
    path, curve = columns.mean(axis=0), fit.curves()["Main effect of the trend: time"]
    assert_allclose([parts["time"]["01"], curve.y], [path @ coef] * 2, atol=1e-9)
    errors = np.sqrt(np.diag(path @ fit.estimate.cov[own, own] @ path.T))
    assert_allclose(curve.upper - curve.y, 1.959964 * errors, rtol=1e-6)

    # On a full grid whose interactions span every row and column, lat is a mean too.
    rich = replace(MODEL, two_way=2, three_way=2).fit(fit.data, fit.weights)
    parts, north = rich.parts().drop(columns="s(z)"), fit.data["north"]
    assert_allclose(parts["lat"], parts.sum(axis=1).groupby(north).transform("mean"), atol=1e-8)
    curve = rich.curves()["Main effect of the trend: lat"]
    assert_allclose(curve.y, parts["lat"].groupby(north).first(), atol=1e-8)
    for level in (0, 1):
        assert_allclose(parts.filter(like=":time").groupby(level=level).mean(), 0, atol=1e-8)


def test_effect_functions_are_mean_changes_of_the_prediction(fit):
    wave, changes = fit.data.select(periods=2003), []
    curves = {kind: fit.effect_function("z", kind) for kind in ("direct", "indirect", "total")}
    low, high = curves["total"].x[[10, 40]]
    before = fit.predict(wave.assign(z=low))
    for own in np.eye(25, dtype=bool):
        change = fit.predict(wave.assign(z=np.where(own, high, low))) - before
        changes.append([change[own].sum(), change[~own].sum(), change.sum()])
    assert_allclose([c.y[40] - c.y[10] for c in curves.values()], np.mean(changes, axis=0))


@pytest.mark.parametrize("variable", ["x", "z", "y"])
def test_a_shock_follows_two_simulations_without_noise(fit, variable):
    """Both iterate y ← ρWy + Xβ + Zα + ε from the same outcome, one with the change."""
    written, estimate, index = Written(fit), fit.estimate, fit.data.frame.index
    push = 0.2 * index.isin([("07", 2006)])
    columns = written.columns.copy()
    columns[:, 1] += push * (variable == "x")
    z = fit.data["z"].to_numpy() + push * (variable == "z")
    columns[:, estimate.layout.slices["s(z)"]] = estimate.columns(
        estimate.layout.terms[-1], {"s(z)": z}
    )
    means = np.array([written.columns, columns]) @ estimate.coef[:-1]
    means[1] += push * (variable == "y")
    steps, y = fit.shock("07", variable, 0.2, steps=60).frame["y"].unstack(), written.y
    for step in steps:
        y = fit.params["rho"] * y @ written.w.T + means
        assert_allclose(steps[step], (y[1] - y[0])[5::6], atol=1e-10)
    assert (steps[60] != 0).sum() > 5
    if variable == "x":
        params, raised = {**fit.params, "sigma2": 0}, fit.data.assign(x=fit.data["x"] + push)
        after, before = (MODEL.simulate(d, fit.weights, params)["y"] for d in (raised, fit.data))
        assert_allclose(steps[60], (after - before).xs(2006, level=1), atol=1e-10)


def test_the_likelihood_ratio_is_that_of_two_fits(fit):
    plain = replace(MODEL, lag=False).fit(fit.data)
    ratio = fit.tests["Likelihood ratio: no lag"].statistic
    assert ratio == pytest.approx(2 * (fit.loglik - plain.loglik), abs=1e-4)


def test_blocks_of_rows_and_large_weights_change_nothing(fit, monkeypatch):
    monkeypatch.setattr(layouts, "_CELLS", 3000)
    assert_allclose(MODEL.fit(fit.data, fit.weights).tidy(), fit.tidy(), rtol=1e-6, atol=1e-9)
    monkeypatch.undo()
    data, model = lattice(20, None), sl.PSplineSAR("y ~ x + s(z)", "space")
    data = drawn(model, data, sl.weights.rook(data), rho=0.6)
    exact = model.fit(data, sl.weights.rook(data))
    monkeypatch.setattr(multiplier, "FEW_REGIONS", 100)
    sketched = model.fit(data, sl.weights.rook(data))
    assert sketched.params["rho"] != exact.params["rho"]
    assert_allclose(sketched.params, exact.params, atol=1e-4)
    assert_allclose(sketched.std_errors, exact.std_errors, rtol=0.01)


def test_without_smooth_terms_and_lag_it_is_least_squares(columbus):
    ours = sl.PSplineSAR("CRIME ~ INC + C(CP)", lag=False).fit(columbus)
    theirs = sl.OLS("CRIME ~ INC + C(CP)").fit(columbus)
    assert_allclose(ours.params, theirs.params)
    assert_allclose(ours.cov, theirs.cov)
    assert ours.statistics["bic"] == pytest.approx(theirs.statistics["bic"])
