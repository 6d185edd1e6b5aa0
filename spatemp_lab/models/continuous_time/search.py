"""Climbing the likelihood from several starts, and its curvature at the top."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spatemp_lab import progress
from spatemp_lab.models.continuous_time.likelihood import Evaluation, Likelihood

_MOST_STEPS = 150
_SETTLED = 1e-9  # the gain that a further step promises, twice over
_NEAR = 0.05  # below this gain in a step, quasi-Newton steps take over from scoring
_SAME = 2.0  # squared standard errors within which a climb is on a known peak
_FASTEST = 12.0  # a decay by e to this power between waves cannot be told from any faster one


@dataclass(frozen=True)
class Peak:
    """Where a climb ended."""

    top: Evaluation
    converged: bool


def find_peaks(likelihood: Likelihood, starts: Sequence[np.ndarray]) -> list[Peak]:
    """The distinct ends of climbs from these starts, highest first."""
    peaks: list[Peak] = []
    # A new ρ is costly in the exact error model, so later climbs first keep the best so far.
    is_rho = np.array([p.matrix == "rho" for p in likelihood.layout.parameters])
    is_rho = is_rho[likelihood.units.free] & likelihood.is_rotated
    for i, start in enumerate(starts):
        share, held = 0.1 + 0.6 * i / len(starts), is_rho & bool(peaks)
        first = likelihood(np.where(held, peaks[0].top.point, start) if peaks else start)
        if first and held.any():
            part = _ascend(likelihood, first, peaks, ~held, share)
            first = part.top if part else None
        if first and (peak := _ascend(likelihood, first, peaks, np.ones(len(start), bool), share)):
            peaks = sorted([*peaks, peak], key=lambda peak: -peak.top.value)
    return peaks


def _ascend(
    likelihood: Likelihood, here: Evaluation, known: list[Peak], moving: np.ndarray, share: float
) -> Peak | None:
    """Damped scoring, then BFGS. None if the climb runs into a known peak."""
    curvature, damping, block = here.information, 0.0, np.ix_(moving, moving)
    for _ in range(_MOST_STEPS):
        progress.report("Searching for the maximum", share)
        if any(peak.converged and _is_on(here, peak.top) for peak in known):
            return None
        gradient = here.gradient[moving]
        decrement = gradient @ _solve(curvature[block], gradient, 0)
        if decrement < _SETTLED:
            return Peak(here, True)
        if decrement < 1e-3 and _is_too_fast(likelihood, here.point):
            break
        while True:
            step = np.zeros(len(moving))
            step[moving] = _solve(curvature[block], gradient, damping)
            allowed = _is_principal(likelihood, here.point + step, here.point)
            there = likelihood(here.point + step) if allowed else None
            if there and there.value >= here.value - 1e-13 * abs(here.value):
                break
            damping = max(8 * damping, 1e-3)
            if damping > 1e7:
                return Peak(here, decrement < 1e-5)
        change = here.gradient - there.gradient
        if there.value - here.value > _NEAR:
            curvature = there.information
        elif change @ step > 1e-8 * (step @ curvature @ step):
            pushed = curvature @ step
            curvature = curvature + np.outer(change, change) / (change @ step)
            curvature -= np.outer(pushed, pushed) / (step @ pushed)
        here, damping = there, damping / 6 * (damping > 1e-7)
    return Peak(here, False)


def _solve(curvature: np.ndarray, gradient: np.ndarray, damping: float) -> np.ndarray:
    scale = np.sqrt(np.maximum(curvature.diagonal(), 1e-100))
    damped = curvature / np.outer(scale, scale) + (damping + 1e-12) * np.eye(len(scale))
    return np.linalg.solve(damped, gradient / scale) / scale


def _is_on(here: Evaluation, top: Evaluation) -> bool:
    gap = here.point - top.point
    return here.value <= top.value + 1e-6 and gap @ top.information @ gap < _SAME


def _roots(likelihood: Likelihood, point: np.ndarray) -> np.ndarray:
    return np.linalg.eigvals(likelihood.layout.system(likelihood.units.inner(point)).drift[0])


def _is_too_fast(likelihood: Likelihood, point: np.ndarray) -> bool:
    shortest = np.diff(likelihood.panel.times).min()
    return bool(_roots(likelihood, point).real.min() * shortest < -_FASTEST)


def _is_principal(likelihood: Likelihood, point: np.ndarray, before: np.ndarray) -> bool:
    """Whether no cycle has become faster than the waves can show: it has a slower twin."""
    speed = _roots(likelihood, point).imag.max()
    if speed == 0 or speed * likelihood.panel.step <= np.pi:
        return True
    return bool(speed <= _roots(likelihood, before).imag.max())


def covariance_root(likelihood: Likelihood, top: Evaluation) -> np.ndarray | None:
    """R with RR' the inverse of the observed information; None if that is not positive."""
    if not len(top.point):
        return np.zeros((0, 0))
    # Along these axes the information is the identity, so one length of step suits them all.
    scale = np.sqrt(np.maximum(top.information.diagonal(), 1e-100))
    scaled = top.information / np.outer(scale, scale)
    try:
        axes = np.linalg.inv(np.linalg.cholesky(scaled[::-1, ::-1])).T[::-1] / scale[:, None]
        columns = []
        for axis in axes.T:  # only the last ones move ρ
            progress.report("Finding the standard errors", 0.75)
            if (near := likelihood(top.point + 1e-5 * axis)) is None:
                return None
            columns.append((top.gradient - near.gradient) @ axes / 1e-5)
        curvature = np.array(columns)
        return axes @ np.linalg.inv(np.linalg.cholesky((curvature + curvature.T) / 2)).T
    except np.linalg.LinAlgError:
        return None
