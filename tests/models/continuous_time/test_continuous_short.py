"""The likelihood of short panels against the Kalman filter's, and the searches that use it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from continuous_samples import STATES, drawn, munnell
from test_continuous_dense import OPTIONS
from test_continuous_gaps import all_params

import spatemp_lab as sl
from spatemp_lab.models.continuous_time import estimation, rotation
from spatemp_lab.models.continuous_time.inputs import fixed_params, layout_of, read_panel
from spatemp_lab.models.continuous_time.likelihood import Likelihood
from spatemp_lab.models.continuous_time.short_likelihood import ShortLikelihood
from spatemp_lab.models.continuous_time.units import standardise

CASES = OPTIONS | {"fixed": {"fixed": {"intercept[a]": 0.5, "drift[a on b]": -0.2, "rho": 0.3}}}


def both_likelihoods(**options):
    model, data, w = drawn(5, **options)
    layout = layout_of(model)
    units = standardise(layout, read_panel(layout, data, w), fixed_params(model, layout))
    short = estimation.likelihood_for(layout, units, model.spatial)
    assert isinstance(short, ShortLikelihood)
    point = units.point(pd.Series(all_params(model))[layout.names].to_numpy())
    return short, Likelihood(layout, units, model.spatial), point


@pytest.mark.parametrize("case", CASES)
def test_the_value_and_its_derivatives_are_the_filters(case):
    short, by_filter, point = both_likelihoods(**CASES[case])
    moves = 0.01 * np.random.default_rng(0).normal(size=(min(3, short.at_once), len(point)))
    for ours in short.at(list(point + moves)):
        theirs = by_filter(ours.point)
        assert ours.value == pytest.approx(theirs.value, abs=1e-9)
        assert np.allclose(ours.gradient, theirs.gradient, rtol=1e-9, atol=1e-9)
        assert np.linalg.eigvalsh(ours.information)[0] > 0
        if not short.is_rotated:  # there it is the expected information
            assert np.allclose(ours.information, theirs.information, rtol=1e-9, atol=1e-9)


def test_a_bad_point_does_not_disturb_those_beside_it():
    short, by_filter, point = both_likelihoods()

    def with_value(name, value):
        return np.where(np.array(short.layout.names) == name, value, point)

    changes = [("rho", 1.5), ("diffusion[a]", -1), ("drift[a]", -1e9), ("drift[a]", 25)]
    points = [point, *(with_value(*change) for change in changes), with_value("diffusion[a]", 1e3)]
    for group in (points[:4], points):
        for ours, theirs in zip(short.at(group), map(by_filter, group), strict=True):
            assert (ours is None) == (theirs is None)
            assert ours is None or ours.value == pytest.approx(theirs.value, rel=1e-9)


@pytest.mark.parametrize("error", [None, "exact"])
def test_long_panels_get_the_same_fit_from_the_filter(error, monkeypatch):
    model, data, w = drawn(6, measurement_error=error)
    short = model.fit(data, w)
    monkeypatch.setattr(estimation, "_SHORT", 0)
    monkeypatch.setattr(estimation, "_SHORT_ROTATED", 0)
    long = model.fit(data, w)
    assert ((short.params - long.params) / long.std_errors).abs().max() < 1e-4
    assert np.allclose(short.std_errors, long.std_errors, rtol=1e-4)


def test_ratios_with_exact_errors_are_those_of_whole_fits_and_need_few_rotations(monkeypatch):
    model, data, w = drawn(8, measurement_error="exact")
    fit, rotate, rhos = model.fit(data, w), rotation.rotation, []
    monkeypatch.setattr(rotation, "rotation", lambda *args: rhos.append(args) or rotate(*args))
    tests = {name: fit.tests[f"Likelihood ratio: {name}"] for name in ("a on b", "b on a")}
    assert len(rhos) <= 3 * len(tests)
    for name, test in tests.items():
        other = replace(model, fixed={f"drift[{name}]": 0}).fit(data, w)
        assert test.statistic == pytest.approx(2 * (fit.loglik - other.loglik), rel=1e-5)


def test_a_refit_also_starts_from_the_second_maximum():
    model = sl.ContinuousTime(STATES, ["capital"], STATES)
    fit, null = model.fit(*munnell()), {"drift[jobs on UNEMP]": 0}
    assert "several local maxima" in fit.warnings[0]
    # The smaller model has a peak at each of these drifts, and the first is the higher.
    highest, lower = (
        2 * (fit.loglik - replace(model, fixed=null | drift).fit(*munnell()).loglik)
        for drift in (
            {"drift[UNEMP]": 0.06, "drift[UNEMP on jobs]": -0.64},
            {"drift[UNEMP]": -0.6, "drift[UNEMP on jobs]": 0.15},
        )
    )
    statistic = fit.tests["Likelihood ratio: jobs on UNEMP"].statistic
    assert highest - 0.05 < statistic <= highest < lower - 1


@pytest.mark.slow
def test_a_likelihood_without_a_maximum_gives_a_warning_and_no_traceback():
    fit = sl.ContinuousTime(STATES, ["capital"], STATES, "exact").fit(*munnell())
    assert "did not converge" in fit.warnings[0] and "WARNING" in str(fit)
