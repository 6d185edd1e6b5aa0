"""The dynamic spatial panel, by bias-corrected likelihood."""

from spatemp_lab.models.dynamic_panel.model import DynamicPanel

__all__ = ["DynamicPanel"]
