"""ln|I − ρW| with its derivatives. The latent models reach the determinant only through here."""

from __future__ import annotations

from spatemp_lab.weights import Weights


class Jacobian:
    """The log-determinant as a function of r = ρ / `unit`, so that r's upper bound is one."""

    def __init__(self, w: Weights) -> None:
        self._determinant = w.spectrum
        lower, self.unit = w.bounds
        self._lower = lower / self.unit

    def room(self, r: float) -> float:
        """The distance to the nearer bound; negative outside."""
        return min(1 - r, r - self._lower)

    def value(self, r: float) -> float:
        """ln|I − ρW|."""
        return self._determinant.logdet(r * self.unit)

    def slope(self, r: float) -> float:
        """Its first derivative."""
        return -self.unit * self._determinant.trace(r * self.unit)

    def curvature(self, r: float) -> float:
        """Its second derivative."""
        step = 2e-4 * min(self.room(r), 1)
        return (self.value(r + step) + self.value(r - step) - 2 * self.value(r)) / step**2
