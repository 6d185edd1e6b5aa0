"""How the model's choices follow when the data's columns change under them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from spatemp_lab.text import listing
from spatemp_widgets.analysis import formulas, steps
from spatemp_widgets.analysis.document import PASSED_IN, Analysis, Recipe
from spatemp_widgets.analysis.fields import Field
from spatemp_widgets.analysis.models import model_fields
from spatemp_widgets.analysis.state import State


def follow_columns(analysis: Analysis, before: State, now: State) -> tuple[Analysis, list[str]]:
    """Renamed columns keep their place in the model and on the map; lost ones leave the model.

    Also gives the notices that say what had to go.
    """
    model = analysis.recipe.model
    if before.data is None or now.data is None or model.name == PASSED_IN:
        return analysis, []
    old, new = list(before.data.frame), list(now.data.frame)
    renamed = _renamed(before.recipe, now.recipe, old, new)
    lost = [name for name in old if name not in new and name not in renamed]
    if not (renamed or lost):
        return analysis, []
    options, missed, fields = {}, [], model_fields(model.name)
    for name, value in model.options.items():
        followed = _followed(fields[name], value, old, renamed, lost)
        if followed != _followed(fields[name], value, old, renamed, ()):
            missed.append(fields[name].label)
        if followed is not None or value is None:
            options[name] = followed
    analysis = analysis.with_recipe(model=replace(model, options=options))
    variable = analysis.screen.variable
    analysis = analysis.with_screen(variable=renamed.get(variable or "", variable))
    if not missed:
        return analysis, []
    what = listing(f"“{label}”" for label in missed)
    return analysis, [f"The data no longer have {listing(lost, 2)}, so the model's {what} changed."]


def _renamed(before: Recipe, now: Recipe, old: list[str], new: list[str]) -> dict[str, str]:
    """Only a step that gives names can rename, and it leaves the columns in their order."""
    changed = [step for step in before.steps if step not in now.steps]
    changed += [step for step in now.steps if step not in before.steps]
    naming = all(step.kind in (steps.RENAME, steps.VARIABLE) for step in changed)
    if not (changed and naming and len(old) == len(new)):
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
