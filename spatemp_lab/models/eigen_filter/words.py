"""The sentences that the filters of one map and of a panel share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spatemp_lab.text import count, interval_clause, numeral

if TYPE_CHECKING:
    from spatemp_lab.models.eigen_filter.fit import FilterFit

CLUSTERED = 0.2  # a Moran's I that is worth a sentence whatever a test says
_OVERFITTED = 1.25  # of the cross-validation ratio
_SCALES = {"binomial": "odds", "poisson": "expected count"}


def explained(fit: FilterFit, which: str) -> str:
    """How much the selected patterns account for. `which` says how they were selected."""
    if not fit.selected:
        return f"None of the {count(len(fit.candidates), 'map pattern')} is {which}."
    parts = ["the regressors"] if fit.design.slopes else []
    if len(fit.params) > len(fit.used):
        parts.append("each region's own intercept")
    one, size = len(fit.selected) == 1, fit.model.trials or fit.model.exposure
    subject = f"With {' and '.join(parts)}, " if parts else ""
    subject += "it accounts" if one else "they account"
    return (
        f"Of {count(len(fit.candidates), 'map pattern')}, {len(fit.selected)} "
        f"{'is' if one else 'are'} {which}. {subject[0].upper()}{subject[1:]} for "
        f"{fit.statistics['pseudo_r2']:.0%} of the variation in {fit.design.outcome}"
        f"{f' / {size}' if size else ''}."
    )


def clearest_slope(fit: FilterFit) -> list[str]:
    """What the regressor with the largest t ratio goes with."""
    rows = fit.tidy().iloc[list(fit.design.slopes)].dropna()
    if rows.empty:
        return []
    name, outcome = rows["statistic"].abs().idxmax(), fit.design.outcome
    values = rows.loc[name, ["estimate", "lower", "upper"]].to_numpy(dtype=float)
    digits, unit = 3, ""
    if scale := _SCALES.get(fit.response.family):
        values, digits, unit = 100 * np.expm1(values.clip(max=50)), 2, "%"
        outcome = f"the {scale} of {outcome}"
    size, ends = (
        numeral(values[0], digits) + unit,
        interval_clause(values[1], values[2], digits, unit),
    )
    average = ", on average over the map" if name in fit.local_coefficients else ""
    return [
        f"With the patterns held fixed, one unit more of {name} goes with a change of {size} in "
        f"{outcome}{average} ({ends})."
    ]


def overfitted(fit: FilterFit, ratio: float) -> list[str]:
    """The worry about a filter that fits far better than it predicts."""
    remedy = "a higher threshold" if fit.model.selection == "bic" else "selection='bic'"
    return (
        [
            f"A region that is left out is missed by {ratio - 1:.0%} more than one that is fitted, "
            f"so the filter partly follows noise. Take fewer patterns, with {remedy}."
        ]
        if ratio > _OVERFITTED and fit.selected
        else []
    )
