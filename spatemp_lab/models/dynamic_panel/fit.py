"""What a dynamic panel found."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, require_choice, whole_number
from spatemp_lab.models.dynamic_panel import stability
from spatemp_lab.models.dynamic_panel.forecasts import Forecast, future_regressors
from spatemp_lab.models.dynamic_panel.inputs import Sample, lag_values
from spatemp_lab.models.engines.dynamic import recursion
from spatemp_lab.models.engines.dynamic.impacts import RUNS, DynamicImpacts, Run
from spatemp_lab.models.engines.linear.formula_fit import with_traps
from spatemp_lab.models.engines.linear.impacts import DRAWS
from spatemp_lab.models.shared.changes import PredictsChanges
from spatemp_lab.models.shared.design import Design
from spatemp_lab.results import Fit
from spatemp_lab.results.shock import Spread
from spatemp_lab.weights import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DynamicPanelFit(Fit, PredictsChanges):
    """A dynamic spatial panel's estimates, with their short and long run and their forecasts.

    Attributes
    ----------
    offset
        The effects, by row. Like `residuals` it lacks the first period.
    correction
        What `params` holds: the "plain" estimates, or those of the "analytic" correction, the
        adjusted "scores", or "one step" towards these.
    by_correction
        The coefficients by each of these that was computed.
    coverage
        Where the estimates are not the adjusted scores' own: how often the 95% intervals of τ, η
        and ρ would cover, were the adjusted scores right.
    """

    sample: Sample
    context: Weights | None
    offset: pd.Series
    correction: str
    by_correction: pd.DataFrame
    coverage: pd.Series | None

    def __post_init__(self) -> None:
        super().__post_init__()
        with_traps(self, self.design)

    @property
    def design(self) -> Design:  # type: ignore[override]
        """The regressors of the periods that are explained."""
        return self.sample.design

    @cached_property
    def effects(self) -> dict[str, pd.Series]:
        """The "region" effects, and any "time" effects, which sum to zero."""
        by_region = self.offset.groupby(level=0, sort=False).mean().rename("effect")
        if self.model.effects == "region":
            return {"region": by_region}
        by_period = self.offset.groupby(level=1).mean().rename("effect")
        return {"region": by_region, "time": by_period - by_period.mean()}

    @cached_property
    def dynamics(self) -> DynamicImpacts:
        """The computation behind the impacts, for the fit's presenter."""
        ordered = self.inference.select([*self.design.names, "rho", "tau", "eta"])
        return DynamicImpacts(
            ordered, self.design, self.data.regions, self.sample.w, self.context, has_lag=True
        )

    @property
    def is_stable(self) -> bool:
        """Whether shocks die out, so that there is a long run."""
        return self.dynamics.exists("long")

    def stability(self, level: float = 0.95) -> pd.DataFrame:
        """The largest root |τ + ηω|/|1 − ρω| over the eigenvalues ω of W, and the sum τ + η + ρ.

        The root is the share of the most lasting pattern of shocks that is left after a period.
        The process is stable if it is below one. ``tests["Stability"]`` tests that.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, lower and upper.
        """
        table = stability.conditions(self.inference, self.dynamics.w).table(level)
        return table.drop(columns=["statistic", "p_value"]).rename_axis("condition")

    def _settling(self, horizon: Run) -> DynamicImpacts:
        require_choice("horizon", horizon, RUNS)
        if not self.dynamics.exists(horizon):
            root = self.stability()["estimate"][stability.ROOT]
            raise InputError(stability.no_long_run(root, self.model.effects))
        return self.dynamics

    def impacts(self, horizon: Run = "short") -> pd.DataFrame:
        """Average impacts of a unit rise: in the region itself, in all others, and in sum.

        Parameters
        ----------
        horizon
            "short" for the same period, or "long" for the end of a lasting rise.

        Returns
        -------
        DataFrame
            A row per regressor, with the columns direct, indirect and total.
        """
        return self._settling(horizon).static(horizon).averages()

    def impact_intervals(
        self, level: float = 0.95, *, horizon: Run = "short", draws: int = DRAWS, seed: int = 0
    ) -> pd.DataFrame:
        """A row per regressor and kind of impact, simulated from the estimates' distribution.

        The long run uses those draws that are stable.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.
        horizon
            "short" for the same period, or "long" for the end of a lasting rise.
        draws
            The number of random draws.
        seed
            It fixes the random draws.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, p_value, lower and upper.
        """
        return self._settling(horizon).static(horizon, draws, seed).intervals(level, draws, seed)

    def marginal_impacts(self, horizon: Run = "short") -> pd.DataFrame:
        """Each variable's impacts through all terms that hold it: the mean derivative, or for
        categories the mean contrast with the first.

        Parameters
        ----------
        horizon
            "short" for the same period, or "long" for the end of a lasting rise.

        Returns
        -------
        DataFrame
            A row per variable, with the columns direct, indirect and total.
        """
        return self._settling(horizon).static(horizon).marginal.averages()

    def marginal_impact_intervals(
        self, level: float = 0.95, *, horizon: Run = "short"
    ) -> pd.DataFrame:
        """A row per variable and kind of impact, simulated like `impact_intervals`.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.
        horizon
            "short" for the same period, or "long" for the end of a lasting rise.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, p_value, lower and upper.
        """
        return self._settling(horizon).static(horizon).marginal.intervals(level)

    @property
    def shares_terms(self) -> bool:
        return bool(self.dynamics.static("short").marginal.shared_terms)

    def impact_path(self, steps: int = 24, level: float = 0.95) -> pd.DataFrame:
        """The effect function: the impacts of a lasting rise, from the short run to the long.

        Parameters
        ----------
        steps
            The number of periods after that of the rise, which is period 0.
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            By regressor, kind and period: estimate, std_error, lower and upper.
        """
        return self.dynamics.path(whole_number("steps", steps, 1), level)

    def total_impacts(self) -> pd.DataFrame | None:
        """Each row names its run."""
        runs = [run for run in RUNS if self.dynamics.names and self.dynamics.exists(run)]
        totals = [
            self.dynamics.static(run)
            .by_variable()
            .xs("total", level=1)
            .add_suffix(f", {run} run", axis=0)
            for run in runs
        ]
        return pd.concat(totals) if totals else None

    def predict(self, data: RegionData | None = None) -> pd.Series:
        """The outcomes to expect from the regressors, the effects and the first period alone.

        Parameters
        ----------
        data
            Other regressors for the same regions and periods. For later periods see `forecast`.

        Returns
        -------
        Series
            Indexed like the data, without their first period.
        """
        sample, x = self.sample, self.design.x[self.sample.lag.rows]
        if data is not None:
            if not (isinstance(data, RegionData) and data.periods.equals(self.data.periods)):
                raise InputError(
                    "predict takes data on the fit's own periods. For later ones use forecast."
                )
            later = data.select(periods=list(data.periods[1:]))
            x = sample.regressors_in(later)[sample.w.aligned(later.frame.index).rows]
        signals = x @ self.params.to_numpy()[: x.shape[2]] + self.offset.to_numpy()[sample.lag.rows]
        tau, eta, rho = lag_values(self.params)
        path = recursion.run(sample.lag.multiplier, tau, rho, sample.outcomes[0], signals, eta)
        return sample.series(sample.by_row(path))

    def _forecast(self, future: int | RegionData) -> Forecast:
        x = future_regressors(self.sample, future)
        return Forecast(self.sample, self.params, self.offset.to_numpy(), x)

    def forecast(self, future: int | RegionData = 5) -> pd.DataFrame:
        """The outcome, as the formula writes it, in the periods after the data.

        Any time effects stay at their last value.

        Parameters
        ----------
        future
            A panel with the regressors of those periods; its earlier periods are not used. Or
            the number of periods, for which the regressors then keep their last values.

        Returns
        -------
        DataFrame
            One column, by region and time.
        """
        found = self._forecast(future)
        return found.frame({self.design.outcome: found.expected()})

    def forecast_intervals(self, future: int | RegionData = 5, level: float = 0.95) -> pd.DataFrame:
        """The `forecast` with normal intervals, given the regressors.

        They allow for future errors, for those of the coefficients and the effects, and for time
        effects that go on as a random walk.

        Parameters
        ----------
        future
            A panel with the regressors, or a number of periods. See `forecast`.
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            The columns forecast, std_error, lower and upper, by region and time.
        """
        found, critical = self._forecast(future), self.critical_value(level)
        mean = found.expected()
        errors = found.std_errors(self.cov.to_numpy(), self.statistics["sigma2"])
        lower, upper = mean - critical * errors, mean + critical * errors
        return found.frame({"forecast": mean, "std_error": errors, "lower": lower, "upper": upper})

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcomes drawn anew from the estimates, given the first period.

        Parameters
        ----------
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        params = self.params.to_dict() | {"sigma2": self.statistics["sigma2"]}
        return self.model.simulate(
            self.data, self.weights, params, seed, context=self.context, offset=self.offset
        )

    @property
    def shockable(self) -> list[str]:
        """The outcome, for an error that lasts one period, and the regressors' columns."""
        return list(dict.fromkeys([self.design.outcome, *self.changeable]))

    def propagate(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        outcome, lasting = self.design.outcome, variable != self.design.outcome
        signal = self._through_terms(impulse, variable) if lasting else impulse
        cause = (
            f"{variable} changes for good, from its value in {self.data.periods[-1]}"
            if lasting
            else "an unexpected change that acts for one period"
        )
        return Spread(
            {outcome: self.dynamics.follow(signal, steps, lasting)},
            "Period",
            f"The change in {outcome} so many periods after {cause}.",
        )

    def _through_terms(self, impulse: np.ndarray, column: str) -> np.ndarray:
        """ΔXβ + WΔXθ in the last period, by region in the data's order."""
        sample = self.sample
        data, rows = sample.explained, sample.lag.rows[-1][self.dynamics.places]
        values = data[column].to_numpy(dtype=float, copy=True)
        values[rows] += impulse
        change = sample.regressors_in(data.assign(**{column: values})) - self.design.x
        return change[rows] @ self.params.to_numpy()[: change.shape[1]]
