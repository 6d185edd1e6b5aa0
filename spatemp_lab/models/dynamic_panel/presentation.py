"""The tables, maps, curves and sentences of a dynamic panel."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.distribution import JARQUE_BERA, unequal_variances
from spatemp_lab.models.dynamic_panel.coverage import (
    FAIR_COVERAGE,
    POOR_COVERAGE,
    undercoverage,
)
from spatemp_lab.models.dynamic_panel.fit import DynamicPanelFit
from spatemp_lab.models.dynamic_panel.stability import ROOT
from spatemp_lab.models.engines.dynamic.impacts import RUNS
from spatemp_lab.models.engines.linear import marginal_display
from spatemp_lab.models.engines.linear.impacts import KINDS
from spatemp_lab.results import Curve, MapLayer, Presenter
from spatemp_lab.results.fan import Fan
from spatemp_lab.results.statement import Quantity, Statement
from spatemp_lab.text import captioned, numeral, p_clause

_WHEN = {"short": "in the same period", "long": "in the long run, if it lasts"}
_CORRECTIONS = {"plain": "uncorrected", "scores": "adjusted scores"}
_FORECAST_PERIODS = 5
_FAN_LEVELS = (0.95, 0.8, 0.5)


class DynamicPanelPresenter(Presenter[DynamicPanelFit]):
    """What a dynamic panel shows: its two runs, the path between them, and a forecast."""

    def findings(self) -> list[str]:
        """What the first regressor does, and how long shocks last."""
        return [*self._impact_sentences(), *self._persistence_sentences()]

    def _persistence_sentences(self) -> list[str]:
        fit = self.fit
        if not fit.is_stable:
            return []
        root = Quantity.from_row("root", ROOT, fit.stability().loc[ROOT])
        text = (
            f"At these estimates, shocks to {fit.design.outcome} die out: of their most lasting "
            f"pattern, the share {root} is left after one period ({root.interval})."
        )
        return [Statement(text, root)]

    def _impact_sentences(self) -> list[str]:
        fit = self.fit
        by_run = {run: fit.dynamics.static(run).marginal for run in RUNS[: 1 + fit.is_stable]}
        if (variable := next((v for v in by_run["short"].variables if v.exists), None)) is None:
            return []
        step, per = f"A rise of one unit in {variable.column}", "unit"
        if variable.levels:
            step, per = f"A change in {variable.column} from {' to '.join(variable.levels)}", "step"
        totals = {
            run: Quantity.from_row(
                f"{run} run",
                variable.name,
                marginal.intervals().loc[variable.name, "total"],
                per=per,
            )
            for run, marginal in by_run.items()
        }
        parts = [f"by {total} {_WHEN[run]} ({total.interval})" for run, total in totals.items()]
        mean = f" These are means over the data, through every term that holds {variable.column}."
        text = f"{step} in all regions changes {fit.design.outcome} {', and '.join(parts)}."
        return [Statement(text + (mean if variable.varies else ""), *totals.values())]

    def concerns(self) -> list[str]:
        """Every diagnostic that speaks against the model, with what to try."""
        fit, found = self.fit, []
        tests = fit.tests
        if fit.is_stable and not tests["Stability"].p_value < 0.025:
            found.append(
                f"The data cannot rule out a unit root ({p_clause(tests['Stability'].p_value)}, "
                "one-sided). The long run's intervals take stability for granted, so the long run "
                "may be far larger, or not exist."
            )
        if fit.coverage is not None and POOR_COVERAGE <= fit.coverage.min() < FAIR_COVERAGE:
            found.append(undercoverage(fit.coverage, fit.model.corrected))
        if tests["Serial correlation"].p_value < 0.05:
            found.append(
                "The errors are correlated over time, so the last outcomes are not exogenous and "
                "the estimates may be biased. Look for a regressor whose last value matters too."
            )
        if tests["Pesaran's CD"].p_value < 0.05:
            found.append(
                "The regions' residuals move together. Shocks that hit all regions pass for "
                "spill-overs: add time effects (effects='both')."
            )
        if fit.param_draws is None:
            if clause := unequal_variances(tests):
                found.append(
                    f"{clause}, so these intervals may be too narrow or too wide. This model has "
                    "no robust standard errors; the wild bootstrap allows for unequal variances."
                )
            if tests[JARQUE_BERA].p_value < 0.05:
                found.append(
                    f"{tests[JARQUE_BERA].notes[0]} Look on the map of residuals for a few regions "
                    "or periods that decide the result."
                )
        return found

    def legend(self) -> str:
        """The caption of the coefficients."""
        meanings = {
            "tau": "tau (τ) is the weight of the region's own last outcome.",
            "eta": "eta (η) is that of the neighbours' last outcomes.",
            "rho": "rho (ρ) is that of their outcomes in the same period.",
        }
        if not self.fit.model.time_lag:
            meanings["eta"] = "eta (η) is the weight of the neighbours' last outcomes."
        if not self.fit.model.space_time_lag:
            meanings["rho"] = "rho (ρ) is that of the neighbours' outcomes in the same period."
        lagged = ["W.x is the neighbours' x."] if self.fit.design.lagged else []
        return " ".join([*lagged, *(meanings[name] for name in self.fit.sample.lags)])

    def model_tables(self) -> dict[str, pd.DataFrame]:
        """The impacts of each run that exists, the stability, and what the correction does."""
        fit, tables = self.fit, dict[str, pd.DataFrame]()
        for run in RUNS:
            if fit.dynamics.names and fit.dynamics.exists(run):
                marginal, name = fit.dynamics.static(run).marginal, f"Marginal impacts, {run} run"
                tables |= marginal_display.marginal_tables(marginal, name, f" {_WHEN[run]}")
                tables[f"Impacts, {run} run"] = captioned(
                    fit.impact_intervals(horizon=run).drop(columns="std_error"),
                    f"What a rise of one unit in a term does to {fit.design.outcome} {_WHEN[run]}: "
                    "in the same region (direct), in all others together (indirect), and in sum; "
                    "with simulated 95% intervals.",
                )
        tables["Stability"] = captioned(
            fit.stability(),
            "Shocks die out if the largest root is below one, and then the sum is too. With 95% "
            "intervals.",
        )
        if fit.by_correction.shape[1] > 1:
            used = _CORRECTIONS.get(fit.correction, fit.correction)
            tables["Bias correction"] = captioned(
                fit.by_correction.rename(columns=_CORRECTIONS),
                f"Region effects bias the likelihood's estimates. This fit reports {used!r}.",
            )
        return tables

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables, with our statistic's name spelled out."""
        tables = super().tables()
        tables["Statistics"] = tables["Statistics"].rename({"sigma2_error": "std. error of σ²"})
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """Beside those of every fit, who passes on most and the region effects."""
        fit, layers = self.fit, super().maps()
        for run in RUNS[: 1 + fit.is_stable]:
            values = pd.Series(fit.dynamics.influence(run), fit.data.regions)
            layers[f"Spill-over sent, {run} run"] = MapLayer(
                values,
                "Change in all other regions",
                diverging=bool(values.min() < 0),
                description=f"The change in {fit.design.outcome}, summed over all other regions, "
                f"that a rise of one unit in this region's error brings {_WHEN[run]}.",
            )
        layers["Region effects"] = MapLayer(
            fit.effects["region"],
            "Region effects",
            description="What a region adds in every period, beyond the regressors and the lags.",
        )
        return marginal_display.with_marginal_maps(layers, fit.dynamics.static("short").marginal)

    def curves(self) -> dict[str, Curve]:
        """Each regressor's effect function, a forecast, and any time effects."""
        fit = self.fit
        found = self._paths() | {f"Forecast of {fit.design.outcome}": self._fan()}
        if "time" in fit.effects:
            found["Time effects"] = Curve(
                fit.sample.calendar.axis(1 + np.arange(fit.sample.periods)),
                fit.effects["time"].to_numpy(),
                "Period",
                "Time effect",
                description="What all regions share in a period, beyond regressors and lags.",
            )
        return marginal_display.with_effect_functions(found, fit.dynamics.static("short").marginal)

    def _paths(self) -> dict[str, Curve]:
        fit, found = self.fit, dict[str, Curve]()
        if not fit.dynamics.names:
            return found
        path = fit.impact_path()
        steps, axes = (
            path.index.unique(2).to_numpy(),
            ("Periods since the rise", f"Change in {fit.design.outcome}"),
        )
        for name in fit.dynamics.names:
            own = {kind: path.xs(name).xs(kind) for kind in KINDS}
            direct, indirect, total = (
                Curve(steps, own[kind]["estimate"].to_numpy(), *axes, label=kind.capitalize())
                for kind in KINDS
            )
            end = "It does not settle."
            if fit.is_stable:
                end = f"In the long run it reaches {numeral(fit.impacts('long')['total'][name])}."
            found[f"Impact of {name} over time"] = replace(
                total,
                lower=own["total"]["lower"].to_numpy(),
                upper=own["total"]["upper"].to_numpy(),
                others=(direct, indirect),
                description=f"{name} rises by one unit for good. The total, with its 95% band, "
                f"starts at the short-run impact. {end}",
            )
        return found

    def _fan(self) -> Fan:
        fit, sample = self.fit, self.fit.sample
        regions, last = tuple(fit.data.regions), sample.periods
        past = np.arange(max(0, last - 3 * _FORECAST_PERIODS), last + 1)
        seen = sample.outcomes[past][:, fit.dynamics.places].T
        table = fit.forecast_intervals(_FORECAST_PERIODS)
        mean, errors = (
            np.hstack([start, table[column].to_numpy().reshape(len(regions), -1)])
            for start, column in ((seen[:, -1:], "forecast"), (0 * seen[:, -1:], "std_error"))
        )
        (lower, upper), *inner = (
            (mean - reach * errors, mean + reach * errors)
            for reach in map(fit.critical_value, _FAN_LEVELS)
        )
        axes = "Period", fit.design.outcome
        held = "regressors and the time effect" if "time" in fit.effects else "regressors"
        return Fan(
            sample.calendar.axis(last + np.arange(_FORECAST_PERIODS + 1)),
            mean,
            *axes,
            lower,
            upper,
            regions,
            description=f"The {held} keep their last values. One region's forecast has bands that "
            "should hold, from inner to outer, 50%, 80% and 95% of outcomes, if the regressors do.",
            label="Forecast",
            others=(
                Curve(sample.calendar.axis(past), seen, *axes, regions=regions, label="Observed"),
            ),
            inner=tuple(inner),
            levels=_FAN_LEVELS,
        )
