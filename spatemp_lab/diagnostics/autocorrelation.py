"""Moran's I and Geary's ratio of one variable."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data.checks import as_numbers
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, normal
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing
from spatemp_lab.weights.core import Weights, require_links, require_weights, unchecked_ids
from spatemp_lab.weights.sizes import TO_TEST, require_room_to_work

_NULL = "the values are scattered over the regions at random"


def moran(values: pd.Series, w: Weights, *, permutations: int = 0, seed: int = 0) -> HypothesisTest:
    """Moran's I = (n / S₀) z'Wz / z'z, where z is the centred variable and S₀ the sum of weights.

    The two-sided p-value uses the moments under randomisation (Cliff and Ord 1981), or as many
    random `permutations` as asked for.

    Parameters
    ----------
    values
        A variable with a value per region.
    w
        The weights, which say who neighbours whom.
    permutations
        The number of random permutations for the p-value; with 0, normal theory.
    seed
        It fixes the random draws.

    Returns
    -------
    HypothesisTest
        The statistic with its p-value.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> round(moran(data["CRIME"], sl.weights.queen(data)).statistic, 3)
    0.5
    """
    z, matrix = centred(values, w)
    n, (s0, s1, s2), kurtosis = len(z), _sums(matrix), _kurtosis(z)
    mean = -1 / (n - 1)
    second = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
    second -= kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * s0**2)
    variance = second / ((n - 1) * (n - 2) * (n - 3) * s0**2) - mean**2

    def statistic(z: np.ndarray) -> float:
        return n / s0 * (z @ (matrix @ z)) / (z @ z)

    test = normal("Moran's I", _NULL, statistic(z), mean, variance)
    return _finished(test, statistic, z, w, permutations, seed)


def geary(values: pd.Series, w: Weights, *, permutations: int = 0, seed: int = 0) -> HypothesisTest:
    """Geary's ratio c = (n − 1) Σ wᵢⱼ(zᵢ − zⱼ)² / (2 S₀ z'z); below 1, neighbours are alike.

    Inference is as for `moran` (Cliff and Ord 1981).

    Parameters
    ----------
    values
        A variable with a value per region.
    w
        The weights, which say who neighbours whom.
    permutations
        The number of random permutations for the p-value; with 0, normal theory.
    seed
        It fixes the random draws.

    Returns
    -------
    HypothesisTest
        The statistic with its p-value.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> round(geary(data["CRIME"], sl.weights.queen(data)).statistic, 3)
    0.541
    """
    z, matrix = centred(values, w)
    n, (s0, s1, s2), kurtosis = len(z), _sums(matrix), _kurtosis(z)
    variance = (
        (n - 1) * s1 * (n * n - 3 * n + 3 - (n - 1) * kurtosis)
        - (n - 1) * s2 * (n * n + 3 * n - 6 - (n * n - n + 2) * kurtosis) / 4
        + s0**2 * (n * n - 3 - (n - 1) ** 2 * kurtosis)
    ) / (n * (n - 2) * (n - 3) * s0**2)
    links = matrix.tocoo()

    def statistic(z: np.ndarray) -> float:
        return (n - 1) * (links.data @ (z[links.row] - z[links.col]) ** 2) / (2 * s0 * (z @ z))

    test = normal("Geary's ratio", _NULL, statistic(z), 1, variance)
    return _finished(test, statistic, z, w, permutations, seed)


@dataclass(frozen=True)
class MoranScatter:
    """A standardised variable and its spatial lag. Under coding W the slope is Moran's I."""

    values: pd.Series
    lagged: pd.Series
    slope: float
    test: HypothesisTest


def moran_scatter(values: pd.Series, w: Weights) -> MoranScatter:
    """The points and the regression line of a Moran scatter plot.

    Parameters
    ----------
    values
        A variable with a value per region.
    w
        The weights, which say who neighbours whom.

    Returns
    -------
    MoranScatter
        The points and the line.
    """
    test = moran(values, w)
    z = (values.astype(float) - values.mean()) / values.std(ddof=0)
    lagged = w.lag(z)
    return MoranScatter(z, lagged, float(z @ lagged / (z @ z)), test)


def centred(values: pd.Series, w: Weights) -> tuple[np.ndarray, sparse.csr_array]:
    """One checked map less its mean, in the order of the weights, and W scaled to at most 1."""
    if not isinstance(values, pd.Series):
        raise InputError(
            f"Expected a variable indexed by region, such as data['CRIME'], "
            f"not {type(values).__name__}."
        )
    if values.index.nlevels > 1:
        raise InputError("This test describes one map. Choose a period with data.at(period).")
    numbers = as_numbers(values)
    aligned = require_weights(w).aligned(values.index)
    if len(numbers) < 4:
        raise InputError(
            f"Too few regions: the test needs at least 4, and there are {len(numbers)}."
        )
    require_links(aligned.matrix)
    require_room_to_work(aligned.multiplier, TO_TEST)
    return (numbers - numbers.mean())[aligned.rows[0]], aligned.matrix / aligned.matrix.max()


def canonical_order(z: np.ndarray, matrix: sparse.csr_array) -> np.ndarray:
    """The regions by their value, then their neighbours'. Seeded draws in this order do not
    depend on the regions' names or rows."""
    keys = [z / z.std()]
    for _ in range(4):
        keys.append((matrix @ keys[-1] + matrix.T @ keys[-1]) / matrix.max())
    return np.lexsort(np.round(keys[::-1], 6))


def _sums(matrix: sparse.csr_array) -> tuple[float, float, float]:
    both = matrix + matrix.T
    return matrix.sum(), both.power(2).sum() / 2, (both.sum(axis=1) ** 2).sum()


def _kurtosis(z: np.ndarray) -> float:
    return float(np.mean((z / z.std()) ** 4))


def _finished(
    test: HypothesisTest,
    statistic: Callable[[np.ndarray], float],
    z: np.ndarray,
    w: Weights,
    permutations: int,
    seed: int,
) -> HypothesisTest:
    notes = unchecked_ids(w)
    if islands := w.named_islands:
        notes.append(
            f"Counted among the regions, with a lag of zero: {count(len(islands), 'island')} "
            f"({listing(islands)})."
        )
    if permutations > 0 and not test.reason:
        order = np.argsort(canonical_order(z, w.sparse))
        rng, permutations = np.random.default_rng(seed), int(permutations)
        ranked = np.sort(z)
        draws = np.array([statistic(rng.permutation(ranked)[order]) for _ in range(permutations)])
        tail = min((draws >= test.statistic - 1e-12).sum(), (draws <= test.statistic + 1e-12).sum())
        test = replace(test, p_value=min(1.0, float(2 * (tail + 1) / (permutations + 1))))
        notes.append(f"The p-value is from {permutations:,} permutations with seed {seed}.")
    return replace(test, notes=tuple(notes))
