"""What the models with map patterns share: their options, and the patterns in the data's order."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Protocol

import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import require_share
from spatemp_lab.models.shared.base import option
from spatemp_lab.weights.core import Weights, require_weights
from spatemp_lab.weights.patterns import MapPatterns, map_patterns

AFTER_SELECTION = (
    "The patterns were selected on these same data, so their standard errors and p-values are too "
    "small, and those of the other terms somewhat."
)


@dataclass(frozen=True, match_args=False)
class PatternOptions(Protocol):
    """The fields of a model that choose its candidate patterns."""

    significance: float
    threshold: float
    most: int | None


def selection_option(*kinds: str) -> Any:
    """The field that chooses the rule of selection."""
    labels = {"p": "p-value", "aic": "AIC", "bic": "BIC", "moran": "Residual Moran's I"}
    help = "Patterns enter one by one while they pass this rule. BIC is the strictest."
    return option(
        "choice", "Select patterns by", help, "p", {k: labels[k] for k in kinds}, advanced=True
    )


def significance_option(*kinds: str) -> Any:
    """The field with the significance level of the selection."""
    help = "The significance level at which selection stops."
    return option("number", "Significance", help, 0.1, when={"selection": kinds}, advanced=True)


def threshold_option() -> Any:
    """The field that chooses the candidates."""
    help = "A pattern is a candidate if its Moran's I is at least this share of the largest."
    return option("number", "Candidates from", help, 0.25, advanced=True)


def most_option() -> Any:
    """The field that limits the candidates."""
    help = "If empty, all; but beyond 3,000 regions, the first 200."
    return option("integer", "Most candidates", help, None, advanced=True)


def candidates(model: PatternOptions, data: RegionData, w: Weights) -> MapPatterns:
    """The patterns that a model's `threshold` and `most` ask for, in the order of the data."""
    require_share("significance", model.significance)
    place = require_weights(w).aligned(data.regions).places
    patterns = map_patterns(w, model.threshold, model.most)
    values = pd.DataFrame(patterns.values.to_numpy()[place], data.regions, patterns.values.columns)
    return replace(patterns, values=values)
