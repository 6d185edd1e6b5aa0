"""One entry of exp(At) against the interval t: its values, its half-life and its peak."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from spatemp_lab.numerics.exponential import transitions

_MISSING = complex(np.nan, np.nan)
_STILL = 1e-9  # a rate below this share of the fastest counts as zero


class EffectFunction:
    """What state j does to state i, in a stack of drifts that differ by complex steps.

    Only the states on a way from j to i are kept, so that no other sets the scale of time.
    """

    def __init__(self, drift: np.ndarray, i: int, j: int) -> None:
        n = drift.shape[-1]
        leads = np.linalg.matrix_power((drift != 0).any(axis=0) | np.eye(n, dtype=bool), n)
        kept = np.union1d(np.flatnonzero(leads[i] & leads[:, j]), [i, j])
        self._drift = drift[:, kept[:, None], kept]
        self._entry = (..., *np.searchsorted(kept, [i, j]))
        roots = np.linalg.eigvals(self._drift[0].real)
        self._fastest = float(np.abs(roots).max()) or 1.0
        self._growth = float(roots.real.max())

    def at(self, times: np.ndarray) -> np.ndarray:
        """The entry, as times × systems."""
        return transitions(self._drift, times)[self._entry]

    @cached_property
    def half_life(self) -> np.ndarray:
        """When it first falls to a half, by system."""
        times, values = self._scan
        below = np.flatnonzero(values <= 0.5)
        if not below.size:
            return np.full(len(self._drift), _MISSING)
        return self._root(times[below[0]], lambda transition: transition - 0.5)

    @cached_property
    def peak(self) -> np.ndarray:
        """When it is largest and its size then, as systems × 2. Missing unless it dies out."""
        times, values = self._scan
        top = int(np.abs(values).argmax())
        if self._growth > -_STILL * self._fastest or top in (0, len(times) - 1):
            return np.full((len(self._drift), 2), _MISSING)
        time = self._root(times[top], lambda transition: self._drift @ transition)
        return np.column_stack([time, self.at(time[:1].real)[0]])

    def horizon(self, landmark: float) -> float:
        """How far to draw it: well past its half-life or peak, but not into an explosion."""
        slowest = 4 / max(abs(self._growth), self._fastest / 200)
        if np.isnan(landmark):
            return slowest
        return min(6 * landmark, max(slowest, 1.5 * landmark) if self._growth > 0 else np.inf)

    @cached_property
    def _scan(self) -> tuple[np.ndarray, np.ndarray]:
        first, last = 1e-4 / self._fastest, 60 / max(abs(self._growth), _STILL * self._fastest)
        times = np.geomspace(first, last, int(130 * np.log10(last / first)))
        return times, transitions(self._drift[:1].real, times)[self._entry][:, 0]

    def _root(self, time: float, miss: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Where the entry of `miss`(exp(At)) is zero, by Newton's steps, with its derivatives."""
        drift = self._drift[0].real
        for _ in range(5):
            transition = transitions(self._drift, np.array([time]))[0]
            slope = (miss(drift @ transition) - miss(0 * transition))[self._entry][0].real
            stack = time - miss(transition)[self._entry] / slope
            time = float(np.clip(stack[0].real, 0.95 * time, 1.05 * time))
        return stack
