"""The filter of one map: its selection, and the fit that records it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.diagnostics.residuals import (
    is_clustered,
    moran_of_columns,
    residual_moran,
    residual_moran_scores,
)
from spatemp_lab.errors import InputError
from spatemp_lab.models.eigen_filter import words
from spatemp_lab.models.eigen_filter.fit import MOST_CELLS, FilterFit, autocorrelation, pseudo_r2
from spatemp_lab.models.eigen_filter.inputs import Columns, Scaling
from spatemp_lab.models.shared.filtering import AFTER_SELECTION
from spatemp_lab.numerics.absorb import Absorber
from spatemp_lab.numerics.autoregression import normal_loglik
from spatemp_lab.numerics.glm import Response
from spatemp_lab.numerics.stepwise import Rule, Stepwise
from spatemp_lab.results import Curve, MapLayer
from spatemp_lab.results.statistics import information_criteria
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.text import captioned, count, number
from spatemp_lab.weights import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MapFilterFit(FilterFit):
    """The filter of one map."""

    search: Stepwise

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The selection from step 0: each term that entered or left, and what remained."""
        search, names, size = self.search, self.columns.names, self.response.size
        fits = [search.first, *(fit for *_, fit in search.steps)]
        left = np.column_stack([self.response.y / size - self.response.rate(f.eta) for f in fits])
        aligned = self.weights.aligned(self.data.frame.index)
        table = {
            "term": ["", *(names[column] for column, *_ in search.steps)],
            "action": ["", *("enters" if enters else "leaves" for _, enters, *_ in search.steps)],
            "residual_moran": moran_of_columns(left, aligned),
        }
        return pd.DataFrame(table).rename_axis("step")

    def _findings(self) -> list[str]:
        before, after = self.steps["residual_moran"].iloc[[0, -1]]
        cleaned = (
            f"The filter takes the residuals' Moran's I from {before:.2f} to {after:.2f}; near "
            "zero, neighbours are no more alike than any two regions."
        )
        return [
            words.explained(self, "in the filter"),
            *([cleaned] if self.selected else []),
            *words.clearest_slope(self),
        ]

    def _worries(self) -> list[str]:
        test, left = self.tests["Moran's I after"], self.steps["residual_moran"].iloc[-1]
        clustered = left > words.CLUSTERED or is_clustered(test)
        said = (
            [
                "Neighbours still have similar residuals, so the standard errors may be too small. "
                "Admit more patterns, with a lower threshold or a higher significance level."
            ]
            if clustered
            else []
        )
        return said + words.overfitted(self, self.statistics["cross_validation"])

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        observed, left = (values.set_axis(self.data.regions) for values in self._rates())
        variables = {"outcome": observed, "filter": self.filter, "residuals": left}
        if self.response.family != "gaussian":
            variables = {"rate": observed, "filter": self.filter, "rate's residuals": left}
        caption = (
            "Without autocorrelation, Moran's I is near 0 and Geary's ratio near 1. A filter takes "
            "out the most clustered patterns, so its residuals tend to overshoot."
        )
        tables = {"Before and after": captioned(autocorrelation(variables, self.weights), caption)}
        return tables | super()._own_tables()

    def maps(self) -> dict[str, MapLayer]:
        """Also the filter and the residuals after each step."""
        layers, search, steps = super().maps(), self.search, self.steps
        last = min(len(search.steps), MOST_CELLS // self.nobs)
        filters, residuals, captions = {}, {}, {}
        for i, (_, _, columns, fit) in enumerate(search.steps[:last], 1):
            level = [j for j, c in enumerate(columns) if self.columns.pattern(c)[0] == 0]
            filters[i] = search.x[:, np.take(columns, level)] @ fit.coef[level]
            residuals[i] = self.response.y / self.response.size - self.response.rate(fit.eta)
            captions[i] = (
                f"{steps['term'][i]} {steps['action'][i]}. The residuals' Moran's I is now "
                f"{number(steps['residual_moran'][i], 3)}, from "
                f"{number(steps['residual_moran'][0], 3)}."
            )
        stepped = {
            f"{name}, step by step": SteppedLayer.of(
                pd.DataFrame(values, self.data.regions), f"{name} after step", "Step", captions
            )
            for name, values in (("Filter", filters), ("Residuals", residuals))
            if values
        }
        return {"Spatial filter": layers["Spatial filter"], **stepped, **layers}

    def curves(self) -> dict[str, Curve]:
        """The residuals' Moran's I as the filter grows, and that of the patterns."""
        curve = Curve(
            self.steps.index.to_numpy(),
            self.steps["residual_moran"].to_numpy(),
            xlabel="Step of the selection",
            ylabel="Moran's I of the residuals",
            discrete=True,
            description="Each pattern that enters takes some of the residuals' clustering with it. "
            "The map has these steps too.",
        )
        return {"Moran's I as the filter grows": curve, **super().curves()}


def select(
    model: Any, columns: Columns, response: Response, data: RegionData, w: Weights
) -> MapFilterFit:
    """Select the patterns, and fit."""
    design, index, size = columns.design, data.frame.index, len(response.y)
    scaling, aligned = Scaling.of(columns.values(design.x, data.regions)), w.aligned(index)
    search = Stepwise(response, scaling.values, columns.fixed, size)
    if not search.first.finite:
        raise InputError(
            f"The regressors set apart regions whose {design.outcome} is always 0, or always at "
            "its maximum (separation), so a coefficient is infinite. Leave out or merge such a "
            "category."
        )
    no_effects = Absorber(np.arange(size), np.zeros(size, dtype=int))

    def decomposed(state: Stepwise) -> tuple[np.ndarray, np.ndarray]:
        root = np.sqrt(response.moments(state.fit.eta)[1])
        return np.linalg.qr(state.x[:, state.columns] * root[:, np.newaxis])

    def test(state: Stepwise) -> HypothesisTest:
        return residual_moran(state.fit.pearson, decomposed(state)[0], aligned, no_effects)

    def clustered(state: Stepwise) -> bool:
        return is_clustered(test(state), 2 * model.significance)  # one-sided

    kind = "" if response.family == "gaussian" else ", in the Pearson residuals"
    before = replace(
        test(search), name="Moran's I before", null=f"no clustering without the filter{kind}"
    )
    if model.selection == "moran":
        search.whiten(partial(residual_moran_scores, w=aligned), clustered)
    else:
        search.select(Rule(model.selection, model.significance))
    after = replace(
        test(search), name="Moran's I after", null=f"no clustering beside the filter{kind}"
    )

    fit, (basis, root), order = search.fit, decomposed(search), np.argsort(search.columns)
    dispersion = response.dispersion(fit.pearson, search.df)
    back, used = scaling.back(search.columns)[order], sorted(search.columns)
    through, names = back @ np.linalg.inv(root), np.take(columns.names, used)
    mean = response.moments(fit.eta)[0]
    left = (response.y - mean) / response.size
    left_out = left / np.maximum(1 - (basis**2).sum(axis=1), 1e-12)
    gaussian, loglik = response.family == "gaussian", None
    statistics = {
        **(
            {"sigma2": dispersion}
            if gaussian
            else {"dispersion": dispersion, "scale": dispersion**0.5}
        ),
        **pseudo_r2(response, mean, len(used)),
    }
    statistics["cross_validation"] = float(np.linalg.norm(left_out) / np.linalg.norm(left))
    if gaussian:
        loglik = float(normal_loglik(fit.deviance, size))
        statistics |= information_criteria(loglik, len(used) + 1, size)
    chosen = (
        f"{len(used) - columns.fixed} of {count(len(columns.names) - columns.fixed, 'candidate')}"
    )
    warnings = (
        [
            "Selection stopped early: one more pattern would set apart the regions at zero or at "
            "their maximum (separation), or fit exactly. Use fewer candidates, or larger regions."
        ]
        if search.separated
        else []
    )
    remains = (
        [
            "The residuals are still more clustered than chance would leave them. A lower "
            "threshold makes finer patterns candidates."
        ]
        if is_clustered(after)
        else []
    )
    return MapFilterFit(
        model=model,
        data=data.copy(),
        weights=w,
        columns=columns,
        used=tuple(used),
        response=response,
        search=search,
        params=pd.Series(back @ fit.coef, names, name="estimate"),
        cov=pd.DataFrame(dispersion * through @ through.T, names, names),
        residuals=pd.Series(response.y - mean, index, name=design.outcome),
        fitted=pd.Series(mean, index, name=design.outcome),
        loglik=loglik,
        loglik_kind="ML" if gaussian else None,
        df_resid=search.df,
        statistics=statistics,
        tests={before.name: before, after.name: after},
        notes=(
            f"Selected: {chosen}. {AFTER_SELECTION}",
            *remains,
            *design.notes,
            *columns.patterns.notes,
        ),
        warnings=tuple(warnings),
    )
