"""Partial pooling, single lags, the automatic choice, and a restricted rank."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gvar_samples import MODEL, cube, drawn, empty
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import spatemp_lab as sl
from spatemp_lab import GlobalVAR
from spatemp_lab.models.global_var.stacked import growth_rate

DATA, W = drawn()


def varied(periods, spread, seed=0, side=6):
    """Regions whose own slope is 0.3 on average, with this standard deviation."""
    data, w = empty(periods, "Q", side)
    slopes = pd.Series(np.random.default_rng(seed).normal(0.3, spread, side**2), data.regions)
    truth = {"D.a(-1)[a]": slopes, "W.D.a(-1)[a]": 0.2, "Intercept[a]": slopes - 0.3}
    return GlobalVAR(["a"]).simulate(data, w, truth, seed=seed), w, slopes


def test_pooled_slopes_solve_hendersons_equations():
    """All regions as one mixed model, with the between-region variances from statsmodels."""
    from statsmodels.stats.meta_analysis import combine_effects

    data, w, _ = varied(40, 0.25)
    changes = np.diff(cube(data, ["a"])[..., 0], axis=0)
    theirs, seasons = changes @ w.sparse.T.toarray(), np.eye(4)[np.arange(38) % 4]
    xs = [np.column_stack([changes[:-1, i], theirs[:-1, i], seasons]) for i in range(36)]
    alone = [np.linalg.lstsq(x, y) for x, y in zip(xs, changes[1:].T, strict=True)]
    b = np.array([one[0] for one in alone])
    errors = changes[1:].T - np.einsum("ntk,nk->nt", xs, b)
    standard = errors / errors.std(axis=1, keepdims=True)
    shared = [np.corrcoef(one, standard.sum(axis=0) - one)[0, 1] ** 2 for one in standard]
    sigma2 = (errors**2).sum(axis=1) * (1 - np.array(shared)) / 32
    variances = sigma2[:, None] * np.array([np.diag(np.linalg.inv(x.T @ x)) for x in xs])
    tau2 = [max(combine_effects(b[:, k], variances[:, k], "dl").tau2, 1e-12) for k in range(2)]
    design = (
        np.hstack([np.vstack(xs)[:, :2], block_diag(*xs)]) / np.sqrt(sigma2).repeat(38)[:, None]
    )
    penalty = np.diag([0, 0, *np.tile([*np.reciprocal(tau2), 0, 0, 0, 0], 36)])
    outcome = (changes[1:] / np.sqrt(sigma2)).T.ravel()
    solution = np.linalg.solve(design.T @ design + penalty, design.T @ outcome)

    fit = GlobalVAR(["a"], pooling="partial").fit(data, w)
    expected = solution[:2] + solution[2:].reshape(36, 6)[:, :2]
    assert_allclose(fit.coefficients.iloc[:, :2], expected, atol=1e-7)
    assert_allclose(fit.tables()["Pooling"]["spread"][:2], np.sqrt(tau2), atol=1e-5)
    terms = np.stack(xs)[..., :2] @ fit.coefficients.iloc[:, :2].to_numpy()[..., None]
    left = changes[1:].T - terms[..., 0] - fit.residuals.dropna().unstack().to_numpy()
    assert_allclose(left.mean(axis=0)[:4].mean(), fit.params["Intercept[a]"])
    assert_allclose(left[:, 4:], left[:, :-4], atol=1e-10)  # the constant and the seasons


@pytest.mark.parametrize(
    ("periods", "spread", "weights"), [(40, 0, (0, 0.3)), (400, 0.2, (0.9, 1))]
)
def test_pooling_is_as_strong_as_the_regions_are_alike(periods, spread, weights):
    data, w, slopes = varied(periods, spread)
    fits = [GlobalVAR(["a"], pooling=kind).fit(data, w) for kind in ("none", "partial")]
    alone, pooled = (np.std(f.coefficients["D.a(-1)"].to_numpy() - slopes) for f in fits)
    assert pooled < (1.05 if spread else 0.4) * alone
    assert weights[0] <= fits[1].tables()["Pooling"].loc["D.a(-1)[a]", "own weight"] < weights[1]


@settings(max_examples=4)
@given(st.floats(-6, 9), st.sampled_from(["differences", "levels", "error-correction"]))
def test_units_change_nothing_under_pooling(power, form):
    model = replace(MODEL, logs=False, form=form, pooling="partial", dominant="05", breaks="2005Q1")
    scale = 10.0**power
    other = DATA.assign(a=scale * (DATA["a"] + 1000), orders=DATA["orders"] + 50)
    ours, theirs = (model.fit(d, W).forecast_intervals(draws=50) for d in (DATA, other))
    assert_allclose(theirs["a"] / scale - 1000, ours["a"], rtol=1e-6)
    assert_allclose(theirs["b"], ours["b"], rtol=1e-6)


def test_an_island_gets_no_neighbours_from_pooling():
    data = DATA.drop(["02", "04"])
    fit = replace(MODEL, pooling="partial").fit(data, W.subset(data).allow_islands())
    assert (fit.coefficients.loc["01"].filter(like="W.") == 0).all(axis=None)


def test_single_lags_equal_an_autoregression_on_them():
    from statsmodels.tsa.ar_model import AutoReg

    fit = GlobalVAR(["a"], lags=[4, 1], spatial=False).fit(DATA, W)
    series = DATA["a"].loc["03"].to_numpy()
    theirs = AutoReg(np.diff(series), [1, 4], seasonal=True, period=4).fit()
    assert fit.lags == (1, 4) and repr(fit.model) == "GlobalVAR(['a'], lags=[1, 4], spatial=False)"
    assert_allclose(fit.coefficients.loc["03"].iloc[0][["D.a(-1)", "D.a(-4)"]], theirs.params[-2:])
    assert_allclose(fit.forecast(9).loc["03", "a"], series[-1] + theirs.forecast(9).cumsum())
    assert (
        GlobalVAR(["a"], [1, 2]).fit(DATA, W).params.equals(GlobalVAR(["a"], 2).fit(DATA, W).params)
    )


def test_the_growth_rate_finds_the_largest_root():
    fit = GlobalVAR(["a", "b"], lags=[1, 4]).fit(DATA, W)
    rate = growth_rate(fit.stacked().companion(True), 2000)[0]
    assert rate == pytest.approx(abs(fit.roots(1)[0]), abs=2e-3)


def test_the_automatic_choice_finds_a_yearly_echo_by_errors_that_a_refit_gives():
    data, w = empty(44)
    model = GlobalVAR(["a"], automatic=True, horizon=2)
    data = model.simulate(data, w, {"D.a(-4)[a]": -0.7}, seed=0)
    fit = model.fit(data, w)
    assert 4 in fit.lags and fit.pooling == "partial" and "4, pooled" in fit.notes[0]
    by_hand = GlobalVAR(["a"], fit.lags, pooling="partial", horizon=2).fit(data, w)
    assert fit.forecast().equals(by_hand.forecast())

    table = fit.tables()["Automatic choice"]
    assert (
        "from 26 earlier origins" in table.attrs["caption"] and table["remark"].iloc[0] == "chosen"
    )
    first = data.periods[17]  # the largest setting needs 13 periods after its five lost ones
    records = [by_hand.evaluate(o, h, draws=0) for o, h in ((slice(first, None), 2), ("2010Q3", 1))]
    past = pd.concat(record.forecasts() for record in records)
    assert table["error"].iloc[0] == pytest.approx((past["GVAR"] - past["actual"]).abs().mean())


def test_the_automatic_choice_passes_over_an_unstable_setting():
    data, w = empty(40)
    model = GlobalVAR(["a"], automatic=True)
    fit = model.fit(model.simulate(data, w, {"D.a(-1)[a]": 1.08}, seed=0), w)
    assert not fit.warnings and fit.tables()["Automatic choice"]["remark"].iloc[0] == "unstable"


def test_a_series_too_short_for_a_record_gets_one_pooled_lag():
    model = GlobalVAR(**GlobalVAR.start_values(DATA, ""))
    fit = replace(model, variables=["a"]).fit(*drawn(24, "M"))
    assert (fit.lags, fit.pooling) == ((1,), "partial")
    assert "too short to choose" in fit.notes[0] and "too short to calibrate" in fit.notes[1]
    assert "no track record" in str(fit.summary())


def catalogued_panels():
    for name, entry in sl.datasets.entries().items():
        if entry.period is not None and not name.endswith(
            "labour_markets"
        ):  # which have four periods
            marks = [pytest.mark.download] if entry.tier == "downloaded" else []
            yield pytest.param(entry, id=name, marks=[*marks, pytest.mark.slow])


@pytest.mark.parametrize("entry", list(catalogued_panels()))
def test_the_forms_start_is_stable_on_every_data_set(entry):
    data = entry.load()
    if entry.rule != "queen":
        w = entry.weights[entry.rule]()
    else:
        is_points = (data.shapes.geom_type == "Point").all()
        w = sl.weights.knn(data, k=4) if is_points else sl.weights.queen(data)
    fit = GlobalVAR(**GlobalVAR.start_values(data, entry.formula)).fit(data, w)
    assert fit.model.automatic and fit.statistics["largest root"] < 1 and not fit.warnings


@pytest.mark.parametrize(("rank", "spatial"), [(1, False), (1, True), (2, True)])
def test_a_restricted_rank_equals_johansens_estimate(rank, spatial):
    from statsmodels.tsa.vector_ar.vecm import VECM

    names = ["a", "b", "rain"]
    model = GlobalVAR(names, form="error-correction", cointegration_rank=rank, spatial=spatial)
    fit, y = model.fit(DATA, W), cube(DATA, names)
    theirs = np.einsum("j,tjk->tk", W.sparse.toarray()[4], y)
    lagged = np.roll(np.diff(theirs, axis=0, prepend=0), 1, axis=0)
    further = {"exog": lagged, "exog_coint": theirs} if spatial else {}
    peer = VECM(y[:, 4], coint_rank=rank, deterministic="co", seasons=4, **further).fit()
    ours = fit.coefficients.loc["05"]
    assert_allclose(ours[[f"{v}(-1)" for v in names]], peer.alpha @ peer.beta.T, atol=1e-7)
    assert_allclose(ours[[f"D.{v}(-1)" for v in names]], peer.gamma, atol=1e-7)
    assert_allclose(fit.residuals.loc["05"].dropna(), peer.resid, atol=1e-6)
    if spatial:
        expected = peer.alpha @ peer.det_coef_coint.T
        assert_allclose(ours[[f"W.{v}(-1)" for v in names]], expected, atol=1e-7)
    else:
        assert_allclose(fit.forecast(6).loc["05"], peer.predict(6), rtol=1e-7)


def test_the_lowest_and_the_highest_rank_are_the_other_two_forms():
    free = replace(MODEL, form="error-correction", dominant="05")
    for rank, other in ((0, replace(free, form="differences")), (2, free)):
        fit, same = replace(free, cointegration_rank=rank).fit(DATA, W), other.fit(DATA, W)
        assert_allclose(*(one.forecast_intervals(draws=40) for one in (fit, same)), rtol=1e-6)
        assert bool(fit.warnings) == bool(same.warnings)
    levels = replace(free, cointegration_rank=1).fit(DATA, W).coefficients.filter(regex=r"^[^D]*-1")
    assert {np.linalg.matrix_rank(h, 1e-8) for _, h in levels.groupby("region")} == {1}
