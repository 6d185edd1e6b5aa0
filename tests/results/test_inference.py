"""Normal theory and draws as one value, and the results that follow a fit's draws."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spatemp_lab as sl
from examples import fitted
from spatemp_lab.results import Draws, NormalTheory

ESTIMATES = pd.Series({"a": 2.0, "b": 0.5})
COV = np.array([[4e-4, 1e-4], [1e-4, 1e-4]])
ENDS = ["lower", "upper"]


@pytest.fixture(params=["normal", "draws"])
def inference(request):
    if request.param == "normal":
        return NormalTheory(ESTIMATES, COV)
    return Draws(ESTIMATES, np.random.default_rng(0).multivariate_normal(ESTIMATES, COV, 100_000))


def test_a_combination_a_ratio_and_a_selection(inference):
    gap = inference.combine(np.array([[1, -1]]), ["gap"])
    assert_allclose(gap.table().loc["gap", ENDS] - 1.5, [-0.03395, 0.03395], rtol=0.02)
    ratio = inference.transform(lambda v: v[:, :1] / v[:, 1:], np.array([[2, -8]]), ["ratio"])
    assert ratio.estimates["ratio"] == 4
    assert ratio.std_errors["ratio"] == pytest.approx(np.sqrt(48e-4), rel=0.02)
    doubled = gap.combine(np.array([[2]]), ["twice"]).select(["absent", "twice"]).table()
    assert_allclose(doubled["estimate"], [0, 3])
    assert_allclose(doubled["std_error"], [0, 2 * np.sqrt(3e-4)], rtol=0.02)
    assert np.isnan(doubled.loc["absent", "p_value"])


def test_a_sample_keeps_the_last_estimate_within_its_bounds(inference):
    values = inference.sample(5000, 0, lambda lowest: (-1, 0.5)).values
    assert values[:, 1].max() < 0.5
    assert values[:, 1].mean() == pytest.approx(0.5 - 0.01 * np.sqrt(2 / np.pi), abs=2e-4)


def with_draws(fit, moved):
    """The fit with draws of which half are the estimates and half are those `moved`."""
    return replace(fit, param_draws=pd.DataFrame([fit.params, moved] * 20))


def test_tidy_the_impacts_and_the_bands_of_a_regression_follow_the_draws():
    fit = fitted("SpatialLag")
    moved = fit.params * [1, 1.5, 1, 1.2]
    drawn, other = with_draws(fit, moved), replace(fit, params=moved)
    assert_allclose(drawn.conf_int().loc["rho"], [fit.params["rho"], moved["rho"]])
    totals = [each.impacts().loc["INC", "total"] for each in (other, fit)]
    assert_allclose(drawn.tables()["Impacts"].loc[("INC", "total"), ENDS], totals)
    assert f"{-totals[0]:.2f} to" in drawn.in_words()[0]
    title = "Impact of INC by order of neighbour"
    assert_allclose(drawn.curves()[title].lower, other.curves()[title].y)


def test_local_coefficients_follow_the_draws():
    fit = fitted("Regimes")
    curve = with_draws(fit, 2 * fit.params).curves()["Effect of INC by region"]
    assert_allclose(curve.lower, np.minimum(curve.y, 2 * curve.y))


def test_the_long_run_and_the_path_of_herding_follow_the_draws():
    fit = fitted("Herding")
    drawn, other = with_draws(fit, 0.9 * fit.params), replace(fit, params=0.9 * fit.params)
    for result in (
        lambda f: f.multiplier(),
        lambda f: f.impact_path(3),
        lambda f: f.impact_intervals(run="long"),
    ):
        both = np.sort([result(each)["estimate"] for each in (fit, other)], axis=0).T
        assert_allclose(result(drawn)[ENDS], both, rtol=1e-6)


def test_continuous_half_lives_follow_the_draws():
    fit = fitted("ContinuousTime")
    moved = fit.params * np.where(fit.params.index.str.startswith("drift"), 2, 1)
    lives = with_draws(fit, moved).process.half_lives()
    assert_allclose(lives["lower"], lives["estimate"] / 2)
    assert_allclose(lives["upper"], lives["estimate"])


def test_the_names_that_users_of_statsmodels_expect(columbus):
    import statsmodels.formula.api as smf

    fit = sl.OLS("CRIME ~ INC + HOVAL").fit(columbus)
    theirs = smf.ols("CRIME ~ INC + HOVAL", columbus.frame).fit()
    assert_allclose(fit.pvalues, theirs.pvalues)
    assert_allclose(fit.conf_int(0.9), theirs.conf_int(0.1))
    assert_allclose(fit.conf_int(alpha=0.1), theirs.conf_int(0.1))
    # As in R, the error variance counts as a parameter.
    assert_allclose([fit.aic, fit.bic], [theirs.aic + 2, theirs.bic + np.log(49)])
    assert fitted("GlobalVAR").aic is None and fitted("LatentSpillover").bic is None
    with pytest.raises(sl.InputError, match=r"conf_int\(0.95\), or conf_int\(alpha=0.05\)"):
        fit.conf_int(0.05)
