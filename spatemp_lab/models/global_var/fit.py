"""The fit of a Global VAR: its coefficients, forecasts, responses and evaluation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import positions
from spatemp_lab.errors import require_choice, whole_number
from spatemp_lab.models.global_var import backtest, contest, responses, totals
from spatemp_lab.models.global_var.estimation import Estimate, lag_criteria
from spatemp_lab.models.global_var.evaluation import Evaluation
from spatemp_lab.models.global_var.fan import FAN_LEVELS, fan
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.paths import Future, batches
from spatemp_lab.models.global_var.scenarios import future_under
from spatemp_lab.models.global_var.simulation import from_estimate
from spatemp_lab.models.global_var.stacked import Stacked, largest_roots
from spatemp_lab.results import Curve, Fit
from spatemp_lab.results.shock import Spread

Scenario = Mapping[str, Any] | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GlobalVARFit(Fit):
    """A small VAR for each region, with their joint forecasts and impulse responses.

    `params` are the regions' means of `coefficients`, named "term[equation]". Residuals and fitted
    values are in logs if the model takes them, and missing where lags or leads are.
    """

    estimate: Estimate

    @property
    def nobs(self) -> int:
        """The number of regions times that of the periods explained."""
        return len(self._panel.regions) * len(self.estimate.rows)

    @property
    def coefficients(self) -> pd.DataFrame:
        """A column per term, by region and equation. A term that a region lacks is zero."""
        regression, panel = self.estimate.regression, self._panel
        values = np.concatenate([regression.slopes, regression.shifts], axis=1).swapaxes(1, 2)
        index = pd.MultiIndex.from_product(
            [panel.regions, panel.variables], names=["region", "equation"]
        )
        return pd.DataFrame(values.reshape(len(index), -1), index, self.estimate.names())

    @property
    def leads(self) -> pd.DataFrame:
        """Each indicator's lead in each region."""
        leads = dict(zip(self.model.indicators, self.estimate.leads, strict=True))
        return pd.DataFrame(leads, self._panel.regions)

    @property
    def horizon(self) -> int:
        """How far forecasts reach unless told: the model's, or else a year or five periods."""
        year = len(self._panel.calendar.seasons)
        return self.model.horizon or (year if year > 1 else 5)

    def lag_criteria(self, most: int | None = None) -> pd.DataFrame:
        """AIC, BIC and HQ for up to `most` lags, on the same periods. The lowest is the best.

        Parameters
        ----------
        most
            The most lags to try; by default the model's.

        Returns
        -------
        DataFrame
            A row per number of lags.
        """
        model = self.model if most is None else replace(self.model, lags=most)
        window = replace(self.estimate.window, model=model)
        return lag_criteria(window, window.rows(), self.estimate.leads)

    def stacked(self) -> Stacked:
        """All regions' equations as one system of sparse matrices."""
        return Stacked.of(self.estimate)

    def roots(self, most: int = 10) -> np.ndarray:
        """The system's largest roots, as complex numbers. It is stable if all moduli are below 1.

        In differences these are the roots of the changes: the levels have unit roots by design.

        Parameters
        ----------
        most
            How many to find.

        Returns
        -------
        ndarray
            The roots, by falling modulus.
        """
        companion = self.stacked().companion(self.model.form == "differences")
        return largest_roots(companion, whole_number("most", most, 1))[0]

    def forecast(self, h: int | None = None, scenario: Scenario = None) -> pd.DataFrame:
        """The variables in the next `h` periods, in their own units, by region and time.

        With logs this is the median. A `scenario` maps indicators to their paths from the first of
        these periods: a number, a list, values by period, or a Series by region and period.

        Parameters
        ----------
        h
            The number of periods to forecast; by default the fit's `horizon`.
        scenario
            Paths for indicators, by name.

        Returns
        -------
        DataFrame
            A column per variable.
        """
        future = self._future(h, scenario)
        return self._panel.frame(self._panel.in_units(future.expected), self._periods(future))

    def forecast_intervals(
        self,
        h: int | None = None,
        level: float = 0.95,
        scenario: Scenario = None,
        *,
        draws: int = 500,
        seed: int | None = 0,
        workers: int | None = None,
    ) -> pd.DataFrame:
        """For each variable the columns forecast, lower and upper, by region and time.

        The bootstrap draws whole periods, so it keeps the correlation between regions. It covers
        future shocks, the errors of the coefficients, and the indicators' unknown future.

        Parameters
        ----------
        h
            The number of periods to forecast; by default the fit's `horizon`.
        level
            The share that an interval covers, such as 0.95.
        scenario
            Paths for indicators, by name. See `forecast`.
        draws
            The number of random draws.
        seed
            It fixes the random draws.
        workers
            The number of processes, or -1 for one per core.

        Returns
        -------
        DataFrame
            Those columns for each variable.
        """
        future = self._future(h, scenario)
        edges = future.bands([level], draws, seed, workers)[0]
        return self._with_edges([self._panel.in_units(future.expected), *edges], future)

    def forecast_totals(
        self,
        h: int | None = None,
        by: str | None = None,
        weighted_by: str | None = None,
        level: float = 0.95,
        scenario: Scenario = None,
        *,
        draws: int = 500,
        seed: int | None = 0,
        workers: int | None = None,
    ) -> pd.DataFrame:
        """Like `forecast_intervals`, for the sum over all regions or the groups in the column `by`.

        For rates, get means `weighted_by` a column, such as the labour force.

        Parameters
        ----------
        h
            The number of periods to forecast; by default the fit's `horizon`.
        by
            The column that names the groups; by default all regions are one.
        weighted_by
            The column by which to average; by default the regions are summed.
        level
            The share that an interval covers, such as 0.95.
        scenario
            Paths for indicators, by name. See `forecast`.
        draws
            The number of random draws.
        seed
            It fixes the random draws.
        workers
            The number of processes, or -1 for one per core.

        Returns
        -------
        DataFrame
            For each variable the columns forecast, lower and upper, by group and time.
        """
        groups, members = totals.memberships(self.data, self._panel, by, weighted_by)
        future = self._future(h, scenario)
        found = totals.totals(
            future, future.deviations(draws, seed, level, workers), members, level
        )
        return self._with_edges(list(found), future, groups)

    def fan_chart(
        self,
        variable: str | None = None,
        h: int | None = None,
        scenario: Scenario = None,
        *,
        draws: int = 500,
        seed: int | None = 0,
    ) -> Curve:
        """Every region's recent past and forecast, with bands of 50%, 80% and 95%.

        Parameters
        ----------
        variable
            One of the model's variables; by default the first.
        h
            The number of periods to forecast; by default the fit's `horizon`.
        scenario
            Paths for indicators, by name. See `forecast`.
        draws
            The number of random draws.
        seed
            It fixes the random draws.

        Returns
        -------
        Curve
            A curve with a row per region.
        """
        future, k = self._future(h, scenario), self._variable(variable)
        return fan(future, future.bands(FAN_LEVELS, draws, seed), k)

    def impulse_responses(
        self,
        region: Any,
        variable: str | None = None,
        steps: int = 12,
        level: float = 0.95,
        *,
        draws: int = 500,
        seed: int | None = 0,
        workers: int | None = None,
    ) -> responses.ImpulseResponses:
        """Generalised responses of all levels to a surprise of one standard deviation, with bands.

        The other regions and variables get the surprises that usually come with it. `shock` moves
        one region alone.

        Parameters
        ----------
        region
            A region's id.
        variable
            One of the model's variables; by default the first.
        steps
            The number of steps after step 0.
        level
            The share that an interval covers, such as 0.95.
        draws
            The number of random draws.
        seed
            It fixes the random draws.
        workers
            The number of processes, or -1 for one per core.

        Returns
        -------
        ImpulseResponses
            The responses by region and period, with their bands.
        """
        at = self._region(region), self._variable(variable)
        steps, work = whole_number("steps", steps, 1), batches(draws, seed, level)
        shock = responses.with_bands(self.estimate, *at, steps, level, work, workers)
        return replace(shock, data=self.data, warnings=self.warnings)

    def evaluate(
        self,
        origins: Any = None,
        horizons: int | Sequence[int] | None = None,
        window: int | None = None,
        level: float = 0.95,
        *,
        draws: int = 200,
        seed: int | None = 0,
        workers: int | None = None,
    ) -> Evaluation:
        """Forecast from past origins, beside the regions' own DVAR and VAR and no change.

        `origins` are the last known periods, as a list or ``slice("2005-07", "2010-12")``; by
        default the last 36. Coefficients, lags and leads are found anew at each, on all earlier
        periods or a rolling `window` of so many. With draws=0 there are no intervals.

        Parameters
        ----------
        origins
            The last known periods, as a list or a slice.
        horizons
            How many periods ahead to forecast.
        window
            The periods of a rolling window; by default all earlier ones.
        level
            The share that an interval covers, such as 0.95.
        draws
            The number of random draws.
        seed
            It fixes the random draws.
        workers
            The number of processes, or -1 for one per core.

        Returns
        -------
        Evaluation
            The forecasts beside what happened, with their errors and tests.
        """
        windows = backtest.benchmarks(self.estimate.window)
        plan = backtest.Plan.of(list(windows.values()), origins, self._horizons(horizons), window)
        return backtest.evaluate(windows, plan, level, draws, seed, workers)

    def contest(
        self,
        indicators: Sequence[str],
        origins: Any = None,
        horizons: int | Sequence[int] | None = None,
        window: int | None = None,
        *,
        leads: Sequence[int] | None = None,
        best: int = 3,
        look_ahead: bool = False,
        workers: int | None = None,
    ) -> Evaluation:
        """Like `evaluate`, for the model with each of these columns as one more indicator.

        Each is tried at the given `leads`, or at a region's `best` ones for each variable, one at
        a time, and its errors are averaged. `look_ahead` is the chapter's way: leads by plain
        correlation in the whole sample, and the indicators' true values after the origin.

        Parameters
        ----------
        indicators
            The columns to try.
        origins
            The last known periods, as a list or a slice.
        horizons
            How many periods ahead to forecast.
        window
            The periods of a rolling window; by default all earlier ones.
        leads
            The leads to try; by default they are chosen.
        best
            How many leads to choose for each region and variable.
        look_ahead
            Whether to use what was not known at the origin.
        workers
            The number of processes, or -1 for one per core.

        Returns
        -------
        Evaluation
            The forecasts without a further indicator, and with each.
        """
        whole = self.estimate.window
        candidates = contest.checked_indicators(whole, self.data, indicators)
        search = contest.LeadSearch.of(whole, leads, best, look_ahead)
        shortest = contest.shortest_window(whole, candidates, search)
        plan = backtest.Plan.of([shortest], origins, self._horizons(horizons), window)
        return contest.contest(whole, candidates, search, plan, workers)

    def predict(self) -> pd.Series | pd.DataFrame:
        """One period ahead, from the past alone: without the dominant region's surprise."""
        predicted, panel = pd.DataFrame(self.fitted).copy(), self._panel
        surprises = self.estimate.regression.residuals.swapaxes(0, 1)
        for term, slopes in zip(self.estimate.equations.terms, self.estimate.slopes, strict=False):
            if term.lag == 0:
                passed_on = slopes * surprises[term.variable, panel.dominant]
                rows = panel.rows[:, self.estimate.rows].ravel()
                predicted.iloc[rows] -= passed_on.reshape(len(slopes), -1).T
        return predicted.squeeze(axis=1)

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data drawn anew from each region's coefficients, with the residuals' covariance.

        Parameters
        ----------
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        return from_estimate(self.estimate, self.data, self.params, seed)

    @property
    def shockable(self) -> list[str]:
        """The variables, unless each region stands alone."""
        linked = any(term.source != "own" for term in self.estimate.equations.terms)
        return list(self._panel.variables) if linked else []

    def propagate(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        impact = np.zeros(self._panel.y.shape[:2])
        impact[self._variable(variable)] = impulse
        meaning = (
            f"A surprise in {self._panel.label(variable)}, once and in this region alone. Shown is "
            "the change in each level so many periods later."
        )
        return responses.spread(self.estimate, impact, steps, meaning)

    def logged_column(self, variable: str) -> str | None:
        return variable if self._panel.logs else None

    def _in_own_units(self, spread: Spread) -> Spread:
        return responses.in_own_units(self.estimate, spread) if self._panel.logs else spread

    @property
    def _panel(self) -> Panel:
        return self.estimate.window.panel

    def _future(self, h: int | None, scenario: Scenario) -> Future:
        steps = self.horizon if h is None else whole_number("The horizon h", h, 1)
        return future_under(self.estimate, steps, scenario)

    def _horizons(self, horizons: Any) -> Any:
        return [1, -(-self.horizon // 4), self.horizon] if horizons is None else horizons

    def _periods(self, future: Future) -> pd.Index:
        return self._panel.calendar.at(future.rows).rename("time")

    def _region(self, region: Any) -> int:
        return int(positions([region], self._panel.regions, "data")[0])

    def _variable(self, name: str | None) -> int:
        if name is None:
            return 0
        require_choice("variable", name, self._panel.variables)
        return self._panel.variables.index(name)

    def _with_edges(
        self, values: list[np.ndarray], future: Future, groups: pd.Index | None = None
    ) -> pd.DataFrame:
        names = ("forecast", "lower", "upper")
        tables = [self._panel.frame(part, self._periods(future), groups) for part in values]
        columns = {
            (variable, name): table[variable]
            for variable in self._panel.variables
            for name, table in zip(names, tables, strict=True)
        }
        return pd.DataFrame(columns)
