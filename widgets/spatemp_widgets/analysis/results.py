"""A fit with all that is shown of it, worked out off the main thread."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

import spatemp_lab as sl
from spatemp_lab import progress
from spatemp_lab.results import Summary
from spatemp_widgets.analysis.document import PASSED_IN, Recipe
from spatemp_widgets.analysis.left_out import LeftOut, predict_left_out
from spatemp_widgets.analysis.runner import Runner
from spatemp_widgets.analysis.script import fit_lines


@dataclass(frozen=True, eq=False)
class Result:
    """`region_maps` names the layers that concern one chosen region."""

    fit: sl.Fit
    summary: Summary
    maps: dict[str, sl.MapLayer]
    curves: dict[str, sl.Curve]
    pictures: dict[str, sl.Diagram | sl.MapLayer]
    region_maps: list[str]
    names: pd.Series
    left_out: LeftOut | None

    @classmethod
    def of(cls, fit: sl.Fit, left_out: LeftOut | None = None) -> Result:
        """Draw everything out of a fit."""
        summary = fit.summary()
        progress.report("Preparing maps and plots", 0.9)
        pictures: dict[str, sl.Diagram | sl.MapLayer] = {**fit.diagrams(), **fit.heat_maps()}
        by_region = list(fit.maps_of(fit.data.regions[0]))
        names = region_names(fit.data)
        return cls(fit, summary, fit.maps(), fit.curves(), pictures, by_region, names, left_out)


def make_fit(runner: Runner, recipe: Recipe) -> Result:
    """Fit the model of a recipe that is spelled out."""
    if recipe.model.name == PASSED_IN:
        return Result.of(runner.scope()["fit"])
    lines, model, further = fit_lines(recipe)
    scope = runner.scope().run(lines)
    progress.report("Fitting", 0.05)
    try:
        fit = model.fit(scope["data"], scope["w"], **{name: scope[name] for name in further})
    except sl.InputError as error:
        if scope["w"] is None and str(error).startswith("Expected spatial weights"):
            raise sl.InputError(
                "This model needs weights. Choose a rule under Weights, or least squares."
            ) from error
        raise
    return Result.of(fit, predict_left_out(fit, recipe, runner))


def region_names(data: sl.RegionData) -> pd.Series:
    """What to call each region. A bare number would not read as one."""
    return data.labels.replace(r"^(\d+)$", r"Region \1", regex=True)
