"""What follows from the estimates, against dense matrices and brute-force simulation."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from herding_samples import FORMULA, TRUTH, dummies, survey, written_out
from numpy.testing import assert_allclose
from scipy import optimize

import spatemp_lab as sl
from samples import dense, panel
from spatemp_lab.models.engines.dynamic.modes import impact_modes
from spatemp_lab.models.engines.dynamic.nickell import nickell_traces
from spatemp_lab.weights.core import multiplier_of


@cache
def fitted(coding="W"):
    data, w, m = survey()
    w = w if coding == "W" else sl.weights.queen(data, coding)
    return (
        sl.Herding(FORMULA).fit(data, w, context=m),
        dense(w, data.regions),
        dense(m, data.regions),
    )


def responses(params, w, m, steps):
    """The direct, indirect and total impact of a lasting rise in x, period by period."""
    eye, found = np.eye(len(w)), []
    now = 0 * eye
    for _ in range(steps + 1):
        push = params["phi"] * now + params["x"] * eye + params["W.x"] * m
        now = np.linalg.solve(eye - params["eta"] * w, push)
        found.append([np.trace(now), now.sum() - np.trace(now), now.sum()])
    return np.array(found).T / len(w)


@pytest.mark.parametrize("coding", ["W", "C"])
def test_impacts_their_path_and_the_multiplier(coding):
    fit, w, m = fitted(coding)
    path = responses(fit.params, w, m, 200)
    assert_allclose(fit.impacts().loc["x"], path[:, 0], rtol=1e-7)
    assert_allclose(fit.impacts("long").loc["x"], path[:, -1], rtol=1e-7)
    ours = fit.impact_path(6).xs("x")
    assert_allclose(ours["estimate"], path[:, :7].ravel())
    ends = fit.impact_path(200).xs(200, level="period")[["lower", "upper"]]
    assert_allclose(ends, fit.impact_intervals(run="long")[["lower", "upper"]], rtol=1e-3)

    signal = {**fit.params, "x": 1, "W.x": 0}
    short, *_, long = responses(signal, w, m, 200)[2] / responses(signal | {"eta": 0}, w, m, 200)[2]
    assert_allclose(fit.multiplier()["estimate"], [short, long])
    ends = [responses(signal | {"eta": e}, w, m, 0)[2, 0] for e in fit.tidy().loc["eta"].iloc[-2:]]
    assert_allclose(fit.multiplier().loc["short run", ["lower", "upper"]], ends)


def test_who_moves_whom():
    fit, w, _ = fitted()
    eye = np.eye(len(w))
    for run, kept in (("long run", fit.params["phi"]), ("short run", 0)):
        s = np.linalg.inv((1 - kept) * eye - fit.params["eta"] * w)
        assert_allclose(fit.influence()[run], s.sum(axis=0) - np.diag(s), atol=1e-12)
    assert fit.spectral_norm() == pytest.approx(np.linalg.norm(s, 2))
    layers, others = fit.maps_of("08"), np.arange(30) != 7
    assert_allclose(layers["Who follows a member"].values[others], s[others, 7], atol=1e-12)
    assert_allclose(layers["Whom a member follows"].values[others], s[7, others], atol=1e-12)


@pytest.mark.parametrize("variable", ["y", "x"])
def test_a_shock_is_the_difference_of_two_simulations(variable):
    fit = fitted()[0]
    data, region, year = fit.data, *(fit.data.frame.index.get_level_values(k) for k in (0, 1))
    hit = 2.0 * ((region == "08") & ((year == 2004) if variable == "y" else (year >= 2004)))

    def drawn(size):
        changed = data.assign(x=data["x"] + size * hit * (variable == "x"))
        offset = pd.Series(size * hit * (variable == "y"), data.frame.index)
        return fit.model.simulate(
            changed, fit.weights, fit.params, 3, context=fit.context, offset=offset
        )["y"]

    change = (drawn(1) - drawn(0))[year >= 2004]
    assert_allclose(fit.shock("08", variable, 2, steps=8).frame["y"], change, atol=1e-12)


@pytest.mark.parametrize("variable", ["y", "x"])
def test_a_shock_is_where_members_end_who_answer_one_another_in_turn(variable):
    """No solver and none of our code: each period, all revise their answers until none moves."""
    data, w, m = survey()
    data = data.derive(data.frame.sample(frac=1, random_state=0))
    fit, hit = sl.Herding(FORMULA).fit(data, w, context=m), 2.0 * (data.regions == "08")
    big_w, big_m, p = dense(w, data.regions), dense(m, data.regions), fit.params
    ours, last = fit.shock("08", variable, 2, steps=5).frame["y"], 0 * hit
    for period in range(6):
        push = hit * (period == 0) if variable == "y" else p["x"] * hit + p["W.x"] * big_m @ hit
        now = 0 * hit
        for _ in range(100):
            now = p["phi"] * last + p["eta"] * big_w @ now + push
        assert_allclose(ours.xs(period, level=1)[data.regions], last := now, atol=1e-12)


def test_a_static_shock_adds_up_to_the_impacts():
    data, w, m = survey()
    fit = sl.Herding(FORMULA, dynamic=False).fit(data, w, context=m)
    rounds = fit.shock("08", "x", steps=80).frame["y"].unstack()
    push = (fit.params["x"] * np.eye(30) + fit.params["W.x"] * dense(m, data.regions))[:, 7]
    assert_allclose(rounds[80], np.linalg.solve(np.eye(30) - fit.params["eta"] * dense(w), push))
    assert_allclose(rounds[0], fit.params["x"] * np.eye(30)[7])


def test_counterfactuals_follow_equations_6_14_and_6_15():
    fit, w, _ = fitted()
    table, (phi, eta) = written_out(fit.data, fit.weights, fit.context), fit.params[["phi", "eta"]]
    signals = table["y"] - phi * table["phi"] - eta * table["eta"]
    own = np.eye(330) - phi * np.kron(np.eye(30), np.eye(11, k=-1))
    norm = np.linalg.norm(np.linalg.inv(np.eye(30) - eta * w), 2)
    # With a neutral start, the first period's signal is all that came from within that period.
    ours = fit.counterfactuals(neutral=0, start="neutral")
    assert_allclose(ours["learning"], np.linalg.solve(own - eta * np.kron(w, np.eye(11)), signals))
    assert_allclose(ours["isolated"], norm * np.linalg.solve(own, signals), atol=1e-7)
    assert_allclose(fit.counterfactuals()["learning"], table["y"])
    assert_allclose(fit.counterfactuals(rounded=True)["observed"], table["y"].round())


def test_prediction_is_a_simulation_without_errors():
    fit = fitted()[0]
    params = {**fit.params, "sigma2": 0}
    quiet = fit.model.simulate(
        fit.data, fit.weights, params, context=fit.context, offset=fit.offset
    )
    assert_allclose(fit.predict(), quiet["y"][fit.residuals.index])
    assert_allclose(fit.fitted + fit.residuals, fit.data["y"][fit.residuals.index])


@pytest.mark.parametrize("effects", ["region", "both"])
def test_the_correction_solves_the_recentred_moments(effects):
    """E h'Qε comes here from the whole matrix of responses of the answers to the errors."""
    data, w, m = survey()
    model = sl.Herding(FORMULA, effects, instruments="near", corrected=True, breaks="2007")
    fit, table = model.fit(data, w, context=m), written_out(data, w, m)
    late = (table.index.get_level_values(1) >= 2007).astype(float)
    d = dummies(table, effects).to_numpy()
    q = np.eye(330) - d @ np.linalg.pinv(d)

    def split(names):
        return np.column_stack([table[n] * part for n in names for part in (1 - late, late)])

    own = ["x", "z", "W.x", "W.z", "phi"]
    shift = [late] * (effects == "region")
    z = q @ np.column_stack([*shift, split([*own, "eta"])])
    h = q @ np.column_stack([*shift, split([*own, "once x", "once z", "past"])])
    back, peers = np.kron(np.eye(30), np.eye(11, k=-1)), np.kron(dense(w), np.eye(11))
    phi, eta = (fit.params.to_numpy()[first + late.astype(int), np.newaxis] for first in (-4, -2))
    before = back @ np.linalg.inv(np.eye(330) - phi * back - eta * peers)
    expected = np.zeros(h.shape[1])
    for first, response in ((-8, before), (-2, peers @ before)):
        for r, part in enumerate((1 - late, late)):
            expected[first + r] = fit.statistics["sigma2"] * np.trace(
                q @ (part[:, None] * response)
            )
    moments = h.T @ (table["y"].to_numpy() - z @ fit.params.to_numpy()) - expected
    assert_allclose(z.T @ h @ np.linalg.solve(h.T @ h, moments), 0, atol=1e-6)
    assert expected[-7] < -10


def test_the_residuals_correlations():
    data, w, _ = survey()
    data = sl.Herding(FORMULA).simulate(data, w, TRUTH | {"delta": 0.5}, seed=2)
    fit, big_w = sl.Herding(FORMULA).fit(data, w), dense(w)
    u = fit.residuals.unstack().to_numpy()

    def loss(values):
        e = u - values[0] * big_w @ u
        sums = np.array([(e * e).sum(), ((big_w @ e) ** 2).sum(), (e * (big_w @ e)).sum()])
        return sums / 300 - values[1] * np.array([1, (big_w**2).sum() / 30, 0])

    delta = optimize.least_squares(loss, [0, 1], xtol=1e-12).x[0]
    assert fit.tests["Spatial correlation"].statistic == pytest.approx(delta, abs=1e-6)
    assert fit.tests["Spatial correlation"].p_value < 0.01
    slope = np.linalg.lstsq(u[:, :-1].reshape(-1, 1), u[:, 1:].ravel())[0][0]
    assert fit.tests["Serial correlation"].statistic == pytest.approx(slope)


def test_probes_stand_in_for_exact_traces_in_a_large_network():
    w = sl.weights.rook(panel(33, 33, 1))
    omega, multiplier = np.linalg.eigvalsh(np.sqrt(dense(w) * dense(w).T)), multiplier_of(w)
    assert multiplier.route == "factors"
    s = 1 / (1 - 0.4 * omega)
    probed = nickell_traces(multiplier, np.full(3, 0.5), np.full(3, 0.4), centred=False)
    assert_allclose(probed[:, 2], [(s + 0.5 * s**2).sum(), omega @ (s + 0.5 * s**2)], rtol=0.04)
    modes = impact_modes(multiplier, w.sparse)[0]
    means = [((1 - 0.4 * modes.nodes) ** -k @ modes.weights[:, 0]).real for k in (1, 2, 3)]
    assert_allclose(means, [(s**k).mean() for k in (1, 2, 3)], rtol=0.01)


def test_without_peers_the_paths_errors_follow_the_delta_method():
    data, w, m = survey()
    fit = sl.Herding(FORMULA, lag=False).fit(data, w, context=m)
    w, m = dense(w, data.regions), dense(m, data.regions)

    def path(values):
        return responses(dict(zip(fit.params.index, values, strict=True), eta=0), w, m, 6).ravel()

    slopes = optimize.approx_fprime(fit.params, path, 1e-7)
    errors = fit.impact_path(6).xs("x")["std_error"]
    assert_allclose(errors**2, np.diag(slopes @ fit.cov.to_numpy() @ slopes.T), 1e-4)


def test_simulated_ordered_answers_fit_one_another():
    data, w, _ = survey()
    params = TRUTH | {"cut[0|1]": 0, "cut[1|2]": 1.5, "sigma": 0.5}
    model = sl.Herding(FORMULA, method="probit")
    drawn = model.simulate(data.assign(y=1), w, params, seed=4)
    unrelated = dict.fromkeys(TRUTH, 0)
    errors = written_out(sl.Herding(FORMULA).simulate(data, w, unrelated, seed=4), w)["y"]
    table = written_out(drawn, w)
    index = table[list(TRUTH)] @ pd.Series(TRUTH | {"phi": 0.8, "eta": 0.6}) + errors
    assert_allclose(np.digitize(index, [0, 1.5]), table["y"])
