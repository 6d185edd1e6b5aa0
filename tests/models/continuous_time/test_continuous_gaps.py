"""Missing values, against the dense normal distribution of the recorded ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from continuous_samples import drawn, truth
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.stats import multivariate_normal
from test_continuous_dense import BETWEEN, OPTIONS, Dense

import spatemp_lab as sl
from spatemp_lab.models.continuous_time.estimation import likelihood_for
from spatemp_lab.models.continuous_time.inputs import fixed_params, layout_of, read_panel
from spatemp_lab.models.continuous_time.units import standardise

CASES = OPTIONS | {"waves, no rho": {"effects": "time", "spatial": False}}


def with_gaps(data, share=0.15):
    rng = np.random.default_rng(0)
    columns = [name for name in "abc" if name in data.frame]
    return data.assign(**{n: data[n].mask(rng.random(len(data.frame)) < share) for n in columns})


def all_params(model):
    return {p.name: float(p.is_variance) for p in layout_of(model).parameters} | truth(model)


@pytest.mark.parametrize("case", CASES)
def test_the_likelihood_and_the_smoother(case):
    model, data, w = drawn(4, **CASES[case])
    data, params = with_gaps(data), all_params(model)
    fit = replace(model, fixed=params).fit(data, w)
    whole = Dense(replace(model, effects=None), data, w, params, BETWEEN)
    seen = ~np.isnan(whole.y)
    kept = np.eye(len(seen))[seen]
    if model.effects:  # the contrasts among each wave's recorded values
        slots = np.kron(np.eye(len(seen) // 16), np.ones(16))
        kept = null_space(slots @ kept.T).T @ kept
    gap, cov = kept @ np.nan_to_num(whole.gap), kept @ whole.observed @ kept.T
    assert fit.loglik == pytest.approx(multivariate_normal(cov=cov).logpdf(gap), abs=1e-8)

    pick, level = np.eye(len(whole.mean)), 0
    shared, own = whole.cov @ whole.look.T, whole.cov
    if model.effects:  # deviations from the waves' means, plus those means joined by lines
        lines = np.array([np.interp(BETWEEN, data.periods, unit) for unit in np.eye(5)]).T
        means = np.kron(np.kron(lines, np.eye(3, 2)), np.full((16, 16), 1 / 16))
        centre = np.kron(np.eye(3 * len(BETWEEN)), np.eye(16) - 1 / 16)
        # The unrecorded part of each mean counts from the mean of the recorded values.
        recorded = (slots.T @ slots) * seen / (slots.T @ slots @ seen)[:, None]
        rest, pick = means @ (np.eye(len(seen)) - recorded), centre
        level = means @ recorded @ np.nan_to_num(whole.y) + rest @ whole.expected
        mixed = centre @ shared @ rest.T
        own = centre @ own @ centre + mixed + mixed.T + rest @ whole.observed @ rest.T
        shared = centre @ shared + rest @ whole.observed
    gain = shared @ kept.T @ np.linalg.inv(cov)
    mean = (pick @ whole.mean + level + gain @ gap).reshape(whole.shape)
    variance = (own - gain @ kept @ shared.T).diagonal().reshape(whole.shape)
    # With time effects and one ρ, the bands leave out what the gaps of other regions add.
    slack = 0.02 if case == "waves, no rho" else 1e-8
    for i in (0, 5, 14):
        path = fit.trajectory(data.regions[i], BETWEEN)
        assert np.allclose(path["estimate"], mean[:, :2, i].T.ravel(), atol=1e-8)
        assert np.allclose(path["std_error"] ** 2, variance[:, :2, i].T.ravel(), atol=slack)


@pytest.mark.parametrize("case", CASES)
def test_the_gradient_is_that_of_the_likelihood(case):
    model, data, w = drawn(4, **CASES[case])
    layout = layout_of(model)
    units = standardise(layout, read_panel(layout, with_gaps(data), w), fixed_params(model, layout))
    likelihood = likelihood_for(layout, units, model.spatial)
    point = units.point(pd.Series(all_params(model))[layout.names].to_numpy())
    step = 1e-6 * np.random.default_rng(0).normal(size=len(point))
    change = (likelihood(point + step).value - likelihood(point - step).value) / 2
    assert likelihood(point).gradient @ step == pytest.approx(change, rel=1e-5)


def test_a_missing_wave_keeps_its_inputs_and_shows_in_the_results():
    model, data, w = drawn(5)
    lost = [("07", 2004), ("09", 2002)]
    fit = model.fit(data.derive(data.frame.drop(lost)), w)
    rows = data.frame.index.isin(lost)
    held = data.assign(
        a=data["a"].mask(rows), b=data["b"].mask(rows), x=data["x"].mask(rows).ffill()
    )
    assert fit.loglik == pytest.approx(model.fit(held, w).loglik)
    assert (fit.nobs, fit.warnings) == (123, ())
    assert "Missing: 4 of 250 values, in 2 regions" in str(fit.summary())
    assert "In 2 rows a region misses a whole wave" in " ".join(fit.notes)
    assert fit.residuals.isna().all(axis=1).tolist() == rows.tolist()
    assert fit.maps()["Smoothed a"].values.notna().all()
    dots = fit.curves()["Regions' trajectories of a"].others[0]
    assert np.isnan(dots.y).sum() == 2
    again = fit.simulate(seed=0)
    assert again["a"].isna().tolist() == rows.tolist()
    assert model.fit(again, w).nobs == 123


def test_a_state_may_be_missing_in_a_whole_wave():
    model, data, w = drawn(5, spatial=False)
    fit = model.fit(data.assign(b=data["b"].mask(data.frame.index.isin([2004], level=1))), w)
    assert fit.in_words() and not fit.warnings
    assert np.isnan(fit.curves()["Mean trajectory of b"].others[0].y).tolist() == [0, 0, 1, 0, 0]


@settings(max_examples=3)
@given(st.integers(0, 1000), st.sampled_from([1e-4, 1e4]))
def test_order_names_and_units_change_nothing(seed, unit):
    _, data, w = drawn(4)
    data, model = with_gaps(data), sl.ContinuousTime(["a"])
    names = dict(zip(w.ids, np.random.default_rng(seed).permutation(16).astype(str), strict=True))
    table = data.frame.rename(names, level=0).reset_index().sample(frac=1, random_state=seed)
    changed = sl.RegionData(table.assign(a=table["a"] * unit), "region", "time")
    one, other = model.fit(data, w), model.fit(changed, sl.Weights(w.sparse, w.ids.map(names)))
    tables = (
        fit.tidy().loc[["rho", "drift[a]"], ["estimate", "std_error"]] for fit in (one, other)
    )
    pd.testing.assert_frame_equal(*tables, rtol=1e-3)
