"""The likelihood of a complete panel with few waves, from the covariance of all waves at once.

It has the Kalman filter's value and gradient, and takes a few large products in place of many
small ones. Its cost grows with the cube of the waves, so long panels stay with the filter.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from spatemp_lab.models.continuous_time import rotation
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.models.continuous_time.likelihood import SINGULAR, Evaluation, Likelihood
from spatemp_lab.models.continuous_time.stacked import Moments, StackedWaves
from spatemp_lab.models.continuous_time.units import Units

_AT_ONCE = 60_000  # numbers in the covariances' slopes: more would leave the cache
_WILD = 30  # a drift this large in an interval would cost the points beside it their accuracy
_LEAST_NEW = 1e-5  # share of a value's variance that earlier ones must leave, or digits are lost


class ShortLikelihood(Likelihood):
    """For errors that all regions share. Several points cost little more than one."""

    def __init__(self, layout: Layout, units: Units, is_spatial: bool) -> None:
        super().__init__(layout, units, is_spatial)
        self._stacked = StackedWaves(layout, self.panel, self._steps)
        self._values, self._regressors = self._stacked.arranged(self._columns)
        self._is_rho, self._is_drift = layout.in_matrix("rho"), layout.in_matrix("drift")
        self._wild = _WILD / np.diff(self.panel.times).max()
        size = self._values.shape[1]
        self._below = np.tri(size, k=-1)
        self.at_once = 1 if self.is_rotated else max(1, _AT_ONCE // (len(self._steps) * size**2))

    def __call__(self, point: np.ndarray) -> Evaluation | None:
        """Evaluate; None where the parameters give no density."""
        return self.at([point])[0]

    def at(self, points: Sequence[np.ndarray]) -> list[Evaluation | None]:
        """Evaluate at up to `at_once` points."""
        parameters = self.units.origin + np.array(points) @ self.units.basis.T
        inside = self._is_inside(parameters[:, self._is_rho])
        is_wild = np.abs(parameters[:, self._is_drift]).max(axis=1) > self._wild
        found: list[Evaluation | None] = [None] * len(points)
        for group in (np.flatnonzero(inside & ~is_wild), *np.argwhere(inside & is_wild)):
            if len(group):
                evaluated = self._together([points[i] for i in group.tolist()], parameters[group])
                for i, evaluation in zip(group, evaluated, strict=True):
                    found[i] = evaluation
        return found

    def _together(
        self, points: list[np.ndarray], parameters: np.ndarray
    ) -> list[Evaluation | None]:
        by_filter, k = super().__call__, self._free
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                moments = self._stacked.moments(parameters)
                roots, is_positive = _cholesky(moments.cov)
                values, gradients, informations = self._densities(moments, roots)
        except (FloatingPointError, np.linalg.LinAlgError):
            return [by_filter(point) for point in points]
        new = roots.diagonal(0, 1, 2) ** 2
        is_accurate = (new > _LEAST_NEW * moments.cov.diagonal(0, 1, 2)).all(axis=1)
        values += self.units.loglik_shift
        if self.is_spatial:
            q = len(self.layout.measures)
            jacobian = self._jacobian(moments.rho[:, :q], moments.rho_slopes[0, :, :q])
            values, gradients = values + jacobian[0], gradients + jacobian[1]
            if not self.is_rotated:
                informations += jacobian[2]
        found: list[Evaluation | None] = []
        for i, point in enumerate(points):
            if not (is_positive[i] and np.isfinite(values[i])):
                found.append(None)
            elif is_accurate[i]:
                value = float(values[i])
                found.append(Evaluation(point, value, gradients[i, :k], informations[i, :k, :k]))
            else:
                found.append(by_filter(point))
        return found

    def _densities(
        self, moments: Moments, roots: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The density with its gradient and information, from the filter's own innovations."""
        size, (points, k, p, _) = self.panel.size, moments.cov_slopes.shape
        whitening = np.linalg.inv(roots)
        gaps = self._values - moments.coefficients[:, None] @ self._regressors
        scores = whitening @ (gaps[:, 0] - moments.rho[..., None] * gaps[:, 1])
        whitening = whitening[:, None]
        changes = whitening @ moments.cov_slopes @ np.ascontiguousarray(whitening.mT)
        widenings = changes.diagonal(0, 2, 3)
        # The innovations fall as the earlier ones predict more, and as the mean rises.
        parts, sources = [changes * self._below], [scores]
        parts.append(whitening @ moments.coefficient_slopes)
        if self.layout.rho_by_state:
            parts.append((whitening * -moments.rho[:, None, None]) @ moments.coefficient_slopes)
            sources += [np.broadcast_to(z, (points, *z.shape)) for z in self._regressors]
        else:
            sources.append(self._regressors[0] - moments.rho[:, :1, None] * self._regressors[1])
        falls = np.concatenate(parts, axis=-1).reshape(points, k * p, -1)
        falls = (falls @ np.concatenate(sources, axis=1)).reshape(points, k, p, -1)
        for direction in np.flatnonzero(moments.rho_slopes[0].any(axis=1)):
            lagged = moments.rho_slopes[:, direction, :, None] * gaps[:, 1]
            falls[:, direction] += whitening[:, 0] @ lagged
        falls, squares = falls.reshape(points, k, -1), (scores**2).sum(axis=-1)
        logdet = 2 * np.log(roots.diagonal(0, 1, 2)).sum(axis=1)
        value = -(size * (p * np.log(2 * np.pi) + logdet) + squares.sum(axis=1)) / 2
        gradient = widenings @ (squares - size)[..., None] / 2
        gradient += falls @ scores.reshape(points, -1, 1)
        return value, gradient[..., 0], falls @ falls.mT + size / 2 * (widenings @ widenings.mT)


class ShortRotatedLikelihood(ShortLikelihood):
    """For exact errors. Rotated region i has the covariance Σ + sᵢΘ.

    One generalised eigendecomposition of Θ against Σ + Θ makes all of these diagonal.
    """

    _turned: tuple[float, np.ndarray, np.ndarray] | None = None

    def _densities(
        self, moments: Moments, roots: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The density with its gradient, and the expected information, the Jacobian's included."""
        rho, (_, k, p, _) = float(moments.rho[0, 0]), moments.cov_slopes.shape
        rotated = self.rotation_at(rho)
        if self._turned is None or self._turned[0] != rho:
            self._turned = rho, self._values @ rotated.vectors, self._regressors @ rotated.vectors
        _, values, regressors = self._turned
        whitening, patterns = np.linalg.inv(roots[0]), self._stacked.error_patterns
        errors = np.tensordot(moments.errors[0], patterns, 1)
        shares, vectors = np.linalg.eigh(whitening @ errors @ whitening.T)
        whitening, excess = vectors.T @ whitening, rotated.values - 1
        variances = 1 + np.outer(shares, excess)
        if variances.min() <= SINGULAR:
            return np.full(1, np.nan), np.zeros((1, k)), np.zeros((1, k, k))
        own, lagged = whitening @ (values - moments.coefficients[0] @ regressors)
        scores, weights = own - rho * lagged, 1 / variances
        solved, filtered = scores * weights, regressors[0] - rho * regressors[1]
        logdet = 2 * len(excess) * np.log(roots[0].diagonal()).sum() + np.log(variances).sum()
        value = -(scores.size * np.log(2 * np.pi) + logdet + np.vdot(scores, solved)) / 2

        # Region i's covariance moves by `common` + `further` · (sᵢ − 1) in each direction.
        common = (whitening @ moments.cov_slopes[0] @ whitening.T).reshape(k, -1)
        further = (whitening @ patterns @ whitening.T).reshape(len(patterns), -1)
        means, of_errors = whitening @ moments.coefficient_slopes[0], moments.error_slopes[0]
        surplus = [
            ((solved * x) @ solved.T - np.diag(weights @ x)).ravel() / 2
            for x in (np.ones_like(excess), excess)
        ]
        gradient = common @ surplus[0] + of_errors @ (further @ surplus[1])
        gradient += means.reshape(k, -1) @ (solved @ filtered.T).ravel()
        pairs = [((weights * excess**power) @ weights.T).ravel() / 2 for power in range(3)]
        mixed = common @ (further * pairs[1]).T @ of_errors.T
        information = (common * pairs[0]) @ common.T + mixed + mixed.T
        information += of_errors @ ((further * pairs[2]) @ further.T) @ of_errors.T
        grams = np.array([(filtered * weight) @ filtered.T for weight in weights])
        weighted = (means.swapaxes(0, 1) @ grams).swapaxes(0, 1)
        information += weighted.reshape(k, -1) @ means.reshape(k, -1).T

        if (of_rho := moments.rho_slopes[0, :, 0]).any():
            turned = rotation.quadratic_slopes(self.panel, rho, rotated.vectors @ solved.T)
            gradient += of_rho * (
                np.vdot(solved, lagged) + shares @ (turned - weights @ rotated.slopes) / 2
            )
            # Seen before the filter, ρ widens the states' part of each variance by this share.
            widening = np.outer(1 - shares, -rotated.slopes / rotated.values) * weights
            cross = common[:, :: p + 1] @ (widening * weights).sum(axis=1)
            cross += of_errors @ (further[:, :: p + 1] @ (widening * weights @ excess))
            cross += of_rho * (widening**2).sum() / 2
            information += (np.outer(cross, of_rho) + np.outer(of_rho, cross)) / 2
        return np.array([value]), gradient[None], information[None]


def _cholesky(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lower roots, and which matrices are positive definite. The others get the identity."""
    try:
        return np.linalg.cholesky(matrices), np.ones(len(matrices), bool)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.eye(matrices.shape[-1])[None], np.zeros(1, bool)
    roots, are_positive = zip(*(_cholesky(matrix[None]) for matrix in matrices), strict=True)
    return np.concatenate(roots), np.concatenate(are_positive)
