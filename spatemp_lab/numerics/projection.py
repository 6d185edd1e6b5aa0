"""Candidate columns regressed on a model's columns, kept up to date as the model grows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

_COLLINEAR = 1e-9  # the share of a column's squared length that the model leaves


class Projection:
    """The weighted Gram–Schmidt decomposition of some columns against those that are `inside`.

    `columns` holds each column as a row. With X those inside and V the `weights`, the basis
    Q = √V·X·T is orthonormal. Only the triangle T and each column's coordinates in Q are kept, so
    one more column costs one pass over all, where a new decomposition would cost one for each
    column inside. `lengths` are the weighted sums of squares that the model leaves of each.
    """

    def __init__(self, columns: np.ndarray, inside: Sequence[int], weights: np.ndarray) -> None:
        self.columns, self.inside, self.weights = columns, list(inside), weights
        self.root, size, room = np.sqrt(weights), len(inside), min(columns.shape) + 1
        self._rows = np.empty((room, columns.shape[1]))
        self._triangle, self._coordinates = np.zeros((room, room)), np.empty((room, len(columns)))
        self._rows[:size] = columns[self.inside]
        self._triangle[:size, :size] = np.linalg.inv(triangular_factor(self.rows * self.root))
        self._coordinates[:size] = self.triangle.T @ (self.rows * weights @ columns.T)
        self._whole = np.einsum("ij,ij,j->i", columns, columns, weights)
        self.lengths = self._whole - (self.coordinates**2).sum(axis=0)
        self.lengths[self.inside] = 0

    @property
    def rows(self) -> np.ndarray:
        """The columns inside, as rows."""
        return self._rows[: len(self.inside)]

    @property
    def triangle(self) -> np.ndarray:
        """T, for which TT' is the inverse of X'VX."""
        return self._triangle[: len(self.inside), : len(self.inside)]

    @property
    def coordinates(self) -> np.ndarray:
        """Q' times each weighted column."""
        return self._coordinates[: len(self.inside)]

    @property
    def usable(self) -> np.ndarray:
        """The columns that are no combination of those inside."""
        return np.flatnonzero(self.lengths > _COLLINEAR * self._whole)

    def products(self, values: np.ndarray) -> np.ndarray:
        """The product of some values with what is left of each weighted column."""
        whole = self.columns @ (self.root * values)
        return whole - whole[self.inside] @ self.triangle @ self.coordinates

    def remove(self, values: np.ndarray) -> np.ndarray:
        """(I − QQ') times some values."""
        return values - self.root * (self.solve(self.rows @ (self.root * values)) @ self.rows)

    def regress(self, chosen: Sequence[int] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients and the residuals of some columns, with a row for each."""
        coefficients = self.coordinates[:, chosen].T @ self.triangle.T
        return coefficients, self.columns[chosen] - coefficients @ self.rows

    def solve(self, values: np.ndarray) -> np.ndarray:
        """(X'VX)⁻¹ times a vector, or times each row of a matrix."""
        return values @ self.triangle @ self.triangle.T

    def extended(self, column: int) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """X with one more column, and a solver for its X'VX. Both hold until the next call."""
        size, through = len(self.inside), self.triangle @ self.coordinates[:, column]
        self._rows[size], border = self.columns[column], np.append(-through, 1)

        def solve(values: np.ndarray) -> np.ndarray:
            own = border * (border @ values / self.lengths[column])
            return np.append(self.solve(values[:-1]), 0) + own

        return self._rows[: size + 1].T, solve

    def add(self, column: int) -> np.ndarray:
        """Take a column inside, and return the new column of Q."""
        (through,), (left,) = self.regress([column])
        size, length = len(self.inside), np.sqrt(left**2 @ self.weights)
        self._rows[size] = self.columns[column]
        self._triangle[: size + 1, size] = np.append(-through, 1) / length
        self._coordinates[size] = self.columns @ (left * self.weights / length)
        self.lengths -= self._coordinates[size] ** 2
        self.lengths[column] = 0
        self.inside.append(column)
        return left * self.root / length


def triangular_factor(rows: np.ndarray) -> np.ndarray:
    """R with R'R = XX'. Cholesky's is quicker than QR's, and as good far from collinearity."""
    gram = rows @ rows.T
    with suppress(np.linalg.LinAlgError):
        factor = np.linalg.cholesky(gram).T
        if (np.diag(factor) ** 2 > 1e-4 * np.diag(gram)).all():
            return factor
    return np.asarray(np.linalg.qr(rows.T, mode="r"))
