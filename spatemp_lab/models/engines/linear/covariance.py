"""Robust, clustered and Conley standard errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data import checks
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem
from spatemp_lab.text import count, listing, number

_FEW_CLUSTERS = 30


@dataclass(frozen=True)
class Sandwich:
    """The covariance B S'KS B, where S holds the scores and K says which may be correlated.

    With `hc3`, each residual is first divided by one minus its leverage.
    """

    kind: str = "classical"
    cluster: str | None = None
    cutoff: float | None = None
    hc3: bool = False

    def apply(self, problem: Problem, estimate: Estimate, influence: np.ndarray) -> None:
        """Replace the classical covariance. The estimates' error is `influence`' times ε."""
        scores = influence * estimate.residuals[:, np.newaxis]
        if self.hc3 and self.kind in ("robust", "conley"):
            left = np.maximum(1 - (influence * problem.x).sum(axis=1), 1e-8)
            scores *= np.sqrt(problem.df_resid / problem.free) / left[:, np.newaxis]
        elif self.kind != "classical" and problem.df_resid < 10 * scores.shape[1]:
            estimate.warnings.append(
                "With under ten observations for each coefficient, such standard errors tend to be "
                "too small."
            )
        if self.kind == "robust":
            estimate.cov = scores.T @ scores * len(scores) / problem.df_resid
            name = "HC3" if self.hc3 else "HC1"
            estimate.notes.append(f"The standard errors are robust to unequal variances ({name}).")
        elif self.kind == "cluster":
            self._clustered(problem, estimate, scores)
        elif self.kind == "conley":
            self._conley(problem, estimate, scores)

    def _clustered(self, problem: Problem, estimate: Estimate, scores: np.ndarray) -> None:
        """Liang and Zeger (1986), with Student's t on one less than the number of clusters."""
        data, name = problem.data, self.cluster or "region"
        if self.cluster is None and not data.is_panel:
            raise InputError("Name the column that holds the clusters, as in cluster='state'.")
        if name == "region" and name not in data.frame:
            groups = problem.effects.regions
        elif self.cluster == "time" and data.is_panel and "time" not in data.frame:
            groups = problem.effects.periods
        else:
            checks.require_complete(data[name].to_frame())
            groups = pd.factorize(data[name])[0]
        clusters = int(groups.max()) + 1
        if clusters < 3:
            raise InputError(
                f"{name!r} makes {count(clusters, 'cluster')}, too few for a standard error. "
                "Choose a column with more groups, or Conley's standard errors."
            )
        sums = _summed(scores, groups)
        if (flat := (sums**2).sum(axis=0) < 1e-12 * (scores**2).sum(axis=0)).any():
            raise InputError(
                f"Clustering by {name} leaves no standard error for "
                f"{listing(np.array([*problem.design.names, *problem.spatial])[flat])}: each rests "
                "on one cluster alone. Choose finer clusters, or robust standard errors."
            )
        small_sample = clusters / (clusters - 1) * (len(scores) - 1) / _df(problem, groups)
        estimate.cov, estimate.df_resid = sums.T @ sums * small_sample, clusters - 1
        estimate.notes.append(
            f"The standard errors are clustered by {name}, in {count(clusters, 'cluster')}."
        )
        if clusters < _FEW_CLUSTERS:
            estimate.warnings.append(
                f"With only {clusters} clusters, the standard errors tend to be too small."
            )

    def _conley(self, problem: Problem, estimate: Estimate, scores: np.ndarray) -> None:
        """Conley (1999) with Bartlett's kernel in the distance, across all pairs of periods."""
        from spatemp_lab.weights.ground import Ground

        ground, cutoff = Ground(problem.data, "Conley's standard error"), self.cutoff
        if cutoff is None:
            cutoff = ground.reach(min(round(np.sqrt(len(ground.ids))), 100))
        elif not 0 < cutoff < np.inf:
            raise InputError(f"The cut-off must be a distance above zero, not {cutoff!r}.")
        kernel, regions = ground.within(cutoff), problem.effects.regions
        kernel.data = (1 - kernel.data / cutoff).clip(0)
        sums = _summed(scores, regions)
        cov = sums.T @ (sums + kernel @ sums) * len(scores) / _df(problem, regions)
        neighbours = kernel.nnz / len(sums)
        lengths = np.linalg.norm(sums, axis=0)
        if np.linalg.eigvalsh(cov / np.outer(lengths, lengths))[0] <= 0:
            raise InputError(
                f"With a cut-off of {number(cutoff)} {ground.unit}, Conley's covariance has a "
                "negative variance. Choose a shorter cut-off, or clustered standard errors."
            )
        estimate.cov = cov
        estimate.notes.append(
            f"The standard errors are Conley's, with a cut-off of {number(cutoff)} {ground.unit}, "
            f"which reaches {number(neighbours, 2)} other regions on average."
        )
        if neighbours > len(sums) / 4:
            estimate.warnings.append(
                "The cut-off spans much of the map, so the standard errors tend to be too small."
            )


def _summed(scores: np.ndarray, groups: np.ndarray) -> np.ndarray:
    rows = np.arange(len(groups))
    return sparse.csr_array((np.ones(len(rows)), (groups, rows))) @ scores


def _df(problem: Problem, groups: np.ndarray) -> int:
    """The residual degrees of freedom, in which effects that lie within a group do not count."""
    effects, (regions, periods) = problem.effects, problem.effects.shape

    def nested(codes: np.ndarray) -> bool:
        return len(np.unique(codes * (groups.max() + 1) + groups)) == codes.max() + 1

    inside = 0
    if effects.free_periods < periods and nested(effects.regions):
        inside = regions * (periods - effects.free_periods) - 1
    elif effects.by_period and nested(effects.periods):
        inside = periods - 1
    return problem.df_resid + inside
