"""A panel's variable as regions × periods, with its seasons."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

from spatemp_lab.data import checks
from spatemp_lab.data.keys import as_id
from spatemp_lab.data.refusals import dropping
from spatemp_lab.data.region_data import RegionData
from spatemp_lab.errors import InputError, Remedy, require_choice
from spatemp_lab.models.shared import filtering
from spatemp_lab.models.shared.calendar import Calendar
from spatemp_lab.text import listing
from spatemp_lab.weights import Weights


@dataclass(frozen=True, match_args=False)
class Options(Protocol):
    """The fields of `Persistence`, for the modules that the model itself imports."""

    variable: str
    level: Literal["fixed", "filter"]
    dynamics: Literal["common", "individual", "filter", "regimes"]
    seasons: bool
    seasons_by_region: bool
    regimes: str | None
    corrected: bool
    selection: Literal["p", "aic", "bic"]
    significance: float
    threshold: float
    most: int | None
    seasons_like_alpha: bool


@dataclass(frozen=True, eq=False)
class PanelSeries:
    """The arrangement of a panel as regions × periods.

    `rows` holds each region's and period's row in the data, and `seasons` a column for each season
    but the first. The seasons' effects sum to zero, so the level is the year's mean.
    """

    rows: np.ndarray
    seasons: pd.DataFrame
    unit: str

    @classmethod
    def of(cls, data: RegionData, seasonal: bool) -> PanelSeries:
        """Refuse all but a panel with every region in every one of evenly spaced periods."""
        calendar = Calendar.of(data, "Persistence")
        step, unit = calendar.step, calendar.unit
        seasons = pd.DataFrame(
            calendar.season_effects(np.arange(len(calendar.periods))),
            columns=calendar.season_names(),
        )
        rows = calendar.rows(data)
        return cls(
            rows,
            seasons if seasonal else seasons[[]],
            f"{unit}s" if step == 1 else f"steps of {step} {unit}s",
        )

    def values(self, data: RegionData, variable: str) -> np.ndarray:
        """The checked variable."""
        return checks.as_numbers(data[variable])[self.rows]


def shared_columns(
    model: Options, data: RegionData, series: PanelSeries
) -> dict[str, dict[str, np.ndarray]]:
    """For each term, the named columns through which the regions share its coefficient."""
    sharing = {"alpha": model.dynamics != "individual", "level": model.level == "filter"}
    sharing |= dict.fromkeys(series.seasons, not model.seasons_by_region)
    ones = np.ones(len(data.regions))
    shared = {name: {name: ones} if shares else {} for name, shares in sharing.items()}
    if model.regimes is not None:
        require_choice("column", model.regimes, data.frame.columns)
    if model.dynamics != "regimes":
        return shared
    if model.regimes is None:
        raise InputError("Name the column that holds the regimes (regimes=).")
    members = pd.get_dummies(
        checks.one_per_region(data[model.regimes]).astype(object).map(as_id), dtype=float
    )
    if len(members.columns) < 2:
        raise InputError(
            f"{model.regimes!r} puts all regions into one regime. Choose another column."
        )
    if len(lone := members.columns[members.sum() == 1]):
        raise InputError(
            f"These regimes hold one region only: {listing(lone)}. Merge them with others, or "
            "give every region its own α.",
            [Remedy("One α for each region", "model", options={"dynamics": "individual"})],
        )
    return shared | {
        term: {f"{term}[{regime}]": members[regime].to_numpy() for regime in members}
        for term in _varying_as_alpha(model, series)
    }


def _varying_as_alpha(model: Options, series: PanelSeries) -> list[str]:
    return ["alpha", *(series.seasons if model.seasons_like_alpha else ())]


def filtered_terms(model: Options, series: PanelSeries) -> list[str]:
    """The terms whose coefficients are combinations of map patterns."""
    terms = _varying_as_alpha(model, series) if model.dynamics == "filter" else []
    return [*terms, "level"] if model.level == "filter" else terms


def candidate_patterns(
    model: Options, data: RegionData, w: Weights, series: PanelSeries
) -> tuple[dict[str, Any], list[str]]:
    """For each filtered term its candidates by name, and the notes on them."""
    filtered = filtered_terms(model, series)
    if not filtered:
        return {}, []
    found = filtering.candidates(model, data, w)
    columns = dict(zip(found.values, found.values.to_numpy().T, strict=True))
    patterns = {name: {f"{name}[E{k}]": v for k, v in columns.items()} for name in filtered}
    return patterns, [filtering.AFTER_SELECTION, *found.notes]


def require_movement(model: Options, data: RegionData, u: np.ndarray, singular: np.ndarray) -> None:
    """Refuse regions whose variable does not move."""
    still = np.ptp(u[:, :-1], axis=1) <= 1e-12 * np.abs(u).max()
    if (stuck := singular | (still & still.all())).any():
        regions = data.regions[stuck].tolist()
        raise InputError(
            f"{model.variable!r} does not move over time in {listing(regions)}, or only with "
            "the seasons, so there is no α to estimate. Drop those regions, or choose another "
            "variable.",
            dropping(regions, len(stuck)),
        )
