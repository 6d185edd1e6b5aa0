"""Weights from links that are given: flows, shared groups and libpysal objects."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import as_ids, locate
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import count, listing
from spatemp_lab.weights.core import Weights

_DIRECTIONS = {"both": "Flows in both directions", "in": "Inflows", "out": "Outflows"}


def flows(
    table: pd.DataFrame,
    origin: str = "origin",
    destination: str = "destination",
    value: str | None = None,
    *,
    direction: Literal["both", "in", "out"] = "both",
    regions: RegionData | Iterable[Any] | None = None,
    coding: str = "W",
) -> Weights:
    """Weights from a table of flows between regions, such as commuters.

    Region i is influenced by j in proportion to the flow from j to i (``direction="in"``), from
    i to j (``"out"``), or their sum. `value` may be left out if the table has just one more
    column. `regions`, data or a list of ids, sets which regions the weights cover.

    >>> trips = pd.DataFrame({"origin": list("abc"), "destination": list("bca"), "n": [3, 2, 1]})
    >>> flows(trips).neighbours("a").to_dict()
    {'b': 0.75, 'c': 0.25}
    """
    require_choice("direction", direction, list(_DIRECTIONS))
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            "Flow weights need a table with a row for each origin and destination, not "
            f"{type(table).__name__}. For a file, use sl.weights.read(path)."
        )
    for name in (origin, destination):
        require_choice("column of the flows called", name, table.columns)
    others = table.columns.drop([origin, destination])
    if value is None and len(others) != 1:
        raise InputError(
            f"Say with value= which column holds the flows; there are {listing(others) or 'none'}."
        )
    value = others[0] if value is None else value
    require_choice("column of the flows called", value, others)
    links, ids, notes = link_matrix(table[origin], table[destination], table[value], regions)
    directed = {"both": links + links.T, "in": links.T, "out": links}[direction]
    return Weights(directed, ids, coding, description=_DIRECTIONS[direction], notes=notes)


def link_matrix(
    starts: pd.Series,
    ends: pd.Series,
    values: pd.Series,
    regions: RegionData | Iterable[Any] | None = None,
) -> tuple[sparse.csr_array, pd.Index, list[str]]:
    """A list of links as a matrix with a row for each start, its ids, and notes."""
    if len(values) == 0:
        raise InputError("The list of links is empty. Give at least one link.")
    start_codes, start_ids = pd.factorize(as_ids(starts, f"column {starts.name!r}"))
    end_codes, end_ids = pd.factorize(as_ids(ends, f"column {ends.name!r}"))
    sizes = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (bad := ~(np.isfinite(sizes) & (sizes >= 0))).any():
        found = zip(values[bad], starts[bad], ends[bad], strict=True)
        raise InputError(
            "Every link needs a number of zero or more, but there is "
            f"{listing((f'{v!r} from {a} to {b}' for v, a, b in found), 3)}. "
            "Correct or remove those rows."
        )
    if regions is None:
        # One of the two columns may have lost its leading zeros.
        same = locate(end_ids, start_ids)
        ids = start_ids.append(end_ids[same < 0])
    else:
        ids = regions.regions if isinstance(regions, RegionData) else as_ids(regions)
    start_rows, end_rows = locate(start_ids, ids), locate(end_ids, ids)
    rows, columns = start_rows[start_codes], end_rows[end_codes]
    inside = (rows >= 0) & (columns >= 0)
    if not inside.any():
        raise InputError(
            f"No link joins two of the regions: the links have ids like {listing(start_ids[:3])}, "
            f"the regions {listing(ids[:3])}. Give both the same ids."
        )
    notes = []
    if not inside.all():
        outside = start_ids[start_rows < 0].union(end_ids[end_rows < 0])
        notes.append(
            f"Left out {count((~inside).sum(), 'link')} with other places: {listing(outside)}."
        )
    pairs = rows[inside] * len(ids) + columns[inside]
    if repeats := len(pairs) - len(np.unique(pairs)):
        notes.append(f"Added up {count(repeats, 'repeated link')} between the same two regions.")
    shape = (len(ids), len(ids))
    return sparse.csr_array((sizes[inside], (rows[inside], columns[inside])), shape), ids, notes


def groups(data: RegionData, column: str, coding: str = "W") -> Weights:
    """Neighbours are all the other regions with the same value in `column`."""
    values = data[column]
    if len(lacking := values.index[values.isna()].unique(0)):
        raise InputError(
            f"Column {column!r} gives no group for {listing(lacking)}. "
            f"Fill it in, or leave those regions out with data.dropna({column!r}).",
            [Remedy("Drop those regions", "data", "dropna", (column,))],
        )
    by_region = values.groupby(level=0, sort=False, observed=True)
    if (moving := by_region.nunique() > 1).any():
        raise InputError(
            f"Column {column!r} changes over time for {listing(moving.index[moving])}. "
            "Groups must be fixed: choose one period with data.at(period)."
        )
    member = pd.factorize(by_region.first().loc[data.regions])[0]
    membership = sparse.csr_array((np.ones(len(member)), (np.arange(len(member)), member)))
    links = membership @ membership.T - sparse.eye_array(len(member))
    return Weights(links, data.regions, coding, description=f"Same {column}")


def from_libpysal(graph_or_w: Any, coding: str = "W") -> Weights:
    """Weights from a libpysal Graph or W, with its ids. Its values become the raw links."""
    ids = getattr(graph_or_w, "unique_ids", None)
    if ids is None:
        ids = getattr(graph_or_w, "id_order", None)
    if ids is None:
        raise InputError(f"Expected a libpysal Graph or W, not {type(graph_or_w).__name__}.")
    return Weights(graph_or_w.sparse, ids, coding, description="Links from libpysal")
