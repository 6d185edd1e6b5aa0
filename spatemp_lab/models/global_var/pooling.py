"""Partial pooling: the regions' coefficients are drawn towards their mean (empirical Bayes).

A region's least-squares coefficients are bᵢ ~ N(βᵢ, Vᵢ), and the true ones βᵢ ~ N(μ, T) with a
diagonal T (Swamy 1970). The estimate of βᵢ is μ + T (Vᵢ + T)⁻¹ (bᵢ − μ). Each variance in T is
DerSimonian and Laird's (1986) moment estimate, and μ is the generalised least-squares mean.
Vᵢ counts only the region's own part of the errors: a shock that all regions share moves their
estimates alike, so it adds nothing to the differences between them.

The slopes are pooled first. Given those, so are the constant and the breaks. The seasons stay each
region's own.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatemp_lab.models.global_var.regression import Regression


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """The linear map from the regions' separate estimates to their pooled ones.

    `variances` is the diagonal of T, as equations × coefficients. `precisions` holds (Vᵢ + T)⁻¹,
    as equations × regions × coefficients × coefficients. Estimates are laid out as coefficients ×
    equations × regions × paths.
    """

    variances: np.ndarray
    precisions: np.ndarray
    active: np.ndarray

    @classmethod
    def of(cls, estimates: np.ndarray, covariances: np.ndarray, active: np.ndarray) -> Shrinkage:
        """From estimates as equations × regions × coefficients, and their covariances Vᵢ."""
        weights = active / np.where(active, np.einsum("mnkk->mnk", covariances), 1)
        sums = weights.sum(axis=1, keepdims=True)
        shares = weights / np.where(sums > 0, sums, 1)
        deviations = estimates - (shares * estimates).sum(axis=1, keepdims=True)
        excess = (weights * deviations**2).sum(axis=1) - (active.sum(axis=0) - 1)
        scale = (weights * (1 - shares)).sum(axis=1)
        variances = (excess / np.where(scale > 0, scale, np.inf)).clip(0)
        diagonal = np.where(active, variances[:, np.newaxis], 1)[..., np.newaxis]
        precisions = np.linalg.inv(covariances + diagonal * np.eye(active.shape[1]))
        return cls(variances, precisions * active[..., np.newaxis], active)

    @cached_property
    def own_weights(self) -> np.ndarray:
        """T (Vᵢ + T)⁻¹: how far each region's own estimates count."""
        return self.variances[:, np.newaxis, :, np.newaxis] * self.precisions

    def __call__(self, estimates: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
        """The pooled estimates. With `rng`, each path gets a draw of what pooling takes away from
        a region's true coefficients, so that the paths have the posterior variance."""
        separate = estimates.transpose(1, 2, 0, 3)
        total = self.precisions.sum(axis=1, keepdims=True) + np.diag(~self.active.any(axis=0))
        mean = np.linalg.solve(total, (self.precisions @ separate).sum(axis=1, keepdims=True))
        if rng is not None:
            spread = np.sqrt(self.variances)[:, np.newaxis, :, np.newaxis]
            mean = mean + spread * rng.standard_normal(separate.shape)
        pooled = mean + self.own_weights @ (separate - mean)
        return (pooled * self.active[..., np.newaxis]).transpose(2, 0, 1, 3)


@dataclass(frozen=True, eq=False)
class PooledRegression(Regression):
    """The regions' regressions after partial pooling.

    The constant is pooled where the regressors have their mean over all regions, the `centre`, so
    that it does not matter from where a regressor is measured.
    """

    of_slopes: Shrinkage
    of_constants: Shrinkage
    centre: np.ndarray

    @classmethod
    def of_separate(cls, separate: Regression, constants: int) -> PooledRegression:
        """Pool the slopes, and the first so many common columns."""
        common, active = separate.common, separate.active

        def covariances(residuals: np.ndarray, inverse_gram: np.ndarray) -> np.ndarray:
            sigma2 = _own_squares(residuals).T / separate.degrees
            sigma2 = sigma2.clip(1e-12 * sigma2.max(axis=1, keepdims=True) + 1e-200)
            return sigma2[..., np.newaxis, np.newaxis] * inverse_gram

        own = separate.slopes.transpose(2, 0, 1)
        of_slopes = Shrinkage.of(
            own, covariances(separate.residuals, separate.inverse_gram), active
        )
        slopes = _pooled(of_slopes, separate.slopes)
        moved = slopes - separate.slopes
        residuals = separate.residuals - moved.swapaxes(1, 2) @ separate.z
        shifts = separate.shifts - separate.z_shifts.swapaxes(1, 2) @ moved

        centre = separate.z_shifts[..., :constants].sum(axis=0).T / active.sum(axis=0).clip(1)
        levels, inverse = shifts[:, :constants] + centre @ slopes, common.inverse[:constants]
        used = np.abs(common.columns[:, :constants]).sum(axis=0) > 0
        of_constants = Shrinkage.of(
            levels.transpose(2, 0, 1),
            covariances(residuals, inverse @ inverse.T * np.outer(used, used)),
            np.broadcast_to(used, (len(active), constants)),
        )
        moved = (_pooled(of_constants, levels) - levels) * used[:, np.newaxis]
        shifts[:, :constants] += moved
        residuals -= moved.swapaxes(1, 2) @ common.columns[:, :constants].T
        design = (common, active, separate.z, separate.z_shifts, separate.inverse_gram)
        return cls(*design, slopes, shifts, residuals, of_slopes, of_constants, centre)

    @cached_property
    def own_weights(self) -> np.ndarray:
        """Equations × regions × slopes and constants: the weight of a region's own estimate."""
        parts = (self.of_slopes.own_weights, self.of_constants.own_weights)
        return np.concatenate([np.einsum("mnkk->mnk", part) for part in parts], axis=-1)

    @property
    def degrees(self) -> np.ndarray:
        """A pooled coefficient costs a region only the weight of its own estimate."""
        pooled = self.active.sum(axis=1) + self.of_constants.active.sum(axis=1)
        weights = self.own_weights.sum(axis=-1).mean(axis=0)
        return super().degrees + (pooled - weights) * (1 - 1 / len(pooled))

    @cached_property
    def errors(self) -> np.ndarray:
        """The residuals, enlarged by what fitting took from them, and centred."""
        scales = np.sqrt(self.residuals.shape[-1] / self.degrees)[:, np.newaxis, np.newaxis]
        return scales * (self.residuals - self.residuals.mean(axis=-1, keepdims=True))

    def slope_moves(self, flips: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
        return self.of_slopes(super().slope_moves(flips), rng)

    def shift_moves(
        self, flips: np.ndarray, slope_moves: np.ndarray, rng: np.random.Generator | None = None
    ) -> np.ndarray:
        moves, constants = super().shift_moves(flips, slope_moves), len(self.centre)
        at_centre = np.tensordot(self.centre, slope_moves, 1)
        moves[:constants] = self.of_constants(moves[:constants] + at_centre, rng) - at_centre
        return moves


def _own_squares(residuals: np.ndarray) -> np.ndarray:
    """Regions × equations: what the other regions' mean residual leaves of the sum of squares."""
    squares = np.einsum("nmt,nmt->nm", residuals, residuals)
    standard = residuals / np.sqrt(squares.clip(1e-300))[..., np.newaxis]
    others = standard.sum(axis=0) - standard
    lengths = np.einsum("nmt,nmt->nm", others, others).clip(1e-300)
    shared = np.einsum("nmt,nmt->nm", standard, others) ** 2 / lengths
    return squares * (1 - shared).clip(1e-6)


def _pooled(shrinkage: Shrinkage, coefficients: np.ndarray) -> np.ndarray:
    """For coefficients as a `Regression` has them: regions × coefficients × equations."""
    return shrinkage(coefficients.transpose(1, 2, 0)[..., np.newaxis])[..., 0].transpose(2, 0, 1)
