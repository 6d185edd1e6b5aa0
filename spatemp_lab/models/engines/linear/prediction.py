"""What a fit expects of other regressors, and of regions whose outcome is missing."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data.keys import locate
from spatemp_lab.data.region_data import RegionData, row_name
from spatemp_lab.errors import InputError
from spatemp_lab.models.shared.bounds import require_within_bounds
from spatemp_lab.models.shared.design import Design, outcome_values
from spatemp_lab.text import listing
from spatemp_lab.weights.core import Weights, require_weights


@dataclass(frozen=True, match_args=False)
class FittedRegression(Protocol):
    """What predictions and shocks read of a `LinearFit`."""

    design: Design
    data: RegionData
    params: pd.Series
    statistics: Mapping[str, float]
    effects: Mapping[str, pd.Series]
    weights: Weights | None
    context: Weights | None
    error: Weights | None

    def regressors_in(self, data: RegionData) -> np.ndarray:
        """The model's regressors in other data, without their spatial lags."""

    def row_weights_in(self, data: RegionData) -> np.ndarray | None:
        """The weights of the rows of other data, on the scale of the fit's."""


def weights_for(
    data: RegionData, given: Weights | None, fitted: Weights | None, keyword: str = "w"
) -> Weights:
    """The weights given, if coded like those fitted; or else those, if they cover the data."""
    if given is not None:
        coding = require_weights(given).coding
        if fitted is not None and coding != fitted.coding:
            raise InputError(
                f"The fit's weights have coding {fitted.coding} and these {coding}, which gives "
                f"the parameters another meaning. Recode them with .coded({fitted.coding!r})."
            )
        return given
    fitted = require_weights(fitted)
    if len(data.regions) != len(fitted.ids) or (locate(data.regions, fitted.ids) < 0).any():
        raise InputError(
            "These data have other regions than the fit. Build weights for all of them, and pass "
            f"them as {keyword}=."
        )
    return fitted


@dataclass(frozen=True, eq=False)
class Scenario:
    """A fit carried over to some data and weights."""

    fit: FittedRegression
    data: RegionData
    w: Weights | None
    context: Weights | None
    error: Weights | None = None

    def _weights(self, given: Weights | None, keyword: str) -> Weights:
        """These weights, or the fit's own where they cover the same regions."""
        fit = self.fit
        own = {"w": fit.weights, "context": fit.context, "error": fit.error}[keyword]
        if given is None and own is None and keyword != "w":
            return self._weights(self.w, "w")
        return weights_for(self.data, given, own or fit.weights, keyword)

    def mean(self) -> np.ndarray:
        """(I − ρW)⁻¹(Xβ + WXθ + effects)."""
        fit, index = self.fit, self.data.frame.index
        x = fit.design.x if self.data is fit.data else fit.regressors_in(self.data)
        if fit.design.lagged:
            own, context = x[:, : len(fit.design.picked)], self._weights(self.context, "context")
            x = np.hstack([own, context.aligned(index).lag(own[:, fit.design.lagged])])
        mean = x @ fit.params.to_numpy()[: x.shape[1]] + self.effects()
        if "rho" not in fit.params:
            return mean
        w = self._weights(self.w, "w")
        require_within_bounds("rho", fit.params["rho"], w)
        return w.aligned(index).spread(fit.params["rho"], mean)

    def effects(self) -> np.ndarray:
        """The sum of the fit's effects in each row."""
        fit, total = self.fit, np.zeros(len(self.data.frame))
        if not fit.effects:
            return total
        if not self.data.is_panel:
            raise InputError(
                "The fit has a panel's effects, so the data need periods too. "
                "For one period, use data.select(periods=[...])."
            )
        known, index = fit.data.regions, self.data.frame.index
        found = locate(index.levels[0], known)
        spelled = index.levels[0].where(found < 0, known[found])
        index = index.set_levels(spelled, level=0)
        for kind, values in fit.effects.items():
            keys = index if kind == "common" else index.get_level_values(kind)
            if len(unknown := keys[~keys.isin(values.index)].unique()):
                raise InputError(
                    f"The fit has no {kind} effect for {listing(map(row_name, unknown))}. "
                    "Predict for the regions and periods it has seen, or fit without such effects."
                )
            total += values.reindex(keys).to_numpy()
        return total

    def missing(self) -> pd.DataFrame:
        """The mean and standard deviation of the missing outcomes, given the observed ones.

        With the precision Q = A'A/σ², the mean is μ₀ − Q₀₀⁻¹Q₀₁(y₁ − μ₁) (Goulard, Laurent and
        Thomas-Agnan 2017).
        """
        from spatemp_lab.numerics.factor import Factor
        from spatemp_lab.numerics.traces import exact_diagonal

        fit, data, design = self.fit, self.data, self.fit.design
        outcome = [data[name] for name in design.formula.columns_in(design.left)]
        absent = pd.concat(outcome, axis=1).isna().any(axis=1).to_numpy()
        if not absent.any():
            raise InputError(
                f"No value of {design.outcome} is missing. Pass data in which the regions to "
                "predict have their regressors and an empty outcome."
            )
        mean, filters = self.mean(), sparse.eye_array(len(absent), format="csr")
        for name, given, keyword in (("rho", self.w, "w"), ("lambda", self.error, "error")):
            if name in fit.params:
                w = self._weights(given, keyword)
                require_within_bounds(name, fit.params[name], w)
                filters = filters - fit.params[name] * w.aligned(data.frame.index).stacked @ filters
        if (weights := fit.row_weights_in(data)) is not None:
            filters = sparse.diags_array(np.sqrt(weights)) @ filters
        surprise = np.zeros(len(absent))
        if not absent.all():
            surprise[~absent] = outcome_values(design, data.derive(data.frame[~absent]))
            surprise[~absent] -= mean[~absent]
        unknown = sparse.csc_array(filters)[:, absent]
        precision = Factor(unknown.T @ unknown)
        variance = exact_diagonal(precision.solve, int(absent.sum()))
        return pd.DataFrame(
            {
                "prediction": mean[absent] - precision.solve(unknown.T @ (filters @ surprise)),
                "std_error": np.sqrt(fit.statistics["sigma2"] * variance),
            },
            index=data.frame.index[absent],
        )
