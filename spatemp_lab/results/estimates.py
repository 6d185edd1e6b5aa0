"""The numbers by which fits are compared."""

from __future__ import annotations

import pandas as pd

from spatemp_lab.errors import InputError
from spatemp_lab.results.fit import Fit

TOTAL = "total impact of "


def estimates(fit: Fit, impacts: bool = True) -> pd.DataFrame:
    """The parameters and, where the fit has them, the total impacts, with 95% intervals.

    A coefficient means something else beside a spatial lag, and a total impact does not.
    """
    table = fit.tidy().drop(columns="statistic")
    if not impacts or (totals := fit.total_impacts()) is None:
        return table
    totals = totals[table.columns].rename(lambda name: f"{TOTAL}{name}")
    return pd.concat([table, totals.rename_axis(table.index.name)])


def findings_and_concerns(fit: Fit) -> tuple[list[str], list[str]]:
    """The two kinds of sentence that stand before and after the warnings in ``fit.in_words()``."""
    return fit._findings_shown(), fit._presentation.concerns()


def require_fit(fit: object) -> Fit:
    """Refuse anything but a fit."""
    if not isinstance(fit, Fit):
        raise InputError(f"Expected what model.fit(data, w) returns, not {type(fit).__name__}.")
    return fit
