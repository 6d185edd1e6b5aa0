"""Generalised moments for the λ of errors u = λMu + ε (Kelejian and Prucha 1999).

The three conditions are E ε'Aε = σ² tr A for A = I, M'M and (M + M')/2.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import sparse


@dataclass(frozen=True)
class MomentEstimate:
    """λ, and the weights with which the errors of the three moments enter its own error."""

    lam: float
    influence: np.ndarray


def estimate(lags: np.ndarray, expected: np.ndarray, bounds: tuple[float, float]) -> MomentEstimate:
    """Minimise the conditions' squared errors. `lags` is [u, Mu, MMu]; `expected`, each tr A."""
    g = lags.T @ lags / (lags[:, 0] @ lags[:, 0])
    # Each moment is a quadratic in λ: a row of its coefficients.
    moments = np.array(
        [
            [g[0, 0], -2 * g[0, 1], g[1, 1]],
            [g[1, 1], -2 * g[1, 2], g[2, 2]],
            [g[0, 1], -g[1, 1] - g[0, 2], g[1, 2]],
        ]
    )
    direction = expected / np.linalg.norm(expected)
    left = moments - np.outer(direction, direction @ moments)  # σ² takes this direction out
    loss: Any = sum(Polynomial(row) ** 2 for row in left)
    lam = lowest(loss, bounds)
    slope = left @ [0, 1, 2 * lam]
    return MomentEstimate(lam, -slope / (slope @ slope) / (lags[:, 0] @ lags[:, 0]))


def lowest(loss: Any, bounds: tuple[float, float]) -> float:
    """A polynomial's lowest local minimum within the bounds; without one, the better bound."""
    lower, upper = (bound * (1 - 1e-7) for bound in bounds)
    turning = loss.deriv().roots()
    minima = [
        root.real
        for root in turning
        if abs(root.imag) < 1e-9 * upper and lower < root.real < upper
        if loss.deriv(2)(root.real) > 0
    ]
    return float(min(minima or [lower, upper], key=loss))


def quadratic_form(matrix: sparse.csr_array, weights: np.ndarray) -> tuple[float, np.ndarray]:
    """For the combination A of the three matrices: 2 tr AA, and the diagonal of A."""
    size, degrees = matrix.shape[0], np.diff(matrix.indptr).astype(float)
    sparse_part = weights[0] * sparse.eye_array(size) + weights[2] * (matrix + matrix.T) / 2
    transposed, sparse_part = sparse.csr_array(matrix.T), sparse.csr_array(sparse_part)
    right = matrix.toarray() if matrix.nnz > 0.05 * size**2 else matrix
    squares = 0.0
    # One region that is linked to all would make M'M dense, so it is taken in strips.
    for rows in np.array_split(np.arange(size), 1 + int(min(degrees @ degrees, size**2) // 4e6)):
        left = transposed[rows] if right is matrix else transposed[rows].toarray()
        strip = sparse.csr_array(weights[1] * left @ right) + sparse_part[rows]
        squares += strip.data @ strip.data
    return 2 * float(squares), weights[0] + weights[1] * matrix.power(2).sum(axis=0)
