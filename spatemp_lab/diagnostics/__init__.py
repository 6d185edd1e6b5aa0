"""Tests that stand without a spatial model."""

from spatemp_lab.diagnostics.autocorrelation import MoranScatter, geary, moran, moran_scatter
from spatemp_lab.diagnostics.cross_section import pesaran_cd
from spatemp_lab.diagnostics.getis import getis_filter
from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest
from spatemp_lab.diagnostics.local import local_moran
from spatemp_lab.diagnostics.panel_moran import moran_by_period
from spatemp_lab.diagnostics.panel_unit_roots import cips, ips
from spatemp_lab.diagnostics.specification.cointegration import (
    johansen_neighbours,
    johansen_pairs,
    johansen_within,
)
from spatemp_lab.diagnostics.specification.dominance import dominant_candidates
from spatemp_lab.diagnostics.specification.epsilon import (
    divergence_critical_values,
    divergence_exponent,
)
from spatemp_lab.diagnostics.specification.factors import (
    bkp_exponent,
    count_factors,
)
from spatemp_lab.diagnostics.specification.panic import Panic, panic
from spatemp_lab.diagnostics.specification.report import SpecificationTests, specification_tests
from spatemp_lab.diagnostics.specification.unit_roots import adf, hegy, zivot_andrews

__all__ = [
    "HypothesisTest",
    "MoranScatter",
    "Panic",
    "SpecificationTests",
    "adf",
    "bkp_exponent",
    "cips",
    "count_factors",
    "divergence_critical_values",
    "divergence_exponent",
    "dominant_candidates",
    "geary",
    "getis_filter",
    "hegy",
    "ips",
    "johansen_neighbours",
    "johansen_pairs",
    "johansen_within",
    "local_moran",
    "moran",
    "moran_by_period",
    "moran_scatter",
    "panic",
    "pesaran_cd",
    "specification_tests",
    "zivot_andrews",
]
