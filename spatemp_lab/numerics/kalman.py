"""The Kalman filter and smoother for many independent series of mean zero, one value at a time.

Every array leads with an axis of systems, which may be complex for complex-step derivatives, and
ends with one of series. Variances have length one there if all series share them. No covariance
is inverted or factorised, so only that of the observations need be positive definite.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


class NotPositiveError(ArithmeticError):
    """The observations' covariance is not positive definite."""


@dataclass(frozen=True)
class StateSpace:
    """x starts with covariance `initial`, and step t adds noise to x times a transition.

    `steps` holds these pairs. The values are `loading` · x plus independent errors whose
    variances are `error`, as systems × values × series.
    """

    initial: np.ndarray
    steps: Sequence[tuple[np.ndarray, np.ndarray]]
    loading: np.ndarray
    error: np.ndarray


@dataclass(frozen=True)
class Update:
    """One value's surprise given all earlier ones, its variance, and the gain of the states."""

    innovation: np.ndarray
    variance: np.ndarray
    gain: np.ndarray


@dataclass(frozen=True)
class Moment:
    """The first system's states before a time's values were seen, and what those did in all."""

    mean: np.ndarray
    cov: np.ndarray
    updates: list[Update]


def run_filter(
    space: StateSpace,
    values: Sequence[np.ndarray | None],
    are_shocks: bool = False,
) -> list[Moment]:
    """Filter values, given by time as systems × values × series, or None where there are none.

    With `are_shocks` they are taken as the standardised innovations, which simulates the process.
    """
    series = next(seen for seen in values if seen is not None).shape[-1]
    cov = np.repeat(space.initial[..., None], space.error.shape[-1], axis=-1)
    mean, moments = np.zeros((*cov.shape[:2], series), cov.dtype), []
    for t, seen in enumerate(values):
        if t:
            transition, noise = space.steps[t - 1]
            mean, cov = transition @ mean, _sandwich(transition, cov)
            cov += noise[..., None]
        moments.append(Moment(mean[:1].real.copy(), cov[:1].real.copy(), []))
        if seen is None:
            continue
        for j in range(seen.shape[1]):
            row = space.loading[:, j : j + 1]
            shared = _row_times(row, cov)
            variance = (row @ shared)[:, 0] + space.error[:, j]
            if not (variance[0].real > 0).all():
                raise NotPositiveError
            if are_shocks:
                innovation = seen[:, j] * np.sqrt(variance)
            else:
                innovation = seen[:, j] - (row @ mean)[:, 0]
            gain = shared * (1 / variance)[:, None]
            if t < len(values) - 1 or j < seen.shape[1] - 1:
                mean += gain * innovation[:, None]
                cov -= gain[:, :, None] * shared[:, None]
            moments[-1].updates.append(Update(innovation, variance, gain))
    return moments


def first_system(space: StateSpace, moments: Sequence[Moment]) -> tuple[StateSpace, list[Moment]]:
    """A filter's run without its derivatives."""

    def real(*arrays: np.ndarray) -> list[np.ndarray]:
        return [array[:1].real for array in arrays]

    initial, loading, error = real(space.initial, space.loading, space.error)
    steps = [(transition[:1].real, noise[:1].real) for transition, noise in space.steps]
    plain = [
        Moment(m.mean, m.cov, [Update(*real(u.innovation, u.variance, u.gain)) for u in m.updates])
        for m in moments
    ]
    return StateSpace(initial, steps, loading, error), plain


def precision_times_values(space: StateSpace, moments: Sequence[Moment]) -> np.ndarray:
    """The inverse covariance of each series times its values: systems × all values × series."""
    pull, solved = np.zeros_like(moments[0].mean), []
    for t in reversed(range(len(moments))):
        for j, update in reversed(list(enumerate(moments[t].updates))):
            solved.append(update.innovation / update.variance - (update.gain * pull).sum(axis=1))
            pull = pull + space.loading[:, j, :, None] * solved[-1][:, None]
        if t:
            pull = space.steps[t - 1][0].mT @ pull
    return np.stack(solved[::-1], axis=1)


def smooth(space: StateSpace, moments: Sequence[Moment]) -> tuple[np.ndarray, np.ndarray]:
    """The states' means and variances given all values, as times × systems × states × series.

    For one system, by the backward recursion of Durbin and Koopman's univariate treatment.
    """
    pull, weight = np.zeros_like(moments[0].mean), np.zeros_like(moments[0].cov)
    means, variances = [], []
    for t, moment in reversed(list(enumerate(moments))):
        for j, update in reversed(list(enumerate(moment.updates))):
            row, gain = space.loading[:, j, :, None], update.gain
            left = update.innovation / update.variance - (gain * pull).sum(axis=1)
            pull = pull + row * left[:, None]
            weighted = (weight * gain[:, None]).sum(axis=2)
            middle = 1 / update.variance + (gain * weighted).sum(axis=1)
            mixed = row[:, :, None] * (weighted - row * middle[:, None] / 2)[:, None]
            weight = weight - mixed - mixed.swapaxes(1, 2)
        cov = moment.cov
        means.append(moment.mean + (cov * pull[:, None]).sum(axis=2))
        explained = np.einsum("sijn,sjkn,sikn->sin", cov, weight, cov)
        variances.append(np.einsum("siin->sin", cov) - explained)
        if t:
            back = space.steps[t - 1][0].mT
            pull, weight = back @ pull, _sandwich(back, weight)
    return np.array(means[::-1]), np.array(variances[::-1])


def _row_times(row: np.ndarray, cov: np.ndarray) -> np.ndarray:
    return (row @ cov.reshape(*cov.shape[:2], -1)).reshape(cov[:, 0].shape)


def _sandwich(matrix: np.ndarray, cov: np.ndarray) -> np.ndarray:
    """M C M' for each symmetric C."""
    half = (matrix @ cov.reshape(*cov.shape[:2], -1)).reshape(cov.shape)
    if cov.shape[-1] == 1:
        return (half[..., 0] @ matrix.mT)[..., None]
    return matrix[:, None] @ half
