"""The persistence of shocks, region by region."""

from spatemp_lab.models.persistence.model import Persistence

__all__ = ["Persistence"]
