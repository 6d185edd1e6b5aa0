"""Static figures, comparison tables, and files to take home."""

from spatemp_lab.report.comparison import Comparison, compare
from spatemp_lab.report.diagram import plot_diagram
from spatemp_lab.report.export import by_region, save_figure, save_regions, save_report
from spatemp_lab.report.figures import plot_curve, plot_links, plot_map, plot_moran
from spatemp_lab.report.heat_map import plot_heat_map

__all__ = [
    "Comparison",
    "by_region",
    "compare",
    "plot_curve",
    "plot_diagram",
    "plot_heat_map",
    "plot_links",
    "plot_map",
    "plot_moran",
    "save_figure",
    "save_regions",
    "save_report",
]
