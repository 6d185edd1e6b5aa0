"""The mean impacts of variables under a regression for each region."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatemp_lab.models.engines.linear.marginal import Marginal, without_spillover
from spatemp_lab.models.gwr.smoother import Smoother
from spatemp_lab.models.shared.variables import Variable
from spatemp_lab.results.inference import Inference, NormalTheory


@dataclass(eq=False)
class LocalMarginal(Marginal):
    """Each local coefficient is linear in y, so a mean over them is a'y, with variance σ²a'a.

    Like the local errors, this leaves out the bias of smoothing.
    """

    coefficients: np.ndarray
    smoother: Smoother
    bandwidth: float
    sigma2: float
    draws: Inference | None = None  # of the coefficients, region by region

    def by_row(self, variable: Variable) -> np.ndarray:
        return (variable.change * self.coefficients[:, variable.at]).sum(axis=1)

    def inference(self, variables: Sequence[Variable]) -> Inference:
        shape = self.smoother.x.shape
        changes = np.reshape([v.spread_out(*shape) for v in variables], (-1, *shape))
        if self.draws is not None:
            rows = changes.reshape(len(variables), self.coefficients.size) / shape[0]
            return without_spillover(self.draws.combine(rows))
        loadings = self.smoother.loadings(self.bandwidth, changes) / shape[0]
        means = pd.Series([self.by_row(variable).mean() for variable in variables], dtype=float)
        return without_spillover(NormalTheory(means, self.sigma2 * loadings @ loadings.T))
