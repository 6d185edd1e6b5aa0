"""The continuous-time spatial panel model of Oud, Folmer, Patuelli and Nijkamp (2011)."""

from spatemp_lab.models.continuous_time.model import ContinuousTime

__all__ = ["ContinuousTime"]
