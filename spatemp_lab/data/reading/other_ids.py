"""Other ids for a table in which the likeliest ones repeat."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from spatemp_lab.data.keys import ROW_NUMBER
from spatemp_lab.data.matching import ROW_COUNTERS
from spatemp_lab.data.reading import roles
from spatemp_lab.errors import Remedy
from spatemp_lab.text import listing

if TYPE_CHECKING:
    from geopandas import GeoSeries

_MOST_TRIED, _MOST_OFFERED = 20, 5


def key_of_own_shapes(
    columns: roles.Columns, candidates: list[list[str]], time: list[str], shapes: GeoSeries
) -> roles.Key | None:
    """Another key for a boundary file whose likeliest one gives different places one id."""
    frame = columns.frame[~columns.frame.index.duplicated()]
    likeliest = candidates[0] if candidates else []
    if likeliest and not frame.duplicated([*likeliest, *time]).any():
        return None
    if shapes.loc[frame.index].dropna().bounds.duplicated().any():
        return None  # the rows are periods or series of the same places
    for names in candidates:
        plausible = columns.kinds[names[0]] != "integer" or roles.names_regions(names[0])
        if plausible and names[0].casefold() not in ROW_COUNTERS and _tells_apart(frame, names):
            return next(roles.keys_of(columns, names))
    has_no_ids = not likeliest or len(frame.drop_duplicates(likeliest)) == 1
    return roles.row_key(columns.frame) if has_no_ids else None


def other_keys(columns: roles.Columns, region: list[str], time: list[str]) -> list[Remedy]:
    """The remedies of taking ids or periods from columns under which no row repeats."""
    frame = columns.frame
    if not set(region) <= set(frame):
        return []
    others = [n for n in roles.region_candidates(columns, time) if not set(n) & set(region)]
    alone = [names for names in others[:_MOST_TRIED] if _tells_apart(frame, [*names, *time])]
    together = [
        [*region, *names]
        for names in others[:_MOST_TRIED]
        if names not in alone and _tells_apart(frame, [*region, *names, *time])
    ]
    remedies = [
        Remedy(
            f"The ids are in {listing(names)}",
            "source",
            options={"region": names if len(names) > 1 else names[0]},
        )
        for names in [*alone[:3], *together][:_MOST_OFFERED]
    ]
    for name in [] if time else frame.columns.drop(region)[:_MOST_TRIED]:
        few = columns.kinds[name] == "integer" and 2 * len(columns.distinct(name)) <= len(frame)
        if few and _tells_apart(frame, [*region, name]):
            remedies.append(Remedy(f"The periods are in {name}", "source", options={"time": name}))
    return [*remedies, Remedy("Number the rows", "source", options={"region": ROW_NUMBER})]


def _tells_apart(frame: pd.DataFrame, names: list[str]) -> bool:
    """Whether every row has values of its own in these columns."""
    filled = frame[names].notna() & (frame[names] != "")
    return bool(filled.all(axis=None)) and not frame.duplicated(names).any()
