"""The choice of a regression's estimator: least squares, moments or the likelihood."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem, Settings

if TYPE_CHECKING:
    from spatemp_lab.numerics.autoregression import Profile


def estimate_problem(
    settings: Settings, problem: Problem, one_matrix: bool
) -> tuple[Estimate, Profile | None]:
    """The estimate, with any profile likelihood. With `one_matrix`, W also lags the regressors."""
    from spatemp_lab.models.engines.linear import (
        adjusted,
        information,
        instruments,
        likelihood,
        moments,
    )

    sandwich, classical = Sandwich.of(settings), settings.covariance == "classical"
    if not problem.spatial or settings.method == "2sls":
        return instruments.by_least_squares(problem, sandwich), None
    if problem.error and settings.method == "gm":
        if classical and not settings.weighted_by:
            return moments.by_moments(problem, problem.error), None
        return moments.by_robust_moments(problem, problem.error, sandwich), None
    whole = likelihood.Likelihood(problem, transformed=settings.corrected)
    search = whole.search(problem.lag, problem.error)
    estimate = information.at_peak(whole, search, is_final=classical)
    tested, peak = whole, search.peak
    if problem.effects.centres_periods and not whole.transformed:
        if all(w.multiplier.row_sum for w in problem.spatial.values()):
            tested = likelihood.Likelihood(problem, transformed=True)
            peak = tested.search(problem.lag, problem.error).peak
            estimate.notes.append("The likelihood-ratio tests use Lee and Yu's likelihood.")
        else:
            estimate.notes.append("The effects make the likelihood-ratio tests reject too often.")
    estimate.tests = tested.ratio_tests(peak, one_matrix) + estimate.tests
    if not classical:
        estimate = adjusted.adjusted(problem, estimate, sandwich)
    return estimate, search.profile
