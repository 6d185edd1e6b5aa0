"""Map patterns: the eigenvectors of weights, and comparisons between weights."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.numerics import eigenvectors
from spatemp_lab.text import count, headed_html, listing, number
from spatemp_lab.weights.core import Weights, multiplier_of, require_links, require_weights
from spatemp_lab.weights.distance import distance_decay
from spatemp_lab.weights.ground import Ground

_ALL_UP_TO, _LEADING = 3000, 200  # regions, and the patterns taken beyond them
_CLASSES = {"global": 5 / 98, "regional": 66 / 98, "local": 1}  # by rank, in Patuelli et al. (2006)


@dataclass(frozen=True, eq=False, repr=False)
class MapPatterns:
    """The candidate patterns, numbered from 1 by falling Moran's I.

    `values` is regions × patterns; each has mean 0 and standard deviation 1. `repeated` lists
    those that share an eigenvalue, and so are one choice among many.
    """

    values: pd.DataFrame
    moran: pd.Series
    repeated: tuple[int, ...]
    notes: tuple[str, ...]

    @property
    def classes(self) -> pd.Series:
        """The first 5% are global, those up to two thirds regional, and the rest local."""
        ends = np.maximum(np.round(np.array([*_CLASSES.values()]) * len(self.moran)), 1)
        names = np.array([*_CLASSES])[np.searchsorted(ends, self.moran.index)]
        return pd.Series(names, index=self.moran.index, name="class")

    def _headline(self) -> str:
        return (
            f"{count(len(self.moran), 'map pattern')}, with Moran's I from "
            f"{number(self.moran.iloc[0], 3)} down to {number(self.moran.iloc[-1], 3)}"
        )

    def __repr__(self) -> str:
        return "\n  ".join([self._headline(), *self.notes])

    def _repr_html_(self) -> str:
        return headed_html(self._headline(), self.notes)


def map_patterns(w: Weights, threshold: float = 0.25, most: int | None = None) -> MapPatterns:
    """The eigenvectors of M(W + W')M/2 whose Moran's I is at least `threshold` times the largest.

    M = I − 11'/n. Each is the most clustered map that is uncorrelated with all before it
    (Griffith 2003).

    Parameters
    ----------
    w
        The weights.
    threshold
        A share of the largest Moran's I.
    most
        At most so many patterns are taken. By default all, or 200 beyond 3,000 regions.

    Returns
    -------
    MapPatterns

    >>> import spatemp_lab as sl
    >>> map_patterns(sl.weights.queen(sl.datasets.columbus(), "C"))
    11 map patterns, with Moran's I from 1.06 down to 0.287
    """
    matrix, size = _symmetric(require_weights(w).sparse), len(w.ids)
    if not (isinstance(threshold, Real) and 0 < threshold <= 1):
        raise InputError(
            f"The threshold is a share of the largest Moran's I, such as 0.25, not {threshold}."
        )
    most = None if most is None else whole_number("most", most, 1)
    multiplier, wanted = multiplier_of(w), most or (size if size <= _ALL_UP_TO else _LEADING)
    progress.report("Finding the map patterns", 0.3)
    if size <= _ALL_UP_TO or multiplier.route == "eigenvalues":
        values, vectors = multiplier.kept(
            "patterns", lambda: _positive(*eigenvectors.all_pairs(matrix))
        )
    else:
        taken, factorise = min(wanted + 1, size - 2), multiplier.route == "factors"
        values, vectors = multiplier.kept(
            ("patterns", taken), lambda: eigenvectors.leading_pairs(matrix, taken, factorise)
        )
    if not len(values) or values[0] < 1e-10 * matrix.max():
        raise InputError(
            "These weights have no map pattern with positive autocorrelation, as when every "
            "region is a neighbour of every other. Use sparser weights."
        )
    passing = int((values >= threshold * values[0] * (1 - 1e-9)).sum())
    ranks = np.argsort(w.ids.argsort())
    vectors, repeated = eigenvectors.settled(values[:passing], vectors[:, :passing], ranks)
    numbers = pd.RangeIndex(1, min(passing, wanted) + 1, name="pattern")
    alike = tuple(k + 1 for k in repeated if k < len(numbers))
    return MapPatterns(
        pd.DataFrame(vectors[:, : len(numbers)] * np.sqrt(size), w.ids, numbers),
        pd.Series(values[: len(numbers)] * size / matrix.sum(), numbers, name="Moran's I"),
        alike,
        _notes(w, alike, wanted if passing > wanted else 0),
    )


def _positive(values: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return values[values > 0], vectors[:, values > 0]


def _notes(w: Weights, repeated: tuple[int, ...], cut_at: int) -> tuple[str, ...]:
    notes = []
    if cut_at:
        notes.append(f"More patterns pass the threshold; only the first {cut_at:,} are candidates.")
    if repeated:
        notes.append(
            f"Patterns {listing(repeated)} share eigenvalues, as on a regular grid, so they are "
            "not unique: any mixture of a tied set would do. The regions' ids settle the choice, "
            "and with other ids a filter may select other patterns."
        )
    if (parts := w.components.max()) > 1:
        notes.append(
            f"The weights fall into {parts:,} separate groups, so some patterns only set groups "
            "apart. Islands share one value in every pattern."
        )
    return tuple(notes)


def _symmetric(matrix: sparse.csr_array) -> sparse.csr_array:
    require_links(matrix)
    return sparse.csr_array((matrix + matrix.T) / 2)


def correlations(weights: Mapping[str, Weights]) -> pd.DataFrame:
    """How alike weights are: the correlation between their Moran's I over random maps.

    That is the correlation between the matrices M(W + W')M, net of their mean diagonal
    (Tiefelsdorf 2000).

    Parameters
    ----------
    weights
        Two or more weights of the same regions, by name.

    Returns
    -------
    DataFrame
        The correlations, with a row and a column for each name.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> both = {"queen": sl.weights.queen(data), "rook": sl.weights.rook(data)}
    >>> print(f"{correlations(both).loc['queen', 'rook']:.2f}")
    0.94
    """
    if not isinstance(weights, Mapping) or len(weights) < 2:
        raise InputError("Give two or more weights by name, as in {'queen': w, 'rook': other}.")
    ids = require_weights(next(iter(weights.values()))).ids
    matrices = [_symmetric(require_weights(w).aligned(ids).in_order) for w in weights.values()]
    sums, size = np.array([matrix.sum(axis=1) for matrix in matrices]), len(ids)
    products = np.array([[a.multiply(b).sum() for b in matrices] for a in matrices])
    means = np.outer(sums.mean(axis=1), sums.mean(axis=1))
    cov = products - 2 * sums @ sums.T / size + means - means / (size - 1)
    spread = np.sqrt(np.where(np.diag(cov) > 1e-10 * np.diag(products), np.diag(cov), np.nan))
    return pd.DataFrame(cov / np.outer(spread, spread), list(weights), list(weights))


def matched_decay(
    data: RegionData, like: Weights, threshold: float = 0.25, coding: str | float = "W"
) -> Weights:
    """The exponential decay that has as many candidate patterns as other weights.

    Parameters
    ----------
    data
        Regions with shapes or points.
    like
        The weights whose number of patterns is to be matched.
    threshold
        Which patterns count, as in `map_patterns`.
    coding
        "W", "C", "S", "B" or "raw"; or the exponent q of the general family, as a number.

    Returns
    -------
    Weights

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> decay = matched_decay(data, sl.weights.queen(data))
    >>> len(map_patterns(decay).moran) == len(map_patterns(sl.weights.queen(data)).moran)
    True
    """
    ground = Ground(data, "Matching a decay")
    if len(ground.ids) > _ALL_UP_TO:
        raise InputError(
            f"Matching counts all patterns, which works for up to {_ALL_UP_TO:,} regions. "
            "Choose the scale yourself, in distance_decay."
        )
    require_weights(like).aligned(data.regions)
    wanted, near = len(map_patterns(like, threshold).moran), ground.reach(1)
    low, high, counts = near / 30, near * 100, set()
    for step in range(25):
        progress.report("Matching the decay", step / 25)
        scale = float(np.sqrt(low * high))
        decay = distance_decay(data, scale=scale, coding=coding)
        values = np.linalg.eigvalsh(eigenvectors.centred(_symmetric(decay.sparse)))
        counts.add(found := int((values >= threshold * values[-1]).sum()))
        if found == wanted:
            return decay
        low, high = (scale, high) if found > wanted else (low, scale)
    raise InputError(
        f"No exponential decay was found with {count(wanted, 'candidate')}; the nearest has "
        f"{min(counts, key=lambda found: abs(found - wanted))}. Try another coding or threshold."
    )
