"""The functions that an expression may call, and the values that they work on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from spatemp_lab.data import panel
from spatemp_lab.data.keys import locate
from spatemp_lab.data.selection import row_name
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from spatemp_lab.data.region_data import RegionData

# Each function's name, with how it is written and what it gives.
FUNCTIONS = {
    "log": ("log(x)", "the natural logarithm"),
    "log10": ("log10(x)", "the logarithm to base 10"),
    "log1p": ("log1p(x)", "log(1 + x)"),
    "exp": ("exp(x)", "e to the power of x"),
    "sqrt": ("sqrt(x)", "the square root"),
    "asinh": ("asinh(x)", "the inverse hyperbolic sine"),
    "abs": ("abs(x)", "the absolute value"),
    "sign": ("sign(x)", "-1, 0 or 1"),
    "round": ("round(x, digits=0)", "x rounded, with halves going to the even number"),
    "floor": ("floor(x)", "x rounded down"),
    "ceil": ("ceil(x)", "x rounded up"),
    "minimum": ("minimum(x, y)", "the smallest of two or more values in each row"),
    "maximum": ("maximum(x, y)", "the largest of two or more values in each row"),
    "where": ("where(condition, x, y)", "x where the condition holds, and otherwise y"),
    "missing": ("missing(x)", "1 where x is missing, and otherwise 0"),
    "left": ("left(region, n=2)", "the first n characters of the id, or of other text"),
    "lag": ("lag(x, k=1)", "the region's value k years, quarters or months earlier"),
    "diff": ("diff(x, k=1)", "the change since k periods earlier"),
    "growth": ("growth(x, k=1)", "the growth since k periods earlier, in per cent"),
    "period_mean": ("period_mean(x)", "the mean over the regions, in each period"),
    "region_mean": ("region_mean(x)", "each region's mean over the periods"),
    "neighbours": ("neighbours(x)", "the weighted average of the neighbours' values"),
}


@dataclass(frozen=True, eq=False)
class Values:
    """A value for each row of the data, as floats or as text.

    `filled` marks those that rest on interpolated values. `reasons` says why the computation
    made a value missing, and is empty text for all others.
    """

    values: np.ndarray
    filled: np.ndarray
    reasons: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, filled: np.ndarray | None = None) -> Values:
        """Values that no computation has made missing."""
        filled = np.zeros(len(values), dtype=bool) if filled is None else filled
        return cls(values, filled, np.full(len(values), "", dtype=object))

    @classmethod
    def apply(cls, function: Callable[..., Any], *parts: Values) -> Values:
        """A function's numbers row by row, which are missing wherever one of the parts is."""
        known = ~np.any([part.missing for part in parts], axis=0)
        values = np.full(len(known), np.nan)
        values[known] = function(*(part.values[known] for part in parts))
        filled = np.any([part.filled for part in parts], axis=0)
        reasons = reduce(lambda a, b: np.where(a == "", b, a), [part.reasons for part in parts])
        result = cls(values, filled, reasons)
        return result._voided(known & ~np.isfinite(values), "a result too large to hold")

    @property
    def is_text(self) -> bool:
        """Whether the values are text."""
        return self.values.dtype == object

    @property
    def missing(self) -> np.ndarray:
        """Which rows have no value."""
        return pd.isna(self.values)

    def without(self, rows: np.ndarray, reason: str) -> Values:
        """These values, with some more of them missing for a reason."""
        return self._voided(rows & ~self.missing, reason)

    def where(self, rows: np.ndarray, other: Values) -> Values:
        """These values in some rows, and the other ones in the rest."""
        return Values(
            np.where(rows, self.values, other.values),
            np.where(rows, self.filled, other.filled),
            np.where(rows, self.reasons, other.reasons),
        )

    def taken(self, rows: np.ndarray, reason: str) -> Values:
        """The values of other rows. The position -1 gives a missing value, for this reason."""
        moved = Values(self.values[rows], self.filled[rows], self.reasons[rows])
        return moved._voided(rows < 0, reason)

    def both(self, other: Values) -> Values:
        """Logical and. One false side decides it, even if the other is missing."""
        return self._decided(np.logical_and, other, False)

    def either(self, other: Values) -> Values:
        """Logical or. One true side decides it, even if the other is missing."""
        return self._decided(np.logical_or, other, True)

    def _decided(self, function: Callable[..., Any], other: Values, decisive: bool) -> Values:
        result = Values.apply(function, self, other)
        for side in (self, other):
            truth = Values.apply(lambda values: values != 0, side)
            result = truth.where(result.missing & (truth.values == decisive), result)
        return result

    def _voided(self, rows: np.ndarray, reason: str) -> Values:
        reasons = self.reasons.copy()
        reasons[rows] = reason
        return Values(np.where(rows, np.nan, self.values), self.filled, reasons)


Numbers: TypeAlias = Values  # values that are no text


class Functions:
    """A method for each of `FUNCTIONS`, on the rows of some data. `notes` gathers remarks."""

    def __init__(self, data: RegionData, w: Any) -> None:
        self.data, self.w, self.index = data, w, data.frame.index
        self.notes: list[str] = []

    def log(self, x: Numbers) -> Values:
        return Values.apply(np.log, _above(0, x))

    def log10(self, x: Numbers) -> Values:
        return Values.apply(np.log10, _above(0, x))

    def log1p(self, x: Numbers) -> Values:
        return Values.apply(np.log1p, _above(-1, x))

    def exp(self, x: Numbers) -> Values:
        return Values.apply(np.exp, x)

    def sqrt(self, x: Numbers) -> Values:
        return Values.apply(np.sqrt, x.without(x.values < 0, "the root of a negative number"))

    def asinh(self, x: Numbers) -> Values:
        return Values.apply(np.arcsinh, x)

    def abs(self, x: Numbers) -> Values:
        return Values.apply(np.abs, x)

    def sign(self, x: Numbers) -> Values:
        return Values.apply(np.sign, x)

    def round(self, x: Numbers, digits: int = 0) -> Values:
        return Values.apply(lambda values: np.round(values, digits), x)

    def floor(self, x: Numbers) -> Values:
        return Values.apply(np.floor, x)

    def ceil(self, x: Numbers) -> Values:
        return Values.apply(np.ceil, x)

    def minimum(self, x: Numbers, y: Numbers, *more: Numbers) -> Values:
        return Values.apply(lambda *parts: np.min(parts, axis=0), x, y, *more)

    def maximum(self, x: Numbers, y: Numbers, *more: Numbers) -> Values:
        return Values.apply(lambda *parts: np.max(parts, axis=0), x, y, *more)

    def where(self, condition: Numbers, x: Values, y: Values) -> Values:
        if x.is_text != y.is_text:
            raise InputError("where() cannot mix text and numbers. Give two of one kind.")
        chosen = condition.where(condition.missing, x.where(condition.values != 0, y))
        return Values(chosen.values, chosen.filled | condition.filled, chosen.reasons)

    def missing(self, x: Values) -> Values:
        return Values.of(x.missing.astype(float), x.filled & ~x.missing)

    def left(self, text: Values, n: int) -> Values:
        if not text.is_text or n < 1:
            raise InputError("left() takes text and a number above zero, as in left(region, 2).")
        starts = [word[:n] if isinstance(word, str) else word for word in text.values]
        return Values(np.array(starts, dtype=object), text.filled, text.reasons)

    def lag(self, x: Values, k: int = 1) -> Values:
        reason = f"the lack of a row {count(abs(k), 'period')} {'earlier' if k > 0 else 'later'}"
        return x.taken(panel.earlier_rows(self.data, k, "k"), reason)

    def diff(self, x: Numbers, k: int = 1) -> Values:
        return Values.apply(np.subtract, x, self.lag(x, k))

    def growth(self, x: Numbers, k: int = 1) -> Values:
        base = self.lag(x, k)
        base = base.without(base.values <= 0, "growth from zero or a negative number")
        return Values.apply(lambda now, before: 100 * (now / before - 1), x, base)

    def period_mean(self, x: Numbers) -> Values:
        return self._mean(x, self._period_codes(), "period")

    def region_mean(self, x: Numbers) -> Values:
        panel.require_panel(self.data, "A region's mean over time")
        return self._mean(x, self.index.codes[0], "region")

    def neighbours(self, x: Numbers) -> Values:
        places, links = self._places_in_weights(), self.w.sparse
        inside, times = places >= 0, self._period_codes()

        def summed(values: np.ndarray) -> np.ndarray:
            grid = np.zeros((links.shape[0], times.max() + 1))
            grid[places[inside], times[inside]] = values[inside]
            return (links @ grid)[places, times]

        known, whole = summed(~x.missing), links.sum(axis=1)[places]
        average = summed(np.where(x.missing, 0, x.values)) / known
        if (partial := inside & (known > 0) & (known < whole * (1 - 1e-12))).any():
            self.notes.append(
                f"In {self._rows(partial)}, some neighbours have no value, so the average is that "
                "of the others."
            )
        return (
            Values.of(average, summed(x.filled & ~x.missing) > 0)
            ._voided(known == 0, "a lack of values among the neighbours")
            ._voided(whole == 0, "a lack of neighbours (islands)")
            ._voided(~inside, "regions that the weights lack")
        )

    def _period_codes(self) -> np.ndarray:
        if self.data.is_panel:
            return self.index.codes[1].astype(int)
        return np.zeros(len(self.index), dtype=int)

    def _mean(self, x: Values, groups: np.ndarray, noun: str) -> Values:
        means = pd.Series(x.values).groupby(groups).transform("mean").to_numpy()
        filled = pd.Series(x.filled & ~x.missing).groupby(groups).transform("any").to_numpy()
        if (skipped := x.missing & ~np.isnan(means)).any():
            self.notes.append(
                f"The {noun}s' means leave out missing values, in {self._rows(skipped)}."
            )
        return x.where(np.isnan(means), Values.apply(np.positive, Values.of(means, filled)))

    def _places_in_weights(self) -> np.ndarray:
        if not (hasattr(self.w, "ids") and hasattr(self.w, "sparse")):
            raise InputError(
                "neighbours() needs spatial weights. Give them with w=, such as "
                "sl.weights.queen(data)."
            )
        regions = self.data.regions
        places = locate(regions, self.w.ids)
        if (places < 0).all():
            raise InputError(
                f"The data and the weights share no region: the data have {listing(regions, 3)}, "
                f"the weights {listing(self.w.ids, 3)}. Build the weights from these data."
            )
        return places[regions.get_indexer(self.index.get_level_values(0))]

    def _rows(self, chosen: np.ndarray) -> str:
        rows = self.index[chosen]
        return f"{count(len(rows), 'row')} ({listing(map(row_name, rows), 4)})"


def _above(limit: float, x: Values) -> Values:
    return x.without(x.values <= limit, "the logarithm of zero or a negative number")
