"""The steps that take a table to RegionData, and the record of how it was understood."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.about import About, Reading
from spatemp_lab.data.keys import as_ids, codes_of, loose, repeated_rows
from spatemp_lab.data.periods import numbered_periods
from spatemp_lab.data.reading import reshape, roles
from spatemp_lab.data.reading.join import TOTALS, join_shapes, nesting_note
from spatemp_lab.data.reading.table import Table
from spatemp_lab.data.region_data import RegionData
from spatemp_lab.data.shapes import key_columns
from spatemp_lab.errors import InputError
from spatemp_lab.text import free_name, listing

# While the table is reshaped, its keys go under names that no header can have.
_ID, _TIME, _SHAPE = "\0id", "\0time", "\0shape"


class Steps:
    """A table on its way to RegionData, and the record of how it is understood."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.shapes: Any = None
        self._time: list[str] = []
        plain = pd.DataFrame(table.frame.head()).drop(
            columns=getattr(table.frame, "active_geometry_name", None) or []
        )
        self.reading = Reading(
            plain, tuple(plain), table.contents.sheet, tuple(table.contents.sheets)
        )

    def _change(self, frame: pd.DataFrame, *notes: str) -> None:
        self.table = self.table.changed(frame, *notes)

    def set_geometry_aside(self, keep: bool) -> None:
        """Take a geometry column out of the table. Its rows are found again by their numbers."""
        frame = self.table.frame
        if (name := getattr(frame, "active_geometry_name", None)) is not None:
            self.shapes = frame.geometry if keep else None
            self._change(pd.DataFrame(frame).drop(columns=name))

    def find_time(self, region: Any, time: Any, where: Mapping[str, Any]) -> None:
        """Bring the periods into one column, and keep the rows that `where` asks for."""
        now = {name: value for name, value in where.items() if name in self.table.frame}
        self.table = reshape.selected(self.table, now)
        columns = roles.Columns(self.table.frame)
        found = (
            roles.named_columns(time, columns.frame)
            if time
            else roles.find_time(columns)
            if time is None
            else []
        )
        self.reading = replace(self.reading, time=tuple(found))
        if time is None and not found and (long := reshape.periods_down(self.table)):
            self.table, found = long[0], [long[1]]
        elif found and region is None and self._has_regions_across(columns, found):
            self.table = reshape.regions_down(self.table, found)
        self.table = reshape.selected(self.table, {k: v for k, v in where.items() if k not in now})
        self._time = found
        self._columns = (
            columns if columns.frame is self.table.frame else roles.Columns(self.table.frame)
        )

    @staticmethod
    def _has_regions_across(columns: roles.Columns, time: list[str]) -> bool:
        others = [kind for name, kind in columns.kinds.items() if name not in time]
        numbers = len(others) > 1 and all(kind in ("real", "integer") for kind in others)
        numbers = numbers and not roles.names_regions(columns.frame.columns.drop(time)[0])
        return numbers and len(columns.frame) > 1 and not columns.frame.duplicated(time).any()

    def find_regions(
        self, region: Any, boundaries: Any, shapes_key: str | None, guessed_time: bool
    ) -> None:
        """Bring the ids into one column, and set aside rows that are no region."""
        key, time = self._choose_key(region, boundaries, shapes_key), self._time
        frame = self.table.frame
        if guessed_time and time:
            # With one row per id, a date describes the region, as a founding year does.
            describes = len(key.distinct) == len(frame) and len(self._columns.distinct(time[0])) > 1
            time = [] if describes or set(time) & set(key.columns) else time
        in_file = tuple(name for name in time if name in self.reading.columns)
        self.reading = replace(self.reading, region=key.columns, time=in_file)
        how = f", {key.how}" if key.how else ""
        notes = [f"The region ids are in {listing(map(repr, key.columns))}{how} (region=)."]
        keys = {_ID: key.values}
        if time:
            keys[_TIME] = roles.time_values(self._columns, time)
            notes += [f"The periods are in {listing(map(repr, time))} (time=)."] * bool(
                self.reading.time
            )
        if key.names is not None:
            keys[free_name("name", frame)] = key.names
        if self.shapes is not None:
            keys[_SHAPE] = frame.index.to_series()
        if counters := [
            n for n in frame if n not in (*time, *key.columns) and roles.is_row_number(frame[n])
        ]:
            frame = frame.drop(columns=counters)
            notes.append(f"Left out {listing(map(repr, counters))}, which only counts the rows.")
        # The parts of a split id are kept: the first often names a group of regions.
        frame = frame.drop(columns=[*time, *key.columns[: len(key.columns) == 1]]).assign(**keys)
        frame = self._one_case(self._regions_only(frame, key, notes), key.distinct, notes)
        self._change(frame, *notes, *(nesting_note(key.distinct) if boundaries is None else ()))

    def _choose_key(self, region: Any, boundaries: Any, shapes_key: str | None) -> roles.Key:
        columns = self._columns
        candidates = (
            [roles.named_columns(region, columns.frame)]
            if region
            else roles.region_candidates(columns, self._time)
        )
        known = {} if boundaries is None else key_columns(boundaries)
        self.reading = replace(self.reading, shape_columns=tuple(known))
        if shapes_key is not None and shapes_key in known:
            known = {shapes_key: known[shapes_key]}
        return roles.best_key(columns, candidates, [set(map(loose, ids)) for ids in known.values()])

    @staticmethod
    def _regions_only(frame: pd.DataFrame, key: roles.Key, notes: list[str]) -> pd.DataFrame:
        """Leave out totals, and the odd row with no id."""
        codes, ids = codes_of(frame[_ID])
        aside = np.asarray((ids == "") | ids.str.fullmatch(TOTALS, case=False))[codes]
        if aside.any():
            blank = frame.index[frame[_ID] == ""].nunique()
            if aside.all() or blank > max(1, frame.index.nunique() / 10):
                raise InputError(
                    f"Many rows have no id in {listing(map(repr, key.columns))}. Fill them in, or "
                    "name another column with region=."
                )
            lines = listing(frame.index[aside].unique())
            notes.append(f"Left out line {lines}: a total, or a row with no id.")
            frame = frame[~aside]
        return frame

    @staticmethod
    def _one_case(frame: pd.DataFrame, ids: list[str], notes: list[str]) -> pd.DataFrame:
        """Spell DE21 and de21 alike, unless they stand side by side in one period."""
        if len(set(map(str.casefold, ids))) == len(ids):
            return frame
        first: dict[str, str] = {}
        variants = {v: first[v.casefold()] for v in ids if first.setdefault(v.casefold(), v) != v}
        keys = [name for name in (_ID, _TIME) if name in frame]
        merged = frame.assign(**{_ID: roles.categorised(frame[_ID], lambda v: variants.get(v, v))})
        if merged.duplicated(keys).sum() > frame.duplicated(keys).sum():
            return frame
        notes.append(
            "Ids that differ only in case were spelled alike: "
            f"{listing(f'{a} is {b}' for a, b in variants.items())}."
        )
        return merged

    def join(self, boundaries: Any, shapes_key: str | None) -> None:
        """Keep the rows that have a shape, under its id."""
        frame = self.table.frame
        ids = frame[_ID].unique().tolist()
        cleaned = dict(zip(as_ids(ids), ids, strict=True))
        join = join_shapes(pd.Index(list(cleaned)), boundaries, self.reading.region[0], shapes_key)
        self.shapes = join.shapes
        self.reading = replace(
            self.reading,
            shapes_key=join.key,
            join_report=tuple(join.report),
            without_shape=join.without_shape,
            without_data=join.without_data,
        )
        spelling = {cleaned[ours]: theirs for ours, theirs in join.spelling.items()}
        spelled = roles.categorised(frame[_ID], lambda region: spelling.get(region, ""))
        self._change(frame.assign(**{_ID: spelled})[spelled != ""], *join.report, *join.notes)

    def read_values(
        self,
        decimal: str | None,
        signs: frozenset[str],
        dayfirst: bool | None,
        keep_single_period: bool,
    ) -> None:
        """Read periods and numbers, and put stacked series side by side."""
        frame = self.table.frame.reset_index(drop=True)
        self._change(frame)
        if _TIME in frame:
            where = f"column {listing(map(repr, self._time))}"
            codes, periods, notes = numbered_periods(frame[_TIME], where, dayfirst)
            self._change(frame.assign(**{_TIME: pd.Categorical.from_codes(codes, periods)}), *notes)
            if len(periods) == 1 and not keep_single_period:
                self._change(
                    frame.drop(columns=_TIME),
                    f"All rows are for {periods[0]}, so this is a cross-section.",
                )
        keys = [name for name in (_ID, _TIME) if name in self.table.frame]
        frame = self.table.frame
        series = (
            reshape.find_series(frame.drop(columns=_SHAPE, errors="ignore"), keys)
            if repeated_rows(*(codes_of(frame[name])[0] for name in keys)).any()
            else []
        )
        spare = [
            *keys,
            *(name for group in series for name in group),
            *(n for n in self.reading.region if n in frame),
        ]
        self.table = self.table.with_numbers(decimal, signs, spare)
        if _SHAPE in frame:
            self._gather_own_shapes(keys)
        if series:
            stacked = {
                group[0]: tuple(roles.per_distinct(frame[group[0]], str).unique())
                for group in series
            }
            self.reading = replace(self.reading, series=stacked)
            self.table = reshape.series_across(self.table, keys, series)

    def _gather_own_shapes(self, keys: list[str]) -> None:
        """Give each region the shapes of its first period. Rows that repeat hold its parts."""
        frame = self.table.frame
        first = frame[keys].merge(frame[keys].drop_duplicates(_ID), how="left", indicator=True)
        parts = frame[first["_merge"].to_numpy() == "both"].drop_duplicates([_ID, _SHAPE])
        self.shapes = self.shapes.loc[parts[_SHAPE]].set_axis(as_ids(parts[_ID]))
        frame = frame.drop(columns=_SHAPE)
        self._change(frame.drop_duplicates() if parts[_ID].duplicated().any() else frame)

    def finish(self, title: str, names: Any, coordinates: Any, crs: Any) -> RegionData:
        """Add names and points, and make the RegionData."""
        frame, notes, shapes = self.table.frame, self.table.notes, self.shapes
        variables = frame.drop(columns=[_ID, _TIME], errors="ignore")
        guessed = roles.find_names(variables, frame[_ID]) if names is None else None
        self.reading = replace(self.reading, names=names or guessed)
        if guessed:
            names = guessed
            if re.fullmatch(r"column \d+", names) and "name" not in frame:
                frame, names = frame.rename(columns={names: "name"}), "name"
            notes = [*notes, f"The regions' names are in {names!r} (names=)."]
        if coordinates is None and shapes is None:
            coordinates = roles.find_coordinates(variables)
        if coordinates:
            shapes = _points(frame, roles.named_columns(coordinates, variables), crs or 4326)
            notes = [
                *notes,
                f"The regions are points at {listing(map(repr, coordinates))} (coordinates=, "
                "crs=).",
            ]
        elif crs is not None and shapes is not None:
            shapes = _with_crs(shapes, crs)
        keys = {
            _ID: free_name("region", variables),
            _TIME: free_name("time", variables),
        }
        time = keys[_TIME] if _TIME in frame else None
        data = RegionData(
            frame.rename(columns=keys),
            keys[_ID],
            time,
            shapes,
            names=names or None,
            about=About(title),
        )
        data.notes, data.reading = (*notes, *data.notes), self.reading
        return data


def _points(frame: pd.DataFrame, columns: list[str], crs: Any) -> Any:
    import geopandas as gpd

    if len(columns) != 2 or any(frame[name].dtype.kind not in "iuf" for name in columns):
        raise InputError(
            "coordinates= takes two columns of numbers: longitude or x, then latitude or y."
        )
    places = frame[[_ID, *columns]].dropna().drop_duplicates()
    if len(moving := places[_ID][places[_ID].duplicated()].unique()):
        raise InputError(
            f"The coordinates of {listing(moving)} change between rows. Give each region one "
            "point, or pass coordinates=False."
        )
    if len(lacking := frame[_ID][~frame[_ID].isin(places[_ID])].unique()):
        raise InputError(
            f"The coordinates of {listing(lacking)} are missing. Fill them in, or pass "
            "coordinates=False."
        )
    points = gpd.GeoSeries.from_xy(places[columns[0]], places[columns[1]])
    return _with_crs(points.set_axis(as_ids(places[_ID])), crs)


def _with_crs(shapes: Any, crs: Any) -> Any:
    from pyproj.exceptions import CRSError

    try:
        return shapes.set_crs(crs, allow_override=True)
    except CRSError as error:
        raise InputError(
            f"{crs!r} is no coordinate system. Give an EPSG code, such as 25832."
        ) from error
