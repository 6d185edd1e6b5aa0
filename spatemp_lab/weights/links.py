"""Weights from links that are given: flows, shared groups and libpysal objects."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data.checks import one_per_region
from spatemp_lab.data.files.contents import Contents
from spatemp_lab.data.reading.table import Table, load_table
from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.weights.core import Weights
from spatemp_lab.weights.link_tables import link_matrix, table_links

FlowTable: TypeAlias = pd.DataFrame | str | os.PathLike[str]

_DIRECTIONS = {"both": "Flows in both directions", "in": "Inflows", "out": "Outflows"}


def flows(
    table: FlowTable,
    origin: str | None = None,
    destination: str | None = None,
    value: str | None = None,
    *,
    direction: Literal["both", "in", "out"] = "both",
    regions: RegionData | Iterable[Any] | None = None,
    decimal: str | None = None,
    coding: str = "W",
) -> Weights:
    """Weights from a table of flows between regions, such as commuters.

    Region i is influenced by j in proportion to the flow from j to i (``direction="in"``), from
    i to j (``"out"``), or their sum. The table is a list of links or a labelled matrix, perhaps
    in a file; columns that are not named are worked out. `regions`, data or a list of ids, sets
    which regions the weights cover.

    >>> trips = pd.DataFrame({"origin": list("abc"), "destination": list("bca"), "n": [3, 2, 1]})
    >>> flows(trips).neighbours("a").to_dict()
    {'b': 0.75, 'c': 0.25}
    """
    require_choice("direction", direction, list(_DIRECTIONS))
    if isinstance(table, pd.DataFrame):
        labelled = table.shape[0] == table.shape[1] and set(table.index) == set(table.columns)
        loaded = Table(
            table.reset_index(drop=not labelled).rename(columns=str), {}, Contents(table), []
        )
    elif isinstance(table, str | os.PathLike):
        loaded = load_table(table, decimal=decimal)
    else:
        raise InputError(
            "Flow weights need a table, or a file, with a row for each origin and destination, "
            f"not {type(table).__name__}."
        )
    columns, own_regions, notes = table_links(loaded, origin, destination, value, decimal)
    links, ids, more = link_matrix(columns, own_regions if regions is None else regions)
    notes += more
    directed = {"both": links + links.T, "in": links.T, "out": links}[direction]
    return Weights(directed, ids, coding, description=_DIRECTIONS[direction], notes=notes)


def groups(data: RegionData, column: str, coding: str = "W") -> Weights:
    """Neighbours are all the other regions with the same value in `column`."""
    member = pd.factorize(one_per_region(require_data(data)[column]).loc[data.regions])[0]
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
