"""Random region effects: y = ρWy + Xβ + u, u = λMu + μ + ε, with μ ~ N(0, φσ²) for each region.

The effects share the errors' spatial pattern (Kapoor, Kelejian and Prucha 2007). Taking the share
1 − 1/√(1 + Tφ) of each region's mean out of the data then leaves a pooled model.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.linear import hausman, information
from spatemp_lab.models.engines.linear.adjusted import adjusted
from spatemp_lab.models.engines.linear.covariance import Sandwich
from spatemp_lab.models.engines.linear.estimation import estimate_problem
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem, Settings
from spatemp_lab.models.engines.linear.likelihood import Likelihood, Search
from spatemp_lab.numerics.absorb import Absorber
from spatemp_lab.numerics.autoregression import Profile
from spatemp_lab.numerics.components import RandomMaximum, RandomProfile
from spatemp_lab.numerics.least_squares import COLLINEAR, first_collinear, least_squares
from spatemp_lab.results.statistics import information_criteria, squared_correlation
from spatemp_lab.weights.alignment import Aligned

_MOST_ROUNDS = 50
_POOL = Remedy("Fit without effects", "model", options={"effects": None})


@dataclass(frozen=True, eq=False)
class RandomEffects:
    """The `estimate` from the `transformed` problem, at the variance `ratio` φ."""

    transformed: Problem
    estimate: Estimate
    ratio: float
    profile: Profile | None = None
    contrast: hausman.Contrast | None = None


def estimate_random(settings: Settings, pooled: Problem, one_matrix: bool) -> RandomEffects:
    """By maximum likelihood, or with φ from the residuals where the method has no likelihood."""
    _require_variation(pooled)
    if pooled.design.endogenous or (pooled.spatial and settings.method != "ml"):
        found = _by_moments(settings, pooled, one_matrix)
    else:
        found = _by_likelihood(settings, pooled, one_matrix)
    estimate, ratio = found.estimate, found.ratio
    estimate.statistics |= {"sigma2_region": ratio * estimate.sigma2, "variance_ratio": ratio}
    if ratio == 0:
        estimate.warnings.append(
            "The variance of the region effects ended on its boundary, zero: the regions' means "
            "differ no more than chance makes them. The estimates are those without effects."
        )
    if pooled.error:
        estimate.notes.append(
            "The random effects share the errors' spatial pattern, as in Kapoor, Kelejian and "
            "Prucha (2007)."
        )
    return found


def random_fields(pooled: Problem, found: RandomEffects, fields: dict[str, Any]) -> dict[str, Any]:
    """The fit's `fields` with the predicted effects, and the residuals that they leave."""
    values, index = found.estimate.values, pooled.data.frame.index
    errors, innovations = _errors(pooled, values)
    regions, sizes = pooled.effects.regions, np.bincount(pooled.effects.regions)
    trust = 1 - 1 / (1 + sizes * found.ratio)
    residuals = innovations - (trust * pooled.effects.region_means(innovations))[regions]
    effects = trust * pooled.effects.region_means(errors)
    statistics = {k: v for k, v in fields["statistics"].items() if k not in ("r2", "adjusted_r2")}
    if not pooled.spatial:
        statistics["pseudo_r2"] = squared_correlation(pooled.y, pooled.y - errors)
    if found.estimate.loglik is not None:
        statistics |= information_criteria(found.estimate.loglik, len(values) + 2, len(index))
    return fields | {
        "residuals": pd.Series(residuals, index, name=pooled.design.outcome),
        "fitted": pd.Series(pooled.y - residuals, index, name=pooled.design.outcome),
        "effects": {"region": pd.Series(effects, index.unique(0), name="effect")},
        "statistics": statistics,
        "contrast": found.contrast,
    }


def _within(problem: Problem) -> Absorber:
    return Absorber(problem.effects.regions, problem.effects.periods, by_region=True)


def _quasi_demeaned(pooled: Problem, ratio: float) -> Problem:
    regions = pooled.effects.regions
    kept = 1 / np.sqrt(1 + ratio * np.bincount(regions))[regions, np.newaxis]

    def transformed(columns: np.ndarray) -> np.ndarray:
        return kept * columns + (1 - kept) * _within(pooled).remove(columns)

    columns = transformed(np.column_stack([pooled.design.x, pooled.y]))
    design = replace(pooled.design.with_instruments(transformed), x=columns[:, :-1])
    return replace(pooled, design=design, x=design.x, y=columns[:, -1])


def _errors(pooled: Problem, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """u, and μ + ε."""
    size = pooled.x.shape[1]
    u = pooled.y - pooled.x @ values[:size]
    u = u - values[size] * pooled.lag.lag(pooled.y) if pooled.lag else u
    return u, pooled.filtered(u, values[-1])


def _moving(pooled: Problem) -> tuple[list[int], np.ndarray]:
    """The regressors that fixed effects can estimate, and their deviations from the means."""
    x = pooled.design.x
    left = _within(pooled).remove(x)
    floor = 1e-9 * np.ptp(x, axis=0) + 1e-13 * np.abs(x).max(axis=0)
    kept = np.flatnonzero(np.abs(left).max(axis=0) > floor).tolist()
    return kept[: len(x) - pooled.effects.shape[0]], left


def _independent(kept: list[int], left: np.ndarray) -> list[int]:
    kept = list(kept)
    while kept and (found := first_collinear(left[:, kept])):
        del kept[found[0]]
    return kept


def _require_variation(pooled: Problem) -> None:
    kept, left = _moving(pooled)
    y = _within(pooled).remove(pooled.y)
    rest = least_squares(left[:, _independent(kept, left)], y).residuals if kept else y
    if np.linalg.norm(rest) <= COLLINEAR * np.linalg.norm(pooled.y - pooled.y.mean()):
        raise InputError(
            f"Within the regions, nothing of {pooled.design.outcome} is left to explain, so their "
            "effects cannot be told from the errors. Random effects need an outcome that changes "
            "over time, and regions that are seen more than once. Add periods, or fit without "
            "effects.",
            [_POOL],
        )


class _RandomLikelihood(Likelihood):
    def _compressed(self, error: Aligned | None) -> Profile:
        return _profile(self.problem, error)


def _profile(pooled: Problem, error: Aligned | None) -> RandomProfile:
    wy = pooled.lag.lag(pooled.y) if pooled.lag else np.zeros_like(pooled.y)
    columns = np.column_stack([pooled.design.x, pooled.y, wy])
    columns = np.hstack([columns, error.lag(columns) if error else np.zeros_like(columns)])
    sizes = np.bincount(pooled.effects.regions)
    means = np.column_stack([pooled.effects.region_means(column) for column in columns.T])
    parts = {0: columns - means[pooled.effects.regions]}
    parts |= {size: np.sqrt(size) * means[sizes == size] for size in np.unique(sizes)}
    rows = [np.asarray(np.linalg.qr(part, mode="r")) for part in parts.values()]
    return RandomProfile(
        np.vstack(rows),
        len(columns),
        pooled.effects.shape[1],
        lengths=np.repeat(list(parts), [len(part) for part in rows]),
        counts=np.bincount(sizes),
    )


def _by_likelihood(settings: Settings, pooled: Problem, one_matrix: bool) -> RandomEffects:
    if pooled.spatial:
        likelihood = _RandomLikelihood(pooled, transformed=False)
        search = likelihood.search(pooled.lag, pooled.error)
    else:
        plain = _profile(pooled, None)
        search = Search(plain, plain.maximise(), True)
    profile, peak = search.profile, search.peak
    assert isinstance(profile, RandomProfile)
    assert isinstance(peak, RandomMaximum)
    transformed, held = _quasi_demeaned(pooled, peak.ratio), profile.at(peak.ratio)
    if pooled.spatial:
        # The two variances take from ρ and λ just the information that one takes in a pooled model.
        estimate = information.at_peak(
            Likelihood(transformed, transformed=False),
            replace(search, profile=held),
            is_final=settings.covariance == "classical",
        )
        estimate.tests = likelihood.ratio_tests(peak, one_matrix) + estimate.tests
        without = Likelihood(pooled, transformed=False).search(pooled.lag, pooled.error).peak
    else:
        estimate = estimate_problem(settings, transformed, one_matrix)[0]
        without = profile.at(0).maximise()
    estimate.loglik = peak.loglik
    contrast, test = _against_fixed(pooled, transformed, estimate, settings)
    if pooled.spatial and settings.covariance != "classical":
        estimate = adjusted(transformed, estimate, Sandwich.of(settings))
    estimate.tests = [test, _against_pooled(peak.loglik - without.loglik), *estimate.tests]
    return RandomEffects(
        transformed, estimate, peak.ratio, held if pooled.spatial else None, contrast
    )


def _against_pooled(gain: float) -> HypothesisTest:
    """A variance cannot be negative, so half of the statistic's mass lies at zero."""
    test = chi_squared("LR for the effects", "σ²_μ = 0: the pooled model suffices", 2 * gain, 1)
    return replace(test, p_value=test.p_value / 2 if test.statistic > 1e-7 else 1.0)


def _against_fixed(
    pooled: Problem, transformed: Problem, estimate: Estimate, settings: Settings
) -> tuple[hausman.Contrast | None, HypothesisTest]:
    kept, left = _moving(pooled)
    design, within = pooled.design, _within(pooled)
    if not kept:
        return None, hausman.not_run("no regressor changes over time")
    if _independent(kept, left) != kept:
        return None, hausman.not_run("within the regions, the regressors are collinear")
    size, lam = len(design.names), estimate.values[-1]
    columns = transformed.x
    if pooled.lag:
        mean = pooled.lag.spread(estimate.values[size], transformed.x @ estimate.values[:size])
        columns = np.column_stack([columns, pooled.lag.lag(mean)])
    if pooled.error:
        columns = np.column_stack([transformed.filtered(columns, lam), np.zeros(len(columns))])
    shared = [*kept, *range(size, columns.shape[1])]
    compared = len(kept) + bool(pooled.lag)  # λ has no bias to show

    def covariance(rows: np.ndarray, periods: int) -> np.ndarray:
        if estimate.trace_information is not None:
            values, vectors = np.linalg.eigh(estimate.trace_information)
            root = (vectors * np.sqrt(values.clip(0) * periods * estimate.sigma2)).T
            rows = np.vstack([rows, np.pad(root, ((0, 0), (rows.shape[1] - len(root), 0)))])
        return estimate.sigma2 * least_squares(rows, rows[:, 0]).inverse_gram

    periods, used = pooled.effects.shape[1], shared[:compared]
    names = np.array([*design.names, *pooled.spatial])[used]
    contrast = hausman.Contrast(
        pd.Series(estimate.values[used], names),
        covariance(within.remove(columns[:, shared]), periods - 1)[:compared, :compared],
        covariance(columns, periods)[np.ix_(used, used)],
        settings.covariance == "classical",
    )
    fixed = replace(
        pooled, design=replace(design, x=design.x[:, kept]), x=left[:, kept], effects=within
    )
    return contrast, contrast.test(pd.Series(_within_estimates(fixed), names))


def _within_estimates(fixed: Problem) -> np.ndarray:
    """β and any ρ with fixed effects."""
    if not fixed.spatial:
        return least_squares(fixed.x, fixed.effects.remove(fixed.y)).coef
    search = Likelihood(fixed, transformed=False).search(fixed.lag, fixed.error)
    beta = search.profile.regression(search.peak.lam).coef @ [1, -search.peak.rho]
    return np.append(beta, search.peak.rho) if fixed.lag else beta


def _by_moments(settings: Settings, pooled: Problem, one_matrix: bool) -> RandomEffects:
    """Alternate between the pooled estimator on quasi-demeaned data and φ from its residuals."""
    regions, ratio = pooled.effects.shape[0], 0.0
    noise = np.mean(1 / np.bincount(pooled.effects.regions))  # of a region's mean, in units of σ²
    for _ in range(_MOST_ROUNDS):
        transformed = _quasi_demeaned(pooled, ratio)
        found = RandomEffects(
            transformed, estimate_problem(settings, transformed, one_matrix)[0], ratio
        )
        e = _errors(pooled, found.estimate.values)[1]
        inner, means = _within(pooled).remove(e), pooled.effects.region_means(e)
        sigma2 = inner @ inner / (len(e) - regions)
        ratio = max(float(means @ means / regions / sigma2 - noise), 0.0)
        if abs(ratio - found.ratio) <= 1e-7 * ratio:
            break
    else:
        found.estimate.warnings.append(
            "The variance of the effects did not converge, so the estimates are rough."
        )
    found.estimate.tests.insert(0, hausman.not_run("it needs maximum likelihood"))
    return found
