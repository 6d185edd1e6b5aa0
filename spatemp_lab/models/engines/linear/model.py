"""What the linear regressions share: one way to fit and one to simulate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.data.refusals import IncompleteError
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear import assessment, gap_inputs, gaps, limits
from spatemp_lab.models.engines.linear.estimation import estimate_problem
from spatemp_lab.models.engines.linear.fit import RegressionFit
from spatemp_lab.models.engines.linear.gap_fit import AbsentFit, UnobservedFit, UnobservedPresenter
from spatemp_lab.models.engines.linear.gap_inputs import Three
from spatemp_lab.models.engines.linear.inputs import (
    Estimate,
    Problem,
    Settings,
    checked_design,
    prepare,
    require_neighbours,
    with_weights,
)
from spatemp_lab.models.engines.linear.presentation import RegressionPresenter
from spatemp_lab.models.engines.linear.random_effects import estimate_random, random_fields
from spatemp_lab.models.engines.linear.random_fit import RandomEffectsFit, RandomEffectsPresenter
from spatemp_lab.models.engines.linear.resampling import LinearResampler
from spatemp_lab.models.engines.linear.simulation import draw
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Model
from spatemp_lab.models.shared.design import Design, outcome_values
from spatemp_lab.results.fit import LikelihoodBasis
from spatemp_lab.results.resampler import Resampler
from spatemp_lab.weights.core import Weights


@dataclass(frozen=True, repr=False)
class LinearModel(Model):
    """A case of y = ρWy + Xβ + WXθ + effects + u, u = λMu + ε, which `implied` pins down."""

    implied: ClassVar[Settings] = Settings()
    resampler: ClassVar[type[Resampler[Any]]] = LinearResampler

    formula: str = options.formula_option(instruments=True)

    def __post_init__(self) -> None:
        ways = getattr(self, "cluster", None)
        if isinstance(ways, list | tuple):
            if not 1 <= len(ways) <= 2 or getattr(self, "second_cluster", None):
                raise InputError(
                    "Errors can be clustered in one way or in two. Name one column or two, as in "
                    "cluster=['region', 'time']."
                )
            for name, column in zip(("cluster", "second_cluster"), ways, strict=False):
                object.__setattr__(self, name, column)
        super().__post_init__()

    @property
    def _settings(self) -> Settings:
        return Settings.of(self)

    def _design(self, data: RegionData) -> Design:
        progress.report("Checking the input", 0.1)
        return checked_design(self.formula, self._settings, data, new_outcome=False)

    def _estimate(
        self,
        design: Design,
        data: RegionData,
        w: Weights | None,
        context: Weights | None,
        error: Weights | None,
        suspects: np.ndarray | None = None,
    ) -> tuple[Problem, dict[str, Any]]:
        """The checked problem, and the fields of a `LinearFit`."""
        settings = self._settings
        if design.endogenous and "method" not in self.options():  # regimes with correlated errors
            settings = replace(settings, method="gm")
        limits.require_estimator(settings, design)
        inputs = with_weights(design, settings, data, w, context, error)
        y, aligned = outcome_values(design, data), inputs.aligned
        problem = prepare(
            inputs.design,
            y,
            data,
            settings.fixed_effects,
            aligned.get("rho"),
            aligned.get("lambda"),
            inputs.row_weights,
        )
        notes = require_neighbours(inputs, data)
        one_matrix, random = context is None or context is w, None
        if settings.effects == "random":
            random = estimate_random(settings, problem, one_matrix)
            estimate, profile = random.estimate, random.profile
        else:
            estimate, profile = estimate_problem(settings, problem, one_matrix)
        tested = random.transformed if random else problem
        classical = settings.covariance == "classical"
        assessment.add_diagnostics(tested, estimate, w, classical, suspects)
        fields = self._fields(problem, estimate, notes, (w, context, error)) | {"profile": profile}
        return problem, random_fields(problem, random, fields) if random else fields

    def _fields(
        self, problem: Problem, estimate: Estimate, notes: list[str], weights: Three
    ) -> dict[str, Any]:
        settings, (w, context, error) = self._settings, weights
        for what, other in (("The regressors' lags", context), ("The errors", error)):
            notes = [*notes, f"{what} use: {other.description}."] if other else notes
        estimate.notes = [
            *assessment.caveats(problem, settings),
            *notes,
            *estimate.notes,
        ]
        estimate.warnings = assessment.boundary_warnings(problem, estimate) + estimate.warnings
        fields = assessment.fields(problem, estimate)
        if len(problem.spatial) == 2 and (settings.method, settings.covariance) == (
            "ml",
            "classical",
        ):
            fields["tests"] = assessment.RatioTests(fields["tests"])
        return fields | {
            "model": self,
            "weights": w,
            "context": context,
            "error": error,
            "covariance": settings.covariance,
            "loglik_basis": LikelihoodBasis(
                fixed_part=(settings.effects,), period_effects=problem.effects.centres_periods
            ),
        }

    def simulate(
        self,
        data: RegionData,
        w: Weights | None,
        params: Mapping[str, float],
        seed: int | None = None,
        *,
        context: Weights | None = None,
        error: Weights | None = None,
        offset: pd.Series | None = None,
    ) -> RegionData:
        """Draw the outcome with normal innovations.

        `params` holds the parameters by name, and sigma2 (1 if left out). `offset` is added to
        Xβ: a panel's effects, by region or by row. Random effects are drawn, with the variance
        sigma2_region (1 if left out). With `gaps`, the outcome keeps the gaps it has in `data`.
        With `weighted_by`, sigma2 is the variance at that column's mean. Endogenous regressors are
        kept like the others; `fit.simulate` draws them too.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.
        params
            The parameters by name.
        seed
            It fixes the random draws.
        context
            The weights of the regressors' lags, where they differ from `w`.
        error
            The weights of the errors, where they differ from `w`.
        offset
            What is added to each mean, by region or by row.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        if self._settings.gaps:
            holes = gap_inputs.find_gaps(self.formula, data, new_outcome=True)
            sample = gaps.sample_of(self.formula, self._settings, holes, (w, context, error))
            drawn = draw(self, sample.inputs, sample.data, params, seed, offset)
            return gaps.with_same_gaps(holes, drawn, sample.inputs.design.formula.columns[0])
        design = self._varied(checked_design(self.formula, self._settings, data, True), data)
        inputs = with_weights(design, self._settings, data, w, context, error)
        return draw(self, inputs, data, params, seed, offset, self._settings.effects == "random")

    def _varied(self, design: Design, data: RegionData) -> Design:
        """The design of a model whose coefficients vary over the map."""
        return design


@dataclass(frozen=True, repr=False)
class Regression(LinearModel):
    """A linear model whose coefficients hold for all regions."""

    def fit(
        self,
        data: RegionData,
        w: Weights | None = None,
        *,
        context: Weights | None = None,
        error: Weights | None = None,
    ) -> RegressionFit:
        """Estimate the model. `context` and `error` give the regressors' lags and the errors
        weights of their own.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.
        context
            The weights of the regressors' lags, where they differ from `w`.
        error
            The weights of the errors, where they differ from `w`.

        Returns
        -------
        RegressionFit
            The estimates, with their tables, maps and curves.
        """
        if self._settings.gaps and (holes := gap_inputs.find_gaps(self.formula, data)).size:
            return self._fit_with_gaps(holes, (w, context, error))
        try:
            _, fields = self._estimate(self._design(data), data, w, context, error)
        except IncompleteError as refusal:
            if "gaps" not in self.options():
                raise
            holes = gap_inputs.find_gaps(self.formula, data)
            raise gap_inputs.offering_gaps(refusal, self._settings, holes) from None
        if self._settings.effects == "random":
            return RandomEffectsFit(presenter=RandomEffectsPresenter, **fields)
        return RegressionFit(presenter=RegressionPresenter, **fields)

    def _fit_with_gaps(self, holes: gap_inputs.Gaps, weights: Three) -> RegressionFit:
        progress.report("Checking the input", 0.1)
        settings = self._settings
        if settings.gaps == "absent" and holes.leave_a_balanced_panel:
            data = holes.complete_data()
            fit = self.fit(
                data, (kept := gap_inputs.among(data, weights))[0], context=kept[1], error=kept[2]
            )
            told = (*gap_inputs.gap_notes(settings, holes, data, spills=False), *fit.notes)
            return replace(
                fit, notes=told, statistics={**fit.statistics, "absent_rows": holes.size}
            )
        gap_inputs.require_method(settings)
        sample = gaps.sample_of(self.formula, settings, holes, weights)
        limits.require_estimator(settings, sample.inputs.design, has_gaps=True)
        solved, estimate, notes = gaps.estimate_sample(settings, holes, sample)
        fields = self._fields(solved, estimate, notes, sample.weights)
        fields = gaps.gap_fields(sample, holes, solved, fields)
        if settings.gaps == "absent":
            return AbsentFit(presenter=RegressionPresenter, **fields)
        return UnobservedFit(presenter=UnobservedPresenter, **fields)
