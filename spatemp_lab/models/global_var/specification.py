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
    lags: int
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
