"""The methods of a fit that look back: its record, and the contest between indicators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from spatemp_lab.models.global_var import backtest, contest
from spatemp_lab.models.global_var.evaluation import Evaluation
from spatemp_lab.models.global_var.fit_forecasts import BandKind, ForecastingFit
from spatemp_lab.models.global_var.outlook import Bootstrap


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EvaluatingFit(ForecastingFit):
    """The part of `GlobalVARFit` that forecasts from past origins."""

    def evaluate(
        self,
        origins: Any = None,
        horizons: int | Sequence[int] | None = None,
        window: int | None = None,
        level: float = 0.95,
        *,
        bands: BandKind = None,
        by: str | None = None,
        weighted_by: str | None = None,
        draws: int = 200,
        seed: int | None = 0,
        workers: int | None = None,
    ) -> Evaluation:
        """Forecast from past origins, beside the regions' own DVAR and VAR and no change.

        `origins` are the last known periods, as a list or ``slice("2005-07", "2010-12")``; by
        default the last 36. Coefficients, lags, pooling, leads, the filling of gaps and the bands
        are found anew at each, on all earlier periods or a rolling `window` of so many. With
        draws=0 there are no intervals. The result's `totals` holds the record of all regions
        together and of the groups in `by`.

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
        bands
            "bootstrap" or "calibrated"; by default the model's.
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
        Evaluation
            The forecasts beside what happened, with their errors and tests.
        """
        whole, groups = self.trials.whole, self._groups(by, weighted_by)
        rivals = backtest.benchmarks(whole)
        plan = backtest.Plan.of(
            [whole, *rivals.values()], origins, self._horizons(horizons), window
        )
        kind = backtest.Bands(level, self._is_calibrated(bands), Bootstrap(draws, seed, workers))
        return backtest.evaluate(self.trials, rivals, plan, groups, kind)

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
        whole = self.trials.whole
        candidates = contest.checked_indicators(whole, self.data, indicators)
        search = contest.LeadSearch.of(whole, leads, best, look_ahead)
        shortest = contest.shortest_window(whole, candidates, search)
        plan = backtest.Plan.of([shortest], origins, self._horizons(horizons), window)
        return contest.contest(self.trials, candidates, search, plan, workers)

    def _horizons(self, horizons: Any) -> Any:
        return [1, -(-self.horizon // 4), self.horizon] if horizons is None else horizons
