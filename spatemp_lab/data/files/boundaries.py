"""The files that GDAL reads: boundaries, and a shapefile's dBase table on its own."""

from __future__ import annotations

import re
import zipfile
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data.files import formats
from spatemp_lab.data.files.delimited import decode
from spatemp_lab.data.files.limits import is_zip
from spatemp_lab.data.files.typed import BOUNDARY_FILES
from spatemp_lab.errors import InputError
from spatemp_lab.text import listing

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_JSON = (".geojson", ".json", ".topojson")
_GEOMETRIES = re.compile(r'"(?:coordinates|arcs|rings|features)"\s*:\s*\[')
# GDAL gives every KML layer these columns. They say how to draw it, or are mostly empty.
_KML_STYLE = ["altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"]
_NO_CODE_PAGE = (b"\x00", b"\x57")  # what a dBase header says when its writer did not care


def within_degrees(bounds: Any) -> bool:
    """Whether a bounding box could be one of longitudes and latitudes."""
    return bool((np.abs(bounds) <= [361, 91, 361, 91]).all())


def holds_boundaries(file: Path) -> bool:
    """Whether the file is a boundary file, or a zip archive with one inside."""
    return file.suffix.lower() in BOUNDARY_FILES or bool(_zipped_boundaries(file))


def _zipped_boundaries(file: Path) -> list[str]:
    if not is_zip(file):
        return []
    with zipfile.ZipFile(file) as archive:
        names = [
            name
            for name in archive.namelist()
            if name.lower().endswith(BOUNDARY_FILES)
            and "__MACOSX" not in name
            and (
                not name.lower().endswith(".json")
                or _GEOMETRIES.search(archive.read(name).decode("latin-1"))
            )
        ]
    # Publishers often add the same boundaries once more, for viewing.
    return [n for n in names if not n.lower().endswith((".kml", ".kmz", ".topojson"))] or names


def read_boundaries(
    file: Path, layer: str | None, encoding: str | None, for_shapes: bool
) -> tuple[GeoDataFrame, list[str]]:
    """A boundary file, and notes. Where it has several layers, `layer` must name one.

    `for_shapes` says that it was given as ``shapes=``, whose options have other names.
    """
    import geopandas as gpd
    from pyogrio.errors import DataLayerError, DataSourceError

    layer_option, text_option = (
        ("shapes_layer", "shapes_encoding") if for_shapes else ("sheet", "encoding")
    )
    source: Any = file
    ending, notes, member = file.suffix.lower(), [], None
    try:
        if ending != ".kmz" and (zipped := _zipped_boundaries(file)):
            member, layer = _one_of(zipped, layer, file, layer_option), None
            source, ending = f"/vsizip/{file.resolve()}/{member}", Path(str(member)).suffix.lower()
        elif ending in _JSON:
            text, found = decode(file.read_bytes(), file.name, encoding, text_option)
            if not _GEOMETRIES.search(text):
                formats.refuse_markup(file.name, text)
            if not found.startswith("utf-8"):  # GDAL takes nothing else
                source = text.encode()
                notes.append(f"The text of {file.name} was read as {found} ({text_option}=).")
        if ending == ".shp":
            table, notes = read_dbase(file, encoding, text_option, member)
        else:
            layers = gpd.list_layers(_opened(source)).dropna()["name"].tolist()
            if member is None:
                layer = _one_of(layers, layer, file, layer_option)
            table = gpd.read_file(_opened(source), layer=layer or next(iter(layers), None))
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        cause = "its .shx file is missing" if "SHAPE_RESTORE_SHX" in str(error) else error
        raise InputError(
            f"{file.name} cannot be read as boundaries ({cause}). Give a GeoJSON, TopoJSON or KML "
            "file, a GeoPackage, or a shapefile with all its parts."
        ) from error
    if ending in (".kml", ".kmz"):
        table = table.drop(columns=_KML_STYLE, errors="ignore")
    if ending in (".kml", ".kmz", *_JSON) and hasattr(table, "crs"):
        unused = [
            n for n in ("id", "Name", "description", "timestamp", "begin", "end") if n in table
        ]
        if ending not in (".geojson", ".json"):
            table = table.drop(columns=[name for name in unused if table[name].isna().all()])
        if table.crs is None and within_degrees(table.total_bounds):
            table = table.set_crs(4326)
            notes.append(
                f"{file.name} names no coordinate system. Its coordinates were taken as longitude "
                "and latitude, as is usual in this format (crs=)."
            )
    return table, notes


def _opened(source: Any) -> Any:
    return BytesIO(source) if isinstance(source, bytes) else source


def _one_of(layers: list[str], layer: str | None, file: Path, option: str) -> str | None:
    if layer is not None:
        formats.require_part("layer", layer, layers, option)
    elif len(layers) > 1:
        raise InputError(
            f"{file.name} holds several layers: {listing(layers)}. Name one with {option}=.",
            formats.choosing(layers, option),
        )
    return layer or next(iter(layers), None)


def read_dbase(
    file: Path, encoding: str | None, option: str = "encoding", member: str | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """A .dbf file or a shapefile, which may be the `member` of a zip archive, and notes.

    Where it declares no code page, or a wrong one, that is guessed as for a text file.
    """
    import geopandas as gpd

    def read(code_page: str | None) -> pd.DataFrame:
        source = file if member is None else f"/vsizip/{file.resolve()}/{member}"
        alone = file.suffix.lower() == ".dbf"
        return gpd.read_file(source, encoding=code_page, ignore_geometry=alone)

    if encoding is None and _declares_code_page(file, member):
        try:
            return read(None), []
        except UnicodeError:
            pass
    table = read("ISO-8859-1")  # which keeps every byte
    texts = [name for name, column in table.items() if pd.api.types.is_string_dtype(column.dtype)]
    cells = [*table.columns, *(cell for name in texts for cell in table[name].dropna().unique())]
    content = "\n".join(map(str, cells)).encode("latin-1", "replace")
    if content.isascii():
        return table, []
    found = decode(content, file.name, encoding, option)[1]

    def recoded(cell: Any) -> Any:
        return cell.encode("latin-1").decode(found, "replace") if isinstance(cell, str) else cell

    table = table.assign(**{name: table[name].map(recoded) for name in texts})
    note = f"The text of {file.name} was read as {found} ({option}=)."
    return table.rename(columns=recoded), [note]


def _declares_code_page(file: Path, member: str | None) -> bool:
    """Whether there is a .cpg file, or the dBase header names a code page."""
    if member is None:
        parts = {p.suffix.lower(): p for p in file.parent.iterdir() if p.stem == file.stem}
        header = formats.first_bytes(parts[".dbf"]) if ".dbf" in parts else b""
        return ".cpg" in parts or header[29:30] not in _NO_CODE_PAGE
    with zipfile.ZipFile(file) as archive:
        names = {n[-4:].lower(): n for n in archive.namelist() if n[:-4] == member[:-4]}
        header = archive.read(names[".dbf"])[:32] if ".dbf" in names else b""
    return ".cpg" in names or header[29:30] not in _NO_CODE_PAGE
