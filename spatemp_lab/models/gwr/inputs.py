"""The data that GWR can take, and the unit of its bandwidth."""

from __future__ import annotations

from spatemp_lab import memory
from spatemp_lab.data import RegionData
from spatemp_lab.data.refusals import several_periods
from spatemp_lab.errors import InputError

_MOST_REGIONS = 50_000  # a wide bandwidth weighs every pair of regions


def require_one_map(data: RegionData) -> None:
    if len(data.periods) > 1:
        raise several_periods("GWR describes one map", data, "use Regimes or Expansion")
    if len(data.regions) > _MOST_REGIONS:
        raise InputError(
            f"GWR takes up to {_MOST_REGIONS:,} regions, since its time grows with their square. "
            "Select a part of the map, or use Expansion."
        )


def require_room(regions: int, terms: int) -> None:
    """Each region's products of two regressors are held up to three times."""
    memory.require(
        12 * regions * terms * (terms + 3),
        f"GWR with {terms} coefficients in each of {regions:,} regions",
        "Use fewer regressors, or select a part of the map.",
    )


def bandwidth_unit(adaptive: bool, data: RegionData) -> str:
    return "regions" if adaptive else "km" if getattr(data.shapes, "crs", None) else "map units"
