"""A panel's variable as regions × periods, with its seasons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatemp_lab.data import checks
from spatemp_lab.data.region_data import RegionData
from spatemp_lab.models.shared.calendar import Calendar


@dataclass(frozen=True, eq=False)
class Series:
    """`rows` holds each region's and period's row in the data, and `seasons` a column for each
    season but the first. The seasons' effects sum to zero, so the level is the year's mean."""

    rows: np.ndarray
    seasons: pd.DataFrame
    unit: str

    @classmethod
    def of(cls, data: RegionData, seasonal: bool) -> Series:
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


def bias(alpha: np.ndarray, periods: int, own_seasons: int, individual: bool) -> np.ndarray:
    """How far least squares falls short of α beside a region's own means, to the order 1/T.

    With one mean it is Nickell's (1 + α)/(T − 1) for a pooled α, and Hurwicz's (1 + 3α)/T for a
    region's own. With a mean for each of S seasons, 1 + α becomes (1 − α²) S α^(S−1) / (1 − α^S).
    """
    inside = np.clip(alpha, -0.999, 1)
    powers = inside[..., np.newaxis] ** np.arange(own_seasons)
    from_means = (1 + inside) * own_seasons * powers[..., -1] / powers.sum(axis=-1)
    return (from_means + 2 * inside) / periods if individual else from_means / (periods - 1)


def half_life(alpha: np.ndarray) -> np.ndarray:
    """ln ½ / ln|α|, which is infinite from |α| = 1."""
    inside = np.clip(np.abs(alpha), 1e-300, 1 - 1e-16)
    return np.where(np.abs(alpha) >= 1, np.inf, np.log(0.5) / np.log(inside))
