"""The bootstrap of a regression, with a short way to the likelihood's estimates."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.fit import LinearFit
from spatemp_lab.models.engines.linear.inputs import Problem, prepare
from spatemp_lab.models.engines.linear.simulation import error_sizes
from spatemp_lab.models.shared import simulation
from spatemp_lab.results.resampler import PARAMS, Estimates, WildResampler
from spatemp_lab.results.wild import DISTANCE, ROW, Signs


class LinearResampler(WildResampler[LinearFit]):
    """Studentises by errors that allow for what the signs keep, whatever the fit's own are.

    That keeps the intervals right in small samples with unequal variances, too.
    """

    @property
    def batch(self) -> int:  # type: ignore[override]
        return min(max(1, 20_000 // self.fit.nobs), 25) if self._lean else 1

    def error_scale(self) -> np.ndarray:
        return error_sizes(self.fit.statistics["sigma2"], self.fit.row_weights_in(self.fit.data))

    @cached_property
    def _lean(self) -> LeanLikelihood | None:
        return LeanLikelihood.of(self.fit, self.signs)

    @cached_property
    def _robust_model(self) -> Any:
        """The fit's model with such errors, if it offers them."""
        model, by = self.fit.model, self.signs.by if self.signs else None
        if by is None or getattr(model, "covariance", None) != "classical":
            return model
        options = {"covariance": "cluster", "cluster": by}
        if by is ROW or by is DISTANCE:
            options = {"covariance": "robust" if by is ROW else "conley"}
        with suppress(InputError):
            robust = replace(model, **options)
            if self._fitted(robust, self.fit.data).params.equals(self.fit.params):
                return robust
        return model

    def _fitted(self, model: Any, data: Any) -> LinearFit:
        fit = self.fit
        # Least squares needs weights only for its diagnostics.
        spatial = fit.design.lagged or {"rho", "lambda"} & {*fit.params.index}
        return model.fit(data, fit.weights if spatial else None, **fit.further_weights)

    @cached_property
    def own(self) -> dict[str, Estimates]:
        if self._lean:
            errors = self._lean.estimates(self._lean.problem.y)[1]
            return {PARAMS: Estimates(self.fit.params, errors)}
        return self.estimates(self._fitted(self._robust_model, self.fit.data))

    def measure(self, seed: int) -> tuple[dict[str, Estimates], str]:
        fit, lean = self.fit, self._lean
        if lean is None:
            refit = self._fitted(self._robust_model, self.simulate(seed))
            return self.estimates(refit), next(iter(refit.warnings), "")
        shocks = simulation.shocks(fit.data, self.draw_seed(seed))[:, 0]
        values, errors = lean.estimates(lean.outcome(self.error_scale() * shocks))
        return {PARAMS: Estimates(pd.Series(values, fit.params.index), errors)}, ""


class LeanLikelihood:
    """Simulates and refits a spatial regression on arrays.

    The regressors, the effects and the Jacobians are prepared once. There are no tests, and the
    standard errors use the observed information, which needs no traces beyond the Jacobians'.
    """

    def __init__(self, fit: LinearFit, problem: Problem, signs: Signs | None) -> None:
        self.problem, self._signs = problem, signs
        self._corrected = getattr(fit.model, "corrected", False)
        self._rho, self._lam = (fit.params.get(name, 0.0) for name in ("rho", "lambda"))
        self._mean = fit.predict().to_numpy()

    @classmethod
    def of(cls, fit: LinearFit, signs: Signs | None) -> LeanLikelihood | None:
        """None unless it finds the fit's own estimates again."""
        effects, index = getattr(fit.model, "effects", None), fit.data.frame.index
        if fit.profile is None or effects in ("random", "cce") or getattr(fit.model, "gaps", None):
            return None
        if fit.covariance != "classical" or fit.model.weighted_by:
            return None
        roles = (("rho", fit.weights), ("lambda", fit.error or fit.weights))
        lag, error = (w.aligned(index) if w and n in fit.params else None for n, w in roles)
        y = (fit.fitted + fit.residuals).to_numpy()
        lean = cls(fit, prepare(fit.design, y, fit.data, effects, lag, error), signs)
        missed = np.abs(lean.estimates(y)[0] - fit.params) / fit.std_errors
        return lean if (missed < 1e-3).all() else None

    def outcome(self, errors: np.ndarray) -> np.ndarray:
        """What `simulate` makes of these errors."""
        for w, value in ((self.problem.error, self._lam), (self.problem.lag, self._rho)):
            errors = w.spread(value, errors) if w else errors
        return self._mean + errors

    def estimates(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """β, ρ and λ for this outcome, and their standard errors."""
        from spatemp_lab.models.engines.linear.likelihood import Likelihood

        problem = replace(self.problem, y=y)
        lag, error, x = problem.lag, problem.error, problem.design.x
        search = Likelihood(problem, self._corrected).search(lag, error)
        profile, rho, lam = search.profile, search.peak.rho, search.peak.lam
        beta, wy = profile.regression(lam).coef @ [1, -rho], lag.lag(y) if lag else 0 * y
        u = y - rho * wy - x @ beta
        e = problem.filtered(u, lam)
        # Minus the derivatives of e in β, ρ and λ.
        slopes = [problem.filtered(column, lam) for column in [*x.T, *([wy] if lag else [])]]
        if error:
            slopes.append(problem.effects.remove(error.lag(u - problem.effects_in(u, lam))))
        z, sigma2 = np.column_stack(slopes), e @ e / problem.free
        spatial = [(j, v) for j, v in ((profile.lag, rho), (profile.error, lam)) if j]
        bend = np.diag([*0 * beta, *(sigma2 * profile.periods * j.trace(v, 2) for j, v in spatial)])
        if lag and error:
            bend[-1, -2] = bend[-2, -1] = e @ error.lag(wy)
        along_e = e @ z / (e @ e)  # the part of each score that σ² takes up
        z, bend = z - np.outer(e, along_e), bend - np.outer(along_e, along_e) * (e @ e)
        information = z.T @ z + bend
        scores = sigma2 * information
        if self._signs is not None:
            sums = self._signs.sums(z * e[:, np.newaxis])
            scores = sums.T @ sums + sigma2 * bend
        scale = np.sqrt(np.diag(information))  # so that the variables' units do not matter
        inverse = np.linalg.inv(information / np.outer(scale, scale)) / np.outer(scale, scale)
        values = np.append(beta, [value for _, value in spatial])
        return values, np.sqrt(np.diag(inverse @ scores @ inverse).clip(0))
