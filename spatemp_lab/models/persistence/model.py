"""The options of a persistence model."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.models.persistence.fit import PersistenceFit
from spatemp_lab.models.persistence.presentation import PersistencePresenter
from spatemp_lab.models.persistence.resampling import PersistenceResampler
from spatemp_lab.models.persistence.simulation import draw
from spatemp_lab.models.shared import filtering, options
from spatemp_lab.models.shared.base import Example, Model, option
from spatemp_lab.weights.core import Weights


@dataclass(frozen=True, repr=False)
class Persistence(Model):
    """How long shocks last in each region: uᵢₜ = αᵢ uᵢ,ₜ₋₁ + μᵢ + sᵢₜ + εᵢₜ, by least squares.

    α, μ and the seasons can each be a combination of map patterns, which takes a few dozen
    parameters in place of one per region (Schanne 2015, ch. 4). Each region has its own error
    variance.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.munnell()
    >>> fit = sl.Persistence("UNEMP", corrected=True).fit(data, sl.weights.queen(data))
    >>> print(f"{fit.persistence['CO']:.2f}")
    0.80
    """

    title: ClassVar[str] = "Persistence of shocks"
    rank: ClassVar[int] = 41
    resampler: ClassVar = PersistenceResampler
    example: ClassVar[Example] = Example("munnell", {"variable": "UNEMP", "dynamics": "filter"})
    idea: ClassVar[str] = (
        "uₜ = α uₜ₋₁ + μ + season + ε. The nearer α is to one, the longer a region's shocks last."
    )

    variable: str = option("column", "Variable", "It needs a panel with all its periods.")
    level: Literal["fixed", "filter"] = option(
        "choice",
        "Level",
        "What a filter misses of the regions' levels passes for persistence.",
        default="fixed",
        choices={"fixed": "One for each region", "filter": "From map patterns"},
    )
    dynamics: Literal["common", "individual", "filter", "regimes"] = option(
        "choice",
        "Persistence",
        "How α may differ between regions.",
        default="common",
        choices={
            "common": "The same everywhere",
            "individual": "One for each region",
            "filter": "From map patterns",
            "regimes": "One for each regime",
        },
    )
    seasons: bool = options.seasons_option()
    seasons_by_region: bool = option(
        "flag",
        "Each region's own seasons",
        "Otherwise all regions share them.",
        default=False,
        when={"seasons": (True,)},
        advanced=True,
    )
    regimes: str | None = options.regimes_option()
    corrected: bool = options.corrected_option(
        "Beside a region's own level, least squares understates α (Nickell, Hurwicz).",
        {"level": ("fixed",)},
    )
    selection: Literal["p", "aic", "bic"] = filtering.selection_option("p", "aic", "bic")
    significance: float = filtering.significance_option("p")
    threshold: float = filtering.threshold_option()
    most: int | None = filtering.most_option()
    seasons_like_alpha: bool = option(
        "flag",
        "Seasons vary as α does",
        "Each season's effect gets map patterns of its own, or a value for each regime.",
        default=False,
        when={"seasons": (True,), "seasons_by_region": (False,), "dynamics": ("filter", "regimes")},
        advanced=True,
    )

    @classmethod
    def start_values(cls, data: RegionData, formula: str) -> dict[str, Any]:
        """A rate of unemployment, if the data seem to have one, and an α that varies by region.

        Parameters
        ----------
        data
            The regions' data.
        formula
            A regression's formula on these data.

        Returns
        -------
        dict[str, Any]
            Values for the model's fields, by name.
        """
        rates = [name for name in data.numeric_columns if re.match("(?i)un(emp|rate)", name)]
        start = {"variable": rates[0]} if rates else super().start_values(data, formula)
        return start | {"dynamics": "filter"}

    def fit(self, data: RegionData, w: Weights) -> PersistenceFit:
        """Estimate every region's α.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.

        Returns
        -------
        PersistenceFit
            The estimates, with their tables, maps and curves.
        """
        from spatemp_lab.models.persistence.estimation import estimate

        progress.report("Checking the input", 0.1)
        return PersistenceFit(
            model=self, weights=w, presenter=PersistencePresenter, **estimate(self, data, w)
        )

    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, Any], seed: int | None = None
    ) -> RegionData:
        """Draw the variable from its first period on, which is kept.

        `params` holds alpha, and may hold level, sigma2 and seasons such as "season[Q2]"; each is
        a number or a Series by region. "alpha[E3]", "level[E3]" or "alpha[regime]" add to them,
        and so do "season[Q2][E3]" or "season[Q2][regime]" where the seasons vary as α does.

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
