"""Maximum likelihood for one spatial autoregressive parameter.

Both models minimise the innovations e = (y − ρWy) − (X − ρZ)β against the Jacobian |I − ρW|:
the lag model has Z = 0 and the error model Z = WX. A panel stacks `periods` such blocks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from spatemp_lab.numerics.least_squares import LeastSquares, least_squares
from spatemp_lab.numerics.spectrum import Spectrum


def normal_loglik(squares: float, nobs: int) -> float:
    """The normal log-likelihood of residuals with this sum of squares, at σ² = squares / n."""
    return float(-nobs / 2 * (np.log(2 * np.pi * squares / nobs) + 1))


class Profile:
    """The log-likelihood as a function of ρ alone, with β and σ² at their best values."""

    def __init__(
        self,
        y: np.ndarray,
        wy: np.ndarray,
        x: np.ndarray,
        z: np.ndarray,
        spectrum: Spectrum,
        periods: int,
    ) -> None:
        # A rotation keeps every sum of squares and leaves 2k + 2 rows in place of n.
        r = np.asarray(np.linalg.qr(np.column_stack([x, z, y, wy]), mode="r"))
        k = x.shape[1]
        self._x, self._z, self._y, self._wy = r[:, :k], r[:, k : 2 * k], r[:, -2], r[:, -1]
        self._nobs, self._periods, self.spectrum = len(y), periods, spectrum

    def regression(self, rho: float) -> LeastSquares:
        """The regression that gives β at this ρ."""
        return least_squares(self._x - rho * self._z, self._y - rho * self._wy)

    def __call__(self, rho: float) -> float:
        e = self.regression(rho).residuals
        return normal_loglik(e @ e, self._nobs) + self._periods * self.spectrum.logdet(rho)

    def slope(self, rho: float) -> float:
        """The derivative with respect to ρ."""
        fit = self.regression(rho)
        e = fit.residuals
        pull = e @ (self._wy - self._z @ fit.coef) / (e @ e)
        return float(self._nobs * pull - self._periods * self.spectrum.trace(rho))

    def maximise(self) -> Maximum:
        """The highest of all local maxima: bracket each on a grid, then solve for zero slope."""
        lower, upper = self.spectrum.bounds
        steps = np.concatenate([np.linspace(0, 0.95, 20), 1 - np.logspace(-2, -7, 6)])
        grid = np.concatenate([lower * steps[:0:-1], upper * steps])
        slopes = np.array([self.slope(rho) for rho in grid])
        peaks = [
            optimize.brentq(self.slope, grid[i], grid[i + 1], xtol=1e-14 * upper)
            for i in np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
        ]
        rho = float(max([*peaks, grid[0], grid[-1]], key=self))
        on_boundary = not 0.999 * lower < rho < 0.999 * upper
        return Maximum(rho, self(rho), on_boundary, len(peaks))


@dataclass(frozen=True)
class Maximum:
    """Where the profile likelihood is highest."""

    rho: float
    loglik: float
    on_boundary: bool
    local_maxima: int


def covariance(x: np.ndarray, shift: np.ndarray, sigma2: float, information: float) -> np.ndarray:
    """The covariance of (β, ρ): the inverse expected information, in partitioned form.

    With G = W(I − ρW)⁻¹, `information` is tr GG + tr G'G − 2 (tr G)² / n over all periods.
    `x` is X − ρZ. `shift` is GXβ in the lag model and zero in the error model.
    """
    fit = least_squares(x, shift)
    variance = 1 / (information + fit.residuals @ fit.residuals / sigma2)
    direction = np.append(-fit.coef, 1)
    cov = variance * np.outer(direction, direction)
    cov[:-1, :-1] += sigma2 * fit.inverse_gram
    return cov
