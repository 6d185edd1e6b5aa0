"""Tests that stand without a spatial model."""

from spatemp_lab.diagnostics.autocorrelation import MoranScatter, geary, moran, moran_scatter
from spatemp_lab.diagnostics.cross_section import pesaran_cd
from spatemp_lab.diagnostics.getis import getis_filter
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest
from spatemp_lab.diagnostics.local import local_moran

__all__ = [
    "HypothesisTest",
    "MoranScatter",
    "geary",
    "getis_filter",
    "local_moran",
    "moran",
    "moran_scatter",
    "pesaran_cd",
]
