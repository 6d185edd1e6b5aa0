"""A quick version of gvar_study.py."""

import numpy as np
import pandas as pd
from gvar_study import coverage

from spatemp_lab.models.global_var.diebold_mariano import diebold_mariano


def test_intervals_cover():
    runs = 200
    rates = pd.DataFrame([coverage(seed) for seed in range(runs)]).mean()
    print(rates.round(3).to_dict())
    assert (rates - 0.95).abs().max() < 3.3 * np.sqrt(0.95 * 0.05 / runs), rates


def test_diebold_marianos_size_and_power_with_overlapping_errors():
    shocks = np.random.default_rng(0).normal(size=(2, 69, 4000))
    errors = np.lib.stride_tricks.sliding_window_view(shocks, 4, axis=1).sum(axis=-1)

    def rejected(scale, lags):
        return np.mean(diebold_mariano(scale * abs(errors[0]) - abs(errors[1]), lags)[1] < 0.05)

    assert abs(rejected(1, 3) - 0.05) < 0.02 and rejected(1, 0) > 0.12
    assert rejected(2, 3) > 0.8
