"""The fit of the latent spill-over model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.models.engines.latent.fit import LatentFit
from spatemp_lab.models.engines.linear.formula_fit import FormulaFit
from spatemp_lab.models.engines.linear.marginal import LinearMarginal, Marginal
from spatemp_lab.models.latent_spillover.inputs import LATENT


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentSpilloverFit(LatentFit, FormulaFit):
    """A regression with a latent spill-over.

    `neighbours` holds the ids of the regions whose outcomes are each region's indicators.
    """

    neighbours: pd.DataFrame

    @cached_property
    def variable_impacts(self) -> Marginal:
        """From the two equations solved, like `predict`. They hold for each region alone."""
        names, size = self.design.names, len(self.design.names)
        on_latent = [f"effect[{name} on {LATENT}]" for name in names]
        used = self.inference.select([*names, *on_latent, "spillover", "feedback"])

        def solved(rows: np.ndarray) -> np.ndarray:
            own, indirect, spillover, feedback = np.split(rows, [size, 2 * size, 2 * size + 1], 1)
            return (own + spillover * indirect) / (1 - spillover * feedback)

        # A complex step gives the derivatives to machine precision.
        steps = used.estimates.to_numpy() + 1e-30j * np.eye(len(used.estimates))
        return LinearMarginal(self.design, used.transform(solved, solved(steps).imag.T * 1e30))

    def predict(self) -> pd.Series:
        """The two equations solved for the outcome, from the region's own regressors alone."""
        params, names = self.params, self.design.names
        on_latent = [params.get(f"effect[{name} on {LATENT}]", 0.0) for name in names]
        latent = params[f"intercept[{LATENT}]"] + self.design.x @ on_latent
        mean = self.design.x @ params[list(names)].to_numpy() + params["spillover"] * latent
        mean /= 1 - params["spillover"] * params["feedback"]
        return pd.Series(mean, self.data.frame.index, name=self.design.outcome)
