"""The recursion yₜ = S(φyₜ₋₁ + signalₜ), with S = (I − ηW)⁻¹, and the traces of its responses."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spatemp_lab.models.shared.bounds import is_within_bounds
from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.numerics.traces import sign_blocks
from spatemp_lab.weights import Weights

_EXACT_REGIONS = 500


def is_stable(phi: float, eta: float, w: Weights) -> bool:
    """Whether shocks die out: |φ| < |1 − ηω| for each eigenvalue ω of W, taken as real."""
    return abs(phi) < 1 and is_within_bounds(eta / (1 - abs(phi)), w)


def run(
    w: Multiplier, phi: np.ndarray, eta: np.ndarray, start: np.ndarray, signals: np.ndarray
) -> np.ndarray:
    """The outcomes as periods × regions, given each period's φ, η and signals."""
    outcomes, last = np.empty(signals.shape), start
    for t, signal in enumerate(signals):
        last = outcomes[t] = w.solve(float(eta[t]), phi[t] * last + signal)
    return outcomes


def mean_responses(
    w: Multiplier, eta: float, context: sparse.csr_array, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """The mean diagonal and row sum of Sᵏ⁺¹ and Sᵏ⁺¹M, as steps × (own, context) × (diagonal,
    row sum), and their derivatives in η."""
    z = np.eye(w.size) if w.size <= _EXACT_REGIONS else probes(w.size, 100_000)
    left = [z, context.T @ z]
    left += [w.times(block, transposed=True) for block in left]
    sums = np.column_stack([np.ones(w.size), context.sum(axis=1)])
    means = np.empty((steps + 2, 4, 2))
    for k in range(steps + 2):
        z, sums = w.solve(eta, z), w.solve(eta, sums)
        means[k, :, 0] = [np.einsum("ij,ij", block, z) / w.size for block in left]
        means[k, :, 1] = np.append(sums.mean(axis=0), w.times(sums).mean(axis=0))
    # The derivative of Sᵏ is kWSᵏ⁺¹.
    return means[:-1, :2], np.arange(1, steps + 2)[:, None, None] * means[1:, 2:]


def spectral_norm(w: Multiplier, eta: float) -> float:
    """The most by which S stretches a vector."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    if eta == 0 or w.size < 3:
        return float(np.linalg.norm(w.solve(eta, np.eye(w.size)), 2)) if eta else 1.0
    square = LinearOperator(
        (w.size,) * 2, lambda v: w.solve(eta, w.solve(eta, v), True), dtype=float
    )
    start = 1 + np.random.default_rng(0).random(w.size)
    return float(np.sqrt(eigsh(square, 1, v0=start, tol=1e-9, return_eigenvectors=False)[0]))


def probes(size: int, cells: int) -> np.ndarray:
    """Columns Z for which tr Z'AZ is about tr A."""
    width = max(cells // size, 4)
    return next(sign_blocks(size, width)) / np.sqrt(width)
