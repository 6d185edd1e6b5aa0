"""What comes on screen after a choice: the map and the tab follow what has just changed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from spatemp_widgets.analysis import steps
from spatemp_widgets.analysis.document import Analysis, MapChoice
from spatemp_widgets.analysis.formulas import columns_of
from spatemp_widgets.analysis.results import Result
from spatemp_widgets.analysis.state import State

DATA, WEIGHTS, MODEL = "Data", "Weights", "Model"
TABLES, PLOTS, WHAT_IF, COMPARE, CODE, SAVE = (
    "Tables",
    "Plots",
    "What if",
    "Compare",
    "Code",
    "Save",
)


def with_layer(analysis: Analysis, kind: Any, name: str = "", which: int = 0) -> Analysis:
    """Another layer on one of the maps. Class limits were typed for the one before, and go."""
    maps, variable = list(analysis.screen.maps), analysis.screen.variable
    is_same = (maps[which].kind, maps[which].name) == (kind, name)
    if kind == "variable" and which == 0:
        variable, name = name or variable, ""
        is_same = maps[0].kind == kind and variable == analysis.screen.variable
    style = dict(maps[which].style)
    if not is_same and style.pop("limits", None) is not None:
        style.pop("scheme", None)
    maps[which] = MapChoice(kind, name, style)
    return analysis.with_screen(maps=tuple(maps), variable=variable)


def with_variable(analysis: Analysis, name: str) -> Analysis:
    """Another variable for the Moran plot, and for the map unless that is about the weights."""
    if analysis.screen.panel == WEIGHTS or analysis.screen.maps[0].kind == "clusters":
        return analysis.with_screen(variable=name)
    return with_layer(analysis, "variable", name)


def with_panel(analysis: Analysis, panel: str, result: Result | None) -> Analysis:
    """Open a panel, and show what it is about. `result` is the fit, if it is of these data."""
    analysis = analysis.with_screen(panel=panel)
    if panel == MODEL:
        return after_fit(analysis, result, None) if result else analysis
    return with_layer(analysis, "links" if panel == WEIGHTS else "variable").with_screen(view=panel)


def with_view(analysis: Analysis, view: str) -> Analysis:
    """Open a tab. The scenario's comes with its map, which stays to be saved."""
    analysis, kept = analysis.with_screen(view=view), analysis.shown
    if view in (TABLES, PLOTS, COMPARE) and analysis.screen.maps[0].kind == "scenario":
        return with_layer(analysis, "fit")  # without a name, it is the fit's first
    if view != WHAT_IF or kept is None:
        return analysis
    regions = analysis.screen.regions or tuple(kept.scenario.get("regions", ()))
    return with_regions(with_layer(analysis, "scenario"), regions)


def with_regions(analysis: Analysis, regions: tuple[str, ...]) -> Analysis:
    """Select these regions. While the scenario's tab is open, they are its regions too."""
    analysis, kept = analysis.with_screen(regions=regions), analysis.shown
    if kept is None or analysis.screen.view != WHAT_IF:
        return analysis
    return analysis.with_fit(kept.name, scenario={**kept.scenario, "regions": list(regions)})


def with_click(analysis: Analysis, region: str, extending: bool) -> Analysis:
    """Select a region, alone or when `extending` beside others. A second click clears it."""
    regions = analysis.screen.regions
    others = tuple(name for name in regions if name != region)
    if extending:
        return with_regions(analysis, others if region in regions else (*others, region))
    return with_regions(analysis, () if regions == (region,) else (region,))


def after_fit(analysis: Analysis, result: Result, before: Result | None) -> Analysis:
    """Show a fit. A layer that the user chose stays if this fit has it too."""
    view, first = analysis.screen.view, analysis.screen.maps[0]
    if view == WHAT_IF:
        return with_view(analysis, view)
    layers = {"fit": result.maps, "region": result.region_maps}.get(first.kind, ())
    was_ours = before is not None and first.name == next(iter(before.maps), None)
    if result.maps and (was_ours or first.name not in layers):
        analysis = with_layer(analysis, "fit", next(iter(result.maps)))
    return analysis.with_screen(view=TABLES if view in (DATA, WEIGHTS, SAVE, "") else view)


def after_loading(analysis: Analysis, before: State | None, now: State) -> Analysis:
    """Show new data, a new variable or new weights. The selection keeps the regions that exist."""
    if (data := now.data) is None:
        is_other = before is not None and _source(before) != _source(now)
        return analysis.with_screen(regions=()) if is_other else analysis
    screen, columns = analysis.screen, list(data.frame)
    is_new = before is None or before.data is None or _source(before) != _source(now)
    if screen.variable not in columns:
        modelled = columns_of(analysis.recipe.model.options.get("formula") or "", columns) or ()
        likeliest = [*modelled[:1], *data.numeric_columns, *columns]
        analysis = analysis.with_screen(variable=next(iter(likeliest), None))
    if before is None:
        return analysis
    regions = tuple(name for name in screen.regions if name in data.regions)
    analysis = analysis.with_screen(regions=regions)
    if is_new:
        maps = tuple(replace(choice, style={}) for choice in screen.maps)
        analysis = analysis.with_screen(maps=maps, regions=(), positions={}, extent=())
        return _about_the_panel(analysis)
    if made := _made_by_open_step(analysis, before, now):
        return with_layer(analysis, "variable", made)
    if now.weights is not before.weights and screen.panel == WEIGHTS:
        return analysis if screen.maps[0].kind == "clusters" else _about_the_panel(analysis)
    return analysis


def _source(state: State) -> object:
    table = state.recipe.table
    return state.recipe.dataset, table and table.file and table.file.path


def _about_the_panel(analysis: Analysis) -> Analysis:
    panel = analysis.screen.panel
    if panel in (DATA, WEIGHTS):
        return with_panel(analysis, panel, None)
    return with_layer(analysis, "variable")


def _made_by_open_step(analysis: Analysis, before: State, now: State) -> str | None:
    """The first variable of numbers that the step being edited has just added."""
    position = analysis.screen.step
    if position is None or position + 1 >= len(now.stages) or now.data is None:
        return None
    step = now.recipe.steps[position]
    if step in before.recipe.steps or not steps.is_complete(step):
        return None
    new = [
        n for n in now.stages[position + 1].numeric_columns if n not in now.stages[position].frame
    ]
    if step.kind == steps.VARIABLE:
        new = [steps.given_name(step) or ""]
    return next((name for name in new if name in now.data.frame), None)
