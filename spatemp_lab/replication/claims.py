"""A published number, ours, and the verdict that follows from the two."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import pandas as pd

INCONCLUSIVE, LAST_DIGIT = "inconclusive", "last digit"
VERDICTS = ("reproduced", "derived", "recovered", "analogue", "explained", "differs", INCONCLUSIVE)


@dataclass(frozen=True)
class Claim:
    """A published number, beside ours.

    `published` is kept as printed, since its last digit sets the precision; "<3" is a bound.

    `basis` says where `ours` comes from, and is the verdict if the two agree: "reproduced" from the
    same data, "derived" from the paper's own estimates, or "recovered" from data simulated with
    them. An "analogue" comes from other data, so it need not agree. `margin` is how far rounded
    inputs or a simulation's chance can move `ours`. `imitated` is what comes out after imitating an
    inferred slip, which `reason` describes. `doubt` is what is known about a number that still
    differs. `spans_zero` says that a simulation's interval holds zero, where that interval is not
    symmetric and the margin cannot show it.
    """

    published: str
    ours: float
    imitated: float | None = None
    reason: str = ""
    doubt: str = ""
    basis: Literal["reproduced", "derived", "recovered", "analogue"] = "reproduced"
    margin: float = 0.0
    spans_zero: bool = False

    @property
    def value(self) -> float:
        """The published number."""
        return float(self.published.lstrip("<>"))

    @property
    def _last_digit(self) -> float:
        return 10.0 ** int(Decimal(self.published.lstrip("<>")).as_tuple().exponent)

    def _matches(self, value: float | None) -> bool:
        if value is None:
            return False
        if self.published.startswith("<"):
            return value < self.value
        if self.published.startswith(">"):
            return value > self.value
        return abs(value - self.value) < self._last_digit * (1 - 1e-9) + self.margin

    @property
    def verdict(self) -> str:
        """The basis, within one unit of the last printed digit; else "explained" or "differs"."""
        if not math.isfinite(self.ours):
            return "differs"
        if self.basis == "analogue" or self._matches(self.ours):
            return self.basis
        return "explained" if self._matches(self.imitated) else "differs"

    @property
    def remark(self) -> str:
        """The words that go with the verdict."""
        if not math.isfinite(self.ours):
            return "ours could not be computed"
        return {"explained": self.reason, "differs": self.doubt}.get(self.verdict, "")

    @property
    def caveat(self) -> str:
        """What weakens an agreement, if anything does.

        A recovery is "inconclusive" if it cannot tell the value from zero. A reproduction has
        "last digit" if ordinary rounding would not give the printed number.
        """
        if self.verdict == "recovered":
            reach = self.margin + self._last_digit
            if self.spans_zero or min(abs(self.value), abs(self.ours)) < reach:
                return INCONCLUSIVE
        if self.verdict == "reproduced" and self.published[0] not in "<>":
            return LAST_DIGIT if abs(self.ours - self.value) > self._last_digit * 0.500001 else ""
        return ""

    @property
    def tolerance(self) -> float:
        """How far ours may move in a later run before that counts as a change.

        This leaves room for where an optimiser stops, and for other versions of the libraries.
        """
        if float(self.ours).is_integer():  # a count
            return 1e-6
        return max(1e-4 * abs(self.ours), min(self._last_digit, 0.1) / 10, self.margin / 10)


def verdicts(claims: Mapping[tuple[str, str], Claim]) -> pd.DataFrame:
    """A row per claim, keyed by model and quantity. Margins get a column if there are any."""
    columns = ["published", "ours", "imitated", "verdict", "reason", "caveat", "tolerance"]
    rows = [
        (c.value, c.ours, c.imitated, c.verdict, c.remark, c.caveat, c.tolerance)
        for c in claims.values()
    ]
    index = pd.MultiIndex.from_tuples(claims, names=["model", "quantity"])
    table = pd.DataFrame(rows, index, columns)
    if any(margins := [claim.margin for claim in claims.values()]):
        table.insert(2, "margin", [margin or float("nan") for margin in margins])
    return table.astype({"ours": float, "imitated": float})


def counted(table: pd.DataFrame) -> pd.Series:
    """The verdicts as the scoreboard counts them: an inconclusive recovery is no recovery."""
    return table["verdict"].mask(
        table.reindex(columns=["caveat"])["caveat"] == INCONCLUSIVE, INCONCLUSIVE
    )


def tally(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """How many numbers of each table have each verdict.

    Parameters
    ----------
    tables
        Tables of verdicts, by name.

    Returns
    -------
    DataFrame
        A row per table and a column per verdict.

    Examples
    --------
    >>> tally({"Table 1": verdicts({("lag", "rho"): Claim("0.431", 0.4312)})})
             reproduced
    Table 1           1
    """
    counts = pd.DataFrame([counted(table).value_counts() for table in tables.values()])
    order = [name for name in VERDICTS if name in counts]
    return counts[order].fillna(0).astype(int).set_axis(list(tables)).rename_axis(columns=None)
