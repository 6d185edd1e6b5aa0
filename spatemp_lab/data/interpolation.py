"""Filling the gaps of a panel. `interpolate` is a method of RegionData."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data import filled, panel
from spatemp_lab.data.periods import as_periods, ordinals
from spatemp_lab.data.selection import as_list, row_name
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData


def interpolate(
    data: RegionData, columns: str | Sequence[str] | None = None, periods: Any = None
) -> RegionData:
    """Fill missing values on the straight line between a region's values before and after.

    The line runs in calendar time. Rows that are absent are added, and keep the text on which
    the rows around them agree. Nothing is extrapolated beyond a region's first or last value.

    `columns` are the variables to fill, by default all numbers, and `periods` limits the filling
    to a list of periods. Returns new data, whose `filled_notes()` count the filled values.

    >>> import spatemp_lab as sl
    >>> table = pd.DataFrame({"id": "a", "year": [2000, 2001, 2004], "x": [1.0, 2.0, 8.0]})
    >>> sl.RegionData(table, time="year").interpolate()["x"].tolist()
    [1.0, 2.0, 4.0, 6.0, 8.0]
    """
    panel.require_panel(data, "Interpolating")
    names = _columns_to_fill(data, columns)
    frame = data.frame.reindex(data.frame.index.append(panel.gaps(data))).sort_index()
    index, absent = frame.index, ~frame.index.isin(data.frame.index)
    wanted = np.ones(len(index), dtype=bool)
    if periods is not None:
        wanted = index.isin(as_periods(as_list(periods))[0], level=1)
    lines = pd.DataFrame({name: _lines(frame[name]) for name in names}, index=index)
    new = frame[names].isna() & lines.notna() & wanted[:, np.newaxis]
    added = absent & new.any(axis=1).to_numpy()
    for name in new.columns[new.any()]:
        frame[name] = frame[name].astype(float).mask(new[name], lines[name])
    for name in data.frame:
        if name not in names and data[name].dtype.kind not in "iuf":
            frame[name] = frame[name].mask(added, _agreed_around(frame[name]))

    left = frame[names].isna() & wanted[:, np.newaxis]
    frame = frame[~absent | added]
    for name in data.frame:
        if name not in new.columns[new.any()]:
            frame[name] = _as_before(frame[name], data[name])
    marks = filled.with_marks(data, {name: filled.marks_of(data, name) for name in names})
    marks = marks.reindex(index, fill_value=filled.OBSERVED)
    marks[names] = marks[names].mask(new, filled.INTERPOLATED)
    return data.derive(frame, *_notes(new, left, index[added], frame), filled=marks)


def between_values(known: pd.DataFrame) -> pd.DataFrame:
    """Which cells of a panel have a known cell of their region before them and one after."""
    ordered = known.sort_index()
    before = ordered.groupby(level=0).cummax()
    after = ordered[::-1].groupby(level=0).cummax()[::-1]
    return (before & after).reindex(known.index)


def _columns_to_fill(data: RegionData, columns: str | Sequence[str] | None) -> list[str]:
    if columns is None:
        names = [name for name in data.numeric_columns if data[name].dtype.kind != "b"]
    else:
        names = [panel.numbers(data, name).name for name in dict.fromkeys(as_list(columns))]
    if not names:
        raise InputError("There is nothing to interpolate. Choose at least one column of numbers.")
    return names


def _lines(column: pd.Series) -> pd.Series:
    values = column.astype(float)
    values = values.where(np.isfinite(values))
    now = pd.Series(ordinals(column.index.get_level_values(1)), index=column.index, dtype=float)
    points = pd.DataFrame({"value": values, "time": now.where(values.notna())}).groupby(level=0)
    start, end = points.ffill(), points.bfill()
    slope = (end["value"] - start["value"]) / (end["time"] - start["time"])
    return start["value"] + slope * (now - start["time"])


def _agreed_around(column: pd.Series) -> pd.Series:
    before, after = column.groupby(level=0).ffill(), column.groupby(level=0).bfill()
    return before.where((before == after).fillna(False))


def _as_before(column: pd.Series, original: pd.Series) -> pd.Series:
    """Undo the change of type that the empty rows brought about."""
    if not column.hasnans:
        return column.astype(original.dtype)
    return column.astype("boolean") if original.dtype.kind == "b" else column


def _notes(
    new: pd.DataFrame, left: pd.DataFrame, added: pd.Index, frame: pd.DataFrame
) -> list[str]:
    notes = []
    if new.to_numpy().any():
        notes.append(f"Interpolated linearly in time: {_cells(new)}.")
    if len(added):
        note = f"Added {count(len(added), 'row')} for this: {listing(map(row_name, added))}."
        holes = frame.loc[added].isna().any()
        if others := [repr(name) for name in holes.index[holes] if name not in new]:
            note += f" Values of {listing(others)} are missing there."
        notes.append(note)
    if left.to_numpy().any():
        notes.append(
            f"Not interpolated, for lack of a value before or after in the region: {_cells(left)}."
        )
    return notes or ["Nothing was interpolated, because no value is missing."]


def _cells(chosen: pd.DataFrame) -> str:
    return "; ".join(
        f"{count(int(rows.sum()), 'value')} of {name!r}, in "
        f"{listing(map(row_name, chosen.index[rows]), 3)}"
        for name, rows in chosen.items()
        if rows.any()
    )
