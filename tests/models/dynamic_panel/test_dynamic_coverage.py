"""A small run of the study in docs/checks.md."""

import numpy as np
from dynamic_study import study

RUNS = 200


def test_intervals_cover_at_ten_periods():
    found = study("10", RUNS).mean()
    covered = found.drop(["bias", "warned", "serial"])
    assert (abs(covered - 0.95) < 3 * np.sqrt(0.95 * 0.05 / RUNS)).all(), covered
    assert abs(found["bias"]) < 0.01 and found["warned"] < 0.05 and found["serial"] < 0.08
