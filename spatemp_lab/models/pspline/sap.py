"""REML for y − ρWy = Xβ + Zα + ε, where α has the precision Σ λⱼΛⱼ / σ² and each Λⱼ is diagonal.

The SAP algorithm (Rodríguez-Álvarez and others 2015) sets λⱼ to σ² edⱼ / α'Λⱼα, again and again.
It is safe from afar and slow nearby, so Newton's steps take over where they climb. Both stop at
the same equations, and neither touches anything with a row per observation.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatemp_lab import progress
from spatemp_lab.numerics.autoregression import Profile
from spatemp_lab.numerics.jacobian import Jacobian

MOST_PASSES = 200
VANISHED = 1e-6  # effective degrees of freedom
FEW_ROWS = 1000
_SAP_PASSES = 3
_TOLERANCE = 1e-6
_LEAST = np.log(1e-8)  # of λ; below it, rounding in Z'Z outweighs the penalty
_LONGEST_STEP = 3.0


@dataclass(frozen=True, eq=False)
class Moments:
    """The cross-products from which REML works.

    With Y = [y, Wy], and X taken out of Y and Z: Z'Z, Z'Y and Y'Y.

    `penalties` has a row for each Λⱼ, and `rows` is n − rank X.
    """

    zz: np.ndarray
    zy: np.ndarray
    yy: np.ndarray
    penalties: np.ndarray
    rows: int
    periods: int


class Point:
    """The fit at some ln λ, with ρ and σ² at their best. Without a Jacobian, ρ is zero.

    With P the penalty and b = √P α, the equations are Hb = Z'Yv / √P, where H = I + Z'Z / √PP'.
    H stays well conditioned when a variance vanishes.
    """

    def __init__(self, moments: Moments, logs: np.ndarray, jacobian: Jacobian | None) -> None:
        self.moments, self.logs, self.jacobian = moments, logs, jacobian
        parts = np.exp(logs)[:, np.newaxis] * moments.penalties
        penalty = parts.sum(axis=0)
        self.shares, self.roots = parts / penalty, penalty**-0.5
        self.inverse, self.logdet = _inverted(moments.zz, self.roots)
        right = self.roots[:, np.newaxis] * moments.zy
        self.solved = self.inverse @ right
        self.left = moments.yy - right.T @ self.solved
        # The paper counts ρ among the degrees of freedom of σ².
        self._rows = moments.rows - (jacobian is not None)
        self.rho = self._best_rho(jacobian) if jacobian else 0.0
        v = np.array([1, -self.rho])
        self._b = self.solved @ v
        self.sigma2 = max(float(v @ self.left @ v), 1e-14 * moments.yy[0, 0]) / self._rows
        self._used = 1 - np.diag(self.inverse)
        self.ed = (self.shares @ self._used).clip(1e-300)
        self._asked = (self.shares @ self._b**2 / self.sigma2).clip(1e-300)
        self.height = self._loglik(self._rows)

    def _best_rho(self, jacobian: Jacobian) -> float:
        values, vectors = np.linalg.eigh(self.left)
        root = (vectors * np.sqrt(values.clip(1e-14 * self.moments.yy[0, 0]))).T
        profile = Profile(
            np.hstack([root, 0 * root]), self._rows, self.moments.periods, lag=jacobian
        )
        return profile.best_at(0).rho

    def _loglik(self, rows: int) -> float:
        own = -(rows * np.log(2 * np.pi * self.sigma2) + self.logdet + self._rows) / 2
        spatial = self.jacobian.logdet(self.rho) if self.jacobian else 0
        return float(own + self.moments.periods * spatial)

    @property
    def loglik(self) -> float:
        """The restricted log-likelihood, without its constant −½ ln|X'X|."""
        return self._loglik(self.moments.rows)

    @property
    def sap_step(self) -> np.ndarray:
        """SAP's change of ln λ. It has the sign of the slope."""
        return np.log(self.ed / self._asked)

    @property
    def moving(self) -> np.ndarray:
        """The variances that are neither at zero nor at the largest size allowed."""
        rising = self.sap_step > 0
        gone = (self.ed < 1e-11) | (rising & (self.ed < VANISHED / 10))
        return ~gone & (rising | (self.logs > _LEAST))

    @property
    def is_peak(self) -> bool:
        """Whether SAP would change nothing."""
        change = np.abs(self.sap_step) * np.maximum(self.ed, 0.01)
        return bool((change[self.moving] < _TOLERANCE).all())

    @cached_property
    def _curvature(self) -> np.ndarray:
        """Minus the Hessian in ln λ and then ρ, with σ² at its best."""
        shares, asked, sigma2, size = self.shares, self._asked, self.sigma2, len(self.logs)
        pulls, squares = shares * self._b, self.inverse**2
        np.fill_diagonal(squares, self._used * (self._used - 2))
        twice = np.diag(self.ed - asked) + np.outer(asked, asked) / self._rows
        twice += shares @ squares @ shares.T + 2 * pulls @ self.inverse @ pulls.T / sigma2
        curvature = np.eye(size + 1)
        curvature[:size, :size] = -twice / 2
        if self.jacobian:
            pull = self.left[1] @ [1, -self.rho] / sigma2
            mixed = asked * pull / self._rows - pulls @ self.solved[:, 1] / sigma2
            curvature[size, :size] = curvature[:size, size] = mixed
            curvature[size, size] = self._rho_information(self.jacobian) - 2 * pull**2 / self._rows
        return curvature

    def _rho_information(self, jacobian: Jacobian) -> float:
        return self.left[1, 1] / self.sigma2 + self.moments.periods * jacobian.trace(self.rho, 2)

    def _covariance(self, kept: np.ndarray) -> np.ndarray:
        """The inverse curvature in these ln λ and in ρ, made positive definite."""
        chosen = np.append(kept, True)
        curvature = self._curvature[np.ix_(chosen, chosen)]
        sizes = np.sqrt(np.append(self.ed[kept], abs(curvature[-1, -1])))
        values, vectors = np.linalg.eigh(curvature / np.outer(sizes, sizes))
        vectors = vectors / sizes[:, np.newaxis]
        return vectors / np.abs(values).clip(1e-4) @ vectors.T

    def uncertainty(self, conditional: bool) -> tuple[np.ndarray, np.ndarray]:
        """How α moves with each ln λ that counts, and the covariance of those ln λ and ρ.

        If `conditional`, σ² and the λ are taken as known, and only ρ is left.
        """
        kept = self.moving & (self.ed > 1e-3) & (not conditional)
        slopes = -self.roots[:, np.newaxis] * (self.inverse @ (self.shares[kept] * self._b).T)
        cov = self._covariance(kept)
        if self.jacobian is None:
            cov[-1], cov[:, -1] = 0, 0
        elif conditional:
            cov[-1, -1] = 1 / self._rho_information(self.jacobian)
        return slopes, cov

    def newton_step(self) -> np.ndarray:
        """Newton's change of ln λ."""
        moving, step = self.moving, np.zeros(len(self.logs))
        step[moving] = self._covariance(moving)[:-1, :-1] @ (self.ed - self._asked)[moving] / 2
        # Near a variance of zero the likelihood is flat in ln λ, and Newton would creep by ones.
        flat = (self.ed < 0.01) & (np.abs(np.abs(step) - 1) < 0.1)
        return np.where(flat, 2 * _LONGEST_STEP * step, step.clip(-_LONGEST_STEP, _LONGEST_STEP))

    def after(self, step: np.ndarray) -> Point:
        """The fit after this change of ln λ."""
        step = np.minimum(step, np.log(self.ed / (VANISHED / 100))) * self.moving
        return Point(self.moments, np.maximum(self.logs + step, _LEAST), self.jacobian)


def _inverted(zz: np.ndarray, roots: np.ndarray) -> tuple[np.ndarray, float]:
    """H⁻¹ and ln|H|."""
    h = zz * roots
    h *= roots[:, np.newaxis]
    h.flat[:: len(h) + 1] += 1
    _invert_factor(h)
    return h.T @ h, -2 * float(np.log(np.diag(h)).sum())


def _invert_factor(h: np.ndarray) -> None:
    """Overwrite H with the inverse of its lower Cholesky factor, by halves.

    NumPy has no triangular solver, and SciPy's threads would fight NumPy's in every pass.
    """
    if len(h) <= 32:
        h[:] = np.linalg.inv(np.linalg.cholesky(h))
        return
    k = len(h) // 2
    first, second = h[:k, :k], h[k:, k:]
    _invert_factor(first)
    below = h[k:, :k] @ first.T
    second -= below @ below.T
    _invert_factor(second)
    h[k:, :k], h[:k, k:] = -second @ (below @ first), 0


def search(moments: Moments, jacobian: Jacobian | None) -> tuple[Point, int, bool]:
    """The highest peak that is found, the passes to it, and whether there was another peak.

    With few observations the likelihood often has several, so a rough and a stiff start are added.
    """
    starts = (0.0, -3.0, 3.0) if moments.rows < FEW_ROWS else (0.0,)
    ends = [ascend(moments, jacobian, np.full(len(moments.penalties), s), False) for s in starts]
    heights = np.array([point.height for point, _ in ends])
    best = int(np.argmax(heights > heights.max() - 1e-4))
    return *ends[best], any(p.is_peak and p.height < heights[best] - 0.01 for p, _ in ends)


def ascend(
    moments: Moments, jacobian: Jacobian | None, start: np.ndarray, near: bool = True
) -> tuple[Point, int]:
    """The last point of a climb from these ln λ, which may be `near` a peak, and its passes."""
    point = Point(moments, start, jacobian)
    for passes in range(MOST_PASSES):
        if point.is_peak:
            return point, passes
        progress.report("Choosing the smoothness", 0.3 + 0.5 * passes / (passes + 10))
        try:
            point = _next(point, near or passes >= _SAP_PASSES)
        except np.linalg.LinAlgError:
            return point, passes
    return point, MOST_PASSES


def _next(point: Point, near: bool) -> Point:
    if near:
        step = point.newton_step()
        for length in (1, 0.3):
            trial = point.after(length * step)
            if trial.height > point.height - 1e-9 * point.moments.rows:  # but for rounding
                return trial
    return point.after(point.sap_step.clip(-_LONGEST_STEP, _LONGEST_STEP))
