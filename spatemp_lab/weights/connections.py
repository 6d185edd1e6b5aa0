"""Facts about the pattern of links, found without transposing the largest, symmetric matrices."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

_BLOCK = 1_000_000  # links


def one_way_links(matrix: sparse.csr_array) -> int:
    """How many links have no counterpart in the other direction."""
    if matrix.nnz > _BLOCK and _all_mutual(matrix):
        return 0
    linked = matrix.astype(bool)
    return (linked != linked.T).nnz // 2


def component_labels(matrix: sparse.csr_array) -> np.ndarray:
    """Each region's connected group, numbered from 0 in order of appearance."""
    from scipy.sparse.csgraph import connected_components

    # Where all links are mutual both kinds agree, and the strong one needs no transpose.
    kind = "strong" if matrix.nnz > _BLOCK and _all_mutual(matrix) else "weak"
    return pd.factorize(connected_components(matrix, connection=kind)[1])[0]


def _all_mutual(matrix: sparse.csr_array) -> bool:
    """Freivalds' test that u'Av = v'Au for the pattern A, with random 64-bit integers."""
    u, v = np.random.default_rng(0).integers(2**64, size=(2, matrix.shape[0]), dtype=np.uint64)
    degrees, difference = np.diff(matrix.indptr), 0
    for block in np.array_split(np.arange(len(u)), min(len(u), 1 + matrix.nnz // _BLOCK)):
        rows = np.repeat(block, degrees[block])
        columns = matrix.indices[matrix.indptr[block[0]] : matrix.indptr[block[-1] + 1]]
        difference += int((u[rows] * v[columns] - v[rows] * u[columns]).sum())
    return difference % 2**64 == 0
