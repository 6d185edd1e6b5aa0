"""The fit of the latent spill-over model."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from spatemp_lab.models.engines.latent.fit import LatentFit
from spatemp_lab.models.latent_spillover.inputs import LATENT


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentSpilloverFit(LatentFit):
    """A regression with a latent spill-over.

    `neighbours` holds the ids of the regions whose outcomes are each region's indicators.
    """

    neighbours: pd.DataFrame

    def predict(self) -> pd.Series:
        """The two equations solved for the outcome, from the region's own regressors alone."""
        params, names = self.params, self.design.names
        on_latent = [params.get(f"effect[{name} on {LATENT}]", 0.0) for name in names]
        latent = params[f"intercept[{LATENT}]"] + self.design.x @ on_latent
        mean = self.design.x @ params[list(names)].to_numpy() + params["spillover"] * latent
        mean /= 1 - params["spillover"] * params["feedback"]
        return pd.Series(mean, self.data.frame.index, name=self.design.outcome)
