"""The spatial lag model with smooth terms and a smooth trend in space and time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.data.refusals import one_period
from spatemp_lab.data.region_data import require_data
from spatemp_lab.errors import InputError, Remedy, whole_number
from spatemp_lab.models.pspline import assessment
from spatemp_lab.models.pspline.estimation import estimate
from spatemp_lab.models.pspline.fit import PSplineFit
from spatemp_lab.models.pspline.inputs import aligned_weights, prepare
from spatemp_lab.models.pspline.presentation import PSplinePresenter
from spatemp_lab.models.pspline.resampling import PSplineResampler
from spatemp_lab.models.pspline.simulation import draw
from spatemp_lab.models.pspline.trend import chosen_terms
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, Model, option
from spatemp_lab.results.fit import LikelihoodBasis
from spatemp_lab.weights.core import Weights, require_links, require_weights

_TRENDS: dict[str, tuple[Any, ...]] = {"trend": ("space", "space-time")}
_IN_TIME: dict[str, tuple[Any, ...]] = {"trend": ("space-time",)}


@dataclass(frozen=True, repr=False)
class PSplineSAR(Model):
    """y = ρWy + Xβ + Σ sₖ(xₖ) + f(long, lat, time) + ε (Mínguez, Durbán and Basile 2016).

    The functions are penalised cubic B-splines. The trend f is the sum of three main effects,
    three two-way terms and a three-way term, which have twelve variances between them. REML
    chooses those, σ² and ρ. In the formula, ``s(x)`` is a curve and ``s(x, z)`` a surface; both
    take ``segments=``, and a curve the ``range=`` that its knots span.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.munnell()
    >>> model = sl.PSplineSAR("UNEMP ~ s(log(PC / EMP))", trend="space-time")
    >>> fit = model.fit(data, sl.weights.queen(data))
    >>> print(round(fit.params["rho"], 2), round(fit.edf["time"]))
    0.25 11
    """

    title: ClassVar[str] = "Smooth trends (P-splines)"
    rank: ClassVar[int] = 50
    resampler: ClassVar = PSplineResampler
    idea: ClassVar[str] = (
        "y = ρWy + Xβ + s(x) + trend + ε. Curves and a smooth trend over the map and the years "
        "take up what neighbours merely share, and ρ is what still spills over."
    )
    example: ClassVar[Example | None] = Example(
        "munnell", {"formula": "UNEMP ~ log(EMP) + s(log(PC / EMP))", "trend": "space-time"}
    )

    formula: str = option(
        "formula", "Formula", "s(x) is a curve and s(x, z) a surface. Also log(x), C(group)."
    )
    trend: Literal["space", "space-time"] | None = option(
        "choice",
        "Trend",
        "A smooth surface over the map, which in a panel may change with time.",
        None,
        {None: "None", "space": "In space", "space-time": "In space and time"},
    )
    lag: bool = option("flag", "Spatial lag", "Whether the neighbours' outcome matters.", True)
    terms: str | None = option(
        "text",
        "Terms of the trend",
        "All if empty. Otherwise some, as in long + lat + time + long:lat.",
        None,
        when=_TRENDS,
        advanced=True,
    )
    coordinates: Sequence[str] | None = option(
        "columns",
        "Coordinates",
        "Two columns, for long and lat. If empty, the centres of the shapes.",
        None,
        when=_TRENDS,
        advanced=True,
    )
    segments: int | None = option(
        "integer",
        "Segments in space",
        "Pieces of the splines along long and lat. If empty, they suit the data's size.",
        None,
        when=_TRENDS,
        advanced=True,
    )
    time_segments: int | None = option(
        "integer",
        "Segments in time",
        "Pieces of the spline along time.",
        None,
        when=_IN_TIME,
        advanced=True,
    )
    two_way: int | None = option(
        "integer",
        "Segments in two-way terms",
        "At most so many along each axis. If empty, half the main effect's.",
        None,
        when=_TRENDS,
        advanced=True,
    )
    three_way: int | None = option(
        "integer",
        "Segments in the three-way term",
        "At most so many along each axis. If empty, a quarter of the main effect's.",
        None,
        when=_IN_TIME,
        advanced=True,
    )
    corrected: bool = options.corrected_option(
        "In a small panel the paper's REML puts ρ a little too low.", {"lag": (True,)}
    )
    covariance: Literal["full", "conditional"] = option(
        "choice",
        "Standard errors",
        "The variances are estimates too. The paper takes them as known, which narrows all bands.",
        "full",
        {"full": "Allow for the variances", "conditional": "Take them as known"},
        advanced=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        chosen_terms(self.trend, self.terms)
        for name in ("segments", "time_segments", "two_way", "three_way"):
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name), 1)
        if self.coordinates and not len(self.coordinates) == len(set(self.coordinates)) == 2:
            raise InputError(
                f"coordinates must name two columns, for long and lat, not {self.coordinates!r}."
            )

    @classmethod
    def start_values(cls, data: RegionData, formula: str) -> dict[str, Any]:
        """The formula, and the fullest trend that the data allow.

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
        trend = "space-time" if len(data.periods) > 1 else "space"
        return {"formula": formula, "trend": None if data.shapes is None else trend}

    def fit(self, data: RegionData, w: Weights | None = None) -> PSplineFit:
        """Estimate the model. Without a lag it needs neither weights nor a balanced panel.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.

        Returns
        -------
        PSplineFit
            The estimates, with their tables, maps and curves.
        """
        progress.report("Checking the input", 0.05)
        layout, y, notes = prepare(self, require_data(data))
        aligned = None
        if self.corrected and len(data.periods) < 2:
            raise one_period(
                "The correction needs a panel, or it puts ρ too high",
                "corrected=False",
                Remedy("Fit without the correction", "model", options={"corrected": False}),
            )
        if self.lag:
            aligned = aligned_weights(require_weights(w), data)
            notes += require_weights(w).require_neighbours(data)
            require_links(aligned.matrix)
        elif w is not None:  # they serve the residuals' Moran's I
            require_weights(w).aligned(data.regions)
        found = estimate(layout, y, aligned, self.covariance == "conditional", self.corrected)
        fields = assessment.fields(found, data, y, aligned, notes)
        basis = LikelihoodBasis(fixed_part=(self.formula, self.trend, self.terms, self.coordinates))
        return PSplineFit(
            model=self, weights=w, presenter=PSplinePresenter, loglik_basis=basis, **fields
        )

    def simulate(
        self,
        data: RegionData,
        w: Weights | None,
        params: Mapping[str, float],
        seed: int | None = None,
        *,
        offset: pd.Series | None = None,
    ) -> RegionData:
        """Draw the outcome with normal innovations.

        `params` holds the linear coefficients, rho, and sigma2 (1 if left out). `offset` is the
        sum of the trend and the smooth terms, by region or by row; without it they are flat.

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
        offset
            What is added to each mean, by region or by row.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        return draw(self, data, w, params, seed, offset)
