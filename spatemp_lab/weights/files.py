"""Weights in files: GeoDa's GAL and GWT formats.

libpysal's readers turn ids into integers, which loses leading zeros and merges 037 with 37.
"""

from __future__ import annotations

import os
from pathlib import Path

import pandas as pd

from spatemp_lab.data.keys import require_distinct
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing
from spatemp_lab.weights.core import Weights
from spatemp_lab.weights.links import link_matrix

Lines = list[tuple[int, list[str]]]


def read(path: str | os.PathLike[str], coding: str = "W") -> Weights:
    """Read a GAL or GWT file. Its ids must be those of the data, not row numbers."""
    file = Path(path).expanduser()
    parse = {".gal": _parse_gal, ".gwt": _parse_gwt}.get(file.suffix.lower())
    if parse is None:
        raise InputError(f"{file.name} is neither a .gal nor a .gwt file. Give one of these.")
    try:
        text = file.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{file.name} cannot be read ({error}). Check its path.") from error
    lines = [(i, line.split()) for i, line in enumerate(text.splitlines(), 1) if line.strip()]
    header = lines[0][1] if lines else [""]
    size = header[1] if len(header) > 1 else header[0]
    if not size.isdecimal() or (len(header) > 1 and header[0] != "0"):
        raise InputError(
            f"{file.name} must begin with the number of regions, as in '49' or '0 49 name key'."
        )
    table, regions = parse(lines[1:], file.name)
    links, ids, notes = link_matrix(table["region"], table["neighbour"], table["weight"], regions)
    if len(ids) > int(size) or (regions is not None and len(ids) < int(size)):
        raise InputError(
            f"{file.name} announces {size} regions and lists {len(ids)}. "
            "Check that the file is complete, and correct its first line."
        )
    if len(ids) < int(size):
        notes.append(f"{file.name} has no link for {count(int(size) - len(ids), 'region')}.")
    return Weights(links, ids, coding, description=f"Links from {file.name}", notes=notes)


def _parse_gal(lines: Lines, name: str) -> tuple[pd.DataFrame, list[str] | None]:
    regions, links = [], []
    remaining = iter(lines)
    for number, words in remaining:
        if len(words) != 2 or not words[1].isdecimal():
            raise InputError(
                f"Line {number} of {name} should hold an id and its number of neighbours, "
                f"not {' '.join(words)!r}. Correct the line; ids cannot contain spaces."
            )
        region, announced = words[0], int(words[1])
        neighbours = next(remaining, (0, []))[1] if announced else []
        if len(neighbours) != announced:
            raise InputError(
                f"Line {number} of {name} announces {count(announced, 'neighbour')} for {region}, "
                f"and the next lists {len(neighbours)}. Correct one of them."
            )
        regions.append(region)
        links += [(region, neighbour, 1) for neighbour in neighbours]
    require_distinct(pd.Index(regions), name)
    if strangers := sorted({link[1] for link in links} - set(regions)):
        raise InputError(
            f"{name} names neighbours that have no entry of their own: {listing(strangers)}. "
            "Add their entries, or correct the ids."
        )
    return pd.DataFrame(links, columns=["region", "neighbour", "weight"]), regions


def _parse_gwt(lines: Lines, name: str) -> tuple[pd.DataFrame, list[str] | None]:
    for number, words in lines:
        if len(words) != 3:
            raise InputError(
                f"Line {number} of {name} should hold a region, a neighbour and a weight, "
                f"not {' '.join(words)!r}. Correct the line; ids cannot contain spaces."
            )
    links = [words for _, words in lines]
    return pd.DataFrame(links, columns=["region", "neighbour", "weight"]), None
