"""The fit of a Global VAR: its coefficients, roots and responses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import positions
from spatemp_lab.errors import whole_number
from spatemp_lab.models.global_var import responses
from spatemp_lab.models.global_var.assessment import by_row
from spatemp_lab.models.global_var.estimation import lag_criteria
from spatemp_lab.models.global_var.fit_record import EvaluatingFit
from spatemp_lab.models.global_var.paths import batches
from spatemp_lab.models.global_var.simulation import from_estimate
from spatemp_lab.models.global_var.stacked import Stacked, largest_roots
from spatemp_lab.results.inference import Inference
from spatemp_lab.results.shock import MOST_DRAWS, Spread


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GlobalVARFit(EvaluatingFit):
    """A small VAR for each region, with their joint forecasts and impulse responses.

    `params` are the regions' means of `coefficients`, named "term[equation]". Residuals and fitted
    values are in logs if the model takes them, and missing where lags, leads or values are.
    """

    @property
    def nobs(self) -> int:
        """The number of regions times that of the periods explained, less those with a gap."""
        return int((~self._panel.gaps[..., self.estimate.rows].any(axis=0)).sum())

    @property
    def lags(self) -> tuple[int, ...]:
        """Each lag that the equations have, as given or as chosen."""
        return self.estimate.lags

    @property
    def pooling(self) -> str:
        """The pooling, "none" or "partial", as given or as chosen."""
        return self.estimate.window.model.pooling

    @property
    def filled(self) -> pd.DataFrame:
        """The estimates of the values that the data lack, by region and time."""
        panel = self._panel
        values = np.where(panel.gaps, panel.in_units(panel.y), np.nan).transpose(2, 0, 1)
        return panel.frame(values, panel.calendar.periods.rename("time")).dropna(how="all")

    @property
    def coefficients(self) -> pd.DataFrame:
        """A column per term, by region and equation. A term that a region lacks is zero."""
        regression, panel = self.estimate.regression, self._panel
        values = np.concatenate([regression.slopes, regression.shifts], axis=1).swapaxes(1, 2)
        index = pd.MultiIndex.from_product(
            [panel.regions, panel.variables], names=["region", "equation"]
        )
        return pd.DataFrame(values.reshape(len(index), -1), index, self.estimate.names())

    @property
    def leads(self) -> pd.DataFrame:
        """Each indicator's lead in each region."""
        leads = dict(zip(self.model.indicators, self.estimate.leads, strict=True))
        return pd.DataFrame(leads, self._panel.regions)

    def lag_criteria(self, most: int | None = None) -> pd.DataFrame:
        """AIC, BIC and HQ for up to `most` lags, on the same periods. The lowest is the best.

        Parameters
        ----------
        most
            The most lags to try; by default the model's.

        Returns
        -------
        DataFrame
            A row per number of lags.
        """
        window = self.estimate.window
        if most is not None:
            window = replace(window, model=replace(window.model, lags=most))
        return lag_criteria(window, window.rows(), self.estimate.leads)

    def stacked(self) -> Stacked:
        """All regions' equations as one system of sparse matrices."""
        return Stacked.of(self.estimate)

    def roots(self, most: int = 10) -> np.ndarray:
        """The system's largest roots, as complex numbers. It is stable if all moduli are below 1.

        In differences these are the roots of the changes: the levels have unit roots by design.

        Parameters
        ----------
        most
            How many to find.

        Returns
        -------
        ndarray
            The roots, by falling modulus.
        """
        companion = self.stacked().companion(self.model.form == "differences")
        return largest_roots(companion, whole_number("most", most, 1))[0]

    def impulse_responses(
        self,
        region: Any,
        variable: str | None = None,
        steps: int = 12,
        level: float = 0.95,
        *,
        draws: int = 500,
        seed: int | None = 0,
        workers: int | None = None,
    ) -> responses.ImpulseResponses:
        """Generalised responses of all levels to a surprise of one standard deviation, with bands.

        The other regions and variables get the surprises that usually come with it. `shock` moves
        one region alone.

        Parameters
        ----------
        region
            A region's id.
        variable
            One of the model's variables; by default the first.
        steps
            The number of steps after step 0.
        level
            The share that an interval covers, such as 0.95.
        draws
            The number of random draws.
        seed
            It fixes the random draws.
        workers
            The number of processes, or -1 for one per core.

        Returns
        -------
        ImpulseResponses
            The responses by region and period, with their bands.
        """
        at = self._region(region), self._variable(variable)
        steps, work = whole_number("steps", steps, 1), batches(draws, seed, level)
        shock = responses.with_bands(self.estimate, *at, steps, level, work, workers)
        return replace(shock, data=self.data, warnings=self.warnings)

    def predict(self) -> pd.Series | pd.DataFrame:
        """One period ahead, from the past alone: without the dominant region's surprise."""
        estimate, surprises = self.estimate, self.estimate.regression.residuals.swapaxes(0, 1)
        passed_on = np.zeros_like(surprises)
        for term, slopes in zip(estimate.equations.terms, estimate.slopes, strict=False):
            if term.lag == 0:
                passed_on += slopes * surprises[term.variable, self._panel.dominant]
        fitted = pd.DataFrame(self.fitted)
        return (fitted - by_row(estimate, passed_on, len(fitted))).squeeze(axis=1)

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data drawn anew from each region's coefficients, with the residuals' covariance.

        Parameters
        ----------
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        return from_estimate(self.estimate, self.data, self.params, seed)

    @property
    def shockable(self) -> list[str]:
        """The variables, unless each region stands alone."""
        linked = any(term.source != "own" for term in self.estimate.equations.terms)
        return list(self._panel.variables) if linked else []

    def propagate(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        return self._responses(impulse, variable, steps, None)

    def _propagator(
        self, impulse: np.ndarray, variable: str, steps: int
    ) -> tuple[Inference, Callable[[np.ndarray], Spread]]:
        draws = responses.slope_draws(self.estimate, MOST_DRAWS)
        return draws, partial(self._responses, impulse, variable, steps)

    def _responses(
        self, impulse: np.ndarray, variable: str, steps: int, slopes: np.ndarray | None
    ) -> Spread:
        impact = np.zeros(self._panel.y.shape[:2])
        impact[self._variable(variable)] = impulse
        meaning = (
            f"A surprise in {self._panel.label(variable)}, once and in this region alone. Shown is "
            "the change in each level so many periods later."
        )
        return responses.spread(self.estimate, impact, steps, meaning, slopes)

    def logged_column(self, variable: str) -> str | None:
        return variable if self._panel.logs else None

    def _in_own_units(self, spread: Spread) -> Spread:
        return responses.in_own_units(self.estimate, spread) if self._panel.logs else spread

    def _region(self, region: Any) -> int:
        return int(positions([region], self._panel.regions, "data")[0])
