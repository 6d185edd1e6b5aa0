"""What a dynamic panel's coefficients imply: multipliers, impacts and their path over time."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.errors import whole_number
from spatemp_lab.models.engines.dynamic import recursion
from spatemp_lab.models.engines.dynamic.modes import Modes, impact_modes
from spatemp_lab.models.engines.linear.impacts import DRAWS, KINDS, Impacts
from spatemp_lab.models.engines.linear.propagation import Coefficients, Propagation
from spatemp_lab.models.shared import rounds
from spatemp_lab.models.shared.bounds import is_within_bounds
from spatemp_lab.models.shared.design import Design
from spatemp_lab.results.inference import Draws, Inference
from spatemp_lab.weights import Weights
from spatemp_lab.weights.core import multiplier_of

Run = Literal["short", "long"]
RUNS: tuple[Run, ...] = ("short", "long")


class DynamicImpacts:
    """The impacts of a `design`'s regressors in the short and in the long run.

    In the short run the model is a spatial Durbin model with ρ = η. In the long run it is one with
    ρ = η + ψ and every coefficient divided by 1 − φ. `inference` is that of the design's
    coefficients, η, φ and any ψ, in this order; a design has no intercept here. Without `has_lag`,
    η and ψ are zero.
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
        self.eta, self.phi, self.psi = map(float, self._lags(self.values))
        self.w = multiplier_of(weights)
        self._static: dict[tuple[Run, int, int], Impacts] = {}

    def at(self, values: np.ndarray) -> DynamicImpacts:
        """A copy for the `responses` at other values, which shares what the weights alone fix."""
        self.places, self._context  # noqa: B018
        moved = copy(self)
        moved.values, moved._static = values, {}
        moved.eta, moved.phi, moved.psi = map(float, self._lags(values))
        return moved

    def _lags(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """η, φ and ψ, of the estimates or of each draw."""
        at = len(self.design.names)
        return values[..., at], values[..., at + 1], values[..., at + 2 :].sum(axis=-1)

    def exists(self, run: Run) -> bool:
        """Whether the outcomes settle in this run."""
        if run == "short":
            return is_within_bounds(self.eta, self.weights)
        return recursion.is_stable(self.phi, self.eta, self.weights, self.psi)

    def draws(self, count: int = DRAWS, seed: int = 0) -> Draws:
        """Draws of the estimates. Where these are stable, so is every draw that is kept."""
        labels, at = self.inference.estimates.index, len(self.design.names)
        ending_in_eta = self.inference.select([*labels.delete(at), labels[at]])
        values = ending_in_eta.sample(count, seed, self.w.bounds_around).select(labels).values
        eta, phi, psi = self._lags(values)
        if self.exists("long") and not recursion.surely_stable(phi, eta, psi, self.w).all():
            omega = recursion.extreme_eigenvalues(self.w, self.phi, self.eta, self.psi)
            values = values[recursion.roots(phi, eta, psi, omega).max(axis=1) < 1]
        return Draws(self.inference.estimates, values, getattr(self.inference, "by_rank", False))

    def _reduced(self, run: Run, inference: Inference | None = None) -> Inference:
        """β, γ and ρ of the static model whose impacts are those of this run."""
        inference, at = inference or self.inference, len(self.design.names)
        labels = inference.estimates.index[: at + 1]
        if run == "short":
            return inference.select(labels)
        sums = np.eye(at + 1, len(self.values))
        sums[at, at + 2 :] = 1
        jacobian = sums / (1 - self.phi)
        jacobian[:, at + 1] = sums @ self.values / (1 - self.phi) ** 2
        return inference.transform(lambda v: v @ sums.T / (1 - v[:, [at + 1]]), jacobian, labels)

    def static(self, run: Run, draws: int = DRAWS, seed: int = 0) -> Impacts:
        """The impacts of a run that exists. The long run shares its draws with the `path`."""
        key = run, whole_number("draws", draws, 100), seed
        if key not in self._static:
            simulated = self.has_lag and run == "long"
            reduced = self._reduced(run, self.draws(*key[1:]) if simulated else None)
            if not self.has_lag:
                reduced = reduced.select(reduced.estimates.index[:-1])
            self._static[key] = Impacts(
                reduced, self.design, self.regions, self.weights, self.context
            )
        return self._static[key]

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
        rho = gain * (self.eta + self.psi) if run == "long" else self.eta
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

    @cached_property
    def _modes(self) -> tuple[Modes, Modes]:
        return impact_modes(self.w, self._context)

    def _accumulated(self, rows: np.ndarray, steps: int) -> np.ndarray:
        """The impacts of β = 1 and of γ = 1, as draws × kinds × periods × 2."""
        eta, phi, psi = (value[:, np.newaxis] for value in self._lags(rows))
        found = np.empty((len(rows), len(KINDS), steps + 1, 2))
        for kind, modes in zip((0, 2), self._modes, strict=True):
            response = 1 / (1 - eta * modes.nodes)
            root = (phi + psi * modes.nodes) * response
            for step in range(steps + 1):
                found[:, kind, step] = (response @ modes.weights).real
                response *= root
        found[:, 1] = found[:, 2] - found[:, 0]
        return found.cumsum(axis=2, out=found)

    def path(self, steps: int, level: float) -> pd.DataFrame:
        """The impacts of a lasting rise, period by period, with their intervals."""
        index = pd.MultiIndex.from_product(
            [self.names, KINDS, range(steps + 1)], names=["regressor", "kind", "period"]
        )
        picks = np.reshape(
            [self._coefficients(name) for name in self.names], (-1, 2, len(self.values))
        )

        def impacts(rows: np.ndarray) -> np.ndarray:
            unit = self._accumulated(rows, steps).reshape(len(rows), -1, 2)
            return np.einsum("ncv,dv->dnc", picks, rows) @ unit.transpose(0, 2, 1)

        if self.has_lag:
            found: Inference = self.draws().transform(impacts, index=index)
        else:
            moves = np.diag(1e-5 * np.maximum(np.abs(self.values), 1))
            change = impacts(self.values + moves) - impacts(self.values - moves)
            jacobian = change.reshape(len(moves), -1).T / (2 * np.diag(moves))
            found = self.inference.transform(impacts, jacobian, index)
        table = found.table(level).drop(columns=["statistic", "p_value"])
        # The short run does not depend on stability, so its interval keeps the unstable draws.
        table.iloc[:: steps + 1] = self.static("short").intervals(level)[table.columns].to_numpy()
        return table

    def follow(self, signal: np.ndarray, steps: int, lasting: bool) -> np.ndarray:
        """Periods × regions, after a signal that is `lasting` or else passes after one period.

        The regions are in the data's order, in the signal too.
        """
        signals = np.zeros((steps + 1, self.w.size))
        signals[: None if lasting else 1, self.places] = signal
        found = recursion.run(self.w, self.phi, self.eta, 0 * signal, signals, self.psi)
        return found[:, self.places]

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
        return self.follow((own * change + around)[self.places], steps, regressor is not None)
