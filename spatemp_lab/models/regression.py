"""What the linear regressions share: their Fit, their statistics and their simulation."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.models import simulation
from spatemp_lab.models.design import Design
from spatemp_lab.results import Curve, Fit
from spatemp_lab.text import listing

EFFECTS = ("direct", "indirect", "total")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionFit(Fit):
    """The fit of a linear regression. As it stands, a regressor acts in its own region only."""

    design: Design

    @property
    def _slopes(self) -> list[str]:
        return [self.design.names[j] for j in self.design.slopes]

    def predict(self) -> pd.Series:
        """Xβ: the outcome to expect from the regressors alone."""
        mean = self.design.x @ self.params[list(self.design.names)].to_numpy()
        return pd.Series(mean, index=self.data.frame.index, name=self.design.outcome)

    def impacts(self) -> pd.DataFrame:
        """The average direct, indirect and total impact of each regressor."""
        slopes = self.params[self._slopes]
        return pd.DataFrame({"direct": slopes, "indirect": 0.0, "total": slopes})

    def impact_intervals(self, level: float = 0.95) -> pd.DataFrame:
        """A row per regressor and kind of impact: estimate, std_error, lower and upper."""
        own = self.tidy(level).loc[self._slopes, ["estimate", "std_error", "lower", "upper"]]
        table = pd.concat(dict(zip(EFFECTS, (own, own * 0 + 0.0, own), strict=True))).swaplevel()
        return table.reindex(pd.MultiIndex.from_product([self._slopes, EFFECTS]))

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcome drawn anew from the estimates."""
        return self.model.simulate(self.data, self.weights, self._all_params(), seed=seed)

    def _all_params(self) -> dict[str, float]:
        return {**self.params.to_dict(), "sigma2": self.statistics["sigma2"]}

    def curves(self) -> dict[str, Curve]:
        """Each regressor's effect over its range, measured from its mean."""
        curves = {}
        tidy = self.tidy()
        for j in self.design.slopes:
            name, values = self.design.names[j], self.design.x[:, j]
            x = np.sort(np.append(np.linspace(values.min(), values.max(), 20), values.mean()))
            y, *edges = np.outer(tidy.loc[name, ["estimate", "lower", "upper"]], x - values.mean())
            curves[f"Effect of {name}"] = Curve(
                x,
                y,
                xlabel=name,
                ylabel=f"Change in {self.design.outcome}",
                lower=np.min(edges, axis=0),
                upper=np.max(edges, axis=0),
                description=f"The expected change when {name} moves away from its mean and the "
                "other terms stay put, with its 95% band. In this model it does not spill over.",
            )
        return curves


def common_fields(
    design: Design,
    data: RegionData,
    y: np.ndarray,
    residuals: np.ndarray,
    params: Mapping[str, float],
    cov: np.ndarray,
    loglik: float,
) -> dict[str, Any]:
    """The fields of a `RegressionFit` that every estimator fills in the same way."""
    names, index = list(params), data.frame.index
    return {
        "design": design,
        "data": data.derive(data.frame.copy()),  # later edits to the frame must not reach the fit
        "params": pd.Series(params, name="estimate", dtype=float),
        "cov": pd.DataFrame(cov, index=names, columns=names),
        "residuals": pd.Series(residuals, index=index, name=design.outcome),
        "fitted": pd.Series(y - residuals, index=index, name=design.outcome),
        "loglik": loglik,
        "loglik_kind": "ML",
    }


def information_criteria(loglik: float, coefficients: int, nobs: int) -> dict[str, float]:
    """AIC and BIC. The error variance counts as a parameter, as it does in R."""
    size = coefficients + 1
    return {"aic": 2 * size - 2 * loglik, "bic": float(np.log(nobs) * size - 2 * loglik)}


def common_notes(design: Design, data: RegionData) -> list[str]:
    """Caveats that hold whatever the estimator."""
    notes = list(design.notes)
    if len(data.periods) > 1:
        notes.append(
            "The periods are pooled as if they were independent. Where regions differ "
            "lastingly, the standard errors are too small."
        )
    if design.entangled:
        notes.append(
            f"Several terms hold {listing(design.entangled)}. Each effect and impact is that of "
            "one term, with the others held fixed."
        )
    return notes


def checked_params(params: Mapping[str, float], names: list[str]) -> dict[str, float]:
    """The parameters of a simulation: exactly `names`, and perhaps sigma2."""
    return simulation.checked_params(params, names, {"sigma2": 1.0})


def simulated(
    model: object,
    design: Design,
    data: RegionData,
    params: Mapping[str, float],
    seed: int | None,
    combine: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> RegionData:
    """The data with the outcome ``combine(Xβ, normal innovations)``, labelled as simulated."""
    form = re.fullmatch(r"(?:(?:np\.)?(log)\()?\s*_column\d+_\s*(?(1)\))", design.left)
    if form is None:
        raise InputError(
            f"Cannot simulate {design.outcome!r}: the outcome must be a column or its log. "
            "Add it as a column with data.assign first."
        )
    noise = np.sqrt(params["sigma2"]) * simulation.shocks(data, seed)[:, 0]
    y = combine(design.x @ [params[name] for name in design.names], noise)
    outcome = {design.formula.columns[0]: np.exp(y) if form[1] else y}
    return simulation.with_simulated(data, outcome, model, params)
