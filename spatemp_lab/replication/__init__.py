"""Published numbers beside the code that recomputes them, one module per paper."""

from spatemp_lab.replication import folmer_oud

__all__ = ["folmer_oud"]
