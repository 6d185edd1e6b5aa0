"""A spatial lag together with correlated errors."""

from spatemp_lab.models.sarar.model import SARAR

__all__ = ["SARAR"]
