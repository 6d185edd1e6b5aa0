"""Information criteria, and the paper's χ² and RMSEA."""

from __future__ import annotations

import numpy as np

from spatemp_lab.models.continuous_time.estimation import Estimate
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.results.statistics import information_criteria


def fit_statistics(found: Estimate, panel: Panel) -> dict[str, float]:
    """Those that apply to this likelihood."""
    error, free = found.likelihood.layout.error, found.free
    statistics: dict[str, float] = {"free_parameters": free}
    if panel.is_demeaned:
        statistics["effects"] = len(panel.times)
    if error != "paper":
        statistics |= information_criteria(found.loglik, free, panel.size)
    # The exact error model is no special case of the saturated one.
    saturated = None if found.likelihood.is_rotated else found.likelihood.saturated()
    if saturated and (df := saturated[1] - free) > 0:
        chi2 = 2 * (saturated[0] - found.loglik)
        statistics |= {"chi2": chi2, "df": df, "rmsea": rmsea(chi2, df, panel.size)}
    return statistics


def rmsea(chi2: float, df: int, regions: int) -> float:
    """The root mean square error of approximation."""
    return float(np.sqrt(max(chi2 - df, 0) / (df * (regions - 1))))
