"""Links as a file or another library gives them, before they are matched to any data."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data.keys import locate, numbered_ids
from spatemp_lab.data.text_type import TEXT, as_numbers
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

Values = Literal["weights", "distances", "ignore"]


@dataclass(frozen=True, eq=False)
class GivenLinks:
    """A matrix of links with what its source says about it.

    Attributes
    ----------
    name
        What messages call the source, such as the file's name.
    matrix
        The values, with a row and a column for each of `ids`. A listed zero is stored.
    ids
        The source's own ids, or the row numbers from 1 if it is not `labelled`.
    size
        The number of regions, where the source states it. A list of links omits its islands.
    key
        The column of the data that the source names as the origin of its ids.
    value_name
        The heading of the values in a list of links.
    geographic
        Whether the format is one that programs use for neighbours on a map.
    may_hold_distances
        Whether programs are known to store distances in this format.
    own_file
        Whether `Weights.write` made it, so that its values are weights.
    confirmed
        Whether the user has said, or the data have shown, which regions the ids stand for.
    assumed
        What the values were taken for, if neither the user nor a map has settled that.
    """

    name: str
    matrix: sparse.csr_array
    ids: pd.Index
    size: int | None = None
    labelled: bool = True
    key: str | None = None
    value_name: str = ""
    geographic: bool = False
    may_hold_distances: bool = False
    own_file: bool = False
    confirmed: bool = False
    assumed: Values | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def rows(self) -> np.ndarray | None:
        """The row, from 0, that each id would stand for. None unless the ids merely count."""
        return row_numbers(self.ids, self.size)

    def noting(self, *notes: str, **changes: Any) -> GivenLinks:
        """These links with further notes, and other fields changed."""
        return replace(self, notes=(*self.notes, *notes), **changes)

    def placed(self, places: np.ndarray, size: int) -> sparse.csr_array:
        """The matrix with each id moved to its place among `size` regions, or left out at -1."""
        if len(places) == size and (places == np.arange(size)).all():
            return self.matrix
        links, places = self.matrix.tocoo(), places.astype(np.int32)
        rows, columns = places[links.row], places[links.col]
        inside = (rows >= 0) & (columns >= 0)
        return sparse.csr_array((links.data[inside], (rows[inside], columns[inside])), (size, size))

    def among(self, regions: pd.Index, places: np.ndarray | None = None) -> GivenLinks:
        """The links among these regions alone. By default each id is looked up among them."""
        places = locate(self.ids, regions) if places is None else places
        matrix, notes = self.placed(places, len(regions)), []
        if matrix.nnz == 0 and (self.matrix.nnz or (places < 0).all()):
            raise InputError(
                f"No link joins two of the regions: the links have ids like "
                f"{listing(self.ids[:3])}, the regions {listing(regions[:3])}. Give both the same "
                "ids."
            )
        if lost := self.matrix.nnz - matrix.nnz:
            notes.append(
                f"Left out {count(lost, 'link')} with other places: "
                f"{listing(self.ids[places < 0].sort_values())}."
            )
        return self.noting(*notes, matrix=matrix, ids=regions, size=len(regions))


def row_numbers(ids: pd.Index, size: int | None) -> np.ndarray | None:
    """Ids that count `size` rows from 0 or from 1, as positions from 0. None for other ids.

    Where the size is not known, a few numbers may be absent, as islands are from a list of links.
    """
    if len(ids) == 0 or not all(re.fullmatch(r"0|[1-9]\d{0,8}", region) for region in ids):
        return None
    numbers = ids.to_numpy().astype(int)
    rows = numbers - min(numbers.min(), 1)
    return rows if rows.max() < (size or len(ids) / 0.95) else None


def from_list(name: str, links: pd.DataFrame, regions: Any = None, **about: Any) -> GivenLinks:
    """Links from three columns: region, neighbour and value. `regions` lists all ids, if known."""
    starts, ends, values = (column for _, column in links.items())
    if len(values) == 0 and regions is None:
        raise InputError("The list of links is empty. Give at least one link.")
    start_codes, start_ids = numbered_ids(starts, f"column {starts.name!r}")
    end_codes, end_ids = numbered_ids(ends, f"column {ends.name!r}")
    sizes = as_numbers(values)
    if (bad := ~(np.isfinite(sizes) & (sizes >= 0))).any():
        found = zip(values[bad], starts[bad], ends[bad], strict=True)
        raise InputError(
            "Every link needs a number of zero or more, but there is "
            f"{listing((f'{v!r} from {a} to {b}' for v, a, b in found), 3)}. "
            "Correct or remove those rows."
        )
    if regions is None:  # one of the two columns may have lost its leading zeros
        ids = start_ids.append(end_ids[locate(end_ids, start_ids) < 0])
    else:
        ids, about = pd.Index(regions, dtype=TEXT), {"size": len(regions), **about}
    rows = locate(start_ids, ids).astype(np.int32)[start_codes]
    columns = locate(end_ids, ids).astype(np.int32)[end_codes]
    if (rows < 0).any() or (columns < 0).any():
        strangers = start_ids.union(end_ids).difference(ids)
        raise InputError(
            f"{name} names neighbours that have no entry of their own: {listing(strangers)}. "
            "Add their entries, or correct the ids."
        )
    matrix = sparse.csr_array((sizes, (rows, columns)), (len(ids), len(ids)))
    given = GivenLinks(name, matrix, ids, **about)
    if repeats := len(sizes) - matrix.nnz:
        return given.noting(
            f"Added up {count(repeats, 'repeated link')} between the same two regions."
        )
    return given


def from_matrix(name: str, values: Any, ids: pd.Index | None = None, **about: Any) -> GivenLinks:
    """Links from a square array, dense or sparse. Without `ids` they are not labelled."""
    if values.ndim != 2 or values.shape[0] != values.shape[1] or values.dtype.kind not in "biuf":
        raise InputError(
            f"{name} holds {' × '.join(map(str, values.shape))} values that are no square matrix "
            "of real numbers. Give one row and one column for each region."
        )
    size = values.shape[0]
    matrix = sparse.csr_array(values, dtype=float)
    if (blank := np.isnan(matrix.data)).any():
        matrix.data[blank] = 0
        note = f"{count(blank.sum(), 'cell')} of the matrix had no number, and count as no link."
        about["notes"] = (*about.get("notes", ()), note)
    matrix.eliminate_zeros()
    labels = pd.RangeIndex(1, size + 1).astype(TEXT) if ids is None else ids
    return GivenLinks(name, matrix, labels, size, labelled=ids is not None, **about)
