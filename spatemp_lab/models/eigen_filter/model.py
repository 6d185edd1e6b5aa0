"""The options of an eigenvector filter, and its simulation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.models.eigen_filter import inputs
from spatemp_lab.models.eigen_filter.fit import FilterFit
from spatemp_lab.models.shared import filtering, options, simulation
from spatemp_lab.models.shared.base import Example, Model, option
from spatemp_lab.models.shared.design import (
    outcome_values,
    regressors,
    require_enough_rows,
    require_identified,
)
from spatemp_lab.weights import Weights

if TYPE_CHECKING:
    from spatemp_lab.numerics.glm import Response


@dataclass(frozen=True, repr=False)
class EigenFilter(Model):
    """A regression on the map patterns that explain the outcome: g(E y) = Xβ + Eγ.

    E holds eigenvectors of the weights, chosen stepwise (Griffith 2003; Patuelli, Griffith,
    Tiefelsdorf and Nijkamp 2006). The link g is the identity, the logit or the log, and counts
    may be overdispersed. A panel gets a filter for each period, and one model on the patterns
    that all share.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.nc_sids()
    >>> model = sl.EigenFilter("NWBIR74 ~ 1", family="binomial", trials="BIR74")
    >>> fit = model.fit(data, sl.weights.rook(data, "C"))
    >>> len(fit.candidates), fit.selected[:3]
    (25, [1, 3, 4])
    """

    title: ClassVar[str] = "Eigenvector filter"
    rank: ClassVar[int] = 40
    example: ClassVar[Example] = Example(
        "nc_sids", {"formula": "NWBIR74 ~ 1", "family": "binomial", "trials": "BIR74"}
    )
    idea: ClassVar[str] = (
        "y = Xβ + Eγ + ε. Map patterns E, drawn from the weights, soak up the spatial dependence."
    )

    formula: str = options.formula_option()
    family: str = option(
        "choice",
        "Response",
        "Counts may vary more than their family says; the tests allow for that.",
        default="gaussian",
        choices={"gaussian": "Any number", "binomial": "Count out of a total", "poisson": "Count"},
    )
    trials: str | None = option(
        "column",
        "Out of",
        "The total of which the outcome counts a part. With none, the outcome is a share.",
        default=None,
        when={"family": ("binomial",)},
    )
    exposure: str | None = option(
        "column",
        "Exposure",
        "What the count is proportional to, such as the population.",
        default=None,
        when={"family": ("poisson",)},
    )
    selection: str = filtering.selection_option("p", "aic", "bic", "moran")
    significance: float = filtering.significance_option("p", "moran")
    threshold: float = filtering.threshold_option()
    most: int | None = filtering.most_option()
    varying: tuple[str, ...] = option(
        "columns",
        "Varying coefficients",
        "Regressors whose products with the patterns are candidates too.",
        default=(),
        takes_text=True,
        advanced=True,
    )

    def fit(self, data: RegionData, w: Weights) -> FilterFit:
        """Select the patterns, and estimate β and γ."""
        from spatemp_lab.models.eigen_filter.one_map import select
        from spatemp_lab.models.eigen_filter.panel import select_by_period

        progress.report("Checking the input", 0.1)
        design = regressors(self.formula, data)
        require_enough_rows(design, data, further=2)
        y = pd.Series(outcome_values(design, data), data.frame.index, name=design.outcome)
        require_identified(design, y.to_numpy())
        size = inputs.sizes(data, self.trials or self.exposure)
        response = inputs.response(self.family, y, size, self.trials)
        columns = inputs.Columns.of(design, filtering.candidates(self, data, w), self.varying)
        return (select_by_period if len(data.periods) > 1 else select)(
            self, columns, response, data, w
        )

    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None = None
    ) -> RegionData:
        """Draw the outcome. `params` holds β by name, and any patterns as "E3" or "x:E3".

        It may hold sigma2, or for counts their `dispersion` (both 1 if left out), and
        "sd[region]" for a random intercept.
        """
        from spatemp_lab.numerics.glm import Response

        design = regressors(self.formula, data, new_outcome=True)
        columns = inputs.Columns.of(design, filtering.candidates(self, data, w), self.varying)
        spread = "sigma2" if self.family == "gaussian" else "dispersion"
        named = [name for name in columns.names[columns.fixed :] if name in params]
        terms = [*columns.design.names, *named]
        given = simulation.checked_params(params, terms, {spread: 1.0, inputs.SPREAD: 0.0})
        index, rng = data.frame.index, np.random.default_rng(seed)
        x = columns.values(design.x, index.get_level_values(0), columns.positions(terms))
        lasting = rng.normal(size=len(data.regions))[
            pd.factorize(index.get_level_values(0), sort=True)[0]
        ]
        eta = x @ [given[name] for name in terms] + given[inputs.SPREAD] * lasting
        size, order = inputs.sizes(data, self.trials or self.exposure), index.argsort()
        y = np.empty(len(eta))  # drawn in the order of the ids, whatever that of the rows
        y[order] = _draw(Response(self.family, y, size[order]), eta[order], given[spread], rng)
        return simulation.with_simulated(data, design.as_column(y), self, given)


def _draw(
    response: Response, eta: np.ndarray, scale: float, rng: np.random.Generator
) -> np.ndarray:
    """Outcomes whose variance is `scale` times their family's. Below one they are no counts."""
    rate, size = response.rate(eta), response.size
    if response.family == "gaussian":
        return rng.normal(rate, np.sqrt(scale))
    if not scale > 0:
        raise InputError("The dispersion is a ratio of variances, so it must be above zero.")
    extra = max(scale - 1, 1e-9)
    if response.family == "poisson":
        if scale < 1:
            return rng.gamma(size * rate / scale, scale)
        return rng.poisson(rng.gamma(size * rate / extra, extra))
    counts = scale >= 1 and (size % 1 == 0).all()
    precision = np.maximum((size - 1) / extra - 1 if counts else size / scale - 1, 1e-3)
    shares = rng.beta(rate * precision, (1 - rate) * precision)
    return rng.binomial(size.astype(int), shares) if counts else size * shares
