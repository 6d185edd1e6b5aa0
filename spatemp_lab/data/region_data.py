"""RegionData: a table keyed by region, or by region and period, with optional shapes."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data import (
    combine,
    expressions,
    interpolation,
    joining,
    labelling,
    panel,
    selection,
)
from spatemp_lab.data.about import About, Reading
from spatemp_lab.data.centres import centres
from spatemp_lab.data.filled import OBSERVED, cut_to, filled_notes
from spatemp_lab.data.indexing import indexed, plain_table, require_one_row_each, with_leading_zeros
from spatemp_lab.data.keys import as_ids, locate, numbered_ids, require_distinct
from spatemp_lab.data.matching import Side
from spatemp_lab.data.periods import as_periods, numbered_periods, span
from spatemp_lab.data.selection import row_name
from spatemp_lab.data.shapes import match_shapes, own_shapes
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.text import bullets_html, count, free_name, listing, literal_html, table_html

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries


class RegionData:
    """Variables by region (a cross-section) or by region and period (a panel).

    Methods return new data and add to `notes` what they did.

    Parameters
    ----------
    frame
        A DataFrame, or a GeoDataFrame, which brings its own shapes.
    region, time
        The columns or index levels that hold the ids and the periods.
    shapes
        A GeoDataFrame, a GeoSeries or a boundary file, with a shape for every region.
    shapes_key
        The shapes' column of ids. By default it is found.
    names
        A column of region names, for maps.
    about
        The data's title and provenance.
    crs
        The shapes' coordinate system, or False for map units. Where neither this nor the shapes
        name one, coordinates that look like degrees are taken as such.
    trust_ids
        Joins the shapes although the names on both sides contradict the ids.

    Examples
    --------
    >>> table = pd.DataFrame({"id": ["01", "02"], "rate": [5.1, 7.3]})
    >>> RegionData(table)["rate"].to_dict()
    {'01': 5.1, '02': 7.3}
    """

    frame: pd.DataFrame
    shapes: GeoSeries | None
    notes: tuple[str, ...]
    reading: Reading | None = None  # set by sl.read
    period: int | pd.Period | None = None  # of a cross-section that was taken from a panel
    borrowed_names: pd.Series | None = None  # from the boundaries or a joined table, by id
    filled: pd.DataFrame | None = None  # which values were interpolated; see data.filled

    def __init__(
        self,
        frame: pd.DataFrame,
        region: str = "id",
        time: str | None = None,
        shapes: Any = None,
        *,
        shapes_key: str | None = None,
        names: str | None = None,
        about: About | None = None,
        crs: Any = None,
        trust_ids: bool = False,
    ) -> None:
        table = plain_table(frame, [region, time, names])
        codes, regions = numbered_ids(table.pop(region), f"column {region!r}")
        notes: list[str] = []
        times = None
        if time is not None:
            places, periods, notes = numbered_periods(table.pop(time), f"column {time!r}")
            times = places, periods
        require_one_row_each(regions, codes, times)

        if (geometry := getattr(frame, "active_geometry_name", None)) is not None:
            table = table.drop(columns=geometry)
            if shapes is None:
                shapes, shapes_key = own_shapes(frame, regions.take(codes)), "region"
        if shapes is not None:
            ours = Side.of("the table", region, regions, table[~pd.Index(codes).duplicated()])
            shapes, shape_notes = match_shapes(ours, shapes, shapes_key, crs, trust_ids)
            regions, spelling_notes = with_leading_zeros(regions, shapes.index)
            shapes = shapes.set_axis(regions)
            notes += shape_notes + spelling_notes

        self.frame = indexed(table, regions.rename("region"), codes, times)
        self.shapes = None if shapes is None else shapes.loc[self.regions]
        self.notes = tuple(notes)
        self.about = about or About()
        self._names = names
        self._key, self._source_order = region, regions
        self.notes += tuple(panel.gap_notes(self)) if times else ()

    @property
    def is_panel(self) -> bool:
        """Whether the rows are keyed by period as well."""
        return self.frame.index.nlevels == 2

    @property
    def regions(self) -> pd.Index:
        """The region ids, each once."""
        return self.frame.index.unique(0)

    @property
    def key(self) -> str:
        """What the source calls its column of region ids."""
        if self.reading and len(self.reading.region) == 1 and self._key.rstrip("_") == "region":
            return self.reading.region[0]
        return self._key

    @property
    def source_order(self) -> pd.Index:
        """The regions in the order of the source's rows, with any that were dropped since."""
        return self._source_order if self.regions.isin(self._source_order).all() else self.regions

    @property
    def periods(self) -> pd.Index:
        """The periods in order; empty for a cross-section."""
        return self.frame.index.unique(1).sort_values() if self.is_panel else pd.Index([])

    @property
    def columns(self) -> list[str]:
        """The names of the columns, without the region and the period."""
        return self.frame.columns.tolist()

    @property
    def numeric_columns(self) -> list[str]:
        """The columns that hold numbers."""
        return [name for name, kind in self.frame.dtypes.items() if kind.kind in "biuf"]

    @property
    def labels(self) -> pd.Series:
        """What to call each region on screen: its name and id, or its id alone."""
        labels = self.regions.to_series()
        if (names := self.region_names) is not None:
            labels.update(names + " (" + names.index + ")")
        return labels

    @property
    def region_names(self) -> pd.Series | None:
        """The names that are known, by id: from the data's own column, or else borrowed."""
        if self._names not in self.frame:
            return self.borrowed_names
        return self.frame[self._names].groupby(level=0).first().dropna().astype(str)

    def __getitem__(self, column: str) -> pd.Series:
        require_choice("column", column, self.frame.columns)
        return self.frame[column]

    def centres(self) -> pd.DataFrame:
        """Each region's centroid: longitude `x` and latitude `y`, or map units without a CRS."""
        shapes = self.require_shapes("Finding the regions' centres")
        return pd.DataFrame(centres(shapes), index=shapes.index, columns=["x", "y"])

    def require_shapes(self, purpose: str) -> GeoSeries:
        """The shapes, or an error that says what needed them."""
        if self.shapes is None:
            raise InputError(
                f"{purpose} needs the regions' shapes, and these data have none. Give them with "
                "shapes=. Weights from flows, groups or a file work without."
            )
        return self.shapes

    def head(self, n: int = 5) -> pd.DataFrame:
        """The first `n` rows, as a DataFrame."""
        return self.frame.head(n)

    def to_geopandas(self) -> GeoDataFrame:
        """A GeoDataFrame that is indexed like `frame`, with the region's shape in each row."""
        from geopandas import GeoDataFrame

        shapes = self.require_shapes("A GeoDataFrame").loc[self.frame.index.get_level_values(0)]
        name = free_name("geometry", self.frame)
        return GeoDataFrame(self.frame.assign(**{name: shapes.array}), geometry=name)

    def rename(self, columns: Mapping[str, str]) -> RegionData:
        """Rename columns, as in ``{"old": "new"}``. Returns new data, with the same meanings."""
        if not isinstance(columns, Mapping):
            raise InputError("Give the old and the new names as a mapping: {'old': 'new'}.")
        for old, new in columns.items():
            require_choice("column", old, self.frame.columns)
            if not isinstance(new, str) or not new.strip():
                raise InputError(f"{new!r} is no name for the column {old!r}. Give one as text.")
        changes = {old: new for old, new in columns.items() if old != new}
        if not changes:
            return self
        frame = self.frame.rename(columns=changes)
        keys = [name for name in self.frame.index.names if name in changes.values()]
        if clashes := [*frame.columns[frame.columns.duplicated()].unique(), *keys]:
            raise InputError(
                f"The name {listing(map(repr, clashes))} would be used twice. Choose another."
            )
        meanings = {name: text for name, text in self.about.columns.items() if name in self.frame}
        renamed = self.derive(
            frame,
            f"Renamed {listing(f'{old!r} to {new!r}' for old, new in changes.items())}.",
            filled=None if self.filled is None else self.filled.rename(columns=changes),
            columns={changes.get(name, name): text for name, text in meanings.items()},
            coordinates=tuple(changes.get(name, name) for name in self.about.coordinates),
            **labelling.renamed(self.about, dict(zip(self.frame, frame, strict=True))),
        )
        if self._names is not None:
            renamed._names = changes.get(self._names, self._names)
        return renamed

    def to_numeric(self, column: str) -> RegionData:
        """Read a text column as numbers. Cells that are no number become missing."""
        numbers = pd.to_numeric(self[column], errors="coerce").astype(float)
        lost = self[column][numbers.isna() & self[column].notna()]
        note = f"Column {column!r} was converted from text to numbers."
        if len(lost):
            note += f" These became missing: {listing(cells(lost))}."
        return self.derive(self.frame.assign(**{column: numbers}), note)

    def assign(self, /, **columns: Any) -> RegionData:
        """Add or replace columns. A Series is matched by id; a function gets the frame.

        Returns new data. The values count as observed: only `compute` can tell which of its
        results rest on interpolated values.
        """
        frame = self.frame.copy()
        for name, values in columns.items():
            values = values(frame) if callable(values) else values
            frame[name] = self._aligned(name, values)
        meanings = {name: text for name, text in self.about.columns.items() if name not in columns}
        marks = None
        if self.filled is not None:
            marks = self.filled.copy()
            for name in marks.columns.intersection(list(columns)):
                same = frame[name].astype(object).eq(self.frame[name].astype(object))
                marks[name] = marks[name].where(same, OBSERVED)
        labels = labelling.only(self.about, [name for name in frame if name not in columns])
        return self.derive(frame, filled=marks, columns=meanings, **labels)

    at, select, drop, dropna = selection.at, selection.select, selection.drop, selection.dropna
    drop_rows, compute = selection.drop_rows, expressions.compute
    interpolate, filled_notes = interpolation.interpolate, filled_notes
    gaps, balance, resample = panel.gaps, panel.balance, panel.resample
    lag, diff, growth = panel.lag, panel.diff, panel.growth
    aggregate, merge_regions, join = combine.aggregate, combine.merge_regions, joining.join
    with_labels, variable_labels = labelling.with_labels, property(labelling.labels_of)

    def copy(self) -> RegionData:
        """The same data, out of reach of later edits to `frame`. A fit keeps such a copy."""
        return self.derive(self.frame.copy())

    def derive(
        self,
        frame: pd.DataFrame,
        *notes: str,
        shapes: GeoSeries | None = None,
        filled: pd.DataFrame | None = None,
        **about: Any,
    ) -> RegionData:
        """These data with another frame, whose regions are among ours or among `shapes`.

        `notes` are added, and further keywords replace fields of `about`. The marks of filled
        values follow their rows and columns, unless `filled` gives new ones.
        """
        if len(frame) == 0:
            raise InputError("That would leave no rows at all. Keep at least one region.")
        derived = copy.copy(self)
        if isinstance(frame.index, pd.MultiIndex):
            frame = frame.set_axis(frame.index.remove_unused_levels())
        derived.frame = frame
        derived.filled = cut_to(self.filled if filled is None else filled, frame)
        shapes = self.shapes if shapes is None else shapes
        derived.shapes = (
            None if shapes is None else shapes.loc[derived.regions].rename_axis("region")
        )
        derived.notes = self.notes + notes
        derived.about = replace(self.about, **labelling.only(self.about, frame.columns) | about)
        return derived

    def describe(self) -> pd.DataFrame:
        """Each column's meaning, range and number of missing values."""
        numbers = self.frame[self.numeric_columns].astype(float)
        meanings = {name: self.about.meaning(name) for name in self.frame}
        table = {"min": numbers.min(), "mean": numbers.mean(), "max": numbers.max()}
        table["missing"] = self.frame.isna().sum()
        if any(meanings.values()):
            table = {"meaning": pd.Series(meanings), **table}
        return pd.DataFrame(table, index=self.frame.columns)

    def _aligned(self, name: str, values: Any) -> Any:
        if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
            values = values.iloc[:, 0]
        if not isinstance(values, pd.Series):
            if np.shape(values) not in ((), (len(self.frame),)):
                raise InputError(
                    f"{name!r} needs one value for each of {count(len(self.frame), 'row')}. "
                    "Give a Series indexed by region id."
                )
            return values
        if values.index.equals(self.frame.index):
            return values
        if values.index.nlevels > self.frame.index.nlevels:
            raise InputError(
                f"The values for {name!r} vary by period, and the data have none. Choose one."
            )
        require_distinct(values.index, f"the values for {name!r}")
        if self.is_panel and values.index.names == ["time"]:
            theirs, ours = as_periods(values.index)[0], self.frame.index.get_level_values(1)
        else:
            ids = as_ids(values.index.get_level_values(0))
            found = locate(self.regions, ids.unique())
            theirs = ids.map(
                dict(zip(ids.unique()[found[found >= 0]], self.regions[found >= 0], strict=True))
            )
            ours = self.frame.index.get_level_values(0)
            if values.index.nlevels > 1:
                periods = as_periods(values.index.get_level_values(1))[0]
                theirs, ours = pd.MultiIndex.from_arrays([theirs, periods]), self.frame.index
        if len(lacking := ours[~ours.isin(theirs)].unique()):
            raise InputError(
                f"The values for {name!r} lack {listing(map(row_name, lacking))}. Index them by "
                "region id; to add a table that has gaps, use data.join."
            )
        used = theirs.isin(ours)
        return values[used].set_axis(theirs[used]).reindex(ours).array

    @property
    def extent(self) -> str:
        """The numbers of regions and periods, in words."""
        size = count(len(self.regions), "region")
        if self.is_panel:
            size += f" × {count(len(self.periods), 'period')} ({span(self.periods)})"
        return size

    def __repr__(self) -> str:
        lines = [f"{self.about.title}: {self.extent}", f"Columns: {listing(self.frame, most=12)}"]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        about, table = self.about, self.describe()
        credits = {"Source": about.publisher, "Licence": about.licence}
        credit = [f"{heading}: {text}" for heading, text in credits.items() if text]
        return literal_html(
            f"<p><b>{escape(about.title)}</b>: {self.extent}. {escape(about.description)}</p>"
            + table_html(table, table.pop("meaning").to_dict() if "meaning" in table else None)
            + bullets_html([*credit, *self.notes])
        )


def require_data(data: object) -> RegionData:
    """Refuse anything but RegionData."""
    if not isinstance(data, RegionData):
        raise InputError(
            f"Expected RegionData, not {type(data).__name__}. "
            "Wrap a table with sl.RegionData(frame, region='id')."
        )
    return data


def cells(values: pd.Series) -> list[str]:
    """Values with the rows that hold them, for messages."""
    return [f"{value!r} in {row_name(key)}" for key, value in values.items()]
