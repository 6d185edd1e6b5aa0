"""Operations along time. They follow the calendar, never the order of the rows.

Those that take data are methods of RegionData.
"""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from spatemp_lab.data import filled
from spatemp_lab.data.periods import ordinals, span
from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData


def require_panel(data: RegionData, purpose: str) -> None:
    """Refuse a cross-section. `purpose` names what needs periods."""
    if not data.is_panel:
        raise InputError(
            f"{purpose} needs a panel, and these data have no periods. Name them with time=."
        )


def _step(periods: pd.Index) -> int:
    """The spacing of the waves: 5 for a census every five years."""
    return int(np.gcd.reduce(np.diff(ordinals(periods)))) or 1


def calendar(periods: pd.Index) -> pd.Index:
    """Every period from the first of these sorted ones to the last, at their spacing."""
    steps = range(0, int(np.ptp(ordinals(periods))) + 1, _step(periods))
    return pd.Index([periods[0] + i for i in steps], name="time")


def rows_by_region(index: pd.MultiIndex, regions: pd.Index, periods: pd.Index) -> np.ndarray:
    """Each region's and period's row in a panel with this index, as regions × periods.

    One that the panel lacks is -1.
    """
    places = [
        order.get_indexer(level)[codes]
        for order, level, codes in zip((regions, periods), index.levels, index.codes, strict=True)
    ]
    rows = np.full((len(regions), len(periods)), -1)
    rows[tuple(places)] = np.arange(len(index))
    return rows


def gaps(data: RegionData) -> pd.MultiIndex:
    """The (region, period) pairs that have no row, between the first period and the last."""
    require_panel(data, "Looking for gaps")
    full = pd.MultiIndex.from_product([data.regions, calendar(data.periods)])
    return full[~full.isin(data.frame.index)]


def gap_notes(data: RegionData) -> list[str]:
    """What keeps a panel that was just built from being balanced and evenly spaced."""
    (regions, periods), notes = data.frame.index.levels, list[str]()
    if len(data.frame) < len(regions) * len(periods):
        sizes = data.frame.groupby(level=0).size()
        short = sizes.index[sizes < len(periods)]
        notes.append(
            f"The panel is unbalanced: periods are missing for {count(len(short), 'region')} "
            f"({listing(short)}). See data.gaps() and data.balance()."
        )
    if len(periods) > 1 and len(
        jumps := np.flatnonzero(np.diff(ordinals(periods)) > _step(periods))
    ):
        notes.append(f"The periods have gaps, after {listing(periods[jumps])}.")
    return notes


def balance(data: RegionData, how: Literal["regions", "periods", "fill"] = "regions") -> RegionData:
    """Give every region the same periods.

    Drops the incomplete "regions", drops the incomplete "periods", or will "fill" the gaps with
    rows of missing values. Returns new data.
    """
    require_panel(data, "Balancing")
    require_choice("way to balance called", how, ["regions", "periods", "fill"])
    frame = data.frame
    if how == "fill":
        added = gaps(data)
        note = f"Added {count(len(added), 'row')} of missing values to balance the panel."
        return (
            data.derive(frame.reindex(frame.index.append(added)).sort_index(), note)
            if len(added)
            else data
        )
    level, needed = (0, len(data.periods)) if how == "regions" else (1, len(data.regions))
    sizes = frame.groupby(level=level).size()
    short = sizes.index[sizes < needed]
    if len(short) == len(sizes):
        raise InputError(
            f"None of the {how} is complete. Balance another way, or select some periods first."
        )
    note = f"Dropped {count(len(short), how[:-1])} to balance the panel: {listing(short)}."
    return data.derive(frame[~frame.index.isin(short, level=level)], note) if len(short) else data


def lag(data: RegionData, column: str, periods: int = 1) -> pd.Series:
    """A column's value so many years, quarters or months earlier; missing if that has no row.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.us_income()
    >>> data.assign(before=data.lag("income")).frame.loc["01", "before"].head(2).tolist()
    [nan, 323.0]
    """
    rows = earlier_rows(data, periods)
    return data[column].reset_index(drop=True).reindex(rows).set_axis(data.frame.index)


def earlier_rows(data: RegionData, periods: int, argument: str = "periods") -> np.ndarray:
    """The position of each row's predecessor so many periods earlier, or -1."""
    require_panel(data, "A lag in time")
    if not isinstance(periods, Integral):
        raise InputError(f"A lag is a whole number of periods, not {periods!r}.")
    if not (data.periods - periods).isin(data.periods).any():
        raise InputError(
            f"No period of the data ({span(data.periods)}) has another {periods} before it. "
            f"The waves are {_step(data.periods)} apart: use a multiple of that as {argument}=."
        )
    index = data.frame.index
    return index.get_indexer(index.set_levels(index.levels[1] - periods, level=1))


def diff(data: RegionData, column: str, periods: int = 1) -> pd.Series:
    """A column's change since so many periods earlier."""
    return numbers(data, column) - lag(data, column, periods)


def growth(data: RegionData, column: str, periods: int = 1, log: bool = False) -> pd.Series:
    """A column's growth in per cent, or with `log` 100 times the change of its logarithm."""
    now, before = numbers(data, column), lag(data, column, periods)
    undefined = (before <= 0) | (log & (now <= 0) & before.notna())
    if undefined.any():
        raise InputError(
            f"Growth needs values above zero, and {column!r} has others in "
            f"{listing(undefined.index[undefined].unique(0))}. Use data.diff, or drop those "
            "regions."
        )
    return 100 * (np.log(now / before) if log else now / before - 1)


def numbers(data: RegionData, column: str) -> pd.Series:
    """A column as floats. Text is refused."""
    if data[column].dtype.kind not in "biuf":
        convertible = pd.to_numeric(data[column].astype(TEXT), errors="coerce").notna().any()
        remedy = Remedy(f"Read {column} as numbers", "data", "to_numeric", (column,))
        raise InputError(
            f"{column!r} holds text. Convert it with data.to_numeric({column!r}).",
            [remedy] if convertible else [],
        )
    return data[column].astype(float)


def resample(
    data: RegionData,
    to: Literal["quarter", "year"],
    how: Literal["mean", "sum", "first", "last"] = "mean",
) -> RegionData:
    """From months to quarters or years, or from quarters to years.

    A mean or sum needs all its parts, and "first" and "last" that very part; otherwise the
    value is missing. Text columns keep their first value. Returns new data.
    """
    require_panel(data, "Resampling")
    require_choice("period length", to, ["quarter", "year"])
    require_choice("way to resample called", how, ["mean", "sum", "first", "last"])
    times = data.frame.index.get_level_values(1)
    unit = times.freqstr[0] if isinstance(times, pd.PeriodIndex) else "Y"
    parts = {("M", "quarter"): 3, ("M", "year"): 12, ("Q", "year"): 4}.get((unit, to))
    if parts is None:
        cause = f"do not add up to a {to}" if unit == "W" else f"are not shorter than a {to}"
        raise InputError(
            f"The periods ({span(data.periods)}) {cause}. Resample months or quarters."
        )
    longer = times.asfreq("Q") if to == "quarter" else times.year
    keys = [data.frame.index.get_level_values(0), longer.rename("time")]
    values = data.frame[data.numeric_columns].astype(float)
    marks = data.filled
    if how in ("mean", "sum"):
        result = values.groupby(keys).sum(min_count=parts) / (parts if how == "mean" else 1)
    else:
        wanted = times.asi8 % parts == (0 if how == "first" else parts - 1)
        result = values.where(pd.Series(wanted, index=values.index), axis=0).groupby(keys).first()
        marks = None if marks is None else marks.mul(wanted, axis=0)
    if marks is not None:
        marks = marks.groupby(keys).max()
        marks = marks.clip(upper=filled.DERIVED) if how in ("mean", "sum") else marks
    words = data.frame.drop(columns=data.numeric_columns).groupby(keys).first()
    notes = [f"Each {to} holds the {how} of its {parts} {'months' if unit == 'M' else 'quarters'}."]
    lost = (result.isna() & (values.groupby(keys).count() > 0)).any(axis=1)
    if lost.any():
        notes.append(
            f"Values of incomplete {to}s are missing, in "
            f"{listing(lost.index[lost].unique(1).sort_values())}."
        )
    return data.derive(result.join(words)[data.frame.columns], *notes, filled=marks)
