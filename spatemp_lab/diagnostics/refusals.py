"""Refusals of a panel that the tests and the models share."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import count, listing


def one_period(need: str, other_way: str = "", *remedies: Remedy) -> InputError:
    """The error for a single map. `need` is a clause that says what asks for more periods."""
    return InputError(
        f"{need}, and these data have one period. Use all periods of a panel"
        f"{f', or {other_way}' if other_way else ''}.",
        [Remedy("Use all periods", "periods"), *remedies],
    )


def even_step(periods: pd.Index, need: str) -> int:
    """The spacing of sorted periods, which is refused if uneven. `need` says why, as a clause."""
    steps = np.diff(periods.asi8 if isinstance(periods, pd.PeriodIndex) else periods.to_numpy())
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
