"""Static matplotlib figures of data, weights and results."""

from spatemp_lab.report.diagram import plot_diagram
from spatemp_lab.report.figures import plot_curve, plot_links, plot_map, plot_moran
from spatemp_lab.report.heat_map import plot_heat_map

__all__ = ["plot_curve", "plot_diagram", "plot_heat_map", "plot_links", "plot_map", "plot_moran"]
