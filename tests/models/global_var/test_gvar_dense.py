"""Against loops, dense matrices and statsmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gvar_samples import MODEL, cube, drawn, quarters
from numpy.testing import assert_allclose
from region_by_region import fit_and_forecast

import spatemp_lab as sl
from samples import dense
from spatemp_lab.models.global_var import paths
from spatemp_lab.models.global_var.stacked import largest_roots

DATA, W = drawn()
Y, DENSE = np.log(cube(DATA)), [dense(W, DATA.regions)] * 2
PLAIN = sl.GlobalVAR(["a", "b"], logs=True)
FORMS = pytest.mark.parametrize(
    ("form", "lags", "dominant"),
    [
        (form, lags, dominant)
        for form in ("differences", "levels", "error-correction")
        for lags, dominant in ((1, None), (2, "05"), (int(form == "levels"), "01"))
    ],
)


def fitted(form, lags, dominant):
    return replace(PLAIN, form=form, lags=lags, dominant=dominant).fit(DATA, W)


@FORMS
def test_forecasts_and_residuals_equal_a_loops(form, lags, dominant):
    fit, at = fitted(form, lags, dominant), dominant and int(dominant) - 1
    forecast, _, residuals = fit_and_forecast(Y, DENSE, 6, quarters, None, form, lags, True, at)
    assert_allclose(np.log(cube(fit.forecast(6))), forecast, atol=1e-9)
    assert_allclose(cube(fit.residuals.dropna(), ["log a", "log b"]), residuals, atol=1e-10)


@FORMS
def test_the_stacked_forecast_equals_the_one_region_by_region(form, lags, dominant):
    fit = fitted(form, lags, dominant)
    system = fit.stacked()
    shifts = fit.coefficients.swaplevel().loc[system.index].filter(regex="Intercept|season")
    seasons = np.vstack([-np.ones(3), np.eye(3)])
    r = system.R.toarray()
    in_levels, corrected = (list(Y.transpose(0, 2, 1).reshape(60, -1)) for _ in range(2))
    for t in range(60, 66):
        mu = shifts.to_numpy() @ [1, *seasons[t % 4]]
        past = sum(phi @ in_levels[t - lag] for lag, phi in enumerate(system.phi, 1))
        in_levels.append(past + np.linalg.solve(r, mu))
        changes = sum(
            g @ (corrected[t - k] - corrected[t - k - 1]) for k, g in enumerate(system.G, 1)
        )
        corrected.append(
            corrected[-1] + np.linalg.solve(r, system.H @ corrected[-1] + changes + mu)
        )
    ours = np.log(cube(fit.forecast(6))).transpose(0, 2, 1).reshape(6, -1)
    assert_allclose(in_levels[60:], ours, atol=1e-9)
    assert_allclose(corrected[60:], ours, atol=1e-9)

    root = fit.roots(1)[0]
    if root:  # a root makes the lag polynomial singular
        polynomial = np.eye(18) - sum(phi / root**lag for lag, phi in enumerate(system.phi, 1))
        assert np.linalg.svd(polynomial)[1][-1] < 1e-9
    assert bool(fit.warnings) == (abs(root) >= 1)


def test_error_correction_is_the_level_form_with_one_more_lag():
    corrected, levels = fitted("error-correction", 1, "05"), fitted("levels", 2, "05")
    assert_allclose(corrected.forecast(), levels.forecast(), rtol=1e-9)
    assert_allclose(corrected.roots(), levels.roots(), atol=1e-7)


def test_the_search_for_roots_in_a_large_system_finds_the_largest():
    data, w = drawn(60, "Q", 10)
    companion = replace(PLAIN, form="levels", lags=2).fit(data, w).stacked().companion(False)
    everything = np.sort(np.abs(np.linalg.eigvals(companion.toarray())))[::-1]
    assert_allclose(np.abs(largest_roots(companion, 5)[0]), everything[:5], rtol=1e-7)


def test_each_variable_can_have_its_own_weights():
    queen = sl.weights.queen(DATA)
    fit = PLAIN.fit(DATA, {"b": queen, "a": W})
    expected = fit_and_forecast(Y, [DENSE[0], dense(queen, DATA.regions)], 4, quarters)[0]
    assert_allclose(np.log(cube(fit.forecast())), expected, atol=1e-10)
    assert "Queen" in fit.notes[0]


def test_a_region_alone_is_statsmodels_var_with_its_choice_of_lags():
    from statsmodels.tsa.api import VAR

    alone = replace(PLAIN, form="levels", lags=3, spatial=False, seasons=False)
    fit = alone.fit(DATA, W)
    assert_allclose(np.log(fit.forecast(5).loc["04"]), VAR(Y[:, 3]).fit(3).forecast(Y[:, 3], 5))
    theirs = [VAR(Y[:, i]).select_order(3).ics for i in range(9)]
    for ours, name in (("aic", "aic"), ("bic", "bic"), ("hq", "hqic")):
        mean = np.mean([criteria[name] for criteria in theirs], axis=0)[1:]
        assert_allclose(fit.lag_criteria()[ours], mean)
        assert replace(alone, criterion=ours).fit(DATA, W).statistics["lags"] == mean.argmin() + 1


def carried_on(x, steps, unknown):
    if unknown == "hold":
        return np.append(x, [x[-1]] * steps)
    design = [[x[t - 1], *quarters(t, 0)] for t in range(1, len(x))]
    coefficients, x = np.linalg.lstsq(design, x[1:])[0], list(x)
    for _ in range(steps):
        x.append(coefficients @ [x[-1], *quarters(len(x), 0)])
    return np.array(x)


@pytest.mark.parametrize("unknown", ["forecast", "hold"])
def test_indicators_and_breaks(unknown):
    model = replace(
        MODEL, indicators=["orders", "rain"], breaks=["2004Q1", "2010Q3"], unknown=unknown
    )
    fit = model.fit(DATA, W)
    orders, rain = cube(DATA, ["orders", "rain"]).T
    leads, rows = fit.leads["rain"].to_numpy(), np.arange(4, 60)
    common = np.array([[*quarters(t, 0), t >= 16, t >= 42] for t in range(66)])
    rest = np.eye(56) - common[rows] @ np.linalg.pinv(common[rows])
    for i in range(9):
        series = [*(Y[rows, i] - Y[rows - 1, i]).T, *(rain[i, rows - k] for k in range(1, 5))]
        assert leads[i] == (np.corrcoef(series @ rest)[:2, 2:] ** 2).sum(axis=0).argmax() + 1
    orders, rain = ([carried_on(x, 6, unknown) for x in both] for both in (orders, rain))

    def others(t, i):
        return [orders[i][t - 2], rain[i][t - leads[i]], *common[t]]

    expected = fit_and_forecast(Y, DENSE, 6, others, first=4)[0]
    assert_allclose(np.log(cube(fit.forecast(6))), expected, atol=1e-10)


@pytest.mark.parametrize("as_changes", [False, True])
def test_a_scenario_is_the_indicators_path(as_changes):
    fit, path = replace(MODEL, indicator_changes=as_changes).fit(DATA, W), [3.0, -1.0, 2.0]
    x = np.append(cube(DATA, ["orders"])[:, 0, 0], path)
    x = np.diff(x, prepend=np.nan) if as_changes else x
    first = 2 + as_changes
    expected = fit_and_forecast(Y, DENSE, 5, lambda t, i: [x[t - 2], *quarters(t, i)], first)[0]
    by_period = pd.Series(path, ["2015Q1", "2015Q2", "2015Q3"])
    by_region = pd.concat(dict.fromkeys(range(9, 0, -1), by_period))
    for given in (path, by_period, by_period.to_dict(), by_region):
        assert_allclose(np.log(cube(fit.forecast(5, {"orders": given}))), expected, atol=1e-10)
    assert fit.forecast(5, {"orders": 2}).equals(fit.forecast(5, {"orders": [2, 2, 2]}))


@FORMS
def test_a_shock_is_the_difference_between_two_loops(form, lags, dominant):
    at, surprise = dominant and int(dominant) - 1, np.zeros((9, 2))
    surprise[4, 1] = 0.1
    calm, hit = (
        fit_and_forecast(Y, DENSE, 6, quarters, None, form, lags, True, at, errors)[0]
        for errors in (None, surprise)
    )
    ours = fitted(form, lags, dominant).shock("05", "b", 0.1, steps=5).frame
    assert_allclose(cube(ours, ["log a", "log b"]), hit - calm, atol=1e-9)


@FORMS
def test_a_shock_is_the_difference_between_two_simulations(form, lags, dominant):
    """A pulse in an indicator is a surprise in one equation."""
    fit, region = fitted(form, lags, dominant), dominant or "02"
    model = replace(fit.model, indicators=["pulse"], leads={"pulse": 0})
    data = DATA.assign(pulse=DATA.frame.index.isin([(region, pd.Period("2005Q1"))]).astype(float))
    params = {
        f"{term}[{name}]": values.xs(name, level=1)
        for term, values in fit.coefficients.items()
        for name in "ab"
    } | {"sigma2[a]": 1e-4, "sigma2[b]": 1e-4}
    calm, hit = (
        np.log(cube(model.simulate(data, W, params | {"pulse[b]": size}, seed=0)))
        for size in (0, 0.1)
    )
    ours = cube(fit.shock(region, "b", 0.1, steps=5).frame, ["log a", "log b"])
    assert_allclose(ours, (hit - calm)[20:26], atol=1e-10)


def test_generalised_responses_are_pesaran_and_shins():
    fit = fitted("error-correction", 1, "05")
    system, errors = fit.stacked(), cube(fit.residuals.dropna(), ["log a", "log b"])
    errors, j = errors.transpose(0, 2, 1).reshape(58, 18), 9 + 1
    sigma = errors.T @ errors / (58 - 18)
    expected = [np.zeros(18), np.linalg.solve(system.R.toarray(), sigma[j]) / np.sqrt(sigma[j, j])]
    for _ in range(4):
        expected.append(system.phi[0] @ expected[-1] + system.phi[1] @ expected[-2])
    found = fit.impulse_responses("02", "b", 4, draws=100)
    ours = cube(found.frame, ["log a", "log b"]).transpose(0, 2, 1).reshape(5, 18)
    assert_allclose(ours, expected[1:], atol=1e-12)
    assert (found.lower < found.upper).all(axis=None)


def test_a_bootstrap_draw_is_a_refit_with_flipped_errors():
    estimate = PLAIN.fit(DATA, W).estimate
    flips = paths.signs(estimate, np.random.default_rng(0), 3)
    slopes, shifts = paths.drawn_coefficients(estimate, flips)
    changes = np.diff(Y, axis=0)[:-1]
    x = np.column_stack(
        [changes[:, 4], (DENSE[0] @ changes)[:, 4], estimate.window.common_columns(estimate.rows)]
    )
    ours = np.concatenate([slopes - estimate.slopes, shifts - estimate.shifts])[:, :, 4, 2]
    assert_allclose(ours, np.linalg.lstsq(x, (estimate.regression.errors[4] * flips[:, 2]).T)[0])


def test_predictions_use_nothing_of_the_same_period():
    fit = fitted("differences", 1, "05")
    errors = cube(fit.residuals.dropna(), ["log a", "log b"]).transpose(0, 2, 1).reshape(58, 18)
    reduced = np.linalg.solve(fit.stacked().R.toarray(), errors.T).T.reshape(58, 2, 9)
    ours = cube(fit.predict().dropna(), ["log a", "log b"])
    assert_allclose(ours, Y[2:] - reduced.transpose(0, 2, 1))
