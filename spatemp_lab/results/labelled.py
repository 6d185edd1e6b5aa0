"""The one place where the variables' labels enter what a result shows.

Presenters write with the columns' names. The keys of a result's tables, maps and curves keep
those, and so do the tables themselves until they are shown in a summary.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from spatemp_lab.labels import Labels
from spatemp_lab.results.diagram import Diagram
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.results.values import Curve, MapLayer

Value = TypeVar("Value", MapLayer, Curve, Diagram)


class Labelled:
    """A presenter with the `labels` put into its sentences, maps, curves and diagrams.

    The fitted values and residuals of the columns `in_logs` are not in those columns' units.
    """

    def __init__(self, presenter: Any, labels: Labels, in_logs: Collection[str] = ()) -> None:
        self.presenter, self._labels, self._in_logs = presenter, labels, in_logs

    def __getattr__(self, name: str) -> Any:
        if "presenter" not in vars(self):  # while it is being unpickled
            raise AttributeError(name)
        found = getattr(self.presenter, name)
        if name in ("findings", "concerns"):
            return lambda: [self._labels.sentence(text, name == "findings") for text in found()]
        if name in ("maps", "maps_of", "curves", "heat_maps", "diagrams"):
            return lambda *region: labelled(found(*region), self._labels, self._in_logs)
        return found


def labelled(
    values: Mapping[str, Value], labels: Labels, in_logs: Collection[str] = ()
) -> dict[str, Value]:
    """Map layers, curves or diagrams with labels in their titles and descriptions."""
    if not labels:
        return dict(values)
    return {key: _labelled(value, labels, in_logs) for key, value in values.items()}


def _labelled(value: Any, labels: Labels, in_logs: Collection[str]) -> Any:
    changes: dict[str, Any] = {"description": labels.sentence(value.description)}
    if isinstance(value, MapLayer):
        outcome = re.sub("^Fitted |^Residual of ", "", value.label)
        in_own_units = outcome == value.label or outcome not in in_logs
        changes["label"] = labels.axis(value.label, in_own_units)
    if isinstance(value, SteppedLayer):
        changes["captions"] = {k: labels.sentence(text) for k, text in value.captions.items()}
    if isinstance(value, Curve):
        changes |= {"xlabel": labels.axis(value.xlabel), "ylabel": labels.axis(value.ylabel)}
        changes["label"] = labels.sentence(value.label, units=False)
        changes["others"] = tuple(_labelled(other, labels, in_logs) for other in value.others)
    if isinstance(value, Diagram):
        nodes = (replace(node, label=labels.sentence(node.label, False)) for node in value.nodes)
        changes["nodes"] = tuple(nodes)
    return replace(value, **changes)
