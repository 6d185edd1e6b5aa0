"""The exact likelihood of indicators whose latent variable follows a spatial lag.

With M = I − ρW, the indicators have the covariance Ω = Θ ⊗ I + ψλλ' ⊗ (M'M)⁻¹, which is dense.
It is never formed. For R, the indicators less their intercepts, the sparse equations

    ZΘ + ηλ' = R,    Zλ = M's,    Mη = Xγ + ψs

give Z, which is Ω⁻¹ times the residuals, and η, the latent variable's conditional mean.
Eliminating Z and η with B = [[Θ, λ], [λ', 0]] leaves s = K⁻¹(MRc − Xγ), K = ψI + vMM', where
(c, −v) is the last column of B⁻¹: Bartlett's weights and his score's error variance. Then
ln|Ω| = N ln|B| + ln|K| − 2 ln|M|. No variance is inverted, so any one of them may be zero.
The equations are linear in the parameters, so only ln|K| is differentiated numerically.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spatemp_lab.models.engines.latent.criterion import NEAREST_TO_BOUND, Criterion, traces
from spatemp_lab.models.engines.latent.jacobian import Jacobian
from spatemp_lab.models.engines.latent.structure import CONSTANT, COVARIANCE, PATH, Structure
from spatemp_lab.models.latent_spatial.determinant import Determinant
from spatemp_lab.numerics.noisy_filter import NoisyFilter
from spatemp_lab.weights.alignment import Aligned


class Variables(NamedTuple):
    """The numbers that the latent lag model's variables have in its `Structure`."""

    regressors: Sequence[int]
    latent: int
    lag: int
    indicators: Sequence[int]


class _Parts(NamedTuple):
    """The model's parameters, or with a leading axis their changes."""

    rho: np.ndarray
    psi: np.ndarray
    gamma: np.ndarray
    intercepts: np.ndarray  # columns of X × rows of B, with any direct effects
    border: np.ndarray  # B


class Exact(Criterion):
    """Minus the log-density of the indicators, given the regressors.

    A negative variance can make Ω singular and the likelihood unbounded, so none is admitted.
    On a large map it starts as a sketch, which the search has `corrected` where it matters.
    """

    admits_negative_variances = False

    def __init__(
        self,
        structure: Structure,
        variables: Variables,
        x: np.ndarray,
        y: np.ndarray,
        aligned: Aligned,
        jacobian: Jacobian,
    ) -> None:
        super().__init__(structure, variables.indicators, len(y))
        self._variables, self._jacobian, self._aligned = variables, jacobian, aligned
        w = aligned.in_order
        self._w = w * jacobian.unit
        self._determinant = Determinant(NoisyFilter(self._w), jacobian).sketched()
        self._last: tuple[bytes, _Solved] | None = None
        self._y = structure.standardised(variables.indicators, y)
        # Where rows have unequal sums, the lag of the latent variable's centre is a regressor.
        lagged_centre = w.sum(axis=1) * structure.centres[variables.latent]
        self._x = np.column_stack(
            [
                np.ones(self.size),
                structure.standardised(variables.regressors, x),
                structure.standardised([variables.lag], lagged_centre[:, np.newaxis]),
            ]
        )

    @property
    def exact(self) -> Exact:
        return self._with(self._determinant.exact)

    def holds(self, matrices: np.ndarray) -> bool:
        at = self._solved(matrices)
        return self._determinant.holds(at.rho, at.share)

    def corrected(self, matrices: np.ndarray, tolerance: float) -> Exact:
        at = self._solved(matrices)
        return self._with(self._determinant.corrected(at.rho, at.share, tolerance))

    def _with(self, determinant: Determinant) -> Exact:
        other = copy(self)
        other._determinant, other._last = determinant, None
        return other

    def value(self, matrices: np.ndarray) -> float:
        parts = self._parts(matrices)
        sign, border_logdet = np.linalg.slogdet(parts.border)
        if (
            sign >= 0
            or parts.psi < 0
            or np.linalg.eigvalsh(parts.border[:-1, :-1])[0] < -1e-14
            or parts.psi - np.linalg.inv(parts.border)[-1, -1] < 1e-14
            or self._jacobian.room(float(parts.rho)) < NEAREST_TO_BOUND
        ):
            return math.inf
        at = self._solved(matrices)
        logdet = self.size * (border_logdet + math.log(at.variance))
        return float((logdet + self._determinant.value(at.rho, at.share) + at.squares) / 2)

    def slopes(self, matrices: np.ndarray, changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        at, d, x = self._solved(matrices), self._parts(changes), self._x
        both, lagged = np.column_stack([at.z, at.eta]), self._w @ at.eta
        gradient = -(
            np.tensordot(d.intercepts, x.T @ both)
            + np.tensordot(d.border, both.T @ both) / 2
            + d.gamma @ (x.T @ at.s)
            + d.rho * (at.s @ lagged)
            + d.psi * (at.s @ at.s) / 2
        )
        on_last = np.multiply.outer(d.rho, np.eye(both.shape[1])[-1:])
        hessian = at.products(
            np.column_stack([x, both, self._w.T @ at.s]),
            np.concatenate([d.intercepts, d.border, on_last], axis=1),
            x @ d.gamma.T + np.outer(at.s, d.psi) + np.outer(lagged, d.rho),
            error=1e-7,
        )
        first, second = self._logdet_slopes(at, d)
        return gradient + first / 2, hessian + second / 2

    def information(self, matrices: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """The average information (Gilmour, Thompson and Cullis 1995), which needs no traces."""
        parts, d, x, w = self._parts(matrices), self._parts(changes), self._x, self._w
        at = self._solved(matrices)
        spread = partial(self._aligned.spread, at.rho * self._jacobian.unit)
        mean = spread(x @ parts.gamma)
        of_mean = at.products(
            np.column_stack([x, mean]),
            np.concatenate([d.intercepts, d.border[:, -1:]], axis=1),
            x @ d.gamma.T + np.outer(w @ mean, d.rho),
        )
        surprise = at.eta - mean
        back = parts.psi * spread(np.column_stack([at.z, w.T @ at.s]), transposed=True)
        on_indicators = d.border.copy()
        on_indicators[:, :, -1] = 0
        of_covariance = at.products(
            np.column_stack([at.z, surprise]),
            on_indicators,
            back[:, :-1] @ d.border[:, -1, :-1].T
            + np.outer(at.s, d.psi)
            + np.outer(w @ surprise + back[:, -1], d.rho),
        )
        return of_mean + of_covariance / 2

    def scores(self, matrices: np.ndarray) -> np.ndarray:
        eta, variables = self._solved(matrices).eta, self._variables
        scores = np.empty((self.size, matrices.shape[1]))
        scores[:, [CONSTANT, *variables.regressors]] = self._x[:, :-1]
        scores[:, variables.indicators] = self._y
        scores[:, variables.latent] = eta
        scores[:, variables.lag] = self._w @ eta + self._x[:, -1]
        return scores

    def _parts(self, matrices: np.ndarray) -> _Parts:
        regressors, latent, lag, indicators = self._variables
        paths, covariances = matrices[..., PATH, :, :], matrices[..., COVARIANCE, :, :]
        sources, lead, size = [CONSTANT, *regressors, lag], matrices.shape[:-3], len(indicators) + 1
        border, intercepts = np.zeros((*lead, size, size)), np.zeros((*lead, len(sources), size))
        border[..., :-1, :-1] = covariances[..., indicators, :][..., indicators]
        border[..., -1, :-1] = border[..., :-1, -1] = paths[..., indicators, latent]
        intercepts[..., :-1] = paths[..., indicators, :][..., sources].swapaxes(-1, -2)
        rho, psi = paths[..., latent, lag], covariances[..., latent, latent]
        return _Parts(rho, psi, paths[..., latent, sources], intercepts, border)

    def _solved(self, matrices: np.ndarray) -> _Solved:
        """The last is kept, since a search asks for the slopes where it has just had the value."""
        last, key = self._last, matrices.tobytes()
        if last is None or last[0] != key:
            parts = self._parts(matrices)
            rest = self._y - self._x @ parts.intercepts[:, :-1]
            solved = _Solved(parts, rest, self._x @ parts.gamma, self._w, self._determinant)
            last = self._last = key, solved
        return last[1]

    def _logdet_slopes(self, at: _Solved, d: _Parts) -> tuple[np.ndarray, np.ndarray]:
        """Those of ln|Ω|, by the chain rule through ρ, ψ + v and the share v / (ψ + v)."""
        relative, pushed = at.inverse @ d.border, d.border @ at.inverse[-1]
        noise, noise_bend = pushed @ at.inverse[-1], -2 * pushed @ at.inverse @ pushed.T
        growth = (noise + d.psi) / at.variance
        share = noise / at.variance - at.share * growth
        crossed = np.outer(share, growth)
        share_bend = (1 - at.share) * noise_bend / at.variance - crossed - crossed.T

        inner = np.column_stack([d.rho, share])
        slope, bend = self._determinant.slopes(at.rho, at.share)
        own_bend = noise_bend / at.variance - np.outer(growth, growth) - traces(relative, relative)
        return (
            self.size * (np.trace(relative, axis1=1, axis2=2) + growth) + inner @ slope,
            self.size * own_bend + inner @ bend @ inner.T + slope[1] * share_bend,
        )


class _Solved:
    """The solution Z, s and η of the sparse equations."""

    def __init__(
        self,
        parts: _Parts,
        rest: np.ndarray,
        drive: np.ndarray,
        w: sparse.csr_array,
        determinant: Determinant,
    ) -> None:
        self.rho, self._w, self.inverse = float(parts.rho), w, np.linalg.inv(parts.border)
        self.variance = float(parts.psi - self.inverse[-1, -1])
        self.share = float(-self.inverse[-1, -1] / self.variance)
        self._determinant = determinant
        bartlett = rest @ self.inverse[:-1, -1]
        filtered = bartlett - self.rho * (w @ bartlett) - drive
        self.s = determinant.solve(self.rho, self.share, filtered) / self.variance
        both = np.column_stack([rest, self.s - self.rho * (w.T @ self.s)]) @ self.inverse
        self.z, self.eta = both[:, :-1], both[:, -1]
        self.squares = np.vdot(self.z, rest) - self.s @ drive

    def products(
        self, columns: np.ndarray, mixes: np.ndarray, drives: np.ndarray, error: float = 1e-13
    ) -> np.ndarray:
        """The inner products of several right-hand sides, under the inverse of the equations.

        Side j has ``columns @ mixes[j]`` in the first two equations and ``drives[:, j]`` in the
        third. Kept as mixes, the sides need no array of regions × indicators × parameters.
        """
        direct = traces(columns.T @ columns @ mixes @ self.inverse, mixes.swapaxes(1, 2))
        bartlett = columns @ (mixes @ self.inverse[-1]).T
        filtered = drives + bartlett - self.rho * (self._w @ bartlett)
        through = self._determinant.products(self.rho, self.share, filtered, error)
        return direct + through / self.variance
