"""The options of `LatentSpillover`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from spatemp_lab.data import RegionData
from spatemp_lab.models.engines.latent import constraints
from spatemp_lab.models.latent_spillover.estimation import estimate
from spatemp_lab.models.latent_spillover.fit import LatentSpilloverFit
from spatemp_lab.models.latent_spillover.presentation import LatentSpilloverPresenter
from spatemp_lab.models.latent_spillover.resampling import LatentSpilloverResampler
from spatemp_lab.models.latent_spillover.simulation import draw
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, Model, option
from spatemp_lab.weights import Weights


@dataclass(frozen=True, repr=False)
class LatentSpillover(Model):
    """An outcome y and a latent spill-over η that act on each other.

    y = spillover·η + Xγ + ζ₁ and η = feedback·y + μ + ζ₂, and the outcome of the k-th neighbour
    is λ_k η + ε_k, with λ₁ = 1 and ε₁ = 0 (Folmer and Oud 2006, section 5). Minimises
    χ² = (N − 1)F, which takes the regions as independent.

    >>> import spatemp_lab as sl
    >>> data, w = sl.datasets.columbus(), sl.datasets.columbus_contiguity_1988()
    >>> model = sl.LatentSpillover("CRIME ~ INC + HOVAL", neighbours=3)
    >>> model.fit(data, w).loadings.round(3).to_dict()
    {'neighbour 1': 1.0, 'neighbour 2': 0.902, 'neighbour 3': 0.883}
    """

    title: ClassVar[str] = "Latent spill-over"
    rank: ClassVar[int] = 21
    resampler: ClassVar = LatentSpilloverResampler
    example: ClassVar[Example] = Example("columbus", {"formula": "CRIME ~ INC + HOVAL"})
    idea: ClassVar[str] = (
        "y = βη + Xγ + ζ. The spill-over η is latent, and the outcomes of the nearest neighbours "
        "measure it."
    )

    formula: str = options.formula_option()
    neighbours: int = option(
        "integer",
        "Neighbours as indicators",
        "How many measure the spill-over: the strongest links first, then the nearest.",
        default=3,
    )
    coordinates: Sequence[str] | None = option(
        "columns",
        "Coordinates",
        "Two columns, x and y on a plane, to measure nearness by. With none, the data set's own "
        "coordinates, or else the shapes' centres.",
        default=None,
        advanced=True,
    )
    fixed: Mapping[str, float] | None = options.fixed_option("spillover")
    equal: Sequence[Sequence[str]] | None = constraints.equal_option()
    free: Mapping[str, float] | None = constraints.free_option()

    def fit(self, data: RegionData, w: Weights) -> LatentSpilloverFit:
        """Estimate the model.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.

        Returns
        -------
        LatentSpilloverFit
            The estimates, with their tables, maps and curves.
        """
        return LatentSpilloverFit(presenter=LatentSpilloverPresenter, **estimate(self, data, w))

    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None = None
    ) -> RegionData:
        """Draw y = spillover·(the first neighbour's y) + Xγ + ζ in all regions at once.

        `params` holds γ by name, spillover, and the outcome's variance (default 1). That settles
        the whole map, so a fit's other parameters are accepted and play no part.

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
