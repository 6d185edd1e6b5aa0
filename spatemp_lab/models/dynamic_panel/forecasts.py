"""Forecasts from given regressors, and their errors."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.models.dynamic_panel.inputs import Sample, lag_values
from spatemp_lab.models.engines.dynamic import recursion

_PROBES = 500  # up to so many regions the variances are exact
_AT_ONCE = 25  # probes, which then stay in the cache


@dataclass(frozen=True, eq=False)
class Forecast:
    """The periods after a `sample`, under these `params`.

    `offset` holds the effects of the explained rows; those of the last period go on. `x` holds the
    regressors. It and all results are periods × regions, in the order of the weights.
    """

    sample: Sample
    params: pd.Series
    offset: np.ndarray
    x: np.ndarray

    def _run(self, start: np.ndarray, signals: np.ndarray) -> np.ndarray:
        tau, eta, rho = lag_values(self.params)
        return recursion.run(self.sample.lag.multiplier, tau, rho, start, signals, eta)

    def expected(self) -> np.ndarray:
        """The outcomes without further errors."""
        signals = self.x @ self.params.to_numpy()[: self.x.shape[2]]
        return self._run(self.sample.outcomes[-1], signals + self.offset[self.sample.lag.rows[-1]])

    def std_errors(self, cov: np.ndarray, sigma2: float) -> np.ndarray:
        """From future errors and time effects, and the errors of coefficients and effects."""
        slopes = self._slopes()
        from_coefficients = np.einsum("tij,jk,tik->ti", slopes, cov, slopes)
        return np.sqrt(from_coefficients + sigma2 * self._from_errors() + self._from_time_effects())

    def _slopes(self) -> np.ndarray:
        """The derivatives in the coefficients, with the effects estimated anew."""
        sample, now = self.sample, self.expected()
        last, w = np.vstack([sample.outcomes[-1], now[:-1]]), sample.lag.multiplier
        lags = {"tau": last, "eta": w.times(last.T).T, "rho": w.times(now.T).T}
        future = np.dstack([self.x, *(lags[name] for name in sample.lags)])
        past = sample.columns()[sample.lag.rows]
        absorbed = past.mean(axis=0)
        if sample.model.effects == "both":
            absorbed += (past[-1] - absorbed).mean(axis=0)
        return self._run(0 * absorbed, future - absorbed)

    def _from_errors(self) -> np.ndarray:
        """Per unit of σ²: each period's new errors, and the mean error in a region's effect."""
        size = self.sample.lag.multiplier.size
        z = np.eye(size) if size <= _PROBES else recursion.probes(size, _PROBES * size)
        passing, lasting = np.zeros((2, *self.x.shape[:2]))
        for first in range(0, z.shape[1], _AT_ONCE):
            progress.report("Computing the forecasts' errors", first / z.shape[1])
            impulses = z[:, first : first + _AT_ONCE]
            signals = np.zeros((len(self.x), *impulses.shape))
            signals[0] = impulses
            total = 0 * impulses
            for t, response in enumerate(self._run(total, signals)):
                total = total + response
                passing[t] += np.einsum("ij,ij->i", response, response)
                lasting[t] += np.einsum("ij,ij->i", total, total)
        return passing.cumsum(axis=0) + lasting / self.sample.periods

    def _from_time_effects(self) -> np.ndarray | float:
        """They go on as a random walk, with steps as large as the sample's."""
        if self.sample.model.effects != "both":
            return 0.0
        steps, ones = np.diff(self.offset[self.sample.lag.rows[:, 0]]), np.ones(self.x.shape[:2])
        return np.mean(steps**2) * np.cumsum(self._run(0 * ones[0], ones) ** 2, axis=0)

    def frame(self, columns: dict[str, np.ndarray]) -> pd.DataFrame:
        """Tables of periods × regions as columns, by region and time in the data's order."""
        sample, regions = self.sample, self.sample.data.regions
        periods = sample.calendar.at(sample.periods + 1 + np.arange(len(self.x)))
        index = pd.MultiIndex.from_product([regions, periods], names=["region", "time"])
        places = sample.w.aligned(regions).places
        return pd.DataFrame({k: v[:, places].T.ravel() for k, v in columns.items()}, index)


def future_regressors(sample: Sample, future: int | RegionData) -> np.ndarray:
    """Periods × regions × regressors: the last ones held for so many periods, or those of the
    periods in other data that follow the sample's."""
    if isinstance(future, Real):
        held = sample.design.x[sample.lag.rows[-1]]
        return np.tile(held, (whole_number("The number of periods", future, 1), 1, 1))
    calendar, first = sample.calendar, sample.periods + 1
    if not (isinstance(future, RegionData) and future.is_panel):
        raise InputError(
            "Give the number of periods to forecast, or a panel that holds the regressors from "
            f"{calendar.name(first)} on, as in sl.RegionData(table, 'region', 'time')."
        )
    positions = calendar.positions(future.periods, "the future")
    ahead = positions[positions >= first]
    lacking = np.setdiff1d(np.arange(first, ahead.max(initial=first) + 1), ahead)
    if len(lacking):
        raise InputError(
            f"The fit ends in {calendar.name(first - 1)}, and each forecast builds on the one "
            f"before, but the regressors of {calendar.name(lacking[0])} are not given. Add them."
        )
    future = future.select(periods=list(future.periods[positions >= first]))
    rows = sample.w.aligned(future.frame.index).rows
    return sample.regressors_in(future)[rows]
