"""The fits of a filter: of one map, and of a panel."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import positions
from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.diagnostics import geary, moran
from spatemp_lab.diagnostics.residuals import moran_of_columns
from spatemp_lab.models.eigen_filter import inputs
from spatemp_lab.models.eigen_filter.inputs import RANDOM_SD
from spatemp_lab.models.eigen_filter.marginal import LinkedMarginal
from spatemp_lab.models.engines.linear.formula_fit import FormulaFit
from spatemp_lab.models.engines.linear.marginal import LinearMarginal, Marginal
from spatemp_lab.models.shared.changes import PredictsChanges
from spatemp_lab.models.shared.design import Design
from spatemp_lab.models.shared.local_coefficients import HasLocalCoefficients, LocalCoefficients
from spatemp_lab.numerics.stepwise import Stepwise
from spatemp_lab.results.inference import NormalTheory
from spatemp_lab.weights import Weights
from spatemp_lab.weights.patterns import MapPatterns

if TYPE_CHECKING:
    from spatemp_lab.numerics.glm import Response


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FilterFit(HasLocalCoefficients, FormulaFit, PredictsChanges):
    """A regression on selected map patterns. `used` holds the columns that `params` begins with.

    The filter of one map has its `steps`. That of a panel has `by_period`, `intercepts`,
    `periods()`, `selection()` and `autocorrelation()`.
    """

    weights: Weights
    columns: inputs.Columns
    used: tuple[int, ...]
    response: Response

    # The data decide which subclass `fit` returns, so editors are told of what either adds.
    if TYPE_CHECKING:

        @property
        def steps(self) -> pd.DataFrame: ...
        @property
        def by_period(self) -> Mapping[Any, MapFilterFit]: ...
        @property
        def intercepts(self) -> pd.Series | None: ...
        def periods(self) -> pd.DataFrame: ...
        def selection(self) -> pd.DataFrame: ...
        def autocorrelation(self) -> pd.DataFrame: ...

    @property
    def design(self) -> Design:  # type: ignore[override]
        """The formula's own regressors."""
        return self.columns.design

    @property
    def patterns(self) -> MapPatterns:
        """All candidate patterns."""
        return self.columns.patterns

    @property
    def candidates(self) -> list[int]:
        """The numbers of the candidate patterns."""
        return self.patterns.moran.index.tolist()

    @property
    def selected(self) -> list[int]:
        """The numbers of the patterns in the filter; in a panel, those selected in every period."""
        return self._block(0)[1]

    @property
    def filter(self) -> pd.Series:
        """The selected patterns times their coefficients, on the scale of the link."""
        places, numbers = self._block(0)
        return (self.patterns.values[numbers] @ self.params.to_numpy()[places]).rename("filter")

    def _block(self, block: int) -> tuple[list[int], list[int]]:
        """The places in `params` of one block's patterns, and their numbers."""
        found = {i: self.columns.pattern(column) for i, column in enumerate(self.used)}
        places = [i for i, (its, _) in found.items() if its == block]
        return places, [found[i][1] for i in places]

    @cached_property
    def local(self) -> LocalCoefficients:
        terms = {}
        for block, j in enumerate(self.columns.varying, 1):
            places, numbers = self._block(block)
            z = np.column_stack([np.ones(len(self.data.regions)), self.patterns.values[numbers]])
            terms[self.design.names[j]] = z, np.array([j, *places])
        return LocalCoefficients.of(self, terms)

    def _used_columns(self, x: np.ndarray) -> np.ndarray:
        return self.columns.values(x, self.data.frame.index.get_level_values(0), self.used)

    def _used_changes(self, change: np.ndarray) -> np.ndarray:
        return self._used_columns(change) - self._used_columns(0 * change)

    @cached_property
    def impacts_on_link(self) -> Marginal:
        """The variables' impacts on the linear predictor, for the fit's presenter."""
        coefficients = self.inference.select(self.params.index[: len(self.used)])
        return LinearMarginal(self.design, coefficients, expand=self._used_changes)

    @cached_property
    def variable_impacts(self) -> Marginal:
        if self.response.family == "gaussian":
            return self.impacts_on_link
        size, offset = len(self.used), self._offset(self.data.frame.index.get_level_values(0))
        estimates = self.inference.select(self.params.index[:size])
        if isinstance(estimates, NormalTheory):
            estimates = replace(estimates, df_resid=None)
        return LinkedMarginal(self.design, estimates, self.response, self._used_columns, offset)

    def predict(self, data: RegionData | None = None, w: Weights | None = None) -> pd.Series:
        """The expected outcome, perhaps for changed regressors. Patterns know no new regions.

        Parameters
        ----------
        data
            Other data, perhaps with changed regressors; by default the fit's own.
        w
            Not used, since the patterns are those of the fit.

        Returns
        -------
        Series
            The expected outcome, indexed like the data.
        """
        data = self.data if data is None else require_data(data)
        known = self.data.regions
        spelled = pd.Series(known[positions(data.regions, known, "map patterns")], data.regions)
        regions = pd.Index(spelled[data.frame.index.get_level_values(0)])
        x = self.columns.values(self.design.own_columns(data), regions, self.used)
        eta = x @ self.params.to_numpy()[: len(self.used)] + self._offset(regions)
        size = inputs.sizes(data, self.model.trials or self.model.exposure)
        return pd.Series(size * self.response.rate(eta), data.frame.index, name=self.design.outcome)

    def _offset(self, regions: pd.Index) -> Any:
        return 0

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcome drawn anew from the estimates.

        Parameters
        ----------
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        return self.model.simulate(self.data, self.weights, self._simulated_params(), seed)

    def _simulated_params(self) -> dict[str, float]:
        name = "sigma2" if self.response.family == "gaussian" else "dispersion"
        return {**self.params.to_dict(), name: self.statistics[name]}

    def rates(self) -> tuple[pd.Series, pd.Series]:
        """The observed rates, and their residuals."""
        size = self.response.size
        return (self.fitted + self.residuals) / size, self.residuals / size


def autocorrelation(variables: dict[Any, pd.Series], w: Weights) -> pd.DataFrame:
    """Moran's I and Geary's ratio of each map that varies."""
    rows = {
        name: {"Moran's I": moran(values, w).statistic, "Geary's ratio": geary(values, w).statistic}
        for name, values in variables.items()
        if values.std() > 0
    }
    return pd.DataFrame(rows).T


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MapFilterFit(FilterFit):
    """The filter of one map."""

    search: Stepwise

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The selection from step 0: each term that entered or left, and what remained."""
        search, names, size = self.search, self.columns.names, self.response.size
        fits = [search.first, *(fit for *_, fit in search.steps)]
        left = np.column_stack([self.response.y / size - self.response.rate(f.eta) for f in fits])
        aligned = self.weights.aligned(self.data.frame.index)
        table = {
            "term": ["", *(names[column] for column, *_ in search.steps)],
            "action": ["", *("enters" if enters else "leaves" for _, enters, *_ in search.steps)],
            "residual_moran": moran_of_columns(left, aligned),
        }
        return pd.DataFrame(table).rename_axis("step")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PanelFilterFit(FilterFit):
    """The model on the common patterns. `by_period` holds each period's own filter, and for
    counts `intercepts` holds each region's random intercept."""

    by_period: Mapping[Any, MapFilterFit]
    intercepts: pd.Series | None

    def _offset(self, regions: pd.Index) -> Any:
        return 0 if self.intercepts is None else self.intercepts[regions].to_numpy()

    def _simulated_params(self) -> dict[str, float]:
        """A pooled fit's errors are split into what lasts in each region and the rest."""
        params = super()._simulated_params()
        if self.intercepts is not None:
            return params
        variance = self.response.moments(self._eta())[1]
        working, periods = self.residuals / variance, len(self.by_period)
        means = working.groupby(level=0).transform("mean")
        within = (working - means) ** 2 * periods / (periods - 1)
        lasting = max((means**2).mean() - within.mean() / periods, 0)
        spread = "sigma2" if self.response.family == "gaussian" else "dispersion"
        return params | {RANDOM_SD: np.sqrt(lasting), spread: (within * variance).mean()}

    def _eta(self) -> np.ndarray:
        """The linear predictor, without random intercepts."""
        return self._used_columns(self.design.x) @ self.params.to_numpy()[: len(self.used)]

    def periods(self) -> pd.DataFrame:
        """A row per period: how many patterns its filter has, and how well it fits."""
        rows = {
            period: {"patterns": len(fit.selected)}
            | {
                k: v
                for k, v in fit.statistics.items()
                if k not in ("pseudo_r2", "dispersion", "aic", "bic")
            }
            for period, fit in self.by_period.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("time")

    def selection(self) -> pd.DataFrame:
        """The common patterns, then each period's further ones, by class."""
        classes, common = self.patterns.classes, self.selected
        sets = {"common": common}
        sets |= {p: [k for k in f.selected if k not in common] for p, f in self.by_period.items()}
        rows = {
            name: {
                c: ", ".join(str(k) for k in numbers if classes[k] == c) for c in classes.unique()
            }
            for name, numbers in sets.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("time")

    def autocorrelation(self) -> pd.DataFrame:
        """Moran's I and Geary's ratio by period: of the outcome, and of what the common filter
        and the regressors leave of it, before any random intercept."""
        observed = self.rates()[0]
        parts = {"before": observed, "after": observed - self.response.rate(self._eta())}
        tables = {
            name: autocorrelation({p: values.xs(p, level=1) for p in self.by_period}, self.weights)
            for name, values in parts.items()
        }
        table = pd.concat(tables, axis=1)
        return table.set_axis([f"{what} {when}" for when, what in table], axis=1).rename_axis(
            "time"
        )
