"""Least squares that does not mind the columns' units, and finding collinear columns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

# A column counts as collinear when the others leave less than this share of its length.
COLLINEAR = 1e-8


@dataclass(frozen=True)
class LeastSquares:
    """Coefficients, residuals and (X'X)⁻¹."""

    coef: np.ndarray
    residuals: np.ndarray
    inverse_gram: np.ndarray


def least_squares(x: np.ndarray, y: np.ndarray) -> LeastSquares:
    """Regress y on a matrix of full column rank, through its QR decomposition."""
    q, r = np.linalg.qr(x)
    inverse_r = linalg.solve_triangular(r, np.eye(len(r)))
    projected = q.T @ y
    return LeastSquares(inverse_r @ projected, y - q @ projected, inverse_r @ inverse_r.T)


def first_collinear(x: np.ndarray) -> tuple[int, list[int]] | None:
    """The first column that earlier ones span, with those that it depends on."""
    lengths = np.linalg.norm(x, axis=0)
    r = np.asarray(np.linalg.qr(x / np.where(lengths > 0, lengths, 1), mode="r"))
    for j in np.flatnonzero(np.abs(np.diag(r)) < COLLINEAR)[:1]:
        share = np.abs(linalg.solve_triangular(r[:j, :j], r[:j, j])) if j else np.zeros(0)
        return int(j), np.flatnonzero(share > 1e-6 * share.max(initial=0)).tolist()
    return None


def basis(x: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the columns, without what is negligible beside their `lengths`."""
    vectors, sizes, _ = np.linalg.svd(x / np.where(lengths > 0, lengths, 1), full_matrices=False)
    return vectors[:, sizes > COLLINEAR]
