"""Each region's states at any time, given all the data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from spatemp_lab import progress
from spatemp_lab.models.continuous_time.conditional import Conditional, Missing
from spatemp_lab.models.continuous_time.discrete import DiscreteModel, shared_error
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import STEP, Layout, System
from spatemp_lab.models.continuous_time.rotation import Rotation
from spatemp_lab.numerics import kalman
from spatemp_lab.numerics.selected_inverse import inverse_diagonal
from spatemp_lab.weights.core import multiplier_of

MOST_EXACT_BANDS, _PROBES, _BLOCK = 3000, 256, 64
_MOST_GAP_CELLS = 10**7  # missing values × regions


@dataclass(frozen=True)
class Smoothed:
    """The regions' states, given all the data.

    Arrays of times × states × regions, but for the random intercepts, which have no time.

    `given_intercept` is the mean that follows from a region's inputs and random intercept alone.
    """

    mean: np.ndarray
    std_error: np.ndarray
    given_intercept: np.ndarray
    intercepts: np.ndarray


class Smoother:
    """The deviations from the mean are (I − ρW)⁻¹ times processes that are independent.

    Missing values are replaced by their conditional means, whose uncertainty widens the bands.
    """

    def __init__(
        self, layout: Layout, panel: Panel, values: np.ndarray, rotated: Rotation | None
    ) -> None:
        self._layout, self._panel, self._values, self._rotation = layout, panel, values, rotated
        self._system: System = layout.system(values)
        self._rho = self._system.rho[0, :, 0]
        self._shares_by_rho: dict[float, np.ndarray] = {}
        if panel.missing is not None:
            self._panel = self._gaps()[1].completed

    def _gaps(self) -> tuple[Missing, Conditional]:
        missing = Missing(self._layout, self._panel, bool(self._rho.any()))
        return missing, missing.given(self._system, self._rotation)

    def expected(self) -> np.ndarray:
        """The observed columns' means, given the inputs."""
        return self._expected + self._panel.level

    def innovations(self) -> np.ndarray:
        """What is new in each wave, given the earlier waves and the neighbours' values."""
        space, moments = self._filter(self._panel.times)
        new = self._filtered - np.array([(space.loading @ m.mean)[0] for m in moments])
        return new if self._rotation is None else new @ self._rotation.vectors.T

    def at(self, times: np.ndarray) -> Smoothed:
        """The states at these times, none of which is before the first wave."""
        layout, n = self._layout, len(self._layout.states)
        grid, wanted = self._grid(times)
        space, moments = self._filter(grid)
        means, variances = (part[:, 0] for part in kalman.smooth(space, moments))
        # An intercept also shifts the expected initial state, with which it is correlated.
        initial = self._system.initial[0]
        spread = np.sqrt(np.abs(initial.diagonal()[n:]))
        spread = np.where(spread > 0, spread, 1)
        inverse = np.linalg.pinv(initial[n:, n:] / np.outer(spread, spread)) / np.outer(
            spread, spread
        )
        carried = [np.vstack([initial[:n, n:] @ inverse, np.eye(len(spread))])]
        for transition, _ in space.steps:
            carried.append(transition[0] @ carried[-1])
        given = np.array(carried)[wanted, :n] @ means[0, n:]

        states, random = list(range(n)), layout.random_states
        level = self._means(self._system, grid, self._panel.z)[wanted, 0]
        errors = self._errors(variances[wanted, :n], states)
        if self._panel.missing is not None:
            errors = np.sqrt(errors**2 + self._gap_variances(space, grid, wanted).clip(0))
        return Smoothed(
            level + self._in_regions(means[wanted, :n], states),
            errors,
            level + self._in_regions(given, states),
            self._in_regions(means[:1, n:], random)[0],
        )

    def overall(self, times: np.ndarray, root: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """The mean over regions, and its standard error from the root of a covariance."""
        grid, wanted = self._grid(times)
        known = root is not None and root.size > 0 and not self._panel.is_demeaned
        steps = root.T if root is not None and known else np.zeros((1, len(self._values)))
        system = self._layout.system(self._values + 1j * STEP * steps)
        path = self._means(system, grid, self._panel.z.mean(axis=-1, keepdims=True))[wanted, ..., 0]
        errors = np.linalg.norm(path.imag / STEP, axis=1)
        return path[:, 0].real, errors if known else errors * np.nan

    def overall_at(self, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """That mean for each row of other parameters, as rows × (states by times)."""
        (grid, wanted), z = self._grid(times), self._panel.z.mean(axis=-1, keepdims=True)
        path = self._means(self._layout.system(rows), grid, z)[wanted, ..., 0]
        return path.real.transpose(1, 2, 0).reshape(len(rows), -1)

    def _grid(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The waves and the times in one order, and the places of the times in it."""
        waves = self._panel.times
        nearest = waves[np.abs(times[:, None] - waves).argmin(axis=1)]
        times = np.where(np.abs(times - nearest) < 1e-9, nearest, times)
        grid = np.union1d(waves, times)
        return grid, np.searchsorted(grid, times)

    def _means(self, system: System, grid: np.ndarray, z: np.ndarray) -> np.ndarray:
        panel, n = self._panel, len(self._layout.states)
        held = z[np.searchsorted(panel.times, grid, side="right") - 1]
        level = np.array([np.interp(grid, panel.times, panel.level[:, i, 0]) for i in range(n)])
        means = np.array(DiscreteModel(self._layout, system, grid).means(held))
        return means + level.T[:, None, :, None]

    @cached_property
    def _expected(self) -> np.ndarray:
        model = DiscreteModel(self._layout, self._system, self._panel.times)
        return np.array(model.expected(self._panel.z))[:, 0]

    @cached_property
    def _filtered(self) -> np.ndarray:
        gaps = self._panel.y - self._expected
        filtered = gaps - self._rho[self._layout.state_of, None] * self._panel.lag(gaps)
        return filtered if self._rotation is None else filtered @ self._rotation.vectors

    def _filter(self, grid: np.ndarray) -> tuple[kalman.StateSpace, list[kalman.Moment]]:
        error = shared_error(self._layout, self._system) * (
            self._rotation.values if self._rotation else 1
        )
        space = DiscreteModel(self._layout, self._system, grid).state_space(error)
        seen = dict(zip(self._panel.times, self._filtered[:, None], strict=True))
        return space, kalman.run_filter(space, [seen.get(time) for time in grid])

    def _in_regions(self, values: np.ndarray, states: list[int]) -> np.ndarray:
        values = values.copy() if self._rotation is None else _unrotated(values, self._rotation)
        for k, state in enumerate(states):
            values[:, k] = self._panel.spread(self._rho[state], values[:, k])
        return values

    def _errors(self, variances: np.ndarray, states: list[int]) -> np.ndarray:
        regions = self._panel.rows.shape[1]
        spread = np.empty((len(variances), len(states), regions))
        for k, state in enumerate(states):
            spread[:, k] = variances[:, k] @ self._variance_shares(float(self._rho[state]))
        return np.sqrt(spread.clip(0))

    def _gap_variances(
        self, space: kalman.StateSpace, grid: np.ndarray, wanted: np.ndarray
    ) -> np.ndarray:
        """The variance that the missing values pass on to the smoothed states."""
        panel, n, (missing, given) = self._panel, len(self._layout.states), self._gaps()
        waves, q, size = panel.y.shape
        series = space.error.shape[-1]
        units = np.repeat(np.eye(waves * q), series, axis=1).reshape(waves, 1, q, -1)
        if self._rotation is not None:
            space = replace(space, error=np.tile(space.error, waves * q))
        seen = dict(zip(panel.times, units, strict=True))
        means = kalman.smooth(space, kalman.run_filter(space, [seen.get(t) for t in grid]))[0]
        # How each slot moves each time's states, in each rotated series or in all regions alike.
        gains = means[wanted, 0, :n].reshape(len(wanted), n, waves * q, series)
        variances = np.zeros((len(wanted), n, size))
        # With one ρ no other region's value does. For very many regions that is taken to hold.
        is_local = np.ptp(self._rho) == 0 or missing.count * size > _MOST_GAP_CELLS
        if self._rotation is None and is_local:
            own = missing.regions[missing.pairs[0]] == missing.regions[missing.pairs[1]]
            x, y = (ends[own] for ends in missing.pairs)
            for t, k in np.ndindex(gains.shape[:2]):
                moves = gains[t, k, missing.slots, 0]
                shares = moves[x] * given.entries[own] * moves[y]
                variances[t, k] = np.bincount(missing.regions[x], shares, size)
            return variances
        cov, pushes = given.times(np.eye(missing.count)), np.zeros((missing.count, size))
        pushes[np.arange(missing.count), missing.regions] = 1
        rhos = np.tile(self._rho[self._layout.state_of], waves)[missing.slots, None]
        pushes = pushes - panel.is_demeaned / size - rhos * panel.lag(pushes)
        pushes = pushes if self._rotation is None else pushes @ self._rotation.vectors
        for t, k in np.ndindex(gains.shape[:2]):
            progress.report("Finding the regions' bands", 0.9)
            moves = self._in_regions((gains[t, k, missing.slots] * pushes)[:, None], [k])[:, 0]
            if panel.is_demeaned:  # a missing value also moves its wave's mean
                shares = [np.interp(grid[wanted[t]], panel.times, unit) for unit in np.eye(waves)]
                moves += np.kron(shares, np.eye(q)[k])[missing.slots, None] / size
            variances[t, k] = (moves * (cov @ moves)).sum(axis=0)
        return variances

    def _variance_shares(self, rho: float) -> np.ndarray:
        """How much of each independent variance arrives in each region."""
        if rho not in self._shares_by_rho:
            if self._rotation is None:
                self._shares_by_rho[rho] = _row_squares(self._panel, rho)[None]
            else:
                self._shares_by_rho[rho] = self._panel.spread(rho, self._rotation.vectors.T) ** 2
        return self._shares_by_rho[rho]


def _unrotated(values: np.ndarray, rotated: Rotation) -> np.ndarray:
    flat = values.reshape(-1, values.shape[-1]) @ rotated.vectors.T  # one product, not one per row
    return flat.reshape(*values.shape[:-1], len(rotated.vectors))


def _row_squares(panel: Panel, rho: float) -> np.ndarray:
    """The sum of squares of each row of (I − ρW)⁻¹; for many regions from random probes."""
    size, multiplier = panel.rows.shape[1], multiplier_of(panel.w)
    total = np.zeros(size)
    if size <= MOST_EXACT_BANDS:
        identity = sparse.eye_array(size, format="csr")
        spatial_filter = identity - rho * multiplier.matrix
        is_sparse = multiplier.route == "factors"
        squares = (
            inverse_diagonal(spatial_filter.T @ spatial_filter, identity) if is_sparse else None
        )
        if squares is not None and panel.is_demeaned:
            means = multiplier.solve(rho, multiplier.solve(rho, np.full(size, 1 / size), True))
            squares += means.mean() - 2 * means
        if squares is not None:
            return squares
        for first in range(0, size, _BLOCK):
            progress.report("Finding the regions' bands", 0.9)
            total += (panel.spread(rho, np.eye(min(_BLOCK, size - first), size, first)) ** 2).sum(
                axis=0
            )
        return total
    # The part of I + ρW is known, so the probes are needed for the rest alone.
    rng, w = np.random.default_rng(0), multiplier.matrix
    order = np.argsort(np.argsort(panel.w.ids))
    for _ in range(_PROBES // _BLOCK):
        progress.report("Finding the regions' bands", 0.9)
        probes = rng.choice([-1.0, 1.0], (_BLOCK, size))[:, order]
        near = probes + rho * (w @ probes.T).T
        total += (panel.spread(rho, probes) ** 2 - near**2).sum(axis=0)
    return total / _PROBES + 1 + rho**2 * w.multiply(w).sum(axis=1)
