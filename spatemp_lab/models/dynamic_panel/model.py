"""The options of the dynamic spatial panel."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.dynamic_panel.fit import DynamicPanelFit
from spatemp_lab.models.dynamic_panel.inputs import LONG_PANEL, Sample
from spatemp_lab.models.dynamic_panel.presentation import DynamicPanelPresenter
from spatemp_lab.models.dynamic_panel.simulation import draw
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, Model, Option, option
from spatemp_lab.results.resampler import DynamicResampler
from spatemp_lab.weights import Weights


@dataclass(frozen=True, repr=False)
class DynamicPanel(Model):
    """The dynamic spatial panel: yₜ = τyₜ₋₁ + ηWyₜ₋₁ + ρWyₜ + Xₜβ + WXₜθ + μ + αₜ + εₜ.

    The likelihood takes the first period as given, and its estimates are corrected for the bias
    that the region effects μ leave (Yu, de Jong and Lee 2008; Lee and Yu 2010; Yang 2018).

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.munnell()
    >>> model = sl.DynamicPanel("log(EMP) ~ log(GSP)", effects="both")
    >>> fit = model.fit(data, sl.weights.queen(data))
    >>> print(fit.params[["tau", "eta", "rho"]].round(2).tolist())
    [0.82, -0.36, 0.33]
    """

    title: ClassVar[str] = "Dynamic panel"
    rank: ClassVar[int] = 25
    resampler: ClassVar = DynamicResampler
    idea: ClassVar[str] = (
        "yₜ = τ yₜ₋₁ + η Wyₜ₋₁ + ρ Wyₜ + Xβ + ε. A change lingers in its region and spreads to "
        "others, so its long run differs from its short run."
    )
    example: ClassVar[Example | None] = Example(
        "munnell", {"formula": "log(EMP) ~ log(GSP)", "effects": "both"}
    )
    further_weights: ClassVar[Mapping[str, Option]] = {
        "context": options.context_weights({"durbin": (True,)})
    }

    formula: str = options.formula_option()
    durbin: options.Durbin = options.durbin_option()
    effects: Literal["region", "both"] = option(
        "choice",
        "Panel effects",
        "Time effects keep trends and shocks that hit all regions from passing for spill-overs.",
        "region",
        {kind: options.EFFECTS[kind] for kind in ("region", "both")},
    )
    corrected: bool = option(
        "flag",
        "Correct the bias",
        "Beside region effects, τ comes out too small (Nickell).",
        True,
        advanced=True,
    )
    time_lag: bool = option("flag", "Own last outcome", "The term τ y(−1).", True, advanced=True)
    space_time_lag: bool = option(
        "flag", "Neighbours' last outcomes", "The term η Wy(−1).", True, advanced=True
    )
    correction: Literal["auto", "analytic", "scores"] = option(
        "choice",
        "Kind of correction",
        "The analytic formula is the literature's, and needs a long and stable panel. Adjusted "
        f"scores need neither, and are chosen below {LONG_PANEL} periods after the first.",
        "auto",
        {"auto": "By the panel's length", "analytic": "Analytic", "scores": "Adjusted scores"},
        when={"corrected": (True,)},
        advanced=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.time_lag or self.space_time_lag):
            raise InputError(
                "Without the own and the neighbours' last outcomes the model is static. Keep one "
                "of them, or use SpatialLag.",
                [Remedy("Keep the own last outcome", "model", options={"time_lag": True})],
            )

    def fit(
        self, data: RegionData, w: Weights, *, context: Weights | None = None
    ) -> DynamicPanelFit:
        """Estimate the model on a balanced panel with evenly spaced periods.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.
        context
            The weights of the regressors' lags, where they differ from `w`.

        Returns
        -------
        DynamicPanelFit
            The estimates, with their tables, maps and curves.
        """
        from spatemp_lab.models.dynamic_panel.assessment import fields
        from spatemp_lab.models.dynamic_panel.estimation import estimate

        progress.report("Checking the input", 0.1)
        sample = Sample.of(self, data, w, context)
        return DynamicPanelFit(presenter=DynamicPanelPresenter, **fields(sample, estimate(sample)))

    def simulate(
        self,
        data: RegionData,
        w: Weights,
        params: Mapping[str, float],
        seed: int | None = None,
        *,
        context: Weights | None = None,
        offset: pd.Series | None = None,
    ) -> RegionData:
        """Draw the outcome with normal errors. The first period keeps its outcomes, or has zeros.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.
        params
            The coefficients by name, and sigma2 (1 if left out).
        seed
            It fixes the random draws.
        context
            The weights of the regressors' lags, where they differ from `w`.
        offset
            The effects: what is added to each mean, by region or by row.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        return draw(Sample.of(self, data, w, context, new_outcome=True), params, seed, offset)
