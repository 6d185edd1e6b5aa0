"""Impacts of variables, through all the terms that hold them.

Let bᵢ and tᵢ be the derivatives of row i's Xβ and Xθ in a variable. Its effects are then
S(diag b + M diag t), with S = (I − ρW)⁻¹. The direct impact is their mean diagonal and the total
their mean row sum, as for a single term (LeSage and Pace 2009, ch. 2).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.models.engines.linear.propagation import Coefficients, Propagation
from spatemp_lab.models.shared.design import Design
from spatemp_lab.models.shared.variables import Variable, variables_of
from spatemp_lab.results.inference import Inference

DRAWS = 10_000
_KINDS = ("direct", "indirect", "total")


@dataclass(eq=False)
class Marginal(ABC):
    """The mean impacts of the variables in a `design`'s formula.

    `further` holds those of variables that also act outside that design, as in a smooth term.
    """

    design: Design
    further: Marginal | None = field(default=None, kw_only=True)
    given: Sequence[Variable] | None = field(default=None, kw_only=True)

    @property
    def spills(self) -> bool:
        """Whether a change in one region reaches others."""
        return False

    @abstractmethod
    def inference(self, variables: Sequence[Variable]) -> Inference:
        """That of the direct, indirect and total impact of each variable in turn."""

    @abstractmethod
    def by_row(self, variable: Variable) -> np.ndarray:
        """The change in all regions together, when the variable changes in this row alone."""

    @cached_property
    def variables(self) -> list[Variable]:
        """Those `given`, or else the formula's, without any that `further` has."""
        if self.given is not None:
            return list(self.given)
        taken = {variable.column for variable in self.further.variables} if self.further else set()
        return [variable for variable in variables_of(self.design) if variable.column not in taken]

    @property
    def are_terms(self) -> bool:
        """Whether the variables' impacts only repeat the terms'."""
        return not self.further and all(variable.is_a_term for variable in self.variables)

    @property
    def shared_terms(self) -> list[str]:
        """The terms that cannot change alone, since their variables stand in others too."""
        own = {variable.term for variable in self.variables}
        return [self.design.names[j] for j in self.design.slopes if j not in own]

    @cached_property
    def _all(self) -> Inference:
        return self.inference([variable for variable in self.variables if variable.exists])

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """A row per variable and kind."""
        table = self._all.table(level).drop(columns="statistic")
        table.index = _rows_of([variable for variable in self.variables if variable.exists])
        table = table.reindex(_rows_of(self.variables))
        return pd.concat([table, self.further.intervals(level)]) if self.further else table

    def averages(self) -> pd.DataFrame:
        """Variables × kinds."""
        values = self.intervals()["estimate"]
        index = pd.Index(values.index.get_level_values(0)[::3], name="variable")
        return pd.DataFrame(values.to_numpy().reshape(-1, 3), index, list(_KINDS))

    def in_place_of_terms(self, by_term: pd.DataFrame) -> pd.DataFrame:
        """The terms' table of intervals, with variables for the terms that cannot change alone."""
        if not (shared := self.shared_terms):
            return by_term
        table, columns = self.intervals(), self._columns_of(shared)
        variables = [*self.variables, *(self.further.variables if self.further else ())]
        names = [v.name for v in variables if v.term is None and v.column in columns]
        kept = by_term[~by_term.index.isin(shared, level=0)]
        return pd.concat([table[table.index.isin(names, level=0)], kept]).rename_axis(
            by_term.index.names
        )

    def _columns_of(self, terms: Sequence[str]) -> set[str]:
        design = self.design
        return {column for name in terms for column in design.columns_of(design.names.index(name))}


def _rows_of(variables: Sequence[Variable]) -> pd.MultiIndex:
    names = [variable.name for variable in variables]
    return pd.MultiIndex.from_product([names, _KINDS], names=["variable", "kind"])


def without_spillover(totals: Inference) -> Inference:
    """Impacts that are all direct, from their totals."""
    return totals.combine(np.kron(np.eye(len(totals.estimates)), [[1], [0], [1]]))


@dataclass(eq=False)
class LinearMarginal(Marginal):
    """The variables' impacts where the mean is linear in the `coefficients`.

    These end with ρ if the model `has_lag`. `lags` leads from a regressor's position to that of
    its spatial lag, and `places` from each row to its region's place in the weights. `expand`
    turns a change in the formula's regressors into one in the model's, where they differ.
    """

    coefficients: Inference
    propagation: Propagation | None = None
    places: np.ndarray | None = None
    has_lag: bool = False
    lags: Mapping[int, int] = field(default_factory=dict)
    expand: Callable[[np.ndarray], np.ndarray] | None = None

    @property
    def spills(self) -> bool:
        return self.propagation is not None

    def _expanded(self, variable: Variable) -> Variable:
        if self.expand is None:
            return variable
        return variable.through(self.expand(variable.spread_out(*self.design.x.shape)))

    def _picks(self, variable: Variable, own: np.ndarray, lagged: np.ndarray) -> np.ndarray:
        """Two rows that weight the variable's β by `own` and its θ by `lagged`."""
        rows = np.zeros((2, len(self.coefficients.estimates)))
        rows[0, variable.at] = own
        for j, value in zip(variable.at, lagged, strict=True):
            if j in self.lags:
                rows[1, self.lags[j]] = value
        return rows

    @cached_property
    def _reach(self) -> np.ndarray:
        """Each row's direct and total impact for β = 1 and for θ = 1, as kinds × 2 × rows."""
        assert self.propagation is not None
        units = Coefficients(np.array([self.propagation.rho]), *np.eye(2)[:, np.newaxis])
        direct, _, sent = self.propagation.by_region(units)[0][..., self.places].swapaxes(0, 1)
        return np.array([direct, direct + sent])

    def _uneven(self, variable: Variable) -> np.ndarray:
        """What the direct and the total impact gain where steep rows are also influential ones."""
        if not variable.varies:
            return np.zeros((2, len(self.coefficients.estimates)))
        moments = self._reach @ (variable.change - variable.change.mean(axis=0))
        return np.array([self._picks(variable, *m).sum(axis=0) for m in moments]) / len(
            variable.change
        )

    def inference(self, variables: Sequence[Variable]) -> Inference:
        variables, propagation = list(map(self._expanded, variables)), self.propagation
        shape = len(variables), 2, len(self.coefficients.estimates)
        means = np.reshape([self._picks(v, *[v.change.mean(axis=0)] * 2) for v in variables], shape)
        if propagation is None:
            return without_spillover(self.coefficients.combine(means[:, 0]))
        uneven = np.reshape([self._uneven(variable) for variable in variables], shape)

        def multiplier(rho: np.ndarray) -> np.ndarray:
            ones = np.ones((len(rho), 1))
            return propagation.averages(Coefficients(rho, ones, 0 * ones))[..., 2]

        def impacts(rows: np.ndarray, rho: np.ndarray) -> np.ndarray:
            even = propagation.averages(Coefficients(rho, *(rows @ means.transpose(1, 2, 0))))
            direct, total = rows @ uneven.transpose(1, 2, 0)
            if total.any():  # exact at the estimate; in a draw it grows with the multiplier
                total = total * multiplier(rho) / multiplier(np.array([propagation.rho]))
            return even + np.stack([direct, total - direct, total], axis=-1)

        if self.has_lag and self.coefficients.std_errors.iloc[-1] > 0:
            sample = self.coefficients.sample(DRAWS, 0, propagation.w.bounds_around)
            return sample.transform(lambda rows: impacts(rows, rows[:, -1]))
        units = impacts(np.eye(shape[2]), np.full(shape[2], propagation.rho))
        return self.coefficients.combine(units.reshape(shape[2], -1).T)

    def by_row(self, variable: Variable) -> np.ndarray:
        variable, values = self._expanded(variable), self.coefficients.estimates.to_numpy()
        own = np.broadcast_to(variable.change @ values[variable.at], len(self.design.x))
        if self.propagation is None:
            return own
        theta = [values[self.lags[j]] if j in self.lags else 0 for j in variable.at]
        return self._reach[1, 0] * own + self._reach[1, 1] * (variable.change @ theta)
