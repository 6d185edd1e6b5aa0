"""Climbing the likelihood from several starts, and its curvature at the top."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass

import numpy as np

from spatemp_lab import progress
from spatemp_lab.models.continuous_time.likelihood import Evaluation, Likelihood

_MOST_STEPS = 150
_SETTLED = 1e-9  # the gain that a further step promises, twice over
_RATIO = 1e-5  # the same, as a share of a likelihood ratio; that gain is then added unseen
_PATIENCE = 0.9  # a costly ρ moves once it holds this share of the gain that a step promises
_NEAR = 0.05  # below this gain in a step, quasi-Newton steps take over from scoring
_SAME = 2.0  # squared standard errors within which a climb is on a known peak
_FASTEST = 12.0  # a decay by e to this power between waves cannot be told from any faster one


@dataclass(frozen=True)
class Peak:
    """Where a climb ended. `remaining` is the gain that a further step promises."""

    top: Evaluation
    converged: bool
    remaining: float = 0.0


# A climb yields each point that it needs, is sent its evaluation, and returns where it ended.
Climb = Generator[np.ndarray, Evaluation | None, Peak | None]


def find_peaks(
    likelihood: Likelihood,
    starts: Sequence[np.ndarray],
    known: Sequence[Peak] = (),
    against: float | None = None,
) -> list[Peak]:
    """The distinct ends of climbs from these starts and the `known` ones, highest first.

    `against` is another model's log-likelihood, if only the ratio to that is wanted.
    """
    peaks, waiting = list(known), list(starts)
    approaches: list[Evaluation] = []
    running: list[tuple[Climb, np.ndarray]] = []
    while waiting or running:
        ended = len(starts) - len(waiting) - len(running)
        progress.report("Searching for the maximum", 0.1 + 0.6 * ended / len(starts))
        while waiting and len(running) < likelihood.at_once:
            climb = _climb(likelihood, waiting.pop(0), peaks, approaches, against)
            running.append((climb, next(climb)))
        climbs, points = zip(*running, strict=True)
        running = []
        for climb, found in zip(climbs, likelihood.at(points), strict=True):
            try:
                running.append((climb, climb.send(found)))
            except StopIteration as end:
                if end.value is not None:
                    peaks.append(end.value)
                    peaks.sort(key=lambda peak: -peak.top.value)
    return peaks


def _climb(
    likelihood: Likelihood,
    start: np.ndarray,
    known: list[Peak],
    approaches: list[Evaluation],
    against: float | None,
) -> Climb:
    """Damped scoring, then BFGS. It ends with None if it runs into a known peak.

    So it does where another climb has made its last approach, which is noted in `approaches`.
    """
    # A new ρ is costly in the exact error model. So later climbs set out from the best so far,
    # and ρ moves only when little else is left to gain.
    costly = likelihood.layout.in_matrix("rho")[likelihood.units.free] & likelihood.is_rotated
    has_costly, drift = costly.any(), _drift_of(likelihood)
    here = yield np.where(costly, known[0].top.point, start) if known else start
    if here is None:
        return None
    curvature, damping, is_near = here.information, 0.0, False
    for _ in range(_MOST_STEPS * (1 + has_costly)):
        if any(peak.converged and _is_on(here, peak.top) for peak in known):
            return None
        newton = _solve(curvature, here.gradient, 0)
        decrement = here.gradient @ newton
        if decrement < _NEAR and not is_near:
            if any(_distance(here, other) < 5 * _NEAR for other in approaches):
                return None
            is_near = True
            approaches.append(here)
        if decrement < _SETTLED:
            return Peak(here, True)
        if decrement < 1e-3 and _is_too_fast(likelihood, drift(here.point)):
            break
        held = None
        if has_costly:
            left = decrement - here.gradient @ _solve(curvature, here.gradient, 0, costly)
            enough = _SETTLED if against is None else _RATIO * max(abs(against - here.value), 0.1)
            if decrement < enough:
                return Peak(here, True, decrement / 2)
            held = costly if left < max(_PATIENCE * decrement, enough / 2) else None
        while True:
            is_plain = not damping and held is None
            step = newton if is_plain else _solve(curvature, here.gradient, damping, held)
            allowed = _is_principal(likelihood, drift(here.point + step), drift(here.point))
            there = (yield here.point + step) if allowed else None
            if there and there.value >= here.value - 1e-13 * abs(here.value):
                break
            damping = max(8 * damping, 1e-3)
            if damping > 1e7:
                if held is None:
                    return Peak(here, decrement < 1e-5)
                held, damping = None, 0.0
        change = here.gradient - there.gradient
        if there.value - here.value > _NEAR:
            curvature = there.information
        elif change @ step > 1e-8 * (step @ (pushed := curvature @ step)):
            curvature = curvature + np.outer(change, change / (change @ step))
            curvature -= np.outer(pushed, pushed / (step @ pushed))
        here, damping = there, damping / 6 if damping > 1e-7 else 0.0
    return Peak(here, False)


def _solve(
    curvature: np.ndarray, gradient: np.ndarray, damping: float, held: np.ndarray | None = None
) -> np.ndarray:
    """The damped Newton step, in which the `held` coordinates stay."""
    if held is not None:
        step = np.zeros(len(held))
        step[~held] = _solve(curvature[~held][:, ~held], gradient[~held], damping)
        return step
    scale = np.sqrt(np.maximum(curvature.diagonal(), 1e-100))
    damped = curvature / scale / scale[:, None]
    damped.flat[:: len(scale) + 1] += damping + 1e-12
    return np.linalg.solve(damped, gradient / scale) / scale


def _is_on(here: Evaluation, top: Evaluation) -> bool:
    return here.value <= top.value + 1e-6 and _distance(here, top) < _SAME


def _distance(here: Evaluation, there: Evaluation) -> float:
    """In squared standard errors."""
    gap = here.point - there.point
    return float(gap @ there.information @ gap)


def _drift_of(likelihood: Likelihood) -> Callable[[np.ndarray], np.ndarray]:
    """The drift as a function of the point."""
    units, n = likelihood.units, len(likelihood.layout.states)
    rows = likelihood.layout.in_matrix("drift")
    origin, basis = units.origin[rows].reshape(n, n), units.basis[rows].reshape(n, n, -1)
    return lambda point: origin + basis @ point


def _is_too_fast(likelihood: Likelihood, drift: np.ndarray) -> bool:
    shortest = np.diff(likelihood.panel.times).min()
    return bool(np.linalg.eigvals(drift).real.min() * shortest < -_FASTEST)


def _is_principal(likelihood: Likelihood, drift: np.ndarray, before: np.ndarray) -> bool:
    """Whether no cycle has become faster than the waves can show: it has a slower twin."""
    # The step is one at most, and no eigenvalue turns faster than the skew part's norm allows.
    if np.abs(drift - drift.T).sum() / 4 <= np.pi:
        return True
    speed = np.linalg.eigvals(drift).imag.max()
    if speed == 0 or speed * likelihood.panel.step <= np.pi:
        return True
    return bool(speed <= np.linalg.eigvals(before).imag.max())


def covariance_root(likelihood: Likelihood, top: Evaluation) -> np.ndarray | None:
    """R with RR' the inverse of the observed information; None if that is not positive."""
    if not len(top.point):
        return np.zeros((0, 0))
    # Along these axes the information is the identity, so one length of step suits them all.
    scale = np.sqrt(np.maximum(top.information.diagonal(), 1e-100))
    scaled = top.information / np.outer(scale, scale)
    try:
        axes = np.linalg.inv(np.linalg.cholesky(scaled[::-1, ::-1])).T[::-1] / scale[:, None]
        points, gradients = list(top.point + 1e-5 * axes.T), []  # only the last ones move ρ
        for first in range(0, len(points), likelihood.at_once):
            progress.report("Finding the standard errors", 0.7 + 0.2 * first / len(points))
            for near in likelihood.at(points[first : first + likelihood.at_once]):
                if near is None:
                    return None
                gradients.append(near.gradient)
        curvature = (top.gradient - np.array(gradients)) @ axes / 1e-5
        return axes @ np.linalg.inv(np.linalg.cholesky((curvature + curvature.T) / 2)).T
    except np.linalg.LinAlgError:
        return None
