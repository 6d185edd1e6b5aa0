"""The spatial lag model, and with lagged regressors the spatial Durbin model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared
from spatemp_lab.errors import InputError
from spatemp_lab.models import regression
from spatemp_lab.models.autoregressive import (
    AutoregressiveFit,
    maximum_likelihood,
    method_option,
)
from spatemp_lab.models.base import Model, formula_option, option
from spatemp_lab.models.design import Design, regressors
from spatemp_lab.models.simulation import require_within_bounds
from spatemp_lab.results import Curve, MapLayer
from spatemp_lab.results.fit import upper_tail
from spatemp_lab.results.values import captioned
from spatemp_lab.weights.core import Weights, require_weights

if TYPE_CHECKING:
    from spatemp_lab.models.impacts import Coefficients, Propagation

_DRAWS = 10_000


@dataclass(frozen=True, repr=False)
class SpatialLag(Model):
    """An outcome that depends on the neighbours' outcomes: y = ρWy + Xβ + ε.

    Maximises ln L = −(n/2) ln 2πσ² + ln|I − ρW| − ε'ε / 2σ² (Ord 1975; Anselin 1988, ch. 6).
    Standard errors come from the expected information. ``durbin=True`` adds WXθ, the lag of
    every regressor but the intercept. β is not an effect here: read ``fit.impacts()``.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> fit = sl.SpatialLag("CRIME ~ INC + HOVAL").fit(data, sl.weights.queen(data))
    >>> fit.impacts().round(3)
           direct  indirect  total
    INC    -1.101    -0.718 -1.819
    HOVAL  -0.280    -0.182 -0.462
    """

    title: ClassVar[str] = "Spatial lag"
    idea: ClassVar[str] = (
        "y = ρWy + Xβ + ε. A region's outcome moves with its neighbours', so effects spill over."
    )

    formula: str = formula_option()
    method: str = method_option()
    durbin: bool = option(
        "flag",
        "Add neighbours' regressors",
        "The Durbin model: each regressor x also enters as its spatial lag, W.x.",
        default=False,
    )

    def fit(self, data: RegionData, w: Weights, *, context: Weights | None = None) -> LagFit:
        """Estimate β and ρ. `context` gives the regressors' lags weights of their own."""
        fields = maximum_likelihood(self._design(data, w, context), data, w, "rho")
        test = _remaining_autocorrelation(fields, w)
        fields["tests"][test.name] = test
        if context is not None:
            notes = [f"The regressors' lags use: {context.description}."]
            fields["notes"] += (*notes, *context.require_neighbours(data))
        return LagFit(model=self, context=context, **fields)

    def simulate(
        self,
        data: RegionData,
        w: Weights,
        params: Mapping[str, float],
        seed: int | None = None,
        *,
        context: Weights | None = None,
    ) -> RegionData:
        """Draw y = (I − ρW)⁻¹(Xβ + ε). `params` holds β by name, rho, and sigma2 (default 1)."""
        design = self._design(data, w, context, new_outcome=True)
        given = regression.checked_params(params, [*design.names, "rho"])
        aligned, rho = require_weights(w).aligned(data.frame.index), given["rho"]
        require_within_bounds("rho", rho, w)
        return regression.simulated(
            self, design, data, given, seed, lambda mean, e: aligned.spread(rho, mean + e)
        )

    def _design(
        self, data: RegionData, w: Weights, context: Weights | None, new_outcome: bool = False
    ) -> Design:
        design = regressors(self.formula, data, new_outcome)
        if not self.durbin:
            if context is not None:
                raise InputError("context= weights the regressors' lags, so it needs durbin=True.")
            return design
        aligned = require_weights(w if context is None else context).aligned(data.frame.index)
        return design.with_lags(aligned.lag(design.x))


def _remaining_autocorrelation(fields: Mapping[str, Any], w: Weights) -> HypothesisTest:
    """Anselin's (1988) LM test for correlated errors, given the estimated lag."""
    name, null = "LM error", "the remaining errors are uncorrelated"
    aligned, e = w.aligned(fields["residuals"].index), fields["residuals"].to_numpy()
    score = e @ aligned.lag(e) / fields["statistics"]["sigma2"]
    own = aligned.periods * aligned.matrix.multiply(aligned.matrix + aligned.matrix.T).sum()
    variance = own - (aligned.periods * fields["traces"].wg) ** 2 * fields["cov"].iloc[-1, -1]
    if variance < 1e-10 * own:
        return HypothesisTest(name, null, reason="a lag cannot be told from correlated errors")
    return chi_squared(name, null, score**2 / variance, 1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LagFit(AutoregressiveFit):
    """The fit of a spatial lag or Durbin model."""

    context: Weights | None = None

    def predict(self) -> pd.Series:
        """(I − ρW)⁻¹Xβ: the outcome to expect from everyone's regressors alone."""
        own = super().predict()
        spread = self.weights.aligned(own.index).spread(self.params["rho"], own.to_numpy())
        return pd.Series(spread, index=own.index, name=own.name)

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcome drawn anew from the estimates."""
        params = self._all_params()
        return self.model.simulate(self.data, self.weights, params, seed, context=self.context)

    def impacts(self) -> pd.DataFrame:
        """Average impacts of a unit rise: in the region itself, in all others, and in sum."""
        averages = self._propagation.averages(self._estimates)[0]
        return pd.DataFrame(averages, index=self._slopes, columns=list(regression.EFFECTS))

    def impact_intervals(
        self, level: float = 0.95, *, draws: int = _DRAWS, seed: int = 0
    ) -> pd.DataFrame:
        """Impacts with intervals, simulated from the normal distribution of the estimates.

        `std_error` is half the width of the draws' central 68%: their variance can be infinite.
        """
        if draws < 100:
            raise InputError(f"{draws} draws are too few for an interval. Use at least 100.")
        tail = upper_tail(level)
        simulated = self._simulated_impacts(draws, seed).reshape(draws, 3 * len(self._slopes))
        lower, upper, *sigma = np.quantile(simulated, [1 - tail, tail, 0.1587, 0.8413], axis=0)
        return pd.DataFrame(
            {
                "estimate": self.impacts().to_numpy().ravel(),
                "std_error": (sigma[1] - sigma[0]) / 2,
                "lower": lower,
                "upper": upper,
            },
            index=pd.MultiIndex.from_product([self._slopes, regression.EFFECTS]),
        )

    def _meaning_of_params(self) -> str:
        return "rho (ρ) is how much the outcome moves with the neighbours' outcome."

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        caption = (
            "What a rise of one unit does to the outcome: in the same region (direct), in all "
            "others together (indirect), and in sum; with simulated 95% intervals."
        )
        table = self.impact_intervals().drop(columns="std_error")
        return {"Impacts": captioned(table, caption)} if self._slopes else {}

    def maps(self) -> dict[str, MapLayer]:
        """Fitted values, residuals, the prediction, and each region's impacts."""
        outcome = self.design.outcome
        layers = super().maps()
        layers["Prediction"] = MapLayer(
            self.predict(),
            f"Predicted {outcome}",
            description="From the regressors alone, without any neighbour's outcome.",
        )
        for name, effects in zip(self._slopes, self._local_effects, strict=True):
            readings = {
                "Direct impact": f"in a region when its own {name} rises by one unit",
                "Spill-over received": f"in a region when {name} rises by one unit in all others",
                "Spill-over sent": f"summed over all others when its {name} rises by one unit",
            }
            for (kind, reading), values in zip(readings.items(), effects, strict=True):
                layers[f"{kind}: {name}"] = MapLayer(
                    pd.Series(values[self._weight_rows], index=self.data.regions),
                    f"{kind}: {name}",
                    diverging=True,
                    description=f"The change in {outcome} {reading}.",
                )
        return layers

    def curves(self) -> dict[str, Curve]:
        """Each regressor's impact by order of neighbour, and the likelihood of ρ."""
        decay = abs(self.params["rho"]) / self.weights.bounds[1]
        orders = 7 if decay < 0.6 else 13
        estimates = self._propagation.by_order(self._estimates, orders)[0]
        simulated = self._propagation.by_order(self._draws(_DRAWS, 0), orders)
        lower, upper = np.quantile(simulated, [0.025, 0.975], axis=0)
        curves = {
            f"Impact of {name} by order of neighbour": Curve(
                np.arange(orders),
                estimates[j],
                xlabel="Order of neighbour: steps from the change",
                ylabel=f"Change in {self.design.outcome}",
                lower=lower[j],
                upper=upper[j],
                discrete=True,
                description=f"{name} rises by one unit in a region. Each point is the effect that "
                "arrives after that many steps from neighbour to neighbour, with its 95% band. "
                "Some steps lead back home, so the direct impact differs from order 0. "
                "All orders together make the total impact.",
            )
            for j, name in enumerate(self._slopes)
        }
        return {**curves, **self._likelihood_curve()}

    @cached_property
    def _weight_rows(self) -> np.ndarray:
        """Where each of the data's regions stands in the weights."""
        return np.argsort(self.weights.aligned(self.data.regions).rows[0])

    @cached_property
    def _propagation(self) -> Propagation:
        from spatemp_lab.models.impacts import Propagation

        context = None if self.context is None else self.context.subset(self.weights.ids).sparse
        return Propagation(self.weights.sparse, self.weights.spectrum, context)

    @cached_property
    def _local_effects(self) -> np.ndarray:
        return self._propagation.by_region(self._estimates)

    @cached_property
    def _default_impacts(self) -> np.ndarray:
        return self._propagation.averages(self._draws(_DRAWS, 0))

    def _simulated_impacts(self, draws: int, seed: int) -> np.ndarray:
        if (draws, seed) == (_DRAWS, 0):
            return self._default_impacts
        return self._propagation.averages(self._draws(draws, seed))

    @property
    def _estimates(self) -> Coefficients:
        return self._coefficients(self.params.to_numpy()[np.newaxis])

    def _draws(self, draws: int, seed: int) -> Coefficients:
        from spatemp_lab.models.impacts import draw_estimates

        mean, cov = self.params.to_numpy(), self.cov.to_numpy()
        return self._coefficients(draw_estimates(mean, cov, self.weights.bounds, draws, seed))

    def _coefficients(self, rows: np.ndarray) -> Coefficients:
        from spatemp_lab.models.impacts import Coefficients

        slopes, lagged = self.design.slopes, list(self.design.lagged)
        theta = np.zeros_like(rows)
        theta[:, lagged] = rows[:, -1 - len(lagged) : -1]
        return Coefficients(rows[:, -1], rows[:, slopes], theta[:, slopes])
