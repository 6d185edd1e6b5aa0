"""The models. Each is a frozen dataclass of options with `fit` and `simulate`.

Every folder here holds one model, except `shared` and `engines`.
"""

from spatemp_lab.data.formula import quote
from spatemp_lab.models._former_paths import register_former_paths
from spatemp_lab.models.continuous_time import ContinuousTime
from spatemp_lab.models.continuous_time.fit import ContinuousTimeFit
from spatemp_lab.models.dynamic_panel import DynamicPanel
from spatemp_lab.models.dynamic_panel.fit import DynamicPanelFit
from spatemp_lab.models.eigen_filter import EigenFilter
from spatemp_lab.models.eigen_filter.fit import FilterFit, MapFilterFit, PanelFilterFit
from spatemp_lab.models.engines.linear.fit import RegressionFit
from spatemp_lab.models.engines.linear.random_fit import hausman
from spatemp_lab.models.engines.linear.varying import VaryingFit
from spatemp_lab.models.expansion import Expansion
from spatemp_lab.models.global_var import GlobalVAR
from spatemp_lab.models.global_var.fit import GlobalVARFit
from spatemp_lab.models.gwr import GWR
from spatemp_lab.models.gwr.fit import GWRFit
from spatemp_lab.models.herding import Herding
from spatemp_lab.models.herding.fit import HerdingFit
from spatemp_lab.models.latent_spatial import LatentSpatial
from spatemp_lab.models.latent_spatial.fit import LatentSpatialFit
from spatemp_lab.models.latent_spillover import LatentSpillover
from spatemp_lab.models.latent_spillover.fit import LatentSpilloverFit
from spatemp_lab.models.ols import OLS
from spatemp_lab.models.persistence import Persistence
from spatemp_lab.models.persistence.fit import PersistenceFit
from spatemp_lab.models.pspline import PSplineSAR
from spatemp_lab.models.pspline.fit import PSplineFit
from spatemp_lab.models.regimes import Regimes
from spatemp_lab.models.sarar import SARAR
from spatemp_lab.models.shared.base import Example, Model, Option, option, registry
from spatemp_lab.models.slx import SLX
from spatemp_lab.models.spatial_error import SpatialError
from spatemp_lab.models.spatial_lag import SpatialLag

__all__ = [
    "GWR",
    "OLS",
    "SARAR",
    "SLX",
    "ContinuousTime",
    "ContinuousTimeFit",
    "DynamicPanel",
    "DynamicPanelFit",
    "EigenFilter",
    "Example",
    "Expansion",
    "FilterFit",
    "GWRFit",
    "GlobalVAR",
    "GlobalVARFit",
    "Herding",
    "HerdingFit",
    "LatentSpatial",
    "LatentSpatialFit",
    "LatentSpillover",
    "LatentSpilloverFit",
    "MapFilterFit",
    "Model",
    "Option",
    "PSplineFit",
    "PSplineSAR",
    "PanelFilterFit",
    "Persistence",
    "PersistenceFit",
    "Regimes",
    "RegressionFit",
    "SpatialError",
    "SpatialLag",
    "VaryingFit",
    "hausman",
    "option",
    "quote",
    "registry",
]


register_former_paths()
