"""Adding the columns of one table to another. `join` is a method of RegionData."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import as_ids, locate
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData


def join(
    data: RegionData,
    other: RegionData,
    how: Literal["left", "inner"] = "left",
    suffix: str | None = None,
) -> RegionData:
    """Add the columns of other data, matched by region id and period.

    A cross-section is repeated over a panel's periods. Rows without a partner get missing
    values ("left") or are dropped ("inner"). `suffix` is added to names that both have.
    """
    if not isinstance(other, type(data)):
        raise InputError(
            "join takes RegionData: read the second table with sl.read, or wrap it in "
            "sl.RegionData."
        )
    require_choice("kind of join called", how, ["left", "inner"])
    if other.is_panel and not data.is_panel:
        raise InputError(
            "A panel cannot be added to a cross-section. Choose its period with other.at(period), "
            "or join the other way round."
        )
    found = locate(as_ids(other.regions), data.regions)
    ids = pd.Series(data.regions[found[found >= 0]], index=other.regions[found >= 0])
    theirs = other.frame[other.frame.index.isin(ids.index, level=0)].rename(index=ids, level=0)
    wanted = data.frame.index if other.is_panel else data.frame.index.get_level_values(0)
    same_calendar = not other.is_panel or data.periods.dtype == other.periods.dtype
    matched = wanted.isin(theirs.index) if same_calendar else np.zeros(len(wanted), dtype=bool)
    if not matched.any():
        raise InputError(
            f"The two have no row in common: one has {data.extent} with ids like "
            f"{listing(data.regions[:2])}, "
            f"the other {other.extent} with ids like {listing(other.regions[:2])}. "
            "Give them the same ids, and periods of the same length (data.resample)."
        )
    added = theirs.reindex(wanted).set_axis(data.frame.index)
    shared = [name for name in added if name in data.frame]
    twins = [
        n
        for n in shared
        if added[n][matched].astype(object).equals(data.frame[n][matched].astype(object))
    ]
    clashes = [name for name in shared if name not in twins]
    if clashes and (not suffix or any(name + suffix in {*data.frame, *added} for name in clashes)):
        raise InputError(
            f"Both have {listing(map(repr, clashes))}, with other values. Keep both with "
            "suffix='_2', or another that is free."
        )
    renamed = {name: f"{name}{suffix}" for name in clashes}
    frame = pd.concat([data.frame, added.drop(columns=twins).rename(columns=renamed)], axis=1)

    notes = [
        f"Joined {other.about.title}: {len(ids):,} of {count(len(data.regions), 'region')} matched."
    ]
    if data.is_panel and not other.is_panel:
        notes.append(f"{other.about.title} has no periods, so its values stand in all of them.")
    fate = "dropped" if how == "inner" else "given missing values"
    if len(lacking := data.regions.difference(ids)):
        notes.append(f"Not in {other.about.title}, and {fate}: {listing(lacking)}.")
    if len(unused := other.regions[found < 0]):
        notes.append(f"Only in {other.about.title}, and left out: {listing(unused)}.")
    if len(rows := frame.index[~matched & frame.index.isin(ids, level=0)]):
        notes.append(
            f"{count(len(rows), 'row')} had no partner in their period, and were {fate}: in "
            f"{listing(rows.unique(1).sort_values())}."
        )
    if other.is_panel and len(extra := other.periods.difference(data.periods)):
        notes.append(f"Periods only in {other.about.title} were left out: {listing(extra)}.")
    meanings = {renamed.get(name, name): text for name, text in other.about.columns.items()}
    return data.derive(
        frame[matched] if how == "inner" else frame,
        *notes,
        columns={**meanings, **data.about.columns},
        simulated=data.about.simulated or other.about.simulated,
    )
