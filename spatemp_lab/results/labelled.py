"""The one place where the variables' labels enter what a result shows.

Presenters write with the columns' names. The keys of a result's tables, maps and curves keep
those, and so do the tables themselves until they are shown in a summary.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from spatemp_lab.labels import Labels
from spatemp_lab.results.diagram import Diagram
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.results.values import Curve, MapLayer

Value = TypeVar("Value", MapLayer, Curve, Diagram)


class Labelled:
    """A presenter with the `labels` put into its sentences, maps, curves and diagrams."""

    def __init__(self, presenter: Any, labels: Labels) -> None:
        self.presenter, self._labels = presenter, labels

    def __getattr__(self, name: str) -> Any:
        if "presenter" not in vars(self):  # while it is being unpickled
            raise AttributeError(name)
        found = getattr(self.presenter, name)
        if name in ("findings", "concerns"):
            return lambda: [self._labels.sentence(text, name == "findings") for text in found()]
        if name in ("maps", "maps_of", "curves", "heat_maps", "diagrams"):
            return lambda *region: labelled(found(*region), self._labels)
        return found


def labelled(values: Mapping[str, Value], labels: Labels) -> dict[str, Value]:
    """Map layers, curves or diagrams with labels in their titles and descriptions."""
    if not labels:
        return dict(values)
    return {key: _labelled(value, labels) for key, value in values.items()}


def _labelled(value: Any, labels: Labels) -> Any:
    changes: dict[str, Any] = {"description": labels.sentence(value.description)}
    if isinstance(value, MapLayer):
        changes["label"] = labels.axis(value.label)
    if isinstance(value, SteppedLayer):
        changes["captions"] = {k: labels.sentence(text) for k, text in value.captions.items()}
    if isinstance(value, Curve):
        changes |= {"xlabel": labels.axis(value.xlabel), "ylabel": labels.axis(value.ylabel)}
        changes["label"] = labels.sentence(value.label, units=False)
        changes["others"] = tuple(_labelled(other, labels) for other in value.others)
    if isinstance(value, Diagram):
        nodes = (replace(node, label=labels.sentence(node.label, False)) for node in value.nodes)
        changes["nodes"] = tuple(nodes)
    return replace(value, **changes)
