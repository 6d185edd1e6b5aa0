"""Least squares for all regions at once. Each has its own regressors beside some common ones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatemp_lab.numerics.least_squares import COLLINEAR

_SMALLEST_EIGENVALUE = 1e-12  # of the regressors' correlations; below it no digit is safe


@dataclass(frozen=True, eq=False)
class Common:
    """Columns that all regions share, as periods × columns. One of zeros gets no coefficient."""

    columns: np.ndarray
    inverse: np.ndarray

    @classmethod
    def of(cls, columns: np.ndarray) -> Common:
        """Prepare the regression on these columns."""
        return cls(columns, np.linalg.pinv(columns, rcond=1e-10))

    def split(self, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the columns leave of each series, and their coefficients, along the last axis."""
        flat = series.reshape(-1, series.shape[-1])
        coefficients = flat @ self.inverse.T
        left = coefficients @ self.columns.T
        np.subtract(flat, left, out=left)
        return left.reshape(series.shape), coefficients.reshape(
            *series.shape[:-1], len(self.inverse)
        )


class Singular(Exception):
    """Some regions' regressions have no single solution.

    `collinear` marks, as regions × regressors, those that cannot be told apart.
    """

    def __init__(self, collinear: np.ndarray) -> None:
        self.collinear = collinear


@dataclass(frozen=True, eq=False)
class Regression:
    """The least-squares fits of all regions.

    All arrays have a first axis of regions. `slopes` (regressors × equations) belong to the
    regions' own regressors and `shifts` to the common columns. `z` is what those columns leave of
    the regressors, and `z_shifts` what they explain.
    """

    common: Common
    active: np.ndarray
    z: np.ndarray
    z_shifts: np.ndarray
    inverse_gram: np.ndarray
    slopes: np.ndarray
    shifts: np.ndarray
    residuals: np.ndarray

    @classmethod
    def of(cls, y: np.ndarray, x: np.ndarray, active: np.ndarray, common: Common) -> Regression:
        """Regress regions × equations × periods on regions × regressors × periods.

        A regressor that is not `active` in a region gets a slope of zero there.
        """
        if not active.all():
            x = x * active[..., np.newaxis]
        (z, z_shifts), (left, y_shifts) = common.split(x), common.split(y)
        gram = z @ z.swapaxes(1, 2)
        squares = np.einsum("nkk->nk", gram)
        if (flat := active & (squares <= COLLINEAR**2 * np.einsum("nkt,nkt->nk", x, x))).any():
            raise Singular(flat)
        lengths = np.sqrt(np.where(active, squares, 1))
        scales = lengths[:, :, np.newaxis] * lengths[:, np.newaxis]
        correlations = gram / scales + np.eye(x.shape[1]) * ~active[:, np.newaxis]
        inverse = _inverse(correlations) / scales * active[:, np.newaxis]
        slopes = inverse @ (z @ left.swapaxes(1, 2))
        shifts = y_shifts.swapaxes(1, 2) - z_shifts.swapaxes(1, 2) @ slopes
        residuals = left - slopes.swapaxes(1, 2) @ z
        return cls(common, active, z, z_shifts, inverse, slopes, shifts, residuals)

    @cached_property
    def parameters(self) -> np.ndarray:
        """The number of coefficients in one equation of each region."""
        return self.active.sum(axis=1) + round(np.sum(self.common.columns * self.common.inverse.T))

    @property
    def degrees(self) -> np.ndarray:
        """Each region's residual degrees of freedom."""
        return self.residuals.shape[-1] - self.parameters

    @cached_property
    def influence(self) -> np.ndarray:
        """How each period's error moves the slopes: (Z'Z)⁻¹Z'."""
        return self.inverse_gram @ self.z

    @cached_property
    def errors(self) -> np.ndarray:
        """The residuals, enlarged by what fitting took from each, and centred."""
        leverage = np.einsum("nkt,nkt->nt", self.influence, self.z)
        leverage += np.einsum("td,dt->t", self.common.columns, self.common.inverse)
        errors = self.residuals / np.sqrt((1 - leverage).clip(1e-6))[:, np.newaxis]
        return errors - errors.mean(axis=-1, keepdims=True)

    def slope_moves(self, flips: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
        """Regressors × equations × regions × paths: how the slopes move if the errors, times
        `flips` (periods × paths), are added to the outcomes. Pooling needs the `rng`."""
        regions, regressors, periods = self.z.shape
        moves = [
            (self.influence * errors[:, np.newaxis]).reshape(-1, periods) @ flips
            for errors in self.errors.swapaxes(0, 1)
        ]
        shape = (len(moves), regions, regressors, flips.shape[1])
        return np.ascontiguousarray(np.reshape(moves, shape).transpose(2, 0, 1, 3))

    def shift_moves(
        self, flips: np.ndarray, slope_moves: np.ndarray, rng: np.random.Generator | None = None
    ) -> np.ndarray:
        """The moves of the shifts that go with the `slope_moves`."""
        errors = self.errors.swapaxes(0, 1)
        flat = errors.reshape(-1, len(flips))
        moves = np.stack([flat @ (row[:, np.newaxis] * flips) for row in self.common.inverse])
        moves = moves.reshape(-1, *errors.shape[:2], flips.shape[1])
        moves -= (self.z_shifts.mT @ slope_moves.transpose(1, 2, 0, 3)).transpose(2, 0, 1, 3)
        return moves


def _inverse(correlations: np.ndarray) -> np.ndarray:
    try:
        inverse = np.linalg.inv(correlations)
        if np.abs(inverse).max(initial=0) < 1 / _SMALLEST_EIGENVALUE:
            return inverse
    except np.linalg.LinAlgError:
        pass
    values, vectors = np.linalg.eigh(correlations)
    singular = values[:, :1] <= 10 * _SMALLEST_EIGENVALUE
    raise Singular(singular & (np.abs(vectors[:, :, 0]) > 1e-3))
