"""The options of an eigenvector filter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.models.eigen_filter import inputs
from spatemp_lab.models.eigen_filter.fit import FilterFit, MapFilterFit, PanelFilterFit
from spatemp_lab.models.eigen_filter.presentation import MapFilterPresenter, PanelFilterPresenter
from spatemp_lab.models.eigen_filter.resampling import FilterResampler
from spatemp_lab.models.eigen_filter.simulation import draw
from spatemp_lab.models.shared import filtering, options
from spatemp_lab.models.shared.base import Example, Model, option
from spatemp_lab.weights import Weights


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
    resampler: ClassVar = FilterResampler
    example: ClassVar[Example] = Example(
        "nc_sids", {"formula": "NWBIR74 ~ 1", "family": "binomial", "trials": "BIR74"}
    )
    idea: ClassVar[str] = (
        "y = Xβ + Eγ + ε. Map patterns E, drawn from the weights, soak up the spatial dependence."
    )

    formula: str = options.formula_option()
    family: Literal["gaussian", "binomial", "poisson"] = option(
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
    selection: Literal["p", "aic", "bic", "moran"] = filtering.selection_option(
        "p", "aic", "bic", "moran"
    )
    significance: float = filtering.significance_option("p", "moran")
    threshold: float = filtering.threshold_option()
    most: int | None = filtering.most_option()
    varying: Sequence[str] = option(
        "columns",
        "Varying coefficients",
        "Regressors whose products with the patterns are candidates too.",
        default=(),
        takes_text=True,
        advanced=True,
    )

    def fit(self, data: RegionData, w: Weights) -> FilterFit:
        """Select the patterns, and estimate β and γ.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.

        Returns
        -------
        FilterFit
            The estimates, with their tables, maps and curves.
        """
        from spatemp_lab.models.eigen_filter.estimation import select, select_by_period

        progress.report("Checking the input", 0.1)
        columns, response = inputs.prepare(self, data, w)
        if len(data.periods) < 2:
            return MapFilterFit(
                presenter=MapFilterPresenter, **select(self, columns, response, data, w)
            )
        fields = select_by_period(self, columns, response, data, w)
        fields["by_period"] = {
            period: MapFilterFit(presenter=MapFilterPresenter, **own)
            for period, own in fields["by_period"].items()
        }
        return PanelFilterFit(presenter=PanelFilterPresenter, **fields)

    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None = None
    ) -> RegionData:
        """Draw the outcome. `params` holds β by name, and any patterns as "E3" or "x:E3".

        It may hold sigma2, or for counts their `dispersion` (both 1 if left out), and
        "sd[region]" for a random intercept.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.
        params
            The parameters by name.
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        return draw(self, data, w, params, seed)
