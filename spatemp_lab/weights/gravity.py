"""A gravity model of flows, whose distance decay can serve as weights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.checks import as_numbers
from spatemp_lab.errors import InputError
from spatemp_lab.summary import Summarised, Summary
from spatemp_lab.text import listing, number
from spatemp_lab.weights.core import Weights
from spatemp_lab.weights.distance import distance_decay
from spatemp_lab.weights.links import FlowTable, flows


@dataclass(frozen=True, eq=False, repr=False)
class Gravity(Summarised):
    """The estimates ln κ, α, β and γ, with standard errors that allow for overdispersion."""

    params: pd.Series
    std_errors: pd.Series
    data: RegionData
    unit: str
    notes: tuple[str, ...]

    def weights(self, cutoff: float | None = None, coding: str = "W") -> Weights:
        """The estimated decay exp(−γd) as weights."""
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
    decimal: str | None = None,
) -> Gravity:
    """Fit F_ij = κ O_i^α D_j^β exp(−γ d_ij) to the flows between all pairs of different regions.

    The form is that of Patuelli, Griffith, Tiefelsdorf and Nijkamp (2006). It is estimated by
    Poisson pseudo-likelihood, so pairs that the table lacks count as flows of zero. `masses`
    names the data's columns O and D; by default they are each region's outflow and inflow.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.nc_sids()
    >>> trips = sl.weights.distance_decay(data, scale=40, coding="raw").links()
    >>> fit = gravity(trips, data, masses=("BIR74", "BIR79"))
    >>> print(f"{1 / fit.params['gamma']:.1f} km")
    40.0 km
    """
    import warnings

    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    from spatemp_lab.numerics.least_squares import first_collinear
    from spatemp_lab.weights.ground import Ground

    ground = Ground(data, "A gravity model")
    pairs = ground.within(np.inf)
    given = flows(
        table,
        origin,
        destination,
        value,
        direction="out",
        regions=data,
        decimal=decimal,
        coding="raw",
    )
    matrix, notes = given.sparse.toarray(), [*given.notes, *ground.notes]
    if masses is None:
        sizes = [matrix.sum(axis=1), matrix.sum(axis=0)]
        notes.append("The masses are each region's total outflow and inflow.")
        if len(idle := ground.ids[(sizes[0] == 0) | (sizes[1] == 0)]):
            notes.append(
                f"Pairs from or to a region with a total of zero were left out: {listing(idle)}."
            )
    else:
        if data.is_panel:
            raise InputError(
                "The masses must be those of one period. Choose it with data.at(period)."
            )
        sizes = [as_numbers(data[name]) for name in masses]
        if len(empty := ground.ids[(sizes[0] <= 0) | (sizes[1] <= 0)]):
            raise InputError(
                f"The masses must be above zero, and are not in {listing(empty)}. Drop those "
                "regions."
            )
    use = (sizes[0][pairs.row] > 0) & (sizes[1][pairs.col] > 0)
    i, j, distance = pairs.row[use], pairs.col[use], pairs.data[use]
    x = np.column_stack([np.ones(len(i)), np.log(sizes[0][i]), np.log(sizes[1][j]), -distance])
    if np.count_nonzero(matrix) <= 4 or first_collinear(x[matrix[i, j] > 0]):
        raise InputError(
            "These flows are too few or too alike to tell the masses from the distance. Use the "
            "flows themselves as weights."
        )
    level = matrix[i, j].mean()  # so that the test of convergence does not depend on the units
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PerfectSeparationWarning)  # only an exact fit
        fit = GLM(matrix[i, j] / level, x, family=Poisson()).fit(cov_type="HC0")
    if not fit.converged:
        raise InputError("The gravity model did not converge. Check the flows for extreme values.")
    notes.append("The standard errors take the pairs as independent.")
    names = ["log_kappa", "alpha", "beta", "gamma"]
    params = pd.Series(fit.params + np.array([np.log(level), 0, 0, 0]), names)
    return Gravity(params, pd.Series(fit.bse, names), data, ground.unit, tuple(notes))
