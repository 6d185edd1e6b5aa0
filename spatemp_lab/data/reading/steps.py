"""The steps that take a table to RegionData, and the record of how it was understood."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.about import About, Reading
from spatemp_lab.data.keys import ROW_NUMBER, as_id, as_ids, codes_of, repeated_rows
from spatemp_lab.data.matching import Matches, Side
from spatemp_lab.data.names import are_names, gist
from spatemp_lab.data.periods import kind_of_period, numbered_periods, parse_period
from spatemp_lab.data.reading import reshape, roles
from spatemp_lab.data.reading.join import TOTALS, nesting_note, reported, require_evidence
from spatemp_lab.data.reading.labels import labels_in
from spatemp_lab.data.reading.other_ids import key_of_own_shapes, other_keys
from spatemp_lab.data.reading.table import Table
from spatemp_lab.data.region_data import RegionData
from spatemp_lab.data.shapes import join_shapes, shape_keys
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import count, free_name, listing

# While the table is reshaped, its keys go under names that no header can have.
_ID, _TIME, _SHAPE = "\0id", "\0time", "\0shape"
_NO_PERIODS = Remedy("Read it without periods", "source", options={"time": False})


class Steps:
    """A table on its way to RegionData, and the record of how it is understood."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.shapes: Any = None
        self._shapes_names: pd.Series | None = None
        self._only_period: Any = None
        self._time: list[str] = []
        self._where: Mapping[str, Any] = {}
        self._before_regions = table  # to go back to, if the join shows that the ids were wrong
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
        if guess := time is None or time is True:
            found = roles.find_time(columns)
        else:
            found = roles.named_columns(time, columns.frame) if time else []
        self.reading = replace(self.reading, time=tuple(found))
        if guess and not found and (long := reshape.periods_down(self.table)):
            self.table, found = long[0], [long[1]]
        elif found and region is None and self._has_regions_across(columns, found):
            self.table = reshape.regions_down(self.table, found)
        if time is True and not found:
            raise InputError(
                "No column holds periods, and no headings name them. Name the column with time=.",
                [_NO_PERIODS],
            )
        self.table = reshape.selected(self.table, {k: v for k, v in where.items() if k not in now})
        self._time, self._where = found, where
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
        frame, self._before_regions = self.table.frame, self.table
        if guessed_time and time:
            # With one row per id, a date describes the region, as a founding year does.
            describes = len(key.distinct) == len(frame) and len(self._columns.distinct(time[0])) > 1
            time = [] if describes or set(time) & set(key.columns) else time
        self._time = time
        in_file = tuple(name for name in time if name in self.reading.columns)
        self.reading = replace(self.reading, region=key.columns, time=in_file)
        how = f", {key.how}" if key.how else ""
        notes = [f"The region ids are in {listing(map(repr, key.columns))}{how} (region=)."]
        if key.columns[0] not in frame:
            notes = ["The regions were numbered from 1, in the order of the rows (region=)."]
        keys = {_ID: key.values}
        if time:
            keys[_TIME] = roles.time_values(self._columns, time)
        if self.reading.time:
            notes.append(f"The periods are in {listing(map(repr, time))} (time=).")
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
        spent = [*time, *key.columns] if len(key.columns) == 1 else time
        frame = frame.drop(columns=spent, errors="ignore").assign(**keys)
        frame = self._one_case(self._regions_only(frame, key, notes), key.distinct, notes)
        self._change(frame, *notes, *(nesting_note(key.distinct) if boundaries is None else ()))

    def _choose_key(self, region: Any, boundaries: Any, shapes_key: str | None) -> roles.Key:
        columns = self._columns
        known = {} if boundaries is None else shape_keys(boundaries)
        self.reading = replace(self.reading, shape_columns=tuple(known))
        if region in (ROW_NUMBER, [ROW_NUMBER], (ROW_NUMBER,)) and ROW_NUMBER not in columns.frame:
            return roles.row_key(columns.frame)
        if shapes_key is not None and shapes_key in known:
            known = {shapes_key: known[shapes_key]}
        gists = [set(map(gist, ids.unique())) for ids in known.values()]
        if region:
            return roles.best_key(columns, [roles.named_columns(region, columns.frame)], gists)
        candidates = roles.region_candidates(columns, self._time)
        if self.shapes is not None and (
            key := key_of_own_shapes(columns, candidates, self._time, self.shapes)
        ):
            return key
        return roles.with_larger_region(columns, roles.best_key(columns, candidates, gists))

    def _other_keys(self) -> list[Remedy]:
        return other_keys(self._columns, list(self.reading.region), self._time)

    def _regions_only(self, frame: pd.DataFrame, key: roles.Key, notes: list[str]) -> pd.DataFrame:
        """Leave out totals, and the odd row with no id."""
        codes, ids = codes_of(frame[_ID])
        aside = np.asarray((ids == "") | ids.str.fullmatch(TOTALS, case=False))[codes]
        if aside.any():
            blank = frame.index[frame[_ID] == ""].nunique()
            if aside.all() or blank > max(1, frame.index.nunique() / 10):
                raise InputError(
                    f"Many rows have no id in {listing(map(repr, key.columns))}. Fill them in, or "
                    "name another column with region=.",
                    self._other_keys(),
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

    def join(
        self,
        boundaries: Any,
        shapes_key: str | None,
        matches: Matches | None,
        trust_ids: bool,
        guessed_region: bool,
    ) -> None:
        """Keep the rows that have a shape, under its id."""
        frame = self.table.frame
        first = frame.drop_duplicates(_ID)
        cleaned = as_ids(first[_ID].tolist())
        about = first.drop(columns=[_ID, _TIME], errors="ignore")[~cleaned.duplicated()]
        ours = Side.of("the table", self.reading.region[0], cleaned.unique(), about)
        join = join_shapes(ours, boundaries, shapes_key, matches, trust_ids)
        evidence = join.evidence
        only_guessed = guessed_region and shapes_key is None and not trust_ids
        if only_guessed and ours.is_counted and evidence.contradiction and evidence.shared >= 0.9:
            ours_by_name, theirs_by_name = evidence.columns or ("", "")
            if ours_by_name in self._columns.frame:
                note = f"{evidence.contradiction} So the regions were matched by name instead."
                self.table = self._before_regions.changed(self._before_regions.frame, note)
                self.find_regions(ours_by_name, boundaries, theirs_by_name, guessed_time=False)
                self.join(boundaries, theirs_by_name, matches, trust_ids, guessed_region=False)
                return
        self.reading = reported(self.reading, ours.ids, join)
        require_evidence(join, ours.ids, shapes_key is not None, trust_ids)
        self.reading = replace(self.reading, shapes_order=tuple(join.shapes.index))
        found = join.pairing.found
        self._shapes_names = _names_in(boundaries, join.key)
        self.shapes = join.shapes.iloc[pd.unique(found[found >= 0])]
        theirs = np.append(join.shapes.index, "")[found]
        spelling = dict(zip(first[_ID], theirs[ours.ids.get_indexer(cleaned)], strict=True))
        notes = [*self.reading.join_report, *join.notes]
        pairs = zip(ours.ids, theirs, strict=True)
        if respelled := [f"{a} is {b}" for a, b in pairs if a != b and b and gist(a) == gist(b)]:
            notes.append(
                f"{count(len(respelled), 'id')} took the shapes' spelling: {listing(respelled, 2)}."
            )
        spelled = roles.categorised(frame[_ID], lambda region: spelling.get(region, ""))
        self._change(frame.assign(**{_ID: spelled})[spelled != ""], *notes, *join.pairing.notes)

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
            try:
                codes, periods, notes = numbered_periods(frame[_TIME], where, dayfirst)
            except InputError as error:
                remedies = error.remedies or [*self._one_length(frame[_TIME]), _NO_PERIODS]
                raise InputError(str(error), remedies) from None
            self._change(frame.assign(**{_TIME: pd.Categorical.from_codes(codes, periods)}), *notes)
            if len(periods) == 1 and not keep_single_period:
                self._only_period = periods[0]
                self._change(
                    frame.drop(columns=_TIME),
                    f"All rows are for {periods[0]}, so this is a cross-section.",
                )
        keys = [name for name in (_ID, _TIME) if name in self.table.frame]
        series = []
        if _repeats(self.table.frame, keys):
            self._drop_repeated_lines()
            plain = self.table.frame.drop(columns=_SHAPE, errors="ignore")
            series = reshape.find_series(plain, keys) if _repeats(plain, keys) else []
        frame = self.table.frame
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

    def _one_length(self, times: pd.Series) -> list[Remedy]:
        """The remedies of keeping the periods of one length, where a column has several."""
        lengths = defaultdict(list)
        for value in (
            map(as_id, times.dropna().unique()) if self.reading.time == (*self._time[:1],) else ()
        ):
            if (period := parse_period(value)) is not None:
                lengths[kind_of_period(value, period)].append(value)
        return [
            Remedy(
                f"Keep the periods like {values[0]}",
                "source",
                options={"where": {**self._where, self._time[0]: values}},
            )
            for values in lengths.values()
        ]

    def _drop_repeated_lines(self) -> None:
        frame = self.table.frame
        if (again := frame.duplicated()).any():
            self._change(
                frame[~again],
                f"Left out {count(again.sum(), 'row')} that only repeated others, for "
                f"{listing(frame[_ID][again].unique())}.",
            )

    def _gather_own_shapes(self, keys: list[str]) -> None:
        """Give each region the shapes of its first period. Rows that repeat hold its parts."""
        frame = self.table.frame
        drawn = ~(self.shapes.isna() | self.shapes.is_empty).loc[frame[_SHAPE]].to_numpy()
        kept = frame[_ID].isin(frame[_ID][drawn])
        if not drawn.any():
            self.shapes = None
            self._change(frame.drop(columns=_SHAPE), "The file's geometries are all empty.")
            return
        if not kept.all():
            lost = tuple(frame[_ID][~kept].unique())
            self.reading = replace(self.reading, without_shape=lost)
            note = f"Left out {count(len(lost), 'region')} with no geometry: {listing(lost)}."
            self._change(frame[kept], note)
        frame = frame[drawn]
        first = frame[keys].merge(frame[keys].drop_duplicates(_ID), how="left", indicator=True)
        parts = frame[first["_merge"].to_numpy() == "both"].drop_duplicates([_ID, _SHAPE])
        self.shapes = self.shapes.loc[parts[_SHAPE]].set_axis(as_ids(parts[_ID]))
        frame = self.table.frame.drop(columns=_SHAPE)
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
            shapes = _points(frame, roles.named_columns(coordinates, variables))
            crs = 4326 if crs is None else crs
            notes = [
                *notes,
                f"The regions are points at {listing(map(repr, coordinates))} (coordinates=, "
                "crs=).",
            ]
        keys = {
            _ID: free_name("region", variables),
            _TIME: free_name("time", variables),
        }
        time = keys[_TIME] if _TIME in frame else None
        try:
            data = RegionData(
                frame.rename(columns=keys),
                keys[_ID],
                time,
                shapes,
                names=names or None,
                about=About(title, columns=self.table.meanings, **labels_in(self.table, variables)),
                crs=crs,
            )
        except InputError as error:
            if error.remedies or not _repeats(frame, [name for name in keys if name in frame]):
                raise
            advice = "If the ids are in other columns, name them with region=."
            raise InputError(f"{error} {advice}", self._other_keys()) from None
        data.period = self._only_period
        if names is None:
            data.borrowed_names = self._shapes_names
        data.notes = (*notes, *data.notes)
        data.reading = replace(self.reading, notes=data.notes)
        return data


def _names_in(boundaries: Any, key: str) -> pd.Series | None:
    """What a boundary file calls its regions, by id, for a table that has no names."""
    if key not in boundaries:
        return None
    keyed = pd.DataFrame(boundaries).dropna(subset=key).drop_duplicates(key)
    others = keyed.drop(columns=[key, boundaries.active_geometry_name])
    if (column := roles.find_names(others, keyed[key])) is None:
        return None
    names = others[column].set_axis(as_ids(keyed[key].tolist())).dropna().astype(str)
    return names[~names.index.duplicated()] if are_names(names.tolist()) else None


def _repeats(frame: pd.DataFrame, keys: list[str]) -> bool:
    return bool(repeated_rows(*(codes_of(frame[name])[0] for name in keys)).any())


def _points(frame: pd.DataFrame, columns: list[str]) -> Any:
    import geopandas as gpd

    without = [Remedy("Read it without points", "source", options={"coordinates": False})]
    if len(columns) != 2 or any(frame[name].dtype.kind not in "iuf" for name in columns):
        raise InputError(
            "coordinates= takes two columns of numbers: longitude or x, then latitude or y.",
            without,
        )
    places = frame[[_ID, *columns]].dropna().drop_duplicates()
    if len(moving := places[_ID][places[_ID].duplicated()].unique()):
        raise InputError(
            f"The coordinates of {listing(moving)} change between rows. Give each region one "
            "point, or pass coordinates=False.",
            without,
        )
    if len(lacking := frame[_ID][~frame[_ID].isin(places[_ID])].unique()):
        raise InputError(
            f"The coordinates of {listing(lacking)} are missing. Fill them in, or pass "
            "coordinates=False.",
            without,
        )
    points = gpd.GeoSeries.from_xy(places[columns[0]], places[columns[1]])
    return points.set_axis(as_ids(places[_ID]))
