"""A lag, correlated errors or both, by maximum likelihood: the search and its ratio tests."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spatemp_lab import progress
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.linear.inputs import SYMBOLS, Problem
from spatemp_lab.numerics.autoregression import Levels, Maximum, Profile
from spatemp_lab.numerics.jacobian import Jacobian, without_level
from spatemp_lab.weights.alignment import Aligned

MOST_ROUNDS = 20


@dataclass(frozen=True)
class Search:
    """The highest point of a profile, and whether its Jacobians were exact there."""

    profile: Profile
    peak: Maximum
    settled: bool


class Likelihood:
    """The likelihood of a problem, and of the models nested in it.

    With `transformed`, each period's mean is taken out of the Jacobian too (Lee and Yu 2010).
    """

    def __init__(self, problem: Problem, transformed: bool) -> None:
        self.problem, self.transformed = problem, transformed
        weights = list(problem.spatial.values())
        self.periods = weights[0].periods
        self.nobs = len(problem.y) - transformed * self.periods
        if transformed and not all(w.multiplier.row_sum for w in weights):
            raise InputError(
                "The correction needs weights whose rows all have the same sum. Use coding W, "
                "without islands, or corrected=False.",
                [Remedy("Fit without the correction", "model", options={"corrected": False})],
            )
        self._profile = self._compressed(problem.error)
        _require_randomness(self._profile, problem)

    def _compressed(self, error: Aligned | None) -> Profile:
        """A rotation keeps every sum of squares, and leaves a few rows in place of n."""
        problem, effects = self.problem, self.problem.effects
        wy = np.zeros_like(problem.y) if problem.lag is None else problem.lag.lag(problem.y)
        columns = np.column_stack([problem.design.x, problem.y, wy])
        constant = weighting_constant(problem, self.transformed)
        if error is None:
            plain = np.asarray(np.linalg.qr(effects.remove(columns), mode="r"))
            rows = np.hstack([plain, np.zeros_like(plain)])
            return Profile(rows, self.nobs, self.periods, constant=constant)
        columns, levels = np.hstack([columns, error.lag(columns)]), None
        if not effects.by_period or error.multiplier.row_sum:
            columns = effects.remove(columns)
        else:
            by_period = effects.remove(columns, over_time_only=True)[error.rows]
            sums = error.matrix.sum(axis=1)
            plane, directions = np.linalg.qr(np.column_stack([np.ones_like(sums), sums]))
            levels = Levels(directions, plane.T @ by_period)
            columns = (by_period - plane @ levels.coordinates).reshape(columns.shape)
        rows = np.asarray(np.linalg.qr(columns, mode="r"))
        return Profile(rows, self.nobs, self.periods, levels, constant=constant)

    def _adapted(self, w: Aligned | None, whole: Jacobian | None) -> Jacobian | None:
        if w is None or whole is None or not self.transformed:
            return whole
        return without_level(whole, w.multiplier.row_sum or 0)

    def search(
        self, lag: Aligned | None, error: Aligned | None, used: slice | None = None
    ) -> Search:
        """Maximise over the parameters of these weights, making the Jacobians exact on the way."""
        profile = self._profile if error in (None, self.problem.error) else self._compressed(error)
        weights, peaks = (lag, error), 0
        values: list[Any] = [None, None]
        for _ in range(MOST_ROUNDS):
            progress.report("Maximising the likelihood", 0.5)
            whole: list[Any] = [
                w and w.multiplier.jacobian(v) for w, v in zip(weights, values, strict=True)
            ]
            of_lag, of_error = map(self._adapted, weights, whole)
            profile = replace(profile, lag=of_lag, error=of_error, used=used)
            peak = profile.maximise()
            peaks = max(peaks, peak.peaks)
            values = [peak.rho, peak.lam]
            settled = all(
                w.multiplier.is_settled(jacobian, value)
                for w, jacobian, value in zip(weights, whole, values, strict=True)
                if w
            )
            if settled:
                break
        return Search(profile, replace(peak, peaks=peaks), settled)

    def ratio_tests(self, peak: Maximum, lags_share_weights: bool) -> list[HypothesisTest]:
        """Tests against the simpler models, allowing for the effects' degrees of freedom."""
        problem = self.problem
        lag, error, lagged = problem.lag, problem.error, len(problem.design.lagged)

        def against(name: str, null: str, simpler: Search, df: int) -> HypothesisTest:
            gain = (peak.loglik - simpler.peak.loglik) * problem.free / self.nobs
            return chi_squared(name, null, 2 * gain, df)

        null = " = ".join([*(SYMBOLS[name] for name in problem.spatial), "0"])
        tests = [against("Likelihood ratio", null, self.search(None, None), len(problem.spatial))]
        if lag and error:
            tests += [
                against(
                    "LR for ρ", "ρ = 0: correlated errors suffice", self.search(None, error), 1
                ),
                against("LR for λ", "λ = 0: the lag suffices", self.search(lag, None), 1),
            ]
        if not lagged:
            return tests
        own, null = slice(-lagged), "θ = 0: the neighbours' regressors do not matter"
        tests.append(against("LR for W.x", null, self.search(lag, error, own), lagged))
        if lag and not error:
            name, null = "Common factor", "θ = −ρβ: the spatial error model suffices"
            if not lags_share_weights:
                reason = "the regressors' lags have weights of their own"
            elif lag.periods < problem.effects.shape[1] and problem.effects.by_region:
                reason = "with absent rows, the lag of the region effects changes over time"
            elif not lag.multiplier.row_sum and _has_common_level(problem):
                reason = "it needs weights whose rows all have the same sum"
            else:
                return [*tests, against(name, null, self.search(None, lag, own), lagged)]
            tests.append(HypothesisTest(name, null, reason=reason))
        return tests


def weighting_constant(problem: Problem, transformed: bool = False) -> float:
    """What weighting the rows adds to the log-likelihood."""
    weights, periods = problem.effects.weights, problem.effects.periods
    if weights is None:
        return 0.0
    means = np.bincount(periods, weights) / np.bincount(periods) if transformed else 1.0
    return float(np.log(weights).sum() - np.log(means).sum()) / 2


def _has_common_level(problem: Problem) -> bool:
    """Whether the error model would lag a level that the Durbin model does not."""
    return "1" in problem.design.terms or problem.effects.by_period


def _require_randomness(profile: Profile, problem: Problem) -> None:
    from spatemp_lab.numerics.least_squares import least_squares

    plain, lagged = np.hsplit(profile.columns, 2)
    for name in problem.spatial:
        neighbours = plain[:, -1] if name == "rho" else lagged[:, -2]
        targets = np.column_stack([plain[:, -2], neighbours])
        left, lag_left = least_squares(plain[:, :-2], targets).residuals.T
        if (left @ lag_left) ** 2 > (1 - 1e-12) * (left @ left) * (lag_left @ lag_left):
            raise InputError(
                "The spatial lag and the regressors give the outcome exactly, so the likelihood "
                "has no maximum. This happens when every region is an equal neighbour of every "
                "other, or when group dummies repeat group weights. Use sparser weights, or drop "
                "the dummies."
            )
