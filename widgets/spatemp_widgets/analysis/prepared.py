"""Prepared analyses: the choices that fit a published model, and how others differ from them.

Their names are part of the document's format, and of the links in the lessons.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import spatemp_lab as sl
from spatemp_lab.errors import require_choice
from spatemp_lab.models import registry
from spatemp_lab.weights.codings import coding_name, describe_coding
from spatemp_widgets.analysis import steps
from spatemp_widgets.analysis.document import (
    PASSED_IN,
    Analysis,
    ModelChoice,
    Recipe,
    Screen,
    Step,
    WeightsChoice,
)
from spatemp_widgets.analysis.fields import Field, plain, read_values
from spatemp_widgets.analysis.models import catalogue_entry, model_fields
from spatemp_widgets.analysis.navigation import MODEL, TABLES
from spatemp_widgets.analysis.rules import FLOWS, RULES, plain_rules

if TYPE_CHECKING:
    from spatemp_lab.replication.published_models import PublishedModel


def _periods(first: int | str, last: int | str) -> Step:
    return Step("periods", {"first": first, "last": last})


def _variable(name: str, expression: str) -> Step:
    return Step(steps.VARIABLE, {"how": "typed", "expression": expression, "name": name})


_ROOK = WeightsChoice("rook", coding="C")
_COLUMBUS = Recipe("columbus", weights=WeightsChoice("Anselin's 1988 contiguity"))
_DISTRICTS = Recipe("german_districts", steps=(_periods(1998, 2002),), weights=_ROOK)
_CHANGES = (
    _variable("unemployment", "diff(unemployed, 1) / 1000"),
    _variable("population", "diff(working_age, 1) / 1000"),
    _variable("wage_growth", "growth(wage, 1)"),
    _periods(2001, 2004),
)
_QUARTERS = Recipe(
    "german_unemployment",
    steps=(_periods("2011-01", "2019-12"), Step("resample", {"to": "quarter", "how": "last"})),
    weights=_ROOK,
)
_ITALY = Recipe("italian_provinces", weights=WeightsChoice("The paper's weights"))

# The data and weights of each. Its model is that of the same name in `published_models`.
SETTINGS = {
    **{f"folmer-oud-{n}": _COLUMBUS for n in ("lag", "error", "latent-lag", "latent-spillover")},
    "oud-model-1": Recipe("simulated_labour_markets"),
    "oud-model-2": Recipe("simulated_noisy_labour_markets"),
    "oud-german-districts": Recipe("german_districts", steps=_CHANGES),
    "patuelli-contiguity": _DISTRICTS,
    "patuelli-commuting": replace(_DISTRICTS, weights=WeightsChoice(FLOWS)),
    **{f"schanne-persistence-{name}": _QUARTERS for name in ("common", "filter", "regimes")},
    **{f"minguez-model-{number}": _ITALY for number in (3, 4, 6, 8, 10)},
    "schanne-forecasts": Recipe("us_labour_force", steps=(_periods("1990-01", "2011-12"),)),
    "schanne-herding": Recipe(
        "simulated_survey",
        weights=WeightsChoice("The survey's peers"),
        model=ModelChoice(further={"context": "The survey's context"}),
    ),
    "schanne-herding-consumers": Recipe("eu_expectations", weights=WeightsChoice("knn", {"k": 4})),
}


def published_model(name: str) -> PublishedModel:
    """What the paper says. The papers' modules load only when one is asked for."""
    from spatemp_lab.replication.published_models import published_models

    return published_models()[name]


@cache
def prepared_recipe(name: str) -> Recipe:
    """The choices that fit a published model. Every option is set, so no form's start enters."""
    setting, model = SETTINGS[name], published_model(name).model
    options = {option: plain(getattr(model, option)) for option in model.options()}
    return replace(
        setting, model=replace(setting.model, name=type(model).__name__, options=options)
    )


def prepared_analysis(name: str) -> Analysis:
    """A new analysis of a published model, which has yet to be fitted."""
    require_choice("prepared analysis", name, list(SETTINGS))
    return Analysis(prepared_recipe(name), screen=Screen(MODEL, TABLES), published=name)


def downloads_of(name: str) -> list[str]:
    """The functions in ``sl.datasets`` that a prepared analysis calls, and that download."""
    recipe = SETTINGS[name]
    entry = sl.datasets.entries()[recipe.dataset]
    flows = [entry.flows.__name__] if entry.flows and recipe.weights.rule == FLOWS else []
    return [recipe.dataset, *flows] if entry.tier == "downloaded" else []


def changes(name: str, recipe: Recipe) -> list[str]:
    """In words, how the choices of a fit differ from those of a prepared analysis."""
    prepared = prepared_recipe(name)
    return [
        *_sample_changes(prepared, recipe),
        *_weights_changes(prepared, recipe),
        *_model_changes(prepared, recipe),
    ]


def _instead(what: str, now: object, before: object) -> str:
    return f"{what}: {now}, in place of {before}."


def _sample_changes(prepared: Recipe, recipe: Recipe) -> Iterator[str]:
    if recipe.dataset != prepared.dataset:
        yield _instead("Data", _data_title(recipe), _data_title(prepared))
        return
    before, now = ([s for s in r.steps if steps.is_complete(s)] for r in (prepared, recipe))
    removed = [step for step in before if not any(_is_same(step, other) for other in now)]
    added = [step for step in now if not any(_is_same(step, other) for other in before)]
    for step in added:
        words = steps.describe(step)
        former = next((old for old in removed if _role(old) == _role(step)), None)
        if former is None:
            yield f"New step: “{words}”."
            continue
        removed.remove(former)
        old_words = steps.describe(former)
        if words == old_words:
            yield f"Changed step: “{words}”."
        else:
            yield _instead("Step", f"“{words}”", f"“{old_words}”")
    yield from (f"Removed step: “{steps.describe(step)}”." for step in removed)
    is_as_before = len(now) == len(before) and all(map(_is_same, now, before))
    if not (added or removed or is_as_before):
        yield "The steps are taken in another order, or more often."
    if recipe.period is not None:
        yield _instead("Period", recipe.period, "all periods")
    yield from (f"Data: “{repair.label}”." for repair in recipe.repairs)


def _is_same(step: Step, other: Step) -> bool:
    return step.kind == other.kind and steps.step_values(step) == steps.step_values(other)


def _role(step: Step) -> tuple[str, str | None]:
    return step.kind, steps.given_name(step)


def _data_title(recipe: Recipe) -> str:
    if entry := catalogue_entry(recipe):
        return entry.about.title
    return recipe.table.file.path.name if recipe.table and recipe.table.file else "your own data"


def _weights_changes(prepared: Recipe, recipe: Recipe) -> Iterator[str]:
    now, before = _weights_words(recipe.weights), _weights_words(prepared.weights)
    if now != before:
        yield _instead("Weights", now, before)
    yield from (f"Weights: “{repair.label}”." for repair in recipe.weights.repairs)


def _weights_words(choice: WeightsChoice) -> str:
    rule, details = RULES.get(choice.rule), []
    if choice.file:
        details.append(choice.file.path.name)
    for key, value in read_values(rule.fields, choice.options).items() if rule else ():
        if (spec := RULES[choice.rule].fields[key]).default != value or key == "k":
            details.append(f"{spec.label.lower()}: {_shown(spec, value)}")
    if choice.coding and (coding := coding_name(choice.coding)) != "W":
        details.append(describe_coding(coding))
    label = rule.label if rule else "Your own" if choice.rule == PASSED_IN else choice.rule
    return f"“{label}” ({'; '.join(details)})" if details else f"“{label}”"


def _model_changes(prepared: Recipe, recipe: Recipe) -> Iterator[str]:
    ours, theirs = recipe.model, prepared.model
    model = registry()[ours.name]
    if ours.name != theirs.name:
        yield _instead("Model", model.title, registry()[theirs.name].title)
        formula, former = ours.options.get("formula"), theirs.options.get("formula")
        if formula and former and formula != former:
            yield _instead("Formula", formula, former)
        return
    fields = model_fields(ours.name)
    now, before = (read_values(fields, choice.options) for choice in (ours, theirs))
    for key, spec in fields.items():
        if now[key] != before[key]:
            yield _instead(spec.label, _shown(spec, now[key]), _shown(spec, before[key]))
    rules = plain_rules(catalogue_entry(recipe)) | plain_rules(catalogue_entry(prepared))
    for key, option in model.further_weights.items():
        chosen, former = ours.further.get(key), theirs.further.get(key)
        if chosen != former and option.applies(now):
            yield _instead(option.label, rules[chosen], rules[former])


def _shown(spec: Field, value: Any) -> str:
    """An option's value as its form shows it."""
    if spec.kind == "choice":
        return f"“{spec.choices[value]}”"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return ", ".join(value) or "none"
    return spec.as_typed(value) or spec.empty or "none"
