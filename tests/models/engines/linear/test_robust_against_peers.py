"""Robust errors, weights, instruments and the residuals' tests, against other programs."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from linearmodels import IV2SLS, IVGMM
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import het_breuschpagan
from statsmodels.stats.stattools import jarque_bera

import spatemp_lab as sl
from samples import CRIME

INSTRUMENTED = "CRIME ~ INC + [HOVAL ~ DISCBD + PLUMB]"
PRODUCTION = "np.log(GSP) ~ np.log(EMP) + UNEMP"
ROBUST_GM = {"method": "gm", "covariance": "robust"}
# From spreg 1.9.0 on Columbus with queen weights and w_lags=2: coefficients and standard errors.
SPREG = {
    "GM_Error_Het": (
        sl.SpatialError(CRIME, **ROBUST_GM),
        [62.528104, -1.1209353, -0.2993418, 0.548291],
        [4.7655308, 0.4533281, 0.1662449, 0.1432206],
    ),
    "GM_Combo_Het": (
        sl.SARAR(CRIME, **ROBUST_GM),
        [43.5091034, -0.9885142, -0.2685506, 0.4608098, 0.1014463],
        [7.6312046, 0.4599865, 0.1787738, 0.148349, 0.3115622],
    ),
    "GM_Endog_Error_Het": (
        sl.SpatialError(INSTRUMENTED, **ROBUST_GM),
        [65.3321454, -0.8282719, -0.4803854, 0.5392744],
        [6.6022246, 0.4654245, 0.2420638, 0.1449937],
    ),
    "GM_Combo_Het with yend": (
        sl.SARAR(INSTRUMENTED, **ROBUST_GM),
        [33.3373795, -0.6993277, -0.2880924, 0.6529936, -0.0240736],
        [9.3502665, 0.4910096, 0.1897682, 0.1555091, 0.3666881],
    ),
    "GM_Endog_Error": (
        sl.SpatialError(INSTRUMENTED, method="gm"),
        [65.6290446, -0.8383457, -0.4841585, 0.4166449],
        [6.7897014, 0.5100888, 0.262879],
    ),
    "GM_Combo with yend": (
        sl.SARAR(INSTRUMENTED, method="gm"),
        [32.7442951, -0.6859002, -0.2858713, 0.6616625, -0.2133436],
        [10.0617228, 0.3859608, 0.1422506, 0.1528906],
    ),
    "GM_Lag with yend": (
        sl.SpatialLag(INSTRUMENTED, method="2sls", covariance="robust"),
        [34.7654115, -0.7301732, -0.2930252, 0.6311527],
        [9.2649129, 0.4890102, 0.1912803, 0.1553277],
    ),
}


@pytest.fixture(scope="module")
def states():
    data = sl.datasets.munnell()
    return data, data.frame.reset_index(names=["unit", "period"])


@pytest.mark.parametrize("name", SPREG)
def test_moments_and_instruments_against_spreg(name, columbus, queen):
    model, params, errors = SPREG[name]
    fit = model.fit(columbus, queen)
    assert_allclose(fit.params, params, rtol=1e-5)
    divided_by_n = fit.std_errors[: len(errors)] * np.sqrt(1 - len(params) / 49)
    assert_allclose(divided_by_n, errors, rtol=1e-5)


def test_a_weighted_error_model_and_breusch_pagan_against_spatialreg(columbus, queen):
    """errorsarlm(weights=DISCBD) and bptest.Sarlm, from spatialreg 1.2.6."""
    fit = sl.SpatialError(CRIME, weighted_by="DISCBD").fit(columbus, queen)
    assert_allclose(fit.params, [55.25915302, -1.1015784, -0.21204168, 0.42467696], rtol=1e-6)
    assert_allclose(fit.std_errors[:3], [4.73815805, 0.2675712, 0.07501354], rtol=1e-6)
    assert fit.loglik == pytest.approx(-182.17541227, abs=1e-7)
    lag = sl.SpatialLag(CRIME).fit(columbus, queen)
    assert lag.tests["Breusch-Pagan"].statistic == pytest.approx(11.51999299, rel=1e-6)


def test_the_residuals_tests_against_statsmodels(columbus):
    ours, theirs = sl.OLS(CRIME).fit(columbus).tests, smf.ols(CRIME, columbus.frame).fit()
    x = theirs.model.exog
    expected = {
        "Breusch-Pagan": het_breuschpagan(theirs.resid, x),
        "White": het_breuschpagan(theirs.resid, np.hstack([x, x[:, 1:] ** 2])),
        "Jarque-Bera": jarque_bera(theirs.resid),
    }
    for name, numbers in expected.items():
        assert_allclose([ours[name].statistic, ours[name].p_value], numbers[:2], rtol=1e-8)


@pytest.mark.parametrize(("kind", "theirs"), [("classical", "nonrobust"), ("robust", "HC1")])
@pytest.mark.parametrize("effects", [None, "both"])
def test_weighted_least_squares_against_statsmodels(states, kind, theirs, effects):
    data, frame = states
    fit = sl.OLS(PRODUCTION, effects, kind, weighted_by="PC").fit(data)
    dummies = " + C(unit) + C(period)" if effects else ""
    peer = smf.wls(PRODUCTION + dummies, frame, weights=frame["PC"]).fit(cov_type=theirs)
    assert_allclose(fit.params, peer.params[fit.params.index], rtol=1e-7)
    assert_allclose(fit.std_errors, peer.bse[fit.params.index], rtol=1e-7)
    assert_allclose(fit.residuals, peer.resid, atol=1e-8)
    assert_allclose([fit.loglik, fit.statistics["r2"]], [peer.llf, peer.rsquared], rtol=1e-8)


def test_clustering_in_two_ways_against_statsmodels(states):
    data, frame = states
    formula = "UNEMP ~ np.log(EMP)"
    fit = sl.OLS(formula, covariance="cluster", cluster=["region", "time"]).fit(data)
    groups = np.column_stack([frame[name].factorize()[0] for name in ("unit", "period")])
    peer = smf.ols(formula, frame).fit(cov_type="cluster", cov_kwds={"groups": groups}, use_t=True)
    assert_allclose(fit.cov, peer.cov_params(), rtol=1e-7)
    assert_allclose(fit.conf_int(), peer.conf_int(), rtol=1e-7)


@pytest.mark.parametrize("weighted_by", [None, "X"])
@pytest.mark.parametrize(("kind", "theirs"), [("classical", "unadjusted"), ("robust", "robust")])
def test_two_stage_least_squares_against_linearmodels(columbus, kind, theirs, weighted_by):
    fit = sl.OLS(INSTRUMENTED, covariance=kind, weighted_by=weighted_by).fit(columbus)
    formula, frame = INSTRUMENTED.replace("~", "~ 1 +", 1), columbus.frame
    weights = frame[weighted_by] if weighted_by else None
    peer = IV2SLS.from_formula(formula, frame, weights=weights).fit(cov_type=theirs, debiased=True)
    assert_allclose(fit.params, peer.params[fit.params.index], rtol=1e-8)
    assert_allclose(fit.std_errors, peer.std_errors[fit.params.index], rtol=1e-8)
    resolution = np.finfo(float).eps  # of a p-value that linearmodels 6 computes as 2 − 2 Φ
    assert_allclose(fit.pvalues, peer.pvalues[fit.params.index], rtol=1e-6, atol=resolution)
    assert fit.statistics["r2"] == pytest.approx(peer.rsquared)
    if weighted_by:
        return
    first = smf.ols("HOVAL ~ INC + DISCBD + PLUMB", frame).fit(
        cov_type="HC1" if kind == "robust" else "nonrobust"
    )
    strength = fit.tests["First-stage F: HOVAL"]
    expected = first.f_test("DISCBD = PLUMB = 0")
    assert_allclose([strength.statistic, strength.p_value], [expected.fvalue, expected.pvalue])
    assert fit.tests["Sargan"].statistic == pytest.approx(peer.sargan.stat)
    if kind == "robust":
        hansen = IVGMM.from_formula(formula, frame).fit().j_stat
        assert fit.tests["Hansen's J"].statistic == pytest.approx(hansen.stat)
    else:
        control = smf.ols(CRIME + " + v", frame.assign(v=first.resid)).fit()
        assert fit.tests["Wu-Hausman"].p_value == pytest.approx(control.pvalues["v"])


def test_instruments_beside_effects_against_dummies_in_linearmodels(states):
    data, frame = states
    right = "UNEMP + [np.log(EMP) ~ np.log(HWY) + np.log(WATER)]"
    fit = sl.OLS(f"np.log(GSP) ~ {right}", effects="both").fit(data)
    dummies = f"np.log(GSP) ~ 1 + C(unit) + C(period) + {right}"
    peer = IV2SLS.from_formula(dummies, frame).fit(cov_type="unadjusted", debiased=True)
    assert_allclose(fit.params, peer.params[fit.params.index], rtol=1e-6)
    assert_allclose(fit.std_errors, peer.std_errors[fit.params.index], rtol=1e-6)
