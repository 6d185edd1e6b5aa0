"""The filter against a loop that refits everything, statsmodels and lme4."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import spatemp_lab as sl
from rates import assert_rates
from refit_everything import glm, stepwise

DATA = sl.datasets.nc_sids()
W = sl.weights.rook(DATA, "C")
E = sl.weights.map_patterns(W).values
MODELS = {
    "gaussian": ("SIDR74", {}),
    "binomial": ("NWBIR74", {"trials": "BIR74"}),
    "poisson": ("SID74", {"exposure": "BIR74"}),
}
PANEL = sl.RegionData(
    pd.concat(
        DATA.frame[[f"NWBIR{y}", f"SID{y}", f"BIR{y}"]]
        .set_axis(["nw", "sid", "births"], axis=1)
        .assign(year=1900 + y)
        for y in (74, 79)
    ),
    "region",
    "year",
    DATA.shapes,
)


def model(family, right="SIDR79", **options):
    outcome, size = MODELS[family]
    return sl.EigenFilter(f"{outcome} ~ {right}", family=family, **size, **options)


@pytest.mark.parametrize("rule", ["p", "aic", "bic"])
@pytest.mark.parametrize("family", MODELS)
def test_the_selection_is_that_of_refitting_everything(family, rule):
    fit = model(family, selection=rule).fit(DATA, W)
    refit = glm(DATA[MODELS[family][0]].to_numpy(), family, DATA["BIR74"].to_numpy())
    fixed = sm.add_constant(DATA["SIDR79"].to_numpy())
    chosen = stepwise(refit, fixed, E.to_numpy(), rule, family == "gaussian")
    assert fit.selected == sorted(k + 1 for k in chosen)
    assert [t for t in fit.steps["term"] if t in fit.params] == [f"E{k + 1}" for k in chosen]


def test_varying_coefficients():
    fit = sl.EigenFilter("SIDR79 ~ NWR79 + BIR79", varying=["NWR79", "BIR79"]).fit(DATA, W)
    x = DATA.frame[["NWR79", "BIR79"]]
    blocks = [E.mul(x[n] - x[n].mean(), axis=0).add_prefix(f"{n}:E") for n in x]
    candidates = pd.concat([E.add_prefix("E"), *blocks], axis=1)
    chosen = stepwise(glm(DATA["SIDR79"].to_numpy()), sm.add_constant(x), candidates.to_numpy())
    assert list(fit.params.index[3:]) == list(candidates.columns[sorted(chosen)])
    assert_allclose(fit.local_coefficients["NWR79"], fit.predict_change("NWR79", 1))


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_backward_pass_drops_a_stand_in(family):
    """Beside x, pattern 3 stands in for 1 and 2 together, until they have entered themselves."""
    noise = sl.weights.map_patterns(W, 0.05).values.to_numpy().T[-2:]  # unrelated to all else
    x = E[1] + E[2] + E[3] + 0.2 * noise[0]
    y = 8 + 0.1 * E[1] + 0.06 * E[2] + 0.002 * noise[1]
    y = y if family == "gaussian" else np.round(np.exp(y))
    fit = sl.EigenFilter("y ~ x", family, selection="bic").fit(DATA.assign(x=x, y=y), W)
    chosen = stepwise(glm(y, family), sm.add_constant(x), E.to_numpy(), "bic", family == "gaussian")
    assert fit.selected == sorted(k + 1 for k in chosen)
    assert fit.steps.query("term == 'E3'")["action"].tolist() == ["enters", "leaves"]


@pytest.mark.parametrize("family", MODELS)
def test_the_selected_model_is_statsmodels_quasi_fit(family):
    fit, y, size = model(family).fit(DATA, W), DATA[MODELS[family][0]], DATA["BIR74"]
    x = sm.add_constant(pd.concat([DATA["SIDR79"], E[fit.selected]], axis=1).to_numpy())
    peer = {
        "gaussian": lambda: sm.GLM(y, x),
        "binomial": lambda: sm.GLM(y / size, x, sm.families.Binomial(), var_weights=size),
        "poisson": lambda: sm.GLM(y, x, sm.families.Poisson(), exposure=size),
    }[family]().fit(scale="X2", tol=1e-12)
    assert_allclose(fit.params, peer.params, rtol=1e-6)
    floor = 1 if family == "gaussian" else max(1 / peer.scale, 1)
    assert_allclose(fit.std_errors, peer.bse * np.sqrt(floor), rtol=1e-6)
    assert_allclose(fit.predict(), fit.fitted)
    assert_allclose(fit.filter, x[:, 2:] @ peer.params[2:], atol=1e-7)


def test_the_cross_validation_ratio_is_that_of_leaving_each_region_out():
    fit, y = model("gaussian", "1").fit(DATA, W), DATA["SIDR74"].to_numpy()
    x = sm.add_constant(E[fit.selected].to_numpy())
    misses = [
        y[i] - x[i] @ np.linalg.lstsq(np.delete(x, i, 0), np.delete(y, i))[0] for i in range(100)
    ]
    ratio = np.linalg.norm(misses) / np.linalg.norm(fit.residuals)
    assert fit.statistics["cross_validation"] == pytest.approx(ratio)
    assert fit.steps["residual_moran"].iloc[-1] == pytest.approx(
        sl.moran(fit.residuals, W).statistic
    )


def test_selection_by_moran_takes_the_pattern_that_lowers_z_most():
    data = DATA.assign(**E.add_prefix("P"))
    fit, chosen = sl.EigenFilter("NWR74 ~ 1", selection="moran").fit(DATA, W), []

    def test(terms):
        return sl.OLS(f"NWR74 ~ {' + '.join(terms)}").fit(data, W).tests["Residual Moran's I"]

    for term in fit.steps["term"][1:4]:
        chosen.append(min({f"P{k}" for k in E} - set(chosen), key=lambda p: test([*chosen, p]).z))
        assert chosen[-1][1:] == term[1:]
    every = [f"P{term[1:]}" for term in fit.steps["term"][1:]]
    assert fit.tests["Moran's I after"].z == pytest.approx(test(every).z)
    assert test(every).z < 1.2816 < test(every[:-1]).z


@pytest.mark.parametrize(
    ("ours", "params", "errors", "loglik", "intercepts"),
    [
        (
            sl.EigenFilter("nw ~ C(time)", family="binomial", trials="births"),
            "-1.182144 0.01984833 -0.7649084 -0.510482 -0.4366971 -0.4112261 -0.2924878 0.3061988 "
            "-0.04796269 -0.1526546 0.869528",
            "0.0874439 0.00533495 0.0871805 0.0876122 0.0870467 0.0871935 0.0874213 0.0871455 "
            "0.0872614 0.0875763",
            -1357.4925,
            [0.262729, -0.249878, -1.20224],
        ),
        (
            sl.EigenFilter("sid ~ 1", family="poisson", exposure="births"),
            "-6.225813 0.1384059 0.1300435 0.08870624 0.2212576",
            "0.0385228 0.0381525 0.036441 0.0370854",
            -463.450376,
            [0.00483731, -0.173791, 0.0557879],
        ),
    ],
    ids=["binomial", "poisson"],
)
def test_the_mixed_model_is_that_of_lme4(ours, params, errors, loglik, intercepts):
    """glmer of lme4 1.1.31 on the common patterns. Its Hessian is numerical, to about 1e-3."""
    fit = ours.fit(PANEL, W)
    assert_allclose(fit.params, np.array(params.split(), float), atol=1e-5)
    assert_allclose(fit.std_errors[:-1], np.array(errors.split(), float), rtol=1e-3)
    assert fit.loglik == pytest.approx(loglik, abs=1e-4)
    assert_allclose(fit.intercepts.sort_index()[:3], intercepts, atol=1e-4)
    assert_allclose(fit.predict(), fit.fitted)
    apart = [ours.fit(PANEL.at(p), W) for p in PANEL.periods] if "~ 1" in ours.formula else []
    assert [f.selected for f in apart] == [f.selected for f in fit.by_period.values()][: len(apart)]
    assert set(fit.selected) == set.intersection(*(set(f.selected) for f in fit.by_period.values()))


@pytest.mark.simulation
def test_a_regressors_interval_covers_despite_overdispersion_and_selection():
    """Two strong patterns, and a regressor that is unrelated to the map."""
    data = DATA.assign(x=np.random.default_rng(0).normal(size=100))
    ours = sl.EigenFilter("k ~ x", family="binomial", trials="BIR74", selection="bic")
    truth = {"Intercept": -1, "x": 0.2, "E1": 0.4, "E5": -0.3, "dispersion": 8}

    def trial(seed):
        fit = ours.fit(ours.simulate(data, W, truth, seed), W)
        assert {1, 5} <= set(fit.selected)
        return {"x": fit.tidy().loc["x", "lower"] < 0.2 < fit.tidy().loc["x", "upper"]}

    assert_rates("filter by BIC", trial, 0.95)


@pytest.mark.parametrize("family", MODELS)
@settings(max_examples=5)
@given(
    st.permutations(range(100)), st.permutations(range(100)), st.integers(-6, 6), st.floats(-50, 50)
)
def test_rows_names_and_units(family, rows, names, power, origin):
    ids, ours = [f"r{n}" for n in names], model(family, varying=["SIDR79"])
    frame = DATA.frame.assign(id=ids, SIDR79=(DATA["SIDR79"] + origin) * 10.0**power).iloc[rows]
    other, fit = ours.fit(sl.RegionData(frame), sl.Weights(W.sparse, ids, "C")), ours.fit(DATA, W)
    assert list(other.params.index) == list(fit.params.index)
    assert_allclose(other.tidy()["statistic"][1:], fit.tidy()["statistic"][1:], rtol=1e-5)
    assert_allclose(other.filter[ids], fit.filter, atol=1e-7)


@pytest.mark.parametrize(
    ("ours", "data"),
    [
        (model("binomial", varying=["SIDR79"]), DATA),
        (model("gaussian", "1", most=1, selection="bic"), DATA.assign(SIDR74=E[20])),
        (sl.EigenFilter("I(nw / births) ~ 1", family="binomial"), PANEL),
        (sl.EigenFilter("log(births) ~ sid", varying=["sid"]), PANEL),
    ],
    ids=["counts", "nothing selected", "shares in a panel", "least squares in a panel"],
)
def test_every_result_draws_and_the_fit_pickles(ours, data):
    fit = pickle.loads(pickle.dumps(ours.fit(data, W)))
    assert "Before and after" in str(fit)
    for layer in fit.maps().values():
        assert sl.report.plot_map(data, layer).axes[0].get_title().startswith(layer.label)
    assert all(sl.report.plot_curve(curve).axes[0].lines for curve in fit.curves().values())


@pytest.mark.parametrize(
    ("ours", "data", "message"),
    [
        (sl.EigenFilter("NWR74 ~ 1", family="binomial"), DATA, "between 0 and 1.*Divide"),
        (
            sl.EigenFilter("BIR79 ~ 1", "binomial", "BIR74"),
            DATA,
            "cannot exceed its trials, 'BIR74'",
        ),
        (sl.EigenFilter("SID74 ~ 1", "binomial", "SID79"), DATA, "'SID79' must be above zero"),
        (sl.EigenFilter("I(SID74 - 1) ~ 1", "poisson"), DATA, "cannot be negative"),
        (sl.EigenFilter("I(SID74 / BIR74) ~ 1", "binomial", "BIR74"), DATA, "looks like a share"),
        (model("poisson", "none"), DATA.assign(none=DATA["SID74"] == 0), "separation"),
        (model("gaussian", "0 + SIDR79"), DATA, "needs its intercept"),
        (model("gaussian", varying=["NWR74"]), DATA, "no term of the formula"),
        (model("gaussian", threshold=25), DATA, "share of the largest"),
        (sl.EigenFilter("sid ~ 1"), PANEL.derive(PANEL.frame[1:]), r"panel lacks \d+ \(1974\)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(ours, data, message):
    with pytest.raises(sl.InputError, match=message):
        ours.fit(data, W)


def test_a_pattern_that_separates_stops_the_selection_with_a_warning():
    fit = sl.EigenFilter("won ~ 1", family="binomial").fit(DATA.assign(won=1.0 * (E[2] > 0)), W)
    assert "separation" in fit.warnings[0] and np.isfinite(fit.tidy()).all(axis=None)


def test_a_column_named_like_a_pattern_is_labelled_apart():
    fit = sl.EigenFilter("NWR74 ~ E1").fit(DATA.assign(E1=DATA["SIDR79"]), W)
    assert list(fit.params.index[:3]) == ["Intercept", "E1 (column)", "E1"]


def test_a_panel_of_shares_is_pooled_with_clusters():
    fit = sl.EigenFilter("I(nw / births) ~ 1", family="binomial").fit(PANEL, W)
    regions = PANEL.frame.index.get_level_values(0)
    x = sm.add_constant(E.loc[regions, fit.selected].to_numpy())
    peer = sm.GLM((PANEL["nw"] / PANEL["births"]).to_numpy(), x, sm.families.Binomial()).fit(
        cov_type="cluster", cov_kwds={"groups": pd.factorize(regions)[0], "use_correction": False}
    )
    assert_allclose(fit.params, peer.params, rtol=1e-6)
    assert_allclose(fit.std_errors, peer.bse * np.sqrt(100 / (100 - x.shape[1])), rtol=1e-5)


@pytest.mark.parametrize(
    ("family", "outcome", "trials"),
    [
        ("binomial", "half", None),
        ("binomial", "share", None),
        ("poisson", "share", None),
        ("binomial", "part", "whole"),
    ],
)
def test_a_simulation_is_of_the_outcomes_kind(family, outcome, trials):
    share = DATA["NWBIR74"] / DATA["BIR74"]
    data = DATA.assign(
        share=share, half=1.0 * (share > 0.3), part=DATA["NWBIR74"] / 1e3, whole=DATA["BIR74"] / 1e3
    )
    fit = sl.EigenFilter(f"{outcome} ~ 1", family, trials, selection="bic").fit(data, W)
    drawn = np.array([fit.simulate(seed)[outcome] for seed in range(20)])
    assert (drawn % 1 == 0).all() == (outcome == "half")
    assert abs(drawn.mean() - fit.fitted.mean()) < 4 * drawn.mean(axis=1).std() / np.sqrt(20)
