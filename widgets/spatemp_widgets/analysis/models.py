"""From a model's choices to the model: its form, the values that it opens with, and its checks."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import spatemp_lab as sl
from spatemp_lab.data.formula import join_formula, require_safe
from spatemp_lab.models import Model, registry
from spatemp_lab.models.shared.base import first_variables
from spatemp_widgets.analysis.document import ModelChoice, Recipe
from spatemp_widgets.analysis.fields import Field, plain, read_values, shown_values
from spatemp_widgets.analysis.formulas import has_smooths, suits, without_smooths


def catalogue_entry(recipe: Recipe) -> sl.datasets.Entry | None:
    """The catalogue's entry, if the data come from there."""
    return sl.datasets.entries().get(recipe.dataset)


def model_fields(name: str) -> dict[str, Field]:
    """The form of a registered model."""
    return {key: Field.of(option) for key, option in registry()[name].options().items()}


def start_values(recipe: Recipe, data: sl.RegionData) -> dict[str, Any]:
    """What the model's form opens with on these data."""
    numbers = [sl.quote(name) for name in first_variables(data, 3)]
    formula = join_formula(numbers[0], numbers[1:]) if numbers else ""
    entry = catalogue_entry(recipe)
    if entry and suits(entry.formula, data):
        formula = entry.formula
    return plain(registry()[recipe.model.name].start_values(data, formula))


def model_values(recipe: Recipe, data: sl.RegionData) -> dict[str, Any]:
    """A value for each field of the model: the one chosen, a start, or its default."""
    chosen = {**start_values(recipe, data), **recipe.model.options}
    return shown_values(model_fields(recipe.model.name), chosen)


def spelled_out(recipe: Recipe, data: sl.RegionData) -> Recipe:
    """The recipe with the form's start values among its choices, so that they stay as they are."""
    options = {**start_values(recipe, data), **recipe.model.options}
    return replace(recipe, model=replace(recipe.model, options=options, waiting={}, lost=()))


def build_model(choice: ModelChoice) -> Model:
    """The model of choices that are spelled out. Its formulas may use only listed functions."""
    fields = model_fields(choice.name)
    values = read_values(fields, choice.options)
    for name, spec in fields.items():
        if spec.kind == "formula" and isinstance(values[name], str):
            if not values[name].strip():
                raise sl.InputError(
                    "The model has no formula. Choose an outcome, and a period in which it has "
                    "values."
                )
            require_safe(values[name])
    return registry()[choice.name](**values)


def choice_of(model: Model) -> ModelChoice:
    """The choices that make a model."""
    options = {
        name: plain(getattr(model, name))
        for name, option in model.options().items()
        if option.required
        or name in model.later_start_values
        or getattr(model, name) != option.default
    }
    return ModelChoice(type(model).__name__, options)


def with_model(recipe: Recipe, name: str, data: sl.RegionData | None) -> Recipe:
    """Another model, keeping the formula and the effects where they mean the same in it."""
    old = recipe.model
    fresh = replace(recipe, model=ModelChoice(name, {}, old.further, old.carried))
    if data is None:
        return fresh
    carried = dict(old.carried)
    for key, start in _shared_starts(recipe, data).items():
        carried.pop(key, None)
        if old.options.get(key, start) != start:
            carried[key] = old.options[key]
    fields = model_fields(name)
    options = {key: carried[key] for key in _shared_starts(fresh, data) if key in carried}
    if "effects" in options and options["effects"] not in fields["effects"].choices:
        del options["effects"]
    if formula := options.pop("formula", None):
        formula = formula if has_smooths(fields["formula"].help) else without_smooths(formula)
        if suits(formula, data):
            options["formula"] = formula
    return replace(recipe, model=ModelChoice(name, options, old.further, carried))


def _shared_starts(recipe: Recipe, data: sl.RegionData) -> dict[str, Any]:
    """The start of the formula and of the effects, where they mean what they do in a regression."""
    own, usual = (
        model_values(replace(recipe, model=ModelChoice(name)), data)
        for name in (recipe.model.name, ModelChoice().name)
    )
    return {key: own[key] for key in ("formula", "effects") if own.get(key, ...) == usual[key]}
