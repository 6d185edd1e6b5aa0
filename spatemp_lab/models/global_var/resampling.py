"""The bootstrap of a Global VAR, which reaches every region's coefficients and so its forecasts."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.models.global_var import paths
from spatemp_lab.models.global_var.estimation import Estimate
from spatemp_lab.models.global_var.fit import GlobalVARFit
from spatemp_lab.models.global_var.simulation import from_estimate
from spatemp_lab.results.resampler import PARAMS, Estimates, Resampler

_REGIONAL = "the regions' coefficients"


def _coefficients(estimate: Estimate) -> np.ndarray:
    """Terms × variables × regions."""
    return np.concatenate([estimate.slopes, estimate.shifts])[..., 0]


class GlobalVARResampler(Resampler[GlobalVARFit]):
    """Lags and pooling are held as chosen, so that every refit has the same terms."""

    @property
    def description(self) -> str:
        return (
            "Each draws normal errors with the residuals' covariance between the regions, and "
            "holds the lags and the pooling. Forecasts take their coefficients from these draws, "
            "unless their bands are calibrated."
        )

    @cached_property
    def _held(self) -> Any:
        fit = self.fit
        chosen: dict[str, Any] = {"lags": fit.lags or 0, "pooling": fit.pooling, "criterion": None}
        return replace(fit.model, automatic=False, total=None, bands="bootstrap", **chosen)

    def _moves(self, seed: int) -> np.ndarray:
        """Pooled coefficients are more alike than the true ones, so those are drawn about them."""
        estimate, rng = self.fit.estimate, np.random.default_rng([seed, 2])
        if self.fit.pooling == "none":
            return 0 * _coefficients(estimate)
        drawn = paths.drawn_coefficients(estimate, paths.signs(estimate, rng, 1), rng)
        return np.concatenate(drawn)[..., 0] - _coefficients(estimate)

    def simulate(self, seed: int) -> RegionData:
        fit = self.fit
        return from_estimate(fit.estimate, fit.data, fit.params, seed, self._moves(seed))

    def refit(self, data: RegionData) -> GlobalVARFit:
        return self._held.fit(data, self.fit.weights)

    def estimates(self, fit: GlobalVARFit) -> dict[str, Estimates]:
        regional = Estimates(pd.Series(_coefficients(fit.estimate).ravel()), 1.0)
        return super().estimates(fit) | {_REGIONAL: regional}

    def truth(self, seed: int, found: pd.Series) -> dict[str, np.ndarray]:
        fit, moves = self.fit, self._moves(seed)
        names = [f"{term}[{name}]" for term in fit.estimate.names() for name in fit.model.variables]
        means = pd.Series(moves.mean(axis=-1).ravel(), names)
        return {
            PARAMS: (fit.params + means[fit.params.index]).to_numpy(),
            _REGIONAL: (_coefficients(fit.estimate) + moves).ravel(),
        }

    def with_fields(self, **fields: Any) -> GlobalVARFit:
        estimate, draws = self.fit.estimate, fields["bootstrapped"].further[_REGIONAL].values
        draws = draws.T.reshape(*_coefficients(estimate).shape, -1)
        return super().with_fields(estimate=replace(estimate, draws=draws), **fields)
