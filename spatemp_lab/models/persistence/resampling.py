"""The bootstrap of a persistence model, which reaches each region's α."""

from __future__ import annotations

from typing import Any

import numpy as np

from spatemp_lab.models.persistence.fit import PERSISTENCE, PersistenceFit
from spatemp_lab.results.resampler import DynamicResampler, Estimates


class PersistenceResampler(DynamicResampler[PersistenceFit]):
    """Each region has its own error variance."""

    def error_scale(self) -> np.ndarray:
        regions = self.fit.residuals.index.get_level_values(0)
        return np.sqrt(self.fit.variances.loc[regions].to_numpy())

    def estimates(self, fit: PersistenceFit) -> dict[str, Estimates]:
        alpha = Estimates(fit.persistence, fit.persistence_errors.to_numpy())
        return super().estimates(fit) | {PERSISTENCE: alpha}

    def with_fields(self, **fields: Any) -> PersistenceFit:
        errors = fields["bootstrapped"].further[PERSISTENCE].std_errors
        return super().with_fields(persistence_errors=errors, **fields)
