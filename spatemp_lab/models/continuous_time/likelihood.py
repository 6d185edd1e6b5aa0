"""The log-likelihood with its gradient and information, by one complex-step Kalman filter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatemp_lab.models.continuous_time import rotation
from spatemp_lab.models.continuous_time.discrete import DiscreteModel, shared_error
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import STEP, Layout, System
from spatemp_lab.models.continuous_time.units import Units
from spatemp_lab.numerics import kalman
from spatemp_lab.numerics.jacobian import Jacobian, without_level
from spatemp_lab.numerics.least_squares import basis
from spatemp_lab.weights.core import multiplier_of

_BLOCK = 8000  # numbers worked on at once: enough to save calls, few enough to stay in the cache
# With a negative error variance, one rotated region's variance can shrink to nothing, and the
# likelihood then rises without end. A climb is stopped at this share of the others' variance.
SINGULAR = 1e-8


@dataclass
class Evaluation:
    """The criterion at a point. `information` approximates minus its Hessian."""

    point: np.ndarray
    value: float
    gradient: np.ndarray
    information: np.ndarray


class Likelihood:
    """The criterion of one model on one panel, as a function of the free parameters.

    `at_once` is the number of points that are best evaluated together. `known` is a rotation
    that an earlier search has paid for.
    """

    at_once = 1

    def __init__(self, layout: Layout, units: Units, is_spatial: bool) -> None:
        self.layout, self.units, self.panel = layout, units, units.panel
        self.is_spatial, self.is_rotated = is_spatial, is_spatial and layout.error == "exact"
        self.bounds = self.panel.w.bounds if is_spatial else (-1.0, 1.0)
        self._columns = self._columns_of(self.panel)
        self._rotations: dict[float, tuple[rotation.Rotation, np.ndarray]] = {}
        self._latest: dict[float, rotation.Rotation] = {}
        self.known: rotation.Rotation | None = None
        self._terms: dict[float, tuple[float, float, float]] = {}
        directions = units.basis.T if units.free.any() else np.zeros((1, len(units.free)))
        self._steps, self._free = 1j * STEP * directions, int(units.free.sum())

    def _columns_of(self, panel: Panel) -> np.ndarray:
        """The observed columns and the inputs, and then their spatial lags."""
        own = np.concatenate([panel.y, panel.z], axis=1)
        columns = np.stack([own, panel.lag(own)])
        flat = columns.reshape(-1, own.shape[-1])
        if self.is_rotated or len(flat) >= flat.shape[1]:
            return columns
        # Regions that share a covariance enter through cross-products alone, and these few
        # artificial regions have the same ones.
        return np.asarray(np.linalg.qr(flat.T, mode="r")).T.reshape(2, *own.shape[:2], -1)

    def __call__(self, point: np.ndarray) -> Evaluation | None:
        """Evaluate; None where the parameters give no density."""
        system = self.layout.system(self.units.inner(point) + self._steps)
        if not self._is_inside(system.rho[0, :, 0].real):
            return None
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                found = self._evaluate(system, point)
        except (kalman.NotPositiveError, FloatingPointError, np.linalg.LinAlgError):
            return None
        k = self._free
        found.gradient, found.information = found.gradient[:k], found.information[:k, :k]
        return found if np.isfinite(found.value) else None

    def at(self, points: Sequence[np.ndarray]) -> list[Evaluation | None]:
        """Evaluate at up to `at_once` points."""
        return [self(point) for point in points]

    def _is_inside(self, rhos: np.ndarray) -> np.ndarray:
        lower, upper = (bound * (1 - 1e-7) for bound in self.bounds)
        return np.asarray(((lower < rhos) & (rhos < upper)).all(axis=-1))

    def _evaluate(self, system: System, point: np.ndarray) -> Evaluation:
        layout, q = self.layout, len(self.layout.measures)
        rho, columns, error = (
            system.rho[:, layout.state_of],
            self._columns,
            shared_error(layout, system),
        )
        if self.is_rotated:
            rotated, columns = self._rotated(float(rho[0, 0, 0].real))
            error = error * (rotated.values + rotated.slopes * (rho - rotated.rho))
        model, series = DiscreteModel(layout, system, self.panel.times), columns.shape[-1]
        both = np.concatenate(list(columns), axis=-1)
        gaps = (y - mean for y, mean in zip(both[:, :q], model.expected(both[:, q:]), strict=True))
        filtered = [gap[..., :series] - rho * gap[..., series:] for gap in gaps]
        space = model.state_space(error)
        moments = kalman.run_filter(space, filtered)
        if self.is_rotated:
            variances = np.array([u.variance[0].real for m in moments for u in m.updates])
            if (variances.min(axis=1) <= SINGULAR * variances.max(axis=1)).any():
                raise kalman.NotPositiveError
        found = _normal_density(point, moments, self.panel.size)
        found.value += self.units.loglik_shift
        if self.is_spatial:
            value, gradient, information = self._jacobian(
                rho[:1, :, 0].real, rho[..., 0].imag / STEP
            )
            found.value += float(value[0])
            found.gradient += gradient[0]
            found.information += information[0]
        if self.is_rotated and system.rho.imag.any():
            self._add_rotation_slope(found, system, rotated, space, moments)
        if layout.error == "paper":
            self._add_lagged_indicators(found, system, space, moments)
        return found

    def rotation_at(self, rho: float) -> rotation.Rotation:
        """The decomposition at this ρ. The latest two are kept, beside the `known` one."""
        if self.known is not None and self.known.rho == rho:
            return self.known
        if rho not in self._latest:
            self._latest = dict(list(self._latest.items())[-1:])
            self._latest[rho] = rotation.rotation(self.panel, rho)
        return self._latest[rho]

    def _rotated(self, rho: float) -> tuple[rotation.Rotation, np.ndarray]:
        if rho not in self._rotations:
            rotated = self.rotation_at(rho)
            flat = self._columns.reshape(-1, self._columns.shape[-1]) @ rotated.vectors
            self._rotations = dict(list(self._rotations.items())[-1:])
            self._rotations[rho] = rotated, flat.reshape(*self._columns.shape[:3], -1)
        return self._rotations[rho]

    def _jacobian(
        self, rhos: np.ndarray, slopes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The Jacobian's value, gradient and information, for each row of the columns' ρ.

        `slopes` says how each direction moves each column's ρ.
        """
        for rho in set(rhos.ravel().tolist()) - self._terms.keys():
            near: Jacobian = multiplier_of(self.panel.w).smooth_jacobian(rho)
            if self.panel.is_demeaned:
                near = without_level(near, multiplier_of(self.panel.w).row_sum or 0)
            self._terms[rho] = near.logdet(rho), near.trace(rho), max(near.trace(rho, 2), 0)
        terms = np.array([[self._terms[rho] for rho in row] for row in rhos.tolist()])
        logdet, slope, bend = len(self.panel.times) * terms.transpose(2, 0, 1)
        return logdet.sum(axis=1), -slope @ slopes.T, (slopes * bend[:, None]) @ slopes.T

    def _add_rotation_slope(
        self,
        found: Evaluation,
        system: System,
        rotated: rotation.Rotation,
        space: kalman.StateSpace,
        moments: list[kalman.Moment],
    ) -> None:
        """The filter saw ρ change the eigenvalues of MM'. This is for the turn of its vectors."""
        solved = kalman.precision_times_values(*kalman.first_system(space, moments))[0]
        whole = rotation.quadratic_slopes(self.panel, rotated.rho, rotated.vectors @ solved.T)
        variances = np.tile(system.error[0, :, 0].real, len(moments))
        slope = variances @ (whole - solved**2 @ rotated.slopes) / 2
        found.gradient += slope * system.rho[:, 0, 0].imag / STEP

    def _add_lagged_indicators(
        self,
        found: Evaluation,
        system: System,
        space: kalman.StateSpace,
        moments: list[kalman.Moment],
    ) -> None:
        """The paper's density of Wy, its free moments maximised out, less its saturated value."""
        size, inputs = self.panel.size, self._inputs_basis
        shares = system.rho[:, self.layout.state_of] * system.lag_error
        solved = kalman.precision_times_values(space, moments)
        lagged = self._flat(1, observed=True).T
        corrected = lagged + np.tile(shares, (1, len(moments), 1)) * solved
        lagged, corrected = (v - v @ inputs @ inputs.T for v in (lagged, corrected))
        root = np.linalg.cholesky(corrected[0].real @ corrected[0].real.T)
        whitened = np.linalg.inv(root) @ corrected
        changes = whitened.imag.reshape(len(whitened), -1) / STEP
        saturated = np.linalg.slogdet(lagged @ lagged.T)[1] / 2
        found.value -= size * float(np.log(root.diagonal()).sum() - saturated)
        found.gradient -= size * changes @ whitened[0].real.ravel()
        found.information += size * changes @ changes.T

    def _flat(self, lag: int, observed: bool) -> np.ndarray:
        """The observed columns or the inputs of all waves, or their lags, as regions × columns."""
        q, columns = len(self.layout.measures), self._columns[lag]
        return (columns[:, :q] if observed else columns[:, q:]).reshape(-1, columns.shape[-1]).T

    def _basis(self, *blocks: np.ndarray) -> np.ndarray:
        columns = np.hstack(blocks)
        return basis(columns, np.full(columns.shape[1], np.sqrt(self.panel.size)))

    @cached_property
    def _inputs_basis(self) -> np.ndarray:
        return self._basis(self._flat(0, observed=False), self._flat(1, observed=False))

    def saturated(self) -> tuple[float, int] | None:
        """The paper's benchmark, a free regression of all waves on Wy, u and Wu, and its size.

        None where there are too few regions for it.
        """
        y, size = self._flat(0, observed=True), self.panel.size
        p = y.shape[1]
        if size <= 2 * p:
            return None
        given = self._basis(self._flat(1, True), self._flat(0, False), self._flat(1, False))
        if size <= p + given.shape[1]:
            return None
        left = y - given @ (given.T @ y)
        logdet = np.linalg.slogdet(left.T @ left / size)[1]
        value = -size / 2 * (p * (np.log(2 * np.pi) + 1) + logdet) + self.units.loglik_shift
        return float(value), p * given.shape[1] + p * (p + 1) // 2


def _normal_density(point: np.ndarray, moments: list[kalman.Moment], size: int) -> Evaluation:
    """The density of the innovations of `size` regions."""
    k = len(moments[0].updates[0].innovation)
    found = Evaluation(point, 0.0, np.zeros(k), np.zeros((k, k)))
    updates = [update for moment in moments for update in moment.updates]
    at_once = max(1, _BLOCK // updates[0].innovation.size)
    for block in (updates[i : i + at_once] for i in range(0, len(updates), at_once)):
        innovations = np.stack([update.innovation for update in block], axis=1)
        variances = np.stack([update.variance for update in block], axis=1)
        variance = variances[0].real
        sharing, weight = size / variance.shape[1], variance**-0.5
        scores = innovations[0].real * weight
        moves = (innovations.imag * (weight / STEP)).reshape(k, -1)
        widenings = (variances.imag * (weight**2 / STEP)).reshape(k, -1)
        squares = (scores**2).reshape(variance.size, -1).sum(axis=1)
        found.value -= float(sharing * np.log(2 * np.pi * variance).sum() + squares.sum()) / 2
        found.gradient += widenings @ (squares - sharing) / 2 - moves @ scores.ravel()
        found.information += moves @ moves.T + sharing / 2 * (widenings @ widenings.T)
    return found
