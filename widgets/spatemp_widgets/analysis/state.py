"""What a recipe's data and weights come to, as far as they work."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import spatemp_lab as sl
from spatemp_lab import progress
from spatemp_lab.data.about import Reading
from spatemp_lab.data.periods import plain_period
from spatemp_widgets.analysis import script
from spatemp_widgets.analysis.calls import Line
from spatemp_widgets.analysis.document import LATEST, Recipe, Table, WeightsChoice
from spatemp_widgets.analysis.reading import read_call
from spatemp_widgets.analysis.rules import NO_WEIGHTS
from spatemp_widgets.analysis.runner import Runner, Scope
from spatemp_widgets.analysis.script import PERIOD, SOURCE, WEIGHTS
from spatemp_widgets.analysis.steps import describe


@dataclass(eq=False)
class State:
    """The outcome of a `recipe`, which may differ from the one asked for as the `notices` say.

    `stages` holds the data as loaded and after each step that worked, and `data` is the furthest
    that they got. `tables` and `readings` are by origin: the source, or a step's position. If a
    choice failed, `error` says why and `failed_at` which.
    """

    recipe: Recipe
    stages: list[sl.RegionData] = field(default_factory=list)
    data: sl.RegionData | None = None
    weights: sl.Weights | None = None
    tables: dict[int | str, sl.RegionData] = field(default_factory=dict)
    readings: dict[int | str, Reading] = field(default_factory=dict)
    error: Exception | None = None
    failed_at: int | str | None = None
    notices: list[str] = field(default_factory=list)

    @property
    def has_data(self) -> bool:
        """Whether every choice about the data worked."""
        return self.data is not None and self.failed_at in (None, WEIGHTS)

    @property
    def periods(self) -> list[int | str]:
        """The periods to choose from."""
        return [plain_period(period) for period in self.stages[-1].periods] if self.stages else []


def prepare(runner: Runner, recipe: Recipe, with_weights: bool, new_table: bool = False) -> State:
    """Follow a recipe up to its weights, as far as it works.

    With a `new_table`, the boundaries, steps and weights were chosen for the one before. Those
    that do not suit it are left out, each with a notice.
    """
    state, scope = State(recipe), runner.scope()
    try:
        progress.report("Loading the data", 0.05)
        state.failed_at = SOURCE
        if new_table:
            _check_boundaries(state, scope)
        _load(state, scope)
        _take_steps(state, scope, new_table)
        state.failed_at = PERIOD
        _settle_period(state)
        state.data = scope.run(script.period_lines(state.recipe))["data"]
        if with_weights:
            state.failed_at = WEIGHTS
            progress.report("Building the weights", 0.05)
            _build_weights(state, scope, new_table)
        state.failed_at = None
    except Exception as error:
        state.error = error
        if reading := getattr(error, "reading", None):  # how far the reader got
            state.readings[state.failed_at] = reading  # type: ignore[index]
    return state


def _check_boundaries(state: State, scope: Scope) -> None:
    table = state.recipe.table
    if not (table and table.file and table.shapes):
        return
    without = replace(table, shapes=None)
    joined, alone = _try_reading(table, scope), None
    if isinstance(joined, sl.RegionData):
        reading = joined.reading
        unmatched = max(len(reading.without_shape), len(reading.without_data)) if reading else 0
        if len(joined.regions) > unmatched:
            return
    else:
        alone = _try_reading(without, scope)
    if not (isinstance(alone, Exception) and str(alone) == str(joined)):
        state.recipe = replace(state.recipe, table=without)
        state.notices.append(f"The boundaries {table.shapes.path.name} do not suit this table.")


def _try_reading(table: Table, scope: Scope) -> sl.RegionData | sl.InputError:
    try:
        return scope.copy().run([Line("data", read_call(table))])["data"]
    except sl.InputError as error:
        return error


def _load(state: State, scope: Scope) -> None:
    data = scope.run(script.source_lines(state.recipe))["data"]
    state.stages.append(data)
    state.data = data
    if state.recipe.table:
        _note_table(state, scope, SOURCE, state.recipe.table, data)


def _note_table(
    state: State, scope: Scope, origin: int | str, table: Table, data: sl.RegionData
) -> None:
    """Keep how a table was read, with all its series, also those that were not chosen."""
    state.tables[origin] = data
    if (reading := data.reading) is None:
        return
    series: Mapping[str, tuple[str, ...]] = reading.series
    if table.options.get("where"):
        whole = _try_reading(replace(table, options={**table.options, "where": None}), scope)
        if every := getattr(whole, "reading", None):
            series = {**series, **every.series}
    state.readings[origin] = replace(reading, series=series)


def _take_steps(state: State, scope: Scope, lenient: bool) -> None:
    while (position := len(state.stages) - 1) < len(state.recipe.steps):
        steps, state.failed_at = state.recipe.steps, position
        try:
            lines = script.step_lines(state.recipe, position)
            if lines and (table := steps[position].table):
                _note_table(state, scope, position, table, scope.run(lines[:1])["other"])
            state.data = scope.run(lines)["data"]
        except sl.InputError:
            if not lenient:
                raise
            state.recipe = replace(state.recipe, steps=steps[:position] + steps[position + 1 :])
            state.notices.append(
                f"The step “{describe(steps[position])}” does not suit this table."
            )
            state.tables.pop(position, None)
            state.readings.pop(position, None)
        else:
            state.stages.append(scope["data"])


def _settle_period(state: State) -> None:
    """A period that the data lack gives way to its year, or to the latest that has values."""
    wanted, periods, data = state.recipe.period, state.periods, state.stages[-1]
    if wanted is None or wanted in periods:
        return
    chosen = None
    if periods:
        filled = data.frame[data.numeric_columns[:3]].dropna().index
        usable = [plain_period(period) for period in sorted(filled.unique(1))] or periods
        same_year = [period for period in usable if str(period)[:4] == str(wanted)[:4]]
        chosen = (same_year or usable)[-1]
    state.recipe = replace(state.recipe, period=chosen, repairs=())
    if wanted != LATEST:
        instead = f", so {chosen} is shown" if chosen else ""
        state.notices.append(f"These data have no period {wanted}{instead}.")


def _build_weights(state: State, scope: Scope, lenient: bool) -> None:
    data, choice = scope["data"], state.recipe.weights
    if lenient and choice.rule == NO_WEIGHTS and data.shapes is not None:
        state.recipe = replace(state.recipe, weights=(choice := WeightsChoice()))
    if lenient and choice != WeightsChoice() and data.shapes is not None:
        with suppress(sl.InputError):
            w = scope.copy().run(script.weights_lines(state.recipe))["w"]
            w.aligned(data.regions)
            state.weights = w
            return
        state.recipe = replace(state.recipe, weights=(choice := WeightsChoice()))
        state.notices.append("The earlier weights do not suit this table.")
    if choice == WeightsChoice() and _has_points(data) and len(data.regions) > 1:
        nearest = WeightsChoice("knn", {"k": min(5, len(data.regions) - 1)})
        state.recipe = replace(state.recipe, weights=nearest)
        state.notices.append("Points touch nothing, so their neighbours are the nearest ones.")
    state.weights = scope.run(script.weights_lines(state.recipe))["w"]


def _has_points(data: sl.RegionData) -> bool:
    return data.shapes is not None and bool((data.shapes.geom_type == "Point").any())
