"""Against one normal distribution of all regions and times, built with other tools."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from continuous_samples import drawn, truth
from scipy.integrate import quad_vec
from scipy.linalg import block_diag, expm, null_space
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import multivariate_normal

import spatemp_lab as sl
from samples import dense
from spatemp_lab.models.continuous_time import smoothing
from spatemp_lab.models.continuous_time.estimation import estimate
from spatemp_lab.models.continuous_time.inputs import layout_of

OPTIONS = {
    "plain": {},
    "no rho": {"spatial": False, "measurement_error": "exact"},
    "random": {"random_intercepts": ["b"]},
    "exact": {"random_intercepts": ["b"], "measurement_error": "exact"},
    "filtered": {"random_intercepts": ["b"], "measurement_error": "filtered"},
    "by state": {"rho_by_state": True, "random_intercepts": ["b"]},
    "indicators": {"measurement_error": "exact", "indicators": [["a", "c"]]},
    "indicators by state": {
        "measurement_error": "filtered",
        "indicators": [["a", "c"]],
        "rho_by_state": True,
    },
    "waves": {"effects": "time", "rho_by_state": True},
    "waves, exact": {
        "effects": "time",
        "measurement_error": "exact",
        "random_intercepts": ["b"],
    },
}
BETWEEN = [2001, 2001.4, 2002, 2003.1, 2004, 2005, 2007.5, 2008, 2011]


def matrix(p, own, mixed):
    return np.array([[p[own % "a"], p[mixed % ("b", "a")]], [p[mixed % ("a", "b")], p[own % "b"]]])


def drift_of(p):
    return matrix(p, "drift[%s]", "drift[%s on %s]")


class Dense:
    """The states and κ are stacked by time, variable and region."""

    def __init__(self, model, data, w, params, times=None):
        p, waves, size = pd.Series(params).to_dict(), list(data.periods), len(data.regions)
        for kind in ("diffusion", "initial_covariance"):
            p[f"{kind}[b with a]"] = p[f"{kind}[a with b]"]
        times = times or waves

        def each(name):
            return np.array([p.get(name % state, 0.0) for state in "ab"])

        a, q = np.zeros((3, 3)), block_diag(matrix(p, "diffusion[%s]", "diffusion[%s with %s]"), 0)
        a[:2, :2], a[1, 2] = drift_of(p), 1
        first = block_diag(matrix(p, "initial_variance[%s]", "initial_covariance[%s with %s]"), 0)
        first[2] = first[:, 2] = *each("random_initial[b with %s]"), p.get("random_variance[b]", 0)
        x = data["x"].unstack().loc[data.regions]
        means = [
            each("initial_mean[%s]")[:, None]
            + np.outer(each("initial_effect[x on %s]"), x[waves[0]])
        ]
        variances = [first]
        for start, h in zip(times, np.diff(times), strict=False):
            held = x[max(wave for wave in waves if wave <= start)]
            push = each("intercept[%s]")[:, None] + np.outer(each("effect[x on %s]"), held)
            step = expm(a * h)
            means.append(
                step[:2, :2] @ means[-1]
                + np.linalg.solve(a[:2, :2], step[:2, :2] - np.eye(2)) @ push
            )
            noise = quad_vec(lambda s: expm(a * s) @ q @ expm(a * s).T, 0, h, epsrel=1e-12)[0]
            variances.append(step @ variances[-1] @ step.T + noise)
        own = np.block(
            [
                [
                    expm(a * (t - s)) @ variances[j]
                    if t >= s
                    else variances[i] @ expm(a * (s - t)).T
                    for j, s in enumerate(times)
                ]
                for i, t in enumerate(times)
            ]
        )
        rhos = [p.get("rho", p.get(f"rho[{state}]")) for state in "abb"]
        spreads = [np.linalg.inv(np.eye(size) - rho * dense(w, data.regions)) for rho in rhos]
        spread = block_diag(*spreads * len(times))
        self.cov = spread @ np.kron(own, np.eye(size)) @ spread.T
        self.mean = np.concatenate([np.vstack([mean, np.zeros(size)]).ravel() for mean in means])

        columns = ["a", "b", "c"] if model.indicators else ["a", "b"]
        loading = np.array([[1, 0, 0], [0, 1, 0], [p.get("loading[c]", 0), 0, 0]])[: len(columns)]
        seen = np.eye(len(times))[[times.index(wave) for wave in waves]]
        self.look = np.kron(np.kron(seen, loading), np.eye(size))
        shapes = [
            s @ s.T if model.measurement_error == "filtered" else np.eye(size) for s in spreads
        ]
        errors = [p.get(f"error_variance[{c}]", 0) * shapes[c == "b"] for c in columns]
        self.noise = block_diag(*errors * len(waves))
        offsets = [p.get(f"offset[{c}]", 0) for c in columns]
        self.y = np.concatenate([data.at(t).frame[columns].T.to_numpy().ravel() for t in waves])
        self.expected = self.look @ self.mean + np.tile(np.repeat(offsets, size), len(waves))
        self.gap, self.shape = self.y - self.expected, (len(times), 3, size)
        if model.effects:
            contrasts = np.kron(np.eye(len(waves) * len(columns)), null_space(np.ones((1, size))).T)
            self.gap, self.look = contrasts @ self.gap, contrasts @ self.look
            self.noise = contrasts @ self.noise @ contrasts.T
        self.observed = self.look @ self.cov @ self.look.T + self.noise

    def loglik(self):
        return multivariate_normal(cov=self.observed).logpdf(self.gap)

    def given_data(self):
        gain = self.cov @ self.look.T @ np.linalg.inv(self.observed)
        return self.mean + gain @ self.gap, self.cov - gain @ self.look @ self.cov


def held_at_truth(options, side=4):
    model, data, w = drawn(side, **options)
    names = layout_of(model).parameters
    params = {p.name: float(p.is_variance) for p in names} | truth(model)
    return replace(model, fixed=params).fit(data, w), params


@pytest.mark.parametrize("case", OPTIONS)
def test_the_likelihood_and_the_smoother(case):
    fit, params = held_at_truth(OPTIONS[case])
    whole = Dense(fit.model, fit.data, fit.weights, params, BETWEEN)
    assert fit.loglik == pytest.approx(whole.loglik(), abs=1e-8)
    mean, cov = whole.given_data()
    if fit.model.effects:  # the deviations are modelled, and the waves' means are added
        centre = np.kron(np.eye(3 * len(BETWEEN)), np.eye(16) - 1 / 16)
        level = fit.data.frame[["a", "b"]].groupby("time").mean().assign(kappa=0)
        level = np.array([np.interp(BETWEEN, level.index, level[name]) for name in level]).T
        mean, cov = centre @ mean + np.repeat(level, 16), centre @ cov @ centre
    mean, variance = mean.reshape(whole.shape), cov.diagonal().reshape(whole.shape)
    for i in (0, 5, 14):
        path = fit.trajectory(fit.data.regions[i], BETWEEN)
        assert np.allclose(path["estimate"], mean[:, :2, i].T.ravel(), atol=1e-8)
        assert np.allclose(path["std_error"] ** 2, variance[:, :2, i].T.ravel(), atol=1e-8)
    if fit.model.random_intercepts:
        assert np.allclose(fit.random_intercepts["b"], mean[0, 2], atol=1e-8)
    assert np.allclose(fit.smoothed["a"].xs(2004, level=1), mean[4, 0], atol=1e-8)


def test_means_innovations_and_the_path_given_an_intercept():
    fit, params = held_at_truth(OPTIONS["exact"])
    whole, regions = Dense(fit.model, fit.data, fit.weights, params, BETWEEN), fit.data.regions

    def stacked(table):
        return np.concatenate([table.xs(t, level=1).T.to_numpy().ravel() for t in fit.data.periods])

    assert np.allclose(stacked(fit.predict()), whole.expected)
    overall = whole.mean.reshape(whole.shape)[:, :2].mean(axis=-1)
    assert np.allclose(fit.mean_trajectory(BETWEEN)["estimate"], overall.T.ravel())

    past, cov = slice(0, 4 * 32), whole.observed
    new = whole.gap[-32:] - cov[-32:, past] @ np.linalg.solve(cov[past, past], whole.gap[past])
    spatial_filter = np.kron(np.eye(2), np.eye(16) - 0.4 * dense(fit.weights, regions))
    assert np.allclose(stacked(fit.residuals)[-32:], spatial_filter @ new)

    kappa = slice(32, 48)
    shift = whole.cov[:, kappa] @ np.linalg.solve(
        whole.cov[kappa, kappa], fit.random_intercepts["b"]
    )
    given = (whole.mean + shift).reshape(whole.shape)[:, :2, 3]
    assert np.allclose(fit.trajectory(regions[3], BETWEEN)["given_intercept"], given.T.ravel())


@pytest.mark.parametrize("case", ["by state", "indicators", "indicators by state", "waves, exact"])
def test_the_estimate_is_the_dense_peak_and_has_its_curvature(case):
    model, data, w = drawn(6, **OPTIONS[case])
    fit = model.fit(data, w)
    root = np.linalg.cholesky(fit.cov)
    for direction in np.random.default_rng(0).normal(size=(2, len(root))):
        step = 0.01 * root @ direction / np.linalg.norm(direction)
        up, down = (Dense(model, data, w, fit.params + s * step).loglik() for s in (1, -1))
        assert (up - down) / 0.02 == pytest.approx(0, abs=1e-3)
        assert (2 * fit.loglik - up - down) / 0.01**2 == pytest.approx(1, abs=2e-3)


def test_the_papers_criterion_peaks_where_its_values_say():
    model, data, w = drawn(14, range(2001, 2005), measurement_error="paper")
    fit = model.fit(data, w)
    step = 0.01 * np.linalg.cholesky(fit.cov).sum(axis=1) / np.sqrt(len(fit.params))
    likelihood = estimate(fit.layout, fit.panel, {}).likelihood
    up, down = (
        likelihood(likelihood.units.point(fit.params.to_numpy() + s * step)).value for s in (1, -1)
    )
    assert (up - down) / 0.02 == pytest.approx(0, abs=1e-3)
    assert (2 * fit.loglik - up - down) / 0.01**2 == pytest.approx(1, abs=2e-3)
    assert fit.loglik_kind == "pseudo" and not fit.tests


@pytest.mark.parametrize("case", ["exact", "indicators by state"])
@pytest.mark.simulation
def test_simulated_panels_have_the_dense_distribution(case):
    fit, params = held_at_truth(OPTIONS[case], side=3)
    whole, white = Dense(fit.model, fit.data, fit.weights, params), []
    for seed in range(300):
        frame = fit.simulate(seed).frame[list(fit.residuals)]
        y = frame.to_numpy().reshape(9, 5, -1).transpose(1, 2, 0).ravel()
        white.append(np.linalg.solve(np.linalg.cholesky(whole.observed), y - whole.expected))
    white = np.array(white)
    assert np.abs(white.mean(axis=0)).max() < 4.5 / np.sqrt(300)
    assert (white**2).mean() == pytest.approx(1, abs=4 * np.sqrt(2 / white.size))
    products = (white.T @ white)[np.triu_indices(white.shape[1], 1)]
    assert (products**2).mean() / 300 == pytest.approx(1, abs=0.1)


def test_derived_quantities_and_their_errors_against_numerical_ones():
    model, data, w = drawn(8)
    fit = model.fit(data, w)

    def derived(p):
        a, ratio = drift_of(p), np.sqrt(p["initial_variance[b]"] / p["initial_variance[a]"])
        peak = brentq(lambda t: (a @ expm(a * t))[0, 1], 0.1, 4, xtol=1e-14)
        half = brentq(lambda t: expm(a * t)[1, 1] - 0.5, 0.01, 4, xtol=1e-14)
        push = [p[f"intercept[{s}]"] + 2 * p[f"effect[x on {s}]"] for s in "ab"]
        level = -np.linalg.solve(a, push)[0]
        return np.array(
            [peak, ratio * expm(a * peak)[0, 1], half, level, ratio * expm(3 * a)[0, 1]]
        )

    steps = 1e-5 * np.linalg.cholesky(fit.cov).T
    slopes = [(derived(fit.params + s) - derived(fit.params - s)) / 2e-5 for s in steps]
    process, pair = fit.process, ["estimate", "std_error"]
    curve = process.effect_function("b", "a", until=3)
    ours = [
        *process.peaks().loc["b on a"].to_numpy().reshape(2, 2),
        process.half_lives().loc["b", pair],
        process.equilibrium({"x": 2}).loc["a", pair],
        (curve.y[-1], (curve.upper - curve.y)[-1] / fit.critical_value()),
    ]
    expected = np.column_stack([derived(fit.params), np.linalg.norm(slopes, axis=0)])
    assert np.allclose(np.array(ours, dtype=float), expected, rtol=1e-6)


def test_the_peak_of_three_states_with_a_cycle():
    a = np.array([[-0.3, 1.0, 0], [-1.2, -0.4, 0.2], [0, 0.7, -0.5]])
    params = {
        f"drift[{state}]" if i == j else f"drift[{cause} on {state}]": a[i, j]
        for i, state in enumerate("abc")
        for j, cause in enumerate("abc")
    }
    peak = sl.ContinuousTime(list("abc")).process(params).peaks().loc["a on c"]
    best = minimize_scalar(lambda t: -abs(expm(a * t)[2, 0]), bounds=(0, 4), method="bounded")
    assert (peak["interval"], abs(peak["effect"])) == pytest.approx((best.x, -best.fun), rel=1e-4)


@pytest.mark.parametrize("rate", [0, -1e-9, -0.7, -80, 0.4])
def test_the_discrete_model_of_singular_and_stiff_drifts(rate):
    params = {"drift[a]": rate, "drift[b]": -0.1 * bool(rate), "drift[b on a]": 1.0}
    found = sl.ContinuousTime(["a", "b"]).process(params).discrete(7)
    a = np.array([[rate, 1], [0, params["drift[b]"]]])
    noise = quad_vec(lambda s: expm(a * s) @ expm(a * s).T, 0, 7, epsrel=1e-12)[0]
    assert np.allclose(found.transition, expm(7 * a), rtol=1e-9)
    assert np.allclose(found.integral, quad_vec(lambda s: expm(a * s), 0, 7)[0], rtol=1e-9)
    assert np.allclose(found.noise, noise, rtol=1e-9)


def test_probed_bands_are_close_to_the_exact_ones(monkeypatch):
    def widths():
        curve = held_at_truth({}, side=12)[0].curves()["Regions' trajectories of a"]
        return (curve.upper - curve.lower)[:, -1]

    exact = widths()
    monkeypatch.setattr(smoothing, "MOST_EXACT_BANDS", 10)
    assert 0 < np.abs(widths() / exact - 1).max() < 0.03
