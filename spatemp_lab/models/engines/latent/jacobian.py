"""ln|I − ρW| with ρ measured against its upper bound."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spatemp_lab.numerics import jacobian
from spatemp_lab.numerics.multiplier import Multiplier


@dataclass(frozen=True, eq=False)
class Jacobian:
    """The log-determinant as a function of r = ρ / `unit`, so that r's upper bound is one.

    It is exact everywhere, unless it is `sketched`. Then it is exact only within the `piece`.
    """

    multiplier: Multiplier
    sketched: bool = False
    piece: jacobian.Jacobian | None = None

    @property
    def unit(self) -> float:
        """The upper bound of ρ."""
        return self.multiplier.bounds_around(0)[1]

    def room(self, r: float) -> float:
        """The distance to the nearer bound, or to a nearer point that is safe; negative outside."""
        return min(1 - r, r - self.multiplier.bounds_around(r * self.unit)[0] / self.unit)

    def value(self, r: float) -> float:
        """ln|I − ρW|."""
        return float(self._near(r).logdet(r * self.unit))

    def slope(self, r: float) -> float:
        """Its first derivative."""
        return -self.unit * float(self._near(r).trace(r * self.unit))

    def curvature(self, r: float) -> float:
        """Its second derivative."""
        return -(self.unit**2) * float(self._near(r).trace(r * self.unit, 2))

    def exact_near(self, r: float | None) -> Jacobian:
        """One that factorises large weights only about this r, or nowhere."""
        piece = None if r is None else self.multiplier.jacobian(r * self.unit)
        return replace(self, sketched=True, piece=piece)

    def holds(self, r: float) -> bool:
        """Whether it is as exact at r as it can be."""
        return not self.sketched or self.multiplier.is_settled(self._near(r), r * self.unit)

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and shares for which Σ share·f(node) is about tr f(W·unit)."""
        nodes, shares = self.multiplier.quadrature()
        return nodes * self.unit, shares

    def _near(self, r: float) -> jacobian.Jacobian:
        rho = r * self.unit
        if not self.sketched:
            return self.multiplier.smooth_jacobian(rho)
        if self.piece is not None and rho > 0.9999 * self.piece.bounds[0]:
            return self.piece
        return self.multiplier.jacobian(span=np.array([rho]))
