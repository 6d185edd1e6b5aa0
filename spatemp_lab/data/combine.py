"""Operations across regions. Each is a method of RegionData."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import as_id, locate
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData

Means = Mapping[str, str | None]


def aggregate(
    data: RegionData, by: str, *, sums: Sequence[str] = (), means: Means | None = None
) -> RegionData:
    """Combine the regions into the larger ones that the column `by` names, shapes included.

    Counts go in `sums`. `means` maps each rate to the column that weights it, or to None for
    equal weights. One missing part makes the result missing.

    >>> import spatemp_lab as sl
    >>> states = sl.datasets.munnell().at(1986)
    >>> states.aggregate("division", sums=["EMP"], means={"UNEMP": "EMP"}).extent
    '9 regions'
    """
    groups = data[by].groupby(level=0, observed=True)
    if (unclear := groups.nunique() != 1).any():
        raise InputError(
            f"Column {by!r} is missing or changes over time for {listing(unclear.index[unclear])}. "
            "Give each region one group, or drop those regions."
        )
    target = groups.first().astype(object).map(as_id)
    note = f"Combined {count(len(target), 'region')} into {target.nunique():,} by {by!r}."
    return _combined(data, target, sums, means or {}, note, keep_others=False)


def merge_regions(
    data: RegionData,
    into: Mapping[Any, Any],
    *,
    sums: Sequence[str] = (),
    means: Means | None = None,
) -> RegionData:
    """Merge some regions into others, as after a boundary reform: ``{"16056": "16063"}``.

    `sums` and `means` are as for `aggregate`. Other numbers become missing in the merged
    regions unless their parts agree, and text is that of the region merged into.
    """
    target = data.regions.to_series()
    for old, new in into.items():
        known = locate([as_id(new)], data.regions)[0]
        target[data.select(old).regions[0]] = data.regions[known] if known >= 0 else as_id(new)
    moved = target[target != target.index]
    if len(chained := moved[moved.isin(moved.index)]):
        raise InputError(
            f"{listing(chained)} would be merged away and into. Name each region's final id."
        )
    note = f"Merged {listing(f'{old} into {new}' for old, new in moved.items())}."
    return _combined(data, target, sums, means or {}, note, keep_others=True)


def _combined(
    data: RegionData,
    target: pd.Series,
    sums: Sequence[str],
    means: Means,
    note: str,
    keep_others: bool,
) -> RegionData:
    sums = [sums] if isinstance(sums, str) else list(sums)
    if not isinstance(means, Mapping):
        raise InputError("means= maps each rate to its weights, as in {'rate': 'labour_force'}.")
    for name in [*sums, *means, *filter(None, means.values())]:
        if data[name].dtype.kind not in "biuf":
            raise InputError(
                f"{name!r} holds text, and cannot be added up. Use data.to_numeric first."
            )
    if both := set(sums) & set(means):
        raise InputError(f"{listing(both)} is among both sums and means. Choose one.")
    old = data.frame.index.get_level_values(0)
    frame = data.frame.iloc[
        np.argsort(old != target[old].to_numpy(), kind="stable")
    ]  # targets first
    new = pd.Index(target[frame.index.get_level_values(0)], name="region")
    keys = [new, frame.index.get_level_values(1)] if data.is_panel else new
    sizes = frame.groupby(keys).size()
    members = target.value_counts()[sizes.index.get_level_values(0)].to_numpy()
    notes = [note]
    if keep_others and data.is_panel:  # a region whose rows end has become part of the other
        moved = target[target != target.index]
        for region, last in (
            data.frame.index.to_frame(index=False)
            .groupby("region")["time"]
            .max()[moved.index]
            .items()
        ):
            after = (sizes.index.get_level_values(0) == moved[region]) & (
                sizes.index.get_level_values(1) > last
            )
            members = members - after
            notes += [
                f"After {last}, {moved[region]} is taken to include {region} already."
            ] * bool(after.any())

    def total(values: pd.Series) -> pd.Series:
        grouped = values.astype(float).groupby(keys)
        return grouped.sum().where(grouped.count() == members)

    columns, unknown = {}, []
    for name, values in frame.items():
        first = values.groupby(keys).first()
        agreed = (values.groupby(keys).nunique(dropna=False) == 1) & (sizes == members)
        if name in sums:
            columns[name] = total(values)
        elif name in means:
            weights = (
                frame[means[name]].astype(float)
                if means[name]
                else pd.Series(1.0, index=frame.index)
            )
            if (weights < 0).any():
                raise InputError(
                    f"The weights {means[name]!r} have negative values. Use a count or a size."
                )
            columns[name] = (total(values * weights) / total(weights)).where(members > 1, first)
        elif values.dtype.kind not in "biuf" and (
            keep_others or (values.groupby(keys).nunique() <= 1).all()
        ):
            columns[name] = first
        else:
            unknown += [repr(name)] * (not agreed.all())
            if keep_others or agreed.all():
                columns[name] = first.where(agreed)
    if lost := [
        repr(n)
        for n in (*sums, *means)
        if (columns[n].isna() & (frame[n].groupby(keys).count() > 0)).any()
    ]:
        notes.append(f"Missing wherever one of the parts has no value: {listing(lost)}.")
    if unknown:
        fate = "missing in the merged regions" if keep_others else "left out"
        notes.append(f"Named in neither sums nor means, and so {fate}: {listing(unknown)}.")
    shapes = None
    if data.shapes is not None:
        shapes = (
            data.shapes.to_frame("geometry").dissolve(target[data.shapes.index].to_numpy()).geometry
        )
    return data.derive(pd.DataFrame(columns, index=sizes.index), *notes, shapes=shapes)
