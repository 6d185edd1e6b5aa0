"""Short runs that catch gross errors. `continuous_study.py` has the long ones."""

import numpy as np
import pandas as pd
import pytest
from continuous_samples import drawn
from continuous_study import PAPER, on_a_grid
from scipy.stats import binom

import spatemp_lab as sl

RUNS = 60


@pytest.mark.parametrize("options", [{"random_intercepts": ["b"]}, {"effects": "time"}], ids=str)
def test_intervals_hold_the_truth(options):
    hits = pd.DataFrame([on_a_grid(seed, **options)[0] for seed in range(RUNS)])
    assert hits.sum().min() >= binom.ppf(0.001, RUNS, 0.95), hits.mean()
    assert 0.92 < hits.mean().mean() < 0.98  # some 900 intervals, which are correlated


def test_model_one_is_recovered_and_the_papers_chi2_is_too_large():
    fits = PAPER.simulated_fits("I", 50)
    medians = pd.DataFrame([fit.params for fit in fits]).median()
    assert medians["rho"] == pytest.approx(0.375, abs=0.03)
    assert medians["drift[unemployment]"] == pytest.approx(-1.664, abs=0.1)
    assert set(PAPER.recovery(fits)["verdict"]) == {"recovered"}
    assert (PAPER.recovery(fits, "II")["verdict"] == "differs").sum() > 5
    # A separate implementation gave a mean of 353 with a standard deviation of 29, on another map.
    assert {fit.statistics["df"] for fit in fits} == {210}
    assert np.mean([fit.statistics["chi2"] for fit in fits]) == pytest.approx(353, abs=20)


def test_only_the_exact_likelihood_finds_rho_behind_independent_errors():
    fits = {
        e: PAPER.simulated_fits("II", 1, measurement_error=e)[0]
        for e in ("exact", "filtered", None)
    }
    off = {
        error: ((fit.params[:2] - [0.378, -0.594]) / fit.std_errors[:2]).tolist()
        for error, fit in fits.items()
    }
    assert np.abs(off["exact"]).max() < 3
    assert off["filtered"][0] < -4 and abs(off["filtered"][1]) < 3
    assert off[None][1] < -4


def test_a_national_shock_is_no_spill_over_with_time_effects():
    model, data, w = drawn(10, spatial=False)
    shocks = pd.Series([0, 3, -2, 4, 0], pd.Index(data.periods, name="time"))
    shocked = data.assign(shock=shocks).assign(a=lambda frame: frame["a"] + frame["shock"])
    assert sl.ContinuousTime(model.states, ["x"]).fit(shocked, w).tidy()["lower"]["rho"] > 0.3
    waves = sl.ContinuousTime(model.states, ["x"], effects="time")
    fit = waves.fit(shocked, w)
    assert abs(fit.tidy()["statistic"]["rho"]) < 3
    assert np.allclose(fit.params, waves.fit(data, w).params, atol=1e-4)
