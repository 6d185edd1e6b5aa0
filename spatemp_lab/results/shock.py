"""How a shock to one region spreads: by rounds of neighbours, or over time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.labels import Labels
from spatemp_lab.results.labelled import labelled
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.results.values import Curve, MapLayer
from spatemp_lab.summary import Summarised, Summary
from spatemp_lab.text import captioned, number, numeral


@dataclass(frozen=True, eq=False)
class Spread:
    """A model's answer to a shock: for each outcome an array of steps × regions, from step 0.

    The regions are in the data's order. `step` names the steps, as "Round" or "Period", and
    `meaning` says in a sentence what was shocked and what a step's value is.
    """

    responses: Mapping[str, np.ndarray]
    step: str
    meaning: str


def converted(column: str, before: float, size: float, is_logged: bool) -> tuple[float, str]:
    """A change in a column's own units as the model takes it, and in words."""
    after = before + size
    story = f"{column} goes from {numeral(before, 4)} to {numeral(after, 4)}."
    if is_logged and after <= 0:
        raise InputError(
            f"{story} The model takes its logarithm, so it must stay above zero. Choose a smaller "
            "change."
        )
    return (float(np.log(after / before)) if is_logged else size), story


@dataclass(frozen=True, eq=False, repr=False)
class Shock(Summarised):
    """What ``fit.shock`` returns. `frame` has a column per outcome, by region and step.

    `data` and `warnings` are those of the fit.
    """

    region: str
    variable: str
    size: float
    frame: pd.DataFrame
    meaning: str
    data: RegionData | None = field(default=None, kw_only=True)
    warnings: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def _labels(self) -> Labels:
        return Labels() if self.data is None else self.data.variable_labels

    @classmethod
    def of(
        cls, spread: Spread, regions: pd.Index, region: str, variable: str, size: float
    ) -> Shock:
        """A model's arrays with their labels.

        Parameters
        ----------
        spread
            The model's responses.
        regions
            The ids that go with their columns.
        region
            The region that was shocked.
        variable
            The variable that was shocked.
        size
            The size of the shock.

        Returns
        -------
        Shock
            The shock.
        """
        steps = range(len(next(iter(spread.responses.values()))))
        index = pd.MultiIndex.from_product([regions, steps], names=["region", spread.step.lower()])
        columns = {name: values.T.ravel() for name, values in spread.responses.items()}
        return cls(region, variable, size, pd.DataFrame(columns, index), spread.meaning)

    def tables(self) -> dict[str, pd.DataFrame]:
        """For each outcome, the change in the region itself and summed over the others."""
        tables = {}
        for outcome, values in self.frame.items():
            own, total = values.loc[self.region], values.groupby(level=1).sum()
            table = pd.DataFrame({"in the region": own, "in all others": total - own, "sum": total})
            tables[f"Change in {outcome}"] = captioned(table, self.meaning)
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """For each outcome, the change in every region, step by step."""
        layers: dict[str, MapLayer] = {}
        for (name, table), outcome in zip(self.tables().items(), self.frame, strict=True):
            captions = {
                step: f"{number(own, 3)} in the region, {number(others, 3)} in all others together."
                for step, own, others, _ in table.itertuples()
            }
            step = self.frame.index.names[1].capitalize()
            layers[name] = SteppedLayer(
                self.frame[outcome],
                name,
                True,
                self.meaning,
                step=step,
                captions=captions,
                fading=True,
            )
        return labelled(layers, self._labels)

    def curves(self) -> dict[str, Curve]:
        """For each outcome, the two columns of its table against the step."""
        curves = {}
        for name, table in self.tables().items():
            x, axes = table.index.to_numpy(), (table.index.name.capitalize(), name)
            others = Curve(x, table["in all others"].to_numpy(), *axes, label="In all others")
            curves[name] = Curve(
                x,
                table["in the region"].to_numpy(),
                *axes,
                discrete=True,
                description=self.meaning,
                label="In the region",
                others=(others,),
            )
        return labelled(curves, self._labels)

    def summary(self) -> Summary:
        """Everything worth reading, for `print` or a notebook."""
        labels, place = self._labels, self.data.labels[self.region] if self.data else self.region
        title = (
            f"A shock of {number(self.size)} to {labels.sentence(self.variable, False)} in {place}"
        )
        tables = {name: captioned(table, "") for name, table in self.tables().items()}
        return Summary(
            title, self.warnings, (labels.sentence(self.meaning),), tables=tables
        ).labelled(labels)
