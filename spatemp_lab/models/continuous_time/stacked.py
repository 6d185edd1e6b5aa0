"""The mean and covariance of one region's values in all waves, with their derivatives.

With the states of all waves in one vector, x = Sx + Gz + ε. S holds the transitions below its
diagonal, and ε has the block-diagonal covariance C. So L = (I − S)⁻¹ gives the mean LGz and the
covariance P = LCL', and a change in the parameters moves these by L(dS·LG + dG)z, and by
L(dC·L'/2 + dS·P) plus its transpose.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import STEP, Layout
from spatemp_lab.numerics.exponential import discretise


@dataclass(frozen=True)
class Moments:
    """The moments at several points, which are the first axis. Slopes have directions second.

    The mean is `coefficients` times the regressors. `cov` includes the measurement `errors`,
    which are a variance per observed column. `rho` has an entry per value.
    """

    cov: np.ndarray
    cov_slopes: np.ndarray
    coefficients: np.ndarray
    coefficient_slopes: np.ndarray
    errors: np.ndarray
    error_slopes: np.ndarray
    rho: np.ndarray
    rho_slopes: np.ndarray


class StackedWaves:
    """The moments of the quasi-differenced values: each less a fixed share of the wave before.

    That leaves the density as it is, and keeps the covariance of persistent states far from
    singular. `steps` are the complex steps of the parameters, one row for each direction.
    """

    def __init__(self, layout: Layout, panel: Panel, steps: np.ndarray) -> None:
        self._layout, self._steps = layout, steps
        waves, q, _ = panel.y.shape
        y = panel.y - panel.y.mean(axis=-1, keepdims=True)
        shares = (y[1:] * y[:-1]).sum(axis=(0, 2)) / (y[:-1] ** 2).sum(axis=(0, 2)).clip(1e-300)
        self._differences = np.eye(waves * q) - np.diag(np.tile(shares, waves - 1), -q)
        by_column = self._differences.reshape(-1, waves, q).transpose(2, 0, 1)
        self.error_patterns = by_column @ by_column.mT
        intervals = np.diff(panel.times)
        _, first, which = np.unique(intervals.round(10), return_index=True, return_inverse=True)
        self._intervals, self._kinds = intervals[first], np.append(0, which + 1)
        # Only the few directions of the drift and the diffusion need an exponential of their own.
        moved = steps.imag[:, layout.in_matrix("drift", "diffusion")].any(axis=1)
        self._distinct = np.append(np.flatnonzero(moved), moved.argmin())
        self._copies = np.where(moved, moved.cumsum() - 1, -1)
        # The regressors are the constant and each wave's inputs, which act on the next wave.
        inputs = len(layout.inputs)
        self._acting = np.zeros((waves, 1 + inputs, 1 + inputs * (waves - 1)))
        self._acting[:, 0, 0] = 1
        for wave in range(waves):
            first_input = 1 + inputs * max(wave - 1, 0)
            self._acting[wave, 1:, first_input : first_input + inputs] = np.eye(inputs)

    def arranged(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values and the regressors, from an array of 2 × waves × columns × series."""
        q, series = len(self._layout.measures), columns.shape[-1]
        values = self._differences @ columns[:, :, :q].reshape(2, -1, series)
        inputs = columns[:, :-1, q + 1 :].reshape(2, -1, series)
        return values, np.concatenate([columns[:, 0, q : q + 1], inputs], axis=1)

    def moments(self, parameters: np.ndarray) -> Moments:
        """The moments for each row of parameters."""
        layout, points, k = self._layout, len(parameters), len(self._steps)
        stepped = (parameters[:, None] + self._steps).reshape(points * k, -1)
        system = {
            name: matrix.reshape(points, k, *matrix.shape[1:])
            for name, matrix in vars(layout.system(stepped)).items()
        }
        blocks = self._blocks(system)
        own = blocks[:, :, 0].real[:, self._kinds]
        waves, m = own.shape[1:3]
        n, p = len(layout.states), len(self._differences)
        recursion = np.zeros((points, waves, m, waves, m))
        later = np.arange(1, waves)
        recursion[:, later, :, later - 1] = own[:, 1:, :, m : 2 * m].swapaxes(0, 1)
        run = np.linalg.inv(np.eye(waves * m) - recursion.reshape(points, waves * m, -1))
        seen = system["loading"][:, :1].real @ run.reshape(points, waves, m, -1)[:, :, :n]
        reach = self._differences @ seen.reshape(points, p, -1)

        # What each wave's block multiplies. The columns are the values, and then the regressors.
        factors = np.zeros((points, waves, own.shape[-1], p + self._acting.shape[-1]))
        factors[:, :, :m, :p] = reach.mT.reshape(points, waves, m, p)
        factors[:, :, 2 * m :, p:] = self._acting
        shocks = (own @ factors).reshape(points, waves * m, -1)
        moments, states = reach @ shocks, (run @ shocks).reshape(points, waves, m, -1)
        factors[:, 1:, m : 2 * m] = states[:, :-1]
        factors[:, :, :m] /= 2
        changes = (blocks.imag / STEP).swapaxes(2, 3)[:, self._kinds]
        pushes = changes.reshape(points, waves, m * k, -1) @ factors
        slopes = (reach @ pushes.reshape(points, waves * m, -1)).reshape(points, p, k, -1)
        slopes = slopes.swapaxes(1, 2)
        if len(layout.measures) > n:
            direct = system["loading"].imag[:, :, None] @ states[:, None, :, :n]
            direct[..., p] += system["offset"].imag.mT
            slopes = slopes + self._differences @ direct.reshape(points, k, p, -1) / STEP
            offsets = np.tile(system["offset"][:, 0, :, 0].real, waves)
            moments[..., p] += offsets @ self._differences.T

        cov, cov_slopes = moments[..., :p], slopes[..., :p] + slopes[..., :p].mT
        errors, error_slopes = _parts(system["error"][..., 0])
        if layout.error:
            cov = cov + np.tensordot(errors, self.error_patterns, 1)
            cov_slopes += np.tensordot(error_slopes, self.error_patterns, 1)
        rho = _parts(system["rho"][:, :, layout.state_of * waves, 0])
        return Moments(
            cov, cov_slopes, moments[..., p:], slopes[..., p:], errors, error_slopes, *rho
        )

    def _blocks(self, system: dict[str, np.ndarray]) -> np.ndarray:
        """[C, S, G] of the first wave and of each distinct interval, as points × these ×
        directions × rows × columns. The random intercepts are further, constant states."""
        points, k, m, _ = system["initial"].shape
        n, intervals = len(self._layout.states), len(self._intervals)
        drift, diffusion = (
            system[name][:, self._distinct].reshape(-1, n, n) for name in ("drift", "diffusion")
        )
        over = discretise(drift, diffusion, self._intervals)
        noise, transition, integral = (
            part.reshape(intervals, points, -1, n, n).swapaxes(0, 1).take(self._copies, axis=2)
            for part in (over.noise, over.transition, over.integral)
        )
        blocks = np.zeros((points, 1 + intervals, k, m, 2 * m + self._acting.shape[1]), complex)
        blocks[:, 0, ..., :m], blocks[:, 0, :, :n, 2 * m :] = system["initial"], system["start"]
        states = blocks[:, 1:, :, :n]
        states[..., :n], states[..., m : m + n] = noise, transition
        states[..., m + n : 2 * m] = integral[..., self._layout.random_states]
        states[..., 2 * m :] = integral @ system["forcing"][:, None]
        blocks[:, 1:, :, n:, m + n : 2 * m] = np.eye(m - n)
        return blocks


def _parts(stepped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value at each point, and its slopes."""
    return stepped[:, 0].real, stepped.imag / STEP
