"""Geographically weighted regression."""

from spatemp_lab.models.gwr.model import GWR

__all__ = ["GWR"]
