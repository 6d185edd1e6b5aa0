"""The Global VAR: a small vector autoregression per region, tied to its neighbours."""

from spatemp_lab.models.global_var.model import GlobalVAR

__all__ = ["GlobalVAR"]
