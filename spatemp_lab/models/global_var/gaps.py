"""Estimating the values that a panel lacks, from the region's own past and from the others."""

from __future__ import annotations

import numpy as np
from scipy import sparse

_NATIONAL_WEIGHT = 0.5  # of all regions' surprise, beside 1 for the neighbours'


def filled(values: np.ndarray, w: sparse.csr_array, year: int) -> tuple[np.ndarray, np.ndarray]:
    """Regions × periods without gaps, and for each region the error of one estimated change.

    A missing change is the region's usual one in that season, plus its usual share in the surprise
    of the regions that have reported. Within a gap, the changes are then shifted alike so that
    they meet the next known value. Every region needs a value.

    >>> values = np.array([[1, 2, np.nan, 6, 7], [1, 2, 3, 4, np.nan]])
    >>> filled(values, sparse.csr_array([[0, 1.0], [1, 0]]), year=1)[0]
    array([[1., 2., 4., 6., 7.],
           [1., 2., 3., 4., 5.]])
    """
    changes = np.diff(values)
    seen = ~np.isnan(changes)
    usual = _seasonal_means(np.where(seen, changes, 0), seen, year)
    surprises, counts = np.where(seen, changes - usual, 0), seen.sum(axis=1).clip(1)
    sizes = np.sqrt((surprises**2).sum(axis=1) / counts)
    others = _others_surprise(surprises / np.where(sizes > 0, sizes, np.inf)[:, None], seen, w)
    squares = (seen * others**2).sum(axis=1)
    shares = (surprises * others).sum(axis=1) / np.where(squares > 0, squares, np.inf)
    shared = shares[:, np.newaxis] * others
    paths = np.cumsum(np.pad(usual + shared, [(0, 0), (1, 0)]), axis=1)
    found, periods = values.copy(), np.arange(values.shape[1])
    for i in np.flatnonzero(~seen.all(axis=1)):
        gaps = np.isnan(values[i])
        offsets = np.interp(periods[gaps], periods[~gaps], (values[i] - paths[i])[~gaps])
        found[i, gaps] = paths[i, gaps] + offsets
    return found, np.sqrt((seen * (surprises - shared) ** 2).sum(axis=1) / counts)


def _seasonal_means(changes: np.ndarray, seen: np.ndarray, year: int) -> np.ndarray:
    """Each region's mean change in each period's season; all regions' where it has none."""
    seasons = np.eye(year)[np.arange(changes.shape[1]) % year]
    sums, counts = changes @ seasons, seen @ seasons
    overall = sums.sum(axis=0) / counts.sum(axis=0).clip(1)
    return np.where(counts > 0, sums / counts.clip(1), overall) @ seasons.T


def _others_surprise(surprises: np.ndarray, seen: np.ndarray, w: sparse.csr_array) -> np.ndarray:
    """A mean over the neighbours that have reported, which leans on all regions where few have."""
    national = (surprises.sum(axis=0) - surprises) / (seen.sum(axis=0) - seen + 1)
    links = abs(w)
    sums = links.sum(axis=1)
    weight = _NATIONAL_WEIGHT * np.where(sums > 0, sums, 1)[:, np.newaxis]
    return (links @ surprises + weight * national) / (links @ seen.astype(float) + weight)
