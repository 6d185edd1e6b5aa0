"""The fit of a model with smooth terms and a smooth trend."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.data.formula import quote
from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.impact_fit import ImpactFit
from spatemp_lab.models.engines.linear.impacts import ImpactKind
from spatemp_lab.models.engines.linear.marginal import Marginal
from spatemp_lab.models.pspline import marginal, prediction
from spatemp_lab.models.pspline.anova import Anova
from spatemp_lab.models.pspline.effects import Effects, smooth_term
from spatemp_lab.models.pspline.estimation import Estimate
from spatemp_lab.models.pspline.sap import VANISHED
from spatemp_lab.models.shared.changes import PredictsChanges
from spatemp_lab.results import Curve
from spatemp_lab.results.inference import Inference
from spatemp_lab.results.shock import Spread
from spatemp_lab.weights.core import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PSplineFit(ImpactFit, PredictsChanges):
    """A regression with smooth terms and a smooth trend, with their effect functions.

    `params` holds the linear coefficients and ρ. The trend and the smooth terms average zero over
    the data, so the intercept carries their level. `design` is the formula's linear part.
    """

    estimate: Estimate

    @property
    def edf(self) -> pd.Series:
        """Effective degrees of freedom by term, straight parts included, and 1 for ρ."""
        layout, bends = self.estimate.layout, self.variances["edf"].groupby(level=0).sum()
        values = {"linear terms": float(layout.linear)}
        values |= {term.name: term.free.sum() + bends.get(term.name, 0.0) for term in layout.terms}
        return pd.Series(values | ({"rho": 1.0} if self.model.lag else {}), name="edf").rename_axis(
            "term"
        )

    @property
    def variances(self) -> pd.DataFrame:
        """For each term and axis: its `segments`, the `variance` τ² of its bends, the `smoothing`
        parameter σ²/τ², and the `edf` that the bends use."""
        estimate, terms = self.estimate, self.estimate.layout.terms
        smoothing = np.where(estimate.ed < VANISHED, np.inf, estimate.smoothing)
        columns = {
            "segments": [m.segments for term in terms for m in term.margins if m.segments],
            "variance": estimate.sigma2 / smoothing,
            "smoothing": smoothing,
            "edf": np.where(estimate.ed < VANISHED, 0, estimate.ed),
        }
        keys = list(estimate.layout.penalties)
        return pd.DataFrame(columns, _in_order(keys))

    def parts(self) -> pd.DataFrame:
        """Each part of the trend and each smooth term in every row, before any spill-over.

        The parts are those of an analysis of variance: `time` is the trend's mean over the
        regions, and an interaction holds only what the parts below it cannot.
        """
        return self._parts.copy()

    @cached_property
    def anova(self) -> Anova:
        """The trend's decomposition, for the fit's presenter."""
        return Anova(self.estimate, self.data)

    @cached_property
    def _parts(self) -> pd.DataFrame:
        parts = self.estimate.parts(self.estimate.layout.values) | self.anova.parts()
        return pd.DataFrame(parts, self.data.frame.index)

    def trend(self, level: float = 0.95) -> pd.DataFrame:
        """The outcome to expect with every regressor at its average, after all spill-overs:
        `estimate`, `std_error`, `lower` and `upper` for each region and period, even in a gap.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            The four columns, by region and period.
        """
        if not self.estimate.layout.trend.names:
            raise InputError("The model has no trend. Fit it with trend='space' or 'space-time'.")
        if level == 0.95:
            return self._trend.copy()
        return prediction.trend_levels(self, self.anova, level)

    @cached_property
    def _trend(self) -> pd.DataFrame:
        return prediction.trend_levels(self, self.anova, 0.95)

    def predict(
        self, data: RegionData | None = None, w: Weights | None = None, *, extrapolate: bool = False
    ) -> pd.Series:
        """(I − ρW)⁻¹(Xβ + smooth terms + trend), which uses no neighbour's outcome.

        `data` may hold changed regressors, other periods or, with weights to match, other regions.
        Values beyond the fitted range are refused; with `extrapolate` the curves go on straight.

        Parameters
        ----------
        data
            Other data, perhaps with changed regressors; by default the fit's own.
        w
            Weights for other regions than the fit's.
        extrapolate
            Whether to allow values beyond the fitted range.

        Returns
        -------
        Series
            The expected outcome, indexed like the data.
        """
        data = self.data if data is None else require_data(data)
        mean = prediction.spread(self, data, w, prediction.own_part(self, data, extrapolate))
        return pd.Series(mean, data.frame.index, name=self.design.outcome)

    @property
    def changeable(self) -> list[str]:
        """The columns of numbers that the linear and the smooth terms are made of."""
        inner = self.estimate.layout.formula.inner
        smoothed = inner.formula.columns_in(inner.formula.text.partition("~")[2]) if inner else []
        names = dict.fromkeys([*super().changeable, *smoothed])
        return [name for name in names if name in self.data.numeric_columns]

    @cached_property
    def variable_impacts(self) -> Marginal:
        linear, smooth = self.spillovers.marginal, self.estimate.layout.formula.inner
        if smooth is None:
            return linear
        further = marginal.of_smooth_terms(self.estimate, linear, smooth)
        return replace(linear, further=further)

    def _predict_changed(self, data: RegionData) -> pd.Series:
        """Where a change leaves the fitted range, the curve goes on as a straight line."""
        return self.predict(data, extrapolate=True)

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcome drawn anew, about the estimated trend and curves.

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
        offset = self._parts.sum(axis=1)
        return self.model.simulate(self.data, self.weights, params, seed, offset=offset)

    @cached_property
    def smooth_effects(self) -> Effects:
        """The computation behind the effect functions, for the fit's presenter."""
        return Effects(self.estimate, self.design.outcome, self.weights if self.model.lag else None)

    def effect_function(
        self,
        term: str,
        kind: ImpactKind = "total",
        level: float = 0.95,
        *,
        held: float | None = None,
    ) -> Curve:
        """A smooth term's "direct", "indirect" or "total" effect against its variable.

        `term` is the variable or the term. The curve is in levels, against the term's average over
        the data, and its pointwise band allows for the uncertainty of ρ. A surface is cut where
        its other variable is `held`, by default at the median.

        Parameters
        ----------
        term
            A smooth term, or its variable.
        kind
            Where the effect is counted.
        level
            The share that an interval covers, such as 0.95.
        held
            The value of a surface's other variable.

        Returns
        -------
        Curve
            The effect with its band.
        """
        return self.smooth_effects.curve(term, kind, level, held)

    def effects_by_row(self, term: str) -> pd.DataFrame:
        """What each row's outcome owes to a smooth term: to the region's own value (`direct`), to
        the other regions' values (`indirect`), and in `total`. The paper plots these.

        Parameters
        ----------
        term
            A smooth term, or its variable.

        Returns
        -------
        DataFrame
            The three columns, indexed like the data.
        """
        return self.smooth_effects.by_row(self._parts[smooth_term(self.estimate, term).name])

    @property
    def shockable(self) -> list[str]:
        """With a lag, the terms' columns other than categories, and the outcome's innovation."""
        design = self.design
        coded = [design.terms[j] for j in design.slopes if "[" in design.names[j]]
        fixed = [
            x for x in self.changeable for end in ",)" if f"C({quote(x)}{end}" in " ".join(coded)
        ]
        columns = [name for name in self.changeable if name not in fixed]
        return [*columns, design.outcome] if self.model.lag else []

    def propagate(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        return prediction.in_rounds(self, impulse, variable, steps)(self.estimate.coef)

    def _propagator(
        self, impulse: np.ndarray, variable: str, steps: int
    ) -> tuple[Inference, Callable[[np.ndarray], Spread]]:
        return self.estimate.inference, prediction.in_rounds(self, impulse, variable, steps)


def _in_order(keys: list[tuple[str, str]]) -> pd.MultiIndex:
    """An index that counts as sorted in this order, so that pandas slices it without a warning."""
    codes, levels = zip(
        *(pd.Index([key[k] for key in keys]).factorize() for k in (0, 1)), strict=True
    )
    return pd.MultiIndex(levels, codes, names=["term", "along"])
