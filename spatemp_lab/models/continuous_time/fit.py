"""A fitted continuous-time model: its trajectories, tables, maps and curves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import positions
from spatemp_lab.data.periods import unit_of
from spatemp_lab.models.continuous_time.inputs import Panel, time_unit
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.models.continuous_time.process import Process, as_times
from spatemp_lab.models.continuous_time.smoothing import Smoothed, Smoother
from spatemp_lab.results import Fit
from spatemp_lab.results.inference import Draws
from spatemp_lab.results.intervals import intervals
from spatemp_lab.results.shock import Spread
from spatemp_lab.text import count

_SPANS = 4  # effect curves end after at most so many times the panel's length
Times = Sequence[float] | np.ndarray | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ContinuousTimeFit(Fit):
    """A fitted differential equation, its `process`, with the regions' trajectories.

    Times are years with fractions, or wave numbers. By default they run from the first wave to
    some way beyond the last, where the inputs keep their last values.
    """

    layout: Layout
    panel: Panel
    _smoother: Smoother
    _root: np.ndarray | None

    @cached_property
    def process(self) -> Process:
        """All that follows from the parameters alone: effects, half-lives and equilibria."""
        draws = None if self.param_draws is None else self.param_draws[self.params.index].to_numpy()
        longest = _SPANS * np.ptp(self.panel.times)
        return Process(
            self.layout, self.params.to_numpy(), self._root, time_unit(self.data), longest, draws
        )

    @property
    def nobs(self) -> int:
        """The number of rows with a recorded value."""
        return int(pd.DataFrame(self.residuals).notna().any(axis=1).sum())

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their recorded values drawn anew from the estimates.

        Parameters
        ----------
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes and the same gaps, labelled as simulated.
        """
        drawn = Fit.simulate(self, seed)
        kept = {name: drawn[name].where(self.data[name].notna()) for name in self.layout.measures}
        return drawn.derive(drawn.frame.assign(**kept))

    @property
    def drift(self) -> pd.DataFrame:
        """A, per unit of time. The row is the state affected."""
        return self.process.drift

    @property
    def smoothed(self) -> pd.DataFrame:
        """The states at the waves, given all the data. Without measurement error, the data, with
        predictions for the missing values."""
        values = self.panel.in_rows(self._at_waves.mean)
        return pd.DataFrame(values, self.data.frame.index, list(self.layout.states))

    @property
    def random_intercepts(self) -> pd.DataFrame:
        """Each region's κ given all the data, with a column for each state that has one."""
        values = self._at_waves.intercepts[:, self.region_order].T
        return pd.DataFrame(values, self.data.regions, list(self.layout.random))

    def predict(self) -> pd.DataFrame:
        """The observed columns' means, given the inputs alone."""
        values = self.panel.in_rows(self._smoother.expected())
        return pd.DataFrame(values, self.data.frame.index, list(self.layout.measures))

    def mean_trajectory(self, times: Times = None) -> pd.DataFrame:
        """The model's mean over all regions, by state and time, with a 95% confidence band.

        Parameters
        ----------
        times
            Years with fractions, or wave numbers.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, lower and upper.
        """
        times = self._times(times)
        mean, error = self._smoother.overall(times, self._root)
        table = self._banded(times, mean, error)
        if self.param_draws is None or self.panel.is_demeaned:
            return table
        drawn = self._smoother.overall_at(times, self.param_draws[self.params.index].to_numpy())
        return Draws(table["estimate"], drawn, by_rank=True).table()[table.columns]

    def trajectory(self, region: str, times: Times = None) -> pd.DataFrame:
        """A region's states given all the data, by state and time, with a 95% band.

        The band takes the parameters as known. `given_intercept` is the mean that follows from
        the region's inputs and its random intercept alone.

        Parameters
        ----------
        region
            A region's id.
        times
            Years with fractions, or wave numbers.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, lower, upper and given_intercept.
        """
        i = self.region_order[positions([region], self.data.regions, "data")[0]]
        paths = self.paths if times is None else self._smoother.at(self._times(times))
        table = self._banded(self._times(times), paths.mean[..., i], paths.std_error[..., i])
        return table.assign(given_intercept=paths.given_intercept[..., i].T.ravel())

    def _banded(self, times: np.ndarray, mean: np.ndarray, error: np.ndarray) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([self.layout.states, times], names=["state", "time"])
        return intervals(pd.Series(mean.T.ravel(), index), pd.Series(error.T.ravel(), index))

    def _times(self, times: Times) -> np.ndarray:
        waves = self.panel.times
        if times is not None:
            return as_times(times, waves[0], "A time")
        end = waves[-1] + max(2 * np.diff(waves).mean(), np.ptp(waves) / 8)
        parts = int(np.clip(80 // len(waves), 2, 12))
        pieces = [np.linspace(*ends, parts, endpoint=False) for ends in pairwise(waves)]
        return np.concatenate([*pieces, np.linspace(waves[-1], end, 17)])

    @cached_property
    def region_order(self) -> np.ndarray:
        """The place of each of the data's regions in the arrays."""
        regions = self.data.frame.index.get_level_values(0)[self.panel.rows[0]]
        return regions.get_indexer(self.data.regions)

    @cached_property
    def _at_waves(self) -> Smoothed:
        return self._smoother.at(self.panel.times)

    @cached_property
    def paths(self) -> Smoothed:
        """All regions' smoothed states at the default times, for the fit's presenter."""
        return self._smoother.at(self._times(None))

    @property
    def shockable(self) -> list[str]:
        """The states, unless ρ is zero."""
        return list(self.layout.states) if self.params[self.layout.named("rho")].any() else []

    def propagate(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        """(I − ρW)⁻¹ spreads the disturbance at once, and exp(At) carries it on in each region.

        Parameters
        ----------
        impulse
            The change in each region, in the order of the data.
        variable
            One of `shockable`.
        steps
            The number of steps after step 0.

        Returns
        -------
        Spread
            For each outcome, the responses as steps × regions.
        """
        states, step, unit = self.layout.states, self.panel.step, time_unit(self.data)
        rhos = self.layout.system(self.params.to_numpy()).rho[0, :, 0]
        pushed, whole = np.empty(len(impulse)), replace(self.panel, is_demeaned=False)
        pushed[self.region_order] = impulse
        one = self.process.discrete(step).transition.to_numpy()
        carried = np.array([np.linalg.matrix_power(one, k) for k in range(steps + 1)])
        responses = {
            state: np.outer(path, whole.spread(rho, pushed)[self.region_order])
            for state, rho, path in zip(
                states, rhos, carried[..., states.index(variable)].T, strict=True
            )
        }
        months = unit == "year" and step < 1
        length = count(round(12 * step), "month") if months else count(round(step), unit)
        if unit_of(self.data.periods) == "week":
            length = count(round(52 * step), "week")
        meaning = (
            f"A single disturbance hits {variable} in this region. The neighbours share it at "
            "once, which echoes back, and then the drift carries it on in every region. A step is "
            f"the change so many periods later, and a period is {length}."
        )
        return Spread(responses, "Period", meaning)
