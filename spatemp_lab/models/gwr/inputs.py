"""The data that GWR can take, and the unit of its bandwidth."""

from __future__ import annotations

from spatemp_lab.data import RegionData
from spatemp_lab.data.refusals import several_periods
from spatemp_lab.errors import InputError

_MOST_REGIONS = 20_000  # each bandwidth tried costs a regression on all rows for every region


def require_one_map(data: RegionData) -> None:
    if len(data.periods) > 1:
        raise several_periods("GWR describes one map", data, "use Regimes or Expansion")
    if len(data.regions) > _MOST_REGIONS:
        raise InputError(
            f"GWR takes up to {_MOST_REGIONS:,} regions, since its time grows with their square. "
            "Select a part of the map, or use Expansion."
        )


def bandwidth_unit(adaptive: bool, data: RegionData) -> str:
    return "regions" if adaptive else "km" if getattr(data.shapes, "crs", None) else "map units"
