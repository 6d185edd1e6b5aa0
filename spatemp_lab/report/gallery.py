"""Every figure of a result, by name."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.report.diagram import plot_diagram
from spatemp_lab.report.figures import plot_curve, plot_fitted, plot_moran
from spatemp_lab.report.heat_map import plot_heat_map
from spatemp_lab.report.maps import plot_map
from spatemp_lab.report.regions import Mapped, observed
from spatemp_lab.results import Curve, Fit, MapLayer
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.weights import Weights

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FITTED, MORAN = "Observed against fitted", "Moran plot of the residuals"
SCATTER_WORDS = {
    FITTED: "The model is right for regions on the line.",
    MORAN: "A slope means that the model leaves spatial dependence unexplained.",
}


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn when asked for."""

    draw: Callable[[], Figure]
    description: str


def gallery(result: Mapped, regions: Sequence[str] = ()) -> dict[str, Picture]:
    """The maps, where the data have shapes, then the diagrams, curves and heat maps.

    Curves by region mark the `regions`, or else the region in the middle if they have bands.
    """
    data, pictures = result.data, {}
    if data is not None and data.shapes is not None:
        for name, layer in result.maps().items():
            pictures[f"Map: {name}"] = Picture(partial(plot_map, data, layer), _caption(layer))
    for name, diagram in result.diagrams().items() if isinstance(result, Fit) else ():
        pictures[f"Plot: {name}"] = Picture(partial(plot_diagram, diagram), diagram.description)
    for name, curve in result.curves().items():
        draw = partial(_plot_marked, curve, regions, data)
        pictures[f"Plot: {name}"] = Picture(draw, curve.description)
    for name, layer in result.heat_maps().items() if isinstance(result, Fit) else ():
        draw = partial(plot_heat_map, layer, data=data)
        pictures[f"Plot: {name}"] = Picture(draw, layer.description)
    return pictures


def outcome_maps(fit: Fit) -> dict[str, Picture]:
    """A map of each outcome as it was observed."""
    if fit.data.shapes is None:
        return {}
    labels = fit.data.variable_labels
    layers = {name: MapLayer(values, labels.axis(name)) for name, values in observed(fit).items()}
    return {
        f"Map: Observed {name}": Picture(partial(plot_map, fit.data, layer), "")
        for name, layer in layers.items()
    }


def scatters(fit: Fit) -> dict[str, tuple[str, str]]:
    """The scatter plots that every fit has: by name, each one's kind and outcome."""
    outcomes = list(pd.DataFrame(fit.residuals))
    kinds = [FITTED, MORAN] if isinstance(fit.weights, Weights) else [FITTED]
    return {
        f"{kind}: {outcome}" if len(outcomes) > 1 else kind: (kind, outcome)
        for outcome in outcomes
        for kind in kinds
    }


def fitted_and_residuals(fit: Fit, outcome: str, period: Any) -> tuple[pd.Series, pd.Series]:
    """Both in one period, or else the last, and named after the outcome's label."""
    layers = [MapLayer(pd.DataFrame(v)[outcome], outcome) for v in (fit.fitted, fit.residuals)]
    period = layers[1].period_or_last(period)
    if fit.logged_column(outcome) == outcome:  # the model took the logs itself
        outcome = f"log {outcome}"
    label = fit.data.variable_labels.term(outcome) + ("" if period is None else f" in {period}")
    fitted, residuals = (layer.at(period).rename(label) for layer in layers)
    return fitted, residuals


def plot_scatter(fit: Fit, name: str, period: Any = None, regions: Sequence[str] = ()) -> Figure:
    """One of the `scatters`, with the `regions` ringed."""
    kind, outcome = scatters(fit)[name]
    fitted, residuals = fitted_and_residuals(fit, outcome, period)
    if kind == MORAN and fit.weights is not None:
        return plot_moran(residuals.rename(f"Residual of {residuals.name}"), fit.weights, regions)
    return plot_fitted(fitted, fitted + residuals, regions)


def _caption(layer: MapLayer) -> str:
    if isinstance(layer, SteppedLayer) and layer.periods:
        return f"{layer.description} {layer.captions.get(layer.periods[-1], '')}".strip()
    return layer.description


def _plot_marked(curve: Curve, regions: Sequence[str], data: RegionData | None) -> Figure:
    marked = [region for region in regions if region in curve.regions]
    if curve.regions and not marked and curve.lower is not None:
        marked = [curve.regions[np.argsort(curve.y[:, -1])[len(curve.regions) // 2]]]
    return plot_curve(curve, marked, labels=None if data is None else data.labels)
