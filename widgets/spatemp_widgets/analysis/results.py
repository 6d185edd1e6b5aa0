"""A fit with all that is shown of it, worked out off the main thread."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

import spatemp_lab as sl
from spatemp_lab import progress
from spatemp_lab.diagnostics.hypothesis_test import DeferredTests
from spatemp_lab.models import Model
from spatemp_lab.results import Summary
from spatemp_widgets.analysis.calls import evaluate
from spatemp_widgets.analysis.document import PASSED_IN, Recipe
from spatemp_widgets.analysis.labelling import without_labels
from spatemp_widgets.analysis.left_out import LeftOut, predict_left_out
from spatemp_widgets.analysis.runner import Runner, Scope
from spatemp_widgets.analysis.script import bootstrap_call, fit_key, fit_lines

_PATIENCE = 0.5  # seconds for which the estimates wait for tests that need refits


@dataclass(frozen=True, eq=False)
class Result:
    """All that the Lab shows of a fit.

    `region_maps` names the layers that concern one chosen region. With `lacks_tests`, the summary
    was made without waiting for some slow tests.
    """

    fit: sl.Fit
    summary: Summary
    maps: dict[str, sl.MapLayer]
    curves: dict[str, sl.Curve]
    pictures: dict[str, sl.Diagram | sl.MapLayer]
    region_maps: list[str]
    names: pd.Series
    left_out: LeftOut | None
    lacks_tests: bool

    @classmethod
    def of(cls, fit: sl.Fit, left_out: LeftOut | None = None) -> Result:
        """Draw everything out of a fit."""
        early = _without_slow_tests(fit)
        summary = early.summary()
        progress.report("Preparing maps and plots", 0.9)
        pictures: dict[str, sl.Diagram | sl.MapLayer] = {**fit.diagrams(), **fit.heat_maps()}
        by_region = list(fit.maps_of(fit.data.regions[0]))
        names = region_names(fit.data)
        maps, curves, lacks_tests = fit.maps(), fit.curves(), early is not fit
        return cls(fit, summary, maps, curves, pictures, by_region, names, left_out, lacks_tests)


class _OutOfPatience(BaseException):
    """Ends a test at its next progress report, whatever errors the test itself catches."""


def _without_slow_tests(fit: sl.Fit) -> sl.Fit:
    """The fit, or if its tests keep it waiting, a copy in which the rest say "not run yet"."""
    tests, deadline = fit.tests, time.monotonic() + _PATIENCE
    if not isinstance(tests, DeferredTests):
        return fit

    def listen(stage: str, fraction: float) -> None:
        if time.monotonic() > deadline:
            raise _OutOfPatience

    progress.report("Running the tests", 0.85)
    with suppress(_OutOfPatience), progress.watch(listen):
        dict(tests)
    return fit if tests.is_complete else replace(fit, tests=tests.so_far())


def make_fit(runner: Runner, recipe: Recipe) -> Result:
    """Fit the model of a recipe that is spelled out. Other labels alone need no new fit."""
    if recipe.model.name == PASSED_IN:
        return bootstrapped(runner.scope()["fit"], recipe, None)
    lines, model, further = fit_lines(recipe)
    scope = runner.scope().run(lines)
    numbers, about = fit_key(without_labels(recipe)), scope["data"].about
    if (earlier := runner.fits.get(numbers)) is not None and earlier.data.about != about:
        texts = {name: getattr(about, name) for name in ("labels", "units", "title", "publisher")}
        fit = replace(earlier, data=earlier.data.derive(earlier.data.frame, **texts))
        result = Result.of(fit, predict_left_out(fit, recipe, runner))
    else:
        fit = _fitted(model, scope, further)
        result = bootstrapped(fit, recipe, predict_left_out(fit, recipe, runner))
    runner.fits[numbers] = result.fit
    return result


def _fitted(model: Model, scope: Scope, further: list[str]) -> sl.Fit:
    progress.report("Fitting", 0.05)
    try:
        return model.fit(scope["data"], scope["w"], **{name: scope[name] for name in further})
    except sl.InputError as error:
        if scope["w"] is None and str(error).startswith("Expected spatial weights"):
            raise sl.InputError(
                "This model needs weights. Choose a rule under Weights, or least squares."
            ) from error
        raise


def bootstrapped(fit: sl.Fit, recipe: Recipe, left_out: LeftOut | None) -> Result:
    """The result of a fit, after any bootstrap that its recipe asks for."""
    call = bootstrap_call(recipe)
    return Result.of(evaluate(call, {"fit": fit}) if call else fit, left_out)


def region_names(data: sl.RegionData) -> pd.Series:
    """What to call each region. A bare number would not read as one."""
    return data.labels.replace(r"^(\d+)$", r"Region \1", regex=True)
