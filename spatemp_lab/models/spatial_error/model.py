"""The options of `SpatialError`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from spatemp_lab.models.engines.linear.inputs import Settings
from spatemp_lab.models.engines.linear.model import Regression
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, Option


@dataclass(frozen=True, repr=False)
class SpatialError(Regression):
    """A regression whose errors are correlated between neighbours: y = Xβ + u, u = λWu + ε.

    "ml" maximises ln L = −(n/2) ln 2πσ² + ln|I − λW| − ε'ε / 2σ² (Ord 1975; Anselin 1988, ch. 6),
    if `corrected` free of the bias that time effects bring (Lee and Yu 2010). "gm" solves
    three moment conditions for λ (Kelejian and Prucha 1999). ``durbin=True`` adds WXθ.
    With robust or clustered errors, the likelihood's scores are adjusted (Liu and Yang 2015), and
    the moments are those of Kelejian and Prucha (2010), which allow for heteroskedasticity.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> fit = sl.SpatialError("CRIME ~ INC + HOVAL").fit(data, sl.weights.queen(data))
    >>> print(f"{fit.params['lambda']:.3f}")
    0.547
    """

    title: ClassVar[str] = "Spatial error"
    example: ClassVar = Example("columbus", {"formula": "CRIME ~ INC + HOVAL"})
    rank: ClassVar[int] = 4
    idea: ClassVar[str] = (
        "y = Xβ + u, u = λWu + ε. Neighbours share what the model omits; the outcome does not "
        "spill over."
    )
    implied: ClassVar[Settings] = Settings(spatial_error=True)
    further_weights: ClassVar[Mapping[str, Option]] = {
        "context": options.context_weights({"durbin": (True,)})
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
