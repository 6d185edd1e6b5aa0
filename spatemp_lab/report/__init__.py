"""Static matplotlib figures of data, weights and results."""

from spatemp_lab.report.figures import plot_curve, plot_links, plot_map, plot_moran

__all__ = ["plot_curve", "plot_links", "plot_map", "plot_moran"]
