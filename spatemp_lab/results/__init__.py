"""Fit, and the plain values that it hands out."""

from spatemp_lab.results.diagram import Diagram
from spatemp_lab.results.fit import Fit
from spatemp_lab.results.nesting import likelihood_ratio
from spatemp_lab.results.shock import Shock
from spatemp_lab.results.values import Curve, MapLayer
from spatemp_lab.summary import Summary

__all__ = ["Curve", "Diagram", "Fit", "MapLayer", "Shock", "Summary", "likelihood_ratio"]
