"""A file as a table with named columns, before any column has a role."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.about import Reading
from spatemp_lab.data.files.contents import Contents, open_file
from spatemp_lab.data.files.formats import choosing
from spatemp_lab.data.files.limits import checked_file, require_cells
from spatemp_lab.data.keys import counts_rows
from spatemp_lab.data.periods import looks_like_period
from spatemp_lab.data.reading.layout import Header, Layout, find_layout, joined
from spatemp_lab.data.reading.numbers import convert, sample
from spatemp_lab.data.text_type import TEXT, with_text_type
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.text import listing

_MOST_REMEDIES = 12


class ReadError(InputError):
    """A file was not understood. `reading` holds what was made of it so far."""

    reading: Reading

    @classmethod
    def of(cls, error: InputError, reading: Reading) -> ReadError:
        """An error, with the reading so far and the remedies of choosing another sheet."""
        offered = [r.options["sheet"] for r in error.remedies if "sheet" in r.options]
        others = [name for name in reading.sheets if name != reading.sheet]
        failure = cls(str(error), (error.remedies or choosing(others))[:_MOST_REMEDIES])
        failure.reading = replace(reading, sheets=reading.sheets or tuple(offered))
        return failure


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns, with each one's header cells. From a grid, all cells are still text."""

    frame: pd.DataFrame
    headings: dict[str, tuple[str, ...]]
    contents: Contents
    notes: list[str]
    meanings: Mapping[str, str] = field(default_factory=dict)

    def changed(self, frame: pd.DataFrame, *notes: str) -> Table:
        """This table with another frame, and further notes."""
        return replace(self, frame=frame, notes=[*self.notes, *notes])

    def with_names(self, wanted: Collection[str]) -> Table:
        """This table with the columns that the user calls by one of their header cells so named.

        If that line of the header names all columns, it does so, and the others give meanings.
        """
        table = self
        for name in wanted:
            headings = {n: table.headings.get(n, (n,)) for n in table.frame}
            owners = [n for n, cells in headings.items() if name in cells]
            if name in table.frame or len(owners) != 1:
                continue
            level = headings[owners[0]].index(name)
            names = {n: cells[level] for n, cells in headings.items() if len(cells) > level}
            dated = any(looks_like_period(cell) for cells in headings.values() for cell in cells)
            if len(set(names.values())) < len(headings) or dated:
                names = {owners[0]: name}
            meanings = {
                new: joined([cell for cell in headings[old] if cell != new])
                for old, new in names.items()
            }
            table = replace(
                table,
                frame=table.frame.rename(columns=names),
                headings=headings | {new: (new,) for new in names.values()},
                meanings={**table.meanings, **meanings},
            )
        return table

    def with_numbers(
        self, decimal: str | None, missing: Collection[str], spare: Sequence[str] = ()
    ) -> Table:
        """This table with its numbers read. The columns in `spare` stay as they are."""
        if decimal is not None:
            require_choice("decimal mark", decimal, [".", ",", "both"])
        if not self.contents.is_grid:
            return self._without(missing, spare)
        frame, notes = convert(
            self.frame.drop(columns=list(spare)), decimal, missing, self.contents.separator
        )
        order = [*self.frame.columns, *frame.columns.difference(self.frame.columns, sort=False)]
        return self.changed(
            pd.concat([self.frame[list(spare)], frame], axis=1)[order], *notes
        )._without(missing, spare)

    def _without(self, missing: Collection[str], spare: Sequence[str]) -> Table:
        """Mask stored values, and numbers however they are spelled, that stand for no value."""
        if not missing:
            return self
        numbers = pd.to_numeric(pd.Series(list(missing)), errors="coerce").dropna()
        hits = self.frame.drop(columns=list(spare)).isin([*missing, *numbers])
        masked = {name: self.frame[name].mask(hits[name]) for name in hits.columns[hits.any()]}
        note = (
            f"Read as missing values in {listing(map(repr, masked))}: {listing(sorted(missing))}."
        )
        return self.changed(self.frame.assign(**masked), note) if masked else self


def load_table(
    path: str | os.PathLike[str],
    sheet: str | None = None,
    header: Header = None,
    encoding: str | None = None,
    separator: str | None = None,
    missing: Collection[str] = (),
    decimal: str | None = None,
    keys: Collection[str] = (),
) -> Table:
    """Open a file, and find its header and body. The columns in `keys` stay text."""
    file = checked_file(path)
    contents = open_file(file, sheet, encoding, separator)
    layout = (
        _layout_from_the_ends(contents, header, missing, decimal, keys) if contents.rest else None
    )
    if contents.rest and layout is None:
        contents = open_file(file, sheet, encoding, separator, whole=True)
    try:
        return _named_table(file, contents, layout, header, missing)
    except InputError as error:
        cells = pd.DataFrame(contents.table.iloc[:10, :30]).rename(columns=str)
        reading = Reading(cells, (), contents.sheet, tuple(contents.sheets))
        raise ReadError.of(error, reading) from error.__cause__


def _named_table(
    file: Path, contents: Contents, layout: Layout | None, header: Header, missing: Collection[str]
) -> Table:
    notes = list(contents.notes)
    if contents.is_grid:
        layout = layout or find_layout(contents.table, header, missing, contents.separator)
        frame, headings = layout.body, layout.headings
        require_cells(file, len(frame), frame.shape[1], bytes_each=16)
        notes += layout.notes
    else:
        frame = contents.table
        if not any(frame.index.names) and counts_rows(frame.index):
            frame = frame.reset_index(drop=True)
        elif not set(frame.index.names) <= set(frame.columns):
            frame = frame.reset_index(allow_duplicates=True)
        for name in frame.columns[frame.dtypes == "object"].unique():
            if not frame[[name]].map(pd.api.types.is_scalar).all(axis=None):
                frame = frame.astype({name: TEXT})
                notes.append(f"The lists in {name!r} were turned into text.")
        frame = with_text_type(frame).set_axis(pd.RangeIndex(1, len(frame) + 1))
        headings = [(str(name),) for name in frame.columns]
    if len(frame) == 0:
        raise InputError("The table has a header and no rows. Export it again with its data.")
    names = [joined(heading) or f"column {i}" for i, heading in enumerate(headings, 1)]
    for name, times in Counter(names).items():
        if times > 1:
            for n, i in enumerate([i for i, other in enumerate(names) if other == name][1:], 2):
                names[i] = f"{name} ({n})"
                headings[i] = (names[i],)
            notes.append(f"{times} columns are called {name!r}; the later ones were numbered.")
    table = Table(
        frame.set_axis(names, axis=1), dict(zip(names, headings, strict=True)), contents, notes
    )
    return _unpacked(_unwrapped(table)) if contents.is_grid else table


def _layout_from_the_ends(
    contents: Contents,
    header: Header,
    missing: Collection[str],
    decimal: str | None,
    keys: Collection[str],
) -> Layout | None:
    try:
        layout = find_layout(contents.table, header, missing, contents.separator)
    except InputError:  # its line numbers would be those of the excerpt
        return None
    known, separator = layout.body, contents.separator or " "
    if contents.rest is None or separator == " " or np.ptp(known.index) >= len(known):
        return None
    as_text = [
        j
        for j, heading in enumerate(layout.headings)
        if j == 0 or decimal in (",", "both") or joined(heading) in keys
    ]
    body = contents.rest.body(known, separator, contents.encoding, as_text)
    if body is None or ((body.dtypes == TEXT).all() and body[0].isin(layout.headings[0]).any()):
        return None  # in the second case the header is repeated
    return replace(layout, body=body)


# ="01001" and '01001 keep a spreadsheet from dropping zeros; some offices quote with apostrophes.
_WRAPPED = r"""^="?([\w.-]*)"?$|^'(\d+)$|^'(.*"'.*)'$"""


def _unwrapped(table: Table) -> Table:
    frame = table.frame
    rest = table.contents.rest
    if rest and not rest.holds("=", "'"):
        return table
    for name, column in table.frame.loc[:, table.frame.dtypes == TEXT].items():
        marked = column[column.str.startswith(("=", "'"))]
        if len(marked := marked[marked.str.fullmatch(_WRAPPED)]):
            plain = {c: re.sub(_WRAPPED, r"\1\2\3", c).replace("\"'", "'") for c in marked.unique()}
            frame = frame.assign(**{name: column.replace(plain)})
    return (
        table
        if frame is table.frame
        else table.changed(frame, "Stray quotation marks were taken off some cells.")
    )


def _unpacked(table: Table) -> Table:
    """Split a first column such as Eurostat's ``age,sex,geo\\time`` into its dimensions."""
    name = table.frame.columns[0]
    parts = name.partition("\\")[0].split(",")
    cells = table.frame[name]
    if len(parts) < 2 or not all(re.fullmatch(r"\w+", p) and p not in table.frame for p in parts):
        return table
    if any(cell.count(",") != len(parts) - 1 for cell in sample(cells)):
        return table
    split = cells.str.split(",", n=len(parts) - 1, expand=True).set_axis(parts, axis=1)
    frame = pd.concat([split, table.frame.drop(columns=name)], axis=1)
    return table.changed(frame, f"The first column was split into {', '.join(parts)}.")


def as_signs(missing: Any) -> frozenset[str]:
    """The `missing` argument as a set of cells."""
    return frozenset(map(str, [missing] if np.isscalar(missing) else missing))


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    header: Header = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    missing: Any = (),
) -> pd.DataFrame:
    """Any table as a plain DataFrame, with `read`'s care but no regions: flows, for example.

    Parameters
    ----------
    path
        The file, in any format that `read` takes.
    sheet, header, encoding, separator, decimal, missing
        As for `read`.

    Returns
    -------
    DataFrame
        The table with its numbers read. What was guessed is in ``table.attrs["notes"]``.
    """
    signs = as_signs(missing)
    table = load_table(path, sheet, header, encoding, separator, signs, decimal).with_numbers(
        decimal, signs
    )
    frame = table.frame.reset_index(drop=True)
    frame.attrs["notes"] = tuple(table.notes)
    return frame
