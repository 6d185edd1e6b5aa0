"""Eigenvalues of a weights matrix, and what follows from them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse

from spatemp_lab.numerics.cancellable import decompose

_TOLERANCE = 1e-4  # of an extreme eigenvalue of a large matrix
_TILE = 200  # rows and columns that stay in the cache while they are transposed


@dataclass(frozen=True)
class Spectrum:
    """The eigenvalues ω of W, and the interval of ρ about 0 in which I − ρW is invertible."""

    eigenvalues: np.ndarray
    bounds: tuple[float, float]

    @property
    def window(self) -> tuple[float, float]:
        """Where a search may trust it: everywhere."""
        return self.bounds

    def logdet(self, rho: Any) -> Any:
        """ln|I − ρW| = Σ ln|1 − ρω|, at one ρ or several."""
        return np.log(np.abs(1 - np.multiply.outer(rho, self.eigenvalues))).sum(axis=-1)

    def trace(self, rho: Any, power: int = 1) -> Any:
        """tr Gᵖ with G = W(I − ρW)⁻¹. For p = 1 and 2 that is minus a derivative of `logdet`."""
        of_g = self.eigenvalues / (1 - np.multiply.outer(rho, self.eigenvalues))
        return (of_g**power).sum(axis=-1).real


def cycles(matrix: sparse.csr_array) -> sparse.csr_array:
    """The links that lie on a cycle, among the regions that have any.

    They alone make the eigenvalues other than zero, which the other links would only blur.
    """
    from scipy.sparse.csgraph import connected_components

    parts, labels = connected_components(matrix, connection="strong")
    if parts == 1:
        return matrix
    core = matrix.copy()
    core.data *= np.repeat(labels, np.diff(core.indptr)) == labels[core.indices]
    core.eliminate_zeros()
    kept = np.flatnonzero(np.diff(core.indptr))
    return core[kept][:, kept]


def spectrum(matrix: sparse.csr_array, largest_row: float) -> Spectrum:
    """The eigenvalues of some `cycles`, by the symmetric solver where they allow it."""
    if matrix.nnz == 0:  # the determinant is one, and the row sums set the scale
        return Spectrum(np.zeros(1), (-1 / largest_row, 1 / largest_row))
    stage, dense = "Finding the eigenvalues of the weights", matrix.toarray()
    # NumPy's solvers let other threads run meanwhile, and SciPy's would freeze the Lab.
    if _symmetrise(dense):
        values: np.ndarray = decompose(np.linalg.eigvalsh, dense.T, stage, 0.2)
    else:
        values = decompose(np.linalg.eigvals, matrix.toarray(out=dense), stage, 0.2)
    highest = values.real.max()
    # Rounding can turn a repeated real eigenvalue into a pair that is nearly real.
    negative = values.real[(np.abs(values.imag) < 1e-3 * highest) & (values.real < -1e-3 * highest)]
    lowest = negative.min() if negative.size else values.real.min()
    values.setflags(write=False)
    return Spectrum(values, (float(1 / lowest), float(1 / highest)))


def largest_eigenvalue(matrix: sparse.csr_array) -> float:
    """The spectral radius of large `cycles`, never too small."""
    from scipy.sparse.csgraph import connected_components

    sums, labels = matrix.sum(axis=1), connected_components(matrix, connection="strong")[1]
    largest_row = float(sums.max())
    if np.bincount(labels, sums < largest_row * (1 - 1e-12)).min() == 0:
        return largest_row  # that of a group in which every row has this sum
    found = _extreme(matrix, "LR")
    return min(found, largest_row) if found > 1e-3 * largest_row else largest_row


def smallest_eigenvalue(matrix: sparse.csr_array, radius: float) -> float:
    """The lowest real part among the eigenvalues of a large W, never too high."""
    found = _extreme(matrix, "SR")
    return max(found, -radius) if found < -1e-3 * radius else -radius


def _extreme(matrix: sparse.csr_array, which: str) -> float:
    from scipy.sparse.linalg import ArpackError, eigs

    start = np.random.default_rng(0).random(matrix.shape[0])
    try:
        value = eigs(matrix, 1, which=which, v0=start, ncv=24, maxiter=300, tol=_TOLERANCE)[0][0]
    except ArpackError:  # the row sums still give a safe bound
        return np.nan
    return float(value.real * (1 + _TOLERANCE))


def _symmetrise(w: np.ndarray) -> bool:
    """Whether W = DA with D positive and diagonal and A symmetric, as after row-standardising.

    If so, its upper triangle becomes that of a symmetric matrix with the same eigenvalues.
    Otherwise it is spoilt.
    """
    # Then ln(w_ij / w_ji) = ln d_i − ln d_j. Read ln d off a spanning tree and test every link.
    # A link without its reverse gives an infinite gap, and a pair without links NaN, which passes.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        scale = _log_scales(w)
        if not np.isfinite(scale).all():
            return False
        tiles = [slice(start, start + _TILE) for start in range(0, len(w), _TILE)]
        for rows, columns in combinations_with_replacement(tiles, 2):
            there, back = w[rows, columns], w[columns, rows].T.copy()
            gaps = np.log(there / back) - np.subtract.outer(scale[rows], scale[columns])
            if (np.abs(gaps) > 1e-10).any():
                return False
            np.sqrt(there * back, out=there)
    return True


def _log_scales(w: np.ndarray) -> np.ndarray:
    """ln d along a tree that grows by all neighbours at once; not finite past a one-way link."""
    scale, unseen = np.zeros(len(w)), np.ones(len(w), dtype=bool)
    while unseen.any():
        front = np.array([unseen.argmax()])
        unseen[front] = False
        while len(front) and unseen.any():
            links = w[np.ix_(front, np.flatnonzero(unseen))]
            reached = links.any(axis=0)
            parents, front = front[links.argmax(axis=0)[reached]], np.flatnonzero(unseen)[reached]
            scale[front] = scale[parents] - np.log(w[parents, front] / w[front, parents])
            unseen[front] = False
    return scale
