"""What the search needs from a likelihood."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from spatemp_lab.models.engines.latent.structure import Structure

NEAREST_TO_BOUND = 1e-6  # of ρ, as a share of its upper bound


class Criterion(ABC):
    """Minus the log-likelihood of standardised data, less a constant.

    Its arguments are a `Structure`'s `matrices`, and their `changes` along some directions.
    """

    admits_negative_variances: ClassVar[bool]

    def __init__(self, structure: Structure, modelled: Sequence[int], size: int) -> None:
        self.size = size
        units = np.log(np.take(structure.scales, modelled)).sum()
        self._constant = size * (units + len(modelled) / 2 * math.log(2 * math.pi))

    def loglik(self, value: float) -> float:
        """The log-likelihood in the data's own units, given a `value`."""
        return float(-value - self._constant)

    @property
    def test_scale(self) -> float:
        """The factor by which a likelihood-ratio or score statistic is multiplied."""
        return 1.0

    @property
    def exact(self) -> Criterion:
        """The criterion of which this one may be an approximation."""
        return self

    def holds(self, matrices: np.ndarray) -> bool:
        """Whether the value and the slopes are as good as exact here."""
        return True

    def corrected(self, matrices: np.ndarray, tolerance: float) -> Criterion:
        """One that `holds` here. If the value was within `tolerance`, only that is corrected."""
        return self

    @abstractmethod
    def value(self, matrices: np.ndarray) -> float:
        """The criterion; infinite where the matrices describe no distribution."""

    @abstractmethod
    def slopes(self, matrices: np.ndarray, changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the Hessian."""

    @abstractmethod
    def information(self, matrices: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """A stand-in for the Hessian that is never indefinite, and singular if unidentified."""

    def score_variance(self, matrices: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """The curvature that a score test uses."""
        return self.information(matrices, changes)

    def precision(self, matrices: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """The inverse of the estimates' covariance."""
        return self.slopes(matrices, changes)[1]

    @abstractmethod
    def scores(self, matrices: np.ndarray) -> np.ndarray:
        """Every variable's expected value given the data, as regions × variables."""


def traces(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """tr(PQ) for each matrix P of one stack and Q of another."""
    return np.tensordot(first, second, ([1, 2], [2, 1]))
