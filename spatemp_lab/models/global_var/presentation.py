"""What a fit shows unasked: forecasts, fan charts, its track record, and their meaning in words."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import positions
from spatemp_lab.errors import InputError
from spatemp_lab.models.global_var import backtest, responses
from spatemp_lab.models.global_var.estimation import lag_criteria
from spatemp_lab.models.global_var.evaluation import Evaluation
from spatemp_lab.models.global_var.fan import FAN_LEVELS, fan
from spatemp_lab.models.global_var.fit import GlobalVARFit
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.paths import Future
from spatemp_lab.results import Curve, MapLayer, Presenter
from spatemp_lab.results.statement import Quantity, Statement
from spatemp_lab.text import captioned, interval_clause, number

_MOST_COVERED = 1000  # series up to which the track record tries the intervals too


class GlobalVARPresenter(Presenter[GlobalVARFit]):
    """The forecasts of a fit up to its own horizon."""

    @cached_property
    def future(self) -> Future:
        """The periods ahead."""
        return Future.of(self.fit.estimate, self.fit.horizon)

    @property
    def panel(self) -> Panel:
        """The fit's input."""
        return self.future.estimate.window.panel

    @property
    def ahead(self) -> str:
        """The horizon in words."""
        return self.panel.calendar.ahead(self.future.steps)

    @cached_property
    def bands(self) -> np.ndarray:
        """The intervals of `FAN_LEVELS`."""
        return self.future.bands(FAN_LEVELS, 500, 0)

    @cached_property
    def record(self) -> Evaluation | str:
        """The latest past forecasts, or why there are none."""
        window = self.future.estimate.window
        benchmarks = backtest.benchmarks(window)
        # The benchmark differs from the model in the spatial terms alone.
        own = replace(window.model, spatial=False, dominant=None)
        windows = {"GVAR": benchmarks["GVAR"], "regions alone": replace(window, model=own)}
        draws = 100 * (self.panel.y[..., 0].size <= _MOST_COVERED)
        try:
            plan = backtest.Plan.of([window], None, [1, self.future.steps], None)
            return backtest.evaluate(windows, plan, FAN_LEVELS[0], draws, 0, None)
        except InputError as error:
            return str(error)

    @property
    def is_spatial(self) -> bool:
        """Whether any region's equations use another region."""
        return any(term.source != "own" for term in self.future.estimate.equations.terms)

    def changes(self) -> np.ndarray:
        """Steps × variables × regions: the change since the same season was last seen."""
        return self._changes_to(self.panel.in_units(self.future.expected))

    def _bases(self) -> np.ndarray:
        panel, steps = self.panel, np.arange(1, self.future.steps + 1)
        return (panel.stop - 1 - (-steps % len(panel.calendar.seasons))).clip(panel.first)

    def _changes_to(self, after: np.ndarray) -> np.ndarray:
        panel = self.panel
        before = panel.in_units(panel.y[..., self._bases()].transpose(2, 0, 1))
        return 100 * (after / before - 1) if panel.logs else after - before

    def model_tables(self) -> dict[str, pd.DataFrame]:
        """Three regions' forecasts, the track record, and what was chosen."""
        panel, estimate, rows = self.panel, self.future.estimate, {}
        last, changes = panel.calendar.name(self.future.rows[-1]), self.changes()[-1]
        for k, name in enumerate(panel.variables):
            order = np.argsort(changes[k], kind="stable")
            for rank, i in zip(
                ("lowest", "median", "highest"), order[[0, len(order) // 2, -1]], strict=True
            ):
                forecast = panel.in_units(self.future.expected[-1, k, i])
                row = (changes[k, i], forecast, *self.bands[0, :, -1, k, i])
                rows[name, f"{rank}: {self.fit.data.labels.iloc[i]}"] = row
        columns = ["change" + (" in %" if panel.logs else ""), "forecast", "lower", "upper"]
        tables = {
            f"Forecasts for {last}": captioned(
                pd.DataFrame(
                    list(rows.values()),
                    pd.MultiIndex.from_tuples(rows, names=["variable", "rank"]),
                    columns,
                ),
                f"Three regions by their change since {panel.calendar.name(self._bases()[-1])}, "
                "with 95% intervals. The maps and fit.forecast_intervals() have all.",
            )
        }
        if not isinstance(record := self.record, str):
            table = record.tables()["Accuracy"].drop(columns="mae" if panel.is_positive else [])
            table = table.drop([] if self.is_spatial else "regions alone", level="model")
            tables["Track record"] = captioned(
                table.rename(panel.calendar.ahead, level="horizon"),
                f"{record.notes[0]} mapfe is the mean error as a share of the outcome, rmse is in "
                "the variable's units, and coverage is the share of outcomes in the 95% interval.",
            )
        if estimate.window.model.criterion:
            criteria = lag_criteria(estimate.window, estimate.rows, estimate.leads)
            tables["Lags"] = captioned(
                criteria.rename(columns=str.upper), "The lowest is the best."
            )
        if panel.indicators:
            leads = pd.DataFrame(
                estimate.leads, pd.Index([x.name for x in panel.indicators], name="indicator")
            )
            tables["Leads"] = captioned(
                leads.agg(["min", "median", "max"], axis=1), "In periods, over the regions."
            )
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """For each variable the forecast, its change and uncertainty, and the neighbours' use."""
        panel, layers = self.panel, {}
        periods = panel.calendar.at(self.future.rows).rename("time")
        forecasts = panel.in_units(self.future.expected)
        with np.errstate(invalid="ignore", divide="ignore"):
            widths = (self.bands[0, 1] - self.bands[0, 0]) * (100 / forecasts if panel.logs else 1)
        forecast, change, width = (
            panel.frame(np.where(np.isfinite(values), values, np.nan), periods)
            for values in (forecasts, self.changes(), widths)
        )
        unit = ", in %" if panel.logs else ""
        for name in panel.variables:
            layers[f"Forecast of {name}"] = MapLayer(
                forecast[name],
                f"Forecast of {name}",
                description="The slider sets the horizon. Click a region for its fan chart under "
                "Plots.",
            )
            layers[f"Forecast change in {name}"] = MapLayer(
                change[name],
                f"Forecast change in {name}{unit}",
                diverging=True,
                description=f"The change {self._since()}.",
            )
            layers[f"Uncertainty of {name}"] = MapLayer(
                width[name],
                f"Width of the 95% interval{unit}",
                description="From the lower to the upper end of the forecast's interval.",
            )
            if self.is_spatial and not isinstance(record := self.record, str):
                layers[f"Where the spatial terms help: {name}"] = MapLayer(
                    record.gain(name, self.future.steps),
                    f"Error saved in %, {self.ahead} ahead",
                    diverging=True,
                    description="Above zero, past forecasts were better with the other regions "
                    "than without. Much of such a map is chance.",
                )
        return layers | self._fitted_maps()

    def _fitted_maps(self) -> dict[str, MapLayer]:
        """The fitted values and residuals, in the variables' own units also under logs."""
        layers = super().maps()
        if not self.panel.logs:
            return layers
        names = iter(list(layers))
        for of_fitted, of_residuals in zip(names, names, strict=True):
            logs, errors = layers[of_fitted].values, layers[of_residuals].values
            fitted = np.exp(logs)
            layers[of_fitted] = replace(layers[of_fitted], values=fitted)
            layers[of_residuals] = replace(layers[of_residuals], values=fitted * np.expm1(errors))
        return layers

    def sample(self) -> str:
        panel = self.panel
        used = panel.calendar.periods[panel.first : panel.stop]
        return self.fit.data.select(periods=list(used)).extent

    def maps_of(self, region: str) -> dict[str, MapLayer]:
        """Each variable's generalised response to a surprise in this region."""
        layers, at = {}, int(positions([region], self.panel.regions, "data")[0])
        for k, name in enumerate(self.panel.variables):
            shock = responses.generalised(self.fit.estimate, at, k, self.fit.horizon)
            own = responses.response_maps(shock)[f"Change in {self.panel.label(name)}"]
            layers[f"Response of {name} to a region's surprise"] = own
        return layers

    def legend(self) -> str:
        sums = np.concatenate([w.sum(axis=1) for w in self.panel.matrices])
        lag = "average" if np.allclose(sums[sums != 0], 1) else "weighted sum"
        return (
            "Means over the regions, each with its equation in brackets. D. is a change, W. the "
            f"neighbours' {lag}, and (-1) one period earlier."
            + (" The variables are in logs." if self.panel.logs else "")
        )

    def curves(self) -> dict[str, Curve]:
        """The fan charts, then the past errors at the horizon."""
        variables = self.panel.variables
        curves: dict[str, Curve] = {
            f"Fan chart of {name}": fan(self.future, self.bands, k)
            for k, name in enumerate(variables)
        }
        if not isinstance(record := self.record, str):
            past = record.curves(
                ["GVAR", *(["regions alone"] if self.is_spatial else []), "no change"]
            )
            curves |= {f"Past errors of {v}": past[f"{v}, {self.ahead} ahead"] for v in variables}
        return curves

    def findings(self) -> list[str]:
        """The first variable's forecast, and how such forecasts have done."""
        panel, name, unit = self.panel, self.panel.variables[0], ("%" if self.panel.logs else "")
        changes = self.changes()[-1, 0]
        middle = np.argsort(changes, kind="stable")[len(changes) // 2]
        low, high = self._changes_to(self.bands[0])[:, -1, 0, middle]
        change = Quantity(
            "forecast change", panel.regions[middle], changes[middle], low, high, unit, digits=2
        )
        median, lower, upper, low, high = (
            f"{'−' if x < 0 else '+'}{number(abs(x), 2)}{unit}"
            for x in (change.value, change.lower, change.upper, changes.min(), changes.max())
        )
        text = (
            f"From {panel.calendar.name(self._bases()[-1])} to "
            f"{panel.calendar.name(self.future.rows[-1])}, {name} is forecast to change by "
            f"{median} in the median region ({interval_clause(lower, upper)}). The regions' "
            f"forecasts range from {low} to {high}."
        )
        found: list[str] = [Statement(text, change)]
        if not isinstance(record := self.record, str):
            errors = self._past_errors(record)
            scale, unit = (100, "%") if panel.is_positive else (1, "")
            ours, alone, naive = (
                "more than 1,000%" if unit and error > 10 else f"{number(scale * error, 3)}{unit}"
                for error in errors[list(record.models)]
            )
            found.append(
                f"Past forecasts {self.ahead} ahead were off by {ours} on average, against "
                f"{f'{alone} without the other regions and ' if self.is_spatial else ''}{naive} "
                "for assuming no change."
            )
        return found

    def concerns(self) -> list[str]:
        """A poor track record, and errors that could have been foreseen."""
        found = []
        if isinstance(record := self.record, str):
            found.append(f"These forecasts have no track record. {record}")
        for k, name in enumerate(self.panel.variables):
            found += self._concerns_about(k, name)
        return found

    def _concerns_about(self, k: int, name: str) -> list[str]:
        found, which = [], f" for {name}" if len(self.panel.variables) > 1 else ""
        if not isinstance(record := self.record, str):
            errors = self._past_errors(record, k)
            if errors["GVAR"] > errors["no change"]:
                found.append(
                    f"Assuming no change did better than this model{which}. Try a smaller one, "
                    "another form, or a later start with since=."
                )
            coverage = record.accuracy().loc["GVAR", name, self.future.steps].get("coverage", 1)
            if coverage < 0.85:
                found.append(
                    f"The 95% intervals{which} {self.ahead} ahead held only {coverage:.0%} of "
                    "past outcomes. Allow for more than the fan shows."
                )
        residuals = self.future.estimate.regression.residuals[:, k]
        squares = (residuals**2).sum(axis=1).clip(1e-300)
        lags = range(1, min(max(len(self.panel.calendar.seasons), 2), residuals.shape[1] // 4) + 1)
        autocorrelations = [
            np.mean((residuals[:, j:] * residuals[:, :-j]).sum(axis=1) / squares) for j in lags
        ]
        if autocorrelations and max(autocorrelations) > max(0.15, 2 / np.sqrt(residuals.shape[1])):
            found.append(
                f"The errors of {name} repeat those "
                f"{self.panel.calendar.ahead(int(np.argmax(autocorrelations)) + 1)} "
                f"earlier (correlation {max(autocorrelations):.2f}). Try more lags, or a shorter "
                "sample if the seasons have changed."
            )
        return found

    def _past_errors(self, record: Evaluation, k: int = 0) -> pd.Series:
        table = record.accuracy().xs((self.panel.variables[k], self.future.steps), level=[1, 2])
        return table["mapfe" if self.panel.is_positive else "mae"]

    def _since(self) -> str:
        calendar = self.panel.calendar
        if len(calendar.seasons) > 1:
            return f"since the same {calendar.unit} in the last known year"
        return f"since {calendar.name(self.panel.stop - 1)}"
