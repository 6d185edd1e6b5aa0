"""Text formats that have no ending of their own: those of Stata, ArcGIS and GeoBUGS."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from spatemp_lab.data.files.delimited import decode
from spatemp_lab.data.keys import as_ids, require_distinct
from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError
from spatemp_lab.weights.formats import geoda
from spatemp_lab.weights.formats.geoda import LINK_COLUMNS, Lines
from spatemp_lab.weights.given import GivenLinks, from_list, from_matrix
from spatemp_lab.weights.link_tables import key_name


def read(file: Path, encoding: str | None) -> GivenLinks | None:
    """The links, if the file's first lines are those of one of these formats."""
    if file.suffix.lower() not in (".txt", ".dat", ".spmat", ""):
        return None
    text = decode(file.read_bytes(), file.name, encoding)[0]
    if re.match(r"\s*list\s*\(", text):
        return _geobugs(text, file.name)
    lines = geoda.numbered_lines(text)
    if len(lines) < 2:
        return None
    header, body = lines[0][1], lines[1:]
    if len(header) == 1 and header[0].isdecimal():
        found, first = _stata(body, int(header[0]), file.name), body[0][1]
        if found is None and len(first) in (2, 3) and _is_number(first[-1]):
            return _geoda(lines, file.name)
        return found
    if len(header) == 4 and header[0] == "0" and not _is_number(header[3]):
        return _geoda(lines, file.name)
    if len(header) == 1 and re.fullmatch(r"\w+", header[0]) and _is_triple(body[0][1]):
        links = geoda.parse_triples(body, file.name)
        return from_list(file.name, links, key=key_name(header[0]), geographic=True)
    return None


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(r"-?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", word, re.I))


def _is_triple(words: list[str]) -> bool:
    return len(words) == 3 and _is_number(words[2])


def _geoda(lines: Lines, name: str) -> GivenLinks:
    """A GAL or GWT file under another ending."""
    is_gwt = all(_is_triple(words) for _, words in lines[1:])
    return geoda.parse(lines, name, ".gwt" if is_gwt else ".gal")


def _stata(body: Lines, size: int, name: str) -> GivenLinks | None:
    """A line for each region: its id, then its row of the matrix or its neighbours' ids."""
    rows = [words for _, words in body]
    full = len(rows[0]) == size + 1 and (size > 2 or len(rows) == size)
    if len(rows) != size and not full:
        return None
    ids = as_ids([words[0] for words in rows], name)
    if not full:
        if ids.has_duplicates:
            return None
        links = [(region, j, 1) for region, words in zip(ids, rows, strict=True) for j in words[1:]]
        return from_list(name, pd.DataFrame(links, columns=LINK_COLUMNS), ids, geographic=True)
    require_distinct(ids, name)
    if len(rows) != size:
        raise InputError(
            f"{name} announces {size} regions and lists {len(rows)}. Check that it is complete."
        )
    cells = np.empty((size, size))
    for row, (number, words) in zip(cells, body, strict=True):
        if len(words) != size + 1 or not all(map(_is_number, set(words[1:]))):
            raise InputError(
                f"Line {number} of {name} should hold an id and {size} numbers. Correct the line."
            )
        row[:] = [float(word.replace(",", ".")) for word in words[1:]]
    return from_matrix(name, cells, ids)


def _geobugs(text: str, name: str) -> GivenLinks:
    """``list(num = c(...), adj = c(...))``: how many neighbours each row has, and which."""
    vectors = {
        label: np.array(re.findall(r"[\d.]+(?:e[-+]?\d+)?", numbers, re.I), dtype=object)
        for label, numbers in re.findall(r"(\w+)\s*=\s*c\(([^)]*)\)", text)
    }
    degrees, neighbours = vectors.get("num", np.array([])), vectors.get("adj", np.array([]))
    values = vectors.get("weights", np.ones(len(neighbours)))
    counted = len(degrees) > 0 and all(word.isdecimal() for word in degrees)
    if not counted or not sum(map(int, degrees)) == len(neighbours) == len(values):
        raise InputError(
            f"{name} looks like a GeoBUGS list, but its 'num' does not add up to the length of "
            "its 'adj'. Check that the file is complete."
        )
    ids = pd.RangeIndex(1, len(degrees) + 1).astype(TEXT)
    ends = {"region": ids.repeat(degrees.astype(int)), "neighbour": neighbours, "weight": values}
    return from_list(name, pd.DataFrame(ends), ids, geographic=True)
