"""The bootstrap of a smooth model, whose curves and trend are random too."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.models.pspline.fit import PSplineFit
from spatemp_lab.results.resampler import Estimates, WildResampler

_SPLINES = "spline coefficients"


class PSplineResampler(WildResampler[PSplineFit]):
    """Draws the true curves and trend from their posterior, as Laird and Louis (1987) do.

    The fitted ones are smoother than the truth. Data drawn about them would hide the error that
    smoothing makes, and the roughness that ρ takes for spill-over.
    """

    @property
    def description(self) -> str:
        if not self.fit.estimate.layout.terms:
            return super().description
        return f"{super().description} The curves are drawn too, and their smoothness chosen anew."

    @cached_property
    def _root(self) -> np.ndarray:
        """A root of the covariance of the smooth terms' coefficients."""
        smooth = slice(self.fit.estimate.layout.linear, -1)
        cov = self.fit.estimate.cov[smooth, smooth]
        values, vectors = np.linalg.eigh(cov)
        return vectors * np.sqrt(values.clip(0)) @ vectors.T

    def _true_coefficients(self, seed: int) -> np.ndarray:
        coef, scores = self.fit.estimate.coef.copy(), np.random.default_rng([seed, 2])
        coef[self.fit.estimate.layout.linear : -1] += self._root @ scores.normal(
            size=len(self._root)
        )
        return coef

    def simulate(self, seed: int) -> RegionData:
        fit = self.fit
        true = replace(fit.estimate, coef=self._true_coefficients(seed))
        offset = pd.Series(sum(true.parts(true.layout.values).values(), 0.0), fit.data.frame.index)
        params = {**fit.params.to_dict(), "sigma2": fit.statistics["sigma2"]}
        return fit.model.simulate(
            fit.data, fit.weights, params, self.draw_seed(seed), offset=offset
        )

    def estimates(self, fit: PSplineFit) -> dict[str, Estimates]:
        # A bend's own error vanishes with its variance, and one scale keeps the curves' shapes.
        scale = fit.std_errors["rho"] if fit.model.lag else np.sqrt(fit.statistics["sigma2"])
        return super().estimates(fit) | {_SPLINES: Estimates(pd.Series(fit.estimate.coef), scale)}

    def truth(self, seed: int, found: pd.Series) -> dict[str, np.ndarray]:
        return super().truth(seed, found) | {_SPLINES: self._true_coefficients(seed)}

    def with_fields(self, **fields: Any) -> PSplineFit:
        estimate = replace(self.fit.estimate, draws=fields["bootstrapped"].further[_SPLINES])
        fields["notes"] = tuple(note for note in fields["notes"] if "too narrow" not in note)
        return super().with_fields(estimate=estimate, **fields)
