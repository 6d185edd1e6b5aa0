"""Persistence against least squares with dummies, statsmodels' ADF test, and simulation."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import adfuller

import spatemp_lab as sl
from rates import assert_rates
from refit_everything import least_squares, stepwise

STATES = sl.datasets.munnell()
W = sl.weights.rook(STATES, "C")
E = sl.weights.map_patterns(W).values.loc[STATES.regions]
KINDS = pd.Series(np.arange(48) % 3, STATES.regions).map({0: "a", 1: "b", 2: "c"})


def quarters(length, start=4):
    periods = pd.period_range("2001Q2", periods=length, freq="Q")
    frame = pd.DataFrame({"u": start}, pd.MultiIndex.from_product([STATES.regions, periods]))
    data = sl.RegionData(frame.rename_axis(["id", "t"]), time="t", shapes=STATES.shapes)
    return data.assign(kind=KINDS)


TRUTH = {
    "alpha": 0.6 + 0.1 * E[2],
    "level": 2 + 0.4 * E[1],
    "season[Q3]": 1 + E[3],
    "sigma2": np.exp(E[4]),
}
DATA = sl.Persistence("u").simulate(quarters(14), W, TRUTH, seed=1)
SPECIFICATIONS = list(
    product(
        ["fixed", "filter"], ["common", "individual", "filter", "regimes"], ["common", "region"]
    )
)


@pytest.mark.parametrize(("level", "dynamics", "seasons"), SPECIFICATIONS)
def test_each_specification_is_stepwise_least_squares_with_dummies(level, dynamics, seasons):
    own_seasons = {"seasons_by_region": seasons == "region"}
    fit = sl.Persistence("u", level, dynamics, regimes="kind", **own_seasons).fit(DATA, W)
    u = DATA["u"].to_numpy().reshape(48, 14) - DATA["u"].mean()
    y, lag, own = u[:, 1:].ravel(), u[:, :-1].reshape(-1, 1), np.kron(np.eye(48), np.ones((13, 1)))
    quarter = np.tile(DATA.periods.quarter[1:], 48)
    season = np.column_stack([1.0 * (quarter == q) - (quarter == 1) for q in (2, 3, 4)])
    alpha = {"individual": np.eye(48), "regimes": pd.get_dummies(KINDS).to_numpy(float)}.get(
        dynamics, np.ones((48, 1))
    )
    fixed = [lag * own @ alpha, own if level == "fixed" else own.sum(axis=1, keepdims=True)]
    fixed += [season] if seasons == "common" else [own * column[:, None] for column in season.T]
    blocks = [lag * own @ E.to_numpy()] * (dynamics == "filter") + [own @ E.to_numpy()] * (
        level == "filter"
    )
    candidates = np.hstack([own[:, :0], *blocks])
    chosen = sorted(stepwise(least_squares(y), np.hstack(fixed), candidates))
    x = np.hstack([*fixed, candidates[:, chosen]])

    inverse = np.linalg.pinv(x)
    e = y - x @ inverse @ y
    assert fit.df_resid == len(y) - x.shape[1]
    assert_allclose(fit.residuals.dropna(), e, atol=1e-8)
    to_alpha = np.zeros((48, x.shape[1]))
    to_alpha[:, : alpha.shape[1]] = alpha
    for place, j in enumerate(chosen, x.shape[1] - len(chosen)):
        to_alpha[:, place] = E.iloc[:, j] if dynamics == "filter" and j < E.shape[1] else 0
    assert_allclose(fit.persistence, to_alpha @ inverse @ y)
    variances = own.T @ e**2 / (own.T @ (1 - np.diag(x @ inverse)))
    assert_allclose(fit.persistence_errors**2, (to_alpha @ inverse) ** 2 @ own @ variances)
    if dynamics == "individual":
        mean = (to_alpha @ inverse).mean(axis=0)
        assert fit.cov.loc["alpha", "alpha"] == pytest.approx(mean**2 @ own @ variances)


@pytest.mark.parametrize("dynamics", ["filter", "regimes"])
@pytest.mark.parametrize("level", ["fixed", "filter"])
def test_seasons_that_vary_as_alpha_does_are_least_squares_with_products(level, dynamics):
    fit = sl.Persistence("u", level, dynamics, regimes="kind", seasons_like_alpha=True).fit(DATA, W)
    u = DATA["u"].to_numpy().reshape(48, 14) - DATA["u"].mean()
    y, own = u[:, 1:].ravel(), np.kron(np.eye(48), np.ones((13, 1)))
    quarter = np.tile(DATA.periods.quarter[1:], 48)
    terms = {"alpha": u[:, :-1].ravel()}
    terms |= {f"season[Q{q}]": 1.0 * (quarter == q) - (quarter == 1) for q in (2, 3, 4)}
    groups = {f"[{g}]": own @ KINDS.eq(g) for g in "abc"} if dynamics == "regimes" else {"": 1}
    patterns = {f"[E{k}]": own @ E[k] for k in E}
    fixed = {term + g: x * member for term, x in terms.items() for g, member in groups.items()}
    fixed |= dict(enumerate(own.T)) if level == "fixed" else {"level": own.sum(axis=1)}
    filtered = dict(terms) if dynamics == "filter" else {}
    filtered |= {"level": 1} if level == "filter" else {}
    candidates = {term + k: x * e for term, x in filtered.items() for k, e in patterns.items()}
    fixed, candidates = pd.DataFrame(fixed), pd.DataFrame(candidates, range(len(y)))
    chosen = stepwise(least_squares(y), fixed.to_numpy(), candidates.to_numpy())
    x = fixed.join(candidates.iloc[:, sorted(chosen)])

    inverse = pd.DataFrame(np.linalg.pinv(x), x.columns)
    e = y - x @ (inverse @ y)
    assert fit.df_resid == len(y) - x.shape[1]
    assert_allclose(fit.residuals.dropna(), e, atol=1e-8)
    names = [name for name in x if str(name).startswith(("alpha", "season"))]
    assert_allclose(fit.params[names], inverse.loc[names] @ y)
    variances = own.T @ e**2 / (own.T @ (1 - np.diag(x @ inverse)))
    assert_allclose(
        fit.std_errors[names] ** 2, inverse.loc[names].to_numpy() ** 2 @ own @ variances
    )
    if dynamics == "filter":
        assert 3 in fit.selected["season[Q3]"]
    if level == "filter":
        drawn = fit.model.simulate(DATA, W, {**fit.params, "sigma2": 0})["u"]
        assert_allclose(drawn.xs("2001Q3", level=1), fit.fitted.xs("2001Q3", level=1))


def test_varying_seasons_are_compared_as_in_the_chapter_and_keep_their_patterns_when_corrected():
    options = {"dynamics": "filter", "regimes": "kind", "seasons_like_alpha": True}
    fit = sl.Persistence("u", corrected=True, **options).fit(DATA, W)
    for season in ("season[Q2]", "season[Q3]", "season[Q4]"):
        loadings = E.T @ fit.coefficients[season] / 48
        assert list(E.columns[loadings.abs() > 1e-9]) == fit.selected[season]
    freedom = fit.compare()["df_resid"].sort_index()
    assert len(freedom) == 16 and "like alpha" in str(fit)
    by_regime = freedom["regimes", "fixed"]
    assert by_regime["common"] - by_regime["like alpha"] == 2 * 3  # two more regimes, three seasons
    assert list(freedom["individual", "fixed"].index) == ["common", "region"]
    yearly = sl.Persistence("UNEMP", dynamics="filter", seasons_like_alpha=True).fit(STATES, W)
    assert "These periods have no seasons, so none are estimated." in yearly.notes


@pytest.mark.filterwarnings("ignore:adfuller currently returns")
def test_a_regions_own_alpha_is_its_dickey_fuller_regression():
    fit = sl.Persistence("UNEMP", dynamics="individual").fit(STATES, W)
    tests = [adfuller(STATES["UNEMP"][region], 0, autolag=None) for region in STATES.regions]
    assert_allclose(fit.t_ratios, [test[0] for test in tests])
    assert fit.unit_roots().iloc[2] == sum(test[0] < test[4]["5%"] for test in tests)
    lives = fit.half_lives()
    fading = fit.persistence < 1
    assert_allclose((fit.persistence ** lives["estimate"])[fading], 0.5)
    assert np.isinf(lives["estimate"][~fading]).all()
    assert np.isinf(lives["upper"]).any() and (lives["lower"] < lives["estimate"]).all()
    year = fit.residuals.xs(1980, level=1)
    assert fit.residual_moran()[1980] == pytest.approx(sl.moran(year, W).statistic)


@pytest.mark.parametrize("seasons", ["common", "region"])
@pytest.mark.parametrize("dynamics", ["common", "individual"])
@pytest.mark.simulation
def test_the_correction_removes_most_of_the_bias(dynamics, seasons):
    plain = sl.Persistence("u", dynamics=dynamics, seasons_by_region=seasons == "region")
    corrected = sl.Persistence(
        "u", dynamics=dynamics, seasons_by_region=seasons == "region", corrected=True
    )
    start = quarters(60, 0)
    panels = [plain.simulate(start, W, {"alpha": 0.7}, seed) for seed in range(40)]
    before, after = (
        np.mean([m.fit(p, W).params["alpha"] for p in panels]) - 0.7 for m in (plain, corrected)
    )
    assert before < -0.012 and abs(after) < -before / 3


@pytest.mark.simulation
def test_the_corrected_interval_of_a_half_life_covers():
    model, start = sl.Persistence("u", corrected=True), quarters(36, 0)
    truth = {"alpha": 0.6, "sigma2": np.exp(E[1])}

    def trial(seed):
        life = model.fit(model.simulate(start, W, truth, seed), W).half_lives().iloc[0]
        return {"half-life": life["lower"] < np.log(0.5) / np.log(0.6) < life["upper"]}

    assert_rates("persistence", trial, 0.95)


@settings(max_examples=5)
@given(st.permutations(range(48)), st.integers(-6, 6), st.sampled_from(SPECIFICATIONS))
def test_rows_names_and_units(names, power, specification):
    (*kinds, seasons), ids = specification, [f"r{n}" for n in names]
    model = sl.Persistence("u", *kinds, seasons_by_region=seasons == "region", regimes="kind")
    frame = DATA.frame.assign(u=(100 - DATA["u"]) * 10.0**power).rename(
        dict(zip(W.ids, ids, strict=True))
    )
    other = model.fit(
        sl.RegionData(frame.iloc[::-1], "region", "time"), sl.Weights(W.sparse, ids, "C")
    )
    fit = model.fit(DATA, W)
    assert_allclose(other.t_ratios[ids], fit.t_ratios[W.ids], rtol=1e-6)
    assert other.selected == fit.selected


def test_all_specifications_compare_and_every_result_draws():
    model = sl.Persistence("u", dynamics="regimes", regimes="kind", corrected=True)
    fit = pickle.loads(pickle.dumps(model.fit(DATA, W)))
    table, one = (
        fit.compare(),
        sl.Persistence("u", "filter", "individual", seasons_by_region=True).fit(DATA, W),
    )
    assert len(table) == 16 and "Specifications" in str(fit)
    assert table.loc[("individual", "filter", "region"), "bic"] == one.statistics["bic"]
    assert fit.persistence[KINDS == "b"].iloc[0] == pytest.approx(fit.params["alpha[b]"])
    assert len(sl.Persistence("UNEMP").fit(STATES, W).compare()) == 6
    assert all(sl.report.plot_map(DATA, layer).axes for layer in fit.maps().values())
    assert all(sl.report.plot_curve(curve, "CO").axes[0].lines for curve in fit.curves().values())
    assert all(sl.report.plot_heat_map(layer).axes[0].images for layer in fit.heat_maps().values())
    assert fit.simulate(seed=1)["u"].xs("2001Q2", level=1).eq(4).all()


@pytest.mark.parametrize(
    ("options", "data", "message"),
    [
        ({}, DATA.at("2002Q1"), "these data have one period"),
        ({}, DATA.select(periods=DATA.periods.delete(5)), "gaps, after 2002Q2"),
        ({}, DATA.derive(DATA.frame[1:]), r"lacks AL \(2001Q2\)"),
        ({}, DATA.assign(u=DATA["u"].mask(DATA["u"] == DATA["u"].max())), "Values are missing"),
        ({"seasons_by_region": True}, DATA.select(periods=DATA.periods[:6]), "at least 7 periods"),
        ({"dynamics": "regimes"}, DATA, "Name the column"),
        (
            {"dynamics": "regimes", "regimes": "kind"},
            DATA.assign(kind=KINDS.mask(KINDS.index == "CO", "lone")),
            "one region only: lone",
        ),
        (
            {"dynamics": "individual"},
            DATA.assign(u=DATA["u"].mask(DATA.frame.index.get_level_values(0) == "CO", 3)),
            "does not move over time in CO",
        ),
        ({}, DATA.assign(u=E[1]), "does not move over time"),
        ({}, DATA.assign(u=np.tile(np.arange(14), 48)), "follows exactly from its own past"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(options, data, message):
    with pytest.raises(sl.InputError, match=message):
        sl.Persistence("u", **options).fit(data, W)


@pytest.mark.parametrize("dynamics", ["common", "filter", "regimes"])
def test_the_parameters_of_a_filtered_level_simulate_the_fitted_values(dynamics):
    fit = sl.Persistence("u", "filter", dynamics, regimes="kind").fit(DATA, W)
    drawn = fit.model.simulate(DATA, W, {**fit.params, "sigma2": 0})["u"]
    assert_allclose(drawn.xs("2001Q3", level=1), fit.fitted.xs("2001Q3", level=1))


def test_a_corrected_fit_keeps_the_means_and_leaves_an_explosive_alpha_alone():
    model = sl.Persistence("UNEMP", corrected=True)
    found, u = model.fit(STATES, W).coefficients, STATES["UNEMP"].to_numpy().reshape(48, 17)
    assert_allclose(found["level"], u[:, 1:].mean(axis=1) - found["alpha"] * u[:, :-1].mean(axis=1))
    explosive = model.fit(model.simulate(STATES, W, {"alpha": 1.3}, seed=1), W)
    assert explosive.params["alpha"] == pytest.approx(1.3, abs=0.005) and explosive.warnings


@pytest.mark.simulation
def test_a_true_common_unit_root_is_seldom_rejected():
    model = sl.Persistence("UNEMP")
    fits = [model.fit(model.simulate(STATES, W, {"alpha": 1}, seed), W) for seed in range(100)]
    z = np.array([fit.tests["Harris–Tzavalis"].z for fit in fits])
    assert abs(z.mean()) < 0.4 and 0.75 < z.std() < 1.25  # about 3.5 standard errors each
    assert all(bool(fit.warnings) == (fit.tests["Harris–Tzavalis"].p_value > 0.05) for fit in fits)


def test_numbered_waves_are_not_called_years():
    frame = STATES.frame.reset_index()
    waves = sl.RegionData(frame.assign(time=frame["time"] - 1969), "region", "time")
    fit = sl.Persistence("UNEMP").fit(waves, W)
    assert "one period later" in fit.in_words()[0] and "year" not in " ".join(fit.in_words())
    assert fit.maps()["Half-life"].label == "Half-life, in periods"


def test_a_short_panel_is_told_a_length_that_suffices():
    with pytest.raises(sl.InputError, match="at least 7 periods"):
        sl.Persistence("u").fit(DATA.select(periods=DATA.periods[:2]), W)
    assert sl.Persistence("u").fit(DATA.select(periods=DATA.periods[:7]), W).nobs


def test_without_seasons_quarters_are_fitted_like_numbered_waves():
    frame = DATA.frame.reset_index()
    waves = sl.RegionData(frame.assign(time=pd.factorize(frame["time"])[0]), "region", "time")
    plain = sl.Persistence("u", seasons=False).fit(DATA, W)
    assert list(plain.params.index) == ["alpha"]
    assert_allclose(plain.params, sl.Persistence("u").fit(waves, W).params)
