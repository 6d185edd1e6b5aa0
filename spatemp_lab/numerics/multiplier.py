"""The spatial multiplier S = (I − ρW)⁻¹: products with it, and its traces and sums."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse, special
from scipy.sparse.linalg import splu

from spatemp_lab import progress

# Above this share of non-zero weights, dense algebra is faster than sparse.
_DENSE_SHARE = 0.05
_NODES = 32


def _is_dense(matrix: sparse.csr_array) -> bool:
    return matrix.nnz > _DENSE_SHARE * matrix.shape[0] ** 2


def multiply(matrix: sparse.csr_array, rho: float, values: np.ndarray) -> np.ndarray:
    """S times a vector or matrix."""
    system = sparse.eye_array(matrix.shape[0]) - rho * matrix
    if _is_dense(matrix):
        return np.linalg.solve(system.toarray(), values)
    return splu(sparse.csc_array(system)).solve(np.asarray(values, dtype=float))


@dataclass(frozen=True)
class Traces:
    """The traces of G = WS that standard errors and tests need."""

    g: float
    gg: float  # tr GG + tr G'G
    wg: float  # tr WG + tr W'G
    regions: int

    @property
    def information(self) -> float:
        """What one period's Jacobian tells about ρ, net of estimating σ²."""
        return self.gg - 2 * self.g**2 / self.regions


def traces(matrix: sparse.csr_array, rho: float) -> Traces:
    """Exact traces, from the dense G."""
    g = multiply(matrix, rho, matrix.toarray())
    both = g + g.T
    return Traces(np.trace(g), (g * both).sum(), matrix.multiply(both).sum(), len(g))


def local_effects(matrix: sparse.csr_array, rho: float, source: sparse.csr_array) -> np.ndarray:
    """The diagonal, row sums and column sums of S·source, as three rows."""
    effects = multiply(matrix, rho, source.toarray())
    return np.array([np.diag(effects), effects.sum(axis=1), effects.sum(axis=0)])


def interpolate(
    function: Callable[[float], np.ndarray], rhos: np.ndarray, bounds: tuple[float, float]
) -> np.ndarray:
    """A costly function of S at many values of ρ, from a few exact evaluations.

    On the logit scale of ρ's interval, the real poles of S lie at a distance of π from the
    axis however close ρ comes to a bound, so Chebyshev interpolation converges fast.
    """
    lower, width = bounds[0], bounds[1] - bounds[0]
    logits = special.logit((rhos - lower) / width)
    middle, half = (logits.max() + logits.min()) / 2, np.ptp(logits) / 2 + 1e-6
    nodes = chebyshev.chebpts1(_NODES)
    shares = special.expit(middle + half * nodes)
    values = []
    for i, share in enumerate(shares):
        progress.report("Simulating impacts", 0.7 + 0.2 * i / _NODES)
        values.append(function(lower + width * share) * share * (1 - share))
    coefficients = chebyshev.chebfit(nodes, values, _NODES - 1)
    wanted = special.expit(logits)
    return (chebyshev.chebval((logits - middle) / half, coefficients) / (wanted * (1 - wanted))).T
