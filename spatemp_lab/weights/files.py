"""Weights from a file."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from spatemp_lab.data import RegionData
from spatemp_lab.data.files.limits import checked_file
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.weights.core import Weights
from spatemp_lab.weights.distance import positive
from spatemp_lab.weights.formats import WEIGHTS_FILES, read_links
from spatemp_lab.weights.given import Values
from spatemp_lab.weights.links import asking_about_weights, with_regions
from spatemp_lab.weights.matching import Ids
from spatemp_lab.weights.values import as_weights, recognised

__all__ = ["WEIGHTS_FILES", "read"]


def read(
    path: str | os.PathLike[str],
    coding: str | float = "W",
    *,
    data: RegionData | None = None,
    ids: Ids = None,
    values: Values | None = None,
    power: float | None = None,
    cutoff: float | None = None,
    origin: str | None = None,
    destination: str | None = None,
    value: str | None = None,
    regions: RegionData | Iterable[Any] | None = None,
    decimal: str | None = None,
    **layout: Any,
) -> Weights:
    """Read weights that GeoDa, ArcGIS, Stata, MATLAB or R wrote, or a table of links.

    Parameters
    ----------
    path
        A file with one of the endings in `WEIGHTS_FILES`. A table is a matrix, or a list in
        which each row makes the destination a neighbour of the origin, one way.
    coding
        "W", "C", "S", "B" or "raw"; or the exponent q of the general family, as a number.
    data
        The data that the weights are for. The file's ids are matched to their regions, and the
        match is checked against the file's header and the map.
    ids
        What the file's ids stand for: a column of `data`, "rows" for the data's row numbers,
        "shapes" for those of their boundary file, or a list with the region of each row. A matrix
        without labels needs it.
    values
        Whether the links' values are "weights" or "distances", or to "ignore" them. Distances
        only say who is a neighbour, unless `power` is given. By default this is worked out.
    power, cutoff
        For distances: weigh each link by distance^−power, and leave out those beyond `cutoff`.
    origin, destination, value
        The columns of a list, where they are not found by themselves.
    regions
        The regions to keep, as data or as ids.
    decimal, **layout
        `decimal`, `sheet`, `header`, `encoding` and `separator` are as for `sl.read`. `sheet`
        also names an object in an R or MATLAB file.

    Returns
    -------
    Weights
        Their `notes` say what was assumed.

    Raises
    ------
    InputError
        Also where the evidence on the ids or the values conflicts. It then offers the answers.
    """
    if values is not None:
        require_choice("kind of values", values, ["weights", "distances", "ignore"])
    if power is not None or cutoff is not None:
        if values not in (None, "distances"):
            raise InputError("power= and cutoff= apply to distances. Say values='distances'.")
        values = "distances"
        power = None if power is None else positive("power", power)
        cutoff = None if cutoff is None else positive("cutoff", cutoff)
    file = checked_file(path)
    with asking_about_weights():
        links = read_links(file, (origin, destination, value), decimal, layout)
    links, known, evidence = with_regions(links, data, ids, regions)
    if values is None and not links.own_file:
        values, links = recognised(links, evidence)
    matrix, notes = as_weights(links, values or "weights", power, cutoff)
    return Weights(
        matrix,
        links.ids,
        coding,
        description=f"Links from {file.name}",
        notes=[*links.notes, *notes],
        data=known,
        source=links,
        copy=False,
    )
