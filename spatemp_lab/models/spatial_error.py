"""The spatial error model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from spatemp_lab.data import RegionData
from spatemp_lab.models import regression
from spatemp_lab.models.autoregressive import (
    AutoregressiveFit,
    maximum_likelihood,
    method_option,
)
from spatemp_lab.models.base import Model, formula_option
from spatemp_lab.models.design import regressors
from spatemp_lab.models.simulation import require_within_bounds
from spatemp_lab.results import Curve, MapLayer
from spatemp_lab.weights.core import Weights, require_weights


@dataclass(frozen=True, repr=False)
class SpatialError(Model):
    """A regression whose errors are correlated between neighbours: y = Xβ + u, u = λWu + ε.

    Maximises ln L = −(n/2) ln 2πσ² + ln|I − λW| − ε'ε / 2σ² (Ord 1975; Anselin 1988, ch. 6).
    Standard errors come from the expected information.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> fit = sl.SpatialError("CRIME ~ INC + HOVAL").fit(data, sl.weights.queen(data))
    >>> print(f"{fit.params['lambda']:.3f}")
    0.547
    """

    title: ClassVar[str] = "Spatial error"
    idea: ClassVar[str] = (
        "y = Xβ + u, u = λWu + ε. Neighbours share what the model omits; nothing spills over."
    )

    formula: str = formula_option()
    method: str = method_option()

    def fit(self, data: RegionData, w: Weights) -> ErrorFit:
        """Estimate β and λ."""
        design = regressors(self.formula, data)
        return ErrorFit(model=self, **maximum_likelihood(design, data, w, "lambda"))

    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None = None
    ) -> RegionData:
        """Draw y = Xβ + (I − λW)⁻¹ε. `params` holds β by name, lambda, and sigma2 (default 1)."""
        design = regressors(self.formula, data, new_outcome=True)
        given = regression.checked_params(params, [*design.names, "lambda"])
        aligned, strength = require_weights(w).aligned(data.frame.index), given["lambda"]
        require_within_bounds("lambda", strength, w)
        return regression.simulated(
            self, design, data, given, seed, lambda mean, e: mean + aligned.spread(strength, e)
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ErrorFit(AutoregressiveFit):
    """The fit of a spatial error model."""

    def _meaning_of_params(self) -> str:
        return "lambda (λ) is how much the error moves with the neighbours' errors."

    def maps(self) -> dict[str, MapLayer]:
        """Fitted values, innovations, and the correlated errors u."""
        errors = MapLayer(
            self.fitted + self.residuals - self.predict(),
            f"Error u of {self.design.outcome}",
            diverging=True,
            description="The outcome minus Xβ: the part whose spatial pattern λ describes.",
        )
        return {**super().maps(), "Correlated errors": errors}

    def curves(self) -> dict[str, Curve]:
        """The regressors' effects, and the likelihood of λ."""
        return {**super().curves(), **self._likelihood_curve()}
