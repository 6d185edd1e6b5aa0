"""Effects, tests, impacts and predictions against dummies and dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, spatial

import spatemp_lab as sl
from samples import CRIME, dense, grid, panel

PANEL = panel(4, 4, periods=5)
PANEL = PANEL.assign(place=PANEL.frame.index.get_level_values(0).map("r{}".format))
PANEL = PANEL.assign(y=PANEL["y"] + 2 * PANEL["x"])
DUMMIES = {"region": "C(place)", "time": "C(time)", "both": "C(place) + C(time)"}


@pytest.mark.parametrize("coding", ["W", "B"])
@pytest.mark.parametrize("effects", DUMMIES)
@pytest.mark.parametrize("model", [sl.SpatialLag, sl.SpatialError, sl.SARAR])
def test_effects_are_dummies(model, effects, coding):
    w = sl.weights.queen(PANEL, coding)
    ours = model("y ~ x + z", effects=effects).fit(PANEL, w)
    theirs, names = model(f"y ~ x + z + {DUMMIES[effects]}").fit(PANEL, w), ours.params.index
    assert_allclose(ours.params, theirs.params[names], rtol=1e-6)
    assert ours.loglik == pytest.approx(theirs.loglik)
    assert ours.statistics["aic"] == pytest.approx(theirs.statistics["aic"])
    assert_allclose(ours.residuals, theirs.residuals, atol=1e-6)
    assert_allclose(ours.predict(), theirs.predict(), atol=1e-6)
    correction = 80 / (80 - len(theirs.params))
    assert_allclose(ours.cov, correction * theirs.cov.loc[names, names], rtol=1e-5, atol=1e-10)


@pytest.mark.parametrize("effects", DUMMIES)
def test_the_residual_moran_with_effects_is_that_with_dummies(effects):
    w = sl.weights.knn(PANEL, k=3, coding="B")
    ours = sl.OLS("y ~ x", effects=effects).fit(PANEL, w).tests["Residual Moran's I"]
    theirs = sl.OLS(f"y ~ x + {DUMMIES[effects]}").fit(PANEL, w).tests["Residual Moran's I"]
    assert (ours.statistic, ours.z) == pytest.approx((theirs.statistic, theirs.z))


def test_lee_yu_is_the_likelihood_of_the_transformed_data():
    w = sl.weights.knn(PANEL, k=3)
    fit = sl.SpatialLag("y ~ x", effects="both", corrected=True).fit(PANEL, w)
    across, along = (linalg.null_space(np.ones((1, size))) for size in (16, 5))
    y, x = (across.T @ PANEL[name].to_numpy().reshape(16, 5) @ along for name in "yx")
    small = across.T @ dense(w, PANEL.regions) @ across

    def loss(p):
        system = np.eye(15) - p[1] * small
        return 30 * np.log(np.sum((system @ y - p[0] * x) ** 2)) - 4 * np.linalg.slogdet(system)[1]

    best = optimize.minimize(loss, [1, 0], method="Nelder-Mead", tol=1e-12).x
    assert_allclose(fit.params, best, atol=1e-6)

    g = small @ np.linalg.inv(np.eye(15) - best[1] * small)
    sigma2 = np.mean((y - best[1] * small @ y - best[0] * x) ** 2)
    z = np.column_stack([x.ravel(), (g @ x * best[0]).ravel()])
    information = z.T @ z / sigma2
    information[1, 1] += 4 * (np.trace(g @ g + g.T @ g) - 2 * np.trace(g) ** 2 / 15)
    assert_allclose(fit.cov, np.linalg.inv(information) * 60 / 58, rtol=1e-5)

    plain = sl.SpatialLag("y ~ x", effects="both").fit(PANEL, w)
    stated = float(str(plain).split("by about ")[1].split(",")[0])
    assert plain.params["rho"] - fit.params["rho"] == pytest.approx(stated, rel=0.2)


def test_the_built_in_ratio_tests_compare_the_models_they_name():
    w, formula = sl.weights.queen(PANEL), "y ~ x + z"

    def fit(model, **options):
        return model(formula, effects="region", **options).fit(PANEL, w)

    durbin, both = fit(sl.SpatialLag, durbin=True), fit(sl.SARAR)
    pairs = [
        (durbin, "Likelihood ratio", fit(sl.SLX)),
        (durbin, "LR for W.x", fit(sl.SpatialLag)),
        (durbin, "Common factor", fit(sl.SpatialError)),
        (both, "Likelihood ratio", fit(sl.OLS)),
        (both, "LR for ρ", fit(sl.SpatialError)),
        (both, "LR for λ", fit(sl.SpatialLag)),
    ]
    for full, name, restricted in pairs:
        test, gain = full.tests[name], 2 * (full.loglik - restricted.loglik)
        assert test.statistic == pytest.approx(gain * 4 / 5)
        assert test.df == len(full.params) - len(restricted.params)
        assert sl.likelihood_ratio(restricted, full).p_value == pytest.approx(test.p_value)


def test_the_common_factor_test_says_when_the_models_are_not_nested(columbus, queen):
    model = sl.SpatialLag(CRIME, durbin=True)
    assert "same sum" in model.fit(columbus, queen.coded("B")).tests["Common factor"].reason
    fit = model.fit(columbus, queen, context=sl.weights.knn(columbus))
    assert "of their own" in fit.tests["Common factor"].reason


def test_moments_with_other_weights_for_the_errors(columbus, queen):
    nearest = sl.weights.knn(columbus, k=4)
    fit = sl.SARAR(CRIME, method="gm").fit(columbus, queen, error=nearest)
    w, m, y = dense(queen), dense(nearest), columbus["CRIME"].to_numpy()
    x = np.column_stack([np.ones(49), columbus["INC"], columbus["HOVAL"]])
    h, z = np.hstack([x, w @ x, w @ w @ x]), np.column_stack([x, w @ y])
    h = np.hstack([h, m @ h])
    project = h @ np.linalg.pinv(h, rcond=1e-10)
    u = y - z @ np.linalg.lstsq(project @ z, y)[0]

    def conditions(p):
        e = u - p[0] * m @ u
        return [e @ e - 49 * p[1], (m @ e) @ (m @ e) - np.sum(m**2) * p[1], e @ m @ e]

    lam = optimize.least_squares(conditions, [0, 100], ftol=1e-15, xtol=1e-15).x[0]
    final = np.linalg.lstsq(project @ (z - lam * m @ z), y - lam * m @ y)[0]
    assert_allclose(fit.params, [*final, lam], rtol=1e-5)


def test_conley_sums_over_near_regions_in_all_periods():
    fit = sl.OLS("y ~ x", covariance="conley", cutoff=1.5).fit(PANEL)
    centres = PANEL.centres().loc[PANEL.frame.index.get_level_values(0)]
    kernel = (1 - spatial.distance_matrix(centres, centres) / 1.5).clip(0)
    scores = np.linalg.pinv(np.column_stack([np.ones(80), PANEL["x"]])) * fit.residuals.to_numpy()
    assert_allclose(fit.cov, scores @ kernel @ scores.T * 80 / 78)


@pytest.mark.parametrize("model", [sl.SpatialLag, sl.SpatialError, sl.SARAR])
def test_impacts_by_order_and_by_region(columbus, model):
    w = sl.weights.knn(columbus, k=3, coding="S").subset(columbus.regions[::-1])
    context = sl.weights.queen(columbus, "B")
    fit = model(CRIME, durbin=True).fit(columbus, w, context=context)
    p, matrix = fit.params, fit.params.get("rho", 0) * dense(w, columbus.regions)
    effects = np.linalg.solve(
        np.eye(49) - matrix, p["INC"] * np.eye(49) + p["W.INC"] * dense(context)
    )
    assert_allclose(fit.impacts_from("7")["INC"], effects[:, 6], atol=1e-12)
    assert_allclose(fit.impacts_to(7)["INC"], effects[6], atol=1e-12)
    assert_allclose(fit.predict_change("INC", 2, ["7"]), 2 * effects[:, 6], atol=1e-10)
    own = np.diag(effects)
    expected = np.column_stack([own, effects.sum(axis=1) - own, effects.sum(axis=0) - own])
    assert_allclose(fit.impacts_by_region()["INC"], expected, atol=1e-12)

    orders = fit.impacts_by_order(80).loc["INC"]
    assert_allclose(orders[["direct", "indirect", "total"]].sum(), fit.impacts().loc["INC"])
    second = p["INC"] * matrix @ matrix + p["W.INC"] * matrix @ dense(context)
    assert_allclose(orders.loc[2, ["direct", "total"]] * 49, [np.trace(second), second.sum()])


def test_an_impact_is_significant_where_its_interval_leaves_out_zero(columbus, queen):
    fit = sl.SpatialLag(CRIME, durbin=True).fit(columbus, queen)
    p = fit.impact_intervals().loc[("INC", "indirect"), "p_value"]
    edges = [fit.impact_intervals(1 - p * k).loc[("INC", "indirect"), "upper"] for k in (0.9, 1.1)]
    assert edges[0] > 0 > edges[1]


@pytest.mark.parametrize("model", [sl.OLS, sl.SpatialLag, sl.SpatialError, sl.SARAR])
def test_missing_outcomes_get_their_conditional_mean(columbus, queen, model):
    new = columbus.regions.isin(["5", "11", "40"])
    old = columbus.drop(columbus.regions[new])
    fit = model(CRIME).fit(old, queen.subset(old))
    whole, p = columbus.assign(CRIME=columbus["CRIME"].mask(new)), fit.params
    lag, error = (np.linalg.inv(np.eye(49) - p.get(k, 0) * dense(queen)) for k in ("rho", "lambda"))
    mean = lag @ (p["Intercept"] + columbus.frame[["INC", "HOVAL"]] @ p[["INC", "HOVAL"]])
    cov = fit.statistics["sigma2"] * lag @ error @ (lag @ error).T
    gain = cov[new][:, ~new] @ np.linalg.inv(cov[~new][:, ~new])
    w = queen.subset(columbus.regions[::-1])
    assert_allclose(fit.predict(whole, w), mean)
    table = fit.predict_missing(whole, w)
    assert list(table.index) == ["5", "11", "40"]
    assert_allclose(table["prediction"], mean[new] + gain @ (old["CRIME"] - mean[~new]))
    assert_allclose(table["std_error"] ** 2, np.diag(cov[new][:, new] - gain @ cov[~new][:, new]))


def test_new_data_are_coded_as_those_of_the_fit():
    data = grid().assign(side=list("abcde") * 5)
    fit = sl.OLS("y ~ center(x) + side + I(z**2)").fit(data)
    some = data.select(["02", "03"])
    assert_allclose(fit.predict(some), fit.predict()[["02", "03"]])
    expected = fit.params["I(z ** 2)"] * ((data["z"] + 3) ** 2 - data["z"] ** 2)
    assert_allclose(fit.predict_change("z", 3), expected)
    with pytest.raises(sl.InputError, match="categories that the fit has not seen: q"):
        fit.predict(some.assign(side="q"))


@pytest.mark.parametrize("effects", ["region", "both", "cce"])
def test_a_fit_simulates_around_its_prediction(effects):
    w = sl.weights.queen(PANEL)
    fit = sl.SpatialLag("y ~ x", effects=effects).fit(PANEL, w)
    noise = fit.model.simulate(
        PANEL, w, {**fit.params, "x": 0, "sigma2": fit.statistics["sigma2"]}, 3
    )
    assert_allclose(fit.simulate(seed=3)["y"], fit.predict() + noise["y"])
    assert_allclose(fit.predict(PANEL.select(periods=[2002])), fit.predict().loc[:, [2002]])


def test_time_effects_do_not_bias_the_tests_that_are_given():
    w = sl.weights.queen(PANEL)
    plain, corrected = (
        sl.SpatialError("y ~ x", effects="both", corrected=c).fit(PANEL, w) for c in (False, True)
    )
    assert plain.tests["Likelihood ratio"] == corrected.tests["Likelihood ratio"]
    assert np.isnan(plain.tests["Pesaran's CD"].p_value)
