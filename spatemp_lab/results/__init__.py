"""Fit, what a fit can do, and the plain values that it hands out."""

from spatemp_lab.results.bootstrap import Bootstrap
from spatemp_lab.results.concern import Concern
from spatemp_lab.results.diagram import Diagram
from spatemp_lab.results.fit import Fit
from spatemp_lab.results.inference import Draws, Inference, NormalTheory
from spatemp_lab.results.nesting import likelihood_ratio
from spatemp_lab.results.presenter import Presenter
from spatemp_lab.results.protocols import (
    Changeable,
    HasImpacts,
    PredictsMissing,
    Shockable,
    VariesByRegion,
)
from spatemp_lab.results.restrictions import WaldTest
from spatemp_lab.results.shock import Shock, Spread
from spatemp_lab.results.values import Curve, MapLayer
from spatemp_lab.summary import Summary

__all__ = [
    "Bootstrap",
    "Changeable",
    "Concern",
    "Curve",
    "Diagram",
    "Draws",
    "Fit",
    "HasImpacts",
    "Inference",
    "MapLayer",
    "NormalTheory",
    "PredictsMissing",
    "Presenter",
    "Shock",
    "Shockable",
    "Spread",
    "Summary",
    "VariesByRegion",
    "WaldTest",
    "likelihood_ratio",
]
