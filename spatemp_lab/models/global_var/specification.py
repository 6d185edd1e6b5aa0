"""The options of a Global VAR, as the modules below the model see them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from spatemp_lab.models.shared.base import Label


@dataclass(frozen=True, match_args=False)
class Options(Protocol):
    """The fields of `GlobalVAR`, for the modules that the model itself imports."""

    variables: Sequence[str]
    lags: int | Sequence[int]
    form: Literal["differences", "levels", "error-correction"]
    logs: bool
    horizon: int | None
    criterion: Literal["aic", "bic", "hq"] | None
    spatial: bool
    seasons: bool
    since: Label | None
    breaks: Label | Sequence[Label] | None
    dominant: Label | None
    indicators: Sequence[str]
    leads: Mapping[str, float] | None
    longest_lead: int | None
    indicator_changes: bool
    unknown: Literal["forecast", "hold"]
    automatic: bool
    pooling: Literal["none", "partial"]
    cointegration_rank: int | None
    bands: Literal["bootstrap", "calibrated"]
    totals: Literal["sum", "mean"] | None
    totals_by: str | None
    weighted_by: str | None
    total: Mapping[str, float] | None


def named_lags(model: Options) -> tuple[int, ...]:
    """Each lag that the model has. One that still has to choose has the fewest possible."""
    lags = int(model.form == "levels") if model.automatic else model.lags
    return tuple(range(1, lags + 1) if isinstance(lags, int) else lags)
