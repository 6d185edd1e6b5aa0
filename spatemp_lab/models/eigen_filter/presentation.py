"""The tables, maps, curves and sentences of a filter."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.residuals import is_clustered
from spatemp_lab.models.eigen_filter.fit import (
    FilterFit,
    MapFilterFit,
    PanelFilterFit,
    autocorrelation,
)
from spatemp_lab.models.engines.linear import marginal_display
from spatemp_lab.results import Curve, MapLayer, Presenter
from spatemp_lab.results.statement import Quantity, Statement
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.text import captioned, count, interval_clause, number, numeral

MOST_CELLS = 1_000_000  # of a layer with a slider

LINKS = {"gaussian": "", "binomial": "log-odds of ", "poisson": "log of "}


CLUSTERED = 0.2  # a Moran's I that is worth a sentence whatever a test says
_OVERFITTED = 1.25  # of the cross-validation ratio
_SCALES = {"binomial": "odds", "poisson": "expected count"}


FilterFitType = TypeVar("FilterFitType", bound=FilterFit)


class FilterPresenter(Presenter[FilterFitType]):
    """What the filters of one map and of a panel both show."""

    def model_tables(self) -> dict[str, pd.DataFrame]:
        return self.fit.local.tables() | marginal_display.marginal_tables(self.fit.variable_impacts)

    def legend(self) -> str:
        link = LINKS[self.fit.response.family]
        scale = f" All are changes in the {link}the outcome." if link else ""
        return f"E1, E2, … are map patterns, each with a standard deviation of one.{scale}"

    def maps(self) -> dict[str, MapLayer]:
        """The filter, the candidates, local coefficients, fitted values and residuals."""
        outcome, patterns, layers = self.fit.design.outcome, self.fit.patterns, super().maps()
        if size := self.fit.model.trials or self.fit.model.exposure:
            (observed, left), rate = self.fit.rates(), f"{outcome} / {size}"
            layers = {
                "Fitted values": MapLayer(observed - left, f"Fitted {rate}"),
                "Residuals": MapLayer(left, f"Residual of {rate}", diverging=True),
            }
        selected, classes = self.fit.selected, patterns.classes
        captions = {
            k: f"A {classes[k]} pattern with Moran's I = {number(value, 3)}; "
            f"{'in' if k in selected else 'not in'} the filter."
            for k, value in patterns.moran.items()
        }
        shown = patterns.values.iloc[:, : max(MOST_CELLS // len(patterns.values), 2)]
        layers = {
            "Spatial filter": MapLayer(
                self.fit.filter,
                f"Filter of the {LINKS[self.fit.response.family] or 'outcome '}{outcome}",
                diverging=True,
                description="The selected map patterns, weighted by their coefficients.",
            ),
            "Map patterns": SteppedLayer.of(shown, "Map pattern", "Pattern", captions),
            **self.fit.local.maps(LINKS[self.fit.response.family] + outcome),
            **layers,
        }
        return marginal_display.with_marginal_maps(layers, self.fit.variable_impacts)

    def curves(self) -> dict[str, Curve]:
        """The candidates' Moran's I."""
        values = self.fit.patterns.moran
        curve = Curve(
            values.index.to_numpy(),
            values.to_numpy(),
            xlabel="Pattern",
            ylabel="Moran's I",
            discrete=len(values) <= 40,
            description="Early patterns divide the map into a few large parts, and later ones "
            "into many small ones.",
        )
        outcome = LINKS[self.fit.response.family] + self.fit.design.outcome
        functions = marginal_display.effect_functions(self.fit.impacts_on_link, outcome)
        return {"Moran's I of the patterns": curve, **functions}


class MapFilterPresenter(FilterPresenter[MapFilterFit]):
    """Also the selection, step by step."""

    def findings(self) -> list[str]:
        before, after = self.fit.steps["residual_moran"].iloc[[0, -1]]
        whose = (
            "the residuals'" if self.fit.response.family == "gaussian" else "the residual rates'"
        )
        cleaned = (
            f"The filter takes {whose} Moran's I from {before:.2f} to {after:.2f}; near "
            "zero, neighbours are no more alike than any two regions."
        )
        if self.fit.response.family != "gaussian":
            tested = (self.fit.tests[f"Moran's I {when}"].statistic for when in ("before", "after"))
            cleaned += (
                " The tests weight each residual by its precision (Pearson's), and there it goes "
                f"from {' to '.join(map(numeral, tested))}."
            )
        return [
            explained(self.fit, "in the filter"),
            *([cleaned] if self.fit.selected else []),
            *clearest_slope(self.fit),
        ]

    def concerns(self) -> list[str]:
        test, left = self.fit.tests["Moran's I after"], self.fit.steps["residual_moran"].iloc[-1]
        said = []
        if left > CLUSTERED or is_clustered(test):
            though = "" if is_clustered(test) else ", though the test does not reject"
            said.append(
                f"Neighbours still have similar residuals{though}, so the standard errors may be "
                "too small. Admit more patterns, with a lower threshold or a higher significance "
                "level."
            )
        return said + overfitted(self.fit, self.fit.statistics["cross_validation"])

    def model_tables(self) -> dict[str, pd.DataFrame]:
        observed, left = (values.set_axis(self.fit.data.regions) for values in self.fit.rates())
        variables = {"outcome": observed, "filter": self.fit.filter, "residuals": left}
        if self.fit.response.family != "gaussian":
            variables = {"rate": observed, "filter": self.fit.filter, "rate's residuals": left}
        caption = (
            "Without autocorrelation, Moran's I is near 0 and Geary's ratio near 1. A filter takes "
            "out the most clustered patterns, so its residuals tend to overshoot."
        )
        tables = {
            "Before and after": captioned(
                autocorrelation(variables, self.fit.weights).rename_axis("variable"), caption
            )
        }
        return tables | super().model_tables()

    def maps(self) -> dict[str, MapLayer]:
        """Also the filter and the residuals after each step."""
        layers, search, steps = super().maps(), self.fit.search, self.fit.steps
        last = min(len(search.steps), MOST_CELLS // self.fit.nobs)
        filters, residuals, captions = {}, {}, {}
        for i, (_, _, columns, fit) in enumerate(search.steps[:last], 1):
            level = [j for j, c in enumerate(columns) if self.fit.columns.pattern(c)[0] == 0]
            filters[i] = search.x[:, np.take(columns, level)] @ fit.coef[level]
            residuals[i] = self.fit.response.y / self.fit.response.size - self.fit.response.rate(
                fit.eta
            )
            captions[i] = (
                f"{steps['term'][i]} {steps['action'][i]}. The residuals' Moran's I is now "
                f"{number(steps['residual_moran'][i], 3)}, from "
                f"{number(steps['residual_moran'][0], 3)}."
            )
        stepped = {
            f"{name}, step by step": SteppedLayer.of(
                pd.DataFrame(values, self.fit.data.regions), f"{name} after step", "Step", captions
            )
            for name, values in (("Filter", filters), ("Residuals", residuals))
            if values
        }
        return {"Spatial filter": layers["Spatial filter"], **stepped, **layers}

    def curves(self) -> dict[str, Curve]:
        """The residuals' Moran's I as the filter grows, and that of the patterns."""
        curve = Curve(
            self.fit.steps.index.to_numpy(),
            self.fit.steps["residual_moran"].to_numpy(),
            xlabel="Step of the selection",
            ylabel="Moran's I of the residuals",
            discrete=True,
            description="Each pattern that enters takes some of the residuals' clustering with it. "
            "The map has these steps too.",
        )
        return {"Moran's I as the filter grows": curve, **super().curves()}


class PanelFilterPresenter(FilterPresenter[PanelFilterFit]):
    """Also each period's own filter."""

    def findings(self) -> list[str]:
        sizes = self.fit.periods()["patterns"]
        span = " to ".join(map(str, sorted({sizes.min(), sizes.max()})))
        own = (
            f"A single period's filter has {span} patterns. Those that all periods share are the "
            "lasting part of the map, and the others come and go."
        )
        return [
            explained(self.fit, "selected in every period"),
            *([own] if sizes.max() > len(self.fit.selected) else []),
            *clearest_slope(self.fit),
        ]

    def concerns(self) -> list[str]:
        said, left = [], self.fit.autocorrelation().filter(like="Moran's I after").mean(axis=None)
        if left > CLUSTERED:
            said.append(
                f"What the common patterns leave is still clustered (Moran's I is {left:.2f} on "
                "average), so the standard errors are too small. Read each period's own filter "
                "too (by_period)."
            )
        if self.fit.intercepts is not None and (scale := self.fit.statistics["dispersion"]) > 2:
            said.append(
                f"The counts vary {number(scale, 2)} times as much over time as the model allows, "
                "so the intervals of regressors that change over time are too short. C(time) in "
                "the formula takes out what all regions share."
            )
        return said + overfitted(self.fit, self.fit.periods()["cross_validation"].median())

    def model_tables(self) -> dict[str, pd.DataFrame]:
        headings = {"adjusted_pseudo_r2": "adj. R²", "cross_validation": "√(PRESS/SSE)"}
        tables = {
            "Filters by period": captioned(
                self.fit.periods().rename(columns=headings),
                "A ratio near one says that the filter predicts a left-out region as well as it "
                "fits.",
            ),
            "Selected patterns": captioned(
                self.fit.selection(),
                "The patterns selected in every period, then each one's others.",
            ),
            "Before and after": captioned(
                self.fit.autocorrelation().rename(
                    columns=lambda name: name.split("'s ", 1)[0] + " " + name.split()[-1]
                ),
                "The outcome's Moran's I and Geary's ratio, and those of what the common filter "
                "leaves.",
            ),
        }
        return tables | super().model_tables()

    def maps(self) -> dict[str, MapLayer]:
        """Also each period's own filter, and the random intercepts."""
        layers, own = super().maps(), {p: fit.filter for p, fit in self.fit.by_period.items()}
        common = replace(
            layers.pop("Spatial filter"), description="The patterns selected in every period."
        )
        more = {
            "Filter by period": MapLayer(
                pd.concat(own, names=["time"]).swaplevel(), "Filter", diverging=True
            )
        }
        if self.fit.intercepts is not None:
            more["Random intercepts"] = MapLayer(
                self.fit.intercepts,
                "Random intercept",
                diverging=True,
                description="What lasts in each region beyond the common filter.",
            )
        return {"Common filter": common, **more, **layers}


def explained(fit: FilterFit, which: str) -> str:
    """How much the selected patterns account for. `which` says how they were selected."""
    if not fit.selected:
        return f"None of the {count(len(fit.candidates), 'map pattern')} is {which}."
    parts = ["the regressors"] if fit.design.slopes else []
    if len(fit.params) > len(fit.used):
        parts.append("each region's own intercept")
    one, size = len(fit.selected) == 1, fit.model.trials or fit.model.exposure
    subject = f"With {' and '.join(parts)}, " if parts else ""
    subject += "it accounts" if one else "they account"
    return (
        f"Of {count(len(fit.candidates), 'map pattern')}, {len(fit.selected)} "
        f"{'is' if one else 'are'} {which}. {subject[0].upper()}{subject[1:]} for "
        f"{fit.statistics['pseudo_r2']:.0%} of the variation in {fit.design.outcome}"
        f"{f' / {size}' if size else ''}."
    )


def clearest_slope(fit: FilterFit) -> list[str]:
    """What the regressor with the largest t ratio goes with."""
    if fit.variable_impacts.shared_terms:
        return marginal_display.headline(fit.variable_impacts, "with the patterns held fixed")
    rows = fit.tidy().iloc[list(fit.design.slopes)].dropna()
    if rows.empty:
        return []
    name, outcome = rows["statistic"].abs().idxmax(), fit.design.outcome
    values = rows.loc[name, ["estimate", "lower", "upper"]].to_numpy(dtype=float)
    digits, unit = 3, ""
    if scale := _SCALES.get(fit.response.family):
        values, digits, unit = 100 * np.expm1(values.clip(max=50)), 2, "%"
        outcome = f"the {scale} of {outcome}"
    estimate, lower, upper = values
    slope = Quantity("link slope", name, estimate, lower, upper, unit=unit, digits=digits)
    ends = interval_clause(slope.lower, slope.upper, digits, unit)
    average = ", on average over the map" if name in fit.local_coefficients else ""
    text = f"With the patterns held fixed, one unit more of {name} goes with a change of {slope} in"
    return [Statement(f"{text} {outcome}{average} ({ends}).", slope)]


def overfitted(fit: FilterFit, ratio: float) -> list[str]:
    """The worry about a filter that fits far better than it predicts."""
    remedy = "a higher threshold" if fit.model.selection == "bic" else "selection='bic'"
    if ratio > _OVERFITTED and fit.selected:
        return [
            f"A region that is left out is missed by {ratio - 1:.0%} more than one that is fitted, "
            f"so the filter partly follows noise. Take fewer patterns, with {remedy}."
        ]
    return []
