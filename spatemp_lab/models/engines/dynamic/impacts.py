"""What a dynamic panel's coefficients imply: multipliers, impacts and their path over time."""

from __future__ import annotations

from functools import cache, cached_property, partial
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.models.engines.dynamic import recursion
from spatemp_lab.models.engines.linear.impacts import KINDS, Impacts
from spatemp_lab.models.engines.linear.propagation import Coefficients, Propagation
from spatemp_lab.models.shared import rounds
from spatemp_lab.models.shared.bounds import is_within_bounds
from spatemp_lab.models.shared.design import Design
from spatemp_lab.results.inference import Inference
from spatemp_lab.weights import Weights
from spatemp_lab.weights.core import multiplier_of

Run = Literal["short", "long"]
RUNS: tuple[Run, ...] = ("short", "long")


class DynamicImpacts:
    """The impacts of a `design`'s regressors in the short and in the long run.

    In the short run the model is a spatial Durbin model with ρ = η. In the long run it is one with
    every coefficient divided by 1 − φ. `inference` is that of the design's coefficients, η and φ,
    in this order; a design has no intercept here. Without `has_lag`, η is zero.
    """

    def __init__(
        self,
        inference: Inference,
        design: Design,
        regions: pd.Index,
        weights: Weights,
        context: Weights | None,
        has_lag: bool,
    ) -> None:
        self.inference, self.design, self.regions = inference, design, regions
        self.weights, self.context, self.has_lag = weights, context, has_lag
        self.names = [design.names[j] for j in design.slopes]
        self.values = inference.estimates.to_numpy()
        self.eta, self.phi = (float(value) for value in self.values[-2:])
        self.w = multiplier_of(weights)
        self._static: dict[Run, Impacts] = {}

    def exists(self, run: Run) -> bool:
        """Whether the outcomes settle in this run."""
        if run == "short":
            return is_within_bounds(self.eta, self.weights)
        return recursion.is_stable(self.phi, self.eta, self.weights)

    def _reduced(self, run: Run) -> Inference:
        """β, γ and ρ of the static model whose impacts are those of this run."""
        labels, size = self.inference.estimates.index[:-1], len(self.values) - 1
        if run == "short":
            return self.inference.select(labels)
        gain = 1 / (1 - self.phi)
        jacobian = gain * np.column_stack([np.eye(size), gain * self.values[:-1]])
        return self.inference.transform(lambda v: v[:, :-1] / (1 - v[:, -1:]), jacobian, labels)

    def static(self, run: Run) -> Impacts:
        """The impacts of a run that exists."""
        if run not in self._static:
            reduced = self._reduced(run)
            if not self.has_lag:
                reduced = reduced.select(reduced.estimates.index[:-1])
            self._static[run] = Impacts(
                reduced, self.design, self.regions, self.weights, self.context
            )
        return self._static[run]

    def multiplier(self, run: Run, level: float) -> list[float]:
        """The mean row sum of (I − ρW)⁻¹ at ρ's estimate and at the ends of its interval."""
        if not self.exists(run):
            return [np.nan] * 3
        w = self.w

        def at(rho: float) -> float:
            if rho > 0 and not is_within_bounds(rho, self.weights):
                return np.inf
            if w.row_sum:
                return 1 / (1 - rho * w.row_sum)
            rho = rho if is_within_bounds(rho, self.weights) else 0.999 * w.bounds[0]
            return float(w.solve(rho, np.ones(w.size)).mean())

        row = self._reduced(run).table(level).iloc[-1]
        return [at(float(row[column])) for column in ("estimate", "lower", "upper")]

    def influence(self, run: Run) -> np.ndarray:
        """By how much all other regions' outcomes move, in sum, when one's error rises by one."""
        gain = 1 / (1 - self.phi) if run == "long" else 1.0
        rho = gain * self.eta
        unit = Coefficients(np.array([rho]), np.array([[gain]]), np.zeros((1, 1)))
        return Propagation(self.w, rho).by_region(unit)[0][0, 2][self.places]

    @cached_property
    def places(self) -> np.ndarray:
        """Where each of the data's regions stands in the weights."""
        return self.weights.aligned(self.regions).places

    def _coefficients(self, name: str) -> np.ndarray:
        """Rows that pick a regressor's β and γ out of the values."""
        picks, j = np.zeros((2, len(self.values))), self.design.names.index(name)
        picks[0, j] = 1
        if j in self.design.lagged:
            picks[1, len(self.names) + self.design.lagged.index(j)] = 1
        return picks

    @cached_property
    def _context(self) -> sparse.csr_array:
        context = self.context
        return self.w.matrix if context is None else context.subset(self.weights.ids).sparse

    def path(self, steps: int, level: float) -> pd.DataFrame:
        """The impacts of a lasting rise, period by period, with their intervals."""
        k, kinds = np.arange(steps + 1), np.array([[1, -1, 0], [0, 1, 1]])
        picks = np.reshape(
            [self._coefficients(name) for name in self.names], (-1, 2, len(self.values))
        )
        responses = cache(
            partial(recursion.mean_responses, self.w, context=self._context, steps=steps)
        )

        def accumulated(weights: np.ndarray, means: np.ndarray) -> np.ndarray:
            """Kinds and periods × (β, γ)."""
            return np.einsum("k,ksd,dc->cks", weights, means, kinds).cumsum(axis=1).reshape(-1, 2)

        def impacts(rows: np.ndarray) -> np.ndarray:
            return np.array(
                [picks @ row @ accumulated(row[-1] ** k, responses(row[-2])[0]).T for row in rows]
            )

        (means, slopes), own = responses(self.values[-2]), picks @ self.values
        jacobian = accumulated(self.phi**k, means) @ picks
        jacobian[..., -2] = own @ accumulated(self.phi**k, slopes).T
        jacobian[..., -1] = own @ accumulated(k * self.phi ** (k - 1).clip(0), means).T
        index = pd.MultiIndex.from_product(
            [self.names, KINDS, k], names=["regressor", "kind", "period"]
        )
        found = self.inference.transform(impacts, jacobian.reshape(-1, len(self.values)), index)
        return found.table(level).drop(columns=["statistic", "p_value"])

    def responses(
        self, impulse: np.ndarray, regressor: str | None, steps: int, in_rounds: bool
    ) -> np.ndarray:
        """Steps × regions, after a lasting change in a `regressor` or else one passing error.

        A step is a period, or `in_rounds` a round of neighbours within the first period.
        """
        change = np.empty(self.w.size)
        change[self.places] = impulse
        own, lagged = (1, 0) if regressor is None else self._coefficients(regressor) @ self.values
        around = lagged * (self._context @ change)
        if in_rounds:
            return rounds.add_up(own * change, self.eta, self.w.times, steps, around)[
                :, self.places
            ]
        signals, same = np.tile(own * change + around, (steps + 1, 1)), np.ones(steps + 1)
        if regressor is None:
            signals[1:] = 0
        found = recursion.run(self.w, self.phi * same, self.eta * same, 0 * change, signals)
        return found[:, self.places]
