"""Moments ε'Qε whose mean is zero whatever the errors' variances (Lin and Lee 2010).

That needs a Q without a diagonal. If errors may be correlated within clusters, Q must lack the
links within each cluster too.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.models.engines.linear.covariance import Quadratic, summed
from spatemp_lab.models.engines.linear.inputs import SYMBOLS, Problem
from spatemp_lab.text import listing

_FEWEST_CROSSING = 0.02  # the share of the weights that must link different clusters


class QuadraticMoments:
    """The moments of some `matrices`, whose rows follow those of the data's first period.

    Residuals come weighted and free of the effects, as `Problem.filtered` gives them.
    """

    def __init__(
        self,
        problem: Problem,
        matrices: Iterable[sparse.csr_array],
        clusters: Mapping[str, np.ndarray],
    ) -> None:
        self._problem, effects = problem, problem.effects
        first = next(iter(problem.spatial.values()))
        self._rows = first.rows[:, first.places]
        self._root = effects.weigh(np.ones(len(problem.y)))
        self._clusters, self._parted = clusters, dict[str, np.ndarray]()
        # Clusters that hold whole periods hold all links, and would leave no moment.
        for name, groups in clusters.items():
            parted = {**self._parted, name: groups}
            links = (w.in_order for w in problem.spatial.values())
            if all(self._between(m, parted).sum() > _FEWEST_CROSSING * m.sum() for m in links):
                self._parted = parted
        self._matrices = [self._between(matrix, self._parted) for matrix in matrices]
        if effects.centres_periods:
            periods, groups = effects.periods, next(iter(self._parted.values()), effects.regions)
            self._cells = pd.factorize(groups * effects.shape[1] + periods)[0]
            self._level = self._root / np.sqrt(np.bincount(periods, self._root**2))[periods]
            self._lagged_level = self._both_ways(self._level)

    @property
    def notes(self) -> list[str]:
        """What the clusters mean for the spatial parameters."""
        symbols = listing(SYMBOLS[name] for name in self._problem.spatial)
        regions, notes = self._problem.effects.regions, []
        for name, groups in self._clusters.items():
            if name not in self._parted:
                notes.append(
                    f"Neighbours nearly always share a cluster of {name}, so the correlation of "
                    f"their errors within it cannot be told from {symbols}, and is counted there."
                )
            elif len(np.unique(groups * len(regions) + regions)) > groups.max() + 1:
                notes.append(
                    f"Errors may be correlated within a cluster of {name}, so only neighbours in "
                    f"different clusters count as evidence of {symbols}."
                )
        return notes

    def _assignments(self, groups: np.ndarray) -> list[tuple[np.ndarray, list[int]]]:
        """Each distinct assignment of the regions to clusters, with the periods that have it."""
        found: dict[bytes, tuple[np.ndarray, list[int]]] = {}
        for period, assigned in enumerate(groups[self._rows]):
            found.setdefault(assigned.tobytes(), (assigned, []))[1].append(period)
        return list(found.values())

    def _between(
        self, matrix: sparse.csr_array, clusters: Mapping[str, np.ndarray]
    ) -> sparse.csr_array:
        """The matrix without its diagonal, and without the pairs that ever share a cluster."""
        i, j = _ends(matrix)
        kept = i != j
        for groups in clusters.values():
            for assigned, _ in self._assignments(groups):
                kept &= assigned[i] != assigned[j]
        result = matrix.copy()
        result.data[~kept] = 0
        result.eliminate_zeros()
        return result

    def _both_ways(self, e: np.ndarray) -> np.ndarray:
        """(Q + Q')e for each matrix, with Q on the scale of the weighted rows."""
        rows = self._rows.T
        table, root = e[rows], self._root[rows]
        result = np.empty((len(e), len(self._matrices)))
        for k, matrix in enumerate(self._matrices):
            result[rows, k] = root * (matrix @ (table / root)) + matrix.T @ (table * root) / root
        return result

    def _centring(self, e: np.ndarray) -> np.ndarray:
        """The gradient of the mean that the moments get from taking out each period's level.

        The projection gives Q a diagonal again, which is estimated cell by cell (Liu and Yang
        2015). With equal variances this is Lee and Yu's (2010) correction.
        """
        effects = self._problem.effects
        if not effects.centres_periods:
            return np.zeros((len(e), len(self._matrices)))
        level, lagged, e = self._level[:, np.newaxis], self._lagged_level, e[:, np.newaxis]

        def total(values: np.ndarray, groups: np.ndarray = self._cells) -> np.ndarray:
            return summed(values, groups)[groups]

        own, around = total(level * e), total(lagged * e)
        gradient = total(level * lagged, effects.periods) * level * own
        return (gradient - level * around - lagged * own) / (1 - total(level**2)).clip(1e-8)

    def gradients(self, e: np.ndarray) -> np.ndarray:
        """Rows × moments. It is linear in e, and the moments are e'·gradients(e) / 2."""
        return self._both_ways(e) - self._centring(e)

    def through(self, loadings: np.ndarray) -> Quadratic:
        """The quadratic part of estimates whose error is `loadings` times the moments."""

        def parts(e: np.ndarray, groups: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
            own = -e[:, np.newaxis] * self._centring(e) / 2
            if groups is None:
                between = self._between_rows(e)
            else:
                products = [self._by_clusters(matrix, e, groups) for matrix in self._matrices]
                inside = np.column_stack([pairs.diagonal() for pairs in products]) / 2
                own = summed(own, groups) + inside
                squares = [[a.multiply(b).sum() for a in products] for b in products]
                between = np.array(squares) / 2 - 2 * inside.T @ inside
            return own @ loadings.T, loadings @ between @ loadings.T

        return parts

    def _between_rows(self, e: np.ndarray) -> np.ndarray:
        """tr ΣQₐΣ(Q + Q')ᵦ, where Σ holds the squared residuals."""
        rows = self._rows.T
        squares, weights = e[rows] ** 2, self._root[rows] ** 2
        return np.array(
            [
                [
                    np.sum(squares * weights * (a.multiply(b) @ (squares / weights)))
                    + np.sum(squares * (a.multiply(b.T) @ squares))
                    for a in self._matrices
                ]
                for b in self._matrices
            ]
        )

    def _by_clusters(
        self, matrix: sparse.csr_array, e: np.ndarray, groups: np.ndarray
    ) -> sparse.csr_array:
        """Clusters × clusters: e'(Q + Q')e between the rows of one and those of the other."""
        left, right = (e * self._root)[self._rows], (e / self._root)[self._rows]
        (i, j), size, regions = _ends(matrix), int(groups.max()) + 1, matrix.shape[0]
        total = sparse.csr_array((size, size))
        for assigned, periods in self._assignments(groups):
            if matrix.nnz > 0.2 * regions**2:
                products = (left[periods].T @ right[periods])[i, j]
            else:
                products = sum(left[t, i] * right[t, j] for t in periods)
            pairs = sparse.csr_array((matrix.data * products, j, matrix.indptr), matrix.shape)
            member = sparse.csr_array(
                (np.ones(regions), (assigned, np.arange(regions))), (size, regions)
            )
            total = total + member @ pairs @ member.T
        return sparse.csr_array(total + total.T)


def _ends(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices
