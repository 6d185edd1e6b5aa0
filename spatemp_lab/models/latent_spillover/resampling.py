"""The bootstrap of the latent spill-over model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.models.latent_spillover.estimation import MAY_MISS
from spatemp_lab.models.latent_spillover.fit import LatentSpilloverFit
from spatemp_lab.results.resampler import PARAMS, Resampler


class LatentSpilloverResampler(Resampler[LatentSpilloverFit]):
    """The outcome's own equation settles the whole map, so only its parameters have a truth.

    It is not wild, since random signs would leave the variances, which are parameters, unmoved.
    """

    def with_fields(self, **fields: Any) -> LatentSpilloverFit:
        fields["notes"] = tuple(note.replace(MAY_MISS, "") for note in fields["notes"])
        return super().with_fields(**fields)

    def truth(self, seed: int, found: pd.Series) -> dict[str, np.ndarray]:
        params, design = self.fit.params, self.fit.design
        used = [*design.names, "spillover", f"variance[{design.outcome}]"]
        return {PARAMS: params.where(params.index.isin(used)).to_numpy()}
