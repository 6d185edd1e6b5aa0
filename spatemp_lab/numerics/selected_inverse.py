"""The diagonal of A⁻¹B for sparse matrices with short links, without a solve for each column."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import sparse

from spatemp_lab import progress

_NARROWEST = 40  # rows in a block: fewer would cost more in calls than they save
_WIDEST = 1 / 5  # share of all rows: beyond it, solving for each column is as quick


def inverse_diagonal(system: sparse.sparray, source: sparse.sparray) -> np.ndarray | None:
    """The diagonal of system⁻¹ · source, or None if the two have too many long links.

    In a good order both are block tridiagonal, so the same few blocks of the inverse suffice, and
    those follow from one another (Takahashi, Fagan and Chin 1973). Rows are exchanged only within
    a block, so the system must be positive definite or have a dominant diagonal.

    >>> chain = sparse.diags_array([np.ones(399), np.ones(399)], offsets=[-1, 1]).tocsr()
    >>> found = inverse_diagonal(sparse.eye_array(400) - 0.4 * chain, sparse.eye_array(400))
    >>> found[[0, 200]].round(4).tolist()
    [1.25, 1.6667]
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    size = system.shape[0]
    if system.nnz + source.nnz > _WIDEST * size**2 / 4:
        return None
    links = abs(system) + abs(source)
    links = sparse.csr_array(links + links.T)
    order = reverse_cuthill_mckee(links, symmetric_mode=True)[::-1]
    links, a, b = (sparse.csr_array(m)[order][:, order] for m in (links, system, source))
    reach = np.maximum.accumulate(np.maximum.reduceat(links.indices, links.indptr[:-1])) + 1
    edges = [0, min(_NARROWEST, size)]
    while edges[-1] < size:
        edges.append(min(max(int(reach[edges[-1] - 1]), edges[-1] + _NARROWEST), size))
    if np.diff(edges).max() > _WIDEST * size:
        return None
    parts = [slice(*ends) for ends in pairwise(edges)]

    inverses = [np.linalg.inv(a[parts[0], parts[0]].toarray())]
    for before, here in pairwise(parts):
        progress.report("Computing exact traces", 0.6)
        passed = a[here, before] @ inverses[-1] @ a[before, here]
        inverses.append(np.linalg.inv(a[here, here].toarray() - passed))

    def diagonal(block: np.ndarray, rows: slice, columns: slice) -> np.ndarray:
        part = b[columns, rows].tocoo()
        return np.bincount(part.col, part.data * block[part.col, part.row], len(block))

    found, later = np.zeros(size), inverses.pop()
    found[parts[-1]] = diagonal(later, parts[-1], parts[-1])
    for (here, after), own in zip(reversed(list(pairwise(parts))), reversed(inverses), strict=True):
        progress.report("Computing exact traces", 0.7)
        below = -later @ (a[after, here] @ own)
        above = -own @ (a[here, after] @ later)
        later = own - own @ (a[here, after] @ below)
        found[here] = diagonal(later, here, here) + diagonal(above, here, after)
        found[after] += diagonal(below, after, here)
    return found[np.argsort(order)]
