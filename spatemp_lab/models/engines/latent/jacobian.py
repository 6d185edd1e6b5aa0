"""ln|I − ρW| with its derivatives."""

from __future__ import annotations

from spatemp_lab.weights.core import Weights, multiplier_of


class Jacobian:
    """The log-determinant as a function of r = ρ / `unit`, so that r's upper bound is one."""

    def __init__(self, w: Weights) -> None:
        self._near = multiplier_of(w).smooth_jacobian
        lower, self.unit = w.bounds
        self._lower = lower / self.unit

    def room(self, r: float) -> float:
        """The distance to the nearer bound; negative outside."""
        return min(1 - r, r - self._lower)

    def value(self, r: float) -> float:
        """ln|I − ρW|."""
        return float(self._near(r * self.unit).logdet(r * self.unit))

    def slope(self, r: float) -> float:
        """Its first derivative."""
        return -self.unit * float(self._near(r * self.unit).trace(r * self.unit))

    def curvature(self, r: float) -> float:
        """Its second derivative."""
        return -(self.unit**2) * float(self._near(r * self.unit).trace(r * self.unit, 2))
