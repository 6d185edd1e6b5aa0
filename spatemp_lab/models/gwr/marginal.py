"""The mean impacts of variables under a regression for each region."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatemp_lab.models.engines.linear.marginal import Marginal, without_spillover
from spatemp_lab.models.gwr.estimation import Smoother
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

    def by_row(self, variable: Variable) -> np.ndarray:
        return (variable.change * self.coefficients[:, variable.at]).sum(axis=1)

    def inference(self, variables: Sequence[Variable]) -> Inference:
        x, size = self.smoother.x, len(self.smoother.x)
        changes = np.reshape([v.spread_out(*x.shape) for v in variables], (-1, *x.shape))
        loadings = np.zeros((len(variables), size))
        for i in range(size):
            weighted = x.T * self.smoother.kernel(i, self.bandwidth)
            scaled = changes[:, i] / self.smoother.scale
            loadings += np.linalg.solve(weighted @ x, scaled.T).T @ weighted / size
        means = pd.Series([self.by_row(variable).mean() for variable in variables], dtype=float)
        return without_spillover(NormalTheory(means, self.sigma2 * loadings @ loadings.T))
