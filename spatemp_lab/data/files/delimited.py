"""Text files: their encoding, their separator, and their cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from pathlib import Path

import pandas as pd

from spatemp_lab.data.files.limits import require_cells
from spatemp_lab.errors import InputError

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMBER = re.compile(r"\s*[-+−]?\d[\d.,\s'’]*(%|(?<= )[a-z]{1,3})?\s*")


def decode(content: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    """The text with plain line ends, and the encoding that gave it."""
    marked = [code for mark, code in _MARKS.items() if content.startswith(mark)]
    guesses = marked[:1] or ["utf-8", "windows-1252", "latin-1"]
    if not marked and content[:2000].count(0) > len(content[:2000]) / 4:
        guesses = [
            "utf-16-le" if content[1:2000:2].count(0) > content[:2000:2].count(0) else "utf-16-be"
        ]
    for guess in [encoding] if encoding else guesses:
        try:
            text: str | None = content.decode(guess).lstrip("\ufeff").rstrip("\x00\x1a")
        except (UnicodeError, LookupError):
            continue
        if not encoding and guess in guesses[1:]:
            text = _western(content, text or "")
        if text is not None and "\x00" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text, guess
    raise InputError(
        f"{name} is not text in the encoding {encoding or guesses[0]}. Name the right one with "
        "encoding=, or give a CSV, Excel, Parquet, Stata or R file with its usual ending."
    )


def _western(content: bytes, text: str) -> str | None:
    """Text that is not UTF-8 throughout; None if it cannot be a Western language."""
    mixed = content.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", mixed))
    if len(re.findall("[\xc0-\xff]", mixed)) >= strays:  # UTF-8 with a few foreign bytes
        return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), mixed)
    return None if re.search("[^\x00-\x7f]{5}|[^\x00-\x7f]{4} [^\x00-\x7f]{2}", text) else text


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
    require_cells(file, len(rows), width)
    padded = [row + [""] * (width - len(row)) for row in rows.values()]
    return pd.DataFrame(padded, index=list(rows), dtype="str"), notes


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell beyond the csv module's size limit
        return line.split(separator)
