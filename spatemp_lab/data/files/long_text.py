"""Long text files: their layout is found from both ends, and the body is then parsed at once.

This only saves time. Whatever is irregular sends the file back to be read cell by cell.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise
from mmap import mmap

import pandas as pd

from spatemp_lab.data.text_type import TEXT

LONG = 1_000_000  # bytes
_END = 120  # lines taken from each end

# A decimal point that cannot be a thousands mark.
_CLEAR_DECIMAL = re.compile(r"-?(\d*\.(\d{1,2}|\d{4,})|(0|\d{4,})\.\d{3})")
_PLAIN = re.compile(r"(-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?)?")


@dataclass(frozen=True, eq=False)
class LongText:
    """A file's bytes, and the span of each line of the excerpt made of its two ends."""

    content: bytes | mmap
    spans: list[tuple[int, int]]

    @classmethod
    def of(cls, content: bytes | mmap) -> LongText | None:
        """None for a short file, or one in an encoding whose line ends take several bytes."""
        if len(content) < LONG or b"\0" in content[:2000]:
            return None
        heads, tails = [0], [len(content)]
        for _ in range(_END):
            heads.append(content.find(b"\n", heads[-1]) + 1)
            tails.append(content.rfind(b"\n", 0, tails[-1] - 1) + 1)
            if not 0 < heads[-1] < tails[-1]:
                return None
        tails.reverse()
        return cls(content, [span for ends in (heads, tails) for span in pairwise(ends)])

    def holds(self, *signs: str) -> bool:
        """Whether any of these signs occurs in the file."""
        return any(self.content.find(sign.encode("latin-1"), 0) >= 0 for sign in signs)

    def excerpt(self) -> bytes:
        """The first and the last lines."""
        return b"".join(self.content[start:stop] for start, stop in self.spans)

    def body(
        self, known: pd.DataFrame, separator: str, encoding: str, as_text: list[int]
    ) -> pd.DataFrame | None:
        """All rows from the excerpt's first body line to its last; None if they are irregular.

        Unless they are in `as_text`, columns of plain decimal numbers come as floats.
        """
        import pyarrow as pa
        from pyarrow import csv

        first, last = int(known.index[0]), int(known.index[-1])
        if not first <= _END < last <= len(self.spans) or list(known) != list(
            range(known.shape[1])
        ):
            return None
        start, stop = self.spans[first - 1][0], self.spans[last - 1][1]
        quoted = self.holds('"')
        if quoted and self.holds(f'{separator} "'):
            return None
        types = {
            str(j): pa.float64()
            if j not in as_text and _holds_decimals(column)
            else pa.large_string()
            for j, column in known.items()
        }
        try:
            table = csv.read_csv(
                pa.BufferReader(pa.py_buffer(self.content)[start:stop]),
                csv.ReadOptions(
                    column_names=list(types),
                    encoding=encoding.removesuffix("-sig"),
                    block_size=1 << 20,
                ),
                csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=types, null_values=[""]),
            )
        except (pa.ArrowInvalid, UnicodeError):
            return None
        if quoted and len(table) != self.content[start : stop - 1].count(b"\n") + 1:
            return None  # a quotation mark has swallowed line ends
        body = table.to_pandas(split_blocks=True, types_mapper={pa.large_string(): TEXT}.get)
        body.columns = known.columns
        if self.holds(*{" ", "\xa0", "\t"} - {separator}):
            body = body.apply(
                lambda column: column if column.dtype.kind == "f" else column.str.strip()
            )
        return body.set_axis(pd.RangeIndex(first, first + len(body)))


def _holds_decimals(column: pd.Series) -> bool:
    cells = column.tolist()
    fractions = [
        cell for cell in cells if _CLEAR_DECIMAL.fullmatch(cell) and not cell.endswith(".0")
    ]
    return bool(fractions) and all(map(_PLAIN.fullmatch, cells))
