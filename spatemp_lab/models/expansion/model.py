"""The options of `Expansion`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData, checks
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.varying import (
    EFFECTS,
    Patterns,
    VaryingRegression,
    by_region,
)
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, option
from spatemp_lab.models.shared.design import masked_formula
from spatemp_lab.models.shared.places import Places
from spatemp_lab.text import listing


class _Polynomial(Patterns):
    test = "Expansion"
    remedy = "Compare with SpatialError, or try a higher degree."

    def __init__(self, columns: Sequence[str], degree: int, data: RegionData) -> None:
        self._columns = columns
        self.moving = tuple(columns)
        if not columns:
            self._places = Places(data, "Without columns in by=, an expansion in the coordinates")
        values = self._variables(data)
        for name in values:
            checks.as_numbers(values[name])
        self._mean, self._spread = values.mean(), values.std(ddof=0)
        self._products = [
            list(factors)
            for order in range(degree + 1)
            for factors in combinations_with_replacement(values.columns, order)
        ]
        self.note = (
            f"The coefficients drift with {listing(values)}, each in standard deviations from its "
            "mean. A term without brackets is the coefficient at that mean."
        )

    def _variables(self, data: RegionData) -> pd.DataFrame:
        if not self._columns:
            return self._places.of(data).set_axis(["east", "north"], axis=1)
        return pd.DataFrame({name: by_region(data, name) for name in self._columns})

    def of(self, data: RegionData) -> pd.DataFrame:
        z = (self._variables(data).astype(float) - self._mean) / self._spread
        return pd.DataFrame({"×".join(names): z[names].prod(axis=1) for names in self._products})

    def contrasts(self) -> np.ndarray:
        return np.eye(len(self._products))[1:]


@dataclass(frozen=True, repr=False)
class Expansion(VaryingRegression):
    """Casetti's (1972) expansion: yᵢ = xᵢβᵢ + εᵢ, where βᵢ is a polynomial in the region's zᵢ.

    z holds the coordinates, or the columns `by`. ``fit.tests`` holds the tests of no drift.

    >>> import spatemp_lab as sl
    >>> fit = sl.Expansion("CRIME ~ INC + HOVAL").fit(sl.datasets.columbus())
    >>> list(fit.params.index[3:6])
    ['INC', 'INC[east]', 'INC[north]']
    """

    title: ClassVar[str] = "Expansion method"
    rank: ClassVar[int] = 11
    example: ClassVar[Example] = Example(
        "columbus", {"formula": "CRIME ~ INC + HOVAL", "by": ("DISCBD",)}
    )
    idea: ClassVar[str] = "yᵢ = xᵢβᵢ + εᵢ. The coefficients drift smoothly across the map."

    by: Sequence[str] = option(
        "columns", "Drift with", "With none ticked, the coordinates.", default=()
    )
    degree: Literal[1, 2, 3] = option(
        "choice",
        "Degree",
        "A higher degree bends more, and costs many parameters.",
        default=1,
        choices={1: "Linear", 2: "Quadratic", 3: "Cubic"},
    )
    effects: Literal["region", "both"] | None = options.effects_option(EFFECTS)
    covariance: options.Covariance = options.covariance_option()
    cluster: options.Clusters = options.cluster_option()
    cutoff: float | None = options.cutoff_option()
    second_cluster: str | None = options.second_cluster_option()
    weighted_by: str | None = options.weighted_by_option()

    def _patterns(self, data: RegionData, terms: int) -> Patterns:
        used = masked_formula(self.formula, data, new_outcome=True).columns
        if both := [name for name in self.by if name in used]:
            raise InputError(
                f"{listing(both)} is in the formula and in by=, so it would enter twice. The "
                "expansion of the intercept already holds it: remove it from the formula."
            )
        return _Polynomial(self.by, self.degree, data)
