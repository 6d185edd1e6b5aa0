"""Static figures, comparison tables, and files to take home."""

from spatemp_lab.report.canvas import with_warnings
from spatemp_lab.report.classes import SCHEMES
from spatemp_lab.report.colours import PALETTES, colour_scale, layer_scale, neighbour_scale
from spatemp_lab.report.comparison import Comparison, compare
from spatemp_lab.report.diagram import plot_diagram
from spatemp_lab.report.document import report_parts, save_report
from spatemp_lab.report.estimates import plot_estimates
from spatemp_lab.report.export import save_figure, save_tables
from spatemp_lab.report.figures import plot_curve, plot_moran
from spatemp_lab.report.forecast import save_forecast_report
from spatemp_lab.report.heat_map import plot_heat_map
from spatemp_lab.report.maps import plot_links, plot_map, plot_maps
from spatemp_lab.report.page import Page
from spatemp_lab.report.regions import by_region, save_regions
from spatemp_lab.report.scenario import Scenario

__all__ = [
    "PALETTES",
    "SCHEMES",
    "Comparison",
    "Page",
    "Scenario",
    "by_region",
    "colour_scale",
    "compare",
    "layer_scale",
    "neighbour_scale",
    "plot_curve",
    "plot_diagram",
    "plot_estimates",
    "plot_heat_map",
    "plot_links",
    "plot_map",
    "plot_maps",
    "plot_moran",
    "report_parts",
    "save_figure",
    "save_forecast_report",
    "save_regions",
    "save_report",
    "save_tables",
    "with_warnings",
]
