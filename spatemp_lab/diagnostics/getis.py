"""Getis's filter: a positive variable split into its spatial part and the rest."""

from __future__ import annotations

import pandas as pd

from spatemp_lab.data.checks import as_numbers
from spatemp_lab.data.region_data import cells
from spatemp_lab.errors import InputError
from spatemp_lab.text import listing
from spatemp_lab.weights.core import Weights, require_weights


def getis_filter(values: pd.Series, w: Weights) -> pd.DataFrame:
    """`filtered` = x · E(Gᵢ) / Gᵢ and `spatial` = x − filtered (Getis 1995).

    Gᵢ is the neighbours' share of x in all other regions. So each value is scaled by the others'
    mean over its neighbours' mean. A panel is filtered period by period; an island keeps its value.

    Parameters
    ----------
    values
        A positive variable, by region or by region and period.
    w
        The weights, which say who neighbours whom.

    Returns
    -------
    DataFrame
        The columns filtered and spatial, indexed like the values.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> list(getis_filter(data["CRIME"], sl.weights.distance_band(data)))
    ['filtered', 'spatial']
    """
    if not isinstance(values, pd.Series):
        raise InputError(
            "Getis's filter takes a variable indexed by region, such as data['CRIME']."
        )
    x, aligned = as_numbers(values), require_weights(w).aligned(values.index)
    if (x <= 0).any():
        raise InputError(
            f"Getis's filter needs values above zero, and {values.name!r} has "
            f"{listing(cells(values[x <= 0]), 4)}. Use EigenFilter, which takes any."
        )
    table, sums = x[aligned.rows].T, aligned.matrix.sum(axis=1)
    linked = sums > 0
    others = (table.sum(axis=0) - table) / (len(table) - 1)
    table[linked] *= others[linked] * sums[linked, None] / (aligned.matrix @ table)[linked]
    filtered = x.copy()
    filtered[aligned.rows.T] = table
    return pd.DataFrame({"filtered": filtered, "spatial": x - filtered}, index=values.index)
