"""Every figure of a fit, by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from spatemp_lab.report.diagram import plot_diagram
from spatemp_lab.report.figures import plot_curve
from spatemp_lab.report.heat_map import plot_heat_map
from spatemp_lab.report.maps import plot_map
from spatemp_lab.results import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn when asked for."""

    draw: Callable[[], Figure]
    description: str


def gallery(fit: Fit) -> dict[str, Picture]:
    """The maps, where the data have shapes, then the diagrams, curves and heat maps."""
    maps = fit.maps() if fit.data.shapes is not None else {}
    kinds: list[tuple[str, Callable[..., Figure], dict]] = [
        ("Map", partial(plot_map, fit.data), maps),
        ("Plot", plot_diagram, fit.diagrams()),
        ("Plot", plot_curve, fit.curves()),
        ("Plot", plot_heat_map, fit.heat_maps()),
    ]
    return {
        f"{kind}: {name}": Picture(partial(draw, value), value.description)
        for kind, draw, values in kinds
        for name, value in values.items()
    }
