"""Tests that stand without a spatial model."""

from spatemp_lab.diagnostics.autocorrelation import MoranScatter, geary, moran, moran_scatter
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest

__all__ = ["HypothesisTest", "MoranScatter", "geary", "moran", "moran_scatter"]
