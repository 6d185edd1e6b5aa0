"""From a user's table to a frame with one row for each region, or region and period."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import repeated_rows
from spatemp_lab.data.selection import row_name
from spatemp_lab.data.text_type import with_text_type
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.text import count, listing

Times: TypeAlias = tuple[np.ndarray, pd.Index]  # each row's position among the sorted periods


def plain_table(frame: pd.DataFrame, needed: list[str | None]) -> pd.DataFrame:
    """The frame with its named index levels as columns. It must have the `needed` ones."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"RegionData takes a DataFrame or GeoDataFrame, not {type(frame).__name__}. "
            "To read a file, use sl.read(path)."
        )
    if len(frame) == 0:
        raise InputError("The table has no rows. Check the file, or the filter that made it.")
    table = pd.DataFrame(frame).rename(columns=str)
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()].unique()
        raise InputError(f"Several columns are called {listing(repeated)}. Give each its own name.")
    for level in frame.index.names:
        if level is not None and level not in table:
            table[level] = frame.index.get_level_values(level)
    for name in filter(None, needed):
        require_choice("column", name, table.columns)
    if needed[0] == needed[1]:
        raise InputError(f"Column {needed[0]!r} cannot be both region and time. Name two columns.")
    return with_text_type(table.reset_index(drop=True).infer_objects())


def require_one_row_each(regions: pd.Index, codes: np.ndarray, times: Times | None) -> None:
    """Refuse a region that has two rows, or in a panel two in one period."""
    repeated = repeated_rows(codes) if times is None else repeated_rows(codes, times[0])
    if not repeated.any():
        return
    ids = regions.take(codes[repeated])
    if times is None:
        raise InputError(
            f"Duplicate ids: {listing(ids.unique())}. Each region needs one row. "
            "If the rows are periods, name their column with time=; otherwise remove or "
            "combine the repeated rows."
        )
    rows = dict.fromkeys(map(row_name, zip(ids, times[1].take(times[0][repeated]), strict=True)))
    raise InputError(
        f"Duplicate ids within a period: {listing(rows)}. Each region needs one row per "
        "period: remove or combine the repeated rows."
    )


def with_leading_zeros(ours: pd.Index, theirs: pd.Index) -> tuple[pd.Index, list[str]]:
    """Take the shapes' spelling of an id where the data lost its leading zeros."""
    pairs = list(zip(ours, theirs, strict=True))
    fuller = [b if b != a and b.isdigit() and b.endswith(a) else a for a, b in pairs]
    changed = [(a, b) for a, b in zip(ours, fuller, strict=True) if a != b]
    notes = [
        f"Leading zeros were restored from the shapes in {count(len(changed), 'id')}: {a} is {b}."
        for a, b in changed[:1]
    ]
    return pd.Index(fuller, name="region"), notes


def indexed(
    table: pd.DataFrame, regions: pd.Index, codes: np.ndarray, times: Times | None
) -> pd.DataFrame:
    """The table by region in its own order, or sorted by region and period."""
    if times is None:
        return table.set_axis(regions)
    # Sorted levels let pandas slice the frame by region without a warning.
    ranks, level = pd.factorize(regions, sort=True)
    keys = [ranks[codes], times[0]]
    index = pd.MultiIndex([level, times[1]], keys, names=["region", "time"], verify_integrity=False)
    order = keys[0] * len(times[1]) + keys[1]
    table = table.set_axis(index)
    if (order[1:] > order[:-1]).all():
        return table
    if len(order) < len(level) * len(times[1]):
        return table.take(np.argsort(order))
    rows = np.empty_like(order)  # in a balanced panel each row's place is known without sorting
    rows[order] = np.arange(len(order))
    return table.take(rows)
