"""Peer effects in expectations, by instrumental variables."""

from spatemp_lab.models.herding.model import Herding

__all__ = ["Herding"]
