"""A published number, ours, and the verdict that follows from the two."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import pandas as pd


@dataclass(frozen=True)
class Claim:
    """`published` is kept as printed, since its last digit sets the precision.

    `imitated` is what comes out after imitating an inferred slip, which `reason` describes.
    """

    published: str
    ours: float
    imitated: float | None = None
    reason: str = ""

    def _matches(self, value: float | None) -> bool:
        last_digit = 10.0 ** int(Decimal(self.published).as_tuple().exponent)
        return value is not None and abs(value - float(self.published)) < last_digit

    @property
    def verdict(self) -> str:
        """ "reproduced" within one unit of the last printed digit, "explained" or "differs"."""
        if self._matches(self.ours):
            return "reproduced"
        return "explained" if self._matches(self.imitated) else "differs"


def verdicts(claims: Mapping[tuple[str, str], Claim]) -> pd.DataFrame:
    """A row per claim, keyed by model and quantity."""
    rows = [(float(c.published), c.ours, c.imitated, c.verdict, c.reason) for c in claims.values()]
    index = pd.MultiIndex.from_tuples(claims, names=["model", "quantity"])
    return pd.DataFrame(rows, index, ["published", "ours", "imitated", "verdict", "reason"])
