"""A map layer that a slider takes through steps other than periods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from spatemp_lab.results.values import MapLayer


@dataclass(frozen=True, eq=False)
class SteppedLayer(MapLayer):
    """A map layer with a slider over steps other than periods.

    Its values are indexed by region and a numbered `step`, such as "Pattern". `captions` has a
    sentence for each number; without one, the `description` serves.
    """

    step: str = "Step"
    captions: Mapping[int, str] = field(default_factory=dict)

    def title(self, period: Any = None) -> str:
        """The label, with the step shown."""
        if period is None or self.label.lower().endswith(self.step.lower()):
            return f"{self.label} {'' if period is None else period}".strip()
        return f"{self.label}, {self.step.lower()} {period}"

    @classmethod
    def of(
        cls, table: pd.DataFrame, label: str, step: str, captions: Mapping[int, str]
    ) -> SteppedLayer:
        """A layer whose sign matters, from a table of regions × steps."""
        index = pd.MultiIndex.from_product(
            [table.index, table.columns], names=["region", step.lower()]
        )
        return cls(pd.Series(table.to_numpy().ravel(), index), label, True, "", step, captions)
