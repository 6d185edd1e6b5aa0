"""The formats in which other programs store weights."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from spatemp_lab.data.files.contents import TABLE_FILES
from spatemp_lab.data.files.delimited import decode
from spatemp_lab.data.files.typed import R_FILES
from spatemp_lab.data.reading.table import load_table
from spatemp_lab.weights.formats import bare, binary, geoda, r_lists, text
from spatemp_lab.weights.given import GivenLinks
from spatemp_lab.weights.link_tables import LinkColumns, table_links

WEIGHTS_FILES = tuple(dict.fromkeys((*geoda.SUFFIXES, *binary.READERS, *TABLE_FILES)))


def read_links(
    file: Path, columns: LinkColumns, decimal: str | None, layout: dict[str, Any]
) -> GivenLinks:
    """The links in a file. `columns`, `decimal` and `layout` describe it if it is a table."""
    suffix, sheet, encoding = file.suffix.lower(), layout.get("sheet"), layout.get("encoding")
    if suffix in geoda.SUFFIXES:
        lines = geoda.numbered_lines(decode(file.read_bytes(), file.name, encoding)[0])
        return geoda.parse(lines, file.name, suffix)
    if suffix in binary.READERS:
        return binary.read(file, sheet)
    if columns == (None, None, None) and not layout.get("header"):
        if suffix in R_FILES:
            found = r_lists.read(file, sheet)
        else:
            found = text.read(file, encoding) or bare.read(file, decimal, layout)
        if found is not None:
            return found
    links = table_links(file.name, load_table(file, decimal=decimal, **layout), columns, decimal)
    if links.size is None and (links.matrix.astype(bool) != links.matrix.astype(bool).T).nnz:
        return links.noting("Each row is one link, one way; sl.weights.flows adds both directions.")
    return links
