"""The combinations of regions in which spatially filtered measurement errors are independent."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spatemp_lab import progress
from spatemp_lab.models.continuous_time.inputs import Panel
from spatemp_lab.numerics.cancellable import decompose
from spatemp_lab.weights.core import multiplier_of


@dataclass(frozen=True, eq=False)
class Rotation:
    """MM' = U diag(s) U' for M = I − ρW. `vectors` is U, and `slopes` is ds/dρ.

    With time effects U leaves out the direction of the constant.
    """

    rho: float
    vectors: np.ndarray
    values: np.ndarray
    slopes: np.ndarray


def rotation(panel: Panel, rho: float) -> Rotation:
    """Decompose MM'."""
    w = multiplier_of(panel.w).matrix
    spatial_filter = sparse.eye_array(w.shape[0], format="csr") - rho * w
    if w.nnz > w.shape[0] ** 2 / 20:
        spatial_filter = spatial_filter.toarray()
    product = spatial_filter @ spatial_filter.T
    product = product.toarray() if sparse.issparse(product) else product
    if panel.is_demeaned:
        product -= product.mean(axis=0)
        product -= product.mean(axis=1, keepdims=True) + 1 / len(
            product
        )  # the constant comes first
    with progress.as_one_step():
        pairs = decompose(np.linalg.eigh, product, "Decomposing the errors' covariance", 0.5)
    values, vectors = (part[..., int(panel.is_demeaned) :] for part in pairs)
    return Rotation(rho, vectors, values, quadratic_slopes(panel, rho, vectors))


def quadratic_slopes(panel: Panel, rho: float, columns: np.ndarray) -> np.ndarray:
    """v' (d MM'/dρ) v for each column v."""
    pulled = multiplier_of(panel.w).times(columns, transposed=True)
    return -2 * np.einsum("ij,ij->j", pulled, columns - rho * pulled)
