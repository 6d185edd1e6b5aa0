"""Pesaran's test for correlation between the regions of a panel."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from spatemp_lab.data.checks import as_numbers
from spatemp_lab.data.keys import require_distinct
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, normal
from spatemp_lab.errors import InputError
from spatemp_lab.text import count, listing

_NAME, _NULL = "Pesaran's CD", "the regions' series are uncorrelated"
_FEWEST_PERIODS = 3


def pesaran_cd(values: pd.Series) -> HypothesisTest:
    """CD = Σ √Tᵢⱼ rᵢⱼ / √pairs, over the correlations r of all pairs of regions (Pesaran 2004).

    It needs no weights. In a panel with gaps, each pair uses the Tᵢⱼ periods that both have.
    Series from which the period means were taken give a CD that is biased towards −√(T/2)
    (Juodis and Reese 2022).

    Parameters
    ----------
    values
        A variable by region and period.

    Returns
    -------
    HypothesisTest
        The statistic with its p-value.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> round(pesaran_cd(sl.datasets.munnell()["UNEMP"]).statistic, 1)
    78.5
    """
    if not isinstance(values, pd.Series) or values.index.nlevels != 2:
        raise InputError(
            "The CD test compares the regions' series, so it needs a variable of a panel, "
            "or the residuals of a panel's fit."
        )
    require_distinct(values.index, "the values")
    notes = [f"Left out {count(values.isna().sum(), 'missing value')}."] if values.hasnans else []
    values = values.dropna()
    wide = pd.Series(as_numbers(values), index=values.index).unstack()
    table = wide.to_numpy()
    varies = np.nanstd(table, axis=1) > 1e-12 * np.nanmax(np.abs(table), axis=1)
    if not varies.all():
        notes.append(f"Left out, since they do not vary: {listing(wide.index[~varies])}.")
    total, pairs = _correlations(table[varies])
    if not pairs:
        return HypothesisTest(_NAME, _NULL, reason="no two regions share three periods")
    test = normal(_NAME, _NULL, total / np.sqrt(pairs), 0, 1)
    return replace(test, z=None, expected=None, notes=tuple(notes))


def _correlations(table: np.ndarray) -> tuple[float, int]:
    """Σ √Tᵢⱼ rᵢⱼ and the number of pairs, in blocks of regions."""
    size, periods = table.shape
    if size < 2 or periods < _FEWEST_PERIODS:
        return 0.0, 0
    z = table - np.nanmean(table, axis=1, keepdims=True)
    z /= np.sqrt(np.nansum(z**2, axis=1, keepdims=True))
    if not np.isnan(z).any():
        return np.sqrt(periods) * ((z.sum(axis=0) ** 2).sum() - size) / 2, size * (size - 1) // 2
    present, z = np.isfinite(z).astype(float), np.nan_to_num(z)
    total, pairs = 0.0, 0
    for rows in np.array_split(np.arange(size), 1 + min(size**2 // 200_000, size // 16)):
        later, seen = z[rows[0] :].T, present[rows[0] :].T  # each pair counts once
        shared = np.maximum(present[rows] @ seen, 1)
        ours, theirs = z[rows] @ seen, present[rows] @ later
        spread = (z[rows] ** 2 @ seen - ours**2 / shared) * (
            present[rows] @ later**2 - theirs**2 / shared
        )
        used = (rows[:, np.newaxis] < np.arange(rows[0], size)) & (shared >= _FEWEST_PERIODS)
        used &= spread > 1e-14
        products = z[rows] @ later - ours * theirs / shared
        total += (products[used] * np.sqrt(shared[used] / spread[used])).sum()
        pairs += int(used.sum())
    return total, pairs
