"""Forecasts from past origins beside what happened."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import positions
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.models.global_var.diebold_mariano import diebold_mariano
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.results import Curve, MapLayer
from spatemp_lab.summary import Summarised, Summary
from spatemp_lab.text import captioned

_AXES = ("origin", "horizon", "variable", "region")


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Summarised):
    """What ``fit.evaluate`` and ``fit.contest`` return. Errors are in the variables' own units.

    Models are compared with the `benchmark` unless another is named. A contest that looks ahead
    has the `leads` that it chose. `totals` is the same evaluation for all regions together and
    for any groups, which stand there in place of the regions. Missing outcomes are left out.
    """

    _panel: Panel
    _origins: np.ndarray
    _horizons: np.ndarray
    _forecasts: dict[str, np.ndarray]  # each is tries × origins × horizons × variables × regions
    benchmark: str
    notes: tuple[str, ...]
    _bands: np.ndarray | None = None  # the first model's lower and upper ends
    level: float | None = None
    leads: pd.DataFrame | None = None
    totals: Evaluation | None = None

    @property
    def models(self) -> list[str]:
        """The names of the models, or of the indicators."""
        return list(self._forecasts)

    def forecasts(self) -> pd.DataFrame:
        """What happened and each model's forecast, by origin, horizon, variable and region.

        An indicator has the mean of its leads' forecasts. `lower` and `upper` are the GVAR's.
        """
        columns = [("actual", self._actual)]
        columns += [(name, values.mean(axis=0)) for name, values in self._forecasts.items()]
        if self._bands is not None:
            columns += zip(("lower", "upper"), self._bands, strict=True)
        values = np.column_stack([values.ravel() for _, values in columns])
        return pd.DataFrame(values, self._index(_AXES), [name for name, _ in columns])

    def accuracy(self, by: str | None = None) -> pd.DataFrame:
        """Each model's errors by horizon and variable, and also by "region" or by "origin".

        `mapfe` is the mean of |error| / actual, where 0.05 is 5%; it needs positive variables.
        `mae` and `rmse` are in their units. `coverage` is the share of outcomes in the interval.

        Parameters
        ----------
        by
            A further level by which to split the rows.

        Returns
        -------
        DataFrame
            A row per model, variable and horizon.
        """
        require_choice("way to split the errors called", by, [None, "region", "origin"])
        kept = [name for name in _AXES if name in ("horizon", "variable", by)]
        others = tuple(i for i, name in enumerate(_AXES) if name not in kept)
        tables = {}
        for name in self.models:
            losses = {"mapfe": "percentage"} if self._panel.is_positive else {}
            columns = {
                column: self._mean(self._loss(name, loss).mean(axis=0), others).ravel()
                for column, loss in (losses | {"mae": "absolute", "rmse": "squared"}).items()
            }
            columns["rmse"] = np.sqrt(columns["rmse"])
            if self._bands is not None and name == self.models[0]:
                inside = (self._bands[0] <= self._actual) & (self._actual <= self._bands[1])
                columns["coverage"] = self._mean(inside, others).ravel()
            tables[name] = pd.DataFrame(columns, self._index(kept))
        return self._by_model(tables, by)

    def diebold_mariano(
        self, against: str | None = None, by: str | None = None, loss: str | None = None
    ) -> pd.DataFrame:
        """Tests that each model is as accurate as `against`. Positive: it is more accurate.

        `statistic` and `p_value` test the regions' mean loss, which allows for their correlation;
        with by="region" they test each region's. `pooled` is the chapter's panel statistic, which
        takes regions and leads as independent and so overstates. `ratio` is that of the mean
        losses. A loss is "percentage" (the default if all is positive), "absolute" or "squared".

        Parameters
        ----------
        against
            The model to compare with; by default the benchmark.
        by
            A further level by which to split the rows.
        loss
            How an error counts.

        Returns
        -------
        DataFrame
            A row per model, variable and horizon.
        """
        against = self.benchmark if against is None else against
        require_choice("model", against, self.models)
        require_choice("way to split the tests called", by, [None, "region"])
        theirs, tables = self._loss(against, loss), {}
        kept = [name for name in _AXES if name in ("horizon", "variable", by)]
        others = (0, 1) if by else (0, 1, 4)
        for name in (name for name in self.models if name != against):
            ours = self._loss(name, loss)
            with np.errstate(invalid="ignore", divide="ignore"):
                gains, ratio = theirs - ours, self._mean(ours, others) / self._mean(theirs, others)
            # The same forecast by another route differs by rounding, which is nothing to test.
            gains[np.abs(gains) <= 1e-9 * theirs] = 0
            gains[:, np.isnan(self._actual)] = 0
            statistic, p = self._tested(gains.mean(axis=0 if by else (0, 4)))
            columns = {"ratio": ratio, "statistic": statistic, "p_value": p}
            if not by:
                each = self._tested(np.moveaxis(gains, 0, -1))[0]
                columns["pooled"] = each.sum(axis=(2, 3)) / np.sqrt(each[0, 0].size)
            tables[name] = pd.DataFrame(
                {k: v.ravel() for k, v in columns.items()}, self._index(kept)
            )
        return self._by_model(tables, by)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The accuracy, and the tests against the benchmark."""
        accuracy = self.accuracy()
        order = ["variable", "horizon", "model"]
        caption = "mae and rmse: the mean absolute and root mean squared error."
        if "mapfe" in accuracy:
            caption = f"mapfe: the mean absolute error as a share of the outcome. {caption}"
        if self._bands is not None and self.level:
            caption += f" coverage: the share of outcomes in the {100 * self.level:g}% interval."

        def grouped(table: pd.DataFrame) -> pd.DataFrame:
            return table.iloc[np.lexsort(table.index.codes[:0:-1])].reorder_levels(order)

        return {
            "Accuracy": captioned(grouped(accuracy), f"By variable and horizon. {caption}"),
            f"Against {self.benchmark}": captioned(
                grouped(self.diebold_mariano()),
                "A ratio of errors below 1 and a positive Diebold–Mariano statistic favour the "
                "model. pooled takes the regions as independent, and overstates. A test needs more "
                "than twice as many origins as the horizon.",
            ),
        }

    def gain(self, variable: str, horizon: int, model: str | None = None) -> pd.Series:
        """By how many per cent a model's mean error in each region is below the benchmark's.

        Parameters
        ----------
        variable
            One of the variables.
        horizon
            One of the horizons.
        model
            One of `models`; by default the first that is not the benchmark.

        Returns
        -------
        Series
            A value per region.
        """
        model = model or next(name for name in self.models if name != self.benchmark)
        require_choice("model", model, self.models)
        require_choice("variable", variable, self._panel.variables)
        require_choice("horizon", horizon, self._horizons.tolist())
        at = (self._horizons.tolist().index(horizon), self._panel.variables.index(variable))
        ours, theirs = (
            self._mean(self._loss(m, None), (0, 1))[at] for m in (model, self.benchmark)
        )
        return 100 * (1 - pd.Series(ours, self._panel.regions, name="gain") / theirs)

    def maps(self, model: str | None = None) -> dict[str, MapLayer]:
        """For each variable and horizon, where a model beats the benchmark.

        Parameters
        ----------
        model
            One of `models`; by default the first that is not the benchmark.

        Returns
        -------
        dict[str, MapLayer]
            Layers by name.
        """
        model = model or next(name for name in self.models if name != self.benchmark)
        return {
            f"{variable}, {self._panel.calendar.ahead(h)} ahead": MapLayer(
                self.gain(variable, h, model),
                f"Gain of {model} over {self.benchmark} in %, "
                f"{self._panel.calendar.ahead(h)} ahead",
                diverging=True,
                description="Above zero, its errors were smaller by so many per cent.",
            )
            for variable in self._panel.variables
            for h in self._horizons.tolist()
        }

    def curves(
        self, models: str | list[str] | None = None, region: str | None = None
    ) -> dict[str, Curve]:
        """For each variable and horizon, the errors over time of some models, by default the first
        four. They are means over the regions, or one region's.

        Parameters
        ----------
        models
            The names of the models to draw.
        region
            A region's id.

        Returns
        -------
        dict[str, Curve]
            Curves by name.
        """
        panel = self._panel
        models = [models] if isinstance(models, str) else models or self.models[:4]
        for name in models:
            require_choice("model", name, self.models)
        regions = slice(None) if region is None else positions([region], panel.regions, "data")
        scale, unit = (100, " in %") if panel.is_positive else (1, "")
        losses = [scale * self._mean(self._loss(m, None), (0, 4), regions) for m in models]
        curves = {}
        for (k, variable), (j, h) in product(enumerate(panel.variables), enumerate(self._horizons)):
            x, ahead = panel.calendar.axis(self._origins + h), panel.calendar.ahead(h)
            axes = (
                f"Period that was forecast, {ahead} earlier",
                f"Absolute error{unit}, {variable}",
            )
            first, *others = (
                Curve(x, loss[:, j, k], *axes, label=name)
                for name, loss in zip(models, losses, strict=True)
            )
            curves[f"{variable}, {ahead} ahead"] = replace(
                first,
                others=tuple(others),
                description="Where the lines rise together, something happened that no model saw.",
            )
        return curves

    @cached_property
    def _actual(self) -> np.ndarray:
        targets = self._origins[:, np.newaxis] + self._horizons
        return self._panel.in_units(self._panel.observed[..., targets].transpose(2, 3, 0, 1))

    def _mean(
        self, values: np.ndarray, axes: tuple[int, ...], regions: Any = slice(None)
    ) -> np.ndarray:
        """The mean of those values of some regions whose outcome is known."""
        known = np.broadcast_to(~np.isnan(self._actual), values.shape)[..., regions]
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(known, values[..., regions], 0).sum(axes) / known.sum(axes)

    def _loss(self, model: str, loss: str | None) -> np.ndarray:
        loss = loss or ("percentage" if self._panel.is_positive else "absolute")
        require_choice("loss", loss, ["percentage", "absolute", "squared"])
        if loss == "percentage" and not self._panel.is_positive:
            raise InputError("Errors in per cent need values above zero. Use loss='absolute'.")
        errors = np.abs(self._forecasts[model] - self._actual)
        with np.errstate(over="ignore"):
            return (
                errors / self._actual
                if loss == "percentage"
                else errors ** (1 + (loss == "squared"))
            )

    def _tested(self, gains: np.ndarray) -> np.ndarray:
        """Forecasts from origins less than their horizon apart share shocks."""
        tests = []
        for j, h in enumerate(self._horizons):
            overlaps = np.searchsorted(self._origins, self._origins + h) - np.arange(len(gains))
            tests.append(diebold_mariano(gains[:, j], int(overlaps.max()) - 1))
        return np.swapaxes(tests, 0, 1)

    def _index(self, names: Sequence[str]) -> pd.MultiIndex:
        panel = self._panel
        levels = (panel.calendar.at(self._origins), self._horizons, panel.variables, panel.regions)
        return pd.MultiIndex.from_product([levels[_AXES.index(n)] for n in names], names=names)

    @staticmethod
    def _by_model(tables: dict[str, pd.DataFrame], by: str | None) -> pd.DataFrame:
        """Rows go by model, variable and horizon, with sorted codes so that pandas can slice."""
        order = ["model", "variable", "horizon", *filter(None, [by])]
        table = pd.concat(tables, names=["model"]).reorder_levels(order)
        codes, levels = zip(
            *(pd.factorize(table.index.get_level_values(name)) for name in order), strict=True
        )
        return table.set_axis(pd.MultiIndex(levels, codes, names=order)).iloc[
            np.lexsort(codes[::-1])
        ]

    def summary(self) -> Summary:
        """Everything worth reading, for `print` or a notebook."""
        return Summary("Forecasts from past origins", facts=self.notes, tables=self.tables())
