"""Where data come from: their provenance, and how their file was read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from spatemp_lab.errors import Remedy


@dataclass(frozen=True)
class About:
    """A data set's title, provenance and the meaning of its columns.

    `coordinates` names the two columns by which its publisher located the regions, if any.
    `labels` and `units` say what to print for a column; see ``data.with_labels``.
    """

    title: str = "Your data"
    description: str = ""
    publisher: str = ""
    licence: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    simulated: bool = False
    coordinates: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    def meaning(self, column: str) -> str:
        """What a list says beside a column's name: its label and unit, or else its meaning."""
        words = self.labels.get(column) or self.columns.get(column, "")
        return f"{words} ({self.units[column]})".strip() if column in self.units else words


@dataclass(frozen=True, eq=False)
class Reading:
    """How `read` understood a file: its first rows, the columns' roles, and the join.

    `without_shape` holds the ids that were left out, and `without_data` the unused shapes.
    `series` lists the values of each column by which series were stacked.
    `near_misses` holds each name without a shape that resembles the names of unused shapes, with
    those names, the best first. `remedies` has the way to accept the best ones.
    """

    preview: pd.DataFrame
    columns: tuple[str, ...]
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    region: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    names: str | None = None
    series: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    shapes_key: str | None = None
    shape_columns: tuple[str, ...] = ()
    join_report: tuple[str, ...] = ()
    without_shape: tuple[str, ...] = ()
    without_data: tuple[str, ...] = ()
    near_misses: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    remedies: tuple[Remedy, ...] = ()
    notes: tuple[str, ...] = field(default=(), kw_only=True)  # those of the data on the reading
    shapes_order: tuple[str, ...] = ()  # the ids of all shapes, as they stand in their file
