"""The options of `Regimes`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import as_id
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.varying import (
    EFFECTS,
    Patterns,
    VaryingRegression,
    by_region,
)
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, option
from spatemp_lab.models.shared.places import Places
from spatemp_lab.results import MapLayer
from spatemp_lab.text import count, listing


class _Groups(Patterns):
    test = "Chow"
    remedy = "Test again with correlated errors (spatial_error=True)."

    def __init__(self, column: str | None, data: RegionData) -> None:
        self._column = column
        if column is None:
            self._places = Places(data, "Without a column in regimes=, a split into West and East")
            self._divide = float(self._places.of(data)["x"].median())
        self.sizes = self._members(data).value_counts().sort_index()
        source = "the halves of the map" if column is None else column
        sizes = (f"{name} ({count(size, 'region')})" for name, size in self.sizes.items())
        self.note = f"The regimes are {'from ' if column else ''}{source}: {listing(sizes)}."

    def _members(self, data: RegionData) -> pd.Series:
        if self._column is None:
            return (self._places.of(data)["x"] > self._divide).map({False: "West", True: "East"})
        return by_region(data, self._column).astype(object).map(as_id)

    def of(self, data: RegionData) -> pd.DataFrame:
        members = self._members(data)
        if unknown := sorted(set(members) - set(self.sizes.index)):
            raise InputError(
                f"The fit has no regime {listing(unknown)}. Use {listing(self.sizes.index)}."
            )
        return pd.DataFrame({name: members == name for name in self.sizes.index}, dtype=float)

    def contrasts(self) -> np.ndarray:
        return np.diff(np.eye(len(self.sizes)), axis=0)

    def places(self, data: RegionData) -> pd.Series:
        return (f"the regime {self._column} = " if self._column else "the ") + self._members(data)

    def maps(self, data: RegionData) -> dict[str, MapLayer]:
        return {"Regimes": MapLayer(self._members(data), "Regime", description=self.note)}


@dataclass(frozen=True, repr=False)
class Regimes(VaryingRegression):
    """Coefficients that differ between groups of regions: yᵢ = xᵢβ[g] + εᵢ for i in group g.

    ``fit.tests`` holds Chow's (1960) test that they do not, jointly and term by term. It uses
    the chosen standard errors, and with `spatial_error` it is Anselin's (1990) spatial Chow test.

    >>> import spatemp_lab as sl
    >>> fit = sl.Regimes("CRIME ~ INC + HOVAL", regimes="EW").fit(sl.datasets.columbus())
    >>> round(fit.tests["Chow"].p_value, 2)
    0.16
    """

    title: ClassVar[str] = "Spatial regimes"
    rank: ClassVar[int] = 10
    example: ClassVar[Example] = Example(
        "columbus", {"formula": "CRIME ~ INC + HOVAL", "regimes": "CP"}
    )
    idea: ClassVar[str] = "y = Xβ[g] + ε. Each group of regions has coefficients of its own."

    regimes: str | None = options.regimes_option("With none, West and East.")
    spatial_error: bool = option(
        "flag",
        "Correlated errors",
        "Adds u = λWu + ε. Without it, dependence can pass for a difference between regimes.",
        default=False,
        advanced=True,
    )
    effects: Literal["region", "both"] | None = options.effects_option(EFFECTS)
    covariance: options.Covariance = options.covariance_option(
        "With correlated errors they adjust λ slightly too."
    )
    cluster: options.Clusters = options.cluster_option()
    cutoff: float | None = options.cutoff_option()
    second_cluster: str | None = options.second_cluster_option()
    weighted_by: str | None = options.weighted_by_option()

    def _patterns(self, data: RegionData, terms: int) -> Patterns:
        groups = _Groups(self.regimes, data)
        if len(groups.sizes) < 2:
            raise InputError("All regions fall into one regime. Choose a column that divides them.")
        rows = groups.sizes * max(len(data.periods) - bool(self.effects), 1)
        if (small := rows.index[rows <= terms]).size:
            raise InputError(
                f"Each regime needs more observations than its {count(terms, 'coefficient')}, and "
                f"these have too few: {listing(small)}. Choose a column with fewer, larger groups."
            )
        return groups
