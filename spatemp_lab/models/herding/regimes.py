"""Stretches of time between given breaks, each with its own coefficients."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.periods import as_periods, span
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.models.shared.calendar import written_periods
from spatemp_lab.text import listing


@dataclass(frozen=True, eq=False)
class Regimes:
    """The stretches of time between breaks.

    `of_period` numbers each period's regime from 0. Without breaks there is one.
    """

    labels: tuple[str, ...]
    of_period: np.ndarray

    @classmethod
    def of(cls, breaks: object, data: RegionData) -> Regimes:
        """The regimes of the periods that are explained."""
        periods = data.periods
        written = written_periods(breaks)
        if not written:
            return cls(("",), np.zeros(max(len(periods), 1), dtype=int))
        none = [Remedy("Fit without breaks", "model", options={"breaks": None})]
        if len(periods) < 2:
            raise InputError("Breaks need several periods to divide. Remove them.", none)
        places = {period: t for t, period in enumerate(periods)}
        starts = [places.get(as_periods([text], "the breaks")[0][0], 0) for text in written]
        if 0 in starts:
            outside = [text for text, start in zip(written, starts, strict=True) if not start]
            raise InputError(
                f"No regime can begin at {listing(outside)}: a break needs explained answers on "
                f"both sides. Choose periods within {span(periods[1:])}.",
                none,
            )
        of_period = np.searchsorted(np.unique(starts), np.arange(len(periods)), side="right")
        return cls(tuple(span(periods[of_period == r]) for r in np.unique(of_period)), of_period)

    def __len__(self) -> int:
        return len(self.labels)

    def names(self, name: str) -> list[str]:
        """A coefficient's name in each regime."""
        return [f"{name}[{label}]" if label else name for label in self.labels]

    def values(self, params: Mapping[str, float] | pd.Series, name: str) -> np.ndarray:
        """A coefficient in each regime; zero where the model lacks it."""
        return np.array([params.get(own, 0.0) for own in self.names(name)], dtype=float)

    def position(self, regime: Any) -> int:
        """Where a regime stands, given its label or its number from 1. None is the last."""
        if regime is None:
            return len(self) - 1
        known = [*range(1, len(self) + 1), *filter(None, self.labels)]
        require_choice("regime", regime, known)
        return known.index(regime) % len(self)
