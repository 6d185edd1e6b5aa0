"""A shock's way through a regression, one round of neighbours at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spatemp_lab.models.engines.linear.prediction import FittedRegression
from spatemp_lab.models.shared import rounds
from spatemp_lab.models.shared.bounds import require_within_bounds
from spatemp_lab.results.shock import Spread
from spatemp_lab.weights.core import require_weights


def propagator(
    fit: FittedRegression, impulse: np.ndarray, variable: str, steps: int
) -> Callable[[np.ndarray], Spread]:
    """The partial sums of (I − ρW)⁻¹[ΔXβ + WΔXθ + (I − λM)⁻¹Δε], by the links crossed, as a
    function of the parameters."""
    data, design, w = fit.data, fit.design, require_weights(fit.weights)
    lag, error, context = (
        weights.aligned(data.regions).lag for weights in (w, fit.error or w, fit.context or w)
    )
    change = None if variable == design.outcome else _changed_terms(fit, impulse, variable)
    story = rounds.cause(variable, design.outcome, data)

    def responses(values: np.ndarray) -> Spread:
        named = dict(zip(fit.params.index, values, strict=True))
        rho, lam = (named.get(name, 0.0) for name in ("rho", "lambda"))
        require_within_bounds("rho", rho, w)
        if change is None:
            own, later = impulse, rounds.add_up(impulse, lam, error, steps)[1:] - impulse
        else:
            beta, theta = np.split(values[: len(design.names)], [change.shape[1]])
            own, later = change @ beta, context(change[:, list(design.lagged)] @ theta)
        return rounds.in_rounds({design.outcome: rounds.add_up(own, rho, lag, steps, later)}, story)

    return responses


def _changed_terms(fit: FittedRegression, impulse: np.ndarray, column: str) -> np.ndarray:
    """ΔX, in a panel's last period."""
    data, design = fit.data, fit.design
    rows = require_weights(fit.weights).aligned(data.frame.index).rows[-1]
    rows = rows[np.argsort(data.regions.get_indexer(data.frame.index.get_level_values(0)[rows]))]
    values = data[column].to_numpy(dtype=float, copy=True)
    values[rows] += impulse
    changed = fit.regressors_in(data.assign(**{column: values}))
    return (changed - design.x[:, : changed.shape[1]])[rows]
