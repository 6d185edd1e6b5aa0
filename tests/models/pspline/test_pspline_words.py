"""What `in_words` says, on data made to deserve each sentence."""

import re
from dataclasses import replace

import numpy as np
import pytest

import spatemp_lab as sl
from pspline_samples import drawn, lattice

MODEL = sl.PSplineSAR("y ~ x + s(z)", "space-time")
DATA = lattice(7, 10)
W = sl.weights.rook(DATA)


def numbers(sentence):
    text = sentence.replace("95%", "").replace("−", "-")
    return [float(found) for found in re.findall(r"-?\d+\.?\d*", text)]


def said(model, data, w=W):
    return " ".join(model.fit(data, w).in_words())


def test_a_right_model_gets_its_findings_and_no_worry():
    fit = MODEL.fit(drawn(MODEL, DATA, W), W)
    rho, trend, curve = fit.in_words()
    row, level = fit.tidy().loc["rho"], fit.trend()["estimate"]
    assert numbers(rho) == pytest.approx(row[["estimate", "lower", "upper"]].tolist(), abs=1e-3)
    ends = [level.min(), *map(int, level.idxmin()), level.max(), *map(int, level.idxmax())]
    assert numbers(trend) == pytest.approx(ends, abs=0.05)

    low, high, fall, lower, upper, edf = numbers(curve)
    effect = fit.effect_function("z", "direct")
    assert "falls" in curve
    assert fall == pytest.approx(-np.diff(np.interp([low, high], effect.x, effect.y))[0], abs=0.02)
    assert lower < -fall < upper < 0
    assert edf == round(fit.edf["s(z)"], 1)


def test_no_spill_over_and_no_effect_are_called_so():
    data = drawn(MODEL, DATA, W, rho=0).assign(idle=np.random.default_rng(3).normal(size=490))
    assert "compatible with no such dependence" in said(MODEL, data)
    assert "includes no change at all" in said(replace(MODEL, formula="y ~ x + s(idle)"), data)
    assert "Where x is one unit higher" in said(replace(MODEL, formula="y ~ x"), data)


def test_a_trend_is_placed_only_along_its_axes():
    data = drawn(MODEL, DATA, W)
    assert re.search(r"in \d\d to [\d.]+ in \d\d\.", said(replace(MODEL, trend="space"), data))
    assert re.search(r"in 20\d\d to [\d.]+ in 20\d\d\.", said(replace(MODEL, terms="time"), data))


def test_each_fault_gets_its_worry():
    data, rng = drawn(MODEL, DATA, W, rho=0.6), np.random.default_rng(0)
    lasting = data.assign(y=data["y"] + np.repeat(rng.normal(0, 3, 49), 10))
    assert "residuals linger" in said(MODEL, lasting)
    assert "Use the full space-time trend" in said(replace(MODEL, trend="space"), data)
    assert "Add the spatial lag" in said(sl.PSplineSAR("y ~ x", lag=False), data)
    waves = data.assign(y=data["y"] + 20 * np.sin(15 * data["z"]))
    assert "used up in s(z)" in said(replace(MODEL, formula="y ~ x + s(z, segments=6)"), waves)


def test_a_rho_that_a_rougher_trend_could_replace_is_doubted():
    states = sl.datasets.munnell().at(1980)
    fit = sl.PSplineSAR("UNEMP ~ s(log(EMP))", "space").fit(states, sl.weights.queen(states))
    assert fit.tidy().loc["rho", "lower"] > 0
    assert "One map can hardly tell" in fit.notes[-1]
    assert "likelihood ratio does not confirm ρ" in " ".join(fit.in_words())
