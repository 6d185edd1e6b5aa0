"""Formats that libraries read for us: ArcGIS's, MATLAB's, Matrix Market and Lotus sheets."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from spatemp_lab import memory
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.text import listing
from spatemp_lab.weights.formats.geoda import LINK_COLUMNS
from spatemp_lab.weights.given import GivenLinks, from_list, from_matrix
from spatemp_lab.weights.link_tables import key_name
from spatemp_lab.weights.sizes import require_room

Found = TypeVar("Found")
_FEWER = "Save weights with fewer links."


def read(file: Path, sheet: str | None) -> GivenLinks:
    """The links in a file with one of the endings in `READERS`."""
    return guarded(file, lambda: READERS[file.suffix.lower()](file, sheet))


def guarded(file: Path, reader: Callable[[], Found]) -> Found:
    """What a library reads from the file, with its failures as InputErrors."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # on islands and classes, which we handle ourselves
            return reader()
    except InputError:
        raise
    except Exception as error:  # each library has failures of its own for a damaged file
        raise InputError(
            f"{file.name} cannot be read as a {file.suffix} file ({error}). If it is damaged, "
            "save it again, or as a GAL or GWT file."
        ) from error


def chosen_object(file: Path, objects: Mapping[str, Any], sheet: str | None) -> str:
    """The name of the only object that holds weights, or of the one that `sheet` asks for."""
    if sheet is not None:
        require_choice("matrix or neighbour list called", sheet, list(objects))
        return sheet
    if len(objects) > 1:
        raise InputError(
            f"{file.name} holds several weights: {listing(objects)}. Name one with sheet=.",
            [Remedy(f"Use {name}", "rule", options={"sheet": name}) for name in list(objects)[:6]],
        )
    return next(iter(objects))


def _swm(file: Path, _: str | None) -> GivenLinks:
    from libpysal.io.iohandlers.arcgis_swm import ArcGISSwmIO

    with closing(ArcGISSwmIO(str(file), "r")) as stream:
        w, key = stream.read(), stream.varName
    ids = [str(region) for region in w.neighbors]
    return from_list(file.name, _listed(w), ids, key=key_name(key), geographic=True)


def _lotus(file: Path, _: str | None) -> GivenLinks:
    from libpysal.io.iohandlers.wk1 import Wk1IO
    from scipy.sparse import coo_array

    with closing(Wk1IO(str(file), "r")) as stream:
        w = stream.read()
    # Lotus stores a cell's column before its row, and libpysal takes them the other way round.
    columns, rows, values = _listed(w).to_numpy().T
    size = int(max(rows.max(), columns.max())) + 1
    cells = coo_array((values, (rows.astype(int), columns.astype(int))), (size, size))
    return from_matrix(file.name, cells)


def _listed(w: Any) -> pd.DataFrame:
    links = [
        (region, neighbour, value)
        for region, neighbours in w.neighbors.items()
        for neighbour, value in zip(neighbours, w.weights[region], strict=True)
    ]
    return pd.DataFrame(links, columns=LINK_COLUMNS)


def _matrix_market(file: Path, _: str | None) -> GivenLinks:
    from scipy.io import mminfo, mmread

    rows, _columns, entries, *_kind = mminfo(file)
    require_room(entries + 4 * rows, _FEWER)
    return from_matrix(file.name, mmread(file))


def _matlab(file: Path, sheet: str | None) -> GivenLinks:
    from scipy.io import loadmat, matlab, whosmat

    if matlab.matfile_version(str(file))[0] == 2:
        raise InputError(
            f"{file.name} is in the HDF5 format of MATLAB 7.3, which we do not read. Save it "
            "again with save(..., '-v7')."
        )
    found = {
        name: (shape, kind)
        for name, shape, kind in whosmat(file)
        if len(shape) == 2 and shape[0] > 1 and kind not in ("cell", "struct", "char", "object")
    }
    square = {name: about for name, about in found.items() if about[0][0] == about[0][1]}
    triples = {name: about for name, about in found.items() if about[0][1] == 3}
    if not square and not triples:
        raise InputError(
            f"{file.name} holds no square matrix, and no list of links in three columns. Save the "
            "weights in it as a variable of their own."
        )
    name = chosen_object(file, square | triples if sheet else square or triples, sheet)
    shape, kind = found[name]
    if kind != "sparse":
        memory.require(16 * shape[0] * shape[1], f"The matrix {name!r}", "Save it as sparse.")
    values = loadmat(file, variable_names=[name])[name]
    if name in square:
        return from_matrix(file.name, values)
    if kind == "sparse" or (np.asarray(values[:, :2]) % 1).any():
        raise InputError(
            f"{name!r} in {file.name} is no square matrix, and its first two columns are no ids. "
            "Save the weights in it as a variable of their own."
        )
    return from_list(file.name, pd.DataFrame(values.astype(float), columns=LINK_COLUMNS))


READERS = {".swm": _swm, ".mat": _matlab, ".mtx": _matrix_market, ".wk1": _lotus}
