"""What a recipe has produced so far, and the step from one such state to the next."""

from __future__ import annotations

from dataclasses import dataclass, replace

import spatemp_lab as sl
from spatemp_lab import progress
from spatemp_lab.results import Summary
from spatemp_widgets.calls import run_all
from spatemp_widgets.left_out import LeftOut, predict_left_out
from spatemp_widgets.recipe import Recipe


@dataclass(frozen=True, eq=False)
class Result:
    """A fit with all that is shown of it, worked out off the main thread."""

    fit: sl.Fit
    summary: Summary
    maps: dict[str, sl.MapLayer]
    curves: dict[str, sl.Curve]
    pictures: dict[str, sl.Diagram | sl.MapLayer]
    region_maps: list[str]
    script: str
    left_out: LeftOut | None = None

    @classmethod
    def of(cls, fit: sl.Fit, script: str = "") -> Result:
        """Draw everything out of a fit."""
        summary = fit.summary()
        progress.report("Preparing maps and plots", 0.9)
        by_region = list(fit.maps_of(fit.data.regions[0]))
        return cls(
            fit,
            summary,
            fit.maps(),
            fit.curves(),
            {**fit.diagrams(), **fit.heat_maps()},
            by_region,
            script,
        )


@dataclass(frozen=True, eq=False)
class State:
    """The last good data, weights and result. `source` is the data before any selection."""

    recipe: Recipe
    source: sl.RegionData
    data: sl.RegionData
    weights: sl.Weights | None = None
    result: Result | None = None


def advance(
    state: State | None, recipe: Recipe, with_weights: bool, with_fit: bool
) -> tuple[State, Exception | None]:
    """Follow a recipe as far as it works, reusing what is unchanged.

    Whatever fails leaves the last good value in place. With no state yet, bad data raise.
    """
    try:
        if state is None or state.recipe.data_calls() != recipe.data_calls():
            state = _with_data(state, recipe)
            recipe = state.recipe
        if with_weights:
            state = _with_weights(state, recipe)
        if with_fit and state.weights is not None:
            progress.report("Fitting", 0.05)
            model = recipe.build_model(state.data)
            further = {
                keyword: run_all(calls, keyword, data=state.data)
                for keyword, calls in recipe.further_calls(model).items()
            }
            fit = model.fit(state.data, state.weights, **further)
            result = Result.of(fit, recipe.script(model=model))
            left_out = predict_left_out(fit, recipe, state.source)
            state = replace(state, result=replace(result, left_out=left_out))
    except Exception as error:
        if state is None:
            raise
        return state, error
    return state, None


def _with_data(state: State | None, recipe: Recipe) -> State:
    progress.report("Loading the data", 0.05)
    if state is not None and state.recipe.source == recipe.source:
        source = state.source
    else:
        source = recipe.source.run()
        recipe = recipe.suited_to(source)
    data = run_all(recipe.data_calls()[1:], "data", data=source)
    return State(recipe, source, data, result=state.result if state else None)


def _with_weights(state: State, recipe: Recipe) -> State:
    calls = recipe.weights_calls()
    if state.weights is not None and state.recipe.weights_calls() == calls:
        return state
    progress.report("Building the weights", 0.05)
    return replace(state, recipe=recipe, weights=run_all(calls, "w", data=state.data))
