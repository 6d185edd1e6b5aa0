"""Text files: their encoding, their separator, and their cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from pathlib import Path

import pandas as pd

from spatemp_lab.data.files.code_pages import WESTERN, guess_code_page
from spatemp_lab.data.files.formats import not_read
from spatemp_lab.data.files.limits import require_cells
from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError, Remedy

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8
_NUMBER = re.compile(r"\s*[-+−]?\d[\d.,\s'’]*(%|(?<= )[a-z]{1,3})?\s*")


def decode(
    content: bytes, name: str, encoding: str | None, option: str = "encoding"
) -> tuple[str, str]:
    """The text with plain line ends, and the encoding that gave it.

    `name` is the file's, and `option` the argument that names the encoding.
    """
    found = encoding or find_encoding(content, name, option)
    try:
        if encoding or found != "utf-8":
            text = content.decode(found)
        else:  # the few bytes that are not UTF-8 are taken for Western letters
            text = content.decode(found, "surrogateescape")
            text = _STRAY.sub(lambda byte: chr(ord(byte[0]) - 0xDC00), text)
    except (UnicodeError, LookupError):
        text = "\0?"
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\0" not in text:
        return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text, found
    if encoding is None:
        line = text[: text.index("\0")].count("\n") + 1
        fault = f"line {line} has a null byte" if "\n" in text else f"it is not {found} throughout"
        raise InputError(f"{name} is damaged: {fault}. Download or save it again.")
    raise InputError(
        f"{name} is not text in the encoding {encoding}. Name the right one with {option}=.",
        [Remedy("Guess the encoding", "source", options={option: None})],
    )


def find_encoding(content: bytes, name: str, option: str = "encoding") -> str:
    """The encoding that a byte order mark names, or else the likeliest."""
    for mark, code in _MARKS.items():
        if content.startswith(mark):
            return code
    start = content[:2000].rstrip(b"\0")
    odd, even = start[1::2].count(0), start[::2].count(0)
    if abs(odd - even) > len(start) / 5 and (
        b"\n\0" in start or b"\0\n" in start or b"\r" in start
    ):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > max(1, len(start) / 20):
        raise not_read(name, "a binary file of an unknown format")
    if content.isascii():
        return "utf-8"
    mixed = content.decode("utf-8", "surrogateescape")
    strays = _STRAY.subn("", mixed)[1]
    if not strays or len(re.findall("[\xc0-\u017f]", mixed)) >= strays:
        return "utf-8"
    found = guess_code_page(content, name, option)
    undefined = found == WESTERN and re.search(rb"[\x81\x8d\x8f\x90\x9d]", content)
    return "latin-1" if undefined else found


def find_separator(text: str) -> str:
    """The separator that cuts most lines alike, and into most numbers."""
    lines = text[:200_000].split("\n")[:120]
    scores = {}
    for separator in SEPARATORS:
        rows = [row for line in lines if len(row := _split(line[:50_000], separator)) > 1]
        width = Counter(map(len, rows)).most_common(1)
        alike = [row for row in rows if len(row) == width[0][0]]
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for row in rows for cell in row)
        scores[separator] = (numbers, len(alike), len(rows))
    # A decimal comma or a thousands mark cuts the body alike, but not the header.
    reach = max(rows for _, _, rows in scores.values())
    usual = [s for s in SEPARATORS if s != " " and scores[s][2] > reach / 4]
    commas = scores[","][1]
    others = [scores[s] for s in usual if s != ","]
    if "," in usual and any(
        alike > commas or 2 * min(numbers, alike) >= commas for numbers, alike, _ in others
    ):
        usual.remove(",")
    return max(usual, key=lambda s: scores[s]) if usual else " "


def split_cells(text: str, separator: str, file: Path) -> tuple[pd.DataFrame, list[str]]:
    """Every cell as text, indexed by line number, and notes."""
    notes = []
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    else:
        lines = text.count("\n") + 1
        require_cells(file, lines, text.count(separator) // lines + 1)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: dict[int, list[str]] = {}
    try:
        line = 1
        for row in reader:
            if reader.line_num > line and any(
                c.count(separator) >= len(row) > 1 for c in row if "\n" in c
            ):
                raise csv.Error("a quoted cell holds whole rows")
            rows[line], line = row, reader.line_num + 1
    except csv.Error:
        notes.append(
            f"The quotation marks do not pair up from line {line}, so each line was read alone."
        )
        for number, physical in enumerate(text.split("\n")[line - 1 :], line):
            rows[number] = _split(
                physical.replace('"', "") if physical.count('"') == 1 else physical, separator
            )
    width = max(map(len, rows.values()), default=0)
    require_cells(file, len(rows), width, bytes_each=40)
    padded = [row + [""] * (width - len(row)) for row in rows.values()]
    return pd.DataFrame(padded, index=list(rows), dtype=TEXT), notes


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell beyond the csv module's size limit
        return line.split(separator)
