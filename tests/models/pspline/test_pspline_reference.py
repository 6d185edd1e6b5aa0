"""The paper's models, against other programs. The tolerances are those of their stopping rules."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import spatemp_lab as sl
from pspline_numbers import CURVE_WITH_LAG, MODELS, ONE_CURVE, ROWS, SURFACE
from pspline_samples import COVARIATES, papers_model
from spatemp_lab.models.pspline.effects import with_error

pytestmark = pytest.mark.download


@pytest.fixture(scope="module")
def italy():
    return sl.datasets.italian_provinces()


@pytest.fixture(scope="module")
def w():
    return sl.datasets.italian_weights()


def close(ours, theirs, tolerance):
    assert_allclose(ours, theirs, rtol=0, atol=tolerance)


def reml(fit):
    return fit.loglik + (fit.nobs - fit.estimate.layout.free.sum()) / 2 * np.log(2 * np.pi)


@pytest.mark.parametrize("number", MODELS)
def test_models_7_to_10(italy, w, number):
    smooth, lag, known = number > 8, number % 2 == 0, MODELS[number]
    fit = papers_model(italy, smooth, lag, covariance="conditional").fit(italy, w)
    n, edf, bends = fit.nobs, fit.edf.sum(), fit.variances["edf"]

    assert not fit.warnings
    assert fit.estimate.layout.size == (444 if smooth else 367)
    close([edf, fit.statistics["effective_parameters"]], known["edf"], 0.01)
    close(bends.iloc[:12], known["component_ed"], 0.01)
    close(fit.statistics["sigma2"], known["sigma2"], 1e-4)
    close(reml(fit), known["reml"], 0.002)
    close(n * np.log(np.mean(fit.residuals**2)) + (edf + 1) * np.log(n), known["bic"], 0.05)
    close(fit.tests["Pesaran's CD"].statistic, known["cd"], 0.002)
    close(fit.predict().loc[ROWS], known["fitted"], 0.002)
    if smooth:
        close(bends.iloc[12:], known["smooth_ed"], 0.01)
        assert any("went to zero in s(ind)" in note for note in fit.notes)
    else:
        close(fit.params[COVARIATES], known["beta"], 0.001)
        close(fit.std_errors[COVARIATES], known["se"], 0.001)
    if lag:
        close(fit.params["rho"], known["rho"], 2e-4)
        close(fit.std_errors["rho"], known["se_rho"], 1e-4)
        close(fit.tests["Likelihood ratio: no lag"].statistic, known["lr"], 0.005)
    if lag and not smooth:
        close(fit.impacts().T, [known[kind] for kind in ("direct", "indirect", "total")], 0.001)


def padded_by_a_hundredth(x):
    """Each end of the standardised range moves out by 1% of its size."""
    ends = x.mean() + 1.01 * (np.array([x.min(), x.max()]) - x.mean())
    return f"s({x.name}, range={tuple(ends.tolist())})"


def test_one_curve_as_in_mgcv(italy):
    formula = f"unrate ~ {padded_by_a_hundredth(italy['partrate'])}"
    fit = sl.PSplineSAR(formula, lag=False, covariance="conditional").fit(italy)
    close(fit.edf.sum(), ONE_CURVE["edf"], 0.001)
    close(fit.statistics["sigma2"], ONE_CURVE["sigma2"], 1e-4)
    assert_allclose(fit.variances["smoothing"], ONE_CURVE["smoothing"], rtol=0.001)
    close(fit.fitted.loc[ROWS], ONE_CURVE["fitted"], 1e-4)

    # A centred term is uncorrelated with the intercept, so their variances add up.
    (term,) = fit.estimate.layout.terms
    _, errors = with_error(
        fit.estimate, term, fit.estimate.columns(term, fit.estimate.layout.values)
    )
    errors = np.hypot(errors[italy.frame.index.get_indexer(ROWS)], fit.std_errors["Intercept"])
    close(errors, ONE_CURVE["fitted_se"], 1e-4)


def test_a_surface_with_a_lag_as_in_pspatreg(italy, w):
    model = sl.PSplineSAR("unrate ~ empgrowth + s(long, lat, segments=8)", covariance="conditional")
    fit = model.fit(italy.at(2000), w)
    close(fit.params[["empgrowth", "rho"]], [SURFACE["beta"], SURFACE["rho"]], 1e-4)
    close(fit.std_errors["rho"], SURFACE["se_rho"], 1e-4)
    close(fit.variances["edf"], SURFACE["component_ed"], 0.005)
    close(reml(fit), SURFACE["reml"], 0.001)
    close(fit.predict()[["1", "15", "58", "78", "103"]], SURFACE["fitted"], 0.001)
    assert any("122 basis functions for 103" in note for note in fit.notes)


def test_the_effects_of_a_curve_as_in_pspatreg(italy, w):
    formula = f"unrate ~ empgrowth + {padded_by_a_hundredth(italy['partrate'])}"
    fit, known = sl.PSplineSAR(formula).fit(italy, w), CURVE_WITH_LAG
    close(fit.params["rho"], known["rho"], 1e-4)
    part, effects = fit.parts()["s(partrate)"].loc[ROWS], fit.effects_by_row("partrate").loc[ROWS]
    level = np.mean(known["term"] - part)  # their term is not centred
    close(part + level, known["term"], 0.001)
    close(effects["direct"] / part, known["direct"] / known["term"], 0.001)
    close(effects["total"] + level / (1 - fit.params["rho"]), known["total"], 0.001)
