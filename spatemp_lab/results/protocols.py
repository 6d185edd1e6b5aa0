"""What some fits can do beyond `Fit`. Ask with ``isinstance(fit, Changeable)``."""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable

import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.results.shock import Shock
from spatemp_lab.weights import Weights


@runtime_checkable
class Changeable(Protocol):
    """A fit that answers what-if questions about its regressors."""

    @property
    def changeable(self) -> list[str]:
        """The columns that can be changed. The list may be empty."""

    def predict_change(self, column: str, by: float = 1.0, regions: Any = None) -> pd.Series:
        """How the prediction moves when `column` rises `by` so much, everywhere or in `regions`."""


@runtime_checkable
class PredictsMissing(Protocol):
    """A fit that predicts missing outcomes from the observed ones."""

    def predict_missing(
        self,
        data: RegionData,
        w: Weights | None = None,
        *,
        context: Weights | None = None,
        error: Weights | None = None,
    ) -> pd.DataFrame:
        """The `prediction` and `std_error` for each row of `data` without an outcome.

        `w`, `context` and `error` are weights for all regions of `data`.
        """


@runtime_checkable
class Shockable(Protocol):
    """A fit that follows a shock to one region. Every `Fit` is one; ask `shockable` for what."""

    @property
    def shockable(self) -> list[str]:
        """The variables that can be shocked; none where nothing spreads."""

    def shock(
        self, region: Any, variable: str | None = None, size: float = 1.0, steps: int = 12
    ) -> Shock:
        """How a change of `size` to `variable` in `region` spreads, over so many `steps`."""


@runtime_checkable
class HasImpacts(Protocol):
    """A fit whose regressors have direct and indirect impacts."""

    def impacts(self) -> pd.DataFrame:
        """A row per regressor, with the columns direct, indirect and total."""

    def impact_intervals(self, level: float = 0.95) -> pd.DataFrame:
        """A row per regressor and kind of impact, with an interval of this `level`."""


@runtime_checkable
class VariesByRegion(Protocol):
    """A fit whose coefficients differ from region to region."""

    @property
    def local_coefficients(self) -> pd.DataFrame:
        """Regions × the terms whose coefficients vary."""

    @property
    def local_std_errors(self) -> pd.DataFrame:
        """Their standard errors."""
