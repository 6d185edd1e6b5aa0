"""Forecasting from past origins with what was known at each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from spatemp_lab.errors import InputError, require_share, whole_number
from spatemp_lab.models.global_var.calibration import Calibration
from spatemp_lab.models.global_var.estimation import estimate
from spatemp_lab.models.global_var.evaluation import Evaluation
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.outlook import Bootstrap, forecasts_and_bands
from spatemp_lab.models.global_var.paths import Future
from spatemp_lab.models.global_var.specification import Options, named_lags
from spatemp_lab.models.global_var.totals import Groups
from spatemp_lab.models.global_var.trials import Trials, in_levels
from spatemp_lab.models.global_var.window import Window
from spatemp_lab.parallel import parallel_map, seeds

_MOST_ORIGINS = 36  # unless others are asked for


@dataclass(frozen=True, eq=False)
class Plan:
    """The positions of the last known periods, the horizons, and a rolling window's length."""

    origins: np.ndarray
    horizons: np.ndarray
    length: int | None

    @classmethod
    def of(cls, windows: Sequence[Window], origins: Any, horizons: Any, length: int | None) -> Plan:
        """By default the latest origins that leave all models half of the periods to learn from."""
        panel, calendar = windows[0].panel, windows[0].panel.calendar
        listed = horizons if isinstance(horizons, Iterable) else [horizons]
        steps = np.unique([whole_number("A horizon", h, 1) for h in listed])
        if not len(steps):
            raise InputError("Give at least one horizon, as in horizons=[3, 12].")
        length = None if length is None else whole_number("window", length, 2)
        last = panel.stop - 1 - steps[-1]
        earliest = max(window.earliest_origin for window in windows)
        earliest = max(earliest, panel.first + max(length or 0, len(calendar.seasons)) - 1)
        late = windows[0].late_start()
        if earliest > last:
            raise InputError(
                f"The series, {calendar.stretch(panel.first, panel.stop)}, are too short to try "
                f"forecasts {calendar.ahead(steps[-1])} ahead: no origin before "
                f"{calendar.name(earliest)} has enough periods behind it.{late} Use more periods, "
                "a shorter horizon or a smaller model."
            )
        first = max(earliest, min((panel.first + panel.stop) // 2, last), last - _MOST_ORIGINS + 1)
        if origins is None or isinstance(origins, slice):
            asked = origins or slice(None)
            ends = [
                default if end is None else calendar.positions([end], "origins")[0]
                for end, default in ((asked.start, first), (asked.stop, last))
            ]
            chosen = np.arange(ends[0], ends[1] + 1, whole_number("The step", asked.step or 1, 1))
        else:
            several = isinstance(origins, Iterable) and not isinstance(origins, str)
            listed = list(origins) if several else [origins]
            chosen = np.unique(calendar.positions(listed, "origins") if listed else [])
        if not len(chosen) or chosen[0] < earliest or chosen[-1] > last:
            raise InputError(
                f"The origins must lie {calendar.stretch(earliest, last + 1)}. Earlier ones have "
                "too few periods behind them, and later ones no outcome "
                f"{calendar.ahead(steps[-1])} on.{late}"
            )
        return cls(chosen, steps, length)

    def window(self, whole: Window, origin: int, foresight: bool = False) -> Window:
        """What is known at an origin."""
        first = whole.first if self.length is None else origin + 1 - self.length
        return whole.between(first, origin + 1, foresight)

    def note(self, whole: Window) -> str:
        """The design in a sentence."""
        calendar = whole.panel.calendar
        window = (
            "all periods up to it" if self.length is None else f"the last {self.length} periods"
        )
        return (
            f"{len(self.origins)} origins "
            f"{calendar.stretch(self.origins[0], self.origins[-1] + 1)}. "
            f"At each, the models are estimated anew on {window}."
        )


@dataclass(frozen=True)
class Bands:
    """The intervals to try. Calibrated ones fall back on the `bootstrap` at an origin that has too
    few past errors. Without draws there are none of either kind."""

    level: float
    calibrated: bool
    bootstrap: Bootstrap


def alone(model: Options) -> Options:
    """The model without all that ties a region to the others. An automatic one gets one lag."""
    return replace(model, spatial=False, dominant=None, automatic=False, pooling="none")


def benchmarks(whole: Window) -> dict[str, Window]:
    """Each region alone, in differences and in levels with the same memory."""
    model = replace(alone(whole.model), cointegration_rank=None)
    lags = named_lags(model)
    if model.form == "levels" and not whole.model.automatic:
        lags = tuple(lag - 1 for lag in lags if lag > 1)
    models = {
        "DVAR": replace(model, form="differences", lags=lags or 0),
        "VAR": replace(model, form="levels", lags=in_levels(lags)),
    }
    return {name: replace(whole, model=benchmark) for name, benchmark in models.items()}


def evaluate(
    trials: Trials, rivals: dict[str, Window], plan: Plan, groups: Groups, bands: Bands
) -> Evaluation:
    """The forecasts of the model, of its rivals and of no change, with the model's intervals."""
    require_share("level", bands.level)
    whole, workers = trials.whole, bands.bootstrap.workers
    panel, year = whole.panel, len(whole.panel.calendar.seasons)
    if workers not in (None, 1):  # other processes could not share the trials that they make
        for origin in plan.origins:
            window = trials.settled(plan.window(whole, origin))
            if bands.calibrated and bands.bootstrap.draws:
                trials.past_forecasts(window, plan.horizons[-1])
    # A seed belongs to its period, so that an origin's interval does not depend on the others.
    by_period = seeds(bands.bootstrap.seed, panel.stop)
    work = partial(_at_origin, trials, list(rivals.values()), plan, groups, bands)
    items = [(origin, by_period[origin]) for origin in plan.origins]
    of_regions, of_groups, calibrated = zip(
        *parallel_map(work, items, "Forecasting from past origins", workers), strict=True
    )
    notes = [
        plan.note(whole),
        "DVAR and VAR fit each region alone, in differences and in levels. No change repeats "
        f"the last known value{' of the same season' if year > 1 else ''}.",
    ]
    if whole.model.automatic:
        notes[0] += " Lags and pooling are chosen anew too."
    if bands.calibrated and bands.bootstrap.draws and not all(calibrated):
        notes[0] += (
            f" At {calibrated.count(False)} of them the intervals are the bootstrap's, for lack of "
            "earlier errors."
        )

    def gathered(panel: Panel, by_origin: Sequence[np.ndarray], *more: str) -> Evaluation:
        found, names = np.stack(by_origin, axis=1), ["GVAR", *rivals, "no change"]
        forecasts = {name: found[[i]] for i, name in enumerate(names)}
        edges = found[len(names) :] if bands.bootstrap.draws else None
        design = (panel, plan.origins, plan.horizons)
        return Evaluation(*design, forecasts, names[1], (*notes, *more), edges, bands.level)

    meaning = f"The rows are totals. Each is its regions' {groups.meaning}."
    totals = gathered(groups.as_panel(panel), of_groups, meaning)
    return replace(gathered(panel, of_regions), totals=totals)


def _at_origin(
    trials: Trials,
    rivals: list[Window],
    plan: Plan,
    groups: Groups,
    bands: Bands,
    item: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The forecasts and then the edges, of regions and of groups; and if those are calibrated."""
    (origin, seed), steps = item, plan.horizons[-1]
    window = plan.window(trials.whole, origin)
    panel, future = window.panel, Future.of(trials.estimate(window), steps)
    others = [Future.of(estimate(replace(window, model=w.model)), steps) for w in rivals]
    same_season = origin - (-np.arange(1, steps + 1) % len(panel.calendar.seasons))
    paths = [one.expected for one in (future, *others)]
    regions = panel.in_units(np.array([*paths, panel.y[..., same_season].transpose(2, 0, 1)]))
    totals, calibration = groups.totals(regions), None
    if bands.bootstrap.draws:
        calibration = Calibration.of(trials, future) if bands.calibrated else None
        source = calibration or Bootstrap(bands.bootstrap.draws, seed)
        (_, of_regions), (_, of_groups) = forecasts_and_bands(future, groups, [bands.level], source)
        regions, totals = np.vstack([regions, of_regions[0]]), np.vstack([totals, of_groups[0]])
    return regions[:, plan.horizons - 1], totals[:, plan.horizons - 1], calibration is not None
