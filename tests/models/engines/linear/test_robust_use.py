"""Robust errors, weights and instruments in use: words, remedies, simulation and bad input."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from robust_study import by_regressor, coverage, lasting

import spatemp_lab as sl
from samples import grid, grid_frame
from spatemp_lab.data.formula import require_safe


def table(periods=5, side=6):
    """x is endogenous, with the instruments a and b. The variances fall with pop."""
    frame = pd.concat([grid_frame(side, side, t).assign(year=2001 + t) for t in range(periods)])
    rng = np.random.default_rng(5)
    a, b, e, v = rng.normal(size=(4, len(frame)))
    pop, x = 1000 * rng.lognormal(size=len(frame)), a + b + 0.8 * e + 0.6 * v
    y = 20 + x - frame["z"] + e * np.sqrt(1000 / pop)
    return frame.assign(a=a, b=b, x=x, y=y, pop=pop, block=(frame["id"].astype(int) - 1) // 3)


YEARS = table()
PANEL = sl.RegionData(YEARS, time="year")
W = sl.weights.queen(PANEL)
MAP = PANEL.at(2001)
LARGE = sl.RegionData(table(1, 20).drop(columns="year"))
PLAIN, INSTRUMENTED = "y ~ x + z", "y ~ z + [x ~ a + b]"
MODELS = [
    sl.SpatialLag(PLAIN, durbin=True, effects="both", covariance="cluster", weighted_by="pop"),
    sl.SpatialLag(PLAIN, effects="random", covariance="robust"),
    sl.SpatialError("y ~ x", effects="cce", covariance="cluster", cluster=["block", "time"]),
    sl.SARAR(INSTRUMENTED, method="gm", effects="both", covariance="cluster", weighted_by="pop"),
    sl.SpatialLag(INSTRUMENTED, method="2sls", durbin=True, effects="random"),
    sl.SLX(INSTRUMENTED, effects="region", covariance="robust", weighted_by="pop"),
    sl.Regimes(PLAIN, spatial_error=True, covariance="robust", weighted_by="pop"),
    sl.Expansion(INSTRUMENTED, covariance="cluster"),
]


def findings(model, frame):
    data = sl.RegionData(frame, time="year")
    w = sl.weights.queen(data)
    fit = model.fit(data, w.subset(w.ids[::-1]))
    ratios = fit.tidy()["statistic"].filter(regex="^(?!Intercept)")
    tests = [test.p_value for name, test in fit.tests.items() if "Intercept" not in name]
    return np.concatenate([ratios, tests])


@pytest.mark.parametrize("model", MODELS, ids=repr)
@settings(max_examples=2, phases=[Phase.generate])
@given(st.randoms(), st.lists(st.integers(-5, 5), min_size=4, max_size=4))
def test_rows_names_and_units_change_no_finding(model, random, powers):
    names = dict(zip(YEARS["id"].unique(), random.sample(range(1000), 36), strict=True))
    scaled = {c: YEARS[c] * 10.0**p for c, p in zip(["y", "x", "a", "pop"], powers, strict=True)}
    other = YEARS.assign(id=YEARS["id"].map(names), **scaled).iloc[random.sample(range(180), 180)]
    assert_allclose(findings(model, other), findings(model, YEARS), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_every_result_is_there_and_the_model_is_its_code(model):
    fit = model.fit(PANEL, W)
    assert eval(repr(model), vars(sl.models)) == model
    assert {"Breusch-Pagan", "White", "Jarque-Bera"} <= set(fit.tests)
    assert "Jarque–Bera" in fit.tables()["Tests"].attrs["caption"]
    assert np.isfinite(fit.marginal_impact_intervals()["lower"]).all()
    assert all(np.isfinite(curve.y).all() for curve in fit.curves().values())
    assert np.isfinite(model.fit(fit.simulate(seed=0), W).std_errors).all()


@pytest.mark.parametrize("model", [sl.SpatialLag, sl.SpatialError, sl.SARAR])
def test_equal_weights_change_nothing(model):
    data, options = PANEL.assign(same=7.0), {"effects": "both", "corrected": True}
    plain, weighted = (
        model(PLAIN, weighted_by=by, **options).fit(data, W) for by in (None, "same")
    )
    pd.testing.assert_frame_equal(weighted.tidy(), plain.tidy(), rtol=1e-5)
    assert weighted.loglik == pytest.approx(plain.loglik)


def test_a_clustered_lag_model_takes_absent_rows():
    data = sl.RegionData(YEARS.iloc[np.arange(180) % 17 > 0], time="year")
    model = sl.SpatialLag(PLAIN, effects="both", corrected=True, gaps="absent")
    plain, clustered = model.fit(data, W), replace(model, covariance="cluster").fit(data, W)
    assert 0 < (abs(clustered.params - plain.params) / plain.std_errors).max() < 0.3
    assert clustered.df_resid == 35 and clustered.nobs == plain.nobs
    instrumented = sl.SpatialLag(INSTRUMENTED, "2sls", gaps="absent", weighted_by="pop")
    assert len(instrumented.fit(data, W).simulate(seed=0).frame) == plain.nobs


@pytest.mark.download
def test_clustering_keeps_the_cigarettes_rho():
    data = sl.datasets.cigarettes()
    model, w = sl.SpatialLag("logc ~ logp + logy", effects="region"), sl.weights.queen(data)
    plain = model.fit(data, w)
    for ways in (None, ["region", "time"]):
        fit = replace(model, covariance="cluster", cluster=ways).fit(data, w)
        assert abs(fit.params["rho"] - plain.params["rho"]) < 0.01
        assert 2 < fit.std_errors["rho"] / plain.std_errors["rho"] < 4


def test_a_negative_two_way_variance_is_mended_and_said():
    model = sl.OLS("y ~ x + z + a + b + pop", covariance="cluster", cluster=["region", "time"])
    fit = model.fit(PANEL.select(periods=[2001, 2002, 2003]))
    assert np.linalg.eigvalsh(fit.cov / np.outer(fit.std_errors, fit.std_errors))[0] > 0
    assert any("negative variance" in note for note in fit.notes)
    assert "only 3 clusters" in fit.warnings[-1]


def test_long_names_work_in_the_brackets():
    names = {"x": "wage [in €] ~ mean", "a": "it's `a` + b", "pop": "people, in 1,000"}
    data = MAP.derive(MAP.frame.rename(columns=names))
    formula = f"y ~ [{sl.quote(names['x'])} ~ {sl.quote(names['a'])} + b] + z"
    require_safe(formula)
    fit = sl.SpatialLag(formula, "2sls", weighted_by=names["pop"]).fit(data, W)
    short = sl.SpatialLag("y ~ [x ~ a + b] + z", "2sls", weighted_by="pop").fit(MAP, W)
    assert_allclose(fit.impacts(), short.impacts())
    assert f"First-stage F: {names['x']}" in fit.tests
    assert_allclose(fit.simulate(seed=1)[names["x"]], short.simulate(seed=1)["x"])
    assert fit.changeable == [names["x"], "z"]


def test_the_lag_of_an_endogenous_regressor_is_instrumented_too():
    lags = {f"w{name}": W.lag(MAP[name]) for name in "xzab"}
    by_hand = sl.OLS("y ~ z + wz + [x + wx ~ a + b + wa + wb]").fit(MAP.assign(**lags))
    fit = sl.SLX(INSTRUMENTED).fit(MAP, W)
    assert_allclose(fit.params[["x", "W.x"]], by_hand.params[["x", "wx"]])
    assert "First-stage F: W.x" in fit.tests


def remedies(fit):
    return {r.label: r for words in fit.in_words() for r in getattr(words, "remedies", ())}


def test_variances_that_follow_the_population_are_found_and_the_remedies_end_the_concern():
    w, model = sl.weights.queen(LARGE), sl.SpatialLag("y ~ a + z")
    data = LARGE.assign(y=LARGE["y"] - LARGE["x"] + LARGE["a"])
    fit = model.fit(data, w)
    assert any("variance changes with pop" in words for words in fit.in_words())
    for label in ("Use robust standard errors", "Weight by pop"):
        mended = replace(model, **remedies(fit)[label].options).fit(data, w)
        assert not any("variance changes" in words for words in mended.in_words())
    assert mended.std_errors["z"] < 0.8 * fit.std_errors["z"]


def test_the_words_follow_the_tests():
    rng, model = np.random.default_rng(1), sl.OLS("y ~ z")
    e = rng.normal(size=400)
    for y, said in (
        (e, None),
        (e * np.exp(LARGE["z"] / 2), "changes with the regressors (Breusch–Pagan"),
        (np.exp(e), "skewed to the right"),
        (-np.exp(e), "skewed to the left"),
        (rng.uniform(size=400), "tails are light"),
    ):
        fit = model.fit(LARGE.assign(y=y))
        concerns = " ".join(fit.in_words()[1:])
        assert said in concerns if said else not concerns, concerns
        assert ("Take the outcome's logarithm" in remedies(fit)) == ("right" in (said or ""))
    assert "finds no sign" in fit.tests["Breusch-Pagan"].notes[0]


def test_a_remedy_is_offered_only_where_it_works():
    rng = np.random.default_rng(0)
    skewed = PANEL.assign(y=(PANEL["y"] - 20) ** 2 + 1)
    gaps = skewed.assign(y=skewed["y"].mask(rng.random(180) < 0.05))
    for model, data in (
        (sl.SpatialError(PLAIN, gaps="unobserved"), gaps),
        (sl.SpatialLag(PLAIN, effects="random"), skewed),
        (sl.Regimes(PLAIN, effects="region"), skewed),
    ):
        offered = remedies(model.fit(data, W))
        assert ("Cluster by region" in offered) == (data is skewed) and offered
        for remedy in offered.values():
            replace(model, **remedy.options).fit(data, W)


def test_sarar_lists_its_three_ratios_as_released_and_has_the_other_tests_by_name():
    fit = sl.SARAR(PLAIN).fit(MAP, W)
    assert [test.name for test in fit.tests.values()] == [
        "Likelihood ratio",
        "LR for ρ",
        "LR for λ",
    ]
    assert "Jarque-Bera" in fit.tests
    shown = fit.tables()["Tests"].loc["Breusch-Pagan", "p_value"]
    assert shown == fit.tests["Breusch-Pagan"].p_value


def test_a_dynamic_panel_tests_its_residuals():
    data = PANEL.assign(y=(PANEL["y"] - 20) * np.exp(PANEL["z"] / 2))
    words = " ".join(sl.DynamicPanel(PLAIN).fit(data, W).in_words())
    assert "variance changes with the regressors" in words and "not normal" in words


def test_an_invalid_instrument_is_doubted():
    data = LARGE.assign(y=LARGE["y"] + 2 * LARGE["a"])
    for kind, author in (("classical", "Sargan"), ("robust", "Hansen")):
        model = sl.OLS(INSTRUMENTED, covariance=kind)
        assert f"{author}'s test doubts the instruments" in " ".join(model.fit(data).in_words())
        assert "finds no disagreement" in " ".join(model.fit(LARGE).in_words())


def test_simulation_keeps_the_weights_and_the_endogeneity():
    fit = sl.OLS(INSTRUMENTED, weighted_by="pop").fit(LARGE)
    drawn = [fit.simulate(seed=seed) for seed in range(12)]
    naive = sl.OLS(PLAIN, weighted_by="pop")
    bias = naive.fit(LARGE).params["x"] - fit.params["x"]
    assert bias > 3 * fit.std_errors["x"]
    for model, expected in ((fit.model, 0), (naive, bias)):
        mean = np.mean([model.fit(data).params["x"] for data in drawn])
        assert mean - fit.params["x"] == pytest.approx(expected, abs=fit.std_errors["x"])
    errors = np.array([data["y"] - fit.predict(data) for data in drawn])
    standardised = errors**2 * fit.row_weights_in(LARGE) / fit.statistics["sigma2"]
    for half in (LARGE["pop"] < 1000, LARGE["pop"] >= 1000):
        assert standardised[:, half].mean() == pytest.approx(1, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        sl.OLS(INSTRUMENTED, weighted_by="pop", covariance="robust"),
        sl.SpatialLag(PLAIN, weighted_by="pop"),
    ],
    ids=repr,
)
def test_the_bootstrap_finds_the_errors_of_a_weighted_fit(model):
    data = sl.RegionData(table(1, 12).drop(columns="year"))
    fit = model.fit(data, sl.weights.queen(data))
    drawn = fit.bootstrap(runs=100, seed=0)
    assert_allclose(drawn.std_errors[["x", "z"]], fit.std_errors[["x", "z"]], rtol=0.3)


BAD = [
    (sl.OLS(PLAIN, weighted_by="z"), "z is zero or negative in"),
    (sl.OLS(PLAIN, weighted_by="zero"), "zero is zero or negative in 01"),
    (sl.OLS(PLAIN, weighted_by="y"), "y is the outcome"),
    (sl.OLS(PLAIN, weighted_by="pops"), "no column 'pops'"),
    (sl.OLS(PLAIN, weighted_by="half"), "holds text"),
    (sl.OLS(PLAIN, weighted_by="holes"), "Values are missing: 'holes'"),
    (sl.OLS(PLAIN, weighted_by="pop", effects="random"), "does not go with effects='random'"),
    (sl.SpatialLag(PLAIN, covariance="cluster", cluster="half"), "2 clusters, too few"),
    (sl.SARAR(PLAIN, "gm", covariance="cluster", second_cluster="half"), "2 clusters, too few"),
    (
        sl.OLS(PLAIN, covariance="cluster", cluster=["block", "region"]),
        "lies within one of 'block'",
    ),
    (sl.OLS(PLAIN, covariance="cluster", cluster=["time", "time"]), "adds nothing"),
    (sl.SpatialLag(PLAIN, covariance="conley"), "need method='2sls'"),
    (sl.Regimes(PLAIN, spatial_error=True, covariance="conley"), "go with least squares"),
    (sl.SpatialError("holes ~ x", gaps="absent", covariance="robust"), "only in the lag model"),
    (sl.SpatialLag("holes ~ x", gaps="absent", weighted_by="pop"), "does not take weighted_by"),
    (sl.OLS("holes ~ [x ~ a]", gaps="unobserved"), "cannot instrument x"),
    (sl.SpatialLag(INSTRUMENTED), "cannot instrument x. Use method='2sls'"),
    (sl.SARAR(INSTRUMENTED, effects="both", corrected=True), "Use method='gm'"),
    (sl.DynamicPanel(INSTRUMENTED), "This model cannot instrument x"),
    (sl.OLS("y ~ [x + z ~ a]"), "2 endogenous regressors .* 1 usable instrument"),
    (sl.SpatialLag("y ~ z + [x ~ z]", "2sls"), "0 usable instruments"),
    (sl.OLS("y ~ [x ~ block]", effects="region"), "repeats the regressors, the effects"),
    (sl.OLS("y ~ z + [x ~ ]"), "no instrument for x"),
    (sl.OLS("y ~ z + [ ~ a]"), "no endogenous regressor"),
    (sl.OLS("y ~ [x ~ a ~ b]"), "one tilde"),
    (sl.OLS("y ~ [x ~ a + x]"), "x is endogenous, so it cannot be an instrument"),
    (sl.OLS("y ~ [x ~ y]"), "y is the outcome"),
    (sl.OLS("y ~ [x ~ copy]"), "give x exactly"),
    (sl.OLS("y ~ I(x**2) + [x ~ a]"), "outside the brackets"),
    (sl.OLS("y ~ [x ~ holes]"), "Values are missing: 'holes'"),
    (sl.OLS("y ~ copy + z + [x ~ a]"), "collinear"),
]


@pytest.mark.parametrize(("model", "message"), BAD, ids=[repr(model) for model, _ in BAD])
def test_bad_input_names_its_cause_and_its_remedies_lead_on(model, message):
    regions = PANEL.frame.index.get_level_values(0)
    data = PANEL.assign(
        zero=PANEL["pop"].mask(regions == "01", 0),
        half=np.where(PANEL["block"] < 6, "south", "north"),
        holes=PANEL["y"].mask(np.arange(180) == 40),
        copy=2 * PANEL["x"],
    )
    with pytest.raises(sl.InputError, match=message) as refusal:
        model.fit(data, W)
    for remedy in refusal.value.remedies:
        if remedy.target == "model":
            replace(model, **remedy.options).fit(data, W)


def test_differently_weighted_fits_are_not_nested():
    fits = sl.OLS(PLAIN).fit(MAP), sl.SpatialLag(PLAIN, weighted_by="pop").fit(MAP, W)
    with pytest.raises(sl.InputError, match="weight their rows differently"):
        sl.likelihood_ratio(*fits)


def test_weak_instruments_are_found_also_with_too_few_clusters_for_their_test():
    data = PANEL.assign(noise=np.random.default_rng(0).normal(size=180))
    model = sl.SpatialLag("y ~ z + [x ~ noise]", "2sls", covariance="cluster", cluster="time")
    fit = model.fit(data.select(periods=[2001, 2002, 2003]), W)
    assert "assumes classical errors" in fit.tests["First-stage F: x"].null
    assert "instruments of x are weak" in fit.warnings[0]


def test_regimes_with_correlated_errors_and_instruments_use_the_moments():
    data = PANEL.assign(south=PANEL["block"] < 6)
    fit = sl.Regimes(INSTRUMENTED, regimes="south", spatial_error=True).fit(data, W)
    assert fit.loglik is None and "lambda" in fit.params
    assert_allclose(fit.local_coefficients["x"], 1, atol=0.3)


def test_at_most_two_ways_of_clustering():
    with pytest.raises(sl.InputError, match="one way or in two"):
        sl.OLS(PLAIN, covariance="cluster", cluster=["a", "b", "z"])


@pytest.mark.simulation
@pytest.mark.parametrize("is_panel", [False, True])
def test_robust_intervals_cover_where_the_classical_do_not(is_panel):
    """A quick look. robust_study.py has the runs behind docs/checks.md."""
    data = grid(7, 7) if is_panel else grid(12, 12)
    w = sl.weights.queen(data)
    design = lasting(w, 8) if is_panel else by_regressor(data, w)
    plain = sl.SpatialLag(PLAIN, effects="region" if is_panel else None)
    robust = replace(plain, covariance="cluster" if is_panel else "robust")
    assert coverage(design, robust, 150).between(0.89, 0.995).all()
    assert coverage(design, plain, 60)["z"] < 0.89
