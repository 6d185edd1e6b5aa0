"""How a shock to one region spreads: by rounds of neighbours, or over time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.labels import Labels
from spatemp_lab.results.inference import Draws, Inference, NormalTheory
from spatemp_lab.results.labelled import labelled
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.results.values import Curve, MapLayer
from spatemp_lab.summary import Summarised, Summary
from spatemp_lab.text import captioned, number, numeral

_PARTS = ("in the region", "in all others", "sum")
MOST_DRAWS = 399  # behind a band
_LARGE = 5000  # regions, beyond which a band makes do with fewer draws


@dataclass(frozen=True, eq=False)
class Spread:
    """A model's answer to a shock: for each outcome an array of steps × regions, from step 0.

    The regions are in the data's order. `step` names the steps, as "Round" or "Period", and
    `meaning` says in a sentence what was shocked and what a step's value is.
    """

    responses: Mapping[str, np.ndarray]
    step: str
    meaning: str


def drawn_spreads(
    inference: Inference, responses_at: Callable[[np.ndarray], Spread], regions: int
) -> Iterator[Spread]:
    """The responses at draws of the estimates. A draw beyond a parameter's range has none."""
    count, labels = MOST_DRAWS if regions <= _LARGE else 99, inference.estimates.index
    if isinstance(inference, NormalTheory):  # a parameter that is held may have missing entries
        inference = replace(inference, cov=np.nan_to_num(inference.cov))
    if not (uncertain := labels[inference.std_errors > 0]).size:
        return
    # The last estimate is drawn most evenly, so that should be the one that matters most.
    last = next((name for name in ("rho", "eta", "lambda") if name in uncertain), uncertain[-1])
    ordered = inference.select([*labels.drop(last), last])
    rows = ordered.sample(count, 0, lambda _: (-np.inf, np.inf)).select(labels).values[:count]
    for done, values in enumerate(rows):
        progress.report("Drawing the bands", done / len(rows))
        try:
            yield responses_at(values)
        except InputError:
            continue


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
    `drawn` gives the responses at draws of the estimates, for `intervals` and the curves' bands.
    """

    region: str
    variable: str
    size: float
    frame: pd.DataFrame
    meaning: str
    data: RegionData | None = field(default=None, kw_only=True)
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    drawn: Callable[[], Iterable[Spread]] = field(default=tuple, kw_only=True)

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
            table = pd.DataFrame(dict(zip(_PARTS, (own, total - own, total), strict=True)))
            tables[f"Change in {outcome}"] = captioned(table, self.meaning)
        return tables

    @cached_property
    def _draws(self) -> Draws | None:
        """Those of the tables' entries, by outcome, part and step."""
        at = self.frame.index.unique(0).get_loc(self.region)

        def parts(values: np.ndarray) -> list[np.ndarray]:
            own, total = values[:, at], values.sum(axis=1)
            return [own, total - own, total]

        with np.errstate(all="ignore"):  # a draw may be explosive
            rows = [np.ravel([parts(v) for v in each.responses.values()]) for each in self.drawn()]
        if not (rows and np.ptp(rows, axis=0).any()):
            return None
        steps = self.frame.index.unique(1)
        index = pd.MultiIndex.from_product(
            [self.frame.columns, _PARTS, steps], names=["outcome", "where", steps.name]
        )
        tables = Shock.tables(self).values()
        estimates = pd.Series(np.ravel([table.to_numpy().T for table in tables]), index)
        return Draws(estimates, np.where(np.isfinite(rows), rows, np.nan), by_rank=True)

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Each entry of `tables` with its confidence interval.

        The shock is followed again at up to 399 draws of the estimates: those of a bootstrapped
        fit, or else from their normal distribution.

        Parameters
        ----------
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            The columns estimate, lower and upper, by outcome, place and step.
        """
        if self._draws is None:
            raise InputError(
                "These responses rest on no estimate with a standard error, so they have no "
                "intervals. Free a parameter that is held fixed, or see the fit's warnings."
            )
        return self._draws.table(level)[["estimate", "lower", "upper"]]

    def _edges(self) -> dict[tuple[str, str], np.ndarray]:
        """The lower and upper edge for each outcome and part; none without draws."""
        if self._draws is None:
            return {}
        groups = self.intervals().groupby(level=[0, 1], sort=False)
        return {key: rows[["lower", "upper"]].to_numpy().T for key, rows in groups}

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

    def curves(self, bands: bool = True) -> dict[str, Curve]:
        """For each outcome, the two columns of its table against the step.

        Parameters
        ----------
        bands
            Whether they get their 95% `intervals`, which take a moment.

        Returns
        -------
        dict[str, Curve]
            Curves by name.
        """
        curves, edges = {}, self._edges() if bands else {}
        for (name, table), outcome in zip(self.tables().items(), self.frame, strict=True):
            x, axes = table.index.to_numpy(), (table.index.name.capitalize(), name)
            own, others = (
                Curve(
                    x,
                    table[part].to_numpy(),
                    *axes,
                    lower=edges[outcome, part][0] if edges else None,
                    upper=edges[outcome, part][1] if edges else None,
                    label=part.capitalize(),
                )
                for part in _PARTS[:2]
            )
            meaning = self.meaning + (" The bands are 95% intervals." if edges else "")
            curves[name] = replace(own, discrete=True, description=meaning, others=(others,))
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
