"""Static matplotlib figures of data, weights and results."""

from spatemp_lab.report.diagram import plot_diagram
from spatemp_lab.report.figures import plot_curve, plot_links, plot_map, plot_moran

__all__ = ["plot_curve", "plot_diagram", "plot_links", "plot_map", "plot_moran"]
