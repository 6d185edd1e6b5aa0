"""Maximum likelihood for a spatial lag ρ, an error parameter λ, or both.

The innovations are e = (I − λM)(y − ρWy − Xβ), and the Jacobians |I − ρW| and |I − λM| count
once for each period.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize

from spatemp_lab.numerics.jacobian import Jacobian
from spatemp_lab.numerics.least_squares import LeastSquares, least_squares


def normal_loglik(squares: Any, nobs: int) -> Any:
    """The normal log-likelihood of residuals with this sum of squares, at σ² = squares / n."""
    return -nobs / 2 * (np.log(2 * np.pi * squares / nobs) + 1)


@dataclass(frozen=True)
class Maximum:
    """Where a profile likelihood is highest, and how many peaks it has."""

    rho: float
    lam: float
    loglik: float
    peaks: int = 1


@dataclass(frozen=True)
class Levels:
    """The part of each period that time effects act on, where the rows of M differ in their sums.

    The filter turns the effects' direction from 1 to 1 − λM1. `directions` holds 1 and M1 in a
    basis of their plane, and `coordinates` each period's columns there: periods × 2 × columns.
    """

    directions: np.ndarray
    coordinates: np.ndarray

    def left(self, lam: float) -> np.ndarray:
        """What the effects leave of each period: one row of columns."""
        along = self.directions @ [1, -lam]
        return np.array([-along[1], along[0]]) / np.hypot(*along) @ self.coordinates


@dataclass(frozen=True)
class Profile:
    """The log-likelihood as a function of ρ and λ, with β and σ² at their best values.

    `columns` has the same cross-products as [X, y, Wy, MX, My, MWy]. A parameter without a
    Jacobian is held at zero. `used` picks the regressors. `constant` is what weighted rows add.
    """

    columns: np.ndarray
    nobs: int
    periods: int
    levels: Levels | None = None
    lag: Jacobian | None = None
    error: Jacobian | None = None
    used: slice | None = None
    constant: float = 0.0

    def _rows(self, lam: float) -> np.ndarray:
        rows = self.columns
        if self.levels is not None:
            rows = np.vstack([rows, self.levels.left(lam)])
        plain, lagged = np.hsplit(rows, 2)
        filtered = plain - lam * lagged
        return np.hstack([filtered[:, :-2][:, self.used or slice(None)], filtered[:, -2:]])

    def regression(self, lam: float) -> LeastSquares:
        """The regressions of the filtered y and Wy on the filtered X."""
        rows = self._rows(lam)
        return least_squares(rows[:, :-2], rows[:, -2:])

    def _loglik(self, rho: Any, lam: float, residuals: np.ndarray) -> Any:
        squares = ((residuals[:, 0] - np.multiply.outer(rho, residuals[:, 1])) ** 2).sum(axis=-1)
        jacobians = [j.logdet(value) for j, value in ((self.lag, rho), (self.error, lam)) if j]
        return normal_loglik(squares, self.nobs) + self.periods * sum(jacobians) + self.constant

    def __call__(self, rho: Any, lam: float) -> Any:
        """The log-likelihood at one λ, and one or several ρ."""
        return self._loglik(rho, lam, self.regression(lam).residuals)

    def best_at(self, lam: float) -> Maximum:
        """The maximum over ρ at this λ."""
        residuals, lag = self.regression(lam).residuals, self.lag
        if lag is None:
            return Maximum(0.0, lam, float(self._loglik(0.0, lam, residuals)))

        def slope(rho: Any) -> Any:
            e = residuals[:, 0] - np.multiply.outer(rho, residuals[:, 1])
            pull = e @ residuals[:, 1] / (e**2).sum(axis=-1)
            return self.nobs * pull - self.periods * lag.trace(rho)

        rho, peaks = _highest(lambda rho: self._loglik(rho, lam, residuals), slope, lag)
        return Maximum(rho, lam, float(self._loglik(rho, lam, residuals)), peaks)

    def maximise(self) -> Maximum:
        """The highest of all local maxima."""
        error = self.error
        if error is None:
            return self.best_at(0.0)
        step = 1e-5 * error.bounds[1]

        def slope(lam: float) -> float:
            # At their best values, β and ρ can be held still while λ moves.
            rho = self.best_at(lam).rho if self.lag else 0.0
            combination = np.append(self.regression(lam).coef @ [-1, rho], [1, -rho])
            below, e, above = (self._rows(lam + h) @ combination for h in (-step, 0, step))
            pull = e @ (below - above) / (2 * step) / (e @ e)
            return self.nobs * pull - self.periods * error.trace(lam)

        lam, peaks = _highest(
            lambda lam: self.best_at(lam).loglik, np.vectorize(slope, [float]), error
        )
        best = self.best_at(lam)
        return replace(best, peaks=max(peaks, best.peaks))


def _highest(
    value: Callable[[float], float], slope: Callable[[Any], Any], jacobian: Jacobian
) -> tuple[float, int]:
    """Bracket each local maximum on a grid, solve for zero slope, and take the best."""
    bounds = jacobian.bounds
    steps = np.concatenate([np.linspace(0, 0.95, 20), 1 - np.logspace(-2, -7, 6)])
    grid = np.concatenate([bounds[0] * steps[:0:-1], bounds[1] * steps])
    grid = np.unique(grid.clip(*jacobian.window))
    slopes = slope(grid)
    peaks = [
        optimize.brentq(slope, grid[i], grid[i + 1], xtol=1e-13 * bounds[1])
        if slope(grid[i]) > 0 >= slope(grid[i + 1])  # rounding can move a zero off the grid
        else min(grid[i : i + 2], key=lambda point: abs(slope(point)))
        for i in np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    ]
    return float(max([*peaks, grid[0], grid[-1]], key=value)), len(peaks)
