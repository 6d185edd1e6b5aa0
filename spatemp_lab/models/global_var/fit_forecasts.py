"""The methods of a fit that look ahead: forecasts, intervals, totals and fan charts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError, require_choice, whole_number
from spatemp_lab.models.global_var.calibration import Calibration
from spatemp_lab.models.global_var.estimation import Estimate
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.outlook import FAN_LEVELS, Bootstrap, Outlook
from spatemp_lab.models.global_var.overview import Overview
from spatemp_lab.models.global_var.paths import Future
from spatemp_lab.models.global_var.reconciliation import OfficialFigures
from spatemp_lab.models.global_var.scenarios import future_under
from spatemp_lab.models.global_var.totals import Groups
from spatemp_lab.models.global_var.trials import Trials
from spatemp_lab.results import Curve, Fit

Scenario = Mapping[str, Any] | None
Total: TypeAlias = Mapping[Any, Any] | pd.Series | None
BandKind = Literal["bootstrap", "calibrated"] | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ForecastingFit(Fit):
    """The part of `GlobalVARFit` that forecasts."""

    estimate: Estimate
    trials: Trials

    @property
    def horizon(self) -> int:
        """How far forecasts reach unless told: the model's, or else a year or five periods."""
        return self.estimate.window.horizon

    def forecast(
        self,
        h: int | None = None,
        scenario: Scenario = None,
        *,
        total: Total = None,
        by: str | None = None,
        weighted_by: str | None = None,
        variable: str | None = None,
    ) -> pd.DataFrame:
        """The variables in the next `h` periods, in their own units, by region and time.

        With logs this is the median. A `scenario` maps indicators to their paths from the first of
        these periods: a number, a list, values by period, or a Series by region and period.

        With a `total`, the forecasts add up to official figures: ``{period: value}`` for all
        regions, and ``{group: {period: value}}`` or a Series by group and period for the groups in
        `by`. All regions of a total move by the same number of their own standard errors. The
        move builds up evenly towards a period with a figure, and stays after the last.

        Parameters
        ----------
        h
            The number of periods to forecast; by default the fit's `horizon`.
        scenario
            Paths for indicators, by name.
        total
            Official figures; by default the model's, if it has any.
        by
            The column that names the groups; by default the model's.
        weighted_by
            The column by which totals are averaged; by default they are made as the model says,
            or else summed.
        variable
            The variable that the official figures concern; by default the first.

        Returns
        -------
        DataFrame
            A column per variable.
        """
        future = self._future(h, scenario)
        moves = self._moves(future, scenario, total, by, weighted_by, variable)
        periods = self._panel.periods_ahead(future.steps)
        return self._panel.frame(self._panel.in_units(future.expected + moves), periods)

    def forecast_intervals(
        self,
        h: int | None = None,
        level: float = 0.95,
        scenario: Scenario = None,
        *,
        bands: BandKind = None,
        total: Total = None,
        by: str | None = None,
        weighted_by: str | None = None,
        draws: int = 500,
        seed: int | None = 0,
        workers: int | None = None,
    ) -> pd.DataFrame:
        """For each variable the columns forecast, lower and upper, by region and time.

        The bootstrap draws whole periods, so it keeps the correlation between regions. It covers
        future shocks, the errors of the coefficients, and the indicators' unknown future.
        Calibrated intervals are as wide as the model's own past errors were. An official figure
        moves an interval and does not narrow it.

        Parameters
        ----------
        h
            The number of periods to forecast; by default the fit's `horizon`.
        level
            The share that an interval covers, such as 0.95.
        scenario
            Paths for indicators, by name. See `forecast`.
        bands
            "bootstrap" or "calibrated"; by default the model's.
        total
            Official figures for the first variable. See `forecast`.
        by
            The column that names the groups; by default the model's.
        weighted_by
            The column by which totals are averaged; by default they are made as the model says,
            or else summed.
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
        future, groups = self._future(h, scenario), self._groups(by, weighted_by)
        moves = self._moves(future, scenario, total, by, weighted_by)
        source = self._source(future, bands, Bootstrap(draws, seed, workers))
        return Outlook.of_regions_and_groups(future, groups, [level], source, moves)[0].frame()

    def forecast_totals(
        self,
        h: int | None = None,
        by: str | None = None,
        weighted_by: str | None = None,
        level: float = 0.95,
        scenario: Scenario = None,
        *,
        bands: BandKind = None,
        total: Total = None,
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
            The column by which totals are averaged; by default they are made as the model says,
            or else summed.
        level
            The share that an interval covers, such as 0.95.
        scenario
            Paths for indicators, by name. See `forecast`.
        bands
            "bootstrap" or "calibrated"; by default the model's.
        total
            Official figures for the first variable. See `forecast`.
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
        future, groups = self._future(h, scenario), self._groups(by, weighted_by)
        moves = self._moves(future, scenario, total, by, weighted_by)
        source = self._source(future, bands, Bootstrap(draws, seed, workers))
        table = Outlook.of_regions_and_groups(future, groups, [level], source, moves)[1].frame()
        table = table.iloc[future.steps :] if by else table.iloc[: future.steps]
        return table.set_axis(table.index.remove_unused_levels().set_names(by or "group", level=0))

    def fan_chart(
        self,
        variable: str | None = None,
        h: int | None = None,
        scenario: Scenario = None,
        *,
        bands: BandKind = None,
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
        bands
            "bootstrap" or "calibrated"; by default the model's.
        draws
            The number of random draws.
        seed
            It fixes the random draws.

        Returns
        -------
        Curve
            A curve with a row per region.
        """
        groups, bootstrap = self._groups(None, None), Bootstrap(draws, seed)
        return self._fans(h, scenario, groups, bands, bootstrap)[0].fan(self._variable(variable))

    def fan_chart_of_totals(
        self,
        variable: str | None = None,
        h: int | None = None,
        scenario: Scenario = None,
        *,
        by: str | None = None,
        weighted_by: str | None = None,
        bands: BandKind = None,
        draws: int = 500,
        seed: int | None = 0,
    ) -> Curve:
        """Like `fan_chart`, for all regions together and for the groups in the column `by`.

        Parameters
        ----------
        variable
            One of the model's variables; by default the first.
        h
            The number of periods to forecast; by default the fit's `horizon`.
        scenario
            Paths for indicators, by name. See `forecast`.
        by
            The column that names the groups; by default the model's.
        weighted_by
            The column by which totals are averaged; by default they are made as the model says,
            or else summed.
        bands
            "bootstrap" or "calibrated"; by default the model's.
        draws
            The number of random draws.
        seed
            It fixes the random draws.

        Returns
        -------
        Curve
            A curve with the row "all", and a row per group.
        """
        groups = self._groups(by, weighted_by)
        totals = self._fans(h, scenario, groups, bands, Bootstrap(draws, seed))[1]
        return totals.fan(self._variable(variable), groups.meaning)

    def overview(self, by: str | None = None, weighted_by: str | None = None) -> Overview:
        """The arrays behind the fit's tables, fan charts and forecast report.

        Parameters
        ----------
        by
            The column that names the groups; by default the model's.
        weighted_by
            The column by which totals are averaged; by default they are made as the model says,
            or else as unweighted means.

        Returns
        -------
        Overview
            The outlook of the regions and of their totals, and the track record.
        """
        if (by, weighted_by) not in self._overviews:
            groups = self._groups(by, weighted_by, means=self.model.totals != "sum")
            outlooks = self._fans(None, None, groups, None, Bootstrap())
            self._overviews[by, weighted_by] = Overview(*outlooks, groups, self.trials)
        return self._overviews[by, weighted_by]

    @cached_property
    def _overviews(self) -> dict[tuple[str | None, str | None], Overview]:
        return {}

    @property
    def _panel(self) -> Panel:
        return self.estimate.window.panel

    def _variable(self, name: str | None) -> int:
        if name is None:
            return 0
        require_choice("variable", name, self._panel.variables)
        return self._panel.variables.index(name)

    def _future(self, h: int | None, scenario: Scenario) -> Future:
        steps = self.horizon if h is None else whole_number("The horizon h", h, 1)
        return future_under(self.estimate, steps, scenario)

    def _groups(self, by: str | None, weighted_by: str | None, means: bool = False) -> Groups:
        model = self.model
        means = means or model.totals == "mean"
        by, weighted_by = by or model.totals_by, weighted_by or model.weighted_by
        return Groups.of(self.data, self._panel, by, weighted_by, means)

    def _is_calibrated(self, bands: BandKind) -> bool:
        require_choice("kind of bands called", bands, [None, "bootstrap", "calibrated"])
        return (bands or self.model.bands) == "calibrated"

    def _source(
        self, future: Future, bands: BandKind, bootstrap: Bootstrap
    ) -> Bootstrap | Calibration:
        """A model whose bands cannot be calibrated has the bootstrap's, and a note that says so."""
        calibration = Calibration.of(self.trials, future) if self._is_calibrated(bands) else None
        if bands == "calibrated" and calibration is None:
            raise InputError(
                "The series are too short to calibrate bands on past errors. Use more periods, or "
                "bands='bootstrap'."
            )
        return calibration or bootstrap

    def _fans(
        self,
        h: int | None,
        scenario: Scenario,
        groups: Groups,
        bands: BandKind,
        bootstrap: Bootstrap,
    ) -> tuple[Outlook, Outlook]:
        future = self._future(h, scenario)
        source, moves = self._source(future, bands, bootstrap), self._moves(future, scenario)
        return Outlook.of_regions_and_groups(future, groups, FAN_LEVELS, source, moves)

    def _moves(
        self,
        future: Future,
        scenario: Scenario,
        total: Total = None,
        by: str | None = None,
        weighted_by: str | None = None,
        variable: str | None = None,
    ) -> np.ndarray | float:
        """What the official figures add to the expected path."""
        if total is None:  # the model's figures are meant for the model's totals
            total, by, weighted_by, variable = self.model.total, None, None, None
        if total is None:
            return 0.0
        groups, most = self._groups(by, weighted_by), max(future.steps, self.horizon)
        figures = OfficialFigures.of(total, groups, self._variable(variable), self._panel, most)
        longer = self._future(max(future.steps, figures.steps), scenario)
        return figures.moves(longer)[: future.steps]
