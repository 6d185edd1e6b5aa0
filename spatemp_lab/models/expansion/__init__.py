"""The expansion method: coefficients that drift with place, or with other variables."""

from spatemp_lab.models.expansion.model import Expansion

__all__ = ["Expansion"]
