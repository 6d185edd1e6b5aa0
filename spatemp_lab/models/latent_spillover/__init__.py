"""A regression with a latent spill-over, which the nearest neighbours' outcomes measure."""

from spatemp_lab.models.latent_spillover.model import LatentSpillover

__all__ = ["LatentSpillover"]
