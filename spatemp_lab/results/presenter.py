"""How a fit shows itself: its tables, maps, curves and sentences."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Generic, Protocol, TypeVar

import pandas as pd

from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.diagnostics.hypothesis_test import tabulate
from spatemp_lab.results.diagram import Diagram
from spatemp_lab.results.values import Curve, MapLayer
from spatemp_lab.text import captioned


class Presentable(Protocol):
    """What every presenter reads of a `Fit`."""

    @property
    def nobs(self) -> int: ...
    @property
    def residuals(self) -> pd.Series | pd.DataFrame: ...
    @property
    def fitted(self) -> pd.Series | pd.DataFrame: ...
    @property
    def loglik(self) -> float | None: ...
    @property
    def loglik_kind(self) -> str | None: ...
    @property
    def statistics(self) -> Mapping[str, float]: ...
    @property
    def tests(self) -> Mapping[str, HypothesisTest]: ...

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """A row per parameter."""


FitType = TypeVar("FitType", bound=Presentable)


class Presenter(Generic[FitType]):
    """All that is shown of a `fit`. A model subclasses this, and gives its fit the `presenter`.

    The fit computes, and the presenter chooses, labels and words. A fit makes its presenter once,
    so costly parts can be cached properties.
    """

    def __init__(self, fit: FitType) -> None:
        self.fit = fit

    def findings(self) -> list[str]:
        """What the main estimates mean, in the variables' units."""
        return []

    def concerns(self) -> list[str]:
        """The diagnostics that speak against the model, each with what to try instead."""
        return []

    def sample(self) -> str:
        """The regions and periods that were used, in words; empty if that is all of the data."""
        return ""

    def legend(self) -> str:
        """What the parameters' names mean, for the caption of the coefficients."""
        return ""

    def model_tables(self) -> dict[str, pd.DataFrame]:
        """The model's own tables, which stand between the coefficients and the tests."""
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        """The coefficients, the model's own tables, the tests and the statistics."""
        fit = self.fit
        coefficients = fit.tidy().drop(columns="statistic")
        caption = f"With 95% confidence intervals. {self.legend()}".strip()
        tables = {"Coefficients": captioned(coefficients, caption), **self.model_tables()}
        if fit.tests:
            caption = "A small p speaks against the null hypothesis."
            tables["Tests"] = captioned(tabulate(fit.tests.values()), caption)
        values: dict[str, float] = {"observations": fit.nobs}
        if fit.loglik is not None:
            values[f"log-likelihood ({fit.loglik_kind})"] = fit.loglik
        values |= {_STATISTICS.get(name, name): value for name, value in fit.statistics.items()}
        tables["Statistics"] = (
            pd.Series(values, dtype=object).rename_axis("statistic").to_frame("value")
        )
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """The fitted values and the residuals of each outcome."""
        layers = {}
        residuals, fitted = pd.DataFrame(self.fit.residuals), pd.DataFrame(self.fit.fitted)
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
        """The layers that concern one chosen region. Their names are the same for all regions.

        Parameters
        ----------
        region
            A region's id.

        Returns
        -------
        dict[str, MapLayer]
            Layers by name. The names are the same for all regions.
        """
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


_STATISTICS = {
    "sigma2": "error variance σ²",
    "sigma2_region": "variance of the region effects",
    "variance_ratio": "its ratio to the error variance",
    "absent_rows": "absent rows",
    "unobserved_rows": "unobserved rows",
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
