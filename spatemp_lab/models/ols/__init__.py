"""Least squares, with tests for the spatial dependence that it ignores."""

from spatemp_lab.models.ols.model import OLS

__all__ = ["OLS"]
