"""Refusing data whose regions and periods do not suit a method, with the ways to go on."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from spatemp_lab.data.periods import ordinals, plain_period
from spatemp_lab.data.region_data import RegionData, row_name
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import count, listing


def one_period(need: str, other_way: str = "", *remedies: Remedy) -> InputError:
    """The error for a single map. `need` is a clause that says what asks for more periods."""
    return InputError(
        f"{need}, and these data have one period. Use all periods of a panel{_or(other_way)}.",
        [Remedy("Use all periods", "periods"), *remedies],
    )


def several_periods(need: str, data: RegionData, other_way: str = "") -> InputError:
    """The error for a panel. `need` is a clause that says what asks for a single map."""
    last = plain_period(data.periods[-1])
    return InputError(
        f"{need}, and these data are a panel of {data.extent}. Choose one period, as in "
        f"data.at({last!r}){_or(other_way)}.",
        [Remedy(f"Use {last} only", "data", "at", (last,))],
    )


def require_balanced(
    index: pd.Index,
    need: str,
    other_way: str = "",
    *remedies: Remedy,
    even: bool = False,
    fewest: int = 2,
) -> None:
    """Refuse a panel in which a region lacks a period that others have.

    `need` is a subject and its verb. Keeping the complete periods is offered where the `fewest`
    remain; with `even`, where most remain and are evenly spaced.
    """
    if index.nlevels == 1:
        return
    regions, periods = index.unique(0), index.unique(1).sort_values()
    if len(index) == len(regions) * len(periods):
        return
    gaps = pd.MultiIndex.from_product([regions, periods]).difference(index)
    whole, ways = periods.difference(gaps.unique(1)), dropping(gaps.unique(0), len(regions))
    by_periods = "select periods without gaps, as in data.select(periods=slice(first, last))"
    enough = len(whole) >= max(fewest, even * (len(periods) // 2 + 1))
    if enough and not (even and np.ptp(np.diff(ordinals(whole)))):
        by_periods = "keep the complete periods with data.balance('periods')"
        label = f"Keep the {count(len(whole), 'complete period')}"
        ways.append(Remedy(label, "data", "balance", ("periods",)))
    raise InputError(
        f"{need} every region in every period, and the panel lacks "
        f"{listing(map(row_name, gaps))}. Drop those regions with data.balance('regions'), or "
        f"{by_periods}{_or(other_way)}.",
        [*ways, *remedies],
    )


def even_step(periods: pd.Index, need: str) -> int:
    """The spacing of sorted periods, which is refused if uneven. `need` says why, as a clause."""
    steps = np.diff(ordinals(periods))
    step = int(steps.min()) if len(steps) else 1
    if (steps > step).any():
        raise InputError(
            f"{need}, and the periods have gaps, after {listing(periods[:-1][steps > step])}. "
            "Select a stretch without gaps, as in data.select(periods=slice(first, last))."
        )
    return step


def dropping(regions: Collection[str], out_of: int) -> list[Remedy]:
    """The remedy of dropping these regions, unless they are all."""
    remedy = Remedy(f"Drop {count(len(regions), 'region')}", "data", "drop", (list(regions),))
    return [remedy] * (len(regions) < out_of)


def _or(other_way: str) -> str:
    return f", or {other_way}" if other_way else ""
