"""GeoDa's GAL and GWT formats.

libpysal's readers turn ids into integers, which loses leading zeros and merges 037 with 37.
"""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from spatemp_lab import saving
from spatemp_lab.data.files.delimited import decode
from spatemp_lab.data.keys import require_distinct
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from spatemp_lab.weights.core import Weights

SUFFIXES = (".gal", ".gwt")
Lines = list[tuple[int, list[str]]]


def parse(file: Path, encoding: str | None) -> tuple[pd.DataFrame, list[str] | None, int]:
    """The links, the regions if the format lists them, and the number that the file announces."""
    text, _ = decode(file.read_bytes(), file.name, encoding)
    lines = [(i, line.split()) for i, line in enumerate(text.split("\n"), 1) if line.strip()]
    header = lines[0][1] if lines else [""]
    size = header[1] if len(header) > 1 else header[0]
    if not size.isdecimal() or (len(header) > 1 and header[0] != "0"):
        raise InputError(
            f"{file.name} must begin with the number of regions, as in '49' or '0 49 name key'."
        )
    parser = _parse_gal if file.suffix.lower() == ".gal" else _parse_gwt
    return *parser(lines[1:], file.name), int(size)


def write(w: Weights, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Save the weights: as .gal, who is a neighbour; as .gwt, the coded values too.

    ``sl.weights.read(path, coding="raw")`` gives a GWT file's matrix back exactly.
    """
    file = Path(path).expanduser()
    if file.suffix.lower() not in SUFFIXES:
        raise InputError(f"Name the file .gal or .gwt, not {file.name!r}.")
    if spaced := [repr(region) for region in w.ids if re.search(r"\s", region)]:
        raise InputError(
            f"These formats cannot hold ids with spaces: {listing(spaced)}. Use codes as ids."
        )
    lines = [f"0 {len(w.ids)} {'_'.join(file.stem.split())} region"]
    matrix, ids = w.sparse, w.ids.to_numpy()
    for region, start, stop in zip(ids, matrix.indptr, matrix.indptr[1:], strict=False):
        neighbours, values = ids[matrix.indices[start:stop]], matrix.data[start:stop].tolist()
        if file.suffix.lower() == ".gal":
            lines += [f"{region} {len(neighbours)}", " ".join(neighbours)]
        else:  # an island stays in the file as a link of zero to itself
            links = list(zip(neighbours, values, strict=True)) or [(region, 0)]
            lines += [f"{region} {neighbour} {value!r}" for neighbour, value in links]
    saving.write(file, "\n".join(lines) + "\n", overwrite)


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
