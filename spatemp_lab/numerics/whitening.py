"""The z score of the residuals' Moran's I, for a model and for each column that could join it."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from spatemp_lab.numerics.projection import Projection


class MoranScores:
    """The test of Cliff and Ord (1981) in one cross-section, kept up to date as the model grows.

    With U = (W + W')/2 as `links` and M = I − QQ', its moments need tr MU and tr MUMU. A column
    of which the model leaves l changes those traces through l'Ul and ‖MUl‖².
    """

    def __init__(self, projection: Projection, links: sparse.csr_array) -> None:
        self.projection, self._links, usable = projection, links, projection.usable
        basis = (projection.rows * projection.root).T @ projection.triangle
        lagged = links @ basis
        inner = basis.T @ lagged
        self._first = -np.trace(inner)
        self._second = links.data @ links.data - 2 * np.vdot(lagged, lagged) + np.vdot(inner, inner)
        left = (projection.regress(usable)[1] * projection.root).T
        moved = links @ left
        self._own, self._spread = np.zeros((2, len(projection.columns)))
        self._own[usable] = (left * moved).sum(axis=0)
        self._spread[usable] = (moved**2).sum(axis=0) - ((basis.T @ moved) ** 2).sum(axis=0)

    def scores(self, residuals: np.ndarray) -> tuple[float, np.ndarray]:
        """The present z, and that after each column joins: infinite for one that cannot."""
        projection, lagged = self.projection, self._links @ residuals
        usable, free = projection.usable, len(residuals) - len(projection.inside)
        lengths = projection.lengths[usable]
        own, step = self._own[usable] / lengths, projection.products(residuals)[usable] / lengths
        crossed = projection.products(lagged)[usable]
        above, below = residuals @ lagged, residuals @ residuals
        joined = np.full(len(projection.columns), np.inf)
        joined[usable] = _z(
            (above - 2 * step * crossed + step**2 * own * lengths) / (below - step**2 * lengths),
            self._first - own,
            self._second + own**2 - 2 * self._spread[usable] / lengths,
            free - 1,
        )
        return float(_z(above / below, self._first, self._second, free)), joined

    def add(self, column: int) -> None:
        """Take a column into the model."""
        projection = self.projection
        unit = projection.add(column)
        lagged, along = self._links @ unit, projection.coordinates[-1]
        own, beyond = unit @ lagged, projection.remove(lagged)
        crossed, twice = projection.products(lagged), projection.products(self._links @ beyond)
        self._first -= own
        self._second -= own**2 + 2 * beyond @ beyond
        self._own -= along * (2 * crossed + along * own)
        self._spread -= (crossed + along * own) ** 2 + along * (
            2 * twice + along * (beyond @ beyond)
        )


def _z(ratio: Any, first: Any, second: Any, free: int) -> Any:
    """It is zero where Moran's I cannot vary, as within groups whose members are all neighbours."""
    mean = first / free
    variance = (2 * second + first**2) / (free * (free + 2)) - mean**2
    return (ratio - mean) / np.sqrt(np.where(variance > 1e-10 * mean**2, variance, np.inf))
