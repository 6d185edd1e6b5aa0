"""Spatial dependence with latent variables (Folmer and Oud 2006)."""

from spatemp_lab.models.latent.spatial import LatentSpatial
from spatemp_lab.models.latent.spillover import LatentSpillover

__all__ = ["LatentSpatial", "LatentSpillover"]
