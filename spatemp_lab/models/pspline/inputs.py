"""The checked columns, outcome and weights of a smooth model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Literal, Protocol

import numpy as np

from spatemp_lab.data import RegionData
from spatemp_lab.data.refusals import require_balanced
from spatemp_lab.errors import Remedy
from spatemp_lab.models.pspline import identification, smooths
from spatemp_lab.models.pspline.layout import Layout
from spatemp_lab.models.pspline.trend import Segments, Trend, chosen_terms
from spatemp_lab.models.shared.design import outcome_values
from spatemp_lab.weights import Weights
from spatemp_lab.weights.alignment import Aligned


@dataclass(frozen=True, match_args=False)
class Options(Protocol):
    """The fields of `PSplineSAR`, for the modules that the model itself imports."""

    formula: str
    trend: Literal["space", "space-time"] | None
    lag: bool
    terms: str | None
    coordinates: Sequence[str] | None
    segments: int | None
    time_segments: int | None
    two_way: int | None
    three_way: int | None
    corrected: bool
    covariance: Literal["full", "conditional"]


def prepare(model: Options, data: RegionData) -> tuple[Layout, np.ndarray, list[str]]:
    """The checked columns and outcome, and the notes on them."""
    formula = smooths.parse(model.formula, data)
    y, notes = outcome_values(formula.linear, data), formula.require_smoothable()
    asked = Segments(model.segments, model.time_segments, model.two_way, model.three_way)
    trend = Trend(data, chosen_terms(model.trend, model.terms), model.coordinates)
    layout = Layout.of(data, formula, trend, asked)
    notes += identification.require_room(layout, data, any(astuple(asked)))
    identification.require_identified(layout, y)
    return layout, y, notes


def aligned_weights(w: Weights, data: RegionData) -> Aligned:
    """W on the rows of a balanced panel."""
    without = Remedy("Fit without the lag", "model", options={"lag": False, "corrected": False})
    require_balanced(data.frame.index, "A spatial lag needs", "use lag=False", without)
    return w.aligned(data.frame.index)
