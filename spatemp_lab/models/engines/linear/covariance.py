"""Robust, clustered and Conley standard errors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.grouping import Grouping, group_labels, grouping_named
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.linear.inputs import Estimate, Problem, Settings
from spatemp_lab.numerics.least_squares import basis
from spatemp_lab.text import count, listing, number

_FEW_CLUSTERS = 30

# The part of the estimates' error that is quadratic in the errors. Given the residuals and each
# row's cluster (None for single rows), it returns what each cluster adds to its own score, and the
# covariance of the products between clusters.
Quadratic = Callable[[np.ndarray, np.ndarray | None], tuple[np.ndarray, np.ndarray]]


def cluster_codes(data: RegionData, name: str) -> np.ndarray:
    """Each row's cluster, from 0. Without such columns, "region" and "time" are the index."""
    by = grouping_named(data, name) if name in (Grouping.REGION, Grouping.TIME) else name
    labels = group_labels(data, by)
    checks.require_complete(labels.to_frame())
    return pd.factorize(labels)[0]


@dataclass(frozen=True)
class Sandwich:
    """The covariance B S'KS B, where S holds the scores and K says which may be correlated.

    With `hc3`, each residual is first divided by one minus its leverage. `second_cluster` clusters
    in two ways. Without `small_sample`, no factor makes up for the degrees of freedom.
    """

    kind: str = "classical"
    cluster: str | None = None
    cutoff: float | None = None
    hc3: bool = False
    second_cluster: str | None = None
    small_sample: bool = True

    @classmethod
    def of(cls, settings: Settings) -> Sandwich:
        """The standard errors that a model asks for."""
        s = settings
        return cls(s.covariance, s.cluster, s.cutoff, s.hc3, s.second_cluster)

    def clusters(self, data: RegionData) -> dict[str, np.ndarray]:
        """For each way of clustering, by its name, each row's cluster."""
        if self.kind != "cluster":
            return {}
        robust = {"covariance": "robust", "cluster": None}
        robust |= {"second_cluster": None} if self.second_cluster else {}
        remedies = [Remedy("Use robust standard errors", "model", options=robust)]
        if self.cluster is None and not data.is_panel:
            raise InputError(
                "Name the column that holds the clusters, as in cluster='state'.", remedies
            )
        names = [self.cluster or Grouping.REGION, *filter(None, [self.second_cluster])]
        found = {name: cluster_codes(data, name) for name in names}
        for name, groups in found.items():
            if (size := int(groups.max()) + 1) < 3:
                raise InputError(
                    f"{name!r} makes {count(size, 'cluster')}, too few for a standard error. "
                    "Choose a column with more groups, or other standard errors.",
                    remedies,
                )
        if len(names) == 2:
            coarse, fine = sorted(names, key=lambda name: found[name].max())
            if _crossed(found[coarse], found[fine]).max() == found[fine].max():
                one_way = {"cluster": str(coarse), "second_cluster": None}
                raise InputError(
                    f"Each cluster of {fine!r} lies within one of {coarse!r}, so the second way of "
                    "clustering adds nothing. Choose two that cross, such as regions and periods.",
                    [Remedy(f"Cluster by {coarse} alone", "model", options=one_way)],
                )
        return found

    def apply(
        self,
        problem: Problem,
        estimate: Estimate,
        influence: np.ndarray,
        quadratic: Quadratic | None = None,
    ) -> None:
        """Replace the classical covariance.

        The estimates' error is `influence`' times ε, and any `quadratic` part.
        """
        e = estimate.residuals
        if self.kind == "classical":
            if quadratic:
                even = np.full(len(e), np.sqrt(np.mean(e**2)))
                meat = _meat(influence * even[:, np.newaxis], even, None, quadratic)
                estimate.cov = meat * len(e) / problem.df_resid
            return
        scores = influence * e[:, np.newaxis]
        if self.hc3 and self.kind != "cluster":
            leverage = (basis(influence, np.linalg.norm(influence, axis=0)) ** 2).sum(axis=1)
            left = np.maximum(1 - leverage, 1e-8)
            scores *= np.sqrt(problem.df_resid / problem.free) / left[:, np.newaxis]
        elif problem.df_resid < 10 * scores.shape[1]:
            estimate.warnings.append(
                "With under ten observations for each coefficient, such standard errors tend to be "
                "too small."
            )
        if self.kind == "robust":
            factor = len(e) / problem.df_resid if self.small_sample else 1
            estimate.cov = _meat(scores, e, None, quadratic) * factor
            name = "HC3" if self.hc3 else "HC1"
            estimate.notes.append(f"The standard errors are robust to unequal variances ({name}).")
        elif self.kind == "cluster":
            self._clustered(problem, estimate, scores, quadratic)
        else:
            self._conley(problem, estimate, scores)

    def beside(
        self,
        problem: Problem,
        residuals: np.ndarray,
        influence: np.ndarray,
        quadratic: Quadratic | None = None,
    ) -> Estimate:
        """The `cov` and `df_resid` of statistics other than the model's own estimates."""
        sigma2 = float(residuals @ residuals / problem.df_resid)
        found = Estimate(influence[0], sigma2 * influence.T @ influence, residuals, sigma2)
        replace(self, hc3=False).apply(problem, found, influence, quadratic)
        return found

    def _clustered(
        self, problem: Problem, estimate: Estimate, scores: np.ndarray, quadratic: Quadratic | None
    ) -> None:
        """Liang and Zeger (1986), with Student's t on one less than the number of clusters.

        In two ways it is the sum of both, less that of their cells (Cameron, Gelbach and Miller
        2011).
        """

        def one_way(groups: np.ndarray) -> np.ndarray:
            size = int(groups.max()) + 1
            factor = size / (size - 1) * (len(scores) - 1) / _df(problem, groups)
            meat = _meat(scores, estimate.residuals, groups, quadratic)
            return meat * factor if self.small_sample else meat

        clusters = self.clusters(problem.data)
        sizes = [int(groups.max()) + 1 for groups in clusters.values()]
        cov = np.sum([one_way(groups) for groups in clusters.values()], axis=0)
        if (flat := np.diag(cov) < 1e-12 * (scores**2).sum(axis=0)).any():
            names = zip([*problem.design.names, *problem.spatial], flat, strict=False)
            raise InputError(
                f"Clustering by {listing(clusters)} leaves no standard error for "
                f"{listing(name for name, is_flat in names if is_flat)}: each rests "
                "on one cluster alone. Choose finer clusters, or robust standard errors."
            )
        ways = (
            f"by {name}, in {count(size, 'cluster')}"
            for name, size in zip(clusters, sizes, strict=True)
        )
        estimate.notes.append(f"The standard errors are clustered {', and '.join(ways)}.")
        if len(clusters) == 2:
            cov, mended = _less_cells(cov, one_way(_crossed(*clusters.values())))
            if mended:
                estimate.notes.append(
                    "Clustering in two ways gave some combination of the estimates a negative "
                    "variance. It got the mean of the two one-way variances in its place."
                )
        estimate.cov, estimate.df_resid = cov, min(sizes) - 1
        if min(sizes) < _FEW_CLUSTERS:
            estimate.warnings.append(
                f"With only {min(sizes)} clusters, the standard errors tend to be too small."
            )

    def _conley(self, problem: Problem, estimate: Estimate, scores: np.ndarray) -> None:
        """Conley (1999) with Bartlett's kernel in the distance, across all pairs of periods."""
        from spatemp_lab.weights.ground import Ground

        ground, cutoff = Ground(problem.data, "Conley's standard error"), self.cutoff
        if cutoff is None:
            cutoff = ground.default_cutoff()
        elif not 0 < cutoff < np.inf:
            raise InputError(f"The cut-off must be a distance above zero, not {cutoff!r}.")
        kernel, regions = ground.within(cutoff), problem.effects.regions
        kernel.data = (1 - kernel.data / cutoff).clip(0)
        sums = summed(scores, regions)
        factor = len(scores) / _df(problem, regions) if self.small_sample else 1
        cov = sums.T @ (sums + kernel @ sums) * factor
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


def _meat(
    scores: np.ndarray, e: np.ndarray, groups: np.ndarray | None, quadratic: Quadratic | None
) -> np.ndarray:
    """The scores' covariance if these groups of rows, or else single rows, are independent."""
    if groups is not None and groups.max() + 1 == len(groups):
        groups = None
    sums = scores if groups is None else summed(scores, groups)
    if quadratic is None:
        return sums.T @ sums
    own, between = quadratic(e, groups)
    return (sums + own).T @ (sums + own) + between


def _crossed(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return pd.factorize(one * (other.max() + 1) + other)[0]


def _less_cells(both: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, bool]:
    """The difference, with half of `both` wherever it is not positive; and whether it was not."""
    errors = np.sqrt(np.diag(both))
    sizes, axes = np.linalg.eigh(both / np.outer(errors, errors))
    axes, sizes = axes[:, sizes > 1e-12], np.sqrt(sizes[sizes > 1e-12])
    whitening = axes / sizes / errors[:, np.newaxis]
    shares, directions = np.linalg.eigh(whitening.T @ (both - cells) @ whitening)
    root = errors[:, np.newaxis] * (axes * sizes) @ directions
    return root * np.where(shares > 0, shares, 0.5) @ root.T, bool(shares[0] <= 0)


def summed(scores: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The sums of each group's rows."""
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
