"""The Lab and its panels. All statistics stay in spatemp_lab."""

from spatemp_widgets.lab import DataPanel, Lab, ModelPanel, MonteCarloPanel, WeightsPanel, explore
from spatemp_widgets.lesson import check_downloads

__all__ = [
    "DataPanel",
    "Lab",
    "ModelPanel",
    "MonteCarloPanel",
    "WeightsPanel",
    "check_downloads",
    "explore",
]
