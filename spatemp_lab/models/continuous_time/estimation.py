"""From a model's options and a panel to the highest peak of its likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError
from spatemp_lab.models.continuous_time.gap_likelihood import likelihood_for
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.models.continuous_time.likelihood import Likelihood
from spatemp_lab.models.continuous_time.search import Peak, find_peaks
from spatemp_lab.models.continuous_time.starts import usable_starts
from spatemp_lab.models.continuous_time.units import standardise


@dataclass(frozen=True, eq=False)
class Estimate:
    """The parameters at the first of the `peaks`, in the data's units."""

    likelihood: Likelihood
    peaks: list[Peak]
    params: pd.Series

    @property
    def loglik(self) -> float:
        """The criterion there."""
        return self.peaks[0].top.value

    @property
    def free(self) -> int:
        """The number of estimated parameters."""
        return len(self.peaks[0].top.point)


def has_spatial_part(layout: Layout, fixed: Mapping[str, float]) -> bool:
    """Whether any ρ can differ from zero."""
    return any(fixed.get(name) != 0 for name in layout.named("rho"))


def estimate(
    layout: Layout, panel: Panel, fixed: Mapping[str, float], guess: np.ndarray | None = None
) -> Estimate:
    """Maximise the likelihood. A `guess` at all parameters replaces most of the usual starts."""
    units = standardise(layout, panel, fixed)
    likelihood = likelihood_for(layout, units, has_spatial_part(layout, fixed))
    guesses = [] if guess is None else [units.point(guess)]
    starts = usable_starts(likelihood)[: 1 if guesses else None]
    if likelihood.is_rotated:
        # The filtered likelihood has much the same drift at a twentieth of the cost: a pilot.
        pilot = likelihood_for(replace(layout, error="filtered"), units, is_spatial=True)
        pilot_peaks = [peak.top.point for peak in find_peaks(pilot, starts) if peak.converged]
        starts = starts[: 1 - len(guesses) if pilot_peaks else None] + pilot_peaks
    peaks = find_peaks(likelihood, guesses + starts)
    if not peaks:
        raise InputError("No start of the search has a likelihood. Fix fewer parameters.")
    params = pd.Series(units.outer(peaks[0].top.point), layout.names, name="estimate")
    params[list(fixed)] = list(fixed.values())
    return Estimate(likelihood, peaks, params)
