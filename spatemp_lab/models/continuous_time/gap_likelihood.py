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

    def _evaluate(self, system: System, point: np.ndarray) -> Evaluation:
        rotated = self.rotation_at(float(system.rho[0, 0, 0].real)) if self.is_rotated else None
        given = self._missing.given(system, rotated)
        self._columns = self._columns_of(given.completed)
        found = super()._evaluate(system, point)
        found.value += float(self._constant - given.logdet / 2)
        found.gradient -= given.slopes / 2
        return found

    def _rotated(self, rho: float) -> tuple[rotation.Rotation, np.ndarray]:
        rotated = self.rotation_at(rho)
        return rotated, self._columns @ rotated.vectors

    def saturated(self) -> None:
        """The paper's benchmark needs complete data."""
