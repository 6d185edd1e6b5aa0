"""Error correction whose lagged levels enter with a restricted rank: hᵢ = αᵢ βᵢ'.

This is Johansen's (1995) reduced-rank regression in each region, with the neighbours' and the
dominant region's levels as weakly exogenous members of the cointegrating relations.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatemp_lab.models.global_var.regression import Regression


@dataclass(frozen=True, eq=False)
class ReducedRankRegression(Regression):
    """The regions' regressions on so many cointegrating relations in place of the `levels`.

    β converges faster than the other coefficients, so `inverse_gram` takes it as known.
    """

    levels: np.ndarray
    rank: int

    @classmethod
    def of_unrestricted(
        cls, free: Regression, levels: np.ndarray, rank: int
    ) -> ReducedRankRegression:
        """Restrict the slopes of the regressors at the positions `levels`.

        With the other regressors partialled out, let S be the levels' cross-products, h their
        free slopes and Ω the residuals' cross-products. The relations are h v for the `rank`
        largest solutions of h'S h v = λ Ω v.
        """
        absent = np.eye(len(levels)) * ~free.active[:, np.newaxis, levels]
        columns = free.inverse_gram[..., levels]
        products = np.linalg.inv(columns[:, levels] + absent) - absent
        slopes = free.slopes[:, levels]
        whitening = np.linalg.inv(np.linalg.cholesky(free.residuals @ free.residuals.mT))
        white = slopes @ whitening.mT
        vectors = np.linalg.eigh(white.mT @ products @ white)[1]
        relations = white @ vectors[..., ::-1][..., :rank]
        weighted = products @ relations
        # What the relations do not span is set to zero, as in restricted least squares.
        dropped = products - weighted @ np.linalg.solve(relations.mT @ weighted, weighted.mT)
        moved = -columns @ dropped @ slopes
        return cls(
            *(free.common, free.active, free.z, free.z_shifts),
            free.inverse_gram - columns @ dropped @ columns.mT,
            free.slopes + moved,
            free.shifts - free.z_shifts.mT @ moved,
            free.residuals - moved.mT @ free.z,
            levels,
            rank,
        )

    @cached_property
    def parameters(self) -> np.ndarray:
        """Each equation has a loading for each relation."""
        return super().parameters - self.active[:, self.levels].sum(axis=1) + self.rank
