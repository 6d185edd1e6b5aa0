"""Adding the columns of one table to another. `join` is a method of RegionData."""

from __future__ import annotations

import itertools
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from spatemp_lab.data.about import About
from spatemp_lab.data.keys import as_ids, locate
from spatemp_lab.data.periods import UNITS, containing, plain_period, span, unit_of
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData

Resampling = Literal["mean", "sum", "first", "last"]


def join(
    data: RegionData,
    other: RegionData,
    how: Literal["left", "inner"] = "left",
    suffix: str | None = None,
    *,
    period: Any = None,
    resample: Resampling | None = None,
) -> RegionData:
    """Add the columns of other data, matched by region id and period.

    A cross-section's value stands in all periods of a panel, and a year's or a quarter's in each
    of its parts.

    other: the data whose columns are added.
    how: rows without a partner get missing values ("left") or are dropped ("inner").
    suffix: added to the names of the other's columns where both have one with different values.
        Columns of text get a suffix without being asked.
    period: takes this period of the other data alone, as a cross-section.
    resample: how the other's shorter periods are combined into ours: their "mean" or "sum", or
        the "first" or the "last".

    Returns the joined data, whose last notes report what matched and what did not.
    """
    if not isinstance(other, type(data)):
        raise InputError(
            "join takes RegionData: read the second table with sl.read, or wrap it in "
            "sl.RegionData."
        )
    require_choice("kind of join called", how, ["left", "inner"])
    other, period_notes = _in_our_calendar(data, other, period, resample)
    title = other.about.title
    found = locate(as_ids(other.regions), data.regions)
    ids = pd.Series(data.regions[found[found >= 0]], index=other.regions[found >= 0])
    if ids.empty:
        raise InputError(
            f"The two have no row in common: one has ids like {listing(data.regions[:2])}, and "
            f"{title} has ids like {listing(other.regions[:2])}. Give them the same ids."
        )
    theirs = other.frame[other.frame.index.isin(ids.index, level=0)].rename(index=ids, level=0)
    wanted = _partner_rows(data, other)
    matched = wanted.isin(theirs.index)
    if not matched.any():
        raise InputError(
            f"The two have no row in common: one has {data.extent}, and {title} has "
            f"{other.extent}. Let one of its periods stand in all of them with period=, or add "
            "another table.",
            _one_period(other),
        )
    added = theirs.reindex(wanted).set_axis(data.frame.index)
    twins = [
        name
        for name in added
        if name in data.frame
        and added[name][matched].astype(object).equals(data.frame[name][matched].astype(object))
    ]
    added = added.drop(columns=twins)
    renamed = _new_names(data.frame, added, suffix, title)
    frame = pd.concat([data.frame, added.rename(columns=renamed)], axis=1)

    notes = [f"Joined {title}: {len(ids):,} of {count(len(data.regions), 'region')} matched."]
    notes += period_notes
    fate = "dropped" if how == "inner" else "given missing values"
    if len(lacking := data.regions.difference(ids)):
        notes.append(f"Not in {title}, and {fate}: {listing(lacking)}.")
    if len(unused := other.regions[found < 0]):
        notes.append(f"Only in {title}, and left out: {listing(unused)}.")
    if len(rows := frame.index[~matched & frame.index.isin(ids, level=0)]):
        notes.append(
            f"{count(len(rows), 'row')} had no partner in their period, and were {fate}: in "
            f"{listing(rows.unique(1).sort_values())}."
        )
    if other.is_panel and len(extra := other.periods.difference(wanted.unique(1))):
        notes.append(f"Periods only in {title} were left out: {listing(extra)}.")
    if renamed:
        pairs = listing(f"{old!r} is {new!r}" for old, new in renamed.items())
        notes.append(f"Columns of {title} whose names were taken got a suffix: {pairs}.")
    meanings = {renamed.get(name, name): text for name, text in other.about.columns.items()}
    return data.derive(
        frame[matched] if how == "inner" else frame,
        *notes,
        columns={**meanings, **data.about.columns},
        simulated=data.about.simulated or other.about.simulated,
    )


def _in_our_calendar(
    data: RegionData, other: RegionData, period: Any, resample: Resampling | None
) -> tuple[RegionData, list[str]]:
    """The other data without periods shorter than ours, and notes on how the periods pair up."""
    if period is not None:
        other = other.at(period)
    title = other.about.title
    if not other.is_panel:
        note = f"{title} has no periods, so its values stand in all of them."
        return other, [note] if data.is_panel else []
    if not data.is_panel:
        raise InputError(
            f"{title} is a panel ({span(other.periods)}), and a panel cannot be added to a "
            "cross-section. Choose one of its periods with period=, or join the other way round.",
            _one_period(other),
        )
    ours, theirs = unit_of(data.periods), unit_of(other.periods)
    if ours == theirs:
        return other, []
    if UNITS.index(theirs) < UNITS.index(ours):
        return other, [
            f"{title} has {theirs}s, so each value stands in all {ours}s of its {theirs}."
        ]
    if theirs == "week":
        raise InputError(
            f"{title} has weeks, which do not add up to {ours}s. Choose one with period=, or join "
            "the other way round.",
            _one_period(other),
        )
    if resample is None:
        ways = {"mean": f"mean of the {theirs}s", "sum": f"sum of the {theirs}s"}
        ways |= {"first": f"first {theirs}", "last": f"last {theirs}"}
        raise InputError(
            f"{title} has {theirs}s, and these data have {ours}s. Say how to combine them with "
            "resample='mean', 'sum', 'first' or 'last', or join the other way round.",
            [
                Remedy(f"Take the {words}", "step", options={"resample": way})
                for way, words in ways.items()
            ],
        )
    longer = other.resample("year" if ours == "year" else "quarter", resample)
    return longer, [f"{title}: {note}" for note in longer.notes[len(other.notes) :]]


def _one_period(other: RegionData) -> list[Remedy]:
    """The remedies of taking the last or the first period of a panel."""
    ends = dict.fromkeys(map(plain_period, other.periods[[-1, 0]]))
    return [Remedy(f"Use its values of {end}", "step", options={"period": end}) for end in ends]


def _partner_rows(data: RegionData, other: RegionData) -> pd.Index:
    """For each of our rows, the key of the other's row that belongs to it."""
    index = data.frame.index
    if not other.is_panel:
        return index.get_level_values(0)
    if unit_of(other.periods) == unit_of(data.periods):
        return index
    longer = containing(index.get_level_values(1), unit_of(other.periods))
    return pd.MultiIndex.from_arrays([index.get_level_values(0), longer])


def _new_names(
    ours: pd.DataFrame, added: pd.DataFrame, suffix: str | None, title: str
) -> dict[str, str]:
    """Other names for the added columns whose own are taken. For numbers the user chooses."""
    clashes, taken = [name for name in added if name in ours], {*ours, *added}

    def is_free(ending: str) -> bool:
        return not any(name + ending in taken for name in clashes)

    numbered = next(filter(is_free, (f"_{n}" for n in itertools.count(2))))
    numbers = [name for name in clashes if added[name].dtype.kind in "biuf"]
    if not (is_free(suffix) if suffix else not numbers):
        endings = [numbered]
        if title != About.title and is_free(by_source := f" ({PurePath(title).stem})"):
            endings.append(by_source)
        example = (numbers or clashes)[0]
        raise InputError(
            f"Both have {listing(map(repr, clashes))}, with other values. Keep both with "
            f"suffix={numbered!r}, or another that is free.",
            [
                Remedy(f"Keep both, the new one as {example}{end}", "step", options={"suffix": end})
                for end in endings
            ],
        )
    return {name: name + (suffix or numbered) for name in clashes}
