"""What a fit shows unasked: forecasts, fan charts, its track record, and their meaning in words."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import positions
from spatemp_lab.models.global_var import responses, tables
from spatemp_lab.models.global_var.evaluation import Evaluation
from spatemp_lab.models.global_var.fit import GlobalVARFit
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.outlook import Outlook
from spatemp_lab.results import Curve, MapLayer, Presenter
from spatemp_lab.results.statement import Quantity, Statement
from spatemp_lab.text import interval_clause, listing, number, numeral

_MOST_FANS = 60  # groups up to which each has a fan chart of its own
_MOST_FILLED = 0.1  # the share of a series that can be filled in without a concern


class GlobalVARPresenter(Presenter[GlobalVARFit]):
    """The forecasts of a fit up to its own horizon."""

    @property
    def outlook(self) -> Outlook:
        """The regions' forecasts."""
        return self.fit.overview().regions

    @property
    def record(self) -> Evaluation | str:
        """The latest past forecasts, or why there are none."""
        return self.fit.overview().record

    @property
    def panel(self) -> Panel:
        """The fit's input."""
        return self.fit.estimate.window.panel

    @property
    def is_pooled(self) -> bool:
        """Whether the model differs from the regions alone in more than its spatial terms."""
        return self.fit.model.automatic or self.fit.pooling == "partial"

    @property
    def has_rival(self) -> bool:
        """Whether the model differs from the regions alone at all."""
        return self.is_pooled or bool(self.fit.shockable)

    def model_tables(self) -> dict[str, pd.DataFrame]:
        """The totals, three regions' forecasts, the track record, and what was chosen."""
        overview, has_totals = self.fit.overview(), bool(self.fit.model.totals)
        found = tables.of_totals(overview) if has_totals else {}
        found |= tables.of_regions(self.outlook, self.fit.data.labels)
        if not isinstance(record := self.record, str):
            found |= tables.of_record(record, self.outlook, self.has_rival)
            if has_totals and record.totals:
                found["Track record of the totals"] = tables.record_of_totals(
                    overview, record.totals
                )
        return found | tables.of_choices(self.fit)

    def maps(self) -> dict[str, MapLayer]:
        """For each variable the forecast, its change and uncertainty, and the neighbours' use."""
        panel, outlook, layers = self.panel, self.outlook, {}
        periods, forecasts, (lower, upper) = outlook.periods, outlook.forecasts, outlook.bands[0]
        with np.errstate(invalid="ignore", divide="ignore"):
            widths = (upper - lower) * (100 / forecasts if panel.logs else 1)
        forecast, change, width = (
            panel.frame(np.where(np.isfinite(values), values, np.nan), periods)
            for values in (forecasts, outlook.changes(), widths)
        )
        unit = ", in %" if panel.logs else ""
        for name in panel.variables:
            layers[f"Forecast of {name}"] = MapLayer(
                forecast[name],
                f"Forecast of {name}",
                description="The slider sets the horizon. Click a region for its forecasts. The "
                "fan charts are under Plots.",
            )
            layers[f"Forecast change in {name}"] = MapLayer(
                change[name],
                f"Forecast change in {name}{unit}",
                diverging=True,
                description=f"The change {outlook.since}.",
            )
            layers[f"Uncertainty of {name}"] = MapLayer(
                width[name],
                f"Width of the 95% interval{unit}",
                description="From the lower to the upper end of the forecast's interval.",
            )
            if self.has_rival and not isinstance(record := self.record, str):
                helpers = "other regions" if self.is_pooled else "spatial terms"
                layers[f"Where the {helpers} help: {name}"] = MapLayer(
                    record.gain(name, outlook.steps),
                    f"Error saved in %, {outlook.ahead} ahead",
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
        """The fan charts of all regions together, of each and of the groups; then past errors."""
        variables, overview = self.panel.variables, self.fit.overview()
        groups, of_groups = overview.groups, {}
        names = zip(groups.names, groups.labels, strict=True) if self.fit.model.totals else ()
        fans = [overview.totals.fan(k, groups.meaning) for k in range(len(variables))]
        for (group, label), k in product(names, range(len(variables))):
            fan = replace(fans[k].of(group), label=f"Forecast ({label})")
            of_groups[f"Fan chart of {variables[k]}: {label}"] = fan
        curves = dict(list(of_groups.items())[: len(variables)])
        curves |= {f"Fan chart of {name}": self.outlook.fan(k) for k, name in enumerate(variables)}
        if not isinstance(record := self.record, str):
            models = ["GVAR", *(["regions alone"] if self.has_rival else []), "no change"]
            keys = {name: f"{name}, {self.outlook.ahead} ahead" for name in variables}
            past = record.curves(models)
            curves |= {f"Past errors of {name}": past[key] for name, key in keys.items()}
            if self.fit.model.totals and record.totals:
                past = record.totals.curves(models, groups.names[0])
                curves |= {f"Past errors of {v}: {groups.labels[0]}": past[keys[v]] for v in keys}
        return curves | (of_groups if len(groups.names) <= _MOST_FANS + 1 else {})

    def findings(self) -> list[str]:
        """The first variable's forecast, and how such forecasts have done."""
        panel, name, unit = self.panel, self.panel.variables[0], ("%" if self.panel.logs else "")
        outlook = self.outlook
        changes = outlook.changes()[-1, 0]
        middle = np.argsort(changes, kind="stable")[len(changes) // 2]
        low, high = outlook.changes(outlook.bands[0])[:, -1, 0, middle]
        change = Quantity(
            "forecast change", panel.regions[middle], changes[middle], low, high, unit, digits=2
        )
        median, lower, upper, low, high = (
            f"{'−' if x < 0 else '+'}{number(abs(x), 2)}{unit}"
            for x in (change.value, change.lower, change.upper, changes.min(), changes.max())
        )
        text = (
            f"From {outlook.base} to {outlook.periods[-1]}, {name} is forecast to change by "
            f"{median} in the median region ({interval_clause(lower, upper)}). The regions' "
            + (
                "forecasts hardly differ."
                if low == high
                else f"forecasts range from {low} to {high}."
            )
        )
        found = [
            *([self._on_the_total()] if self.fit.model.totals else []),
            Statement(text, change),
        ]
        if not isinstance(record := self.record, str):
            errors = self._past_errors(record)
            scale, unit = (100, "%") if panel.is_positive else (1, "")
            ours, alone, naive = (
                "more than 1,000%" if unit and error > 10 else f"{number(scale * error, 3)}{unit}"
                for error in errors[list(record.models)]
            )
            found.append(
                f"Past forecasts {outlook.ahead} ahead were off by {ours} on average, against "
                f"{f'{alone} without the other regions and ' if self.has_rival else ''}{naive} "
                "for assuming no change."
            )
        return found

    def _on_the_total(self) -> str:
        overview = self.fit.overview()
        totals = overview.totals
        return (
            f"For all regions together (their {overview.groups.meaning}), "
            f"{self.panel.variables[0]} is forecast to go from "
            f"{numeral(totals.before[-1, 0, 0])} in {totals.base} to "
            f"{numeral(totals.forecasts[-1, 0, 0])} in {totals.periods[-1]} "
            f"({interval_clause(*totals.bands[0, :, -1, 0, 0])})."
        )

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
                    f"Assuming no change did better than this model{which}. Try "
                    f"{'' if self.fit.model.automatic else 'automatic=True, '}another form, or a "
                    "later start with since=."
                )
            coverage = record.accuracy().loc["GVAR", name, self.outlook.steps].get("coverage", 1)
            if coverage < 0.85:
                found.append(
                    f"The 95% intervals{which} {self.outlook.ahead} ahead held only "
                    f"{coverage:.0%} of past outcomes. Allow for more than the fan shows"
                    + ("." if self.outlook.calibrated else ", or try bands='calibrated'.")
                )
        shares = self.panel.gaps[k].sum(axis=1) / (self.panel.stop - self.panel.first)
        if (patchy := shares > _MOST_FILLED).any():
            found.append(
                f"More than a tenth of {name} was filled in for "
                f"{listing(self.fit.data.labels[patchy], 3)}. Filled values are smoother than real "
                "ones, so the intervals there may be too short."
            )
        if self.fit.model.automatic:  # the record has decided on the lags
            return found
        residuals = self.fit.estimate.regression.residuals[:, k]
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
        table = record.accuracy().xs((self.panel.variables[k], self.outlook.steps), level=[1, 2])
        return table["mapfe" if self.panel.is_positive else "mae"]
