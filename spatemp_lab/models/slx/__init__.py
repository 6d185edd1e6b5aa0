"""Least squares with the neighbours' regressors."""

from spatemp_lab.models.slx.model import SLX

__all__ = ["SLX"]
