import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from continuous_samples import drawn
from hypothesis import given, settings
from hypothesis import strategies as st

import spatemp_lab as sl

OPTIONS = [
    {"random_intercepts": ["b"], "rho_by_state": True},
    {"measurement_error": "exact", "indicators": [["a", "c"]]},
    {"effects": "time"},
]
cases, few = st.integers(0, len(OPTIONS) - 1), settings(max_examples=8)


@functools.cache
def original(case):
    model, data, w = drawn(**OPTIONS[case])
    return model.fit(data, w)


def assert_same(one, other, errors):
    assert np.abs((np.asarray(one) - np.asarray(other)) / np.asarray(errors)).max() < 1e-3


@few
@given(cases, st.integers(0, 1000))
def test_shuffled_rows_and_renamed_regions(case, seed):
    fit, rng = original(case), np.random.default_rng(seed)
    names = dict(zip(fit.data.regions, [f"r{i}" for i in rng.permutation(36)], strict=True))
    frame = fit.data.frame.rename(index=names, level=0).sample(frac=1, random_state=seed)
    order = rng.permutation(36)
    w = sl.Weights(fit.weights.sparse[order][:, order], fit.weights.ids.map(names)[order])
    other = fit.model.fit(sl.RegionData(frame.reset_index(), "region", "time"), w)
    assert_same(other.params, fit.params, fit.std_errors)
    assert np.allclose(other.trajectory(names["08"]), fit.trajectory("08"), atol=1e-3)
    assert np.allclose(other.residuals.loc[names["08"]], fit.residuals.loc["08"], atol=1e-3)
    assert np.allclose(
        other.random_intercepts.loc[names["08"]], fit.random_intercepts.loc["08"], atol=1e-3
    )
    ours, theirs = (f.curves()["Regions' trajectories of b"] for f in (fit, other))
    assert np.allclose(ours.of("08").upper, theirs.of(names["08"]).upper, atol=1e-3)


@few
@given(cases, *[st.integers(-9, 9)] * 3, st.sampled_from([0, 1e5]))
def test_units_and_origins(case, a, b, x, origin):
    fit, scales = original(case), {"a": 10.0**a, "b": 10.0**b, "x": 10.0**x}
    data = fit.data.assign(**{n: (fit.data[n] + origin) * scale for n, scale in scales.items()})
    other = fit.model.fit(data, fit.weights)
    effects = fit.process.effects()
    assert_same(other.process.effects()["estimate"], effects["estimate"], effects["std_error"])
    slopes = fit.params.index[~fit.params.index.str.match("intercept|initial_mean|offset")]
    assert np.allclose(
        other.tidy()["statistic"][slopes], fit.tidy()["statistic"][slopes], atol=1e-3
    )
    assert np.allclose(other.process.peaks(), fit.process.peaks(), rtol=1e-3)
    assert other.warnings == fit.warnings
    regions = 36 - bool(fit.model.effects)
    assert other.loglik == pytest.approx(fit.loglik - 5 * regions * (a + b) * np.log(10), abs=1e-5)
    path, expected = other.trajectory("08").loc["a"], fit.trajectory("08").loc["a"]
    assert np.allclose(path["upper"] / scales["a"] - origin, expected["upper"], atol=1e-3)


def test_months_give_twelve_times_the_rates_and_the_order_of_states_nothing():
    fit = original(0)
    months = {year: pd.Period("2020-11") + year - 2001 for year in fit.data.periods}
    frame = fit.data.frame.rename(index=months, level=1).reset_index()
    model = replace(fit.model, states=["b", "a"])
    other = model.fit(sl.RegionData(frame, "region", "time"), fit.weights)
    assert np.allclose(other.drift.loc[["a", "b"], ["a", "b"]], 12 * fit.drift, atol=1e-3)
    assert other.loglik == pytest.approx(fit.loglik, abs=1e-6)
    february = other.trajectory("08", [2021 + 1 / 12]).loc["a", "estimate"].item()
    assert february == pytest.approx(fit.data["a"]["08", 2004])


def test_the_coding_of_weights_only_scales_rho():
    model, data, w = drawn()
    binary, scaled = (model.fit(data, w.coded(coding)) for coding in "BC")
    assert binary.loglik == pytest.approx(scaled.loglik, abs=1e-6)
    assert np.allclose(binary.drift, scaled.drift, atol=1e-4)


@pytest.mark.parametrize("case", [0, 1])
def test_fixing_any_parameter_at_its_estimate_changes_nothing(case):
    fit = original(case)
    for name in fit.params.index[case::2]:
        held = replace(fit.model, fixed={name: fit.params[name]}).fit(fit.data, fit.weights)
        assert_same(held.params, fit.params, fit.std_errors)
        assert held.std_errors.isna().tolist() == (fit.params.index == name).tolist()
