"""Fit: the one seam between a model and the screen."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, tabulate
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.results.diagram import Diagram
from spatemp_lab.results.intervals import critical_value, inference
from spatemp_lab.results.shock import Shock, Spread
from spatemp_lab.results.values import Curve, MapLayer
from spatemp_lab.summary import Summarised, Summary
from spatemp_lab.text import captioned, listing
from spatemp_lab.weights import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Summarised):
    """What a model found. Models add their own results by extending `tables`, `maps` and `curves`.

    `residuals` are the estimated innovations and `fitted` is the outcome minus them; both are
    indexed like the data. `df_resid` is set where inference uses Student's t, not the normal.
    `warnings` holds the doubts that head the summary.
    """

    model: Any
    data: RegionData
    weights: Weights | None
    params: pd.Series
    cov: pd.DataFrame
    residuals: pd.Series | pd.DataFrame
    fitted: pd.Series | pd.DataFrame
    loglik: float | None = None
    loglik_kind: Literal["ML", "REML", "pseudo"] | None = None
    df_resid: int | None = None
    statistics: Mapping[str, float] = field(default_factory=dict)
    tests: Mapping[str, HypothesisTest] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # Here every model's weights meet its data, also those of a model that allows islands.
        if isinstance(self.weights, Weights):
            doubts = [note for note in self.weights.check(self.data) if note not in self.notes]
            object.__setattr__(self, "notes", (*self.notes, *doubts))

    @property
    def nobs(self) -> int:
        """The number of observations."""
        return len(self.residuals)

    @property
    def std_errors(self) -> pd.Series:
        """The standard errors of `params`."""
        return pd.Series(np.sqrt(np.diag(self.cov)), index=self.params.index, name="std_error")

    @property
    def further_weights(self) -> dict[str, Weights]:
        """The weights that `fit` was given beside `w`, by keyword."""
        given = {key: getattr(self, key, None) for key in self.model.further_weights}
        return {key: weights for key, weights in given.items() if weights is not None}

    def critical_value(self, level: float = 0.95) -> float:
        """How many standard errors an interval of this level reaches to each side."""
        return critical_value(level, self.df_resid)

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """A row per parameter: estimate, std_error, statistic, p_value, lower and upper."""
        return inference(self.params, self.std_errors, self.df_resid, level)

    def predict(self) -> pd.Series | pd.DataFrame:
        """The reduced form, which uses no neighbour's outcome."""
        raise NotImplementedError(f"{type(self.model).__name__} has no prediction.")

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcomes drawn anew from the estimates."""
        return self.model.simulate(self.data, self.weights, self.params, seed=seed)

    @property
    def shockable(self) -> list[str]:
        """The variables that `shock` can move; none where the model has no spill-over."""
        return []

    def shock(
        self, region: Any, variable: str | None = None, size: float = 1.0, steps: int = 12
    ) -> Shock:
        """How a change of `size` to one region's `variable` spreads, from step 0 to `steps`.

        The variable is one of `shockable`, by default the first. A step is a round of neighbours
        in a static model, and a period in a dynamic one.
        """
        if not self.shockable:
            raise InputError(
                f"In {self.model!r} nothing spreads from one region to another. "
                "Fit a model with a spatial lag."
            )
        variable = self.shockable[0] if variable is None else variable
        if variable not in self.shockable:  # a near miss would often be the outcome, so list all
            raise InputError(
                f"Cannot shock {variable!r}. Choose from {listing(map(repr, self.shockable), 12)}."
            )
        if not (isinstance(size, Real) and np.isfinite(size)):
            raise InputError(f"The size of the shock must be a number, not {size!r}.")
        (found,) = self.data.select([region]).regions
        regions = self.data.regions
        impulse = float(size) * (regions == found)
        spread = self._spread(impulse, variable, whole_number("steps", steps, 1))
        return Shock.of(spread, regions, found, variable, float(size))

    def _spread(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        """The responses to a change of the variable by `impulse`, which has a value per region."""
        raise NotImplementedError

    def in_words(self) -> tuple[str, ...]:
        """What the main estimate means, and what should worry the reader, in a few sentences."""
        return (*self._findings(), *self.warnings, *self._worries())

    def _findings(self) -> list[str]:
        """What the main estimates mean, in the variables' units."""
        return []

    def _worries(self) -> list[str]:
        """The diagnostics that speak against the model, each with what to do about it."""
        return []

    def _total_impacts(self) -> pd.DataFrame | None:
        """A row per regressor: estimate, std_error, p_value, and a 95% interval."""
        return None

    def tables(self) -> dict[str, pd.DataFrame]:
        """The results as named tables."""
        coefficients = self.tidy().drop(columns="statistic")
        caption = f"With 95% confidence intervals. {self._meaning_of_params()}".strip()
        tables = {"Coefficients": captioned(coefficients, caption), **self._own_tables()}
        if self.tests:
            caption = "A small p speaks against the null hypothesis."
            tables["Tests"] = captioned(tabulate(self.tests.values()), caption)
        values: dict[str, float] = {"observations": self.nobs}
        if self.loglik is not None:
            values[f"log-likelihood ({self.loglik_kind})"] = self.loglik
        values |= {_STATISTICS.get(name, name): value for name, value in self.statistics.items()}
        tables["Statistics"] = pd.Series(values, dtype=object).to_frame("value")
        return tables

    def _meaning_of_params(self) -> str:
        return ""

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def maps(self) -> dict[str, MapLayer]:
        """The results as named map layers."""
        layers = {}
        residuals, fitted = pd.DataFrame(self.residuals), pd.DataFrame(self.fitted)
        for outcome in residuals:
            which = f" of {outcome}" if residuals.shape[1] > 1 else ""
            layers[f"Fitted values{which}"] = MapLayer(
                fitted[outcome],
                f"Fitted {outcome}",
                description="The part of the outcome that the model accounts for.",
            )
            layers[f"Residuals{which}"] = MapLayer(
                residuals[outcome],
                f"Residual of {outcome}",
                diverging=True,
                description="What the model leaves unexplained. Large patches of one colour "
                "point to spatial dependence that it misses.",
            )
        return layers

    def maps_of(self, region: str) -> dict[str, MapLayer]:
        """The layers that concern one chosen region. Their names are the same for all regions."""
        return {}

    def curves(self) -> dict[str, Curve]:
        """The results as named curves."""
        return {}

    def heat_maps(self) -> dict[str, MapLayer]:
        """The results as named pictures of regions × periods."""
        return {}

    def diagrams(self) -> dict[str, Diagram]:
        """The results as named path diagrams."""
        return {}

    def summary(self) -> Summary:
        """Everything worth reading, for `print` or a notebook."""
        facts = [f"{self.data.about.title}: {self.data.extent}"]
        notes = list(self.data.notes)
        if self.weights is not None:
            facts.append(f"Weights: {self.weights.description}")
            notes += self.weights.notes
        if self.data.about.simulated:
            facts.append("These data are simulated.")
        return Summary(
            repr(self.model),
            self.warnings,
            tuple(facts),
            self.notes,
            self.tables(),
            tuple(notes),
            (*self._findings(), *self._worries()),
        )


_STATISTICS = {
    "sigma2": "error variance σ²",
    "r2": "R²",
    "adjusted_r2": "adjusted R²",
    "within_r2": "R² within the effects",
    "effects": "parameters of the effects",
    "trace_error": "relative probing error of std. errors",
    "effective_parameters": "effective parameters",
    "aicc": "AICc",
    "global_aicc": "AICc of global least squares",
    "pseudo_r2": "pseudo-R²",
    "aic": "AIC",
    "bic": "BIC",
    "residual_moran": "Moran's I of the residuals",
    "dispersion": "overdispersion",
    "rmsea": "RMSEA",
    "hq": "Hannan–Quinn",
    "rmse": "root mean squared error",
    "adjusted_pseudo_r2": "adjusted pseudo-R²",
    "scale": "scale (its root)",
    "cross_validation": "cross-validation ratio √(PRESS/SSE)",
    "free_parameters": "free parameters",
    "chi2": "χ²",
    "df": "degrees of freedom",
    "chi2_uncorrected": "χ² before the Jacobian",
    "jacobian_correction": "Jacobian's part of χ²",
    "cfi": "CFI",
}
