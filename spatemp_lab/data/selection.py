"""Keeping and leaving out rows and columns. Those that take data are methods of RegionData."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import as_ids, positions
from spatemp_lab.data.periods import as_periods, ordinals, span
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData


def at(data: RegionData, period: Any) -> RegionData:
    """The cross-section of one period, given as 2019, "2019Q3" or "2019-03"."""
    found = _find_periods(data, [period])
    wave = data.derive(data.frame[data.frame.index.isin(found, level=1)])
    wave.period = found[0]
    return wave.derive(
        wave.frame.droplevel(1),
        filled=None if wave.filled is None else wave.filled.droplevel(1),
        title=f"{data.about.title}, {found[0]}",
    )


def select(
    data: RegionData, regions: Any = None, periods: Any = None, columns: Any = None
) -> RegionData:
    """Keep some regions, periods or columns, each given as one or as a list.

    `periods` may be a range such as ``slice(2001, 2004)`` or ``slice("2019-03", None)``, which
    includes both ends. In monthly or quarterly data a year as an end stands for all of that year.
    Returns new data, with a note on what was left out.
    """
    keep = np.ones(len(data.frame), dtype=bool)
    if regions is not None:
        keep &= data.frame.index.isin(_find_regions(data, regions), level=0)
    if periods is not None:
        keep &= data.frame.index.isin(_find_periods(data, periods), level=1)
    names = data.columns if columns is None else [data[c].name for c in as_list(columns)]
    kept = data.derive(data.frame.loc[keep, list(dict.fromkeys(names))])
    notes = [
        *_left_out("region", data.regions, kept.regions),
        *_left_out("period", data.periods, kept.periods),
        *_left_out("column", data.frame.columns.map(repr), kept.frame.columns.map(repr)),
    ]
    return kept.derive(kept.frame, *notes)


def drop(data: RegionData, regions: Any) -> RegionData:
    """Leave out a region or a list of regions, given by id. Returns new data."""
    dropped = _find_regions(data, regions)
    note = f"Dropped {count(len(dropped), 'region')}: {listing(dropped)}."
    return data.derive(data.frame[~data.frame.index.isin(dropped, level=0)], note)


def drop_rows(data: RegionData, rows: Iterable[Sequence[Any]]) -> RegionData:
    """Leave out single rows of a panel, given as (region, period) pairs. Returns new data."""
    if not data.is_panel:
        raise InputError(
            "These data are a cross-section, so each row is a region. Use data.drop(regions)."
        )
    pairs = [as_list(row) for row in as_list(rows)]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        example = (data.regions[0], str(data.periods[0]))
        raise InputError(f"Give the rows as a list of (region, period) pairs, as in [{example}].")
    ids = as_ids([region for region, _ in pairs])
    spelled = pd.Series(_find_regions(data, ids), index=ids.unique())
    periods = _find_periods(data, [period for _, period in pairs])
    dropped = pd.MultiIndex.from_arrays([spelled[ids], periods]).unique()
    if len(absent := dropped[~dropped.isin(data.frame.index)]):
        raise InputError(
            f"The data have no row {listing(map(row_name, absent))}. Take it off the list."
        )
    note = f"Dropped {count(len(dropped), 'row')}: {listing(map(row_name, dropped))}."
    return data.derive(data.frame[~data.frame.index.isin(dropped)], note)


def dropna(
    data: RegionData, columns: str | Sequence[str] | None = None, periods: Any = None
) -> RegionData:
    """Leave out every region that has a missing value in these columns, in any period.

    By default all columns count. `periods` limits the search, as in `select`. Returns new data.
    """
    names = data.columns if columns is None else as_list(columns)
    missing = pd.concat([data[name].isna() for name in names], axis=1).any(axis=1)
    if periods is not None:
        missing &= missing.index.isin(_find_periods(data, periods), level=1)
    dropped = missing.index[missing].unique(0)
    if dropped.empty:
        return data
    note = (
        f"Dropped {count(len(dropped), 'region')} with missing values in {listing(names)}: "
        f"{listing(dropped)}."
    )
    return data.derive(data.frame[~data.frame.index.isin(dropped, level=0)], note)


def periods_after(periods: pd.Index, period: Any) -> np.ndarray:
    """How far each of the periods lies after a given one, which may be a longer one.

    The result is zero for all the months of a given year, and negative before it.
    """
    given = as_periods([period])[0]
    if not isinstance(given, pd.PeriodIndex):
        own = periods.year if isinstance(periods, pd.PeriodIndex) else periods
        return own.to_numpy() - given[0]
    if isinstance(periods, pd.PeriodIndex) and (periods.freqstr[0], given.freqstr[0]) != ("Q", "M"):
        return ordinals(periods.asfreq(given.freq)) - ordinals(given)[0]
    raise InputError(
        f"{period} is shorter than the data's periods, which cover {span(periods)}. "
        f"Write it like {periods[-1]}."
    )


def row_name(key: Any) -> str:
    """A row's key as ``01001`` or ``01001 (2019)``."""
    return f"{key[0]} ({key[1]})" if isinstance(key, tuple) else str(key)


def as_list(values: Any) -> list[Any]:
    """The items of a collection, or a single value in a list."""
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )


def _left_out(noun: str, before: pd.Index, after: pd.Index) -> list[str]:
    gone = before[~before.isin(after)]
    if gone.empty:
        return []
    names = listing(gone)
    if noun == "period":
        places = before.get_indexer(gone)
        runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
        names = listing(span(before[run]) for run in runs)
    return [f"Kept {len(after):,} of {count(len(before), noun)}, and left out {names}."]


def _find_regions(data: RegionData, regions: Any) -> pd.Index:
    return data.regions[positions(as_list(regions), data.regions, "data")]


def _find_periods(data: RegionData, periods: Any) -> pd.Index:
    if not data.is_panel:
        raise InputError("These data are a cross-section: they have no periods to choose from.")
    known = data.periods
    if isinstance(periods, slice):
        return _in_range(known, periods)
    wanted, _ = as_periods(as_list(periods))
    present = set(known)
    if absent := [period for period in wanted.unique() if period not in present]:
        raise InputError(f"The data have no period {listing(absent)}. They cover {span(known)}.")
    return wanted


def _in_range(known: pd.Index, ends: slice) -> pd.Index:
    inside = np.ones(len(known), dtype=bool)
    if ends.start is not None:
        inside &= periods_after(known, ends.start) >= 0
    if ends.stop is not None:
        inside &= periods_after(known, ends.stop) <= 0
    if not inside.any():
        limits = {"from": ends.start, "up to": ends.stop}
        asked = " ".join(f"{word} {end}" for word, end in limits.items() if end is not None)
        raise InputError(f"The data have no period {asked}. They cover {span(known)}.")
    return known[inside][:: ends.step]
