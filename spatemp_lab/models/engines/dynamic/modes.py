"""Traces and sums of any smooth function of W, from a few eigenvalues or stand-ins for them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spatemp_lab.models.engines.dynamic.recursion import probes
from spatemp_lab.numerics.multiplier import Multiplier

_EXACT_REGIONS = 300
_MOST_NODES = 40
_PROBED_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class Modes:
    """A quadrature: ``(f(nodes) @ weights).real`` stands for a trace or a sum of f(W).

    `weights` has a row per node, and may have a column for each of several such quantities.
    """

    nodes: np.ndarray
    weights: np.ndarray


def trace_modes(w: Multiplier, centred: bool) -> Modes:
    """For tr f(W). With `centred`, W loses the eigenvalue that is its common row sum."""
    level = w.row_sum
    if w.route == "eigenvalues":
        nodes = np.pad(w.spectrum.eigenvalues, (0, w.size - len(w.spectrum.eigenvalues)))
        if centred:
            nodes = np.delete(nodes, np.abs(nodes - level).argmin())
        return Modes(nodes, np.ones(len(nodes)))
    known = np.array([w.size, w.matrix.diagonal().sum(), w.matrix.multiply(w.matrix.T).sum()])

    def without_level(values: np.ndarray) -> np.ndarray:
        return values - values.mean(axis=0) if level else values

    z = without_level(probes(w.size, _PROBED_CELLS))
    found = _arnoldi(lambda values: without_level(w.times(values)), z, [z])
    # The traces of I, W and W² are known, so the probes' error in them is taken out.
    powers, weights = np.vander(found.nodes, 3, increasing=True), found.weights[:, 0]
    gaps = known - (level ** np.arange(3) if level else 0) - weights @ powers
    weights = weights * (1 + powers @ np.linalg.lstsq(powers.T * weights @ powers, gaps)[0])
    if level and not centred:
        return Modes(np.append(found.nodes, level), np.append(weights, 1))
    return Modes(found.nodes, weights)


def impact_modes(w: Multiplier, context: sparse.csr_array) -> tuple[Modes, Modes]:
    """For the mean diagonals of f(W) and f(W)M, and for their mean row sums."""

    def transposed(values: np.ndarray) -> np.ndarray:
        return w.times(values, transposed=True)

    z = np.eye(w.size) if w.size <= _EXACT_REGIONS else probes(w.size, _PROBED_CELLS)
    diagonals = _arnoldi(transposed, z, [z / w.size, context @ z / w.size])
    ones, sums = np.ones(w.size), context.sum(axis=1)
    if w.row_sum and np.ptp(sums) < 1e-12:
        return diagonals, Modes(np.array([w.row_sum]), np.array([[1, sums[0]]]))
    return diagonals, _arnoldi(transposed, ones, [ones / w.size, sums / w.size])


def _arnoldi(
    times: Callable[[np.ndarray], np.ndarray], start: np.ndarray, ends: Sequence[np.ndarray]
) -> Modes:
    """For the inner product of f(A)·start with each of the `ends`, where `times` applies A."""
    basis = np.empty((_MOST_NODES + 1, start.size))
    small = np.zeros((_MOST_NODES + 1, _MOST_NODES))
    length = np.linalg.norm(start)
    basis[0] = start.ravel() / length
    for size in range(1, _MOST_NODES + 1):
        image = times(basis[size - 1].reshape(start.shape)).ravel()
        for _ in range(2):  # once is not enough to stay orthogonal
            along = basis[:size] @ image
            image, small[:size, size - 1] = (
                image - along @ basis[:size],
                along + small[:size, size - 1],
            )
        small[size, size - 1] = left = np.linalg.norm(image)
        if left <= 1e-10 * np.abs(small).max():
            break
        basis[size] = image / left
    small = small[:size, :size]
    nodes, vectors = np.linalg.eig(small)
    if np.linalg.cond(vectors) > 1e8:  # one-way links can leave too few eigenvectors (Davies 2007)
        noise = np.random.default_rng(0).standard_normal(small.shape)
        nodes, vectors = np.linalg.eig(small + 1e-9 * np.abs(small).max() * noise)
    first = np.linalg.solve(vectors, length * np.eye(size)[0])
    reached = np.array([basis[:size] @ end.ravel() for end in ends])
    return Modes(nodes, (reached @ vectors * first).T)
