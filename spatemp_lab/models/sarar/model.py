"""The options of `SARAR`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from spatemp_lab.models.engines.linear.inputs import Settings
from spatemp_lab.models.engines.linear.model import Regression
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, Option


@dataclass(frozen=True, repr=False)
class SARAR(Regression):
    """A lag and correlated errors: y = ρWy + Xβ + u, u = λMu + ε. M is W unless `fit` gets `error`.

    "ml" maximises ln L = −(n/2) ln 2πσ² + ln|I − ρW| + ln|I − λM| − ε'ε / 2σ² over the whole range
    of both parameters, since it often has two peaks (Anselin 1988, ch. 6). "gm" is generalised
    spatial two-stage least squares (Kelejian and Prucha 1998). ``durbin=True`` adds WXθ.
    With robust or clustered errors, the likelihood's scores are adjusted (Liu and Yang 2015), and
    the moments are those of Kelejian and Prucha (2010), which allow for heteroskedasticity.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> fit = sl.SARAR("CRIME ~ INC + HOVAL").fit(data, sl.weights.queen(data))
    >>> fit.params[["rho", "lambda"]].round(3).to_dict()
    {'rho': 0.369, 'lambda': 0.146}
    """

    title: ClassVar[str] = "Lag and error (SARAR)"
    example: ClassVar = Example(
        "munnell", {"formula": "log(GSP) ~ log(EMP) + log(PC) + UNEMP", "effects": "region"}
    )
    rank: ClassVar[int] = 5
    idea: ClassVar[str] = (
        "y = ρWy + Xβ + u, u = λWu + ε. Both kinds of dependence; only the regressors tell them "
        "apart."
    )
    implied: ClassVar[Settings] = Settings(lag=True, spatial_error=True)
    further_weights: ClassVar[Mapping[str, Option]] = {
        "context": options.context_weights({"durbin": (True,)}),
        "error": options.ERROR_WEIGHTS,
    }

    method: Literal["ml", "gm"] = options.method_option("gm", "Generalised moments do not.")
    durbin: options.Durbin = options.durbin_option()
    effects: options.Effects = options.effects_option()
    corrected: bool = options.lee_yu_option()
    gaps: options.Gaps = options.gaps_option()
    covariance: Literal["classical", "robust", "cluster"] = options.spatial_covariance_option()
    cluster: options.Clusters = options.cluster_option()
    second_cluster: str | None = options.second_cluster_option()
    weighted_by: str | None = options.weighted_by_option()
