"""A shock's way through a regression, one round of neighbours at a time."""

from __future__ import annotations

import numpy as np

from spatemp_lab.models.engines.linear.prediction import FittedRegression
from spatemp_lab.models.shared import rounds
from spatemp_lab.models.shared.bounds import require_within_bounds
from spatemp_lab.results.shock import Spread
from spatemp_lab.weights.core import require_weights


def spread(fit: FittedRegression, impulse: np.ndarray, variable: str, steps: int) -> Spread:
    """The partial sums of (I − ρW)⁻¹[ΔXβ + WΔXθ + (I − λM)⁻¹Δε], by the links crossed."""
    data, design, w = fit.data, fit.design, require_weights(fit.weights)
    rho, lam = (fit.params.get(name, 0.0) for name in ("rho", "lambda"))
    require_within_bounds("rho", rho, w)
    lag, error = (weights.aligned(data.regions).lag for weights in (w, fit.error or w))
    if variable == design.outcome:
        own, later = impulse, rounds.add_up(impulse, lam, error, steps)[1:] - impulse
    else:
        own, later = _through_terms(fit, impulse, variable)
    found = {design.outcome: rounds.add_up(own, rho, lag, steps, later)}
    return rounds.in_rounds(found, rounds.cause(variable, design.outcome, data))


def _through_terms(
    fit: FittedRegression, impulse: np.ndarray, column: str
) -> tuple[np.ndarray, np.ndarray]:
    """ΔXβ and WΔXθ, in a panel's last period."""
    data, design = fit.data, fit.design
    rows = require_weights(fit.weights).aligned(data.frame.index).rows[-1]
    rows = rows[np.argsort(data.regions.get_indexer(data.frame.index.get_level_values(0)[rows]))]
    values = data[column].to_numpy(dtype=float, copy=True)
    values[rows] += impulse
    changed = fit.regressors_in(data.assign(**{column: values}))
    change = (changed - design.x[:, : changed.shape[1]])[rows]
    beta, theta = np.split(fit.params.to_numpy()[: len(design.names)], [change.shape[1]])
    context = require_weights(fit.context or fit.weights).aligned(data.regions)
    return change @ beta, context.lag(change[:, list(design.lagged)] @ theta)
