"""From an estimate to the fields of its fit: statistics, tests, notes and warnings."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import HypothesisTest, pesaran_cd
from spatemp_lab.diagnostics.hypothesis_test import chi_squared
from spatemp_lab.models.pspline.estimation import Estimate
from spatemp_lab.models.pspline.identification import warnings_on_shares
from spatemp_lab.models.pspline.sap import VANISHED
from spatemp_lab.models.shared.bounds import edge_warnings
from spatemp_lab.numerics.autoregression import normal_loglik
from spatemp_lab.results.statistics import information_criteria, squared_correlation
from spatemp_lab.text import listing, number
from spatemp_lab.weights.alignment import Aligned

RATIO = "Likelihood ratio: no lag"


def fields(
    estimate: Estimate, data: RegionData, y: np.ndarray, w: Aligned | None, notes: list[str]
) -> dict[str, Any]:
    """The fields of a `PSplineFit`, but for its model and weights."""
    layout, index = estimate.layout, data.frame.index
    design, kept = layout.formula.linear, [*range(layout.linear), *([-1] if w else [])]
    names = [*design.names, *(["rho"] if w else [])]
    own = design.x @ estimate.coef[: layout.linear] + sum(estimate.parts(layout.values).values())
    errors = y - own - (estimate.rho * w.lag(y) if w else 0)
    residuals = pd.Series(errors, index, name=design.outcome)
    edf = float(layout.free.sum() + estimate.ed.sum() + bool(w))
    # The criteria use the likelihood given the smooth terms, so they compare with a regression's.
    conditional = float(normal_loglik(errors @ errors, len(y)) + estimate.jacobian)
    mean = w.spread(estimate.rho, own) if w else own
    warnings, caveats = warnings_on_shares(layout)
    return {
        "estimate": estimate,
        "design": design,
        "data": data.copy(),
        "params": pd.Series(estimate.coef[kept], names, name="estimate"),
        "cov": pd.DataFrame(estimate.cov[np.ix_(kept, kept)], names, names),
        "residuals": residuals,
        "fitted": y - residuals,
        "loglik": estimate.loglik,
        "loglik_kind": "REML",
        "statistics": {
            "sigma2": estimate.sigma2,
            "effective_parameters": edf,
            "pseudo_r2": squared_correlation(y, mean),
            **information_criteria(conditional, edf + 1, len(y)),
        },
        "tests": {test.name: test for test in _tests(estimate, data, residuals, bool(w))},
        "notes": (*design.notes, *notes, *caveats, *_notes(estimate, data, bool(w))),
        "warnings": (*warnings, *_warnings(estimate, y, edf, w)),
    }


def _tests(
    estimate: Estimate, data: RegionData, residuals: pd.Series, lag: bool
) -> list[HypothesisTest]:
    null = "ρ = 0, with the smoothness chosen anew"
    tests = [chi_squared(RATIO, null, 2 * estimate.gain, 1)] if lag else []
    if len(data.periods) > 1:
        test = replace(pesaran_cd(residuals), null="the regions' residuals are uncorrelated")
        if "time" in estimate.layout.trend.axes and not test.reason:
            null = f"{test.null}. One-sided: a trend in time pulls CD below zero"
            test = replace(test, null=null, p_value=math.erfc(test.statistic / math.sqrt(2)) / 2)
        tests.append(test)
    return tests


def _notes(estimate: Estimate, data: RegionData, lag: bool) -> list[str]:
    notes, layout = [], estimate.layout
    gone = [key for key, ed in zip(layout.penalties, estimate.ed, strict=True) if ed < VANISHED]
    straight = []
    for term in layout.terms:
        along = [label for name, label in gone if name == term.name]
        if along:
            partly = len(along) < len(term.penalties)
            straight.append(term.name + (f" (along {' and '.join(along)})" if partly else ""))
    if straight:
        notes.append(
            f"The variance went to zero in {listing(straight, 12)}: the data show no bend there, "
            "so a straight line is left, and its band allows for no other shape."
        )
    if len(data.periods) > 1:
        notes.append(
            "The standard errors and the smoothness take each region's errors as uncorrelated "
            "over time. Where shocks linger, the bands are too narrow and the curves too wiggly."
        )
    elif lag and layout.trend.names:
        notes.append(
            "One map can hardly tell a trend from a spill-over, so the intervals of ρ, the impacts "
            "and the trend are somewhat too narrow. A panel tells them apart better, and a "
            "bootstrap widens the intervals: use fit.bootstrap()."
        )
    return notes


def _warnings(estimate: Estimate, y: np.ndarray, edf: float, w: Aligned | None) -> list[str]:
    warnings = []
    if not estimate.converged:
        warnings.append(
            f"The search for the smoothness did not converge in {estimate.passes} passes, so these "
            "are not the REML estimates. Use fewer segments, or fewer terms."
        )
    if estimate.several_peaks:
        warnings.append(
            "The likelihood has several peaks, so the data leave the smoothness in doubt. This is "
            "the highest that the searches found."
        )
    if edf > 0.8 * len(y) or estimate.sigma2 < 1e-9 * y.var():
        warnings.append(
            f"The fit passes almost through the data, with {number(edf, 3)} degrees of freedom for "
            f"{len(y)} observations, so σ² and the bands cannot be trusted. Use fewer terms, and "
            "see that the outcome is not computed from the regressors."
        )
    if w:
        warnings += edge_warnings("ρ", estimate.rho, math.sqrt(estimate.cov[-1, -1]), w.multiplier)
    return warnings
