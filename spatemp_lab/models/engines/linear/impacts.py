"""A fit's impacts: on average, by order of neighbour, and region by region."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data.keys import positions
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.models.engines.linear.propagation import Coefficients, Propagation, draw_estimates
from spatemp_lab.models.shared.bounds import is_within_bounds
from spatemp_lab.results.intervals import REACH, combined_errors, inference, upper_tail
from spatemp_lab.text import number
from spatemp_lab.weights.core import Weights, multiplier_of

if TYPE_CHECKING:
    from spatemp_lab.models.engines.linear.impact_fit import ImpactFit

KINDS = ("direct", "indirect", "total")
DRAWS = 10_000


class Impacts:
    """The numbers behind a fit's impact methods."""

    def __init__(self, fit: ImpactFit) -> None:
        self.fit, design = fit, fit.design
        self.names = [design.names[j] for j in design.slopes]
        self.rho = float(fit.params.get("rho", 0))
        self.spills = "rho" in fit.params or bool(design.lagged)
        self._size = len(design.names) + ("rho" in fit.params)  # λ plays no part
        self._cov = fit.cov.to_numpy()[: self._size, : self._size]
        self._simulated: dict[tuple[int, int], np.ndarray] = {}

    @cached_property
    def exist(self) -> bool:
        """Whether the multiplier does: instruments can put ρ outside its range."""
        return self.fit.weights is None or is_within_bounds(self.rho, self.fit.weights)

    @cached_property
    def _propagation(self) -> Propagation:
        if not self.exist:
            raise InputError(
                f"ρ = {number(self.rho)} is outside the range of the weights, so the process is "
                "explosive and has no impacts. Use maximum likelihood."
            )
        regions, w, context = self.fit.data.regions, self.fit.weights, self.fit.context
        if w is None:
            w = Weights(sparse.csr_array((len(regions), len(regions))), regions)
        lagging = None if context is None else context.subset(w.ids).sparse
        return Propagation(multiplier_of(w), self.rho, lagging)

    @cached_property
    def _rows(self) -> np.ndarray:
        """Where each of the data's regions stands in the weights."""
        regions, w = self.fit.data.regions, self.fit.weights
        return np.arange(len(regions)) if w is None else w.aligned(regions).places

    @property
    def decay(self) -> float:
        """The share of an impact that survives each further link."""
        return self.rho and abs(self.rho) / self._propagation.w.bounds_around(0)[1]

    def _coefficients(self, rows: np.ndarray) -> Coefficients:
        design = self.fit.design
        size, theta = len(design.names), np.zeros_like(rows)
        theta[:, design.lagged] = rows[:, size - len(design.lagged) : size]
        rho = rows[:, size] if "rho" in self.fit.params else np.zeros(len(rows))
        return Coefficients(rho, rows[:, design.slopes], theta[:, design.slopes])

    @property
    def _estimates(self) -> Coefficients:
        return self._coefficients(self.fit.params.to_numpy()[np.newaxis, : self._size])

    @property
    def is_simulated(self) -> bool:
        """Whether ρ is uncertain. Otherwise the impacts are linear in what is."""
        return "rho" in self.fit.params and bool(self._cov[-1, -1] > 0)

    @property
    def _units(self) -> Coefficients:
        """Each coefficient at one and the others at zero, with ρ held at its estimate."""
        return replace(self._coefficients(np.eye(self._size)), rho=np.full(self._size, self.rho))

    def _draws(self, draws: int, seed: int) -> Coefficients:
        mean = self.fit.params.to_numpy()[: self._size]
        # Stretching the draws gives few clusters' intervals the width that Student's t asks for.
        cov = self._cov * (self.fit.critical_value() / REACH) ** 2
        bounds = self._propagation.w.bounds_around(self.rho - 5 * np.sqrt(cov[-1, -1]))
        return self._coefficients(draw_estimates(mean, cov, bounds, draws, seed))

    def _exact(self, estimate: np.ndarray, slopes: np.ndarray, level: float) -> pd.DataFrame:
        """Inference for what is linear in the coefficients, given its slope in each."""
        errors = combined_errors(slopes.reshape(self._size, -1).T, self._cov)
        table = inference(pd.Series(estimate.ravel()), pd.Series(errors), self.fit.df_resid, level)
        return table.drop(columns="statistic")

    def averages(self) -> pd.DataFrame:
        """Regressors × kinds."""
        values = self._propagation.averages(self._estimates)[0]
        return pd.DataFrame(values, index=self.names, columns=list(KINDS))

    def intervals(self, level: float, draws: int, seed: int) -> pd.DataFrame:
        """A row per regressor and kind."""
        draws = whole_number("draws", draws, 100)
        estimate = self.averages().to_numpy()
        if not self.is_simulated:
            slopes = self._propagation.averages(self._units)
            table = self._exact(estimate, slopes, level)
        else:
            if (draws, seed) not in self._simulated:
                simulated = self._propagation.averages(self._draws(draws, seed))
                self._simulated = {(draws, seed): simulated}
            table = _summarised(estimate, self._simulated[draws, seed], level)
        return table.set_axis(pd.MultiIndex.from_product([self.names, KINDS]))

    def by_order(self, orders: int, level: float, split: bool = True) -> pd.DataFrame:
        """A row per regressor and order: the total with its interval, perhaps `split` in two."""
        orders = whole_number("orders", orders, 1)
        propagation = self._propagation
        total = propagation.by_order(self._estimates, orders)[0]
        if self.is_simulated:
            table = _summarised(total, propagation.by_order(self._draws(DRAWS, 0), orders), level)
        else:
            slopes = propagation.by_order(self._units, orders)
            table = self._exact(total, slopes, level)
        table = table[["estimate", "lower", "upper"]].rename(columns={"estimate": "total"})
        if split:
            direct = propagation.by_order(self._estimates, orders, direct=True)[0].ravel()
            table.insert(0, "indirect", table["total"] - direct)
            table.insert(0, "direct", direct)
        index = pd.MultiIndex.from_product([self.names, range(orders)], names=[None, "order"])
        return table.set_axis(index)

    @cached_property
    def by_region(self) -> pd.DataFrame:
        """Regions × (regressor, kind). ``attrs["error"]`` has each regressor's probing error."""
        effects, errors = self._propagation.by_region(self._estimates)
        columns = pd.MultiIndex.from_product([self.names, ["direct", "received", "sent"]])
        values = effects[..., self._rows].reshape(len(columns), len(self._rows)).T
        table = pd.DataFrame(values, self.fit.data.regions, columns)
        table.attrs["error"] = dict(zip(self.names, errors.tolist(), strict=True))
        return table

    def line(self, region: Any, outgoing: bool) -> pd.DataFrame:
        """Regions × regressors."""
        if not np.isscalar(region):
            raise InputError(f"Give one region's id, not {region!r}. predict_change takes several.")
        propagation, regions = self._propagation, self.fit.data.regions
        row = self._rows[positions([region], regions, "data")[0]]
        values = propagation.line(self._estimates, row, outgoing)[self._rows]
        return pd.DataFrame(values, regions, self.names)


def _summarised(estimate: np.ndarray, simulated: np.ndarray, level: float) -> pd.DataFrame:
    draws, tail = simulated.reshape(len(simulated), estimate.size), upper_tail(level)
    lower, upper, *sigma = np.quantile(draws, [1 - tail, tail, 0.1587, 0.8413], axis=0)
    beyond = np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0))
    return pd.DataFrame(
        {
            "estimate": estimate.ravel(),
            "std_error": (sigma[1] - sigma[0]) / 2,
            "p_value": np.minimum(2 * (beyond + 1) / (len(draws) + 1), 1),
            "lower": lower,
            "upper": upper,
        }
    )
