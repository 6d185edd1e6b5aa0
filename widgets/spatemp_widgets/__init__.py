"""The Lab and its panels. All statistics stay in spatemp_lab."""

from spatemp_widgets.lab import DataPanel, Lab, ModelPanel, MonteCarloPanel, WeightsPanel, explore

__all__ = ["DataPanel", "Lab", "ModelPanel", "MonteCarloPanel", "WeightsPanel", "explore"]
