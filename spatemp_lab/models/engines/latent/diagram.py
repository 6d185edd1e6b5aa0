"""Where a latent model's variables stand in its path diagram."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from spatemp_lab.results.diagram import Arrow, Diagram, Node
from spatemp_lab.text import listing, number

_LEFT, _MIDDLE, _RIGHT = 0.105, 0.5, 0.895
_LEG = 0.22  # from a box's centre to the bend of its arrow
_ROW = 0.125  # the least height of a box with its gap


class Layout:
    """Regressors on the left, indicators on the right, and the rest in between."""

    def __init__(self, params: pd.Series, fixed: Collection[str]) -> None:
        self._params, self._fixed = params, fixed
        self._nodes: list[Node] = []
        self._arrows: list[Arrow] = []

    def centre(self, label: str, y: float, latent: bool = True) -> int:
        """Add a variable in the middle column."""
        return self._add(Node(label, _MIDDLE, y, latent))

    def join(self, source: int, target: int, name: str, symbol: str = "") -> None:
        """Add a straight arrow for the parameter `name`."""
        label = (f"{symbol} = " if symbol else "") + self._label(name)
        self._arrows.append(Arrow(source, target, label, fixed=name in self._fixed))

    def regressors(self, names: Sequence[str], target: int) -> None:
        """Add boxes that point at a variable."""
        for label, name, y in self._column({name: name for name in names}, target, 0, 1):
            box, via = self._add(Node(label, _LEFT, y)), (_LEFT + _LEG, y)
            self._arrows.append(Arrow(box, target, self._label(name), via, name in self._fixed))

    def indicators(
        self, loadings: Mapping[str, str], source: int, bottom: float = 0, top: float = 1
    ) -> None:
        """Add boxes that a variable points at, given each one's label and loading."""
        for label, name, y in self._column(loadings, source, bottom, top):
            box, via = self._add(Node(label, _RIGHT, y)), (_RIGHT - _LEG, y)
            self._arrows.append(Arrow(source, box, self._label(name), via, name in self._fixed))

    def diagram(self, reading: str) -> Diagram:
        """The finished diagram, with `reading` at the head of its description."""
        added = [name for name in self._params.index if name.startswith(("effect[", "covariance["))]
        omitted = listing(["intercepts", "variances", *added])
        description = (
            f"{reading} Boxes are observed and ovals latent. Numbers are in the variables' own "
            f"units, and a dashed arrow is fixed, not estimated. Not drawn: {omitted}."
        )
        return Diagram(tuple(self._nodes), tuple(self._arrows), description)

    def _column(
        self, boxes: Mapping[str, str], hub: int, bottom: float, top: float
    ) -> list[tuple[str, str, float]]:
        """Each box's label, parameter and height. The last stands for all that find no room."""
        shown, room = list(boxes.items()), int((top - bottom) / _ROW)
        if len(shown) > room:
            shown[room - 1 :] = [(f"{len(shown) - room + 1} more", "")]
        gap = min(0.22, (top - bottom) / max(len(shown), 1))
        half = gap * len(shown) / 2
        highest = np.clip(self._nodes[hub].y, bottom + half, top - half) + half - gap / 2
        return [(*box, float(highest - i * gap)) for i, box in enumerate(shown)]

    def _add(self, node: Node) -> int:
        self._nodes.append(node)
        return len(self._nodes) - 1

    def _label(self, name: str) -> str:
        if not name:
            return ""
        value = self._params[name]
        text = number(value, 3) if value == 0 or 0.001 <= abs(value) < 1e5 else f"{value:.1e}"
        return text.replace("e-0", "e-").replace("e+0", "e").replace("-", "−")
