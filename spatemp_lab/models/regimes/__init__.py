"""Spatial regimes: one set of coefficients for each group of regions."""

from spatemp_lab.models.regimes.model import Regimes

__all__ = ["Regimes"]
