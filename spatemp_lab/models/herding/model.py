"""The options of the herding model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.models.herding.fit import HerdingFit
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.models.herding.resampling import HerdingResampler, estimated
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, Label, Model, Option, option
from spatemp_lab.weights import Weights

_LINEAR = {"method": ("2sls", "ols")}
_PROBIT = {"method": ("probit",)}


@dataclass(frozen=True, repr=False)
class Herding(Model):
    """How far answers follow the peers': yₜ = φyₜ₋₁ + ηWyₜ + Xₜβ + MXₜγ + effects + εₜ.

    Peers also follow back, so Wy is instrumented by WX, W²X and Wyₜ₋₁ (Schanne 2015, ch. 6). M is
    W unless `fit` is given `context`. A regressor that all share in each period, such as the
    news, has no contextual term.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.simulated_survey()
    >>> w, m = sl.datasets.survey_peers(), sl.datasets.survey_context()
    >>> fit = sl.Herding("sentiment ~ unemployment + vacancies").fit(data, w, context=m)
    >>> print(f"{fit.params['eta']:.1f}")
    0.5
    """

    title: ClassVar[str] = "Herding"
    rank: ClassVar[int] = 70
    resampler: ClassVar = HerdingResampler
    idea: ClassVar[str] = (
        "yₜ = φ yₜ₋₁ + η Wyₜ + Xβ + MXγ + ε. η is how far a member's answer follows the peers'."
    )
    example: ClassVar[Example | None] = Example(
        "simulated_survey",
        {"formula": "sentiment ~ unemployment + vacancies"},
        {"context": "The survey's context"},
    )
    further_weights: ClassVar[Mapping[str, Option]] = {
        "context": options.context_weights({"durbin": (True,)})
    }

    formula: str = options.formula_option()
    effects: Literal["region", "time", "both", "random"] | None = option(
        "choice",
        "Panel effects",
        "Time effects keep shocks that hit everyone from passing for herding. The ordered probit "
        "has no effects.",
        default="region",
        choices={kind: options.EFFECTS[kind] for kind in (None, "region", "time", "both")}
        | {"random": "Random effects"},
        when=_LINEAR,
    )
    method: Literal["2sls", "ols", "probit"] = option(
        "choice",
        "Method",
        "Least squares is there to show its bias. The probit takes answers on a short scale.",
        default="2sls",
        choices={
            "2sls": "Two-stage least squares",
            "ols": "Least squares (biased)",
            "probit": "Ordered probit with instruments",
        },
    )
    instruments: Literal["all", "near", "regressors", "past"] = option(
        "choice",
        "Instruments",
        "They must move the peers' answers, and a member's own only through those.",
        default="all",
        choices={
            "all": "Wx, W²x and the peers' last answers",
            "near": "Wx and the peers' last answers",
            "regressors": "Wx and W²x",
            "past": "The peers' last answers",
        },
        when={"method": ("2sls", "probit"), "lag": (True,)},
        advanced=True,
    )
    lag: bool = option(
        "flag", "Peers' answers", "The spatial lag η Wy: herding itself.", True, advanced=True
    )
    dynamic: bool = option(
        "flag", "Own last answer", "The term φ y(−1). Without it one period is enough.", True
    )
    durbin: options.Durbin = option(
        "flag",
        "Peers' regressors",
        "The context: each regressor x also enters as W.x. A list limits this to the regressors "
        "named.",
        True,
        advanced=True,
        takes_names=True,
    )
    corrected: bool = options.corrected_option(
        "Beside region effects, φ comes out too small and η too large (Nickell).",
        {"method": ("2sls",), "effects": ("region", "both"), "dynamic": (True,)},
    )
    breaks: Label | Sequence[Label] | None = options.breaks_option(
        "Each begins a regime with coefficients of its own.", _LINEAR
    )
    covariance: options.Covariance = options.covariance_option(
        "The probit's come from a bootstrap.", _LINEAR
    )
    cluster: str | None = options.cluster_option()
    cutoff: float | None = options.cutoff_option()
    draws: int = option(
        "integer", "Bootstrap draws", "Each repeats every step.", 200, when=_PROBIT, advanced=True
    )
    resample: Literal["region", "time"] = option(
        "choice",
        "Cluster the probit by",
        "By period the intervals allow for what peers' errors share, and by region for what lasts.",
        default="region",
        choices={"region": "Regions", "time": "Periods"},
        when=_PROBIT,
        advanced=True,
    )
    seed: int = option(
        "integer", "Seed", "It fixes the bootstrap's draws.", 0, when=_PROBIT, advanced=True
    )

    def __post_init__(self) -> None:
        if self.method == "probit" and self.effects is None:  # which is what it has anyway
            object.__setattr__(self, "effects", "region")
        super().__post_init__()
        whole_number("draws", self.draws, 20)
        whole_number("seed", self.seed, 0)
        if self.instruments == "past" and not self.dynamic:
            raise InputError(
                "The peers' last answers are an instrument only because each member keeps to "
                "their own. Use dynamic=True, or other instruments."
            )

    def fit(self, data: RegionData, w: Weights, *, context: Weights | None = None) -> HerdingFit:
        """Estimate the model. `w` links the peers; `context` is M, if that differs.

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
        HerdingFit
            The estimates, with their tables, maps and curves.
        """
        progress.report("Checking the input", 0.1)
        fit = estimated(Sample.of(self, data, w, context))
        if self.method != "probit":
            return fit
        try:
            return fit.bootstrap(self.draws, self.seed)
        except InputError as error:
            rough = f"The standard errors ignore the first stage, and are only rough. {error}"
            return replace(fit, warnings=(*fit.warnings, rough))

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
        """Draw the answers with normal errors. A dynamic model keeps those of the first period.

        `params` holds the coefficients by name, and may hold sigma2 (else 1) and the errors'
        spatial correlation delta (else 0). `offset` holds the effects, by region or by row.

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
        context
            The weights of the regressors' lags, where they differ from `w`.
        offset
            What is added to each mean, by region or by row.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        from spatemp_lab.models.herding.simulation import draw

        return draw(Sample.of(self, data, w, context, new_outcome=True), params, seed, offset)
