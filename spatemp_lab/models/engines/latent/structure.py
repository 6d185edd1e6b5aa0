"""A path model v = Av + ζ with cov(ζ) = Ψ: its variables, and which parameter fills which cell.

Parameters are in the user's units, because constraints are. The matrices are those of the
standardised variables, so that no criterion sees a unit or a level.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np

CONSTANT = 0  # the variable that is one everywhere: paths from it are intercepts
PATH, COVARIANCE = 0, 1  # the places of A and Ψ in a pair of matrices

Cell = tuple[int, int]
# An optional parameter is zero and unseen until an option names it. A moment is a mean or a
# covariance of the variables that the model does not explain.
Role = Literal["model", "optional", "moment"]


@dataclass(frozen=True)
class Parameter:
    """A value in cells (to, from) of A or of Ψ. `start` is standardised; `fixed` is not."""

    name: str
    matrix: int
    cells: tuple[Cell, ...]
    start: float
    fixed: float | None
    role: Role

    @property
    def is_variance(self) -> bool:
        """Whether it lies on the diagonal of Ψ."""
        return self.matrix == COVARIANCE and self.cells[0][0] == self.cells[0][1]


class Structure:
    """Add all variables and parameters first; then ask for matrices."""

    def __init__(self) -> None:
        self.labels, self.centres, self.scales = ["1"], [0.0], [1.0]
        self.parameters: list[Parameter] = []

    def variable(self, label: str, centre: float, scale: float) -> int:
        """Add a variable with its rough mean and spread, and return its number."""
        self.labels.append(label)
        self.centres.append(float(centre))
        self.scales.append(float(scale))
        return len(self.labels) - 1

    def columns(self, labels: Sequence[str], values: np.ndarray) -> list[int]:
        """Add an observed variable for each column."""
        return [
            self.variable(label, column.mean(), column.std())
            for label, column in zip(labels, values.T, strict=True)
        ]

    def path(
        self,
        name: str,
        *cells: Cell,
        start: float = 0,
        fixed: float | None = None,
        role: Role = "model",
    ) -> None:
        """Add a coefficient."""
        self.parameters.append(Parameter(name, PATH, cells, start, fixed, role))

    def variance(self, of: int, start: float, fixed: float | None = None) -> None:
        """Add the variance of a variable's disturbance."""
        name = f"variance[{self.labels[of]}]"
        self.parameters.append(Parameter(name, COVARIANCE, ((of, of),), start, fixed, "model"))

    def optional_covariances(self, among: Sequence[int]) -> None:
        """Let an option correlate the disturbances of any two of these variables."""
        for pair in combinations(among, 2):
            self._covariance(*pair, start=0, role="optional")

    def optional_effects(self, sources: Sequence[int], targets: Sequence[int]) -> None:
        """Let an option add a direct effect of any source on any target."""
        for target in targets:
            for source in sources:
                name = f"effect[{self.labels[source]} on {self.labels[target]}]"
                self.path(name, (target, source), role="optional")

    def exogenous(self, variables: Sequence[int], covariance: np.ndarray) -> None:
        """Give these variables free means and covariances, which start from `covariance`."""
        for i, first in enumerate(variables):
            self.path(f"mean[{self.labels[first]}]", (first, CONSTANT), role="moment")
            for j in range(i, len(variables)):
                self._covariance(first, variables[j], covariance[i, j], "moment")

    def _covariance(self, first: int, second: int, start: float, role: Role) -> None:
        a, b = self.labels[first], self.labels[second]
        name = f"variance[{a}]" if first == second else f"covariance[{a} with {b}]"
        cells = tuple({(first, second), (second, first)})
        self.parameters.append(Parameter(name, COVARIANCE, cells, start, None, role))

    @cached_property
    def names(self) -> list[str]:
        """The parameters' names."""
        return [parameter.name for parameter in self.parameters]

    def standardised(self, variables: Sequence[int], values: np.ndarray) -> np.ndarray:
        """The columns of these variables, less their centres and over their scales."""
        return (values - np.take(self.centres, variables)) / np.take(self.scales, variables)

    def in_units(self, variables: Sequence[int], values: np.ndarray) -> np.ndarray:
        """The reverse of `standardised`."""
        return values * np.take(self.scales, variables) + np.take(self.centres, variables)

    def matrices(self, theta: np.ndarray) -> np.ndarray:
        """A and Ψ at these values of all parameters."""
        pair = np.tensordot(theta, self._slopes, 1)
        pair[PATH, :, CONSTANT] -= np.divide(self.centres, self.scales)
        pair[COVARIANCE, CONSTANT, CONSTANT] = 1
        return pair

    def changes(self, directions: np.ndarray) -> np.ndarray:
        """How A and Ψ move along each column of `directions`: columns × 2 × size × size."""
        return np.tensordot(directions.T, self._slopes, 1)

    def start(self) -> np.ndarray:
        """A and Ψ from which to search, before any constraint."""
        pair = np.zeros(self._slopes.shape[1:])
        for parameter in self.parameters:
            for cell in parameter.cells:
                pair[parameter.matrix][cell] = parameter.start
        return pair

    def basis(self, groups: Sequence[Sequence[int]]) -> np.ndarray:
        """Directions that move each group as one, and that are orthonormal in the matrices.

        A slope's direction carries the intercept with it. A variance's holds nothing else.
        """
        members = np.zeros((len(self.parameters), len(groups)))
        for column, group in enumerate(groups):
            members[list(group), column] = 1
        moved = self.changes(members).reshape(len(groups), self._slopes[0].size)
        lengths = np.linalg.norm(moved, axis=1)
        members, moved = members / lengths, moved / lengths[:, np.newaxis]
        paths = [j for j, group in enumerate(groups) if self.parameters[group[0]].matrix == PATH]
        if paths:
            members[:, paths] = members[:, paths] @ np.linalg.inv(np.linalg.qr(moved[paths].T)[1])
        return members

    @cached_property
    def _slopes(self) -> np.ndarray:
        size, scales = len(self.labels), self.scales
        slopes = np.zeros((len(self.parameters), 2, size, size))
        for pair, parameter in zip(slopes, self.parameters, strict=True):
            for to, source in parameter.cells:
                if parameter.matrix == COVARIANCE:
                    pair[COVARIANCE, to, source] = 1 / (scales[to] * scales[source])
                else:
                    pair[PATH, to, source] = scales[source] / scales[to]
                    pair[PATH, to, CONSTANT] += self.centres[source] / scales[to]
        return slopes
