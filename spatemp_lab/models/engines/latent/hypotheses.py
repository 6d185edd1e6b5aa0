"""Tests, fit indices, modification indices and profiles of a solution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared
from spatemp_lab.models.engines.latent.moments import FilteredMoments, Moments
from spatemp_lab.models.engines.latent.search import Solution, spectrum_of
from spatemp_lab.results.statistics import information_criteria
from spatemp_lab.text import listing

MODEL_TEST = "Model χ²"


def difference_name(solution: Solution) -> str:
    """What the comparison of two nested fits is called under this criterion."""
    return "χ² difference" if isinstance(solution.criterion, Moments) else "Likelihood ratio"


def difference(name: str, null: str, restricted: Solution, full: Solution) -> HypothesisTest:
    """Twice the log-likelihood that the constraints cost, scaled as the criterion asks."""
    statistic = 2 * (restricted.value - full.value) * full.criterion.test_scale
    if not (restricted.converged and full.converged):
        return HypothesisTest(name, null, reason="one of the two fits did not converge")
    if statistic < -1e-4:
        reason = "the restricted model fits better, so the other is at a local maximum only"
        return HypothesisTest(name, null, reason=reason)
    df = len(full.constraints.groups) - len(restricted.constraints.groups)
    return chi_squared(name, null, statistic, df)


def zero_test(name: str, full: Solution, parameters: Sequence[str]) -> HypothesisTest:
    """Refit with these parameters at zero, and compare."""
    names = full.structure.names
    constraints = full.constraints.fixing({names.index(each): 0.0 for each in parameters})
    zeros = [names[j] for j in constraints.fixed if j not in full.constraints.fixed]
    null = f"{listing(zeros or parameters)} = 0"
    if not zeros:
        return HypothesisTest(name, null, reason="the parameter is fixed")
    restricted = full.refitted(constraints)
    if restricted is None or restricted.unidentified:
        return HypothesisTest(name, null, reason="without it the model is not identified")
    return difference(name, null, restricted, full)


def fit_statistics(solution: Solution, regressors: int) -> dict[str, float]:
    """Information criteria for a likelihood; χ² and the CFI for the paper's criterion."""
    criterion, free = solution.criterion, len(solution.constraints.groups)
    if not isinstance(criterion, Moments):
        loglik = criterion.loglik(solution.value)
        return {"free_parameters": free, **information_criteria(loglik, free, criterion.size)}
    observed = len(criterion.observed) - 1
    chi2, df = criterion.chi_squared(solution.value), observed * (observed + 3) // 2 - free
    statistics = {"free_parameters": free, "chi2": max(chi2, 0.0) if df else chi2, "df": df}
    if isinstance(criterion, FilteredMoments):
        correction = 2 * criterion.test_scale * criterion.correction(solution.matrices)
        statistics |= {"chi2_uncorrected": chi2 - correction, "jacobian_correction": correction}
    elif not df:
        statistics["chi2"] = round(chi2, 8) + 0.0

    # In the baseline only the regressors, which come first, are related.
    sample, kept = criterion.sample, regressors + 1
    spreads = np.diag(sample)[kept:] - sample[0, kept:] ** 2
    lost = np.linalg.slogdet(sample[:kept, :kept])[1] + np.log(spreads).sum()
    baseline = (criterion.size - 1) * (lost - np.linalg.slogdet(sample)[1])
    baseline_df = (observed * (observed - 1) - regressors * (regressors - 1)) // 2
    excess = max(statistics["chi2"] - df, 0)
    return statistics | {"cfi": float(1 - excess / max(baseline - baseline_df, excess, 1e-300))}


def model_test(statistics: Mapping[str, float]) -> HypothesisTest:
    """The test against the saturated model, where there is one."""
    null = "the model gives the means and covariances of the observed variables"
    if "chi2" not in statistics:
        reason = "linked regions are one draw, so there is no saturated model, and no CFI either"
        return HypothesisTest(MODEL_TEST, null, reason=reason)
    if not statistics["df"]:
        return HypothesisTest(MODEL_TEST, null, reason="the model has no degrees of freedom")
    return chi_squared(MODEL_TEST, null, statistics["chi2"], int(statistics["df"]))


def modification_indices(solution: Solution) -> pd.DataFrame:
    """The score test of releasing each constrained parameter alone, largest first."""
    from scipy.special import chdtrc

    structure, criterion, matrices = solution.structure, solution.criterion, solution.matrices
    tied = [j for group in solution.interior.groups if len(group) > 1 for j in group]
    candidates = np.array(sorted([*solution.constraints.fixed, *tied]), dtype=int)
    basis = structure.basis(solution.interior.groups)
    free, own = structure.changes(basis), np.eye(len(basis))[:, candidates]
    # Taking out what the free parameters can do keeps a large level from swamping the rest.
    own -= basis @ np.tensordot(free, structure.changes(own), ([1, 2, 3], [1, 2, 3]))
    lengths = np.sqrt((structure.changes(own) ** 2).sum(axis=(1, 2, 3)))
    changes = structure.changes(np.column_stack([basis, own / lengths]))

    def beyond_the_free(curvature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, vectors = spectrum_of(curvature[: len(free), : len(free)], criterion.size)
        shared = vectors.T @ curvature[: len(free), len(free) :]
        follow = vectors @ (shared / values[:, np.newaxis])
        return np.diag(curvature)[len(free) :] - (1 / values) @ shared**2, follow

    information = criterion.information(matrices, changes)
    floor = 1e-8 * np.maximum(np.diag(information)[len(free) :], 1e-6 * criterion.size)
    variance, follow = beyond_the_free(criterion.score_variance(matrices, changes))
    kept = (beyond_the_free(information)[0] > floor) & (variance > 0)
    score = criterion.slopes(matrices, changes)[0][len(free) :]
    step = -score / np.where(kept, variance, np.inf)
    moved = (own / lengths - basis @ follow)[candidates, np.arange(len(candidates))]
    index = -score * step * criterion.test_scale
    table = pd.DataFrame(
        {"statistic": index, "p_value": chdtrc(1, index), "expected_change": step * moved},
        index=pd.Index([structure.names[j] for j in candidates], name="parameter"),
    )[kept]
    return table.iloc[np.argsort(-table["statistic"].round(6).to_numpy(), kind="stable")]


def profile(solution: Solution, name: str, values: np.ndarray) -> np.ndarray:
    """The highest log-likelihood at each value of one parameter; NaN where none was found."""
    j, heights = solution.structure.names.index(name), np.full(len(values), np.nan)
    for side in (values < solution.theta[j], values >= solution.theta[j]):
        last = solution
        for i in sorted(np.flatnonzero(side), key=lambda i: abs(values[i] - solution.theta[j])):
            found = last.refitted(solution.constraints.fixing({j: values[i]}), nearby=True)
            if found is None or not found.converged:
                break
            last, heights[i] = found, solution.criterion.loglik(found.value)
    return heights
