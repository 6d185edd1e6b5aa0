"""The bias that region effects leave in the likelihood's estimates, and two ways to remove it.

A region's mean error holds its earlier errors, on which its later outcomes build. So the scores of
τ, η and ρ have a mean other than zero. It depends on W through its eigenvalues alone.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spatemp_lab import progress
from spatemp_lab.models.dynamic_panel.inputs import SYMBOLS, lag_values
from spatemp_lab.models.engines.dynamic.modes import Modes
from spatemp_lab.numerics.jacobian import Jacobian
from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.numerics.traces import Operator, pair_traces

_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Solution:
    """The coefficients in the order of their names, their covariance, and σ² with its error."""

    values: np.ndarray
    cov: np.ndarray
    sigma2: float
    sigma2_error: float


@dataclass(frozen=True, eq=False)
class Within:
    """A dynamic panel without its effects.

    `z` holds what the coefficients multiply, with Wy last, and `y` the outcome, as periods ×
    regions × columns and periods × regions. With time effects they are `centred` in each period,
    and `modes` and `jacobian` lack W's largest eigenvalue (Lee and Yu 2010).
    """

    names: list[str]
    z: np.ndarray
    y: np.ndarray
    w: Multiplier
    centred: bool
    modes: Modes
    jacobian: Jacobian

    @property
    def periods(self) -> int:
        """T, the periods that are explained."""
        return len(self.y)

    @property
    def regions(self) -> int:
        """n, less the one that time effects take."""
        return self.w.size - self.centred

    def lags(self, values: np.ndarray) -> tuple[float, float, float]:
        """τ, η and ρ among these coefficients."""
        return lag_values(dict(zip(self.names, values, strict=True)))

    @property
    def places(self) -> np.ndarray:
        """Coefficients × (τ, η, ρ), with a one where they are the same."""
        return np.equal.outer(self.names, list(SYMBOLS)).astype(float)

    def at(self, values: np.ndarray, sigma2: float) -> Solution:
        """These values with the inverse of the information (Yu, de Jong and Lee 2008)."""
        cov = _inverse(self.information(values, sigma2))
        return Solution(values, cov[:-1, :-1], sigma2, float(np.sqrt(cov[-1, -1])))

    def information(self, values: np.ndarray, sigma2: float) -> np.ndarray:
        """That of the coefficients and σ², in the whole sample."""
        w, rho, periods = self.w, float(values[-1]), self.periods
        g = Operator(
            lambda v, transposed: w.times(w.solve(rho, v, transposed), transposed),
            float(self.jacobian.trace(rho, 2)),
        )
        g = g.centred() if self.centred else g
        expected = self.z.copy()
        expected[..., -1] = g.apply((self.z[..., :-1] @ values[:-1]).T, False).T
        expected = expected.reshape(-1, len(values))
        information = np.pad(expected.T @ expected / sigma2, (0, 1))
        rest = information[-2:-1, -2:-1] / periods
        information[-2, -2] += periods * pair_traces([g], w.size, w.has_exact_traces, rest)[0][0, 0]
        information[-2, -1] = information[-1, -2] = periods * self.jacobian.trace(rho) / sigma2
        information[-1, -1] = self.regions * periods / (2 * sigma2**2)
        return information


def analytic(within: Within, plain: Solution) -> Solution | None:
    """Add Σ⁻¹a/T, the bias in a long and stable panel (Yu, de Jong and Lee 2008).

    None if that leaves the parameters' range, as it can near a unit root.
    """
    (tau, eta, rho), omega = within.lags(plain.values), within.modes.nodes
    long_run, g = 1 / (1 - tau - (rho + eta) * omega), omega / (1 - rho * omega)
    traces = np.array([long_run, omega * long_run, g * (tau + eta * omega) * long_run + g])
    a = np.append(
        within.places @ (traces @ within.modes.weights).real, within.regions / (2 * plain.sigma2)
    )
    shift = _inverse(within.information(plain.values, plain.sigma2)) @ a
    values, sigma2 = plain.values + shift[:-1], float(plain.sigma2 + shift[-1])
    lower, upper = within.jacobian.window
    return within.at(values, sigma2) if lower < values[-1] < upper and sigma2 > 0 else None


def adjusted_scores(within: Within, plain: Solution) -> Solution | None:
    """Solve the scores less their exact mean (Yang 2018); None if they have no such solution.

    This is consistent however few the periods, whatever the first outcomes, and also beside a unit
    root. The covariance is the sandwich for normal errors.
    """
    scores, values = _Scores(within), plain.values
    lower, upper = within.jacobian.window
    scale = np.sqrt(np.diag(plain.cov))
    for _ in range(_MOST_STEPS):
        progress.report("Correcting the bias", 0.7)
        score, curvature, variance, sigma2 = scores.at(values)
        scaled = curvature * np.outer(scale, scale)
        if not np.isfinite(scaled).all() or np.linalg.eigvalsh(scaled)[0] <= 0:
            return None
        bread = _inverse(curvature)
        step = bread @ score
        if np.abs(step / scale).max() < 1e-8:
            free = scores.free
            inflation = free / (free - len(values))
            cov = inflation * bread @ variance @ bread
            if np.diag(cov).min() <= 0:
                return None
            # σ² is the mean square, which moves with the estimates by twice the scores' mean.
            slope = 2 * sigma2 / free * scores.moments(values)[0]
            error = np.sqrt(2 * sigma2**2 / free + slope @ cov @ slope)
            return Solution(values, cov, sigma2 * inflation, float(error * inflation))
        while not lower < values[-1] + step[-1] < upper and np.abs(step / scale).max() > 1e-8:
            step /= 2
        values = values + step
    return None


def one_step(within: Within, plain: Solution) -> Solution:
    """A first step towards the adjusted scores' solution, which exists even if that does not."""
    score, _, _, sigma2 = _Scores(within).at(plain.values)
    values = plain.values + plain.cov @ score * sigma2 / plain.sigma2
    values[-1] = np.clip(values[-1], *(0.999 * np.array(within.jacobian.window)))
    return within.at(values, sigma2)


class _Scores:
    """The scores Z'e/σ² less their mean, with σ² at the residuals' mean square."""

    def __init__(self, within: Within) -> None:
        self.within, self.free = within, within.regions * (within.periods - 1)
        columns = np.column_stack([within.z.reshape(within.y.size, -1), within.y.ravel()])
        rotated = np.asarray(np.linalg.qr(columns, mode="r"))
        self.z, self.y = rotated[:, :-1], rotated[:, -1]

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """The scores, their negative derivative, their variance, and σ²."""
        e = self.y - self.z @ values
        sigma2 = float(e @ e / self.free)
        products, (mean, slope, pairs) = self.z.T @ e / sigma2, self.moments(values)
        shared = self.z.T @ self.z / sigma2 - 2 * np.outer(products, products) / self.free
        return products - mean, shared + slope, shared + pairs, sigma2

    def moments(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """tr QBᵢ, tr QBᵢBⱼ and tr QBᵢQBⱼ: the mean of Z'e/σ², its derivative, and the part of its
        variance that Z'Z lacks. Bᵢ makes column i of Z from the errors, and Q demeans."""
        within, periods = self.within, self.within.periods
        tau, eta, rho = within.lags(values)
        omega, weights = within.modes.nodes, within.modes.weights
        s = 1 / (1 - rho * omega)
        with np.errstate(over="ignore", invalid="ignore"):
            # In each mode, Bᵢ is a triangular Toeplitz matrix, known by its row sums.
            reached = (s * ((tau + eta * omega) * s) ** np.arange(periods)[:, None]).cumsum(axis=0)
            last = np.vstack([0 * s, reached[:-1]])
            sums = np.array([last, omega * last, omega * reached])
            whole = sums.sum(axis=1) / periods
            mean = -(whole @ weights).real
            crossed = np.einsum("itm,jtm->ij", sums * weights, sums[:, ::-1]).real / periods
            slope, pairs = -crossed, (whole * weights @ whole.T).real - 2 * crossed
        # The diagonal of B for ρ is G, whose traces the Jacobian knows best.
        g = omega * s
        for total, power in ((mean[2:], 1), (slope[2, 2:], 2), (pairs[2, 2:], 2)):
            total += (periods - 1) * within.jacobian.trace(rho, power) + (g**power @ weights).real
        places = within.places
        return places @ mean, places @ slope @ places.T, places @ pairs @ places.T


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a positive definite matrix, whatever the variables' units."""
    scale = np.outer(np.diag(matrix), np.diag(matrix)) ** -0.5
    return np.linalg.inv(matrix * scale) * scale
