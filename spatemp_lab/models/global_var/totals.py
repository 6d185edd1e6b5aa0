"""Forecasts of sums and weighted means over groups of regions."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.keys import as_id
from spatemp_lab.errors import InputError
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.paths import Future, edges
from spatemp_lab.text import listing


def memberships(
    data: RegionData, panel: Panel, by: str | None, weighted_by: str | None
) -> tuple[pd.Index, sparse.csr_array]:
    """The groups, and each region's weight in each, both as of the last known period."""
    last = panel.rows[:, panel.stop - 1]
    checks.require_complete(pd.DataFrame({c: data[c].iloc[last] for c in (by, weighted_by) if c}))
    labels = ["all"] * len(last) if by is None else data[by].iloc[last].astype(object).map(as_id)
    codes, groups = pd.factorize(pd.Index(labels), sort=True)
    shares = np.ones(len(last))
    if weighted_by is not None:
        shares = checks.as_floats(data[weighted_by], gaps=True)[last]
        if (bad := shares <= 0).any():
            raise InputError(
                f"Weights must be above zero, and {weighted_by!r} is not in "
                f"{listing(panel.regions[bad])} ({panel.calendar.name(panel.stop - 1)}). Choose a "
                "column such as the population."
            )
        shares = shares / np.bincount(codes, shares)[codes]
    return groups.rename(by or "group"), sparse.csr_array((shares, (codes, np.arange(len(last)))))


def totals(
    future: Future, deviations: list[np.ndarray], members: sparse.csr_array, level: float
) -> np.ndarray:
    """(Forecast, lower, upper) × steps × variables × groups. Each drawn path is summed first."""
    panel = future.estimate.window.panel
    found = np.empty((3, *future.expected.shape[:2], members.shape[0]))
    for at in np.ndindex(future.expected.shape[:2]):
        expected = future.expected[at]
        drawn = expected[:, np.newaxis] + np.hstack([batch[at] for batch in deviations])
        found[0][at] = members @ panel.in_units(expected)
        found[1:, at[0], at[1]] = edges(members @ panel.in_units(drawn), [level])[0]
    return found
