"""Whether the regions' common factor is one of the regions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.specification.series import Values, one_variable
from spatemp_lab.numerics.lag_regressions import fixed_terms, without
from spatemp_lab.weights.core import Weights, require_weights


def dominant_candidates(
    values: Values, w: Weights | None = None, *, seasons: bool = True
) -> pd.DataFrame:
    """For each region, the mean correlation of the others' changes, and what it leaves of that.

    A dominant region is itself the common factor. So once the others are regressed on its change,
    now and a period ago, only neighbours stay correlated. Given `w`, the means are over the half
    of all pairs that lie furthest apart, and `correlation_left` is then near zero. The best
    candidate comes first.

    Parameters
    ----------
    values
        A variable by region and period, or a table of several.
    w
        The weights, which say who neighbours whom.
    seasons
        Whether to allow for the seasons of months and quarters.

    Returns
    -------
    DataFrame
        A row per region.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.us_income()
    >>> table = dominant_candidates(np.log(data["income"]), sl.weights.queen(data))
    >>> table.iloc[0].round(2).to_dict()
    {'correlation': 0.8, 'correlation_left': 0.1}
    """
    block = one_variable(values, seasons, "The search for a dominant region")
    block.require_series(4, "The search for a dominant region")
    z = block.standardised("changes")
    constant = fixed_terms(z.shape[1] - 1, 0, 1)
    now, earlier = _unit(without(z[:, 1:], constant)), without(z[:, :-1], constant)
    earlier = _unit(earlier - np.vecdot(earlier, now)[:, np.newaxis] * now)
    pairs = 1 - np.eye(len(z)) if w is None else _distant_pairs(require_weights(w), block.regions)
    # Row k of each is what candidate k explains of every region. The residuals are never formed.
    at_once, lagged = now @ now.T, earlier @ now.T
    scales = 1 / np.sqrt(np.maximum(1 - at_once**2 - lagged**2, 1e-9))
    np.fill_diagonal(scales, 0)
    counted = pairs * at_once
    left = _quadratic(scales, counted)
    left -= _quadratic(scales * at_once, pairs) + _quadratic(scales * lagged, pairs)
    number = pairs.sum() - 2 * pairs.sum(axis=1)
    number[number == 0] = np.nan
    before = counted.sum() - 2 * counted.sum(axis=1)
    columns = {"correlation": before / number, "correlation_left": left / number}
    return pd.DataFrame(columns, block.regions).sort_values("correlation_left", kind="stable")


def _distant_pairs(w: Weights, regions: pd.Index) -> np.ndarray:
    """Ones for the half of all pairs between which least spills over."""
    spill = w.aligned(regions).spread(w.bounds[1] / 2, np.eye(len(regions)))
    spill = np.abs(spill + spill.T)
    others = ~np.eye(len(regions), dtype=bool)
    return (others & (spill <= np.median(spill[others]) * (1 + 1e-6))).astype(float)


def _quadratic(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return np.vecdot(rows @ matrix, rows)


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)
