"""A fitted continuous-time model: its trajectories, tables, maps and curves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, permutations

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import positions
from spatemp_lab.models.continuous_time import words
from spatemp_lab.models.continuous_time.inputs import Panel, time_unit
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.models.continuous_time.process import RESIDUALS, Process, as_times
from spatemp_lab.models.continuous_time.smoothing import MOST_EXACT_BANDS, Smoothed, Smoother
from spatemp_lab.results import Curve, Fit, MapLayer
from spatemp_lab.results.intervals import REACH, intervals
from spatemp_lab.results.shock import Spread
from spatemp_lab.text import captioned, count

Times = Sequence[float] | np.ndarray | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ContinuousTimeFit(Fit):
    """`process` has all that follows from the parameters alone; the fit adds the regions' paths.

    Times are years with fractions, or wave numbers. By default they run from the first wave to
    some way beyond the last, where the inputs keep their last values.
    """

    process: Process
    _layout: Layout
    _panel: Panel
    _smoother: Smoother
    _root: np.ndarray | None

    @property
    def drift(self) -> pd.DataFrame:
        """A, per unit of time. The row is the state affected."""
        return self.process.drift

    @property
    def smoothed(self) -> pd.DataFrame:
        """The states at the waves, given all the data. Without measurement error, the data."""
        values = self._panel.in_rows(self._at_waves.mean)
        return pd.DataFrame(values, self.data.frame.index, list(self._layout.states))

    @property
    def random_intercepts(self) -> pd.DataFrame:
        """Each region's κ given all the data, with a column for each state that has one."""
        values = self._at_waves.intercepts[:, self._order].T
        return pd.DataFrame(values, self.data.regions, list(self._layout.random))

    def predict(self) -> pd.DataFrame:
        """The observed columns' means, given the inputs alone."""
        values = self._panel.in_rows(self._smoother.expected())
        return pd.DataFrame(values, self.data.frame.index, list(self._layout.measures))

    def mean_trajectory(self, times: Times = None) -> pd.DataFrame:
        """The model's mean over all regions, by state and time, with a 95% confidence band."""
        times = self._times(times)
        mean, error = self._smoother.overall(times, self._root)
        return self._banded(times, mean, error)

    def trajectory(self, region: str, times: Times = None) -> pd.DataFrame:
        """A region's states given all the data, by state and time, with a 95% band.

        The band takes the parameters as known. `given_intercept` is the mean that follows from
        the region's inputs and its random intercept alone.
        """
        i = self._order[positions([region], self.data.regions, "data")[0]]
        paths = self._paths if times is None else self._smoother.at(self._times(times))
        table = self._banded(self._times(times), paths.mean[..., i], paths.std_error[..., i])
        return table.assign(given_intercept=paths.given_intercept[..., i].T.ravel())

    def _banded(self, times: np.ndarray, mean: np.ndarray, error: np.ndarray) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([self._layout.states, times], names=["state", "time"])
        return intervals(pd.Series(mean.T.ravel(), index), pd.Series(error.T.ravel(), index))

    def _times(self, times: Times) -> np.ndarray:
        waves = self._panel.times
        if times is not None:
            return as_times(times, waves[0], "A time")
        end = waves[-1] + max(2 * np.diff(waves).mean(), np.ptp(waves) / 8)
        parts = int(np.clip(80 // len(waves), 2, 12))
        pieces = [np.linspace(*ends, parts, endpoint=False) for ends in pairwise(waves)]
        return np.concatenate([*pieces, np.linspace(waves[-1], end, 17)])

    @cached_property
    def _order(self) -> np.ndarray:
        """The place of each of the data's regions in the arrays."""
        regions = self.data.frame.index.get_level_values(0)[self._panel.rows[0]]
        return regions.get_indexer(self.data.regions)

    @cached_property
    def _at_waves(self) -> Smoothed:
        return self._smoother.at(self._panel.times)

    @cached_property
    def _paths(self) -> Smoothed:
        return self._smoother.at(self._times(None))

    @property
    def shockable(self) -> list[str]:
        """The states, unless ρ is zero."""
        return list(self._layout.states) if self.params[self._layout.named("rho")].any() else []

    def _spread(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        """(I − ρW)⁻¹ spreads the disturbance at once, and exp(At) carries it on in each region."""
        states, step, unit = self._layout.states, self._panel.step, time_unit(self.data)
        rhos = self._layout.system(self.params.to_numpy()).rho[0, :, 0]
        pushed, whole = np.empty(len(impulse)), replace(self._panel, is_demeaned=False)
        pushed[self._order] = impulse
        one = self.process.discrete(step).transition.to_numpy()
        carried = np.array([np.linalg.matrix_power(one, k) for k in range(steps + 1)])
        responses = {
            state: np.outer(path, whole.spread(rho, pushed)[self._order])
            for state, rho, path in zip(
                states, rhos, carried[..., states.index(variable)].T, strict=True
            )
        }
        months = unit == "year" and step < 1
        length = count(round(12 * step), "month") if months else count(round(step), unit)
        meaning = (
            f"A single disturbance hits {variable} in this region. The neighbours share it at "
            "once, which echoes back, and then the drift carries it on in every region. A step is "
            f"the change so many periods later, and a period is {length}."
        )
        return Spread(responses, "Period", meaning)

    def _findings(self) -> list[str]:
        return words.findings(self, self._layout)

    def _worries(self) -> list[str]:
        return words.worries(self, self._layout, self._panel)

    def _meaning_of_params(self) -> str:
        return (
            f"Rates are per {time_unit(self.data)}. A state's own drift is negative if it "
            "returns to its equilibrium."
        )

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        process, unit, layout = self.process, time_unit(self.data), self._layout
        interval = float(np.median(np.diff(self._panel.times)))
        tables = {}
        if len(layout.states) > 1:
            tables["Standardised drift"] = captioned(
                process.effects(), f"In standard deviations of {RESIDUALS}."
            )
        tables["Effects over one interval"] = captioned(
            process.effects(interval, standardised=False),
            f"The coefficients of a discrete-time study with waves {interval:.3g} "
            f"{unit}{'s' if interval != 1 else ''} apart, in the data's units.",
        )
        if len(layout.states) > 1:
            tables["Peaks of the cross-lagged effects"] = captioned(
                process.peaks().set_axis(["interval", "its error", "effect", "error"], axis=1),
                f"After how many {unit}s each effect is largest, and its standardised size then, "
                "with standard errors.",
            )
        tables["Half-lives"] = captioned(
            process.half_lives(), f"The {unit}s until half of a deviation is gone."
        )
        if layout.has_levels:
            means = dict(zip(layout.inputs, self._panel.z[:, 1:].mean(axis=(0, 2)), strict=True))
            tables["Equilibria"] = captioned(
                process.equilibrium(means),
                f"Where the means settle{', with the inputs at their means' if means else ''}.",
            )
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """The random intercepts, the smoothed states, and the fitted values and residuals."""
        layers = {}
        for state, values in self.random_intercepts.items():
            layers[f"Random intercept of {state}"] = MapLayer(
                values,
                f"Random intercept of {state}",
                diverging=True,
                description=f"The region's own lasting push on {state}, per "
                f"{time_unit(self.data)}. It moves the level to which the region returns.",
            )
        for state, values in self.smoothed.items():
            layers[f"Smoothed {state}"] = MapLayer(
                values,
                f"Smoothed {state}",
                description="The state with the measurement error taken out, given all waves."
                if self._layout.error
                else "Without measurement error, the state at a wave is what was observed.",
            )
        return layers | super().maps()

    def curves(self) -> dict[str, Curve]:
        """Cross-lagged effects, autoregressions, and the mean's and the regions' trajectories."""
        states, curves = self._layout.states, {}
        for cause, state in permutations(states, 2):
            curves[f"Cross-lagged effect of {cause} on {state}"] = self.process.effect_function(
                cause, state
            )
        for state in states:
            curves[f"Autoregression of {state}"] = self.process.effect_function(state, state)
        overall = self.mean_trajectory()
        for k, state in enumerate(states):
            curves[f"Mean trajectory of {state}"] = self._mean_curve(k, overall.loc[state])
        for k, state in enumerate(states):
            curves[f"Regions' trajectories of {state}"] = self._regions_curve(k, overall.loc[state])
        return curves

    def _curve(self, k: int, x: np.ndarray, y: np.ndarray, **more: object) -> Curve:
        label = time_unit(self.data).capitalize()
        return Curve(x, y, label, self._layout.states[k], **more)  # type: ignore[arg-type]

    def _mean_curve(self, k: int, table: pd.DataFrame) -> Curve:
        panel, banded = self._panel, table["std_error"].notna().all()
        observed = (panel.y + panel.level)[:, k].mean(axis=-1)
        reading = (
            "With time effects the mean is not modelled: the waves' means are joined by straight "
            "lines, and the last is held."
            if panel.is_demeaned
            else "The mean over all regions that the model expects from the inputs"
            f"{', with its 95% band' if banded else ''}. Dots far from it point to national "
            "shocks: try time effects."
        )
        return self._curve(
            k,
            table.index.to_numpy(),
            table["estimate"].to_numpy(),
            lower=table["lower"].to_numpy() if banded else None,
            upper=table["upper"].to_numpy() if banded else None,
            label="Model",
            others=(self._curve(k, panel.times, observed, discrete=True, label="Observed mean"),),
            description=reading,
        )

    def _regions_curve(self, k: int, overall: pd.DataFrame) -> Curve:
        panel, paths, times = self._panel, self._paths, self._times(None)
        regions = tuple(self.data.regions)
        mean, error, given, observed = (
            values[:, k, self._order].T
            for values in (
                paths.mean,
                paths.std_error,
                paths.given_intercept,
                panel.y + panel.level,
            )
        )
        others = [
            self._curve(k, panel.times, observed, regions=regions, discrete=True, label="Observed"),
            self._curve(k, times, overall["estimate"].to_numpy(), label="Mean of all"),
        ]
        if self._layout.random:
            others.append(
                self._curve(k, times, given, regions=regions, label="Given its intercept")
            )
        rough = " Its width is estimated by simulation." if len(regions) > MOST_EXACT_BANDS else ""
        return self._curve(
            k,
            times,
            mean,
            lower=mean - REACH * error,
            upper=mean + REACH * error,
            regions=regions,
            label="Trajectory",
            others=tuple(others),
            description="The best guess at each region's path, between the waves and beyond the "
            f"last. The 95% band takes the parameters as known.{rough}",
        )
