"""GeoDa's GAL, GWT and KWT formats.

libpysal's readers turn ids into integers, which loses leading zeros and merges 037 with 37.
"""

from __future__ import annotations

import os
import re
from itertools import pairwise
from pathlib import Path

import pandas as pd
from scipy import sparse

from spatemp_lab import saving
from spatemp_lab.data.keys import require_distinct
from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing
from spatemp_lab.weights.given import GivenLinks, from_list
from spatemp_lab.weights.link_tables import key_name

SUFFIXES = (".gal", ".gwt", ".kwt")
LINK_COLUMNS = ["region", "neighbour", "weight"]
Lines = list[tuple[int, list[str]]]

# Our files have this in the place of the map's name. Those of the first release, and those of
# weights that know no data, have the placeholder for their key.
_OUR_LAYER, _NO_KEY = "spatemp_lab", "region"


def numbered_lines(text: str) -> Lines:
    """The words of each line that has any, after its number."""
    return [(i, line.split()) for i, line in enumerate(text.split("\n"), 1) if line.strip()]


def parse(lines: Lines, name: str, suffix: str) -> GivenLinks:
    """The links in the lines of a file whose format is that of `suffix`."""
    header = lines[0][1] if lines else [""]
    stores_distances = suffix == ".gwt"
    if suffix != ".gal" and len(header) == 3 and re.fullmatch(r"[\d.]+([eE][-+]?\d+)?", header[2]):
        links = parse_triples(lines, name)  # there is no header
        return from_list(name, links, geographic=True, may_hold_distances=stores_distances)
    size = header[1] if len(header) > 1 else header[0]
    if not size.isdecimal() or (len(header) > 1 and header[0] not in ("0", "1")):
        raise InputError(
            f"{name} must begin with the number of regions, as in '49' or '0 49 name key'."
        )
    names = re.findall(r'"[^"]*"|\S+', " ".join(header[2:]))
    key = names[-1].strip('"') if len(names) > 1 else ""
    ours = len(names) == 2 and (names[0] == _OUR_LAYER or key == _NO_KEY)
    links, regions = (
        _parse_gal(lines[1:], name) if suffix == ".gal" else (parse_triples(lines[1:], name), None)
    )
    given = from_list(
        name,
        links,
        regions,
        size=int(size),
        key=None if key == _NO_KEY else key_name(key),
        geographic=not ours,
        may_hold_distances=stores_distances,
        own_file=ours,
    )
    absent = int(size) - len(given.ids)
    if absent < 0 or (absent and regions is not None):
        raise InputError(
            f"{name} announces {size} regions and lists {len(given.ids)}. "
            "Check that the file is complete, and correct its first line."
        )
    return given.noting(f"{name} has no link for {count(absent, 'region')}.") if absent else given


def write(
    matrix: sparse.csr_array,
    ids: pd.Index,
    key: str | None,
    path: str | os.PathLike[str],
    overwrite: bool,
) -> None:
    """Save a matrix as a GAL or GWT file, whose header names `key` as the column of the ids."""
    file = saving.target(path, (".gal", ".gwt"), overwrite)
    if spaced := [repr(region) for region in ids if re.search(r"\s", region)]:
        raise InputError(
            f"These formats cannot hold ids with spaces: {listing(spaced)}. Use codes as ids."
        )
    regions = ids.to_numpy()

    def write_rows(draft: Path) -> None:
        with draft.open("w", encoding="utf-8") as stream:
            stream.write(f"0 {len(ids)} {_OUR_LAYER} {'_'.join((key or '').split()) or _NO_KEY}\n")
            for region, ends in zip(regions, pairwise(matrix.indptr), strict=True):
                neighbours = regions[matrix.indices[slice(*ends)]]
                if file.suffix.lower() == ".gal":
                    stream.write(f"{region} {len(neighbours)}\n{' '.join(neighbours)}\n")
                    continue
                links = list(zip(neighbours, matrix.data[slice(*ends)].tolist(), strict=True))
                # An island stays in the file as a link of zero to itself.
                stream.writelines(
                    f"{region} {j} {value!r}\n" for j, value in links or [(region, 0)]
                )

    saving.write_with(file, write_rows, overwrite)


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
        links += [(region, neighbour, 1) for neighbour in dict.fromkeys(neighbours)]
    require_distinct(pd.Index(regions), name)
    return pd.DataFrame(links, columns=LINK_COLUMNS), regions


def parse_triples(lines: Lines, name: str) -> pd.DataFrame:
    """Lines that each hold a region, a neighbour and a value, as a table."""
    for number, words in lines:
        if len(words) != 3:
            raise InputError(
                f"Line {number} of {name} should hold a region, a neighbour and a weight, "
                f"not {' '.join(words)!r}. Correct the line; ids cannot contain spaces."
            )
    links = pd.DataFrame([words for _, words in lines], columns=LINK_COLUMNS, dtype=TEXT)
    # ArcGIS writes the decimal mark of its user's language, and never groups thousands.
    return links.assign(weight=links["weight"].str.replace(r"^(\d*),(\d+)$", r"\1.\2", regex=True))
