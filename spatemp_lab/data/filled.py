"""The record of which values were interpolated, or computed from interpolated ones.

The record is a table of marks with the data's index and those of its columns that have any.
It is None where nothing was filled.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.text import count

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData

OBSERVED, DERIVED, INTERPOLATED = 0, 1, 2


def filled_notes(data: RegionData, columns: Collection[str] | None = None) -> tuple[str, ...]:
    """Sentences that count the interpolated values in the data as they now are.

    Values computed from interpolated ones are counted apart. `columns` limits the count to some
    variables. The result has a sentence for each variable, and is empty if nothing was filled.
    """
    notes = []
    for name, marks in () if data.filled is None else data.filled.items():
        if columns is not None and name not in columns:
            continue
        fates = {
            "interpolated": int((marks == INTERPOLATED).sum()),
            "computed from interpolated values": int((marks == DERIVED).sum()),
        }
        found = [f"{n:,} {'is' if n == 1 else 'are'} {fate}" for fate, n in fates.items() if n]
        values = count(int(data.frame[name].count()), "value")
        notes.append(f"Of the {values} of {name!r}, {' and '.join(found)}.")
    return tuple(notes)


def marks_of(data: RegionData, column: str) -> np.ndarray:
    """A column's mark in each row."""
    if data.filled is None or column not in data.filled:
        return np.full(len(data.frame), OBSERVED, dtype=np.int8)
    return data.filled[column].to_numpy()


def with_marks(data: RegionData, marks: dict[str, Any]) -> pd.DataFrame:
    """The data's record, with the marks of some columns replaced."""
    known = {} if data.filled is None else dict(data.filled.items())
    return pd.DataFrame({**known, **marks}, index=data.frame.index)


def cut_to(marks: pd.DataFrame | None, frame: pd.DataFrame) -> pd.DataFrame | None:
    """The marks of the values that this frame still has."""
    if marks is None or marks.index.nlevels != frame.index.nlevels:
        return None
    names = [name for name in frame if name in marks]
    kept = marks[names].reindex(frame.index, fill_value=OBSERVED)
    kept = kept.where(frame[names].notna(), OBSERVED).astype(np.int8)
    return kept.loc[:, kept.any()] if kept.to_numpy().any() else None
