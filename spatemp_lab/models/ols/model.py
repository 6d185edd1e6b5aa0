"""The options of `OLS`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from spatemp_lab.models.engines.linear.model import Regression
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example


@dataclass(frozen=True, repr=False)
class OLS(Regression):
    """Ordinary least squares: y = Xβ + ε.

    Given weights, ``fit.tests`` holds Moran's I of the residuals and the Lagrange multiplier
    tests of Anselin, Bera, Florax and Yoon (1996), and ``fit.lm_reading()`` says where they
    point. ``effects="cce"`` is Pesaran's (2006) pooled common correlated effects estimator.
    A formula such as ``y ~ x + [z ~ a + b]`` instruments z, by two-stage least squares.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> fit = sl.OLS("CRIME ~ INC + HOVAL").fit(data, sl.weights.queen(data))
    >>> round(fit.tests["LM lag"].statistic, 2)
    8.9
    """

    title: ClassVar[str] = "Least squares (OLS)"
    example: ClassVar = Example("columbus", {"formula": "CRIME ~ INC + HOVAL"})
    rank: ClassVar[int] = 1
    idea: ClassVar[str] = (
        "y = Xβ + ε. Regions are taken as independent; the weights only test whether they are."
    )

    effects: options.Effects = options.effects_option()
    covariance: options.Covariance = options.covariance_option()
    cluster: options.Clusters = options.cluster_option()
    cutoff: float | None = options.cutoff_option()
    gaps: options.Gaps = options.gaps_option()
    second_cluster: str | None = options.second_cluster_option()
    weighted_by: str | None = options.weighted_by_option()
