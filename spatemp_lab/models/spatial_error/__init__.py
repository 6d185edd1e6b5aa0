"""The spatial error model, and with lagged regressors the spatial Durbin error model."""

from spatemp_lab.models.spatial_error.model import SpatialError

__all__ = ["SpatialError"]
