"""The leading eigenvectors of a symmetric matrix between two subtractions of the mean."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spatemp_lab import progress
from spatemp_lab.numerics.cancellable import decompose


def centred(matrix: sparse.csr_array) -> np.ndarray:
    """MAM as a dense array, where M = I − 11'/n."""
    dense, means = matrix.toarray(), matrix.mean(axis=0)
    dense -= means
    dense -= means[:, np.newaxis] - means.mean()
    return dense


def all_pairs(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """All eigenvalues of MAM, largest first, and their vectors."""
    values, vectors = decompose(np.linalg.eigh, centred(matrix), "Finding the map patterns", 0.3)
    return values[::-1], vectors[:, ::-1]


def leading_pairs(
    matrix: sparse.csr_array, count: int, factorise: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The largest eigenvalues and their vectors, by Lanczos' method.

    On a map they crowd together. Inverting about the top of the spectrum spreads them out.
    """
    from scipy.sparse.linalg import LinearOperator, eigsh

    from spatemp_lab.numerics.factor import Factor
    from spatemp_lab.numerics.spectrum import largest_eigenvalue

    size = matrix.shape[0]
    if factorise:
        factor = Factor(1.001 * largest_eigenvalue(matrix) * sparse.eye_array(size) - matrix)
        of_ones = factor.solve(np.ones(size))

    def times(vector: np.ndarray) -> np.ndarray:
        progress.report("Finding the map patterns", 0.3)
        if not factorise:
            image = matrix @ (vector - vector.mean())
            return image - image.mean()
        solved = factor.solve(vector)
        return solved - of_ones * solved.sum() / of_ones.sum()

    start = np.random.default_rng(0).normal(size=size)
    operator = LinearOperator((size, size), times, dtype=float)
    vectors = eigsh(operator, count, which="LA", v0=start - start.mean(), tol=1e-10)[1]
    values = (vectors * (matrix @ vectors)).sum(axis=0)
    order = np.argsort(-values)
    return values[order], vectors[:, order]


def settled(
    values: np.ndarray, vectors: np.ndarray, ranks: np.ndarray
) -> tuple[np.ndarray, list[int]]:
    """The vectors as every machine finds them, and the positions of those that are not unique.

    A vector's longer tail is the positive one. Where that or a repeated eigenvalue leaves a
    choice, the `ranks` of the rows decide it.
    """
    vectors, repeated = vectors.copy(), []
    weights = np.sqrt(ranks + 1.0)  # no symmetry of a map keeps these
    starts = np.flatnonzero(np.append(True, -np.diff(values) > 1e-8 * values[0]))
    for group in np.split(np.arange(len(values)), starts[1:]):
        if len(group) > 1:
            block = vectors[:, group]
            vectors[:, group] = block @ np.linalg.eigh(block.T * weights @ block)[1]
            repeated += group.tolist()
    skew = np.einsum("ij,ij,ij->j", vectors, vectors, vectors)
    return vectors * np.where(
        np.where(np.abs(skew) > 1e-7, skew, weights @ vectors) < 0, -1, 1
    ), repeated
