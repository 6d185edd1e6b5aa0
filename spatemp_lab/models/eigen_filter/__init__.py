"""Eigenvector spatial filtering."""

from spatemp_lab.models.eigen_filter.model import EigenFilter

__all__ = ["EigenFilter"]
