"""The options of `LatentSpatial`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, ClassVar, Literal

from spatemp_lab.data import RegionData
from spatemp_lab.data.formula import join_formula, quote
from spatemp_lab.models.engines.latent import constraints
from spatemp_lab.models.latent_spatial.estimation import estimate
from spatemp_lab.models.latent_spatial.fit import LatentSpatialFit
from spatemp_lab.models.latent_spatial.presentation import LatentSpatialPresenter
from spatemp_lab.models.latent_spatial.simulation import draw
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, Model, option
from spatemp_lab.models.shared.design import (
    columns_used,
)
from spatemp_lab.text import free_name
from spatemp_lab.weights import Weights


@dataclass(frozen=True, repr=False)
class LatentSpatial(Model):
    """A latent variable that depends on its neighbours' values, seen through several indicators.

    η = ρWη + Xγ + ζ, and indicator j is y_j = τ_j + λ_j η + ε_j (Folmer and Oud 2006, section 4).
    The first indicator gives η its unit and origin. ``method="exact"`` maximises the normal
    likelihood of all indicators in all regions. ``method="paper"`` lets the indicators' lags
    measure Wη, and minimises χ² = (N − 1)F − 2m (N − 1)/N ln|I − ρW| for m indicators.

    >>> import spatemp_lab as sl
    >>> data, w = sl.datasets.columbus(), sl.datasets.columbus_contiguity_1988()
    >>> fit = sl.LatentSpatial("wealth ~ CRIME", indicators=["INC", "HOVAL"]).fit(data, w)
    >>> fit.params[["rho", "CRIME", "loading[HOVAL]"]].round(3).to_dict()
    {'rho': 0.263, 'CRIME': -0.206, 'loading[HOVAL]': 2.514}
    """

    title: ClassVar[str] = "Latent spatial lag"
    rank: ClassVar[int] = 20
    example: ClassVar[Example] = Example(
        "columbus", {"formula": "wealth ~ CRIME", "indicators": ("INC", "HOVAL")}
    )
    idea: ClassVar[str] = (
        "η = ρWη + Xγ + ζ. An outcome that nobody observes, such as prosperity, moves with its "
        "neighbours', and several indicators measure it with error."
    )

    formula: str = option(
        "formula",
        "Formula",
        "latent ~ regressors. On the left stands any name that you give the latent variable.",
    )
    indicators: Sequence[str] = option(
        "columns",
        "Indicators",
        "The columns that measure the latent variable. The first gives it its unit and origin.",
    )
    method: Literal["exact", "paper"] = option(
        "choice",
        "Method",
        "The paper's criterion gives a χ² and a CFI, but only approximates the likelihood.",
        default="exact",
        choices={"exact": "Exact likelihood", "paper": "Folmer and Oud's criterion"},
        advanced=True,
    )
    fixed: Mapping[str, float] | None = options.fixed_option("rho")
    equal: Sequence[Sequence[str]] | None = constraints.equal_option()
    free: Mapping[str, float] | None = constraints.free_option()

    @classmethod
    def start_values(cls, data: RegionData, formula: str) -> dict[str, Any]:
        """The regression turned round: its regressors measure what its outcome explains.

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
        used = columns_used(formula, data)
        numeric = data.numeric_columns
        candidates = dict.fromkeys(name for name in chain(used, numeric) if name in numeric)
        varying = (name for name in candidates if data[name].nunique() > 1)
        columns = list(islice(varying, max(len(used), 3)))
        causes = columns[:1] if len(columns) > 2 else []
        return {
            "formula": join_formula(free_name("latent", data.frame), list(map(quote, causes))),
            "indicators": tuple(columns[len(causes) :]),
        }

    def fit(self, data: RegionData, w: Weights) -> LatentSpatialFit:
        """Estimate the model.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.

        Returns
        -------
        LatentSpatialFit
            The estimates, with their tables, maps and curves.
        """
        return LatentSpatialFit(presenter=LatentSpatialPresenter, **estimate(self, data, w))

    def simulate(
        self, data: RegionData, w: Weights, params: Mapping[str, float], seed: int | None = None
    ) -> RegionData:
        """Draw η = (I − ρW)⁻¹(Xγ + ζ) and its indicators, whatever the method.

        `params` holds γ by name and rho. Loadings and variances default to 1, the rest to 0.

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
