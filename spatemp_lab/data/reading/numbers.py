"""Numbers as offices print them: decimal commas, thousands marks, flags and missing values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from spatemp_lab.data.text_type import TEXT
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import count, free_name, listing

Kind = Literal["text", "code", "integer", "real"]

_SIGNS = (
    ". .. ... … · - -- – — : x / * ? n/a n.a. n.a na nan null none k.a. n.v. n.d. (na) (x) (d) "
    "#n/a #nv #div/0! #value! #wert! #num! #ref! [x] [c] [z] [w] [u] ** *** ***** (l) (s)"
)
MISSING = frozenset(_SIGNS.split())

FLAG = "(?:[bcdefimnprsuz]{1,5}(?:@[A-Z]{1,2})?|@[A-Z]{1,2})"  # Eurostat's

_SPACE = " \u00a0\u202f\u2009"
_CELL = re.compile(
    rf"(?P<sign>[-+−–]?)[{_SPACE}]?(?P<prefix>[€$£]?)[{_SPACE}]?"
    rf"(?P<digits>[.,]?\d[\d.,'’{_SPACE}]*?)(?P<exponent>[eE][-+]?\d+)?"
    rf"[{_SPACE}]?(?P<unit>[%€$£]?)(?:[{_SPACE}]+(?P<flag>{FLAG})|[{_SPACE}]?(?P<mark>\*+|†|[¹²³⁴⁵]\)|\([a-z]\)|\[[a-z]\]))?"
)
_FLAGGED_GAP = re.compile(r": ?@?([a-zA-Z]{1,5}(?:@[A-Z]{1,2})?)")
_BOUND = re.compile(r"(?:[<>]=?|[≤≥]) ?\d[\d.,]* ?%?")
_GROUPED = {
    ".": re.compile(rf"(\d*|[1-9]\d{{0,2}}([,'’{_SPACE}]\d{{3}})+)(\.\d*)?"),
    ",": re.compile(rf"(\d*|[1-9]\d{{0,2}}([.'’{_SPACE}]\d{{3}})+)(,\d*)?"),
}
_CODE = r"0\d+"
_SAMPLE = 200


@dataclass(frozen=True)
class _Number:
    """A cell's value under each decimal mark that fits it, and what stood beside it."""

    values: dict[str, float]
    unit: str
    flag: str

    @property
    def needs(self) -> str:
        """The decimal mark that alone fits, "?" if the choice matters, or "" if it does not."""
        if len(self.values) == 1:
            return next(iter(self.values))
        return "" if self.values["."] == self.values[","] else "?"


@lru_cache(maxsize=4096)
def _parse(cell: str) -> _Number | None:
    match = _CELL.fullmatch(cell)
    if match is None:
        return None
    values = {}
    for mark, form in _GROUPED.items():
        if form.fullmatch(match["digits"]):
            plain = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
            sign = -1 if match["sign"] not in ("", "+") else 1
            values[mark] = sign * float(plain + (match["exponent"] or ""))
    flag = match["flag"] or (match["mark"] or "").strip("()[]")
    return _Number(values, match["prefix"] or match["unit"], flag) if values else None


def is_number(cell: str) -> bool:
    """Whether a cell is a number, in any of the forms that are read."""
    return _parse(cell) is not None


def is_gap(cell: str, missing: Collection[str] = ()) -> bool:
    """Whether a cell is a sign for a missing value."""
    return cell.casefold() in MISSING or cell in missing or bool(_FLAGGED_GAP.fullmatch(cell))


def is_bound(cell: str) -> bool:
    """Whether a cell gives a bound in place of a suppressed number, as ``<5`` does."""
    return bool(_BOUND.fullmatch(cell))


def sample(column: pd.Series) -> list[str]:
    """Some distinct filled cells, from all over a column of text."""
    if len(column) <= _SAMPLE:
        return [cell for cell in column.dropna().unique().tolist() if cell]
    # Uneven steps, so as not to hit the same period of a panel each time.
    places, values = np.sort(np.arange(_SAMPLE) * 0.6180339887 % 1 * len(column)), column.array
    spread = dict.fromkeys(values[int(place)] for place in places)
    cells = [cell for cell in spread if isinstance(cell, str) and cell]
    if len(cells) < 20:
        cells = [cell for cell in column.dropna().unique()[:_SAMPLE] if cell]
    return cells


def kind_of(column: pd.Series, missing: Collection[str] = ()) -> Kind:
    """What a column mostly holds. Codes are digits with leading zeros."""
    if column.dtype.kind in "biuf":
        if column.dtype.kind != "f":
            return "integer"
        whole = not (column.iloc[:_SAMPLE] % 1 > 0).any() and not (column % 1 > 0).any()
        return "integer" if whole and column.notna().any() else "real"
    if not isinstance(column.dtype, pd.StringDtype):
        return "text"
    cells = [cell for cell in sample(column) if not is_gap(cell, missing)]
    numbers = [cell for cell in cells if is_number(cell)]
    if numbers:
        cells = [cell for cell in cells if not is_bound(cell)]
    if 2 * len(numbers) < len(cells):
        return "text"
    if not numbers or not all(
        re.fullmatch(r"\d+(\.0)?|\d(\.\d+)?e\+0\d", cell) for cell in numbers
    ):
        return "real"
    if any(re.fullmatch(_CODE, cell) for cell in numbers):
        return "code"
    zero_led = column.str.startswith("0")
    return "code" if zero_led.any() and column[zero_led].str.fullmatch(_CODE).any() else "integer"


def convert(
    table: pd.DataFrame, decimal: str | None, missing: Collection[str], separator: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """Turn the text columns that hold numbers into numbers. Flags get columns of their own."""
    kinds = {
        name: kind_of(c, missing)
        for name, c in table.items()
        if isinstance(c.dtype, pd.StringDtype)
    }
    # Numbers among mostly words are spelled out too, or converting them later would misread them.
    for name in [name for name, kind in kinds.items() if kind == "text"]:
        if (
            any(
                re.fullmatch(r"[1-9]\d*([.,]\d+)+", cell) and is_number(cell)
                for cell in sample(table[name])
            )
            and decimal == ","
        ):
            kinds[name] = "real"
    columns = {
        name: _Column(table[name], decimal, missing)
        for name, k in kinds.items()
        if k in ("integer", "real")
    }
    shown = {column.mark for column in columns.values() if column.mark}
    result, notes, gaps = {}, [], Counter[str]()
    for name in table.columns[table.dtypes == "float64"]:  # read already, as plain decimals
        shown.add(".")
        gaps[""] += int(table[name].isna().sum())
    for name, cells in table.items():
        if name not in columns:
            result[name] = cells.mask(cells == "") if name in kinds else cells
            continue
        column = columns[name]
        if not column.mark and column.unclear:
            column.mark = _settle(name, column.unclear, shown, separator)
            notes.append(
                f"{column.unclear} in {name!r} was read as {column.value(column.unclear):g} "
                "(decimal=)."
            )
        result[name], flags = column.converted()
        gaps += column.gaps
        notes += column.notes()
        if flags is not None:
            label = free_name(f"{name} flag", table)
            result[label] = flags
            notes.append(
                f"Flags such as {flags.dropna().iloc[0]!r} were moved to the column {label!r}."
            )
    if "," in shown and decimal is None:
        notes.insert(0, "Numbers have a decimal comma (decimal=).")
    if gaps := +gaps:
        signs = (
            f"{sign!r} ({times:,})" if sign else f"empty cells ({times:,})"
            for sign, times in gaps.most_common()
        )
        notes.append(f"Read as missing values: {listing(signs)} (add signs with missing=).")
    if codes := [repr(name) for name, kind in kinds.items() if kind == "code"]:
        notes.append(f"Kept as text because of leading zeros: {listing(codes)}.")
    return pd.DataFrame(result, index=table.index, copy=False), notes


def _settle(name: str, cell: str, shown: set[str], separator: str | None) -> str:
    """The decimal mark for a column that does not show its own."""
    if len(shown) == 1:
        return next(iter(shown))
    if not shown and separator == "," and "." in cell:
        return "."
    whole, fraction = re.sub("[.,]", "", cell), cell.replace(",", ".")
    as_point, as_comma = (fraction, whole) if "." in cell else (whole, fraction)
    raise InputError(
        f"{cell} in column {name!r} could mean {whole} or {fraction}, and the file does not "
        "tell. Name the decimal mark with decimal='.' or decimal=','.",
        [
            Remedy(f"{cell} means {as_point}", "source", options={"decimal": "."}),
            Remedy(f"{cell} means {as_comma}", "source", options={"decimal": ","}),
        ],
    )


class _Column:
    """One column on its way from text to numbers. Each distinct cell is parsed once."""

    def __init__(self, cells: pd.Series, decimal: str | None, missing: Collection[str]) -> None:
        self._cells, self.mark, self.unclear = cells, decimal or "", ""
        self._bounds: list[str] = []
        self.gaps, self._strays, self._units = Counter[str](), list[str](), set[str]()
        self._plain = self._as_plain_numbers(missing)
        if self._plain is not None:
            return
        self._codes, distinct = pd.factorize(cells.fillna(""))
        self._numbers = {cell: None if cell in missing else _parse(cell) for cell in distinct}
        times = np.bincount(self._codes)
        for cell, n in zip(distinct, times, strict=True):
            if not cell or is_gap(cell, missing):
                self.gaps[":" if cell[:1] == ":" else cell] += int(n)
            elif is_bound(cell):
                self._bounds.append(cell)
            elif self._numbers[cell] is None:
                self._strays.append(cell)
        examples = {
            number.needs: cell for cell, number in reversed(self._numbers.items()) if number
        }
        self.unclear = examples.get("?", "")
        if not self.mark and "." in examples and "," in examples:
            raise InputError(
                f"Column {cells.name!r} mixes decimal marks: {examples['.']} and {examples[',']}. "
                "Correct the file, name the right one with decimal='.' or decimal=',', or accept "
                "either with decimal='both'.",
                [Remedy("Both are decimal marks", "source", options={"decimal": "both"})],
            )
        self.mark = self.mark or next((mark for mark in ".," if mark in examples), "")
        if decimal is None and self.mark:
            self._refuse_lone_thousands(examples[self.mark])

    def _refuse_lone_thousands(self, example: str) -> None:
        """Ask about 7.125 among numbers like 7,5: as thousands it would dwarf all the others."""
        other = "." if self.mark == "," else ","
        numbers = {cell: number for cell, number in self._numbers.items() if number}
        odd = [cell for cell, number in numbers.items() if number.needs == "?" and other in cell]
        sizes = {cell: abs(self.value(cell)) for cell in numbers}
        if odd and min(map(sizes.pop, odd)) > 10 * max(sizes.values()):
            whole, fraction = odd[0].replace(other, ""), odd[0].replace(",", ".")
            raise InputError(
                f"{odd[0]} in column {self._cells.name!r} could mean {whole} or {fraction}, since "
                f"the other numbers are like {example}. Say which, with decimal={self.mark!r} or "
                "decimal='both'.",
                [
                    Remedy(f"{odd[0]} means {fraction}", "source", options={"decimal": "both"}),
                    Remedy(f"{odd[0]} means {whole}", "source", options={"decimal": self.mark}),
                ],
            )

    def _as_plain_numbers(self, missing: Collection[str]) -> pd.Series | None:
        """The column at once, if it is clean and a sample shows that a point is a decimal point."""
        import pyarrow as pa

        needs = {number.needs if (number := _parse(cell)) else "," for cell in sample(self._cells)}
        if missing or self.mark in (",", "both") or "," in needs or needs - {""} == {"?"}:
            return None
        empty = self._cells == ""
        try:
            target = pa.float64() if "." in needs else pa.int64()
            values = pa.array(self._cells.mask(empty) if empty.any() else self._cells).cast(target)
        except pa.ArrowInvalid:
            return None
        if "." in needs:
            self.mark = "."
        self.gaps[""] = int(empty.sum())
        return pd.Series(
            values.to_pandas().to_numpy(copy=True), index=self._cells.index, copy=False
        )

    def value(self, cell: str) -> float:
        """A cell's number; NaN for none."""
        number = self._numbers[cell]
        if number is None:
            return np.nan
        if self.mark == "both":  # a mark that could be either is a decimal mark
            return min(number.values.values(), key=abs)
        return number.values.get(self.mark or ".", np.nan)

    def converted(self) -> tuple[pd.Series, pd.Series | None]:
        """The numbers, and the flags if there are any. Stray text keeps the column text."""
        if self._plain is not None:
            return self._plain, None
        values = pd.Series({cell: self.value(cell) for cell in self._numbers}, dtype=float)
        self._strays += [
            cell for cell, number in self._numbers.items() if number and np.isnan(values[cell])
        ]
        self._units = {number.unit for number in self._numbers.values() if number and number.unit}
        if self._strays:
            values = values.map("{:.15g}".format, na_action="ignore").astype(TEXT)
            values[self._strays + self._bounds] = self._strays + self._bounds
            self._bounds = []
        elif (values % 1 == 0).all() and values.abs().max() < 2**53:
            values = values.astype(int)
        flags = pd.Series([self._flag(cell) or None for cell in self._numbers], dtype=TEXT)
        spread = [
            series.take(self._codes).set_axis(self._cells.index) for series in (values, flags)
        ]
        return spread[0], spread[1] if flags.notna().any() else None

    def _flag(self, cell: str) -> str:
        if number := self._numbers[cell]:
            return number.flag
        if gap := _FLAGGED_GAP.fullmatch(cell):
            return gap[1]
        return cell if cell in self._bounds else ""

    def notes(self) -> list[str]:
        """What a user should know of the conversion."""
        name, notes = self._cells.name, []
        if self._units:
            notes.append(
                f"The sign {listing(sorted(self._units))} was taken off the numbers in {name!r}."
            )
        if self._bounds:
            notes.append(
                f"Bounds in {name!r} stand for numbers that are not given, and were read as "
                f"missing values: {listing(map(repr, self._bounds), 4)}."
            )
        if self._strays:
            notes.append(
                f"{name!r} stays text, because it has {count(len(self._strays), 'word')} among its "
                f"numbers: {listing(map(repr, self._strays), 4)}. If they mean 'no value', name "
                "them in missing=."
            )
        return notes
