"""Local Moran statistics: where on the map the clusters lie."""

from __future__ import annotations

import warnings
from typing import Literal

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.autocorrelation import canonical_order, centred
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.text import count
from spatemp_lab.weights import Weights

# In the order of esda's quadrants, then the two classes without a finding.
CLUSTERS = (
    "high among high",
    "low among high",
    "low among low",
    "high among low",
    "not significant",
    "no neighbours",
)
_CORRECTIONS = {
    "fdr": ("fdr_bh", "holding the false discovery rate to"),
    "holm": ("holm", "holding the chance of any false finding to"),
    None: (None, "with no correction for testing many regions, each at"),
}
_MOST_DRAWN = 100_000_000  # links times permutations


def local_moran(
    values: pd.Series,
    w: Weights,
    *,
    correction: Literal["fdr", "holm"] | None = "fdr",
    level: float = 0.05,
    permutations: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Iᵢ = zᵢ Σⱼ wᵢⱼzⱼ / (z'z / n) for each region, and its cluster (Anselin 1995), through esda.

    The two-sided p-values come from permuting the other regions' values: 9,999 times, or fewer
    where the links are many. With ``permutations=0``, and by default beyond 100,000 links, they
    come from that distribution's moments. Every region is a test, so `p_adjusted` holds the
    false discovery rate ("fdr") or the chance of any false finding ("holm") to `level`.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> clusters = local_moran(data["CRIME"], sl.weights.queen(data))["cluster"]
    >>> list(clusters.value_counts().index[:2])
    ['not significant', 'high among high']
    """
    from esda import Moran_Local
    from libpysal.weights import W
    from scipy.special import ndtr
    from statsmodels.stats.multitest import multipletests

    require_choice("correction", correction, list(_CORRECTIONS))
    z = centred(values, w)[0]
    if not 0 < level < 1:
        raise InputError(f"The level must lie between 0 and 1, such as 0.05, not {level}.")
    if permutations is None:
        affordable = min(10, (_MOST_DRAWN // max(w.sparse.nnz, 5 * len(z))) // 1000)
        permutations = max(1000 * affordable - 1, 0)
    elif permutations < 0:
        raise InputError(f"The number of permutations cannot be {permutations}. Use 0 or more.")
    order = canonical_order(z, w.sparse)
    matrix = w.sparse[order][:, order].sorted_indices()
    rows = [slice(*ends) for ends in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True)]
    links = W(
        {i: matrix.indices[row].tolist() for i, row in enumerate(rows)},
        {i: matrix.data[row].tolist() for i, row in enumerate(rows)},
        silence_warnings=True,
    )
    generator = np.random.get_state()  # esda seeds the global one, which belongs to the user
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # esda's own p-values, which are not used, are changing
        local = Moran_Local(z[order], links, "O", permutations, n_jobs=1, seed=seed)
    np.random.set_state(generator)
    statistic = local.Is * len(z) / (len(z) - 1)  # esda divides z'z by n − 1
    # A region with no neighbour, or with all others as equal neighbours, cannot be tested.
    squares = matrix.power(2).sum(axis=1)
    linked = squares > 0
    testable = squares - matrix.sum(axis=1) ** 2 / (len(z) - 1) > 1e-10 * squares
    testable &= local.VIc > 0
    p = np.ones(len(z))
    if permutations:
        # Ties count for both tails. esda's p-values would find clusters in any variable with many.
        slack = 1e-9 * np.sqrt(squares)
        above, below = local.sim >= local.Is - slack, local.sim <= local.Is + slack
        tail = np.minimum(above.sum(axis=0), below.sum(axis=0))
        p[testable] = np.minimum(2 * (tail[testable] + 1) / (permutations + 1), 1)
    else:
        p[testable] = 2 * ndtr(
            -np.abs(statistic - local.EIc)[testable] / local.VIc[testable] ** 0.5
        )
    p[~linked] = np.nan
    method, wording = _CORRECTIONS[correction]
    adjusted = p.copy()
    if method:
        adjusted[linked] = multipletests(p[linked], method=method)[1]
    classes = np.where(linked, np.where(adjusted <= level, local.q - 1, 4), 5)
    columns = {"statistic": statistic, "p_value": p, "p_adjusted": adjusted}
    table = pd.DataFrame(
        {**columns, "cluster": pd.Categorical.from_codes(classes, CLUSTERS)},
        index=values.index[w.aligned(values.index).rows[0][order]],
    ).loc[values.index]
    source = count(permutations, "permutation") if permutations else "a normal approximation"
    table.attrs["caption"] = f"Local Moran tests from {source}, {wording} {level:.0%}."
    return table
