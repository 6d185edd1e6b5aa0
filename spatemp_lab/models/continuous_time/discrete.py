"""The exact discrete model on given times: the states' means, and the system of what is left."""

from __future__ import annotations

import numpy as np

from spatemp_lab.models.continuous_time.layout import Layout, System
from spatemp_lab.numerics.exponential import discretise
from spatemp_lab.numerics.kalman import StateSpace


class DiscreteModel:
    """The matrices between successive times, worked out once for each distinct interval."""

    def __init__(self, layout: Layout, system: System, times: np.ndarray) -> None:
        self._layout, self._system = layout, system
        intervals = np.diff(times)
        _, first, self._which = np.unique(
            intervals.round(10), return_index=True, return_inverse=True
        )
        self._over = discretise(system.drift, system.diffusion, intervals[first])

    def means(self, z: np.ndarray) -> list[np.ndarray]:
        """The states' means by time, given the constant and the inputs that hold from each on."""
        forcing = self._over.integral @ self._system.forcing
        means = [self._system.start @ z[0]]
        for held, k in zip(z, self._which, strict=False):
            means.append(self._over.transition[k] @ means[-1] + forcing[k] @ held)
        return means

    def expected(self, z: np.ndarray) -> list[np.ndarray]:
        """The observed columns' means by time."""
        system, means = self._system, self.means(z)
        if len(self._layout.measures) == len(self._layout.states):
            return means
        pairs = zip(means, z, strict=True)
        return [system.loading @ mean + system.offset * held[0] for mean, held in pairs]

    def state_space(self, error: np.ndarray, loading: np.ndarray | None = None) -> StateSpace:
        """The deviations from the means, with the random intercepts as further, constant states."""
        system, over, n = self._system, self._over, len(self._layout.states)
        shape = (len(over.noise), *system.initial.shape)
        transition, noise = np.zeros((2, *shape), over.noise.dtype)
        transition[..., :n, :n], noise[..., :n, :n] = over.transition, over.noise
        transition[..., :n, n:] = over.integral[..., self._layout.random_states]
        transition[..., n:, n:] = np.eye(shape[-1] - n)
        loading = system.loading if loading is None else loading
        wide = np.zeros((*loading.shape[:2], shape[-1]), loading.dtype)
        wide[..., :n] = loading
        steps = [(transition[k], noise[k]) for k in self._which]
        return StateSpace(system.initial, steps, wide, error)


def shared_error(layout: Layout, system: System) -> np.ndarray:
    """The variance of a spatially filtered error, where all regions are taken to share one."""
    return system.error + system.rho[:, layout.state_of] ** 2 * system.lag_error
