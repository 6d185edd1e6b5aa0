"""The spatial lag model for a latent dependent variable."""

from spatemp_lab.models.latent_spatial.model import LatentSpatial

__all__ = ["LatentSpatial"]
