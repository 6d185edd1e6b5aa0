"""A persistence fit in plain sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spatemp_lab.models.persistence.assessment import shortfall
from spatemp_lab.models.shared.local_coefficients import place_names
from spatemp_lab.text import interval_clause, number, p_clause

if TYPE_CHECKING:
    from spatemp_lab.models.persistence.fit import PersistenceFit

_MATTERS = 0.02  # a bias of α that is worth a sentence


def findings(fit: PersistenceFit) -> list[str]:
    """What is left of a shock, when half is gone, and where it lasts least and most."""
    alpha, unit = fit.persistence.sort_values(kind="stable"), fit.series.unit
    middle, varies = alpha.index[len(alpha) // 2], np.ptp(alpha) > 1e-9
    life, lower, upper = fit.half_lives().loc[middle]
    one = "period" if " " in unit else unit[:-1]
    said = [
        f"{'In the median region, a' if varies else 'A'} shock that raises {fit.model.variable} by "
        f"one unit leaves it {abs(alpha[middle]):.2f} "
        f"{'higher' if alpha[middle] >= 0 else 'lower'} one {one} later."
    ]
    if np.isfinite(life):
        ends = interval_clause(lower, upper if np.isfinite(upper) else "never", 2)
        said.append(f"Half of it is gone after {number(life, 2)} {unit} ({ends}).")
    if varies:
        alpha = alpha.set_axis(place_names(fit.data)[alpha.index])
        if fit.model.dynamics == "regimes":
            alpha = fit.params[fit.params.index.str.startswith("alpha[")].sort_values()
            alpha = alpha.rename(lambda name: f"the regime {name[6:-1]}")
        said.append(
            f"Shocks are least persistent in {alpha.index[0]}, with α = {alpha.iloc[0]:.2f}, and "
            f"most in {alpha.index[-1]}, with {alpha.iloc[-1]:.2f}."
        )
    return said


def worries(fit: PersistenceFit) -> list[str]:
    """The bias of α, shocks that regions share, and regimes that may not differ."""
    model, said = fit.model, []
    if model.level == "filter":
        said.append(
            "Lasting gaps between regions that the map patterns miss look like persistence, so α "
            "is likely too high. Compare with a level for each region (level='fixed')."
        )
    elif not model.corrected:
        short = float(shortfall(model, fit.series, fit.persistence.to_numpy())[0].mean())
        if short > _MATTERS:
            said.append(
                f"Shocks last longer than this: with so few periods α comes out about "
                f"{number(short, 2)} too low. Correct the bias (corrected=True)."
            )
    shared = fit.tests["Pesaran's CD"]
    if shared.statistic > 0 and shared.p_value < 0.05:
        said.append(
            f"Shocks hit many regions at once (Pesaran's CD is {number(shared.statistic, 3)}), so "
            "α partly describes the national cycle, and a shared α is less certain than it looks. "
            "For regional shocks alone, fit the gap to each period's mean."
        )
    if "Regimes" in fit.tests and (p := fit.tests["Regimes"].p_value) >= 0.05:
        said.append(
            f"The regimes may differ by chance alone ({p_clause(p)}). One α for all "
            "(dynamics='common') is simpler."
        )
    return said
