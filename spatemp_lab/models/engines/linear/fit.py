"""The fit of a linear regression, with or without spatial terms and panel effects."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.diagnostics.residuals import read_lm_tests
from spatemp_lab.models.engines.linear import endogenous, shocks
from spatemp_lab.models.engines.linear.formula_fit import FormulaFit
from spatemp_lab.models.engines.linear.impact_fit import ImpactFit
from spatemp_lab.models.engines.linear.inputs import row_weights
from spatemp_lab.models.engines.linear.prediction import Scenario
from spatemp_lab.models.engines.linear.simulation import error_sizes
from spatemp_lab.models.shared import simulation
from spatemp_lab.models.shared.changes import PredictsChanges
from spatemp_lab.models.shared.design import Design
from spatemp_lab.results.inference import Inference
from spatemp_lab.results.shock import Spread
from spatemp_lab.weights import Weights

if TYPE_CHECKING:
    from spatemp_lab.numerics.autoregression import Profile


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinearFit(FormulaFit, PredictsChanges):
    """The fit of a linear regression.

    `context` and `error` are the further weights, where given. `effects` holds a panel's estimated
    effects under "region", "time" or "common". `covariance` is the kind of standard errors.
    """

    design: Design
    context: Weights | None = None
    error: Weights | None = None
    effects: Mapping[str, pd.Series] = field(default_factory=dict)
    profile: Profile | None = None
    covariance: str = "classical"

    def predict(
        self,
        data: RegionData | None = None,
        w: Weights | None = None,
        *,
        context: Weights | None = None,
    ) -> pd.Series:
        """The outcome to expect from everyone's regressors alone: (I − ρW)⁻¹(Xβ + effects).

        `data` may hold changed regressors or, with weights to match, other regions.

        Parameters
        ----------
        data
            Other data, perhaps with changed regressors; by default the fit's own.
        w
            Weights for other regions than the fit's.
        context
            The weights of the regressors' lags, where they differ from `w`.

        Returns
        -------
        Series
            The expected outcome, indexed like the data.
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
        regressors and the observed outcomes. Its `std_error` takes the parameters as known.

        Parameters
        ----------
        data
            The fitted regions together with those whose outcome is missing.
        w
            Weights for all these regions.
        context
            The weights of the regressors' lags, where they differ from `w`.
        error
            The weights of the errors, where they differ from `w`.

        Returns
        -------
        DataFrame
            The columns prediction and std_error, for the rows without an outcome.
        """
        return Scenario(self, require_data(data), w, context, error).missing()

    def regressors_in(self, data: RegionData) -> np.ndarray:
        """The model's regressors in other data, without their spatial lags.

        Parameters
        ----------
        data
            Data with the columns of the formula.

        Returns
        -------
        ndarray
            Rows × regressors.
        """
        return self.design.own_columns(data)

    def row_weights_in(self, data: RegionData) -> np.ndarray | None:
        """The values of `weighted_by` in some data, over their mean in the fit's own.

        Parameters
        ----------
        data
            Data with that column.

        Returns
        -------
        ndarray | None
            A weight for each row; None if the fit is not weighted.
        """
        return row_weights(data, getattr(self.model, "weighted_by", None), self.data)

    @cached_property
    def _first_stages(self) -> list[endogenous.FirstStage]:
        residuals, weights = self.residuals.to_numpy(), self.row_weights_in(self.data)
        kind = getattr(self.model, "effects", None)
        return endogenous.first_stages(self.design, self.data, residuals, kind, weights)

    def lm_reading(self, significance: float = 0.05) -> str:
        """Which model the LM tests point to, in plain words; empty where there are none.

        Parameters
        ----------
        significance
            The level at which a test rejects.

        Returns
        -------
        str
            One or two sentences.
        """
        return read_lm_tests(self.tests, significance)

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcome drawn anew from the estimates.

        An endogenous regressor is drawn anew too, so that it stays related to the errors. That
        needs one term that is a continuous column or its log; any other keeps its values.

        Parameters
        ----------
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        params = {**self.params.to_dict(), "sigma2": self.statistics["sigma2"]}
        effects = Scenario(self, self.data, None, None).effects()
        data = self.data
        if self._first_stages:
            seed = int(np.random.SeedSequence().generate_state(1)[0]) if seed is None else seed
            sizes = error_sizes(params["sigma2"], self.row_weights_in(data))
            errors = sizes * simulation.shocks(data, seed)[:, 0]
            data = endogenous.with_new_regressors(self._first_stages, data, errors, seed)
        return self.model.simulate(
            data,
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

    def propagate(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        return self._propagator(impulse, variable, steps)[1](self.params.to_numpy())

    def _propagator(
        self, impulse: np.ndarray, variable: str, steps: int
    ) -> tuple[Inference, Callable[[np.ndarray], Spread]]:
        return self.inference, shocks.propagator(self, impulse, variable, steps)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionFit(LinearFit, ImpactFit):
    """A fit whose coefficients hold for all regions, with their impacts."""
