"""A gravity model of flows, whose distance decay can serve as weights."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.data.checks import as_numbers
from spatemp_lab.errors import InputError
from spatemp_lab.summary import Summarised, Summary
from spatemp_lab.text import listing, number
from spatemp_lab.weights.core import Weights, multiplier_of
from spatemp_lab.weights.distance import distance_decay
from spatemp_lab.weights.ground import Ground
from spatemp_lab.weights.links import FlowTable, flow_links, with_regions
from spatemp_lab.weights.matching import Ids

_BLOCK = 250_000  # pairs of regions that are in memory at once
_MOST_STEPS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Gravity(Summarised):
    """The estimates ln κ, α, β and γ, with standard errors that allow for overdispersion."""

    params: pd.Series
    std_errors: pd.Series
    data: RegionData
    unit: str
    notes: tuple[str, ...]

    def weights(self, cutoff: float | None = None, coding: str | float = "W") -> Weights:
        """The estimated decay exp(−γd) as weights; `cutoff` and `coding` as in `distance_decay`."""
        gamma = self.params["gamma"]
        if gamma <= 0:
            raise InputError(
                f"These flows do not fall with distance (γ = {number(gamma)}), so they give no "
                "decay. Use the flows themselves: sl.weights.flows(table)."
            )
        return distance_decay(self.data, scale=1 / gamma, cutoff=cutoff, coding=coding)

    def summary(self) -> Summary:
        """Everything worth reading, for `print` or a notebook."""
        title = f"Gravity model: flow = κ · origin^α · destination^β · exp(−γ d), d in {self.unit}"
        table = pd.DataFrame({"estimate": self.params, "std_error": self.std_errors})
        return Summary(title, tables={"Coefficients": table}, notes=self.notes)


def gravity(
    table: FlowTable,
    data: RegionData,
    origin: str | None = None,
    destination: str | None = None,
    value: str | None = None,
    *,
    masses: tuple[str, str] | None = None,
    ids: Ids = None,
    decimal: str | None = None,
) -> Gravity:
    """Fit F_ij = κ O_i^α D_j^β exp(−γ d_ij) to the flows between all pairs of different regions.

    The form is that of Patuelli, Griffith, Tiefelsdorf and Nijkamp (2006). It is estimated by
    Poisson pseudo-likelihood, so pairs that the table lacks count as flows of zero.

    Parameters
    ----------
    table, origin, destination, value, ids, decimal
        The flows, as in `flows`.
    data
        The regions, with shapes or points.
    masses
        The data's columns O and D. By default they are each region's outflow and inflow.

    Returns
    -------
    Gravity
        The estimates. Its `weights()` are the estimated decay.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.nc_sids()
    >>> trips = sl.weights.distance_decay(data, scale=40, coding="raw").links()
    >>> fit = gravity(trips, data, masses=("BIR74", "BIR79"))
    >>> print(f"{1 / fit.params['gamma']:.1f} km")
    40.0 km
    """
    ground = Ground(data, "A gravity model")
    links = flow_links(table, (origin, destination, value), decimal)
    links = with_regions(links, None, ids, data)[0]
    given = Weights(links.matrix, links.ids, "raw", notes=links.notes, copy=False)
    matrix, notes = multiplier_of(given).matrix, [*given.notes, *ground.notes]
    del links, given
    if masses is None:
        sizes = [matrix.sum(axis=1), matrix.sum(axis=0)]
        notes.append("The masses are each region's total outflow and inflow.")
        if len(idle := data.labels[(sizes[0] == 0) | (sizes[1] == 0)]):
            notes.append(
                f"Pairs from or to a region with a total of zero were left out: {listing(idle)}."
            )
    else:
        if data.is_panel:
            raise InputError(
                "The masses must be those of one period. Choose it with data.at(period)."
            )
        sizes = [as_numbers(data[name]) for name in masses]
        if len(empty := data.labels[(sizes[0] <= 0) | (sizes[1] <= 0)]):
            raise InputError(
                f"The masses must be above zero, and are not in {listing(empty)}. Drop those "
                "regions."
            )
    pairs = _Pairs(ground, matrix, sizes[0], sizes[1])
    if matrix.nnz <= 4 or pairs.are_collinear():
        raise InputError(
            "These flows are too few or too alike to tell the masses from the distance. Use the "
            "flows themselves as weights."
        )
    estimates, cov = _poisson(pairs)
    notes.append("The standard errors take the pairs as independent.")
    names = ["log_kappa", "alpha", "beta", "gamma"]
    std_errors = pd.Series(np.sqrt(np.diag(cov).clip(0)), names)
    return Gravity(pd.Series(estimates, names), std_errors, data, ground.unit, tuple(notes))


@dataclass(frozen=True, eq=False)
class _Pairs:
    """The regressors and the flows of all pairs, block by block, since there are n² of them."""

    ground: Ground
    flows: sparse.csr_array
    origin_mass: np.ndarray
    destination_mass: np.ndarray

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        origins, reached = np.flatnonzero(self.origin_mass > 0), self.destination_mass > 0
        blocks = min(len(origins), 1 + len(origins) * len(reached) // _BLOCK)
        for rows in np.array_split(origins, blocks):
            used = reached & (np.arange(len(reached)) != rows[:, np.newaxis])
            x = np.ones((4, used.sum()))
            x[1] = np.repeat(np.log(self.origin_mass[rows]), used.sum(axis=1))
            logs = np.log(np.where(reached, self.destination_mass, 1))
            x[2] = np.broadcast_to(logs, used.shape)[used]
            x[3] = -self.ground.distances(rows)[used]
            yield x.T, self.flows[rows].toarray()[used]

    def are_collinear(self) -> bool:
        """Whether the pairs that have a flow cannot tell the regressors apart."""
        from spatemp_lab.numerics.least_squares import first_collinear

        triangle = np.zeros((4, 4))
        for x, y in self:
            triangle = np.asarray(np.linalg.qr(np.vstack([triangle, x[y > 0]]), mode="r"))
        return first_collinear(triangle) is not None


def _poisson(pairs: _Pairs) -> tuple[np.ndarray, np.ndarray]:
    """The Poisson estimates by iteratively reweighted least squares, and White's covariance."""
    level = pairs.flows.sum() / (pairs.flows.shape[0] * (pairs.flows.shape[0] - 1))
    estimates = None
    for step in range(_MOST_STEPS):
        progress.report("Fitting the gravity model", min(step / 12, 0.95))
        information, spread, score = np.zeros((4, 4)), np.zeros((4, 4)), np.zeros(4)
        for x, y in pairs:
            if estimates is None:  # the usual start: halfway between each flow and the mean
                mean = (y + level) / 2
                score += x.T @ (mean * np.log(mean))
            else:
                mean = np.exp(np.minimum(x @ estimates, 300))
            scores = x.T * (y - mean)
            information += (x.T * mean) @ x
            spread += scores @ scores.T
            score += scores.sum(axis=1)
        scale = np.sqrt(np.outer(np.diag(information), np.diag(information)))
        if not (np.isfinite(spread).all() and scale.all()):
            break
        inverse = np.linalg.pinv(information / scale, hermitian=True) / scale
        change = inverse @ score
        # The root mean square of the change in the log flows does not depend on any units.
        if estimates is not None and change @ information @ change < 1e-18 * information[0, 0]:
            return estimates + change, inverse @ spread @ inverse
        estimates = change if estimates is None else estimates + change
    raise InputError("The gravity model did not converge. Check the flows for extreme values.")
