"""The paper's criterion: the fit of implied to observed moments, regions taken as independent."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from spatemp_lab.models.engines.latent.criterion import NEAREST_TO_BOUND, Criterion, traces
from spatemp_lab.models.engines.latent.jacobian import Jacobian
from spatemp_lab.models.engines.latent.structure import CONSTANT, COVARIANCE, PATH, Cell, Structure


class Moments(Criterion):
    """(N/2)(ln|Σ| + tr SΣ⁻¹), where S and Σ hold the moments of the observed variables and of 1.

    Standard errors come from the expected information with N − 1, as in the paper's Table 3.
    """

    admits_negative_variances = True

    def __init__(self, structure: Structure, observed: Sequence[int], values: np.ndarray) -> None:
        super().__init__(structure, observed, len(values))
        self.observed = [CONSTANT, *observed]
        self._data = np.column_stack([np.ones(self.size), structure.standardised(observed, values)])
        self.sample = self._data.T @ self._data / self.size
        self._sample_root = np.linalg.qr(self._data)[1].T / math.sqrt(self.size)

    @property
    def test_scale(self) -> float:
        return (self.size - 1) / self.size

    def implied(self, matrices: np.ndarray) -> np.ndarray:
        """Σ."""
        return self._seen(self._all_moments(matrices)[1])

    def value(self, matrices: np.ndarray) -> float:
        try:
            root = np.linalg.cholesky(self.implied(matrices))
        except np.linalg.LinAlgError:
            return math.inf
        # As a sum of squares, the trace stays positive where Σ is all but singular.
        misfit = (np.linalg.solve(root, self._sample_root) ** 2).sum() - 1  # the constant's share
        logdet = 2 * np.log(np.diag(root)).sum()
        return float(self.size / 2 * (logdet + misfit))

    def chi_squared(self, value: float) -> float:
        """(N − 1)F: twice the distance from the saturated model, scaled as in the paper."""
        saturated = np.linalg.slogdet(self.sample)[1] + len(self.sample) - 1
        return float((self.size - 1) * (2 * value / self.size - saturated))

    def slopes(self, matrices: np.ndarray, changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        total, moments = self._all_moments(matrices)
        half, moved = self._moved(total, moments, changes)
        inverse = np.linalg.inv(self._seen(moments))
        ratio, relative = inverse @ self.sample, inverse @ self._seen(moved)
        misfit = np.zeros_like(moments)
        misfit[np.ix_(self.observed, self.observed)] = inverse - ratio @ inverse
        pulled = misfit @ total @ changes[:, PATH]
        hessian = traces(relative, relative @ (2 * ratio - np.eye(len(ratio))))
        hessian += 2 * (traces(pulled, moved) + traces(half, pulled))
        return self.size / 2 * np.tensordot(moved, misfit), self.size / 4 * (hessian + hessian.T)

    def information(self, matrices: np.ndarray, changes: np.ndarray) -> np.ndarray:
        total, moments = self._all_moments(matrices)
        moved = self._moved(total, moments, changes)[1]
        relative = np.linalg.inv(self._seen(moments)) @ self._seen(moved)
        return self.size / 2 * traces(relative, relative)

    def precision(self, matrices: np.ndarray, changes: np.ndarray) -> np.ndarray:
        return self.test_scale * self.information(matrices, changes)

    def scores(self, matrices: np.ndarray) -> np.ndarray:
        moments = self._all_moments(matrices)[1]
        return self._data @ np.linalg.solve(self._seen(moments), moments[self.observed])

    def _seen(self, moments: np.ndarray) -> np.ndarray:
        return moments[..., self.observed, :][..., self.observed]

    @staticmethod
    def _all_moments(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The total effects (I − A)⁻¹, and the moments of latent and observed variables."""
        total = np.linalg.inv(np.eye(matrices.shape[1]) - matrices[PATH])
        return total, total @ matrices[COVARIANCE] @ total.T

    @staticmethod
    def _moved(
        total: np.ndarray, moments: np.ndarray, changes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of all moments: without the paths' transposed term, and whole."""
        by_paths = total @ changes[:, PATH] @ moments
        half = by_paths + total @ changes[:, COVARIANCE] @ total.T
        return half, half + by_paths.swapaxes(1, 2)


class FilteredMoments(Moments):
    """The same less m ln|I − ρW|, for m indicators. Standard errors come from the Hessian."""

    def __init__(
        self,
        structure: Structure,
        observed: Sequence[int],
        values: np.ndarray,
        jacobian: Jacobian,
        rho: Cell,
        indicators: int,
    ) -> None:
        super().__init__(structure, observed, values)
        self._jacobian, self._rho, self._indicators = jacobian, (PATH, *rho), indicators

    def correction(self, matrices: np.ndarray) -> float:
        """What the Jacobian adds to the criterion."""
        return -self._indicators * self._jacobian.value(matrices[self._rho])

    def value(self, matrices: np.ndarray) -> float:
        if self._jacobian.room(matrices[self._rho]) < NEAREST_TO_BOUND:
            return math.inf
        return super().value(matrices) + self.correction(matrices)

    def slopes(self, matrices: np.ndarray, changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gradient, hessian = super().slopes(matrices, changes)
        slope = self._indicators * self._jacobian.slope(matrices[self._rho])
        return gradient - slope * changes[:, *self._rho], hessian + self._bend(matrices, changes)

    def score_variance(self, matrices: np.ndarray, changes: np.ndarray) -> np.ndarray:
        return self.information(matrices, changes) + self._bend(matrices, changes)

    def precision(self, matrices: np.ndarray, changes: np.ndarray) -> np.ndarray:
        return self.slopes(matrices, changes)[1]

    def _bend(self, matrices: np.ndarray, changes: np.ndarray) -> np.ndarray:
        moved = changes[:, *self._rho]
        curvature = self._jacobian.curvature(matrices[self._rho])
        return -self._indicators * curvature * np.outer(moved, moved)
