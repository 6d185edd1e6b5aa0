"""Changes to the choices of an analysis. Each keeps the other choices that still apply."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import spatemp_lab as sl
from spatemp_lab.errors import Remedy
from spatemp_lab.models import registry
from spatemp_widgets.analysis import script, steps
from spatemp_widgets.analysis.document import (
    LATEST,
    OWN_FILE,
    PASSED_IN,
    Analysis,
    KeptFit,
    ModelChoice,
    Recipe,
    Repair,
    Step,
    Table,
    WeightsChoice,
)
from spatemp_widgets.analysis.fields import plain
from spatemp_widgets.analysis.files import File, checksum
from spatemp_widgets.analysis.format import can_hold
from spatemp_widgets.analysis.script import SOURCE

Origin = int | str | None  # the source, or a step's position


def fresh_recipe(dataset: str, model: str = ModelChoice().name) -> Recipe:
    """The choices with which a data set opens."""
    recipe = Recipe(dataset, model=ModelChoice(model))
    if entry := sl.datasets.entries().get(dataset):
        return replace(recipe, period=entry.period, weights=WeightsChoice(entry.rule))
    return replace(recipe, table=Table(), period=LATEST) if dataset == OWN_FILE else recipe


def with_dataset(analysis: Analysis, dataset: str) -> Analysis:
    """Other data, with the latest work that was set aside on them, or else with a fresh start."""
    model = analysis.recipe.model.name
    waiting = [recipe for recipe in analysis.set_aside if recipe.dataset == dataset]
    if not waiting:
        return switched_to(analysis, fresh_recipe(dataset, model))
    recipe = waiting[-1]
    analysis = switched_to(analysis, recipe)
    if recipe.model.name == model or is_own_work(recipe):
        return analysis
    return analysis.with_recipe(model=ModelChoice(model))  # one model is being tried on several


def with_example(analysis: Analysis) -> Analysis:
    """The model's own example: its data, whole, and its options."""
    name = analysis.recipe.model.name
    if (example := registry()[name].example) is None:
        return analysis
    model = ModelChoice(name, plain(example.options), dict(example.further))
    return switched_to(analysis, replace(fresh_recipe(example.data), period=None, model=model))


def switched_to(analysis: Analysis, recipe: Recipe) -> Analysis:
    """Other choices altogether. The present ones are set aside, not lost."""
    old, recipe = analysis.recipe, replace(recipe, bootstrap={})
    aside = [kept for kept in analysis.set_aside if kept not in (recipe, old)]
    if old.dataset != recipe.dataset or (is_own_work(old) and _work_in(old) != _work_in(recipe)):
        aside = [kept for kept in aside if kept.dataset != old.dataset or is_own_work(kept)]
        if old != fresh_recipe(old.dataset, old.model.name):
            aside.append(old)
    analysis = replace(analysis, recipe=recipe, set_aside=tuple(aside))
    return analysis.with_screen(step=None)


def is_own_work(recipe: Recipe) -> bool:
    """Whether a recipe has steps or files, which take more than a few clicks to make again."""
    return _work_in(recipe) != ((), Table()) or recipe.dataset == PASSED_IN


def _work_in(recipe: Recipe) -> tuple[tuple[Step, ...], Table]:
    return recipe.steps, recipe.table or Table()


def table_at(recipe: Recipe, origin: Origin) -> Table:
    """The source's table, or that of a step."""
    return (recipe.steps[origin].table if isinstance(origin, int) else recipe.table) or Table()


def with_table(analysis: Analysis, origin: Origin, table: Table) -> Analysis:
    """Another table, or other arguments for it, in the source or in a step."""
    table = replace(table, options={k: v for k, v in table.options.items() if v is not None})
    if isinstance(origin, int):
        return with_step(analysis, origin, replace(analysis.recipe.steps[origin], table=table))
    return analysis.with_recipe(table=table)


def with_table_file(analysis: Analysis, origin: Origin, file: File | None) -> Analysis:
    """The same file is read anew with its corrections. Another starts from the reader's guesses."""
    old = table_at(analysis.recipe, origin)
    if file and old.file and file.path == old.file.path:
        return with_file_as_now(analysis, file)
    if isinstance(origin, int):
        return with_step(analysis, origin, Step(steps.TABLE, table=Table(file)))
    recipe = analysis.recipe
    return analysis.with_recipe(
        table=Table(file, old.shapes),
        period=LATEST,
        repairs=(),
        weights=replace(recipe.weights, repairs=()),
    )


def with_files(analysis: Any, swap: Callable[[File], File]) -> Any:
    """An analysis, or any part of one, with each file swapped: in the kept fits too."""
    if isinstance(analysis, File):
        return swap(analysis)
    if isinstance(analysis, tuple):
        return tuple(with_files(item, swap) for item in analysis)
    if not is_dataclass(analysis) or isinstance(analysis, type):
        return analysis
    parts = {item.name: getattr(analysis, item.name) for item in fields(analysis)}
    return replace(analysis, **{name: with_files(part, swap) for name, part in parts.items()})


def with_file_as_now(analysis: Analysis, file: File) -> Analysis:
    """Accept a file's present content wherever the analysis names it."""
    return with_files(analysis, lambda known: file if known.path == file.path else known)


def with_file_found(analysis: Analysis, lost: File, path: Path) -> Analysis:
    """A file at its new place, with the missing files that lie beside it there unchanged."""

    def swap(file: File) -> File:
        if file.path == lost.path:
            return File(path, file.sha256 or checksum(path))
        beside = path.with_name(file.path.name)
        is_it = not checksum(file.path) and file.sha256 and checksum(beside) == file.sha256
        return File(beside, file.sha256) if is_it else file

    return with_files(analysis, swap)


def with_step(analysis: Analysis, position: int, *new: Step) -> Analysis:
    """These steps in place of one. With none it is removed, and past the end they are added."""
    old = analysis.recipe.steps
    return analysis.with_recipe(steps=(*old[:position], *new, *old[position + 1 :]))


def with_period(analysis: Analysis, period: int | str | None) -> Analysis:
    """Another period, or all. Repairs were made for the one before, and are taken back."""
    return analysis.with_recipe(period=period, repairs=())


def with_weights(analysis: Analysis, **changes: Any) -> Analysis:
    """Other weights. Their repairs are taken back, unless only the coding changes."""
    repairs = analysis.recipe.weights.repairs if set(changes) == {"coding"} else ()
    changes = {"repairs": repairs} | changes
    return analysis.with_recipe(weights=replace(analysis.recipe.weights, **changes))


def with_model_options(analysis: Analysis, options: Mapping[str, Any]) -> Analysis:
    """Other values for some of the model's options."""
    model = analysis.recipe.model
    waiting = {name: value for name, value in model.waiting.items() if name not in options}
    lost = model.lost if waiting else ()
    model = replace(model, options={**model.options, **options}, waiting=waiting, lost=lost)
    return analysis.with_recipe(model=model)


def with_remedy(analysis: Analysis, remedy: Remedy, origin: Origin) -> Analysis:
    """The analysis after taking a way on that an error offered. `origin` is what had failed."""
    recipe, options, args = analysis.recipe, plain(remedy.options), tuple(plain(remedy.args))
    if remedy.target == "model":
        return with_model_options(analysis, options)
    if remedy.target == "periods":
        return with_period(analysis, None)
    if remedy.target == "rule":
        return with_weights(analysis, options={**recipe.weights.options, **options})
    if remedy.target == "source":
        origin = origin if isinstance(origin, int) else SOURCE
        table = table_at(recipe, origin)
        if "shapes" in options:  # the only offer is to do without
            table = replace(table, shapes=options.pop("shapes"))
        return with_table(analysis, origin, replace(table, options={**table.options, **options}))
    if remedy.target == "step" and isinstance(origin, int):
        step = recipe.steps[origin]
        return with_step(analysis, origin, replace(step, options={**step.options, **options}))
    if remedy.method == "at":
        return with_period(analysis, args[0])
    if step_for_it := _as_step(remedy.method, args, options):
        position = origin if isinstance(origin, int) else len(recipe.steps)
        return with_step(analysis, position, step_for_it, *recipe.steps[position : position + 1])
    target = "w" if remedy.target == "weights" else "data"
    repair = Repair(remedy.label, target, remedy.method, args, options, remedy.takes_data)  # type: ignore[arg-type]
    if target == "w" or remedy.for_weights:
        return with_weights(analysis, repairs=(*recipe.weights.repairs, repair))
    return analysis.with_recipe(repairs=(*recipe.repairs, repair))


def _as_step(method: str, args: tuple[Any, ...], options: Mapping[str, Any]) -> Step | None:
    """A remedy that holds in every period becomes a step that can be changed."""
    first = next(iter([*args, *options.values()]), None)
    if method == "to_numeric":
        return Step("numbers", {"column": first})
    if method == "interpolate" and options.get("periods") is None:
        return Step("interpolate", {"columns": [first] if isinstance(first, str) else first})
    return None


def offered(remedy: Remedy, analysis: Analysis, origin: Origin) -> bool:
    """Whether a way on can be taken in this analysis, and kept in its document."""
    recipe = analysis.recipe
    if not can_hold(with_remedy(analysis, remedy, origin).recipe):
        return False
    if remedy.target == "periods":
        return recipe.period is not None
    if remedy.target == "source":
        return isinstance(origin, int) or recipe.dataset == OWN_FILE
    if isinstance(origin, int):  # a repair after the steps would come too late for this one
        return remedy.target in ("step", "rule") or remedy.method in ("to_numeric", "interpolate")
    return remedy.target != "step"


def with_fit_kept(analysis: Analysis, recipe: Recipe) -> Analysis:
    """Keep a fit and put it on screen. The same choices fitted again keep their place."""
    key, before = script.fit_key(recipe), analysis.shown
    for kept in analysis.fits:
        if script.fit_key(kept.recipe) == key:
            return analysis.with_screen(fit=kept.name)
    made = analysis.fits_made + 1
    recipe = replace(recipe, model=replace(recipe.model, carried={}))
    same_data = before is not None and before.recipe.dataset == recipe.dataset
    scenario = before.scenario if before and same_data else {}
    name = recipe.model.name
    if name == PASSED_IN and before is not None:  # only its first name tells the model
        name = analysis.fits[0].name.partition(" ")[2]
    name += ", bootstrapped" if recipe.bootstrap else ""
    kept = KeptFit(f"({made}) {name}", recipe, scenario=scenario)
    analysis = replace(analysis, fits=(*analysis.fits, kept), fits_made=made)
    return analysis.with_screen(fit=kept.name)
