"""Operations across regions. Each is a method of RegionData."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data import filled
from spatemp_lab.data.keys import as_id, locate, positions
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from geopandas import GeoSeries

    from spatemp_lab.data.region_data import RegionData

Means = Mapping[str, str | None]


def aggregate(
    data: RegionData, by: str, *, sums: Sequence[str] = (), means: Means | None = None
) -> RegionData:
    """Combine the regions into the larger ones that the column `by` names, shapes included.

    Counts go in `sums`. `means` maps each rate to the column that weights it, or to None for
    equal weights. One missing part makes the result missing. Returns new data.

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
    links = pd.DataFrame({"source": target.index, "target": target.to_numpy(), "share": 1.0})
    combined = _combined(data, links, sums, means or {}, note, keep_others=False)
    combined._key, combined._source_order = by, combined.regions
    combined.borrowed_names = None  # they were those of the parts
    return combined


def merge_regions(
    data: RegionData,
    into: Mapping[Any, Any],
    *,
    sums: Sequence[str] = (),
    means: Means | None = None,
) -> RegionData:
    """Merge some regions into others, as after a boundary reform: ``{"16056": "16063"}``.

    A region may also be split by shares that add up to one: ``{"a": {"b": 0.7, "c": 0.3}}``.
    In a panel, a region whose values end is taken to be part of its target from then on, and a
    target whose values begin only after that is the sum of its parts in the periods before.

    `sums` and `means` are as for `aggregate`. Other numbers become missing in the merged
    regions unless their parts agree, and text is that of the region merged into. Returns new data.
    """
    if not isinstance(into, Mapping) or not into:
        raise InputError("Say which regions go into which, as in {'16056': '16063'}.")
    shares = {region: {region: 1.0} for region in data.regions}
    for old, new in into.items():
        source = data.regions[positions([old], data.regions, "data")[0]]
        shares[source] = _shares(source, new, data.regions)
    moved = {old: parts for old, parts in shares.items() if list(parts) != [old]}
    gone = {old for old, parts in moved.items() if old not in parts}
    if chained := [new for parts in moved.values() for new in parts if new in gone]:
        raise InputError(
            f"{listing(chained)} would be merged away and into. Name each region's final id."
        )
    if not moved:
        return data
    changes = (f"{old} into {_named(parts)}" for old, parts in moved.items())
    links = pd.DataFrame(
        [(old, new, share) for old, parts in shares.items() for new, share in parts.items()],
        columns=["source", "target", "share"],
    )
    note = f"Merged {listing(changes)}."
    return _combined(data, links, sums, means or {}, note, keep_others=True)


def _shares(source: str, new: Any, regions: pd.Index) -> dict[str, float]:
    given = dict(new) if isinstance(new, Mapping | pd.Series) else None
    if given is None and not pd.api.types.is_scalar(new):
        raise InputError(
            f"To split {source}, give each part its share, as in {{'a': 0.7, 'b': 0.3}}."
        )
    given = {new: 1.0} if given is None else given
    valid = all(isinstance(share, Real) and float(share) >= 0 for share in given.values())
    if not valid or abs(sum(given.values()) - 1) > 1e-6:
        raise InputError(
            f"The shares of {source} must be numbers from 0 to 1 that add up to 1, and they are "
            f"{listing(given.values()) or 'missing'}. Correct them."
        )
    shares: dict[str, float] = {}
    for region, share in given.items():
        known = locate([as_id(region)], regions)[0]
        target = regions[known] if known >= 0 else as_id(region)
        if share > 0:
            shares[target] = shares.get(target, 0.0) + float(share)
    return shares


def _named(parts: Mapping[str, float]) -> str:
    if len(parts) == 1:
        return next(iter(parts))
    return " + ".join(f"{target} ({100 * share:.4g}%)" for target, share in parts.items())


def _combined(
    data: RegionData,
    links: pd.DataFrame,
    sums: Sequence[str],
    means: Means,
    note: str,
    keep_others: bool,
) -> RegionData:
    """`links` has a row for each source region and target region, with the source's share."""
    sums = [sums] if isinstance(sums, str) else list(sums)
    _require_addable(data, sums, means)
    notes = [note]
    if keep_others and data.is_panel:
        links, reforms = _with_lifetimes(data, links, [*sums, *means] or data.numeric_columns)
        notes += reforms
    parts = _Parts(data, links)
    frame = data.frame.iloc[parts.rows].reset_index(drop=True)

    columns, unknown = {}, []
    for name, values in frame.items():
        if name in sums:
            columns[name] = parts.total(values)
        elif name in means:
            weights = frame[means[name]].astype(float) if means[name] else 1.0
            mean = parts.total(values * weights) / parts.total(values * 0 + weights)
            columns[name] = mean.where(parts.expected > 1, parts.grouped(values).first())
        elif values.dtype.kind not in "biuf" and (
            keep_others or (parts.grouped(values).nunique() <= 1).all()
        ):
            columns[name] = parts.text(data[name])
        else:
            agreed = parts.agree(values)
            if not agreed.all():
                unknown.append(repr(name))
            if keep_others or agreed.all():
                columns[name] = parts.grouped(values).first().where(agreed)
    if lost := [
        repr(name)
        for name in (*sums, *means)
        if (columns[name].isna() & (parts.grouped(frame[name]).count() > 0)).any()
    ]:
        notes.append(f"Missing wherever one of the parts has no value: {listing(lost)}.")
    if unknown:
        fate = "missing in the merged regions" if keep_others else "left out"
        notes.append(f"Named in neither sums= nor means=, and so {fate}: {listing(unknown)}.")

    marks = None
    if data.filled is not None:
        marks = pd.DataFrame({name: parts.marks(data, name, means.get(name)) for name in columns})
    if data.shapes is not None:
        shapes, shape_notes = _combined_shapes(data.shapes, links)
        notes += shape_notes
        data = copy.copy(data)
        data.shapes = shapes
    return data.derive(pd.DataFrame(columns, index=parts.index), *notes, filled=marks)


def _require_addable(data: RegionData, sums: list[str], means: Means) -> None:
    if not isinstance(means, Mapping):
        raise InputError("means= maps each rate to its weights, as in {'rate': 'labour_force'}.")
    for name in [*sums, *means, *filter(None, means.values())]:
        if data[name].dtype.kind not in "biuf":
            raise InputError(
                f"{name!r} holds text, and cannot be added up. Use data.to_numeric first."
            )
    if both := set(sums) & set(means):
        raise InputError(f"{listing(both)} is among both sums and means. Choose one.")
    for name in filter(None, means.values()):
        if (data[name] < 0).any():
            raise InputError(f"The weights {name!r} have negative values. Use a count or a size.")


def _with_lifetimes(
    data: RegionData, links: pd.DataFrame, columns: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Add the positions of the `first` and `last` period in which each source is a part."""
    periods, notes = data.periods, []
    by_rows, by_numbers, by_values = (
        _spans(data, names) for names in ([], data.numeric_columns, columns)
    )
    links = links.assign(first=0, last=len(periods) - 1)
    is_own = links["source"] == links["target"]
    for target, moved in links[~is_own].groupby("target", sort=False):
        sources, begins = moved["source"], by_values["min"].get(target, 0)
        # Offices leave a region's cells empty, or its rows out, where it does not exist.
        spans = by_numbers if target in by_numbers.index else by_rows
        if (by_values["max"].reindex(sources) < begins).all():
            spans = by_values
            links.loc[is_own & (links["target"] == target), "first"] = begins
            notes.append(
                f"Before {periods[begins]}, {target} is taken to consist of {listing(sources)}."
            )
        ends = spans["max"].reindex([*sources, target])
        for row, source in sources.items():
            if ends[source] < ends.max():
                links.loc[row, "last"] = last = int(ends[source])
                notes.append(
                    f"After {periods[last]}, {target} is taken to include {source} already."
                )
    return links, notes


def _spans(data: RegionData, columns: list[str]) -> pd.DataFrame:
    """The `min` and `max` position of the periods in which a region has any of these values."""
    index = data.frame.index
    times = pd.Series(data.periods.get_indexer(index.get_level_values(1)), index)
    if columns:
        times = times[data.frame[columns].notna().any(axis=1)]
    return times.groupby(level=0).agg(["min", "max"])


class _Parts:
    """The rows of the data that make up each row of the result, whose keys are `index`.

    A row that is split occurs once for each target. `expected` counts the parts that a result
    should have.
    """

    def __init__(self, data: RegionData, links: pd.DataFrame) -> None:
        keys = data.frame.index
        times = data.periods.get_indexer(keys.get_level_values(1)) if data.is_panel else 0
        rows = {"source": keys.get_level_values(0), "time": times, "row": np.arange(len(keys))}
        if "first" not in links:
            links = links.assign(first=0, last=len(data.periods))
        parts = pd.DataFrame(rows).merge(links, on="source")
        order = np.lexsort([parts["row"], parts["source"] != parts["target"]])  # targets first
        self._parts = parts = parts.iloc[order].reset_index(drop=True)
        self.rows = parts["row"].to_numpy()
        self._keys = [parts["target"].rename("region")]
        if data.is_panel:
            self._keys.append(pd.Series(data.periods[parts["time"]], name="time"))
        self._counts = parts["time"].between(parts["first"], parts["last"])

        results = parts.groupby(self._keys)[["target", "time"]].first()
        self.index = results.index
        due = results.reset_index(drop=True).reset_index(names="result").merge(links, on="target")
        due = due[due["time"].between(due["first"], due["last"])]
        self.expected = np.bincount(due["result"], minlength=len(results))

    def grouped(self, values: pd.Series) -> Any:
        """The parts' values by result, without those from outside a region's lifetime."""
        counting = values if self._counts.all() else values.where(self._counts)
        return counting.groupby(self._keys)

    def total(self, values: pd.Series) -> pd.Series:
        """The sum of the parts' shares, where every part has a value."""
        grouped = self.grouped(values.astype(float) * self._parts["share"])
        return grouped.sum(min_count=1).where(grouped.count() == self.expected)

    def agree(self, values: pd.Series) -> pd.Series:
        """Where all parts are whole regions with the same value, or all have none."""
        grouped, whole = self.grouped(values), self.grouped(self._parts["share"] == 1).sum()
        same = (grouped.nunique() == 1) & (grouped.count() == self.expected)
        return (same | (grouped.count() == 0)) & (whole == self.expected)

    def text(self, column: pd.Series) -> pd.Series:
        """The target's own text, also before its first row; otherwise that of its first part."""
        values = column.iloc[self.rows].reset_index(drop=True)
        targets = self._parts["target"]
        own = values.where(self._parts["source"] == targets).groupby(targets).transform("first")
        begins = self._parts.groupby("target")["first"].transform("max")
        early = (self._parts["time"] < begins) & own.notna()
        return (values.mask(early, own) if early.any() else values).groupby(self._keys).first()

    def marks(self, data: RegionData, column: str, weights: str | None) -> pd.Series:
        """Which results rest on interpolated values of a column or of its weights."""
        own, of_weights = (
            self.grouped(pd.Series(filled.marks_of(data, name)[self.rows])).max().fillna(0)
            for name in (column, weights or column)
        )
        mixed = np.maximum(own, of_weights).clip(upper=filled.DERIVED)
        return own.where(self.expected == 1, mixed)


def _combined_shapes(shapes: GeoSeries, links: pd.DataFrame) -> tuple[GeoSeries | None, list[str]]:
    """Shares draw no boundary, so a split region's land stays whole unless its parts cover it."""
    is_split = links["source"].duplicated(keep=False)
    owners, notes = links[~is_split], []
    for source, parts in links[is_split].groupby("source"):
        targets = parts["target"]
        drawn = shapes[shapes.index.intersection(targets.tolist())].union_all()
        if source in targets.to_numpy():
            owners = pd.concat([owners, parts[targets == source]])
            notes.append(f"Shares draw no boundary, so {source} keeps its shape.")
        elif shapes[source].difference(drawn).area > shapes[source].area / 2:
            owners = pd.concat([owners, largest := parts.nlargest(1, "share")])
            notes.append(
                f"Shares draw no boundary, so the shape of {source} went to "
                f"{largest['target'].iloc[0]}, which has the largest share."
            )
    if len(lacking := links["target"][~links["target"].isin(owners["target"])].unique()):
        return None, [
            f"Shares draw no boundary, so {listing(lacking)} would have no shape, and the shapes "
            "were left out. Give the new regions' boundaries with shapes=."
        ]
    pieces = shapes.loc[owners["source"]].to_frame("geometry")
    return pieces.dissolve(owners["target"].to_numpy()).geometry, notes
