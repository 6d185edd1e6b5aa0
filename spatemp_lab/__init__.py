"""Spatio-temporal econometrics of regions: data, weights, models and their results."""

from spatemp_lab import datasets, diagnostics, models, replication, report, weights
from spatemp_lab.data import About, RegionData, read, read_table
from spatemp_lab.diagnostics import (
    HypothesisTest,
    geary,
    getis_filter,
    local_moran,
    moran,
    pesaran_cd,
)
from spatemp_lab.errors import DownloadError, InputError
from spatemp_lab.models import (
    GWR,
    OLS,
    SARAR,
    SLX,
    ContinuousTime,
    EigenFilter,
    Expansion,
    Herding,
    LatentSpatial,
    LatentSpillover,
    Persistence,
    Regimes,
    SpatialError,
    SpatialLag,
    quote,
)
from spatemp_lab.results import Curve, Diagram, Fit, MapLayer, likelihood_ratio
from spatemp_lab.weights import Weights

__version__ = "0.1.0"

__all__ = [
    "GWR",
    "OLS",
    "SARAR",
    "SLX",
    "About",
    "ContinuousTime",
    "Curve",
    "Diagram",
    "DownloadError",
    "EigenFilter",
    "Expansion",
    "Fit",
    "Herding",
    "HypothesisTest",
    "InputError",
    "LatentSpatial",
    "LatentSpillover",
    "MapLayer",
    "Persistence",
    "Regimes",
    "RegionData",
    "SpatialError",
    "SpatialLag",
    "Weights",
    "datasets",
    "diagnostics",
    "geary",
    "getis_filter",
    "likelihood_ratio",
    "local_moran",
    "models",
    "moran",
    "pesaran_cd",
    "quote",
    "read",
    "read_table",
    "replication",
    "report",
    "weights",
]
