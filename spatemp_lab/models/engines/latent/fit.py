"""What the fits of both latent models share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.latent import hypotheses
from spatemp_lab.models.engines.latent.moments import Moments
from spatemp_lab.models.engines.latent.search import Solution
from spatemp_lab.models.shared.design import Design
from spatemp_lab.results import Fit
from spatemp_lab.text import listing
from spatemp_lab.weights import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentFit(Fit):
    """A fit with a latent variable. `scores` is its expected value in each region, given the data.

    `params` holds the fixed parameters too; their rows of `cov` are zero. `observed` holds the
    indicators.
    """

    weights: Weights
    design: Design
    scores: pd.Series
    moments: pd.DataFrame
    solution: Solution
    observed: pd.DataFrame

    @property
    def loadings(self) -> pd.Series:
        """How much each indicator moves with one unit of the latent variable."""
        return self._by_indicator("loading")

    @property
    def reliabilities(self) -> pd.Series:
        """One minus each indicator's error variance over its variance in the sample."""
        shares = self._by_indicator("variance") / self.observed.var(ddof=0)
        return (1 - shares).rename("reliability").rename_axis("indicator")

    def implied_moments(self) -> tuple[pd.Series, pd.DataFrame]:
        """The observed variables' means and covariances, as the paper's criterion fits them."""
        structure, criterion = self.solution.structure, self.solution.criterion
        if not isinstance(criterion, Moments):
            raise InputError(
                "Under the exact likelihood each region has moments of its own. Use predict() "
                "for their means, or fit with method='paper'."
            )
        implied, observed = criterion.implied(self.solution.matrices), criterion.observed[1:]
        labels, scales = np.take(structure.labels, observed), np.take(structure.scales, observed)
        means = implied[0, 1:]
        covariance = (implied[1:, 1:] - np.outer(means, means)) * np.outer(scales, scales)
        return (
            pd.Series(structure.in_units(observed, means), labels, name="mean").rename_axis(
                "variable"
            ),
            pd.DataFrame(covariance, labels, labels).rename_axis("variable"),
        )

    def modification_indices(self) -> pd.DataFrame:
        """For each constraint that can be lifted: its score test, and the change to expect."""
        return self._modification_indices.copy()

    def difference_test(self, other: LatentFit) -> HypothesisTest:
        """Compare with a fit of the same model and data that has more or fewer constraints.

        Under the paper's criterion this is its χ² difference, (N − 1)/N times the likelihood ratio.

        Parameters
        ----------
        other
            The fit to compare with, in either order.

        Returns
        -------
        HypothesisTest
            The statistic with its p-value.
        """
        if not (isinstance(other, LatentFit) and self._same_problem(other)):
            raise InputError(
                "A difference test needs two fits with the same data, weights, formula, indicators "
                "and method. Let them differ in fixed=, equal= or free= only."
            )
        restricted, full = sorted(
            (self.solution, other.solution), key=lambda each: len(each.constraints.groups)
        )
        tight, loose = restricted.constraints, full.constraints
        if len(tight.groups) == len(loose.groups) or not tight.imply(loose):
            raise InputError(
                "These fits are not nested. One must have all the other's constraints, and more."
            )
        names = full.structure.names
        added = [f"{names[j]} = {v:g}" for j, v in tight.fixed.items() if j not in loose.fixed]
        added += [" = ".join(names[j] for j in g) for g in tight.groups if g not in loose.groups]
        return hypotheses.difference(
            hypotheses.difference_name(full), listing(added), restricted, full
        )

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """A row per parameter. One that was not estimated has its value and nothing else.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            The table, indexed by parameter.
        """
        table = super().tidy(level)
        table.loc[self.held, table.columns != "estimate"] = np.nan
        return table

    @cached_property
    def _modification_indices(self) -> pd.DataFrame:
        return hypotheses.modification_indices(self.solution)

    @property
    def held(self) -> list[str]:
        """The parameters that were fixed, or ended at zero, and so have no standard error."""
        names = [self.solution.structure.names[j] for j in self.solution.interior.fixed]
        return [name for name in names if name in self.params]

    def _by_indicator(self, kind: str) -> pd.Series:
        return pd.Series(
            {name: self.params[f"{kind}[{name}]"] for name in self.observed}, name=kind
        ).rename_axis("indicator")

    def _same_problem(self, other: LatentFit) -> bool:
        ours, theirs = self.solution, other.solution
        if ours.structure.names != theirs.structure.names or self.nobs != other.nobs:
            return False
        # Other data or weights would give our estimates another likelihood.
        own, crossed = (
            each.criterion.loglik(each.criterion.exact.value(each.structure.matrices(ours.theta)))
            for each in (ours, theirs)
        )
        return bool(abs(crossed - own) < 1e-6)
