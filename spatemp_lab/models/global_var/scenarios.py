"""A path that the user sets for an indicator."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import as_ids, positions
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.models.global_var.estimation import Estimate
from spatemp_lab.models.global_var.paths import Future
from spatemp_lab.models.global_var.window import Window
from spatemp_lab.text import listing


def future_under(estimate: Estimate, steps: int, scenario: Mapping[str, Any] | None) -> Future:
    """The future in which some indicators take given paths, with certainty."""
    future, window = Future.of(estimate, steps), estimate.window
    if scenario is None:
        return future
    names = [x.name for x in window.panel.indicators]
    if not (names and hasattr(scenario, "items")):
        raise InputError(
            "A scenario sets the path of one of the model's indicators, as in "
            f"scenario={{{(names or ['orders'])[0]!r}: [1.5, 2, 2]}}."
            + (" This model has none: fit it with indicators=[...]." if not names else "")
        )
    given = {}
    for name, values in scenario.items():
        require_choice("indicator", name, names)
        j = names.index(name)
        x, carried, leads = window.panel.indicators[j], future.indicators[j], estimate.leads[j]
        wanted = _as_array(name, values, window, steps)
        needed = np.arange(steps) < steps - leads[:, np.newaxis]
        if len(lacking := np.argwhere((needed & ~np.isfinite(wanted)).T)):
            step, region = lacking[0]
            calendar = window.panel.calendar
            raise InputError(
                f"The scenario for {name!r} has no value for {calendar.name(window.stop + step)} "
                f"in {listing(window.panel.regions[lacking[lacking[:, 0] == step, 1]], 3)}. At a "
                f"lead of {leads[region]}, a forecast {calendar.ahead(steps)} ahead needs its path "
                f"{calendar.stretch(window.stop, window.stop + steps - leads[region])}. Lengthen "
                "the path, or shorten the horizon."
            )
        if window.model.indicator_changes:
            known = min(carried.known, window.stop)
            last = x.given[:, known - 1] + carried.path[:, known : window.stop].sum(axis=1)
            wanted = np.diff(wanted, prepend=np.broadcast_to(last, len(wanted))[:, np.newaxis])
        path = np.broadcast_to(carried.path[:, : window.stop], (len(wanted), window.stop))
        given[name] = replace(carried, path=np.hstack([path, wanted]), known=window.stop + steps)
    return Future.of(estimate, steps, given)


def _as_array(name: str, values: Any, window: Window, steps: int) -> np.ndarray:
    """Regions × steps, missing where the scenario is silent."""
    panel, what = window.panel, f"the scenario for {name!r}"
    path = np.full((len(panel.regions), steps), np.nan)
    if isinstance(values, Mapping):
        values = pd.Series(values)
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        numbers = np.empty((0, 0))
    if numbers.ndim > 1:
        raise InputError(
            f"Cannot read {what}. Give a number, a list with one for each period from "
            f"{panel.calendar.name(window.stop)}, or a Series by period or by region and period."
        )
    if not isinstance(values, pd.Series):
        path[:, : numbers.size if numbers.ndim else steps] = numbers.ravel()[:steps]
        return path
    if values.index.has_duplicates:
        raise InputError(f"Some periods appear twice in {what}. Give each one value.")
    at = panel.calendar.positions(values.index.get_level_values(-1), what) - window.stop
    used = (at >= 0) & (at < steps)
    if values.index.nlevels == 1:
        path[:, at[used]] = numbers[used]
    else:
        codes, ids = pd.factorize(as_ids(values.index.get_level_values(0)))
        path[positions(ids, panel.regions, "data")[codes][used], at[used]] = numbers[used]
    return path
