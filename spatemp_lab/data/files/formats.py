"""Telling a file's format by its first bytes and its ending, and naming those that are not read."""

from __future__ import annotations

import re
import zipfile
from pathlib import Path

from spatemp_lab.data.files.limits import is_zip
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import suggestion

_AS_TABLE = "Export the table as CSV or xlsx."
_FROM_PUBLISHER = "Download the table as CSV or xlsx."
_AS_BOUNDARIES = "Save its layer as a GeoPackage or GeoJSON."
_UNPACK = "Unpack it, and give the file inside."

# The ending that a file should have, by its first bytes.
_ENDINGS = {
    rb"PAR1": ".parquet",
    rb"ARROW1\0": ".feather",
    rb"\$FL[23]@": ".sav",
    rb"<stata_dta>": ".dta",
    rb"RD[XA][23]\n": ".rdata",
    rb"\0{12}\xc2\xea\x81\x60": ".sas7bdat",
    rb"HEADER RECORD\*{7}LIB": ".xpt",
}

# What a file is, its first bytes, its endings, and the way on.
_NOT_READ = (
    ("a PDF document", rb"%PDF-", "", _FROM_PUBLISHER),
    (
        "an image or a raster",
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II[*+]\0|MM\0[*+]|RIFF....WEBP",
        ".svg .bmp",
        "Give a table with a row for each region.",
    ),
    ("a text document or a presentation", rb"\{\\rtf", ".doc .docx .odt .ppt .pptx", _AS_TABLE),
    ("an Apple Numbers workbook", rb"", ".numbers", _AS_TABLE),
    (
        "a 7z, RAR, tar or Zstandard archive",
        rb"7z\xbc\xaf|Rar!|.{257}ustar|\(\xb5/\xfd",
        "",
        _UNPACK,
    ),
    ("a MATLAB file", rb"MATLAB \d", ".mat", _AS_TABLE),
    ("an HDF5 or NetCDF file", rb"\x89HDF|CDF[\x01\x02\x05]", ".h5 .nc", _AS_TABLE),
    ("an Access database", rb"....Standard (Jet|ACE)", ".mdb .accdb", _AS_TABLE),
    ("a database", rb"SQLite format 3|.{8}DUCK", "", _AS_TABLE),
    ("a Python pickle or array", rb"\x80[\x04\x05]\x95|\x93NUMPY", ".pkl .pickle .npz", _AS_TABLE),
    ("an EViews or gretl file", rb"", ".wf1 .wf2 .gdt .gdtb", _AS_TABLE),
    ("a PC-Axis file", rb"(\xef\xbb\xbf)?(CHARSET|AXIS-VERSION)=\"", ".px", _FROM_PUBLISHER),
    ("a MapInfo or CAD file", rb"!table", ".mif .mid .dxf .dwg .e00", _AS_BOUNDARIES),
    ("a GML, GPX or OpenStreetMap file", rb"", ".gml .gpx .osm .pbf", _AS_BOUNDARIES),
    ("a map project or a part of a geodatabase", rb"", ".qgz .qgs .mxd .gdbtable", _AS_BOUNDARIES),
    ("one part of a shapefile", rb"", ".shx .prj .cpg .sbn .sbx .qix", "Give the .shp file."),
    ("a file of spatial weights", rb"", ".gal .gwt .kwt .swm", "Read it with sl.weights.read."),
)


def first_bytes(file: Path) -> bytes:
    """Enough of a file's beginning to tell its format."""
    with file.open("rb") as stream:
        return stream.read(512)


def true_ending(file: Path) -> str:
    """The file's ending in lower case, or the one that its first bytes call for."""
    start = first_bytes(file)
    found = (ending for magic, ending in _ENDINGS.items() if re.match(magic, start))
    return next(found, file.suffix.lower())


def is_workbook(file: Path) -> bool:
    """Whether the file is an Excel or OpenDocument workbook, whatever its ending."""
    if not is_zip(file):
        return first_bytes(file).startswith(b"\xd0\xcf\x11\xe0")
    with zipfile.ZipFile(file) as archive:
        return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def refuse_unread(name: str, start: bytes) -> None:
    """Name the format of a file with this name and these first bytes, if it is not read."""
    for what, magic, endings, way_on in _NOT_READ:
        if Path(name).suffix.lower() in endings.split() or (magic and re.match(magic, start, re.S)):
            raise not_read(name, what, way_on)


def refuse_markup(name: str, text: str) -> None:
    """Refuse text that is a web page, XML or JSON."""
    if re.match(r"\s*<(!doctype|!--|html|head|meta|\?xml|table|div|\w+:\w+ )", text[:300], re.I):
        raise not_read(name, "a web page or XML", _FROM_PUBLISHER)
    if re.match(r'\s*(\[\s*)?\{\s*"[^"]*"\s*:|\s*\[\s*\[', text[:300]):
        what = "JSON-stat" if '"dimension"' in text else "JSON without geometries"
        raise not_read(name, what, _FROM_PUBLISHER)


def not_read(name: str, what: str, way_on: str = _AS_TABLE) -> InputError:
    """The error for a format that is not read."""
    return InputError(
        f"{name} is {what}, which cannot be read as a table or as boundaries. {way_on}"
    )


def choosing(parts: list[str], option: str = "sheet") -> list[Remedy]:
    """The remedies of choosing one of a file's sheets, layers, objects or packed files."""
    return [Remedy(f"Use {part}", "source", options={option: part}) for part in parts]


def require_part(what: str, part: str, parts: list[str], option: str = "sheet") -> None:
    """Refuse a sheet, layer, object or packed file that is not there, and offer the others."""
    if part not in parts:
        message = f"There is no {what} {part!r}. {suggestion(part, parts)}"
        raise InputError(message, choosing(parts, option))
