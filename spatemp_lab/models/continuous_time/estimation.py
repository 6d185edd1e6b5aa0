"""From a model's options and a panel to the highest peak of its likelihood."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError
from spatemp_lab.models.continuous_time.gap_likelihood import GapLikelihood
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.models.continuous_time.likelihood import Likelihood
from spatemp_lab.models.continuous_time.rotation import Rotation
from spatemp_lab.models.continuous_time.search import Peak, find_peaks
from spatemp_lab.models.continuous_time.short_likelihood import (
    ShortLikelihood,
    ShortRotatedLikelihood,
)
from spatemp_lab.models.continuous_time.starts import require_identified, usable_starts
from spatemp_lab.models.continuous_time.units import Units, standardise

# Up to so many states and values in all waves, their joint covariance is quicker than the filter.
_SHORT, _SHORT_ROTATED = 120, 200
_CLOSE, _CLOSE_PER_ROW = 3.0, 0.02  # of two log-likelihoods: the larger of the two counts


@dataclass(frozen=True, eq=False)
class Estimate:
    """The parameters at the first of the `peaks`, in the data's units."""

    likelihood: Likelihood
    peaks: list[Peak]
    params: pd.Series

    @property
    def loglik(self) -> float:
        """The criterion there."""
        return self.peaks[0].top.value + self.peaks[0].remaining

    @cached_property
    def rotation(self) -> Rotation | None:
        """The decomposition at the estimate of ρ, if the likelihood needs one."""
        likelihood = self.likelihood
        return likelihood.rotation_at(float(self.params.iloc[0])) if likelihood.is_rotated else None

    @property
    def free(self) -> int:
        """The number of estimated parameters."""
        return len(self.peaks[0].top.point)


def has_spatial_part(layout: Layout, fixed: Mapping[str, float]) -> bool:
    """Whether any ρ can differ from zero."""
    return any(fixed.get(name) != 0 for name in layout.named("rho"))


def likelihood_for(layout: Layout, units: Units, is_spatial: bool) -> Likelihood:
    """The likelihood that suits the panel."""
    if units.panel.missing is not None:
        return GapLikelihood(layout, units, is_spatial)
    is_rotated = is_spatial and layout.error == "exact"
    states = len(units.panel.times) * (len(layout.measures) + len(layout.random))
    if layout.error == "paper" or states > (_SHORT_ROTATED if is_rotated else _SHORT):
        return Likelihood(layout, units, is_spatial)
    return (ShortRotatedLikelihood if is_rotated else ShortLikelihood)(layout, units, is_spatial)


def estimate(layout: Layout, panel: Panel, fixed: Mapping[str, float]) -> Estimate:
    """Maximise the likelihood from all the usual starts."""
    likelihood = _likelihood(layout, panel, fixed)
    starts = usable_starts(likelihood)
    if likelihood.is_rotated and (pilot_peaks := _tops(_pilot(likelihood), starts)):
        starts = starts[:1] + pilot_peaks
    return _at_highest(likelihood, find_peaks(likelihood, starts), fixed)


def estimate_again(
    layout: Layout,
    panel: Panel,
    fixed: Mapping[str, float],
    guesses: Sequence[np.ndarray],
    against: float,
    known: Rotation | None,
) -> Estimate:
    """Maximise the likelihood for its ratio to that of a fit, `against`.

    The `guesses` at all parameters come from that fit's peaks, and `known` is its rotation. A
    climb that ends close to the fit's own height cannot have missed much. Any other is checked
    from the first of the usual starts.
    """
    likelihood = _likelihood(layout, panel, fixed)
    points = [likelihood.units.point(guess) for guess in guesses]
    likelihood.known = known
    if known is not None and likelihood.is_rotated:  # to the last bit, which the units may blur
        is_rho = layout.in_matrix("rho")[likelihood.units.free]
        points[0] = np.where(is_rho, known.rho, points[0])
    peaks = find_peaks(likelihood, points, against=against)
    close = max(_CLOSE, _CLOSE_PER_ROW * panel.rows.size)
    if peaks and peaks[0].converged and abs(against - peaks[0].top.value) < close:
        require_identified(likelihood, peaks[0].top.information)
    else:
        pilot = _pilot(likelihood) if likelihood.is_rotated else likelihood
        starts = usable_starts(pilot)[:1]
        starts = _tops(pilot, starts) if likelihood.is_rotated else starts
        peaks = find_peaks(likelihood, starts, peaks, against)
    return _at_highest(likelihood, peaks, fixed)


def _likelihood(layout: Layout, panel: Panel, fixed: Mapping[str, float]) -> Likelihood:
    units = standardise(layout, panel, fixed)
    return likelihood_for(layout, units, has_spatial_part(layout, fixed))


def _pilot(likelihood: Likelihood) -> Likelihood:
    """The filtered likelihood has much the same drift as the exact one, and needs no rotation."""
    layout = replace(likelihood.layout, error="filtered")
    return likelihood_for(layout, likelihood.units, is_spatial=True)


def _tops(likelihood: Likelihood, starts: list[np.ndarray]) -> list[np.ndarray]:
    return [peak.top.point for peak in find_peaks(likelihood, starts) if peak.converged]


def _at_highest(likelihood: Likelihood, peaks: list[Peak], fixed: Mapping[str, float]) -> Estimate:
    if not peaks:
        raise InputError("No start of the search has a likelihood. Fix fewer parameters.")
    names, values = likelihood.layout.names, likelihood.units.outer(peaks[0].top.point)
    values[[names.index(name) for name in fixed]] = list(fixed.values())
    return Estimate(likelihood, peaks, pd.Series(values, names, name="estimate"))
