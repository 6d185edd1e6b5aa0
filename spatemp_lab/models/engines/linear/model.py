"""What the linear regressions share: one way to fit and one to simulate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear import assessment
from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.fit import LinearFit, RegressionFit
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem, pose, require_panel
from spatemp_lab.models.shared import options, simulation
from spatemp_lab.models.shared.base import Model
from spatemp_lab.models.shared.bounds import require_within_bounds
from spatemp_lab.models.shared.design import Design, regressors, require_enough_rows
from spatemp_lab.weights.core import Weights, require_links, require_weights

if TYPE_CHECKING:
    from spatemp_lab.numerics.autoregression import Profile


@dataclass(frozen=True)
class Settings:
    """The choices that the engine knows. A model offers some of them as fields."""

    lag: bool = False
    spatial_error: bool = False
    durbin: bool = False
    method: str = "ml"
    effects: str | None = None
    corrected: bool = False
    covariance: str = "classical"
    cluster: str | None = None
    cutoff: float | None = None
    stretched: bool = False


@dataclass(frozen=True, repr=False)
class Regression(Model):
    """A case of y = ρWy + Xβ + WXθ + effects + u, u = λMu + ε, which `implied` pins down."""

    implied: ClassVar[Settings] = Settings()

    formula: str = options.formula_option()

    @property
    def _settings(self) -> Settings:
        return replace(
            self.implied, **{k: v for k, v in vars(self).items() if k in vars(self.implied)}
        )

    def fit(
        self,
        data: RegionData,
        w: Weights | None = None,
        *,
        context: Weights | None = None,
        error: Weights | None = None,
    ) -> Any:
        """Estimate the model. `context` and `error` give the regressors' lags and the errors
        weights of their own."""
        progress.report("Checking the input", 0.1)
        settings = self._settings
        design = self._design(data, w, context, error)
        used, notes = self._weights(w, context, error), []
        aligned = {id(weights): weights.aligned(data.frame.index) for weights in used.values()}
        lag, m = (aligned.get(id(used.get(name))) for name in ("rho", "lambda"))
        problem = pose(design, data, settings.effects, lag, m)
        for weights in {id(weights): weights for weights in used.values()}.values():
            notes += weights.require_neighbours(data)
            require_links(aligned[id(weights)].matrix)
        for what, other in (("The regressors' lags", context), ("The errors", error)):
            notes += [f"{what} use: {other.description}."] if other else []
        estimate, profile = self._estimate(problem, context is None or context is w)
        assessment.add_diagnostics(problem, estimate, w, settings.covariance == "classical")
        estimate.notes = [
            *assessment.caveats(problem, settings.covariance),
            *notes,
            *estimate.notes,
        ]
        estimate.warnings = assessment.boundary_warnings(problem, estimate) + estimate.warnings
        fields = assessment.fields(problem, estimate)
        return self._result(
            model=self, weights=w, context=context, error=error, profile=profile, **fields
        )

    def _result(self, **fields: Any) -> LinearFit:
        return RegressionFit(**fields)

    def _estimate(self, problem: Problem, one_matrix: bool) -> tuple[Estimate, Profile | None]:
        from spatemp_lab.models.engines.linear import information, instruments, likelihood, moments

        settings = self._settings
        if not problem.spatial or settings.method == "2sls":
            sandwich = Sandwich(
                settings.covariance, settings.cluster, settings.cutoff, settings.stretched
            )
            return instruments.by_least_squares(problem, sandwich), None
        if problem.error and settings.method == "gm":
            return moments.by_moments(problem, problem.error), None
        whole = likelihood.Likelihood(problem, transformed=settings.corrected)
        search = whole.search(problem.lag, problem.error)
        estimate = information.at_peak(whole, search)
        tested, peak = whole, search.peak
        if problem.effects.centres_periods and not whole.transformed:
            if all(w.multiplier.row_sum for w in problem.spatial.values()):
                tested = likelihood.Likelihood(problem, transformed=True)
                peak = tested.search(problem.lag, problem.error).peak
                estimate.notes.append("The likelihood-ratio tests use Lee and Yu's likelihood.")
            else:
                estimate.notes.append(
                    "The effects make the likelihood-ratio tests reject too often."
                )
        estimate.tests = tested.ratio_tests(peak, one_matrix) + estimate.tests
        return estimate, search.profile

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
        Xβ: a panel's effects, by region or by row.
        """
        design = self._design(data, w, context, error, new_outcome=True)
        used = {k: v for k, v in self._weights(w, context, error).items() if k != "context"}
        given = simulation.checked_params(params, [*design.names, *used], {"sigma2": 1.0})

        def spread(name: str, values: np.ndarray) -> np.ndarray:
            if name not in used:
                return values
            require_within_bounds(name, given[name], used[name])
            return used[name].aligned(data.frame.index).spread(given[name], values)

        mean = design.x @ [given[name] for name in design.names]
        mean = mean + simulation.offset_by_row(data, offset)
        noise = np.sqrt(given["sigma2"]) * simulation.shocks(data, seed)[:, 0]
        y = spread("rho", mean + spread("lambda", noise))
        return simulation.with_simulated(data, design.as_column(y), self, given)

    def _weights(
        self, w: Weights | None, context: Weights | None, error: Weights | None
    ) -> dict[str, Weights]:
        """The weights that go with ρ, λ and the regressors' lags, as far as the model has them."""
        settings = self._settings
        roles = {
            "rho": (settings.lag, w),
            "lambda": (settings.spatial_error, w if error is None else error),
            "context": (settings.durbin, w if context is None else context),
        }
        return {role: require_weights(given) for role, (has, given) in roles.items() if has}

    def _design(
        self,
        data: RegionData,
        w: Weights | None,
        context: Weights | None,
        error: Weights | None,
        new_outcome: bool = False,
    ) -> Design:
        settings, design = self._settings, regressors(self.formula, data, new_outcome)
        if context is not None and not settings.durbin:
            raise InputError("context= weights the regressors' lags, so it needs durbin=True.")
        if error is not None and "error" not in self.further_weights:
            raise InputError(
                "error= gives the errors other weights than the lag, so it needs SARAR."
            )
        require_panel(settings.effects, data)
        if not new_outcome:
            require_enough_rows(design, data, further=1 + settings.lag + settings.spatial_error)
        design = self._varied(design.keeping(design.slopes) if settings.effects else design, data)
        if settings.durbin:
            lagging = self._weights(w, context, error)["context"]
            design = design.with_lags(lagging.aligned(data.frame.index).lag(design.x))
        if not design.names:
            raise InputError(
                "The effects take the intercept's place, so the formula needs a regressor."
            )
        return design

    def _varied(self, design: Design, data: RegionData) -> Design:
        """The design of a model whose coefficients vary over the map."""
        return design
