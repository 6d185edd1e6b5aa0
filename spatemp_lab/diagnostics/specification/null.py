"""Null distributions, simulated for the length and the options at hand."""

from __future__ import annotations

import numpy as np

DRAWS = 2000


def shocks(*shape: int) -> np.ndarray:
    """Standard normal draws. They are the same at every call, so a p-value never changes."""
    return np.random.default_rng(0).standard_normal(shape)


def share_below(null: np.ndarray, statistics: np.ndarray | float) -> np.ndarray:
    """The p-values of a test that rejects for small values. The statistic counts as one draw."""
    below = np.searchsorted(np.sort(null), statistics, side="right")
    return np.where(np.isnan(statistics), np.nan, (below + 1) / (len(null) + 1))


def share_above(null: np.ndarray, statistics: np.ndarray | float) -> np.ndarray:
    """The p-values of a test that rejects for large values."""
    return share_below(-null, -statistics)
