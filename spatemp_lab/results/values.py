"""Map layers and curves: what matplotlib and the Lab draw."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class MapLayer:
    """A value per region, or per region and period. `diverging` means that the sign matters.

    Values that are `fading` away from one region get a class for each power of ten.
    `infinite_label` says what a value of +inf means, such as "never fades"; it is not missing.
    Above the `ceiling` the data cannot tell values apart, so a legend says only "over" it.
    """

    values: pd.Series
    label: str
    diverging: bool = False
    description: str = ""
    fading: bool = field(default=False, kw_only=True)
    infinite_label: str = field(default="", kw_only=True)
    ceiling: float | None = field(default=None, kw_only=True)

    @cached_property
    def periods(self) -> list[Any]:
        """The periods that have a value; empty for a single map."""
        present = self.values.dropna().index
        return sorted(present.unique(1)) if present.nlevels > 1 else []

    def period_or_last(self, period: Any) -> Any:
        """This period if it has values, or else the last that has; None for a single map.

        Parameters
        ----------
        period
            The period that is wanted.

        Returns
        -------
        Any
            The period to show.
        """
        return period if period in self.periods else max(self.periods, default=None)

    def title(self, period: Any = None) -> str:
        """The label, with the period shown.

        Parameters
        ----------
        period
            One of the layer's `periods`.

        Returns
        -------
        str
            The title of its map.
        """
        return self.label if period is None else f"{self.label}, {period}"

    def at(self, period: Any = None) -> pd.Series:
        """The values of one period, by default the last.

        Parameters
        ----------
        period
            One of the layer's `periods`.

        Returns
        -------
        Series
            A value per region.
        """
        if self.values.index.nlevels == 1:
            return self.values
        if period is None:
            period = max(self.periods or self.values.index.unique(1))
        return self.values.xs(period, level=1)


@dataclass(frozen=True, eq=False)
class Curve:
    """y against x, perhaps with a band from `lower` to `upper`.

    With `regions`, these three have a row per region. `discrete` curves exist only at their
    points. `mark` is a value of x to point out, such as an estimate. `others` are drawn
    beside it for comparison, discrete ones as loose dots, and the `label`s make a legend.
    `rug` holds the values of x that were observed. x may hold dates.
    """

    x: np.ndarray
    y: np.ndarray
    xlabel: str
    ylabel: str
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None
    regions: tuple[str, ...] = ()
    discrete: bool = False
    mark: float | np.datetime64 | None = None
    description: str = ""
    label: str = ""
    others: tuple[Curve, ...] = ()
    rug: np.ndarray | None = None

    def of(self, region: str) -> Curve:
        """One region's curve.

        Parameters
        ----------
        region
            A region's id.

        Returns
        -------
        Curve
            The curve with that region's row alone.
        """
        row = self.regions.index(region)
        lower, upper = (None if edge is None else edge[row] for edge in (self.lower, self.upper))
        others = tuple(other.of(region) if other.regions else other for other in self.others)
        return replace(self, y=self.y[row], lower=lower, upper=upper, regions=(), others=others)
