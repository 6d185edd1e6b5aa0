"""The mean impacts of variables on a count or a rate, through the link."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab.models.engines.linear.marginal import Marginal, without_spillover
from spatemp_lab.models.shared.variables import Variable, at_first_level
from spatemp_lab.results.inference import Inference

if TYPE_CHECKING:
    from spatemp_lab.numerics.glm import Response


@dataclass(eq=False)
class LinkedMarginal(Marginal):
    """Average marginal effects on the expected outcome, with errors by the delta method.

    `columns` turns the formula's regressors into the model's, and `offset` is added to their sum.
    """

    coefficients: Inference
    response: Response
    columns: Callable[[np.ndarray], np.ndarray]
    offset: np.ndarray | float

    def _effects(self, variable: Variable) -> tuple[np.ndarray, np.ndarray]:
        """Each row's effect, and the gradient of their mean."""
        own, values = self.design.x, self.coefficients.estimates.to_numpy()
        start = at_first_level(self.design, variable) if variable.levels else own
        x, change = self.columns(start), variable.spread_out(*own.shape)
        change = self.columns(change) - self.columns(0 * change)
        mean, slope, bend = self.response.moments(x @ values + self.offset)
        if not variable.levels:
            step = change @ values
            return slope * step, (slope @ change + bend * step @ x) / len(x)
        after, slope_after, _ = self.response.moments((x + change) @ values + self.offset)
        return after - mean, (slope_after @ (x + change) - slope @ x) / len(x)

    def by_row(self, variable: Variable) -> np.ndarray:
        return self._effects(variable)[0]

    def inference(self, variables: Sequence[Variable]) -> Inference:
        found = [self._effects(variable) for variable in variables]
        means = pd.Series([effects.mean() for effects, _ in found], dtype=float)
        jacobian = np.reshape(
            [gradient for _, gradient in found], (-1, len(self.coefficients.estimates))
        )
        return without_spillover(self.coefficients.linearised(means, jacobian))
