"""The fit of a linear regression, with or without spatial terms and panel effects."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.diagnostics.residuals import read_lm_tests
from spatemp_lab.models.engines.linear import shocks, views, words
from spatemp_lab.models.engines.linear.impact_fit import ImpactFit
from spatemp_lab.models.engines.linear.prediction import Scenario
from spatemp_lab.models.shared.changes import PredictsChanges
from spatemp_lab.models.shared.design import Design
from spatemp_lab.results import Curve, Fit, MapLayer
from spatemp_lab.results.shock import Spread
from spatemp_lab.weights import Weights

if TYPE_CHECKING:
    from spatemp_lab.numerics.autoregression import Profile


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinearFit(Fit, PredictsChanges):
    """`context` and `error` are the further weights, where given. `effects` holds a panel's
    estimated effects under "region", "time" or "common"."""

    design: Design
    context: Weights | None = None
    error: Weights | None = None
    effects: Mapping[str, pd.Series] = field(default_factory=dict)
    profile: Profile | None = None

    def predict(
        self,
        data: RegionData | None = None,
        w: Weights | None = None,
        *,
        context: Weights | None = None,
    ) -> pd.Series:
        """The outcome to expect from everyone's regressors alone: (I − ρW)⁻¹(Xβ + effects).

        `data` may hold changed regressors or, with weights to match, other regions.
        """
        data = self.data if data is None else require_data(data)
        mean = Scenario(self, data, w, context).mean()
        return pd.Series(mean, index=data.frame.index, name=self.design.outcome)

    def predict_missing(
        self,
        data: RegionData,
        w: Weights | None = None,
        *,
        context: Weights | None = None,
        error: Weights | None = None,
    ) -> pd.DataFrame:
        """The `prediction` for the rows of `data` whose outcome is missing, from everyone's
        regressors and the observed outcomes. Its `std_error` takes the parameters as known."""
        return Scenario(self, require_data(data), w, context, error).missing()

    def _regressors_in(self, data: RegionData) -> np.ndarray:
        """The model's regressors in other data, without their spatial lags."""
        return self.design.own_columns(data)

    def lm_reading(self, significance: float = 0.05) -> str:
        """Which model the LM tests point to, in plain words; empty where there are none."""
        return read_lm_tests(self.tests, significance)

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcome drawn anew from the estimates."""
        params = {**self.params.to_dict(), "sigma2": self.statistics["sigma2"]}
        effects = Scenario(self, self.data, None, None).effects()
        return self.model.simulate(
            self.data,
            self.weights,
            params,
            seed,
            context=self.context,
            error=self.error,
            offset=pd.Series(effects, index=self.data.frame.index),
        )

    @property
    def shockable(self) -> list[str]:
        """The regressors' columns if they spill over, and the outcome if its disturbance does."""
        has_lag = "rho" in self.params
        columns = self.changeable if has_lag or self.design.lagged else []
        return [*columns, *([self.design.outcome] if has_lag or "lambda" in self.params else [])]

    def _spread(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        return shocks.spread(self, impulse, variable, steps)

    def _findings(self) -> list[str]:
        return words.dependence(self)

    def _worries(self) -> list[str]:
        return words.worries(self)

    def _meaning_of_params(self) -> str:
        meanings = {
            "rho": "rho (ρ) is how much the outcome moves with the neighbours' outcome.",
            "lambda": "lambda (λ) is how much the error moves with the neighbours' errors.",
        }
        lags = ["W.x is the neighbours' x."] if self.design.lagged else []
        return " ".join([*lags, *(text for name, text in meanings.items() if name in self.params)])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Coefficients, impacts, tests with their reading, and statistics."""
        tables = super().tables()
        if reading := self.lm_reading():
            tables["Tests"].attrs["caption"] += f" {reading}"
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """Fitted values and residuals; where they apply, the correlated errors and the effects."""
        layers = super().maps()
        if "lambda" in self.params and "rho" not in self.params:
            layers["Correlated errors"] = MapLayer(
                self.fitted + self.residuals - self.predict(),
                f"Error u of {self.design.outcome}",
                diverging=True,
                description="The outcome minus Xβ: the part whose spatial pattern λ describes.",
            )
        return layers | views.effect_maps(self)

    def curves(self) -> dict[str, Curve]:
        """The time effects and the profile likelihoods, where the model has them."""
        curves = {}
        if "time" in self.effects:
            curves = views.time_effects_curve(self.effects["time"], self.design.outcome)
        return curves | (views.likelihood_curves(self, self.profile) if self.profile else {})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionFit(LinearFit, ImpactFit):
    """A fit whose coefficients hold for all regions, with their impacts."""

    def _findings(self) -> list[str]:
        return [*words.main_effect(self), *super()._findings()]

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        return self._impact_table("a rise of one unit does to the outcome")

    def maps(self) -> dict[str, MapLayer]:
        """With spill-overs, also the prediction and each region's impacts."""
        outcome, impacts, layers = self.design.outcome, self._impacts, super().maps()
        if not (impacts.spills and impacts.exist):
            return layers
        if "rho" in self.params:
            layers["Prediction"] = MapLayer(
                self.predict(),
                f"Predicted {outcome}",
                description="From the regressors alone, without any neighbour's outcome.",
            )
        return layers | views.impact_maps(impacts, outcome)

    def maps_of(self, region: str) -> dict[str, MapLayer]:
        """With spill-overs, the impacts that start in this region and those that end in it."""
        impacts = self._impacts
        return views.line_maps(impacts, region) if impacts.spills and impacts.exist else {}

    def curves(self) -> dict[str, Curve]:
        """Also each regressor's effect, or its impact by order of neighbour."""
        impacts, curves = self._impacts, super().curves()
        if not impacts.spills:
            return views.slope_curves(self) | curves
        return (views.order_curves(impacts, self.design.outcome) if impacts.exist else {}) | curves
