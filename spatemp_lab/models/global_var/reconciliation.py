"""Moving the regions' forecasts so that they add up to official figures.

The regions of a total all move by the same number of their own standard errors, so the uncertain
ones move most. With logs they move in proportion, and stay above zero.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import as_id
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.paths import Future
from spatemp_lab.models.global_var.totals import Groups
from spatemp_lab.text import numeral

# A figure so many standard errors and times away from the model's is most likely in other units.
_MOST_ERRORS, _MOST_TIMES = 10, 4


@dataclass(frozen=True, eq=False)
class OfficialFigures:
    """One `variable`'s given totals: `values` is steps × groups, and NaN where none is given."""

    groups: Groups
    variable: int
    values: np.ndarray

    @classmethod
    def of(
        cls, total: Any, groups: Groups, variable: int, panel: Panel, steps: int
    ) -> OfficialFigures:
        """Read figures that lie within so many steps."""
        calendar, values = panel.calendar, np.full((steps, len(groups.names)), np.nan)
        first = calendar.name(panel.stop)
        if not isinstance(total, Mapping | pd.Series) or not len(total):
            raise InputError(f"Give the official figures by period, as in total={{{first!r}: 5}}.")
        for group, period, value in _entries(total):
            if not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"The official figure for {period} is {value!r}. Give a number.")
            name = groups.names[0] if group is None else as_id(group)
            if groups.by is None and name != groups.names[0]:
                raise InputError(
                    f"There is an official figure for {name!r}, and there are no groups. Name "
                    "the column that holds them."
                )
            require_choice("group", name, groups.names)
            step = int(calendar.positions([period], "the official figures")[0]) - panel.stop
            if not 0 <= step < steps:
                raise InputError(
                    f"There is an official figure for {period}, and the forecasts run "
                    f"{calendar.stretch(panel.stop, panel.stop + steps)}. Leave it out"
                    f"{', or lengthen the horizon' if step > 0 else ''}."
                )
            if not np.isnan(values[at := (step, groups.names.get_loc(name))]):
                raise InputError(
                    f"There are two official figures for {name} in {period}. Give one."
                )
            values[at] = value
        return cls(groups, variable, values)

    @property
    def steps(self) -> int:
        """How far the figures reach."""
        return int(np.argwhere(~np.isnan(self.values))[:, 0].max()) + 1

    def moves(self, future: Future) -> np.ndarray:
        """What to add to the expected path, which must reach as far as the figures.

        A surprise in these series lasts. So a move builds up evenly towards a period with a
        figure, and stays after the last.
        """
        estimate, k = future.estimate, self.variable
        moves, last = np.zeros_like(future.expected), -1
        for step in np.flatnonzero(~np.isnan(self.values).all(axis=1)).tolist():
            errors = np.hypot(
                estimate.error_sizes[k] * np.sqrt(step + 1), estimate.window.panel.end_errors[k]
            )
            levels = future.expected[step, k] + moves[step, k]
            further = self._meeting(estimate.window.panel, step, levels, errors) - levels
            ramp = ((np.arange(future.steps) - last) / (step - last)).clip(0, 1)
            moves[:, k] += np.outer(ramp, further)
            last = step
        return moves

    def _meeting(
        self, panel: Panel, step: int, start: np.ndarray, errors: np.ndarray
    ) -> np.ndarray:
        """The groups' figures are met first. The other regions then meet that for all."""
        levels, free = start.copy(), np.ones(len(start), bool)
        for g in np.flatnonzero(~np.isnan(self.values[step]))[::-1]:
            weights, figure = self.groups.members[[g]].toarray()[0], self.values[step, g]
            movable, parts = free & (weights > 0), weights * panel.in_units(levels)
            what = (
                f"The official figure for {self.groups.labels[g]} in "
                f"{panel.calendar.name(panel.stop + step)} is {numeral(figure, 6)}"
            )
            left = figure - parts[~movable].sum()
            if not movable.any() and np.isclose(figure, parts.sum(), rtol=1e-6, atol=0):
                continue
            if not movable.any() or (panel.logs and left <= 0 < figure):
                raise InputError(
                    f"{what}, and those of the groups make {numeral(figure - left, 6)}. Correct "
                    "them, or leave one out."
                )
            multiple = _multiple(
                panel.logs, parts[movable], weights[movable], errors[movable], left
            )
            is_alike = 1 / _MOST_TIMES < figure / (parts.sum() or np.inf) < _MOST_TIMES
            if not np.isfinite(multiple) or (abs(multiple) > _MOST_ERRORS and not is_alike):
                raise InputError(
                    f"{what}, and the {self.groups.meaning} of the forecasts of "
                    f"{panel.variables[self.variable]} is {numeral(parts.sum(), 4)}. Check its "
                    "units. A count needs totals='sum', and a rate needs totals='mean' with "
                    "weighted_by=."
                )
            levels[movable] += multiple * errors[movable]
            free &= ~movable
        return levels


def _entries(total: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Each figure's group or None, its period and its value."""
    for key, value in total.items():
        if isinstance(value, Mapping | pd.Series):
            yield from ((key, period, figure) for period, figure in value.items())
        elif isinstance(key, tuple) and len(key) == 2:
            yield key[0], key[1], value
        elif isinstance(key, str) and (named := re.fullmatch(r"([^\[]+)\[(.+)\]", key.strip())):
            yield named[2].strip(), named[1].strip(), value
        else:
            yield None, key, value


def _multiple(
    logs: bool, parts: np.ndarray, weights: np.ndarray, errors: np.ndarray, wanted: float
) -> float:
    """By how many standard errors the regions must move, so that their parts make this sum."""
    from scipy.optimize import brentq
    from scipy.special import logsumexp

    if not logs:
        return float((wanted - parts.sum()) / (weights @ errors))
    if wanted <= 0 or not 0 < parts.sum() < np.inf:
        return np.nan
    gap = np.log(wanted / parts.sum())
    reach = abs(gap) / np.average(errors, weights=parts if gap > 0 else errors == errors.min()) + 1

    def excess(multiple: float) -> float:
        return logsumexp(multiple * errors, b=parts / wanted)

    return brentq(excess, *((-1, reach) if gap > 0 else (-reach, 1)), xtol=1e-13)
