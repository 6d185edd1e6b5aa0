"""What the coefficients of one regime imply: multipliers, impacts and their path."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.models.engines.linear.fit import RegressionFit
from spatemp_lab.models.engines.linear.impacts import KINDS
from spatemp_lab.models.engines.linear.propagation import Coefficients, Propagation
from spatemp_lab.models.herding import dynamics, words
from spatemp_lab.models.shared import rounds
from spatemp_lab.models.shared.bounds import is_within_bounds
from spatemp_lab.results.intervals import combined_errors, intervals
from spatemp_lab.results.shock import Spread

if TYPE_CHECKING:
    from spatemp_lab.models.herding.fit import HerdingFit

RUNS = ("short", "long")


class Implied:
    """In the short run the model is a spatial Durbin model with ρ = η. In the long run it is one
    with every coefficient divided by 1 − φ."""

    def __init__(self, fit: HerdingFit, regime: int) -> None:
        self.fit, self.sample, design = fit, fit.sample, fit.sample.design
        kept = [j for j, term in enumerate(design.terms) if term != "1"]
        self.design = replace(
            design.keeping(kept), lagged=tuple(kept.index(j) for j in design.lagged)
        )
        self.names = [design.names[j] for j in design.slopes]
        own = [self.sample.regimes.names(n)[regime] for n in (*self.design.names, "eta", "phi")]
        self.values = fit.marginal.reindex(own, fill_value=0.0).to_numpy()
        self.cov = fit.marginal_cov.reindex(index=own, columns=own, fill_value=0.0).to_numpy()
        self.eta, self.phi = (float(value) for value in self.values[-2:])
        self.w = self.sample.peers.multiplier
        self._static: dict[str, RegressionFit] = {}

    def exists(self, run: str) -> bool:
        """Whether the answers settle in this run."""
        if run == "short":
            return is_within_bounds(self.eta, self.sample.w)
        return dynamics.is_stable(self.phi, self.eta, self.sample.w)

    def require(self, run: str) -> None:
        """Refuse a run in which they do not."""
        require_choice("run", run, RUNS)
        if not self.exists("short"):
            raise InputError(words.explosive(self.eta))
        if not self.exists(run):
            raise InputError(f"{words.unstable(self.phi, self.eta)} {words.AFTER_UNSTABLE}")

    def _scaled(self, run: str) -> tuple[np.ndarray, np.ndarray]:
        """β, γ and ρ of the static model, and their covariance by the delta method."""
        gain = 1 / (1 - self.phi) if run == "long" else 1.0
        values = gain * self.values[:-1]
        slopes = gain * np.column_stack([np.eye(len(values)), values * (run == "long")])
        return values, slopes @ self.cov @ slopes.T

    def static(self, run: str) -> RegressionFit:
        """The static model whose impacts are those of this run."""
        self.require(run)
        if run not in self._static:
            fit, (values, cov) = self.fit, self._scaled(run)
            names = [*self.design.names, *(["rho"] if fit.model.lag else [])]
            self._static[run] = RegressionFit(
                model=fit.model,
                data=fit.data,
                weights=fit.weights,
                context=fit.context,
                design=self.design,
                params=pd.Series(values[: len(names)], names),
                cov=pd.DataFrame(cov[: len(names), : len(names)], names, names),
                df_resid=fit.df_resid,
                residuals=fit.residuals,
                fitted=fit.fitted,
            )
        return self._static[run]

    def multiplier(self, run: str, level: float) -> list[float]:
        """The mean row sum of (I − ρW)⁻¹ at ρ's estimate and at the ends of its interval."""
        if not self.exists(run):
            return [np.nan] * 3
        values, cov = self._scaled(run)
        reach, w = self.fit.critical_value(level) * np.sqrt(cov[-1, -1]), self.w

        def at(rho: float) -> float:
            if rho > 0 and not is_within_bounds(rho, self.sample.w):
                return np.inf
            if w.row_sum:
                return 1 / (1 - rho * w.row_sum)
            rho = rho if is_within_bounds(rho, self.sample.w) else 0.999 * w.bounds[0]
            return float(w.solve(rho, np.ones(w.size)).mean())

        return [at(float(values[-1] + side * reach)) for side in (0, -1, 1)]

    @cached_property
    def members(self) -> np.ndarray:
        """Where each of the data's regions stands in the weights."""
        return self.sample.w.aligned(self.fit.data.regions).places

    def influence(self, run: str) -> np.ndarray:
        """By how much all others' answers move, in sum, when a member's signal rises by one."""
        rho, gain = float(self._scaled(run)[0][-1]), 1 / (1 - self.phi * (run == "long"))
        unit = Coefficients(np.array([rho]), np.array([[gain]]), np.zeros((1, 1)))
        return Propagation(self.w, rho).by_region(unit)[0][0, 2][self.members]

    def _coefficients(self, name: str) -> np.ndarray:
        """Rows that pick a regressor's β and γ out of the values."""
        picks, j = np.zeros((2, len(self.values))), self.design.names.index(name)
        picks[0, j] = 1
        if j in self.design.lagged:
            picks[1, len(self.names) + self.design.lagged.index(j)] = 1
        return picks

    @cached_property
    def _context(self) -> sparse.csr_array:
        context = self.fit.context
        return self.w.matrix if context is None else context.subset(self.sample.w.ids).sparse

    def path(self, steps: int, level: float) -> pd.DataFrame:
        """The impacts of a lasting rise, period by period, with delta-method intervals."""
        self.require("short")
        means, slopes = dynamics.mean_responses(self.w, self.eta, self._context, steps)
        k, kinds = np.arange(steps + 1), np.array([[1, -1, 0], [0, 1, 1]])
        powers, rates = self.phi**k, k * self.phi ** (k - 1).clip(0)
        reached, by_eta, by_phi = (
            np.einsum("k,ksd,dc->cks", weights, values, kinds).cumsum(axis=1).reshape(-1, 2)
            for weights, values in ((powers, means), (powers, slopes), (rates, means))
        )
        estimates, errors = [], []
        for name in self.names:
            picks = self._coefficients(name)
            own, gradient = picks @ self.values, reached @ picks
            gradient[:, -2], gradient[:, -1] = by_eta @ own, by_phi @ own
            estimates.append(reached @ own)
            errors.append(combined_errors(gradient, self.cov))
        index = pd.MultiIndex.from_product([self.names, KINDS, k], names=[None, None, "period"])
        pair = (pd.Series(np.ravel(values), index) for values in (estimates, errors))
        return intervals(next(pair), next(pair), self.fit.df_resid, level)

    def spread(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        """The answers after a passing signal, or after a lasting change in a regressor."""
        self.require("short")
        outcome, pushed = self.design.outcome, np.empty(self.w.size)
        pushed[self.members] = impulse
        own, lagged = (1, 0) if variable == outcome else self._coefficients(variable) @ self.values
        around = lagged * (self._context @ pushed)
        if not self.fit.model.dynamic:
            found = rounds.add_up(own * pushed, self.eta, self.w.times, steps, around)
            story = rounds.cause(variable, outcome, self.fit.data)
            return rounds.in_rounds({outcome: found[:, self.members]}, story)
        signals, same = np.tile(own * pushed + around, (steps + 1, 1)), np.ones(steps + 1)
        cause = f"{variable} rises for good"
        if variable == outcome:
            signals[1:], cause = 0, "a private signal that lasts one period"
        found = dynamics.run(self.w, self.phi * same, self.eta * same, 0 * pushed, signals)
        meaning = f"The change in {outcome} so many periods after {cause}."
        return Spread({outcome: found[:, self.members]}, "Period", meaning)
