"""Spatio-temporal econometrics of regions: data, weights, models and their results."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spatemp_lab import datasets, diagnostics, models, replication, report, studies, weights
    from spatemp_lab.data import About, RegionData, read, read_table
    from spatemp_lab.diagnostics import (
        HypothesisTest,
        cips,
        geary,
        getis_filter,
        ips,
        local_moran,
        moran,
        moran_by_period,
        pesaran_cd,
    )
    from spatemp_lab.errors import DownloadError, InputError
    from spatemp_lab.models import (
        GWR,
        OLS,
        SARAR,
        SLX,
        ContinuousTime,
        ContinuousTimeFit,
        DynamicPanel,
        DynamicPanelFit,
        EigenFilter,
        Expansion,
        FilterFit,
        GlobalVAR,
        GlobalVARFit,
        GWRFit,
        Herding,
        HerdingFit,
        LatentSpatial,
        LatentSpatialFit,
        LatentSpillover,
        LatentSpilloverFit,
        MapFilterFit,
        PanelFilterFit,
        Persistence,
        PersistenceFit,
        PSplineFit,
        PSplineSAR,
        Regimes,
        RegressionFit,
        SpatialError,
        SpatialLag,
        VaryingFit,
        hausman,
        quote,
    )
    from spatemp_lab.report import compare
    from spatemp_lab.results import Curve, Diagram, Fit, MapLayer, likelihood_ratio
    from spatemp_lab.studies import check_intervals, monte_carlo, sensitivity
    from spatemp_lab.weights import Weights

__version__ = "0.2.0"

__all__ = [
    "GWR",
    "OLS",
    "SARAR",
    "SLX",
    "About",
    "ContinuousTime",
    "ContinuousTimeFit",
    "Curve",
    "Diagram",
    "DownloadError",
    "DynamicPanel",
    "DynamicPanelFit",
    "EigenFilter",
    "Expansion",
    "FilterFit",
    "Fit",
    "GWRFit",
    "GlobalVAR",
    "GlobalVARFit",
    "Herding",
    "HerdingFit",
    "HypothesisTest",
    "InputError",
    "LatentSpatial",
    "LatentSpatialFit",
    "LatentSpillover",
    "LatentSpilloverFit",
    "MapFilterFit",
    "MapLayer",
    "PSplineFit",
    "PSplineSAR",
    "PanelFilterFit",
    "Persistence",
    "PersistenceFit",
    "Regimes",
    "RegionData",
    "RegressionFit",
    "SpatialError",
    "SpatialLag",
    "VaryingFit",
    "Weights",
    "check_intervals",
    "cips",
    "compare",
    "datasets",
    "diagnostics",
    "geary",
    "getis_filter",
    "hausman",
    "ips",
    "likelihood_ratio",
    "local_moran",
    "models",
    "monte_carlo",
    "moran",
    "moran_by_period",
    "pesaran_cd",
    "quote",
    "read",
    "read_table",
    "replication",
    "report",
    "sensitivity",
    "studies",
    "weights",
]

# Each part loads at its first use, from the bottom up, so the import and the command start at once.
_PARTS = ("errors", "data", "weights", "diagnostics", "results", "models", "report", "studies")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in (*_PARTS, "datasets", "replication"):
            return import_module(f"{__name__}.{name}")
        for part in _PARTS if name in __all__ else ():
            module = import_module(f"{__name__}.{part}")
            if name in getattr(module, "__all__", vars(module)):
                return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
