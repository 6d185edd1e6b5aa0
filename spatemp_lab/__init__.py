"""Spatio-temporal econometrics of regions: data, weights, models and their results."""

from spatemp_lab import datasets, diagnostics, models, replication, report, weights
from spatemp_lab.data import About, RegionData, read, read_table
from spatemp_lab.diagnostics import HypothesisTest, geary, moran
from spatemp_lab.errors import DownloadError, InputError
from spatemp_lab.models import OLS, LatentSpatial, LatentSpillover, SpatialError, SpatialLag, quote
from spatemp_lab.results import Curve, Diagram, Fit, MapLayer
from spatemp_lab.weights import Weights

__version__ = "0.1.0"

__all__ = [
    "OLS",
    "About",
    "Curve",
    "Diagram",
    "DownloadError",
    "Fit",
    "HypothesisTest",
    "InputError",
    "LatentSpatial",
    "LatentSpillover",
    "MapLayer",
    "RegionData",
    "SpatialError",
    "SpatialLag",
    "Weights",
    "datasets",
    "diagnostics",
    "geary",
    "models",
    "moran",
    "quote",
    "read",
    "read_table",
    "replication",
    "report",
    "weights",
]
