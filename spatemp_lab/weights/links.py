"""Weights from links that are given: flows, shared groups and libpysal objects."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data.checks import one_per_region
from spatemp_lab.data.files.contents import Contents
from spatemp_lab.data.keys import as_ids
from spatemp_lab.data.reading.table import Table, load_table
from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import count
from spatemp_lab.weights.core import Weights
from spatemp_lab.weights.given import GivenLinks, from_matrix
from spatemp_lab.weights.link_tables import LinkColumns, table_links
from spatemp_lab.weights.map_evidence import MapEvidence
from spatemp_lab.weights.matching import Ids, Matching, relabelled
from spatemp_lab.weights.sizes import require_room
from spatemp_lab.weights.values import named_like_a_distance

FlowTable: TypeAlias = pd.DataFrame | str | os.PathLike[str]

_LAYOUT = {"decimal", "encoding", "header", "separator", "sheet"}
_DIRECTIONS = {"both": "Flows in both directions", "in": "Inflows", "out": "Outflows"}


def flows(
    table: FlowTable,
    origin: str | None = None,
    destination: str | None = None,
    value: str | None = None,
    *,
    direction: Literal["both", "in", "out"] = "both",
    regions: RegionData | Iterable[Any] | None = None,
    ids: Ids = None,
    decimal: str | None = None,
    coding: str | float = "W",
    **layout: Any,
) -> Weights:
    """Weights from a table of flows between regions, such as commuters.

    Parameters
    ----------
    table
        A list of links or a labelled matrix, perhaps in a file.
    origin, destination, value
        The columns of a list. Those that are not named are worked out.
    direction
        Region i is influenced by j in proportion to the flow from j to i ("in"), from i to j
        ("out"), or their sum ("both").
    regions
        The regions that the weights cover, as data or as ids.
    ids
        What the table's ids stand for, as in `read`.
    decimal, **layout
        For a file: `decimal`, `sheet`, `header`, `encoding` and `separator`, as for `sl.read`.
    coding
        "W", "C", "S", "B" or "raw"; or the exponent q of the general family, as a number.

    Returns
    -------
    Weights

    >>> trips = pd.DataFrame({"origin": list("abc"), "destination": list("bca"), "n": [3, 2, 1]})
    >>> flows(trips).neighbours("a").to_dict()
    {'b': 0.75, 'c': 0.25}
    """
    require_choice("direction", direction, list(_DIRECTIONS))
    links = flow_links(table, (origin, destination, value), decimal, **layout)
    links, data, _ = with_regions(links, None, ids, regions)
    matrix = links.matrix if direction == "out" else links.matrix.T
    return Weights(
        links.matrix + matrix if direction == "both" else matrix,
        links.ids,
        coding,
        description=_DIRECTIONS[direction],
        notes=links.notes,
        data=data,
        copy=False,
    )


def flow_links(
    table: FlowTable, columns: LinkColumns, decimal: str | None, **layout: Any
) -> GivenLinks:
    """The flows in a table or a file, with a row for each origin."""
    if isinstance(table, pd.DataFrame):
        labelled = table.shape[0] == table.shape[1] and set(table.index) == set(table.columns)
        frame = table.reset_index(drop=not labelled).rename(columns=str)
        name, loaded = "the table of flows", Table(frame, {}, Contents(table), [])
    elif isinstance(table, str | os.PathLike):
        with asking_about_weights():
            name, loaded = Path(table).name, load_table(table, decimal=decimal, **layout)
    else:
        raise InputError(
            "Flow weights need a table, or a file, with a row for each origin and destination, "
            f"not {type(table).__name__}."
        )
    with asking_about_weights():
        links = table_links(name, loaded, columns, decimal)
    if columns[2] is None and named_like_a_distance(links.value_name):
        raise InputError(
            f"The column {links.value_name!r} is named like a distance, and as a flow it would "
            "give the farthest region the most weight. Read distances with sl.weights.read. If "
            f"it does hold flows, say value={links.value_name!r}.",
            [Remedy("It holds flows", "rule", options={"value": links.value_name})],
        )
    return links


@contextmanager
def asking_about_weights() -> Iterator[None]:
    """Turn the table reader's remedies, which would change the data's source, to the weights'."""
    try:
        yield
    except InputError as error:
        error.remedies = tuple(
            replace(remedy, target="rule")
            for remedy in error.remedies
            if remedy.target == "rule"
            or (remedy.target == "source" and set(remedy.options) <= _LAYOUT)
        )
        raise


def with_regions(
    links: GivenLinks,
    data: RegionData | None,
    ids: Ids,
    regions: RegionData | Iterable[Any] | None,
) -> tuple[GivenLinks, RegionData | None, MapEvidence | None]:
    """Given links under the ids of the regions that are asked for.

    The data come back too, from either argument, and their map if it covers just these regions.
    """
    kept = regions.regions if isinstance(regions, RegionData) else regions
    kept = None if kept is None else as_ids(kept, "regions=")
    known = regions if data is None and isinstance(regions, RegionData) else data
    against = known
    if known is None and kept is not None:
        against = RegionData(pd.DataFrame({"id": kept}))
    if against is None or not (ids is None or isinstance(ids, str)):
        links, ids = relabelled(links, ids), None
    if against is None:
        return links, None, None
    evidence = MapEvidence.of(require_data(against))
    links = Matching(links, against, evidence).joined(ids, doubt_unknown_key=data is not None)
    if kept is not None and not kept.equals(links.ids):
        return links.among(kept), known, None
    return links, known, evidence


def groups(data: RegionData, column: str, coding: str | float = "W") -> Weights:
    """Neighbours are all the other regions of the same group.

    Parameters
    ----------
    data
        The regions.
    column
        The column that names each region's group.
    coding
        "W", "C", "S", "B" or "raw"; or the exponent q of the general family, as a number.

    Returns
    -------
    Weights
    """
    group = pd.factorize(one_per_region(require_data(data)[column]).loc[data.regions])[0]
    sizes = np.bincount(group)
    starts = np.append(0, np.cumsum(sizes[group] - 1))
    require_room(
        starts[-1],
        f"Every region is linked to all others of its group, and the largest group has "
        f"{count(sizes.max(), 'region')}. Use smaller groups or the nearest neighbours, or let "
        f"the formula give each group its own level with C({column}).",
    )
    index = np.int32 if starts[-1] < 2**31 else np.int64
    members = np.split(np.argsort(group, kind="stable").astype(index), np.cumsum(sizes)[:-1])
    neighbours = np.empty(starts[-1], index)
    for region, own in enumerate(group):
        neighbours[starts[region] : starts[region + 1]] = members[own][members[own] != region]
    links = sparse.csr_array(
        (np.ones(len(neighbours)), neighbours, starts.astype(index)), (len(group), len(group))
    )
    return Weights(links, data.regions, coding, description=f"Same {column}", data=data, copy=False)


def from_libpysal(
    graph_or_w: Any, coding: str | float = "W", *, data: RegionData | None = None, ids: Ids = None
) -> Weights:
    """Weights from a libpysal object. Its values become the raw links.

    Parameters
    ----------
    graph_or_w
        A libpysal Graph or W.
    coding
        "W", "C", "S", "B" or "raw"; or the exponent q of the general family, as a number.
    data, ids
        As in `read`. libpysal numbers the rows unless it is given ids; ``ids="rows"`` says so.

    Returns
    -------
    Weights
    """
    own = getattr(graph_or_w, "unique_ids", None)
    if own is None:
        own = getattr(graph_or_w, "id_order", None)
    if own is None:
        raise InputError(f"Expected a libpysal Graph or W, not {type(graph_or_w).__name__}.")
    checked = Weights(graph_or_w.sparse, own, "raw")
    links = from_matrix("the libpysal object", checked.sparse, checked.ids, notes=checked.notes)
    links = with_regions(links, data, ids, None)[0]
    return Weights(
        links.matrix,
        links.ids,
        coding,
        description="Links from libpysal",
        notes=links.notes,
        data=data,
        source=links,
    )
