"""How the other choices follow when the data's columns change under them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from spatemp_lab.text import listing
from spatemp_widgets.analysis import formulas, steps
from spatemp_widgets.analysis.document import PASSED_IN, Analysis, ModelChoice, Recipe, Step
from spatemp_widgets.analysis.fields import Field
from spatemp_widgets.analysis.models import model_fields
from spatemp_widgets.analysis.state import State


def follow_columns(analysis: Analysis, before: State, now: State) -> Analysis:
    """Renamed columns keep their place in the model and on the map. Lost ones leave the model
    until they are back, as they are a moment later while a step is being filled in."""
    model = analysis.recipe.model
    if before.data is None or now.data is None or model.name == PASSED_IN:
        return analysis
    old, new = list(before.data.frame), list(now.data.frame)
    if old == new:
        return analysis
    renamed, known = _renamed(before.recipe, now.recipe, old, new), [*old, *model.lost]
    gone = [name for name in known if name not in new and name not in renamed]
    options, waiting, lost, fields = {}, {}, list[str](), model_fields(model.name)
    for name, value in {**model.options, **model.waiting}.items():
        whole, followed = (_followed(fields[name], value, known, renamed, g) for g in ((), gone))
        if followed != whole:
            waiting[name] = whole
            lost += [
                c for c in gone if _followed(fields[name], value, known, renamed, [c]) != whole
            ]
        if followed is not None or value is None:
            options[name] = followed
    model = replace(model, options=options, waiting=waiting, lost=tuple(dict.fromkeys(lost)))
    variable = analysis.screen.variable
    return analysis.with_recipe(model=model).with_screen(
        variable=renamed.get(variable or "", variable)
    )


def what_waits(model: ModelChoice) -> str:
    """A sentence on the columns that have left the model; empty if none has."""
    if not model.waiting:
        return ""
    fields = model_fields(model.name)
    labels = listing(f"“{fields[name].label}”" for name in model.waiting)
    return f"The data no longer have {listing(model.lost, 3)}, so {labels} is without that for now."


def with_step_edited(recipe: Recipe, position: int, step: Step, state: State) -> Recipe:
    """The recipe with another step at a position. If that names its variable anew, the later steps
    and the weights follow."""
    known = list(dict.fromkeys(name for data in state.stages for name in data.frame))
    edited, renamed = list(recipe.steps[:position]), dict[str, str]()
    for old in recipe.steps[position:]:
        new = step if len(edited) == position else _on_renamed(old, known, renamed)
        names = steps.given_name(old), steps.given_name(new)
        if names[0] and names[1] and names[0] != names[1]:
            renamed[names[0]] = names[1]
        edited.append(new)
    options = dict(recipe.weights.options)
    if "column" in options:
        options["column"] = renamed.get(options["column"], options["column"])
    return replace(recipe, steps=tuple(edited), weights=replace(recipe.weights, options=options))


def _on_renamed(step: Step, known: list[str], renamed: Mapping[str, str]) -> Step:
    if step.kind == steps.TABLE or not renamed:  # its columns are those of the other table
        return step
    fields = steps.KINDS[step.kind].fields
    options = {k: _followed(fields[k], v, known, renamed, ()) for k, v in step.options.items()}
    for kind in steps.TEXTS_BY_COLUMN if step.kind == steps.LABELS else ():
        options[kind] = {renamed.get(k, k): v for k, v in steps.texts_of(options, kind).items()}
    if expression := options.get("expression"):
        options["expression"] = formulas.with_names(expression, known, renamed)
    return replace(step, options=options)


def _renamed(before: Recipe, now: Recipe, old: list[str], new: list[str]) -> dict[str, str]:
    """Only a step that gives names can rename, and it leaves the columns in their order."""

    def frame_of(recipe: Recipe) -> object:
        others = [step for step in recipe.steps if step.kind not in (steps.RENAME, steps.VARIABLE)]
        return recipe.table, [step if step.table else step.kind for step in others]

    given = [[steps.given_name(step) for step in recipe.steps] for recipe in (before, now)]
    if given[0] == given[1] or frame_of(before) != frame_of(now) or len(old) != len(new):
        return {}
    return {a: b for a, b in zip(old, new, strict=True) if a not in new and b not in old}


def _followed(
    spec: Field, value: Any, old: list[str], renamed: Mapping[str, str], lost: Collection[str]
) -> Any:
    """An option's value on the new columns; None if nothing of it is left."""
    if spec.kind == "formula" and isinstance(value, str):
        return formulas.following(value, old, renamed, lost)
    if spec.kind == "column":
        return None if value in lost else renamed.get(value, value)
    if spec.kind == "columns" and value:
        return [renamed.get(name, name) for name in value if name not in lost] or None
    return value
