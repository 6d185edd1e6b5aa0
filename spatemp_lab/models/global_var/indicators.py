"""Leading indicators: their values, the choice of leads, and their path beyond what is known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData, checks
from spatemp_lab.errors import InputError
from spatemp_lab.models.global_var.regression import Common
from spatemp_lab.models.global_var.specification import Options
from spatemp_lab.models.shared.calendar import Calendar
from spatemp_lab.text import listing


@dataclass(frozen=True, eq=False)
class Indicator:
    """A leading indicator's checked values.

    `values` is what enters the equations: the column as `given`, or its changes. Both have a row
    per region, or one row if they are national. All regions have values from `first` to the period
    before `stop`; `shortest` names those in which they end there. In so many rows without a value,
    the last one was `carried` on.
    """

    name: str
    given: np.ndarray
    values: np.ndarray
    first: int
    stop: int
    shortest: str
    carried: int

    @classmethod
    def of(
        cls,
        name: str,
        data: RegionData,
        rows: np.ndarray,
        unreported: np.ndarray,
        model: Options,
        calendar: Calendar,
    ) -> Indicator:
        """It may start late and end early. In a gap, or where a region is `unreported` in that it
        lacks a variable too, it takes the other regions' common value, or else its own last."""
        given = np.append(checks.as_floats(data[name], gaps=True), np.nan)[rows]
        regions, carried = data.regions, 0
        goes_on = np.logical_or.accumulate(~np.isnan(given[:, ::-1]), axis=1)[:, ::-1]
        if (lacking := (unreported | goes_on) & np.isnan(given)).any():
            table = pd.DataFrame(given)
            common = table.max().where(table.nunique().cummax() == 1)
            known = np.where(np.isnan(given), common, given)
            given = np.where(lacking, pd.DataFrame(known).ffill(axis=1), given)
            carried = int((lacking & ~np.isnan(given) & common.isna().to_numpy()).sum())
        known = ~np.isnan(given)
        if (empty := ~known.any(axis=1)).any():
            raise InputError(
                f"The indicator {name!r} has no values in {listing(regions[empty])}. Fill them in, "
                "or leave it out."
            )
        first = int(known.argmax(axis=1).max())
        stops = known.shape[1] - known[:, ::-1].argmax(axis=1)
        stop = int(stops.min())
        if carried > given[:, first:stop].size / 3 or not known[:, first:stop].all():
            raise InputError(
                f"The indicator {name!r} has too many gaps to keep its last value in each. Fill "
                "them in with data.interpolate(), or leave it out."
            )
        if (given[:, first:stop] == given[:1, first:stop]).all():
            given = given[:1]
        values = np.diff(given, prepend=np.nan) if model.indicator_changes else given
        shortest = listing(regions[stops == stop]) if np.ptp(stops) else "all regions"
        return cls(name, given, values, first + model.indicator_changes, stop, shortest, carried)

    def require_until(self, stop: int, lead: int, calendar: Calendar) -> None:
        """Refuse an indicator that ends before the periods up to `stop` can use it at this lead."""
        if (short := stop - self.stop) > lead:
            raise InputError(
                f"The indicator {self.name!r} ends too early: in {calendar.name(self.stop - 1)} in "
                f"{self.shortest}, and at a lead of {lead} it is needed until "
                f"{calendar.name(stop - 1 - lead)}. Add its later values, end the data earlier, or "
                f"give it a lead of at least {short}.",
            )


def at_leads(values: np.ndarray, rows: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """Regions × rows: each region's values, its own lead earlier."""
    return np.take_along_axis(values, rows - leads[:, np.newaxis], axis=1)


def squared_correlations(changes: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Regions × variables × candidates, from series that have already lost their means."""
    squares = np.einsum("nmt,nmt->nm", changes, changes)[..., np.newaxis]
    squares = squares * np.einsum("nct,nct->nc", candidates, candidates)[:, np.newaxis]
    return cross(changes, candidates) ** 2 / np.where(squares > 0, squares, np.inf)


def cross(series: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Each region's sums of products over time. National candidates take one matrix product."""
    if len(candidates) > 1:
        return series @ candidates.swapaxes(1, 2)
    flat = series.reshape(-1, series.shape[-1]) @ candidates[0].T
    return flat.reshape(*series.shape[:2], candidates.shape[1])


@dataclass(frozen=True, eq=False)
class Continuation:
    """Series carried on by xₜ = φ xₜ₋₁ + season + uₜ. `innovations` are zero where unknown."""

    path: np.ndarray
    known: int
    phi: np.ndarray
    innovations: np.ndarray

    @classmethod
    def of(
        cls,
        values: np.ndarray,
        first: int,
        known: int,
        total: int,
        model: Options,
        calendar: Calendar,
    ) -> Continuation:
        """Keep the periods before `known`, learn from those since `first`, and go on to `total`."""
        now, before = values[:, first + 1 : known], values[:, first : known - 1]
        path = np.zeros((len(values), max(total, known)))
        path[:, :known] = values[:, :known]
        if model.unknown == "hold":
            phi = np.full(len(values), float(not model.indicator_changes))
            left = now - phi[:, np.newaxis] * before
            left = left - left.mean(axis=1, keepdims=True)
        else:
            periods = np.arange(path.shape[1])
            seasons = (
                calendar.season_effects(periods) if model.seasons else np.empty((len(periods), 0))
            )
            columns = np.column_stack([np.ones(len(periods)), seasons])
            common = Common.of(columns[first + 1 : known])
            (now, now_means), (before, before_means) = common.split(now), common.split(before)
            squares = (before**2).sum(axis=1)
            phi = ((now * before).sum(axis=1) / np.where(squares > 0, squares, np.inf)).clip(-1, 1)
            left = now - phi[:, np.newaxis] * before
            path[:, known:] = (now_means - phi[:, np.newaxis] * before_means) @ columns[known:].T
        for t in range(known, total):
            path[:, t] += phi * path[:, t - 1]
        innovations = np.zeros_like(path)
        innovations[:, first + 1 : known] = left
        return cls(path, known, phi, innovations)
