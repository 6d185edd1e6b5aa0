"""Forecasting from past origins with what was known at each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from spatemp_lab.errors import InputError, require_share, whole_number
from spatemp_lab.models.global_var.estimation import Window, estimate
from spatemp_lab.models.global_var.evaluation import Evaluation
from spatemp_lab.models.global_var.paths import Future, batches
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
        earliest = max(window.first_row() + window.least_rows() - 1 for window in windows)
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
        return replace(whole, first=first, stop=origin + 1, foresight=foresight)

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


def benchmarks(whole: Window) -> dict[str, Window]:
    """The model, and each region alone in differences and in levels with the same memory."""
    model = whole.model
    changes = model.lags - (model.form == "levels")
    alone = partial(replace, model, spatial=False, dominant=None)
    models = {
        "GVAR": model,
        "DVAR": alone(form="differences", lags=changes),
        "VAR": alone(form="levels", lags=changes + 1),
    }
    return {name: replace(whole, model=benchmark) for name, benchmark in models.items()}


def evaluate(
    windows: dict[str, Window],
    plan: Plan,
    level: float,
    draws: int,
    seed: int | None,
    workers: int | None,
) -> Evaluation:
    """The forecasts of these models and of no change, with intervals for the first."""
    require_share("level", level)
    whole = next(iter(windows.values()))
    panel = whole.panel
    # A seed belongs to its period, so that an origin's interval does not depend on the others.
    by_period = seeds(seed, panel.stop)
    work = partial(_at_origin, list(windows.values()), plan, level, draws)
    items = [(origin, by_period[origin]) for origin in plan.origins]
    found = np.stack(parallel_map(work, items, "Forecasting from past origins", workers), axis=1)
    forecasts = {name: found[[i]] for i, name in enumerate(windows)}
    year = len(panel.calendar.seasons)
    same_season = plan.origins[:, np.newaxis] - (-plan.horizons % year)
    forecasts["no change"] = panel.in_units(panel.y[..., same_season].transpose(2, 3, 0, 1))[None]
    return Evaluation(
        panel,
        plan.origins,
        plan.horizons,
        forecasts,
        next(name for name in windows if name != "GVAR"),
        (
            plan.note(whole),
            "DVAR and VAR fit each region alone, in differences and in levels. No change repeats "
            f"the last known value{' of the same season' if year > 1 else ''}.",
        ),
        found[len(windows) :] if draws else None,
        level,
    )


def _at_origin(
    windows: list[Window], plan: Plan, level: float, draws: int, item: tuple[int, int]
) -> np.ndarray:
    futures = [Future.of(estimate(plan.window(w, item[0])), plan.horizons[-1]) for w in windows]
    found = [windows[0].panel.in_units(future.expected) for future in futures]
    if draws:
        deviations = [futures[0].drawn(batch) for batch in batches(draws, item[1], level)]
        found += list(futures[0].bands_from(deviations, [level])[0])
    return np.array(found)[:, plan.horizons - 1]
