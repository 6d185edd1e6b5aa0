"""Sentences that carry the numbers which they state, so that a test can check them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from spatemp_lab.text import interval_clause, number, numeral


@dataclass(frozen=True)
class Quantity:
    """A number in a sentence, with its 95% interval and its unit.

    `kind` says what it is, such as "total" or "half-life", and `of` names the variable, parameter
    or region. An effect holds `per` "unit" or "per cent" of its variable, or per "step" from one
    category to another. `unit` is written straight after the number.

    >>> effect = Quantity("total", "x", -2.5, -3.1, -1.9, "%")
    >>> f"y is {effect.change} ({effect.interval})"
    'y is 2.50% lower (95% interval −3.10 to −1.90%)'
    """

    kind: str
    of: str
    value: float
    lower: float = math.nan
    upper: float = math.nan
    unit: str = ""
    per: str = "unit"
    digits: int = 3

    @classmethod
    def from_row(cls, kind: str, of: str, row: pd.Series, **more: Any) -> Quantity:
        """The quantity in a table's row.

        Parameters
        ----------
        kind
            What it is.
        of
            The variable, parameter or region.
        row
            It holds estimate, lower and upper.
        **more
            The other fields.

        Returns
        -------
        Quantity
            The row's numbers.
        """
        value, lower, upper = (float(row[key]) for key in ("estimate", "lower", "upper"))
        return cls(kind, of, value, lower, upper, **more)

    def times(self, factor: float, unit: str) -> Quantity:
        """The same quantity in another unit.

        Parameters
        ----------
        factor
            A number above zero.
        unit
            The new unit.

        Returns
        -------
        Quantity
            The value and the interval, multiplied.
        """
        value, lower, upper = (factor * x for x in (self.value, self.lower, self.upper))
        return replace(self, value=value, lower=lower, upper=upper, unit=unit)

    def __str__(self) -> str:
        return numeral(self.value, self.digits) + self.unit

    @property
    def size(self) -> str:
        """The value without its sign."""
        return number(abs(self.value), self.digits) + self.unit

    @property
    def change(self) -> str:
        """The value as ``2.50 lower``."""
        return f"{self.size} {'higher' if self.value > 0 else 'lower'}"

    @property
    def interval(self) -> str:
        """The interval as ``95% interval 1.00 to 2.00``, without the unit of a duration."""
        if self.kind == "half-life":
            upper = self.upper if math.isfinite(self.upper) else "never"
            return interval_clause(self.lower, upper, self.digits)
        return interval_clause(self.lower, self.upper, self.digits) + self.unit

    @property
    def includes_zero(self) -> bool:
        """Whether the interval does."""
        return self.lower < 0 < self.upper


class Statement(str):
    """A sentence, with the `quantities` from which its numbers were written."""

    quantities: tuple[Quantity, ...]

    def __new__(cls, text: str, *quantities: Quantity) -> Statement:
        statement = super().__new__(cls, text)
        statement.quantities = quantities
        return statement
