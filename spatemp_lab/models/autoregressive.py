"""What the lag and error models share: one spatial parameter, by maximum likelihood."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics.hypothesis_test import chi_squared
from spatemp_lab.errors import InputError
from spatemp_lab.models import regression
from spatemp_lab.models.base import option
from spatemp_lab.models.design import (
    Design,
    outcome_values,
    require_enough_rows,
    require_identified,
)
from spatemp_lab.models.regression import RegressionFit
from spatemp_lab.results import Curve
from spatemp_lab.text import number
from spatemp_lab.weights.core import Weights, require_weights

if TYPE_CHECKING:
    from spatemp_lab.numerics.autoregression import Profile
    from spatemp_lab.numerics.multiplier import Traces

SYMBOLS = {"rho": "ρ", "lambda": "λ"}


def method_option() -> Any:
    """The field that chooses the estimator."""
    return option(
        "choice",
        "Method",
        "Maximum likelihood takes the errors as normal, and includes the Jacobian ln|I − ρW|.",
        default="ml",
        choices={"ml": "Maximum likelihood"},
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AutoregressiveFit(RegressionFit):
    """The fit of a regression whose last parameter is spatial."""

    weights: Weights
    profile: Profile
    traces: Traces

    def _likelihood_curve(self) -> dict[str, Curve]:
        symbol, estimate = SYMBOLS[self.params.index[-1]], self.params.iloc[-1]
        lower, upper = self.weights.bounds
        reach = 5 * self.std_errors.iloc[-1]
        start = max(min(estimate - reach, 0), min(0.99 * lower, estimate))
        stop = min(max(estimate + reach, 0), max(0.99 * upper, estimate))
        x = np.sort(np.append(np.linspace(start, stop, 80), estimate))
        curve = Curve(
            x,
            np.array([self.profile(value) for value in x]),
            xlabel=symbol,
            ylabel="Log-likelihood",
            mark=estimate,
            description=f"How well each value of {symbol} fits. The estimate is the peak; "
            f"{symbol} = 0 is least squares. These weights allow {number(lower, 3)} < {symbol} < "
            f"{number(upper, 3)}.",
        )
        return {f"Likelihood of {symbol}": curve}


def maximum_likelihood(design: Design, data: RegionData, w: Weights, name: str) -> dict[str, Any]:
    """The fields of an `AutoregressiveFit`. `name` is "rho" for a lag, "lambda" for errors."""
    from spatemp_lab.numerics.autoregression import Profile, covariance
    from spatemp_lab.numerics.multiplier import traces

    progress.report("Checking the input", 0.1)
    require_enough_rows(design, data, further=2)
    y = outcome_values(design, data)
    require_identified(design, y)
    aligned = require_weights(w).aligned(data.frame.index)
    notes = regression.common_notes(design, data) + w.require_neighbours(data)
    x, wy, in_errors = design.x, aligned.lag(y), name == "lambda"
    wx = aligned.lag(x) if in_errors else np.zeros_like(x)
    profile = Profile(y, wy, x, wx, w.spectrum, aligned.periods)
    _require_randomness(x, wy, y)

    progress.report("Maximising the likelihood", 0.5)
    peak = profile.maximise()
    rho, beta = peak.rho, profile.regression(peak.rho).coef
    residuals = y - rho * wy - (x - rho * wx) @ beta
    sigma2 = float(residuals @ residuals / len(y))

    progress.report("Computing standard errors", 0.6)
    exact = traces(aligned.matrix, rho)
    mean = x @ beta if in_errors else aligned.spread(rho, x @ beta)
    shift = np.zeros_like(y) if in_errors else aligned.lag(mean)
    cov = covariance(x - rho * wx, shift, sigma2, aligned.periods * exact.information)

    symbol, warnings = SYMBOLS[name], []
    if peak.on_boundary:
        warnings.append(
            f"{symbol} ended on the boundary of its range, {number(w.bounds[0])} to "
            f"{number(w.bounds[1])}, so standard errors and impacts cannot be trusted. "
            "Look for an omitted trend, or try other weights."
        )
    elif min(rho - w.bounds[0], w.bounds[1] - rho) < 1.96 * np.sqrt(cov[-1, -1]):
        warnings.append(
            f"The 95% interval of {symbol} reaches the edge of its range, {number(w.bounds[0])} to "
            f"{number(w.bounds[1])}. Intervals are then unreliable, those of impacts most of all."
        )
    if peak.local_maxima > 1:
        warnings.append(
            f"The likelihood has {peak.local_maxima} peaks in {symbol}; this is the highest."
        )
    ratio = 2 * (peak.loglik - profile(0))
    params = dict(zip([*design.names, name], [*beta, rho], strict=True))
    varies = np.ptp(mean) > 1e-10 * np.ptp(y)
    return {
        **regression.common_fields(design, data, y, residuals, params, cov, peak.loglik),
        "weights": w,
        "profile": profile,
        "traces": exact,
        "statistics": {
            "sigma2": sigma2,
            "pseudo_r2": float(np.corrcoef(y, mean)[0, 1] ** 2) if varies else 0.0,
            **regression.information_criteria(peak.loglik, len(params), len(y)),
        },
        "tests": {"Likelihood ratio": chi_squared("Likelihood ratio", f"{symbol} = 0", ratio, 1)},
        "notes": tuple(notes),
        "warnings": tuple(warnings),
    }


def _require_randomness(x: np.ndarray, wy: np.ndarray, y: np.ndarray) -> None:
    from spatemp_lab.numerics.least_squares import least_squares

    left, lag_left = least_squares(x, np.column_stack([y, wy])).residuals.T
    if (left @ lag_left) ** 2 > (1 - 1e-12) * (left @ left) * (lag_left @ lag_left):
        raise InputError(
            "The spatial lag and the regressors give the outcome exactly, so the likelihood has "
            "no maximum. This happens when every region is an equal neighbour of every other, "
            "or when group dummies repeat group weights. Use sparser weights, or drop the dummies."
        )
