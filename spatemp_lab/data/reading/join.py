"""Matching a table's ids with the shapes, and saying what is left on each side."""

from __future__ import annotations

import re
from bisect import bisect_left
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from spatemp_lab.data.keys import locate, loose
from spatemp_lab.data.shapes import find_key, key_columns, mend
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

TOTALS = r"(?:(?:grand )?totals?|sum|summe|(?:ins)?gesamt|zusammen|totale|all regions)"


@dataclass(frozen=True, eq=False)
class Join:
    """`spelling` maps each matched id of the table to the id of its shape."""

    key: str
    shapes: GeoSeries
    spelling: dict[str, str]
    without_shape: tuple[str, ...]
    without_data: tuple[str, ...]
    report: list[str]
    notes: list[str]


def join_shapes(ids: pd.Index, boundaries: GeoDataFrame, hint: str, key: str | None) -> Join:
    """Find each id's shape. Ids without one, such as totals and higher levels, are listed."""
    key = find_key(ids, boundaries, hint, key)
    shapes, notes = mend(boundaries.geometry, key_columns(boundaries)[key])
    found = locate(ids, shapes.index)
    spelling = dict(zip(ids[found >= 0], shapes.index[found[found >= 0]], strict=True))
    if respelled := [f"{ours} is {theirs}" for ours, theirs in spelling.items() if ours != theirs]:
        notes.append(
            f"{count(len(respelled), 'id')} took the shapes' spelling: {listing(respelled, 2)}."
        )
    if sole := _sole_children(ids, shapes.index, spelling):
        pairs = listing(f"{parent} is {child}" for parent, child in sole.items())
        notes.append(f"Higher levels that hold exactly one region were taken for it: {pairs}.")
    spelling |= sole
    without_shape = tuple(region for region in ids if region not in spelling)
    without_data = tuple(shapes.index.difference(list(spelling.values()), sort=False))
    report = [
        f"Matched {len(spelling):,} of the {len(shapes):,} shapes, on their column {key!r} "
        "(shapes_key=)."
    ]
    if without_shape:
        report.append(
            f"Left out {count(len(without_shape), 'id')} with no shape: {listing(without_shape)}."
        )
    if without_data:
        report.append(
            f"The table has no row for {count(len(without_data), 'shape')}: "
            f"{listing(without_data)}."
        )
    return Join(
        key,
        shapes.loc[list(spelling.values())],
        spelling,
        without_shape,
        without_data,
        report,
        notes,
    )


def _sole_children(ids: pd.Index, shape_ids: pd.Index, matched: dict[str, str]) -> dict[str, str]:
    """Codes that begin one shape's code alone, where the table has no other region within."""
    theirs = {loose(region): region for region in shape_ids}
    ordered, ours = sorted(theirs), sorted(map(loose, ids))
    free, pairs = set(shape_ids) - set(matched.values()), {}
    for region in sorted(set(ids) - set(matched), key=lambda r: (-len(r), r)):
        stem = loose(region)
        children = _beginning_with(stem, ordered)
        if len(children) != 1 or theirs[child := children[0]] not in free:
            continue
        has_sibling = any(len(other) == len(child) for other in _beginning_with(stem, ours))
        if re.fullmatch(r"0+", child[len(stem) :]) and not has_sibling:
            pairs[region] = theirs[child]
            free.remove(theirs[child])
    return dict(sorted(pairs.items()))


def _beginning_with(stem: str, ordered: list[str]) -> list[str]:
    return ordered[bisect_left(ordered, stem) : bisect_left(ordered, stem + "\U0010ffff")]


def nesting_note(ids: list[str]) -> list[str]:
    """A warning if codes of several levels, such as DE, DE2 and DE21, stand in one table."""
    known = set(ids) if len(set(map(len, ids))) > 1 else set()
    counted = all(region.isdecimal() and not region.startswith("0") for region in known)
    parents = sorted(
        {
            region[:n]
            for region in known
            for n in range(2, len(region))
            if region[:n] in known and region.isalnum() and not region[n:].islower()
        }
    )
    if counted or not parents:
        return []
    return [
        f"Some ids seem to be higher levels that contain others: {listing(parents)}. "
        "Keep one level with shapes=, or with data.select(regions=...)."
    ]
