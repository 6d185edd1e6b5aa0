"""Eigenvalues of a weights matrix, and what follows from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class Spectrum:
    """The eigenvalues ω of W, and the interval of ρ about 0 in which I − ρW is invertible."""

    eigenvalues: np.ndarray
    bounds: tuple[float, float]

    def logdet(self, rho: float) -> float:
        """ln|I − ρW| = Σ ln|1 − ρω|."""
        return float(np.log(np.abs(1 - rho * self.eigenvalues)).sum())

    def trace(self, rho: float) -> float:
        """tr W(I − ρW)⁻¹, which is minus the slope of `logdet`."""
        return float((self.eigenvalues / (1 - rho * self.eigenvalues)).sum().real)


def spectrum(matrix: sparse.csr_array) -> Spectrum:
    """All eigenvalues, by the symmetric solver wherever W is similar to a symmetric matrix."""
    dense = matrix.toarray()
    # NumPy's solvers let other threads run meanwhile, and SciPy's would freeze the Lab.
    if is_symmetrisable(matrix):
        values: np.ndarray = np.linalg.eigvalsh(np.sqrt(dense * dense.T))
    else:
        values = np.linalg.eigvals(dense)
    highest = values.real.max()
    # Rounding can turn a repeated real eigenvalue into a pair that is nearly real.
    negative = values.real[(np.abs(values.imag) < 1e-3 * highest) & (values.real < -1e-3 * highest)]
    lowest = negative.min() if negative.size else values.real.min()
    largest_row = float(matrix.sum(axis=1).max())
    if highest < 1e-12 * largest_row:  # links without a cycle: the row sums set the scale
        lowest, highest = -largest_row, largest_row
    values.setflags(write=False)
    return Spectrum(values, (float(1 / lowest), float(1 / highest)))


def is_symmetrisable(matrix: sparse.csr_array) -> bool:
    """Whether W = DA with D positive and diagonal and A symmetric, as after row-standardising."""
    forward, backward = matrix.sorted_indices(), sparse.csr_array(matrix.T).sorted_indices()
    if not (
        np.array_equal(forward.indptr, backward.indptr)
        and np.array_equal(forward.indices, backward.indices)
    ):
        return False
    # Then ln(w_ij / w_ji) = ln d_i − ln d_j. Read ln d off a spanning tree and test every link.
    gaps = np.log(forward.data) - np.log(backward.data)
    scale = np.full(matrix.shape[0], np.nan)
    for root in range(len(scale)):
        if np.isnan(scale[root]):
            scale[root] = 0
            queue = [root]
            for i in queue:
                links = slice(forward.indptr[i], forward.indptr[i + 1])
                new = np.isnan(scale[forward.indices[links]])
                reached = forward.indices[links][new]
                scale[reached] = scale[i] - gaps[links][new]
                queue.extend(reached)
    rows, columns = forward.tocoo().coords
    return bool(np.allclose(scale[rows] - scale[columns], gaps, rtol=0, atol=1e-10))
