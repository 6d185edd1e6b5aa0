"""The spatial lag model, and with lagged regressors the spatial Durbin model."""

from spatemp_lab.models.spatial_lag.model import SpatialLag

__all__ = ["SpatialLag"]
