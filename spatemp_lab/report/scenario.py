"""A value for each region under some assumption, in a form that can be exported like a fit."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.results import Curve, Fit, MapLayer
from spatemp_lab.results.estimates import require_fit
from spatemp_lab.summary import Summarised, Summary
from spatemp_lab.text import captioned

CAVEAT = "This is the model's answer. It is a cause only if the model is right."


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Summarised):
    """A `layer` on the regions of `data`, the `words` that tell it, and its fit's `warnings`.

    >>> import spatemp_lab as sl
    >>> fit = sl.OLS("CRIME ~ INC").fit(sl.datasets.columbus())
    >>> scenario = Scenario.of(fit, fit.predict_change("INC", by=1), "INC rises by 1.")
    >>> sl.report.by_region(scenario).round(2).loc["1"].to_dict()
    {'Change in CRIME': -2.04}
    """

    data: RegionData
    layer: MapLayer
    words: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, fit: Fit, change: pd.Series, story: str) -> Scenario:
        """What ``fit.predict_change`` returned, with a `story` that says what was changed."""
        if not isinstance(change, pd.Series):
            raise InputError(f"Expected a change by region, not {type(change).__name__}.")
        labels = require_fit(fit).data.variable_labels
        story = labels.sentence(story)
        layer = MapLayer(change, labels.axis(f"Change in {change.name}"), True, story)
        return cls(fit.data, layer, (story, CAVEAT), fit.warnings)

    def maps(self) -> dict[str, MapLayer]:
        """The layer, under its label."""
        return {self.layer.label: self.layer}

    def curves(self) -> dict[str, Curve]:
        """None, since a scenario has no steps."""
        return {}

    def summary(self) -> Summary:
        """The story, and how the values range over the regions."""
        values, index = self.layer.values, pd.Index([self.layer.label], name="quantity")
        table = pd.DataFrame([values.agg(["min", "median", "mean", "max"])]).set_axis(index)
        over = "regions and periods" if values.index.nlevels > 1 else "regions"
        tables = {"Range": captioned(table, f"Over all {over}.")}
        summary = Summary("A scenario", self.warnings, tables=tables, words=self.words)
        return summary.labelled(self.data.variable_labels)
