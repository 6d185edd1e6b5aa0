"""Local Moran statistics: where on the map the clusters lie."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.diagnostics.autocorrelation import canonical_order, centred
from spatemp_lab.errors import require_choice, require_share, whole_number
from spatemp_lab.text import count
from spatemp_lab.weights.core import Weights, multiplier_of

# In the order of the Moran scatter plot's quadrants, then the two classes without a finding.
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
_PERMUTATIONS = 9999


def local_moran(
    values: pd.Series,
    w: Weights,
    *,
    correction: Literal["fdr", "holm"] | None = "fdr",
    significance: float = 0.05,
    permutations: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Iᵢ = zᵢ Σⱼ wᵢⱼzⱼ / (z'z / n) for each region, and its cluster (Anselin 1995).

    Parameters
    ----------
    values
        One map: a variable indexed by region.
    w
        The weights.
    correction, significance
        Every region is a test, so `p_adjusted` holds the false discovery rate ("fdr") or the
        chance of any false finding ("holm") to `significance`. None makes no correction.
    permutations
        By default the two-sided p-values come from 9,999 permutations of the other regions'
        values, and from more for a region that only their number keeps from being significant. A
        given number is kept to; 0 takes a normal approximation, which finds false clusters in
        skewed data.
    seed
        The seed of the permutations.

    Returns
    -------
    DataFrame
        `statistic`, `p_value`, `p_adjusted` and `cluster`, by region.

    Parameters
    ----------
    values
        A variable with a value per region.
    w
        The weights, which say who neighbours whom.
    correction
        How to allow for the many tests; None does not.
    significance
        The level at which a test rejects.
    permutations
        The number of permutations; by default as many as it takes.
    seed
        It fixes the random draws.

    Returns
    -------
    DataFrame
        A row per region, with its statistic, p-values and cluster.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> clusters = local_moran(data["CRIME"], sl.weights.queen(data))["cluster"]
    >>> list(clusters.value_counts().index[:2])
    ['not significant', 'high among high']
    """
    from scipy.special import ndtr

    require_choice("correction", correction, list(_CORRECTIONS))
    z = centred(values, w)[0]
    require_share("significance", significance)
    matrix = multiplier_of(w).matrix
    order = canonical_order(z, matrix)
    z, matrix = z[order], matrix[order][:, order]
    matrix.sort_indices()
    method, wording = _CORRECTIONS[correction]
    lag = matrix @ z
    statistic = z * lag / z.var()
    linked, p = np.diff(matrix.indptr) > 0, np.full(len(z), np.nan)
    if permutations is not None and whole_number("permutations", permutations, 0) == 0:
        gaps = _standard_scores(z, matrix)
        p[linked], source = 2 * ndtr(-gaps[linked]), "a normal approximation"
    else:
        p[linked], source = _permuted(z, matrix, permutations, method, significance, seed)
    adjusted = p.copy()
    adjusted[linked] = _adjusted(p[linked], method)
    quadrants = np.where(z > 0, np.where(lag > 0, 0, 3), np.where(lag > 0, 1, 2))
    classes = np.where(linked, np.where(adjusted <= significance, quadrants, 4), 5)
    columns = {"statistic": statistic, "p_value": p, "p_adjusted": adjusted}
    table = pd.DataFrame(
        {**columns, "cluster": pd.Categorical.from_codes(classes, CLUSTERS)},
        index=values.index[w.aligned(values.index).rows[0][order]],
    ).loc[values.index]
    table.attrs["caption"] = f"Local Moran tests from {source}, {wording} {100 * significance:g}%."
    return table


def _standard_scores(z: np.ndarray, matrix: sparse.csr_array) -> np.ndarray:
    """How many standard deviations each Iᵢ lies from its mean, with the region's value held fixed.

    The moments are those of Sokal, Oden and Thomson (1998).
    """
    n, z = len(z), z / z.std()
    sums, squares = matrix.sum(axis=1), matrix.power(2).sum(axis=1)
    mean = -(z**2) * sums / (n - 1)
    variance = z**2 * n / (n - 2) * (squares - sums**2 / (n - 1)) * (1 - z**2 / (n - 1))
    varies = variance > 1e-10 * z**2 * squares
    return np.abs(z * (matrix @ z) - mean) / np.sqrt(np.where(varies, variance, np.inf))


def _adjusted(p: np.ndarray, method: str | None) -> np.ndarray:
    from statsmodels.stats.multitest import multipletests

    return multipletests(p, method=method)[1] if method else p


def _permuted(
    z: np.ndarray,
    matrix: sparse.csr_array,
    given: int | None,
    method: str | None,
    significance: float,
    seed: int,
) -> tuple[np.ndarray, str]:
    """The p-values of the regions that have neighbours, and how they came about."""
    from spatemp_lab.numerics.permutation import tail_counts

    regions, rng = np.flatnonzero(np.diff(matrix.indptr)), np.random.default_rng(seed)
    first = more = _PERMUTATIONS if given is None else int(given)
    counts, draws = np.zeros((2, len(regions))), np.zeros(len(regions))
    open_ = np.ones(len(regions), dtype=bool)
    while open_.any():
        counts[:, open_] += tail_counts(z, matrix, regions[open_], more, rng)
        draws[open_] += more
        p = np.minimum(2 * (counts.min(axis=0) + 1) / (draws + 1), 1)
        # Go on where the tail holds too few draws to measure, and a smaller p would matter.
        open_ &= (counts.min(axis=0) < 5) & (_adjusted(p, method) > significance) & (given is None)
        more = int(9 * draws.max())
    source = count(first, "permutation") + (" or more" if draws.max() > first else "")
    if (
        _adjusted(np.append(2 / (first + 1), np.ones(len(p) - 1)), method)[0] > significance
        and given
    ):
        source += " (too few for a lone cluster to pass)"
    return p, source
