"""The options of `SLX`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from spatemp_lab.models.engines.linear.inputs import Settings
from spatemp_lab.models.engines.linear.model import Regression
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, Option


@dataclass(frozen=True, repr=False)
class SLX(Regression):
    """Spatially lagged regressors: y = Xβ + WXθ + ε, by least squares (Vega and Elhorst 2015).

    Spill-overs reach the neighbours and stop there.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> fit = sl.SLX("CRIME ~ INC + HOVAL").fit(data, sl.weights.queen(data))
    >>> print(f"{fit.impacts().loc['INC', 'indirect']:.2f}")
    -1.40
    """

    title: ClassVar[str] = "Neighbours' regressors (SLX)"
    example: ClassVar = Example("columbus", {"formula": "CRIME ~ INC + HOVAL"})
    rank: ClassVar[int] = 2
    idea: ClassVar[str] = (
        "y = Xβ + WXθ + ε. The neighbours' regressors matter; spill-overs go one step only."
    )
    implied: ClassVar[Settings] = Settings(durbin=True)
    further_weights: ClassVar[Mapping[str, Option]] = {"context": options.context_weights({})}

    effects: options.Effects = options.effects_option()
    covariance: options.Covariance = options.covariance_option()
    cluster: options.Clusters = options.cluster_option()
    cutoff: float | None = options.cutoff_option()
    gaps: options.Gaps = options.gaps_option()
    second_cluster: str | None = options.second_cluster_option()
    weighted_by: str | None = options.weighted_by_option()
