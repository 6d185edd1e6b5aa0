"""The exact likelihood of a panel with missing values."""

from __future__ import annotations

import numpy as np

from spatemp_lab.models.continuous_time import rotation
from spatemp_lab.models.continuous_time.conditional import Missing
from spatemp_lab.models.continuous_time.layout import Layout, System
from spatemp_lab.models.continuous_time.likelihood import Evaluation, Likelihood
from spatemp_lab.models.continuous_time.units import Units


class GapLikelihood(Likelihood):
    """That of the completed panel, less half the log-determinant of the missing values' precision.

    The completion is a maximum, so it can be held still in the gradient. The information is that
    of complete data, which serves the search; standard errors come from the exact gradient.
    """

    def __init__(self, layout: Layout, units: Units, is_spatial: bool) -> None:
        super().__init__(layout, units, is_spatial)
        assert self.panel.missing is not None
        self._missing = Missing(layout, self.panel, is_spatial)
        self._constant = self._missing.count * np.log(2 * np.pi) / 2
        if self.panel.is_demeaned:  # the contrasts are those among the recorded regions
            self._constant += np.log1p(-self.panel.missing.mean(axis=-1)).sum() / 2
        self._latest: dict[float, rotation.Rotation] = {}

    def _evaluate(self, system: System, point: np.ndarray) -> Evaluation:
        rho, rotated = float(system.rho[0, 0, 0].real), None
        if self.is_rotated:
            if rho not in self._latest:
                self._latest = dict(list(self._latest.items())[-1:])
                self._latest[rho] = rotation.rotation(self.panel, rho)
            rotated = self._latest[rho]
        given = self._missing.given(system, rotated)
        self._columns = self._columns_of(given.completed)
        found = super()._evaluate(system, point)
        found.value += float(self._constant - given.logdet / 2)
        found.gradient -= given.slopes / 2
        return found

    def _rotated(self, rho: float) -> tuple[rotation.Rotation, np.ndarray]:
        return self._latest[rho], self._columns @ self._latest[rho].vectors

    def saturated(self) -> None:
        """The paper's benchmark needs complete data."""


def likelihood_for(layout: Layout, units: Units, is_spatial: bool) -> Likelihood:
    """The likelihood that suits the panel."""
    kind = Likelihood if units.panel.missing is None else GapLikelihood
    return kind(layout, units, is_spatial)
