"""The costly part of the exact likelihood: ln|K| − 2 ln|M| in (ρ, t), and solving with K.

Each exact value takes a factorisation, and its slopes take seven. So a large map is searched with
a sketch, and a few exact values then correct the sketch where the search has ended.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from spatemp_lab.models.engines.latent.jacobian import Jacobian
from spatemp_lab.numerics import noisy_filter
from spatemp_lab.numerics.factor import DenseFactor, Factor
from spatemp_lab.numerics.noisy_filter import LogdetSketch, NoisyFilter

_FEW_REGIONS = 500
_WIDEST_REACH = 4  # a row sum of WW': beyond it, a hub makes the sketch's series diverge
_CURVATURE = 1e-3  # the share of the criterion's curvature that a correction may get wrong


@dataclass(frozen=True, eq=False)
class Determinant:
    """The exact function, from the factors of K."""

    filter: NoisyFilter
    jacobian: Jacobian
    _last: dict[tuple[float, float], Factor | DenseFactor] = field(default_factory=dict, init=False)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_last": {}}

    @property
    def exact(self) -> Determinant:
        """The function without any approximation."""
        return self

    def sketched(self) -> Determinant:
        """The function to start a search with."""
        noisy = self.filter
        if noisy.w.shape[0] <= _FEW_REGIONS or noisy.square.sum(axis=1).max() > _WIDEST_REACH:
            return self
        sketch = LogdetSketch(noisy, *self.jacobian.quadrature())
        return Sketched(noisy, self.jacobian.exact_near(None), sketch, self.jacobian)

    def value(self, rho: float, share: float) -> float:
        """ln|K| − 2 ln|M|."""
        return self._logdet(rho, share) - 2 * self.jacobian.value(rho)

    def slopes(self, rho: float, share: float) -> tuple[np.ndarray, np.ndarray]:
        """Its gradient and Hessian."""
        slope, bend = noisy_filter.slopes(self._logdet, rho, share, self.jacobian.room(rho))
        slope[0] -= 2 * self.jacobian.slope(rho)
        bend[0, 0] -= 2 * self.jacobian.curvature(rho)
        return slope, bend

    def solve(self, rho: float, share: float, vector: np.ndarray) -> np.ndarray:
        """K⁻¹ times a vector."""
        return self._factor(rho, share).solve(vector)

    def products(self, rho: float, share: float, columns: np.ndarray, error: float) -> np.ndarray:
        """C'K⁻¹C for some columns C, with at most about this relative `error`."""
        return columns.T @ self._factor(rho, share).solve(columns)

    def holds(self, rho: float, share: float) -> bool:
        """Whether the values and slopes are as good as exact here."""
        return True

    def corrected(self, rho: float, share: float, tolerance: float) -> Determinant:
        """One that `holds` here. If the value was within `tolerance`, only that is corrected."""
        return self

    def _logdet(self, rho: float, share: float) -> float:
        return self._factor(rho, share).logdet()

    def _factor(self, rho: float, share: float) -> Factor | DenseFactor:
        factor = self._last.get((rho, share))
        if factor is None:
            self._last.clear()
            factor = self._last[rho, share] = self.filter.at(rho, share)
        return factor


@dataclass(frozen=True, eq=False)
class _Correction:
    """The sketch's error about a `point` (ρ, t) as a quadratic, good within some `radius`."""

    point: np.ndarray
    value: float
    slope: np.ndarray
    bend: np.ndarray
    radius: float

    def __call__(self, rho: float, share: float) -> float:
        away = np.array([rho, share]) - self.point
        return float(self.value + away @ (self.slope + self.bend @ away / 2))


_NONE = _Correction(np.zeros(2), 0.0, np.zeros(2), np.zeros((2, 2)), -1.0)


@dataclass(frozen=True, eq=False)
class Sketched(Determinant):
    """The function from a sketch and its `correction`. It solves with K by iterating."""

    sketch: LogdetSketch
    exact_jacobian: Jacobian
    correction: _Correction = _NONE

    @cached_property
    def exact(self) -> Determinant:
        """The function without any approximation."""
        return Determinant(self.filter, self.exact_jacobian)

    def value(self, rho: float, share: float) -> float:
        """ln|K| − 2 ln|M|. Without a lag it is zero, and needs no correction."""
        return super().value(rho, share) if rho else 0.0

    def slopes(self, rho: float, share: float) -> tuple[np.ndarray, np.ndarray]:
        """Its gradient and Hessian. Without a lag, those of the bare sketch are exact."""
        bare = replace(self, jacobian=self.jacobian.exact_near(None), correction=_NONE)
        return Determinant.slopes(self if rho else bare, rho, share)

    def solve(self, rho: float, share: float, vector: np.ndarray) -> np.ndarray:
        """K⁻¹ times a vector."""
        return self.filter.iterate(rho, share, vector[:, np.newaxis], 1e-10)[0][:, 0]

    def products(self, rho: float, share: float, columns: np.ndarray, error: float) -> np.ndarray:
        """C'K⁻¹C. The residuals' term leaves only the square of their error."""
        solved, left = self.filter.iterate(rho, share, columns, np.sqrt(error))
        return columns.T @ solved + solved.T @ left

    def holds(self, rho: float, share: float) -> bool:
        """Whether the values and slopes are as good as exact here."""
        near = np.linalg.norm([rho, share] - self.correction.point) <= self.correction.radius
        return not rho or (bool(near) and self.jacobian.holds(rho))

    def corrected(self, rho: float, share: float, tolerance: float) -> Determinant:
        """One that `holds` here. If the value was within `tolerance`, only that is corrected."""

        @cache
        def error(rho: float, share: float) -> float:
            return self.filter.at(rho, share).logdet() - self.sketch(rho, share)

        point, room, old = np.array([rho, share]), self.jacobian.room(rho), self.correction
        value, reach = error(rho, share), min(noisy_filter.reach(share, room), 1)
        slope, bend = old.slope + old.bend @ (point - old.point), old.bend
        in_full = abs(value - old(rho, share)) >= tolerance
        if in_full:
            step = 1e-4 * reach
            slope = (np.array([error(rho + step, share), error(rho, share + step)]) - value) / step
            bend = np.zeros((2, 2))
        # The error grows like a fifth power, so its slope tells the size of its higher derivatives.
        # The criterion's own curvature is about the number of regions.
        size = self.filter.w.shape[0]
        curvature = 8 * float(np.linalg.norm(slope)) / reach / size
        radius = reach / 8 * _CURVATURE / max(curvature, _CURVATURE)
        # Where only the value is wanted, the curvature may cost a hundredth of the tolerance.
        for_value = np.sqrt(tolerance / (50 * size * max(curvature, _CURVATURE)))
        if for_value > reach / 8 * curvature:  # which is about how far the search will move
            radius = min(max(radius, for_value), reach / 8)
        elif old is _NONE and curvature**2 > _CURVATURE:
            radius = -1  # so steep a slope will move the search away, and waste the curvature
        elif in_full and curvature > _CURVATURE:
            slope, bend = noisy_filter.slopes(error, rho, share, room)
        correction = _Correction(point, value, slope, bend, radius)
        return replace(self, jacobian=self.jacobian.exact_near(rho), correction=correction)

    def _logdet(self, rho: float, share: float) -> float:
        return self.sketch(rho, share) + self.correction(rho, share)
