"""The options of `SpatialLag`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from spatemp_lab.models.engines.linear.inputs import Settings
from spatemp_lab.models.engines.linear.model import Regression
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, Option


@dataclass(frozen=True, repr=False)
class SpatialLag(Regression):
    """An outcome that depends on the neighbours' outcomes: y = ρWy + Xβ + ε.

    "ml" maximises ln L = −(n/2) ln 2πσ² + ln|I − ρW| − ε'ε / 2σ² (Ord 1975; Anselin 1988, ch. 6),
    if `corrected` free of the bias that time effects bring (Lee and Yu 2010). "2sls"
    instruments Wy with WX and W²X (Kelejian and Prucha 1998). ``durbin=True`` adds WXθ, the lag
    of every regressor but the intercept. β is not an effect here: read ``fit.impacts()``.
    With robust or clustered errors, the likelihood's scores are adjusted so that they hold under
    heteroskedasticity (Liu and Yang 2015).

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> fit = sl.SpatialLag("CRIME ~ INC + HOVAL").fit(data, sl.weights.queen(data))
    >>> fit.impacts().round(3)
               direct  indirect  total
    regressor
    INC        -1.101    -0.718 -1.819
    HOVAL      -0.280    -0.182 -0.462
    """

    title: ClassVar[str] = "Spatial lag"
    example: ClassVar = Example("columbus", {"formula": "CRIME ~ INC + HOVAL"})
    rank: ClassVar[int] = 3
    idea: ClassVar[str] = (
        "y = ρWy + Xβ + ε. A region's outcome moves with its neighbours', so effects spill over."
    )
    implied: ClassVar[Settings] = Settings(lag=True)
    further_weights: ClassVar[Mapping[str, Option]] = {
        "context": options.context_weights({"durbin": (True,)})
    }

    method: Literal["ml", "2sls"] = options.method_option(
        "2sls", "Two-stage least squares does not, and takes instruments of your own."
    )
    durbin: options.Durbin = options.durbin_option()
    effects: options.Effects = options.effects_option()
    corrected: bool = options.lee_yu_option()
    covariance: options.Covariance = options.spatial_covariance_option(conley=True)
    cluster: options.Clusters = options.cluster_option()
    cutoff: float | None = options.cutoff_option()
    gaps: options.Gaps = options.gaps_option()
    second_cluster: str | None = options.second_cluster_option()
    weighted_by: str | None = options.weighted_by_option()
