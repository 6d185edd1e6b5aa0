"""Tests that stand without a spatial model."""

from spatemp_lab.diagnostics.autocorrelation import MoranScatter, geary, moran, moran_scatter
from spatemp_lab.diagnostics.cross_section import pesaran_cd
from spatemp_lab.diagnostics.getis import getis_filter
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest
from spatemp_lab.diagnostics.local import local_moran
from spatemp_lab.diagnostics.panel_moran import moran_by_period
from spatemp_lab.diagnostics.panel_unit_roots import cips, ips

__all__ = [
    "HypothesisTest",
    "MoranScatter",
    "cips",
    "geary",
    "getis_filter",
    "ips",
    "local_moran",
    "moran",
    "moran_by_period",
    "moran_scatter",
    "pesaran_cd",
]
