"""R's neighbour lists (nb and listw, from spdep), and its dense and sparse matrices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data.files.r_files import parse_r
from spatemp_lab.data.keys import as_ids
from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError
from spatemp_lab.weights.formats.binary import chosen_object, guarded
from spatemp_lab.weights.formats.geoda import LINK_COLUMNS
from spatemp_lab.weights.given import GivenLinks, from_list, from_matrix


@dataclass(frozen=True)
class _Neighbours:
    """Each region's neighbours by position from 1, with their `weights` and the regions' `ids`."""

    positions: list[Any]
    ids: Any = None
    weights: list[Any] | None = None


@dataclass(frozen=True)
class _Matrix:
    values: Any
    ids: Any = None


def read(file: Path, sheet: str | None) -> GivenLinks | None:
    """The links in such an object. None if there is none, or `sheet` names a table."""
    objects = guarded(file, lambda: _objects(file))
    found = {name: links for name, item in objects.items() if (links := _recognised(item))}
    if not found or sheet in objects.keys() - found.keys():
        return None
    matrices = {name: objects[name].size for name in found if hasattr(objects[name], "dims")}
    if sheet is None and matrices:  # as among tables, the largest is taken
        name = max(matrices, key=matrices.__getitem__)
    else:
        name = chosen_object(file, found, sheet)
    item = found[name]
    notes = (f"Read the object {name!r} (sheet=).",) if len(objects) > 1 and not sheet else ()
    ids = None if item.ids is None else as_ids(np.asarray(item.ids).tolist(), file.name)
    if isinstance(item, _Matrix):
        return from_matrix(file.name, item.values, ids, notes=notes)
    return _from_neighbours(file.name, item, ids).noting(*notes)


def _objects(file: Path) -> dict[str, Any]:
    import rdata

    def neighbours(positions: Any, attributes: Any) -> _Neighbours:
        listed = list(positions.values()) if isinstance(positions, Mapping) else positions
        return _Neighbours(listed, attributes.get("region.id"))

    def weighted(parts: Any, attributes: Any) -> _Neighbours:
        inner = parts["neighbours"]
        ids = attributes.get("region.id", inner.ids)
        return _Neighbours(inner.positions, ids, list(parts["weights"]))

    def compressed(slots: Any, _: Any) -> _Matrix:
        values = getattr(slots, "x", np.ones(len(slots.i)))
        matrix = sparse.csc_array((values, slots.i, slots.p), tuple(slots.Dim))
        matrix.check_format()
        if hasattr(slots, "uplo"):  # a symmetric matrix stores one triangle
            matrix = matrix + matrix.T - sparse.diags_array(matrix.diagonal(), dtype=float)
        return _Matrix(matrix, slots.Dimnames[0])

    constructors: dict[Any, Any] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        **dict.fromkeys(("dgCMatrix", "dsCMatrix", "ngCMatrix", "nsCMatrix"), compressed),
        "data.frame": lambda *_: None,
        "nb": neighbours,
        "listw": weighted,
    }
    parsed = parse_r(file)
    encoding = parsed.extra.encoding or "latin1"
    objects = rdata.conversion.convert(parsed, constructors, default_encoding=encoding)
    if isinstance(objects, dict) and file.suffix.lower() != ".rds":
        return {str(name): item for name, item in objects.items()}
    return {file.stem: objects}


def _recognised(item: Any) -> _Neighbours | _Matrix | None:
    if isinstance(item, _Neighbours | _Matrix):
        return item
    if hasattr(item, "dims") and item.ndim == 2:  # a matrix with names on one side or both
        sides = [item[side].to_numpy() for side in item.dims if side in item.coords]
        plain = _recognised(item.to_numpy())
        same = sides and all(np.array_equal(side, sides[0]) for side in sides)
        return _Matrix(plain.values, sides[0]) if isinstance(plain, _Matrix) and same else None
    if isinstance(item, np.ndarray) and item.ndim == 2 and item.shape[0] == item.shape[1] > 1:
        return (
            _Matrix(np.ma.filled(item.astype(float), np.nan)) if item.dtype.kind in "biuf" else None
        )
    if isinstance(item, list) and len(item) > 1 and _are_positions(item):
        return _Neighbours(item)  # a list that has lost its class
    return None


def _are_positions(rows: list[Any]) -> bool:
    return all(
        isinstance(row, np.ndarray)
        and row.ndim == 1
        and row.dtype.kind in "iuf"
        and ((row % 1 == 0) & (row >= 0) & (row <= len(rows))).all()
        for row in rows
    )


def _from_neighbours(name: str, item: _Neighbours, ids: pd.Index | None) -> GivenLinks:
    size = len(item.positions)
    ids = pd.RangeIndex(1, size + 1).astype(TEXT) if ids is None else ids
    valid = _are_positions(item.positions) and len(ids) == size and ids.is_unique
    rows = [row[row > 0].astype(int) - 1 for row in item.positions] if valid else []  # 0: island
    values = item.weights or [np.ones(len(row)) for row in rows]
    values = [np.zeros(0) if row is None else row for row in values]
    if not valid or [*map(len, rows)] != [*map(len, values)]:
        raise InputError(
            f"The neighbour list in {name} does not fit its own regions or weights. Make it again "
            "in R."
        )
    ends = ids.repeat([*map(len, rows)]), ids[np.concatenate(rows)], np.concatenate(values)
    links = pd.DataFrame(dict(zip(LINK_COLUMNS, ends, strict=True)))
    return from_list(name, links, ids, geographic=True)
