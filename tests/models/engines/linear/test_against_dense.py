"""The estimators against plain dense computations and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import optimize, stats

import spatemp_lab as sl
from samples import CRIME, dense, grid
from spatemp_lab.results.inference import draw_estimates


def test_ols_inference_is_that_of_statsmodels(columbus):
    formula = "CRIME ~ INC + np.log(HOVAL) + CP:INC"
    ours, theirs = sl.OLS(formula).fit(columbus), smf.ols(formula, columbus.frame).fit()
    table = pd.concat(
        [theirs.params, theirs.bse, theirs.tvalues, theirs.pvalues, theirs.conf_int()], axis=1
    )
    assert_allclose(ours.tidy(), table.loc[ours.params.index], rtol=1e-8)
    assert_allclose(
        [ours.statistics["r2"], ours.statistics["adjusted_r2"]],
        [theirs.rsquared, theirs.rsquared_adj],
    )


@pytest.mark.parametrize("model", [sl.SpatialLag, sl.SpatialError])
@pytest.mark.parametrize("coding", ["W", "B"])
def test_likelihood_is_the_normal_density_at_its_maximum(columbus, model, coding):
    w = sl.weights.knn(columbus, k=3, coding=coding)
    fit = model(CRIME).fit(columbus, w)
    x = np.column_stack([np.ones(49), columbus["INC"], columbus["HOVAL"]])

    def density(p):
        s = np.linalg.inv(np.eye(49) - p[3] * dense(w))
        mean = s @ x @ p[:3] if model is sl.SpatialLag else x @ p[:3]
        return stats.multivariate_normal(mean, p[4] * s @ s.T).logpdf(columbus["CRIME"])

    best = np.append(fit.params, fit.statistics["sigma2"])
    assert density(best) == pytest.approx(fit.loglik, abs=1e-8)
    assert_allclose(optimize.approx_fprime(best, density, 1e-7 * best) * best, 0, atol=1e-3)


@pytest.mark.parametrize("coding", ["W", "C", "S", "B", "raw"])
@pytest.mark.parametrize("own_context", [False, True])
def test_impacts_are_those_of_the_dense_inverse(columbus, coding, own_context):
    w = sl.weights.distance_decay(columbus, cutoff=1.0, coding=coding).subset(
        columbus.regions[::-1]
    )
    context = sl.weights.knn(columbus, k=3, coding="B") if own_context else None
    fit = sl.SpatialLag(CRIME, durbin=True).fit(columbus, w, context=context)
    matrix, lagging = dense(w, columbus.regions), dense(context or w, columbus.regions)

    def effects(p):
        return np.linalg.solve(np.eye(49) - p[-1] * matrix, p[1] * np.eye(49) + p[3] * lagging)

    def averages(p):
        direct, total = np.trace(effects(p)) / 49, effects(p).sum() / 49
        return direct, total - direct, total

    p = fit.params.to_numpy()
    assert_allclose(fit.impacts().loc["INC"], averages(p), rtol=1e-9)
    own, maps = np.diag(effects(p)), fit.maps()
    assert_allclose(maps["Direct impact: INC"].values, own)
    assert_allclose(maps["Spill-over received: INC"].values, effects(p).sum(axis=1) - own)
    assert_allclose(maps["Spill-over sent: INC"].values, effects(p).sum(axis=0) - own)

    draws = draw_estimates(p, fit.cov.to_numpy(), w.bounds, 200, seed=1)
    expected = np.quantile([averages(draw) for draw in draws], [0.025, 0.975], axis=0).T
    ours = fit.impact_intervals(draws=200, seed=1).loc["INC", ["lower", "upper"]]
    assert_allclose(ours, expected, rtol=1e-5)  # the error of the interpolation in rho

    power = [np.linalg.matrix_power(p[-1] * matrix, q) for q in range(4)]
    by_order = [
        p[1] * power[q].sum() + (p[3] * (power[q - 1] @ lagging).sum() if q else 0)
        for q in range(4)
    ]
    assert_allclose(
        fit.curves()["Impact of INC by order of neighbour"].y[:4], np.array(by_order) / 49
    )


def test_draws_have_the_estimates_covariance(columbus, queen):
    fit = sl.SpatialLag(CRIME).fit(columbus, queen)
    draws = draw_estimates(fit.params.to_numpy(), fit.cov.to_numpy(), queen.bounds, 100_000, seed=0)
    scale = np.outer(fit.std_errors, fit.std_errors)
    assert_allclose(np.cov(draws.T) / scale, fit.cov / scale, atol=4 * np.sqrt(2 / 100_000))


def test_residuals_fitted_and_prediction(columbus, queen):
    y, matrix = columbus["CRIME"], dense(queen)
    x = np.column_stack([np.ones(49), columbus["INC"], columbus["HOVAL"]])
    for model in (sl.SpatialLag, sl.SpatialError):
        fit = model(CRIME).fit(columbus, queen)
        a, mean = np.eye(49) - fit.params.iloc[-1] * matrix, x @ fit.params.iloc[:3]
        if model is sl.SpatialLag:
            mean = np.linalg.solve(a, mean)
        assert_allclose(fit.predict(), mean)
        assert_allclose(fit.residuals, a @ (y - mean))
        pd.testing.assert_series_equal(fit.fitted + fit.residuals, y)


@pytest.mark.parametrize("model", [sl.OLS, sl.SpatialLag, sl.SpatialError])
def test_a_pooled_panel_is_a_cross_section_with_block_weights(model):
    panel = sl.datasets.munnell().select(periods=slice(1970, 1972))
    w, formula = sl.weights.knn(panel, k=3), "log(GSP) ~ log(EMP) + UNEMP"
    stacked = sl.RegionData(panel.frame.assign(id=range(144)))
    blocks = sl.Weights(np.kron(dense(w, panel.regions), np.eye(3)), range(144))
    ours, theirs = model(formula).fit(panel, w), model(formula).fit(stacked, blocks)
    assert_allclose(ours.tidy(), theirs.tidy(), rtol=1e-6)
    assert_allclose(
        ours.tables()["Tests"]["statistic"].drop("Pesaran's CD"),
        theirs.tables()["Tests"]["statistic"],
        rtol=1e-6,
    )
    assert ours.residuals.index.equals(panel.frame.index)
    assert any("pooled" in note for note in ours.notes)


@pytest.mark.parametrize(("coding", "factor", "rho"), [("W", 1, -1.6), ("raw", 0.01, 9.0)])
def test_rho_ranges_beyond_one_where_the_weights_allow(coding, factor, rho):
    data = grid(15, 15)
    w = sl.Weights(sl.weights.queen(data, "B").sparse * factor, data.regions, coding)
    values = np.linalg.eigvals(dense(w)).real
    assert w.bounds == pytest.approx((1 / values.min(), 1 / values.max()))
    model = sl.SpatialLag("y ~ x")
    fit = model.fit(model.simulate(data, w, {"Intercept": 0, "x": 3, "rho": rho}, seed=0), w)
    assert abs(fit.params["rho"]) > 1
    assert abs(fit.params["rho"] - rho) < 4 * fit.std_errors["rho"]


def test_a_fit_on_the_boundary_says_so_first():
    data = grid(8, 8)
    w, model = sl.weights.rook(data), sl.SpatialLag("y ~ x")
    truth = {"Intercept": 0, "x": 1, "rho": 0.9999, "sigma2": 1e-6}
    fit = model.fit(model.simulate(data, w, truth, seed=0), w)
    assert str(fit.summary()).startswith("WARNING: ρ ended on the boundary")


def test_permutations_agree_with_the_moments(columbus, queen):
    for test in (sl.moran, sl.geary):
        normal, permuted = (test(columbus["OPEN"], queen, permutations=n) for n in (0, 4999))
        assert normal.p_value > 0.2
        assert permuted.p_value == pytest.approx(normal.p_value, abs=0.15)  # OPEN is skewed
    assert sl.moran(columbus["CRIME"], queen, permutations=99).p_value == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("log(CRIME) - log(HOVAL) ~ INC", "I(np.log(CRIME) - np.log(HOVAL)) ~ INC"),
        ("100 * CRIME / HOVAL ~ INC", "I(100 * CRIME / HOVAL) ~ INC"),
        ("CRIME ~ I(k^2)", "CRIME ~ I(k**2)"),
        ("CRIME ~ I(k**5 / 1e18)", "CRIME ~ I((1.0 * k)**5 / 1e18)"),
    ],
)
def test_arithmetic_in_a_formula_is_arithmetic(columbus, ours, theirs):
    data = columbus.assign(k=200 * columbus["NEIG"])
    assert_allclose(sl.OLS(ours).fit(data).params, smf.ols(theirs, data.frame).fit().params)


def test_durbin_does_not_lag_what_all_regions_share():
    panel = sl.datasets.munnell().select(periods=slice(1970, 1972))
    w = sl.weights.queen(panel)
    fit = sl.SpatialLag("UNEMP ~ C(time) + EMP", durbin=True).fit(panel, w)
    by_hand = sl.SpatialLag("UNEMP ~ C(time) + EMP + lagged").fit(
        panel.assign(lagged=w.lag(panel["EMP"])), w
    )
    assert list(fit.params.index[2:]) == ["C(time)[T.1972]", "EMP", "W.EMP", "rho"]
    assert_allclose(fit.params, by_hand.params)
    assert fit.impacts().loc["EMP", "total"] == pytest.approx(by_hand.impacts()["total"][-2:].sum())


def test_an_interval_that_reaches_the_bound_is_flagged(columbus, queen):
    model = sl.SpatialLag("CRIME ~ INC")
    truth = {"Intercept": 0, "INC": -1, "rho": 0.98, "sigma2": 100}
    fits = [model.fit(model.simulate(columbus, queen, truth, seed), queen) for seed in range(20)]
    reaches = [bool(fit.tidy().loc["rho", "upper"] > 1) for fit in fits]
    assert any(reaches) and reaches == [bool(fit.warnings) for fit in fits]


def test_the_range_of_rho_ends_where_the_system_is_singular(columbus):
    w = sl.weights.knn(columbus, k=8)
    determinants = [
        np.linalg.det(np.eye(49) - rho * dense(w)) for rho in np.linspace(*w.bounds, 200)[1:-1]
    ]
    assert min(determinants) > 0
    assert all(np.linalg.cond(np.eye(49) - bound * dense(w)) > 1e8 for bound in w.bounds)
