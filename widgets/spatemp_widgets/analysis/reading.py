"""A user's table: the arguments of ``sl.read`` that a form may set, and the call they make."""

from __future__ import annotations

from typing import Any

from spatemp_widgets.analysis.calls import Call
from spatemp_widgets.analysis.document import Table
from spatemp_widgets.analysis.fields import Field

_GUESSED = "As guessed"


def _pick(label: str, help: str = "") -> Field:
    return Field("pick", label, help, empty=_GUESSED, advanced=True)


def _text(label: str, help: str = "") -> Field:
    return Field("text", label, help, empty=_GUESSED.lower(), advanced=True)


# By the argument that each sets. The Data panel fills the lists from what was read.
READ_FIELDS = {
    "sheet": _pick("Sheet"),
    "where": _pick("Series"),
    "matches": _pick("Names matched by hand"),
    "region": _pick("Region ids"),
    "time": _pick("Periods"),
    "names": _pick("Region names"),
    "shapes_key": _pick("Ids in the boundaries"),
    "trust_ids": Field(
        "flag",
        "Trust the ids",
        "Join by them, even where names or other signs speak against it.",
        False,
        advanced=True,
    ),
    "shapes_encoding": _text("Encoding of the boundaries"),
    "shapes_layer": _text("Layer of the boundaries"),
    "coordinates": _pick("Longitude, or x"),
    "crs": _text("Coordinate system", "Such as EPSG:25832."),
    "header": Field(
        "integers",
        "Header lines",
        "Line numbers, such as 7 8 9; 0 if there is no header.",
        empty=_GUESSED.lower(),
        advanced=True,
    ),
    "decimal": Field(
        "choice",
        "Decimal mark",
        choices={None: _GUESSED, ".": "Point: 1,234.5", ",": "Comma: 1.234,5", "both": "Both"},
        advanced=True,
    ),
    "missing": Field(
        "words", "More signs for missing", "Separate them with ;", empty="none", advanced=True
    ),
    "dayfirst": Field(
        "choice",
        "03/04/2019 is in",
        choices={None: _GUESSED, True: "April", False: "March"},
        advanced=True,
    ),
    "separator": Field(
        "choice",
        "Separator",
        choices={None: _GUESSED, ",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar"},
        advanced=True,
    ),
    "encoding": _text("Encoding", "Such as utf-8, cp1252 or cp1250."),
}


def header_argument(lines: Any) -> Any:
    """The lines of a header as typed, of which a lone 0 means that there is none."""
    return 0 if lines == [0] else lines


def read_call(table: Table) -> Call:
    """The call of ``sl.read``."""
    options = {"shapes": table.shapes} | {
        name: READ_FIELDS[name].read(value) if name in READ_FIELDS else value
        for name, value in table.options.items()
    }
    options["header"] = header_argument(options.get("header"))
    if not options.get("trust_ids"):
        options["trust_ids"] = None
    return Call("sl.read", (table.file,), {k: v for k, v in options.items() if v is not None})
