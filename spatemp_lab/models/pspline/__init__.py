"""Smooth terms and a smooth space-time trend beside a spatial lag."""

from spatemp_lab.models.pspline.fit import PSplineFit
from spatemp_lab.models.pspline.model import PSplineSAR

__all__ = ["PSplineFit", "PSplineSAR"]
