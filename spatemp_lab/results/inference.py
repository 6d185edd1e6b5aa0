"""Estimates with their uncertainty, by normal theory or from draws.

Tables, impacts and bands ask an `Inference` for their intervals, and need not know which it is.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError
from spatemp_lab.results.intervals import (
    COLUMNS,
    Z_95,
    combined_errors,
    critical_value,
    normal_table,
    upper_tail,
)

# Maps an array of draws × estimates to one of draws × quantities, which may have further axes.
Function = Callable[[np.ndarray], np.ndarray]
# The range of a spatial parameter, given the lowest value that matters.
Bounds = Callable[[float], tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Inference(ABC):
    """Named `estimates`, and what is known of their errors."""

    estimates: pd.Series

    @property
    @abstractmethod
    def std_errors(self) -> pd.Series:
        """The standard errors of the estimates."""

    @abstractmethod
    def table(self, level: float = 0.95) -> pd.DataFrame:
        """A row per estimate: estimate, std_error, statistic, p_value, lower and upper.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            The table, indexed like the estimates.
        """

    @abstractmethod
    def select(self, names: Sequence[Any]) -> Inference:
        """These estimates in this order. One that is lacking counts as exactly zero.

        Parameters
        ----------
        names
            Labels of `estimates`.

        Returns
        -------
        Inference
            Those estimates, with their uncertainty.
        """

    @abstractmethod
    def transform(self, function: Function, jacobian: np.ndarray, index: Any = None) -> Inference:
        """The inference for a smooth `function` of the estimates, labelled by `index`.

        `jacobian` holds its derivatives at the estimates, as quantities × estimates.

        Parameters
        ----------
        function
            Maps draws × estimates to draws × quantities.
        jacobian
            Quantities × estimates.
        index
            The labels of the new quantities.

        Returns
        -------
        Inference
            The function's values, with their uncertainty.
        """

    @abstractmethod
    def sample(self, count: int, seed: int, bounds: Bounds) -> Draws:
        """Draws whose last estimate, a spatial parameter, lies within its `bounds`.

        `count` and `seed` apply where the draws have yet to be made.

        Parameters
        ----------
        count
            The number of draws.
        seed
            It fixes the random draws.
        bounds
            The range of the last estimate, given the lowest value that matters.

        Returns
        -------
        Draws
            The estimates with their draws.
        """

    def combine(self, rows: np.ndarray, index: Any = None) -> Inference:
        """The inference for the linear combination in each of the `rows`, labelled by `index`.

        Parameters
        ----------
        rows
            The weights, as combinations × estimates.
        index
            The labels of the new quantities.

        Returns
        -------
        Inference
            The combinations, with their uncertainty.
        """
        return self.transform(lambda values: values @ rows.T, rows, index)

    def compacted(self) -> Inference:
        """The same inference, in a form that is cheaper to carry on to many quantities."""
        return self

    def linearised(self, values: pd.Series, jacobian: np.ndarray) -> Inference:
        """The inference for quantities that are taken to move with the estimates in a line.

        Parameters
        ----------
        values
            The quantities at the estimates.
        jacobian
            Their derivatives, as quantities × estimates.

        Returns
        -------
        Inference
            The quantities, with their uncertainty.
        """
        at, level = self.estimates.to_numpy(), values.to_numpy()
        return self.transform(lambda rows: level + (rows - at) @ jacobian.T, jacobian, values.index)

    def _at_estimates(self, function: Function, index: Any) -> pd.Series:
        return pd.Series(function(self.estimates.to_numpy()[np.newaxis]).ravel(), index)


@dataclass(frozen=True, eq=False)
class NormalTheory(Inference):
    """Normal errors, or Student's t with `df_resid`. Functions of them follow the delta method.

    `cov` is the estimates' covariance or, given a `jacobian` J, the V in their JVJ'. That spares
    a matrix of regions × regions.
    """

    cov: np.ndarray
    df_resid: int | None = None
    jacobian: np.ndarray | None = None

    @property
    def std_errors(self) -> pd.Series:
        if self.jacobian is None:
            errors = np.sqrt(np.diag(self.cov))
        else:
            errors = combined_errors(self.jacobian, self.cov)
        return pd.Series(errors, self.estimates.index, name="std_error")

    def table(self, level: float = 0.95) -> pd.DataFrame:
        return normal_table(self.estimates, self.std_errors, self.df_resid, level)

    def select(self, names: Sequence[Any]) -> NormalTheory:
        at = self.estimates.index.get_indexer(names)  # −1 finds the zeros that are padded on
        estimates = self.estimates.reindex(names, fill_value=0.0)
        if self.jacobian is None:
            return replace(self, estimates=estimates, cov=np.pad(self.cov, (0, 1))[np.ix_(at, at)])
        return replace(
            self, estimates=estimates, jacobian=np.pad(self.jacobian, [(0, 1), (0, 0)])[at]
        )

    def transform(
        self, function: Function, jacobian: np.ndarray, index: Any = None
    ) -> NormalTheory:
        chained = jacobian if self.jacobian is None else jacobian @ self.jacobian
        return replace(self, estimates=self._at_estimates(function, index), jacobian=chained)

    def compacted(self) -> NormalTheory:
        if self.jacobian is None:
            return self
        return replace(self, cov=self.jacobian @ self.cov @ self.jacobian.T, jacobian=None)

    def sample(self, count: int, seed: int, bounds: Bounds) -> Draws:
        mean, cov = self.estimates.to_numpy(), self.compacted().cov
        # Stretching the draws gives few clusters' intervals the width that Student's t asks for.
        cov = cov * (critical_value(0.95, self.df_resid) / Z_95) ** 2
        allowed = bounds(mean[-1] - 5 * np.sqrt(cov[-1, -1]))
        return Draws(self.estimates, draw_estimates(mean, cov, allowed, count, seed))


@dataclass(frozen=True, eq=False)
class Draws(Inference):
    """Errors as `values`, an array of draws × estimates, has them. Intervals are its percentiles.

    A standard error is half the width of the central 68%, since the variance can be infinite.
    With `by_rank` the k-th of n draws has k/(n + 1) below it, so that few draws do not make an
    interval too short, and beyond the last draw a p-value falls off like the normal tail. Missing
    values are left out.
    """

    values: np.ndarray
    by_rank: bool = False

    def _quantiles(self, shares: list[float]) -> np.ndarray:
        method: Any = "weibull" if self.by_rank else "linear"
        if not (missing := np.isnan(self.values)).any():
            return np.quantile(self.values, shares, axis=0, method=method)
        found, some = np.full((len(shares), missing.shape[1]), np.nan), ~missing.all(axis=0)
        found[:, some] = np.nanquantile(self.values[:, some], shares, axis=0, method=method)
        return found

    @property
    def std_errors(self) -> pd.Series:
        lower, upper = self._quantiles([0.1587, 0.8413])
        return pd.Series((upper - lower) / 2, self.estimates.index, name="std_error")

    def cov(self) -> pd.DataFrame:
        """The draws' correlations times their standard errors, which resist outliers."""
        correlation = pd.DataFrame(self.values, columns=self.estimates.index).corr().fillna(0)
        return correlation.rename_axis(columns=None) * np.outer(self.std_errors, self.std_errors)

    def table(self, level: float = 0.95) -> pd.DataFrame:
        from scipy.special import ndtr, ndtri

        values, tail = self.values, upper_tail(level)
        estimates, errors = self.estimates.to_numpy(), self.std_errors.to_numpy()
        beyond = np.minimum((values <= 0).sum(axis=0), (values >= 0).sum(axis=0))
        p_value = np.minimum(2 * (beyond + 1) / (len(values) + 1), 1)
        if self.by_rank:
            gap = np.nan_to_num(np.abs(values), nan=np.inf).min(axis=0, initial=np.inf)
            further = ndtri(p_value / 2) - gap / np.where(errors > 0, errors, np.nan)
            p_value = np.where(beyond == 0, 2 * ndtr(further), p_value)
        columns = [
            estimates,
            errors,
            estimates / np.where(errors > 0, errors, np.nan),
            np.where(errors > 0, p_value, np.nan),
            *self._quantiles([1 - tail, tail]),
        ]
        return pd.DataFrame(np.column_stack(columns), self.estimates.index, COLUMNS)

    def select(self, names: Sequence[Any]) -> Draws:
        values = np.pad(self.values, [(0, 0), (0, 1)])[:, self.estimates.index.get_indexer(names)]
        return Draws(self.estimates.reindex(names, fill_value=0.0), values, self.by_rank)

    def transform(
        self, function: Function, jacobian: np.ndarray | None = None, index: Any = None
    ) -> Draws:
        estimates = self._at_estimates(function, index)
        values = function(self.values).reshape(len(self.values), len(estimates))
        return Draws(estimates, values, self.by_rank)

    def sample(self, count: int, seed: int, bounds: Bounds) -> Draws:
        last = self.values[:, -1]
        lower, upper = bounds(last.min())
        if not (inside := (lower < last) & (last < upper)).any():
            raise InputError(
                "Allowing for its bias puts the spatial parameter beyond its range in every draw, "
                "so the impacts have no interval. Use an estimator with less bias."
            )
        return replace(self, values=self.values[inside])


def draw_estimates(
    mean: np.ndarray, cov: np.ndarray, bounds: tuple[float, float], draws: int, seed: int
) -> np.ndarray:
    """Draws from the estimates' normal distribution, with the last, ρ, kept within its bounds."""
    from scipy.special import ndtr, ndtri

    rng = np.random.default_rng(seed)
    errors = np.sqrt(np.diag(cov))
    low, high = ndtr((np.array(bounds) - mean[-1]) / errors[-1])
    # One draw from each of equally likely slices steadies the quantiles.
    rho_scores = ndtri(low + (high - low) * (np.arange(draws) + 0.5) / draws)
    # Working with correlations makes the draws independent of the variables' units.
    scale = np.where(errors > 0, errors, 1)  # a fixed parameter has no error
    correlation = cov / np.outer(scale, scale)
    along = correlation[-1, :-1]
    values, vectors = np.linalg.eigh(correlation[:-1, :-1] - np.outer(along, along))
    root = vectors * np.sqrt(values.clip(0)) @ vectors.T
    scores = np.outer(rho_scores, along) + rng.standard_normal((draws, len(along))) @ root
    return mean + errors * np.column_stack([scores, rho_scores])
