"""A regression on data with gaps: its fit, and what it shows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.models.engines.linear import shocks
from spatemp_lab.models.engines.linear.fit import RegressionFit
from spatemp_lab.models.engines.linear.gap_inputs import by_period
from spatemp_lab.models.engines.linear.presentation import RegressionPresenter
from spatemp_lab.results import MapLayer
from spatemp_lab.results.inference import Inference
from spatemp_lab.results.shock import Spread
from spatemp_lab.text import captioned, count
from spatemp_lab.weights import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AbsentFit(RegressionFit):
    """A regression in which each period has its own regions. `data` holds the rows that exist."""

    def predict(
        self,
        data: RegionData | None = None,
        w: Weights | None = None,
        *,
        context: Weights | None = None,
    ) -> pd.Series:
        """The outcome to expect from the regressors alone, with each period's own weights.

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
        own = by_period((self.weights, self.context, None))
        w, context, _ = by_period((w, context, None))
        fit = replace(self, weights=own[0], context=own[1])
        return RegressionFit.predict(fit, data, w, context=context)

    def _propagator(
        self, impulse: np.ndarray, variable: str, steps: int
    ) -> tuple[Inference, Callable[[np.ndarray], Spread]]:
        data = self.data
        if data.is_panel:  # the whole map, with each region's latest regressors
            latest = data.frame.sort_index().groupby(level=0).tail(1).droplevel(1).loc[data.regions]
            index = pd.MultiIndex.from_product([data.regions, data.periods[-1:]])
            data = data.derive(latest.set_axis(index))
        design = replace(self.design, x=self.regressors_in(data))
        whole = replace(self, data=data, design=design)
        return self.inference, shocks.propagator(whole, impulse, variable, steps)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UnobservedFit(RegressionFit):
    """A regression in which some outcomes were not recorded. They have no residuals."""

    @property
    def nobs(self) -> int:
        """The number of recorded outcomes."""
        return int(self.residuals.notna().to_numpy().sum())

    @cached_property
    def unobserved(self) -> pd.DataFrame:
        """Each unobserved outcome's `prediction`, and its `std_error` with the parameters known."""
        return self.predict_missing(self.data)


class UnobservedPresenter(RegressionPresenter):
    """Also the predictions of the unobserved outcomes."""

    fit: UnobservedFit

    def findings(self) -> list[str]:
        size = count(len(self.fit.residuals) - self.fit.nobs, "row")
        told = f"{self.fit.design.outcome} is unobserved in {size}. A map shows the predictions."
        return [*super().findings(), told]

    def model_tables(self) -> dict[str, pd.DataFrame]:
        caption = (
            f"The expected {self.fit.design.outcome}, given all regressors and the recorded "
            "outcomes. The standard error takes the estimates and any effects as known."
        )
        table = captioned(self.fit.unobserved.copy(), caption)
        return super().model_tables() | {"Unobserved outcomes": table}

    def maps(self) -> dict[str, MapLayer]:
        """Also the outcome with its gaps filled, and the predictions alone."""
        fit, outcome = self.fit, self.fit.design.outcome
        predicted = fit.unobserved["prediction"].reindex(fit.data.frame.index).rename(outcome)
        return super().maps() | {
            "Outcome with predictions": MapLayer(
                pd.Series(fit.fitted + fit.residuals).fillna(predicted),
                f"{outcome}, recorded or predicted",
                description="The recorded outcome, and its prediction where it is unobserved.",
            ),
            "Unobserved outcomes": MapLayer(
                predicted,
                f"Predicted {outcome}",
                description="The unobserved outcomes alone, as expected from all regressors and "
                "the recorded outcomes.",
            ),
        }
