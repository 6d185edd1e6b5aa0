"""The normal distribution of the missing values, given the recorded ones.

With the precision Q of all values and the missing ones m, their covariance is V = Qₘₘ⁻¹ and their
mean minimises the quadratic form. The density of the recorded values is that of the data completed
with this mean, times (2π)^(m/2) |Qₘₘ|^(−1/2).

A slot is one observed column in one wave. P is the precision of the slots in one filtered region.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from spatemp_lab import progress
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.continuous_time.discrete import DiscreteModel, shared_error
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.models.continuous_time.layout import STEP, Layout, System
from spatemp_lab.models.continuous_time.rotation import Rotation
from spatemp_lab.numerics import kalman
from spatemp_lab.numerics.cancellable import decompose
from spatemp_lab.weights.core import multiplier_of

MOST_LINKED = 5000  # missing values that inform one another, and so share a dense matrix


@dataclass(frozen=True, eq=False)
class Conditional:
    """The `completed` panel, ln|Qₘₘ| with its `slopes` in the system's directions, and products
    with V. `entries` gives V where two missing values are of one region or of nearby ones."""

    completed: Panel
    logdet: float
    slopes: np.ndarray
    times: Callable[[np.ndarray], np.ndarray]
    entries: np.ndarray


class Missing:
    """The missing values of a panel, sorted by slot, and which `pairs` of them Q links."""

    def __init__(self, layout: Layout, panel: Panel, is_spatial: bool) -> None:
        assert panel.missing is not None
        self._layout, self._panel, size = layout, panel, panel.rows.shape[1]
        self.slots, self.regions = np.nonzero(panel.missing.reshape(-1, size))
        self.count, self._width = len(self.slots), panel.missing.size // size
        self._w = multiplier_of(panel.w).matrix if is_spatial else sparse.csr_array((size, size))
        own = sparse.eye_array(size, format="csc")[:, self.regions]
        lagged = sparse.csc_array(self._w)[:, self.regions]
        self._column_sums = lagged.sum(axis=0)
        products = [
            sparse.csr_array(a.T @ b) for a, b in ((own, own), (own, lagged), (lagged, lagged))
        ]
        pattern = sparse.coo_array(products[0] + products[1] + products[1].T + products[2])
        self.pairs = pattern.coords
        self._links = [product[self.pairs] for product in products]
        self._back = products[1][self.pairs[::-1]]
        self._pattern = pattern

    @cached_property
    def _groups(self) -> list[tuple[np.ndarray, np.ndarray, Any]]:
        """The diagonal blocks of Qₘₘ, by size: their members and pairs, and the pairs' places."""
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(self._pattern, directed=False)[1]
        sizes, order = np.bincount(labels)[labels], np.argsort(labels, kind="stable")
        _require_room(int(sizes.max()))
        block, place, groups = np.empty_like(order), np.empty_like(order), []
        for size in np.unique(sizes):
            members = order[sizes[order] == size].reshape(-1, size)
            block[members], place[members] = np.indices(members.shape)
            inside = np.flatnonzero(sizes[self.pairs[0]] == size)
            x, y = (ends[inside] for ends in self.pairs)
            groups.append((members, inside, (block[x], place[x], place[y])))
        return groups

    def given(self, system: System, rotated: Rotation | None) -> Conditional:
        """The distribution at these parameters. `rotated` is for the exact error model."""
        layout, panel = self._layout, self._panel
        model = DiscreteModel(layout, system, panel.times)
        space = model.state_space(shared_error(layout, system))
        units = list(np.eye(self._width).reshape(len(panel.times), 1, -1, self._width))
        precision = kalman.precision_times_values(space, kalman.run_filter(space, units))
        rho = np.tile(system.rho[:, layout.state_of, 0], len(panel.times))
        first = System(**{name: matrix[:1].real for name, matrix in vars(system).items()})
        expected = np.array(DiscreteModel(layout, first, panel.times).expected(panel.z))[:, 0]
        gaps = (panel.y - expected).reshape(self._width, -1)
        filtered = gaps - rho[0].real[:, None] * panel.lag(gaps)
        if rotated is None:
            return self._with_shared_errors(precision, rho, filtered)
        errors = np.tile(system.error[:, :, 0], len(panel.times))
        return self._with_exact_errors(precision, errors, rho[:, 0], rotated, filtered)

    def _completed(self, change: np.ndarray) -> Panel:
        panel, y = self._panel, self._panel.y.copy()
        y.reshape(self._width, -1)[self.slots, self.regions] -= change
        shift = y.mean(axis=-1, keepdims=True) if panel.is_demeaned else 0
        return replace(panel, y=y - shift, level=panel.level + shift)

    def _by_slots(self, values: np.ndarray) -> np.ndarray:
        """The sums of the pairs' values, as slots × slots."""
        places = self.slots[self.pairs[0]] * self._width + self.slots[self.pairs[1]]
        return np.bincount(places, values, self._width**2).reshape(self._width, -1)

    def _with_shared_errors(
        self, precision: np.ndarray, rho: np.ndarray, filtered: np.ndarray
    ) -> Conditional:
        """Q is P[a, b] (I − ρₐW)'(I − ρᵦW) between the slots a and b, and so is sparse."""
        p, r, (x, y) = precision[0].real, rho[0].real, self.pairs
        a, b, (same, link, shared) = self.slots[x], self.slots[y], self._links
        values = p[a, b] * (same - r[b] * link - r[a] * self._back + r[a] * r[b] * shared)
        entries, logdet, inverses = np.empty(len(x)), 0.0, []
        for members, inside, places in self._groups:
            blocks = np.zeros((*members.shape, members.shape[1]))
            blocks[places] = values[inside]
            part, inverse = _inverted(blocks[0] if len(blocks) == 1 else blocks)
            logdet += part
            inverses.append((members, inverse.reshape(blocks.shape)))
            entries[inside] = inverses[-1][1][places]

        def by_blocks(columns: np.ndarray) -> np.ndarray:
            solved = np.empty(columns.shape)
            for members, inverse in inverses:
                solved[members] = inverse @ columns[members]
            return solved

        times, lost = by_blocks, np.zeros((3, 1, 1))
        if self._panel.is_demeaned:  # centring takes a term of low rank from Q (Woodbury)
            size, ones = filtered.shape[1], np.eye(self._width)[self.slots]
            sums = ones * self._column_sums[:, None]
            solved = by_blocks(ones - sums * r)
            core = size * np.linalg.inv(p) - (ones - sums * r).T @ solved
            logdet += _logdet(core) + _logdet(p / size)
            carried = solved @ np.linalg.inv(core)
            for left, right in zip(carried.T, solved.T, strict=True):
                entries += left[x] * right[y]

            def times(columns: np.ndarray) -> np.ndarray:
                return by_blocks(columns) + carried @ (solved.T @ columns)

            of_sums = times(sums)
            lost = np.array([ones.T @ times(ones), ones.T @ of_sums, sums.T @ of_sums]) / size
        own, cross, lags = np.array([self._by_slots(entries * v) for v in self._links]) - lost
        first, second = rho[:, :, None], rho[:, None]
        traces = precision * (own - second * cross - first * cross.T + first * second * lags)
        pulled = p @ filtered
        pulled -= r[:, None] * (pulled @ self._w)
        change = times(pulled[self.slots, self.regions][:, None])[:, 0]
        slopes = traces.sum(axis=(1, 2)).imag / STEP
        return Conditional(self._completed(change), logdet, slopes, times, entries)

    def _with_exact_errors(
        self,
        precision: np.ndarray,
        errors: np.ndarray,
        rho: np.ndarray,
        rotated: Rotation,
        filtered: np.ndarray,
    ) -> Conditional:
        """Q is Σₖ Pₖ ⊗ gₖgₖ', with gₖ = M'uₖ and Pₖ⁻¹ = P⁻¹ + (sₖ − 1) Θ for the errors' Θ."""
        _require_room(self.count)
        slots, vectors, theta = self.slots, rotated.vectors, errors[0].real
        cov, excess = np.linalg.inv(precision[0].real), rotated.values - 1
        each = cov + excess[:, None, None] * np.diag(theta)
        np.linalg.cholesky(each[[0, -1]])  # all others lie between these
        each = np.linalg.inv(each)
        lags = multiplier_of(self._panel.w).times(vectors, transposed=True)
        g, lagged = (vectors - rotated.rho * lags)[self.regions], lags[self.regions]
        edges = np.searchsorted(slots, np.arange(self._width + 1))
        parts = {a: slice(*ends) for a, ends in enumerate(pairwise(edges)) if ends[0] < ends[1]}
        block = np.vstack([g[part] @ (g * each[:, a, slots].T).T for a, part in parts.items()])
        logdet, v = _inverted(block)
        pulled = np.einsum("kab,bk->ak", each, filtered @ vectors)
        completed = self._completed(v @ (g * pulled[slots]).sum(axis=1))
        slopes = np.zeros(len(rho))
        if np.iscomplexobj(precision):
            moments, turn = np.zeros_like(each), 0.0
            starts = [part.start for part in parts.values()]
            for a, part in parts.items():
                reached = v[:, part] @ g[part]
                moments[:, a, list(parts)] = np.add.reduceat(reached * g, starts).T
                turn -= 2 * (reached * lagged * each[:, a, slots].T).sum()
            weighted = each @ moments @ each
            slopes += (precision.imag * (cov @ weighted.sum(axis=0) @ cov)).sum(axis=(1, 2))
            slopes -= errors.imag @ np.einsum("k,kaa->a", excess, weighted)
            if rho.imag.any():  # the filtered errors' covariance MM' moves too
                half = lags.T @ (vectors - rotated.rho * lags)
                for c in np.flatnonzero(theta):
                    solved = g * each[:, c, slots].T
                    turn += 2 * theta[c] * ((v @ solved) * (solved @ half)).sum()
                slopes += turn * rho.imag
        return Conditional(completed, logdet, slopes / STEP, v.__matmul__, v[self.pairs])


def _logdet(matrices: np.ndarray) -> float:
    return 2 * float(np.log(np.linalg.cholesky(matrices).diagonal(0, -2, -1)).sum())


def _inverted(matrices: np.ndarray) -> tuple[float, np.ndarray]:
    """The log-determinant and the inverse. Thousands of missing values make this take seconds."""
    with progress.as_one_step():
        return decompose(lambda m: (_logdet(m), np.linalg.inv(m)), matrices, "Filling gaps", 0.5)


def _require_room(linked: int) -> None:
    if linked > MOST_LINKED:
        raise InputError(
            f"Through the weights, {linked:,} missing values inform one another, and the exact "
            f"likelihood takes {MOST_LINKED:,} at most. Select fewer regions or waves, or use "
            "spatial=False, which takes any number.",
            [
                Remedy(
                    "Fit without spatial dependence",
                    "model",
                    options={"spatial": False, "rho_by_state": False},
                )
            ],
        )
