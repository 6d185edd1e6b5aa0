"""One small regression per region, whose coefficients are its own or shared through map columns.

Each region's rows are rotated down to a few, so neither dummies nor the whole panel are formed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spatemp_lab.numerics.glm import Response
from spatemp_lab.numerics.projection import triangular_factor
from spatemp_lab.numerics.stepwise import Rule, Stepwise


@dataclass(frozen=True)
class Term:
    """A regressor, as regions × periods. Its coefficient is a combination of the `shared` columns
    and any selected `candidates`, both by name; or with neither, each region's own."""

    values: np.ndarray
    shared: dict[str, np.ndarray] = field(default_factory=dict)
    candidates: dict[str, np.ndarray] = field(default_factory=dict)

    def settled(self, selected: Sequence[str]) -> Term:
        """The term with the selected candidates among its shared columns, and no others."""
        kept = {name: column for name, column in self.candidates.items() if name in selected}
        return Term(self.values, self.shared | kept)


@dataclass(frozen=True)
class Solution:
    """The shared parameters, and every region's coefficients as regions × terms.

    The errors of the first term's coefficients are `loadings` times those of the parameters,
    plus independent ones with the variances `own`.
    """

    names: list[str]
    params: np.ndarray
    cov: np.ndarray
    coefficients: np.ndarray
    loadings: np.ndarray
    own: np.ndarray
    residuals: np.ndarray
    variances: np.ndarray
    df: int


class System:
    """The regions' regressions of y on the terms."""

    def __init__(self, y: np.ndarray, terms: Sequence[Term]) -> None:
        self.y, self.terms = y, terms
        self.order = sorted(range(len(terms)), key=lambda j: bool(terms[j].shared))
        self.local = sum(not term.shared for term in terms)
        stacked = np.stack([*(terms[j].values for j in self.order), y], axis=-1)
        self._lengths = np.linalg.norm(stacked, axis=1)
        self._r = np.asarray(np.linalg.qr(stacked, mode="r"))

    def singular(self) -> np.ndarray:
        """Whether each region's own terms are collinear."""
        pivots = np.abs(np.diagonal(self._r, axis1=1, axis2=2)[:, : self.local])
        return (pivots <= 1e-9 * self._lengths[:, : self.local]).any(axis=1)

    def solve(self, rule: Rule) -> Solution:
        """Least squares. The covariance lets each region have an error variance of its own."""
        local, r, (regions, periods) = self.local, self._r, self.y.shape
        slots = [
            (slot, name, column)
            for kind in ("shared", "candidates")
            for slot, j in enumerate(self.order[local:])
            for name, column in getattr(self.terms[j], kind).items()
        ]
        rest, fixed = r[:, local:, local:], sum(len(term.shared) for term in self.terms)
        x = np.empty((*rest.shape[:2], len(slots)))
        for k, (slot, _, column) in enumerate(slots):
            x[..., k] = rest[..., slot] * column[:, np.newaxis]
        used = self._select(x, rest[..., -1], fixed, rule) if len(slots) > fixed else range(fixed)
        x, slots = x[..., used], [slots[k] for k in used]

        basis, root = np.linalg.qr(x.reshape(regions * x.shape[1], -1))
        inverse = np.linalg.inv(root)
        params = inverse @ (basis.T @ rest[..., -1].ravel())
        # Each region's coefficients, in the order of the rotation, as maps of the parameters.
        maps = np.zeros((regions, len(self.terms), len(slots)))
        for k, (slot, _, column) in enumerate(slots):
            maps[:, local + slot, k] = column
        own_inverse = np.linalg.inv(r[:, :local, :local])
        maps[:, :local] = -own_inverse @ r[:, :local, local:-1] @ maps[:, local:]
        coefficients = maps @ params
        coefficients[:, :local] += (own_inverse @ r[:, :local, -1:])[..., 0]
        coefficients = coefficients[:, np.argsort(self.order)]
        residuals = self.y - sum(t.values * coefficients[:, [j]] for j, t in enumerate(self.terms))

        leverage = (basis**2).sum(axis=1).reshape(regions, -1).sum(axis=1)
        variances = (residuals**2).sum(axis=1) / np.maximum(periods - local - leverage, 0.5)
        cov = inverse @ (basis.T * np.repeat(variances, x.shape[1]) @ basis) @ inverse.T
        first = self.order.index(0)
        own = (
            variances * (own_inverse[:, first] ** 2).sum(axis=1) if first < local else 0 * variances
        )
        df = regions * (periods - local) - len(slots)
        names = [name for _, name, _ in slots]
        return Solution(
            names, params, cov, coefficients, maps[:, first], own, residuals, variances, df
        )

    def _select(self, x: np.ndarray, y: np.ndarray, fixed: int, rule: Rule) -> list[int]:
        columns = np.column_stack([x.reshape(y.size, -1), y.ravel()])
        columns /= np.sqrt(np.einsum("ij,ij->j", columns, columns)).clip(1e-300)
        square = triangular_factor(columns.T)
        response = Response("gaussian", square[:, -1], np.ones(len(square)))
        search = Stepwise(response, square[:, :-1], fixed, self.y.size, len(self.y) * self.local)
        search.select(rule)
        return sorted(search.columns)
