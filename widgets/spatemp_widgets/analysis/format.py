"""The ``.spatemp`` format: an analysis as readable JSON, and the checks on one that is opened.

The JSON mirrors the classes of `document`, leaving out what has its default. A document can name
only what the Lab itself offers: each name in it is looked up in a fixed list before any is used.
"""

from __future__ import annotations

import inspect
import json
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import MISSING, fields, is_dataclass, replace
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints

import spatemp_lab as sl
from spatemp_lab.models import registry
from spatemp_widgets.analysis import studies
from spatemp_widgets.analysis.document import (
    OWN_FILE,
    PASSED_IN,
    Analysis,
    ModelChoice,
    Recipe,
    Repair,
    Table,
)
from spatemp_widgets.analysis.fields import TYPED, Field
from spatemp_widgets.analysis.files import File, absolute
from spatemp_widgets.analysis.models import build_model, catalogue_entry, model_fields
from spatemp_widgets.analysis.prepared import SETTINGS
from spatemp_widgets.analysis.reading import READ_FIELDS
from spatemp_widgets.analysis.rules import RULES, plain_rules
from spatemp_widgets.analysis.script import BOOTSTRAP_FIELDS, fit_key
from spatemp_widgets.analysis.steps import KINDS

FORMAT, SUFFIX = 1, ".spatemp"
_LATER_STARTS = "later_start_values"
REPAIRS = {
    "data": ("drop", "dropna", "drop_rows", "select", "balance", "interpolate", "to_numeric"),
    "w": ("attach_islands", "allow_islands", "subset", "coded"),
}


class _Damage(Exception):
    """Says what is wrong at one place of a document."""


def dumps(analysis: Analysis, folder: Path) -> str:
    """The text of a document in `folder`, which names its files from there."""
    content = {"format": FORMAT, **_encoded(analysis, folder)}
    if _with_first_starts(analysis) != analysis:
        content[_LATER_STARTS] = True
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def loads(content: bytes, path: Path) -> Analysis:
    """The analysis in the content of the document at `path`, or an error that says why not."""
    unchanged = "The file was left as it is."
    try:
        found = json.loads(content.decode("utf-8-sig"))
        number = found.pop("format", None) if isinstance(found, dict) else None
        if type(number) is not int or number < 1:
            raise _Damage("it has no format number, so it is no analysis of the Lab")
        if number > FORMAT:
            raise sl.InputError(
                f"{path.name} has format {number}, and this spatemp-lab ({sl.__version__}) reads "
                f"formats up to {FORMAT}. Install a newer version. {unchanged}"
            )
        has_later_starts = found.pop(_LATER_STARTS, False)
        analysis = _decoded(found, Analysis, "", path.parent)
        _check(analysis)
        analysis = analysis if has_later_starts else _with_first_starts(analysis)
    except json.JSONDecodeError as error:
        cause = f"it is no valid JSON in line {error.lineno}, column {error.colno}"
    except (UnicodeDecodeError, RecursionError):
        cause = "it is not the text that the Lab writes"
    except _Damage as error:
        cause = str(error)
    else:
        return analysis
    raise sl.InputError(
        f"Cannot open {path.name}: {cause}. Mend it in a text editor, or open a copy from before. "
        f"{unchanged}"
    )


def _with_first_starts(analysis: Analysis) -> Analysis:
    """An option that was never touched has the form's start value. Where a later release starts
    otherwise, spell out the default that it had, so that an older document means what it did."""

    def pinned(recipe: Recipe) -> Recipe:
        if (model := registry().get(recipe.model.name)) is None:
            return recipe
        defaults = {name: model.options()[name].default for name in model.later_start_values}
        options = {**defaults, **recipe.model.options}
        return replace(recipe, model=replace(recipe.model, options=options))

    return replace(
        analysis,
        recipe=pinned(analysis.recipe),
        set_aside=tuple(map(pinned, analysis.set_aside)),
        fits=tuple(replace(kept, recipe=pinned(kept.recipe)) for kept in analysis.fits),
    )


def can_hold(recipe: Recipe) -> bool:
    """Whether a document with these choices would open again."""
    try:
        _check_recipe(recipe)
    except (_Damage, sl.InputError):
        return False
    return True


def _encoded(value: Any, folder: Path) -> Any:
    if isinstance(value, File):
        return {"path": value.named_from(folder), "sha256": value.sha256}
    if is_dataclass(value):
        return {
            item.name: _encoded(getattr(value, item.name), folder)
            for item in fields(value)
            if getattr(value, item.name) != _default(item) or item.name in _ALWAYS
        }
    if isinstance(value, slice):
        return {"slice": [value.start, value.stop]}
    if isinstance(value, Mapping):
        return {key: _encoded(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encoded(item, folder) for item in value]
    return value


_ALWAYS = ("recipe", "dataset", "weights", "rule", "model", "name")  # a reader should see these


def _default(item: Any) -> Any:
    return item.default if item.default_factory is MISSING else item.default_factory()


_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def _decoded(value: Any, kind: Any, place: str, folder: Path) -> Any:
    """The value as the annotated type. `place` is its path in the document."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Any:
        return _free_value(value)
    if origin is UnionType:
        if type(value) in arguments:
            return value
        return _decoded(value, arguments[0], place, folder)
    if origin is Literal and value in arguments:
        return value
    if origin is tuple and isinstance(value, list):
        return tuple(
            _decoded(v, arguments[0], f"{place}[{i}]", folder) for i, v in enumerate(value)
        )
    if origin is Mapping and isinstance(value, dict):
        return {k: _decoded(v, arguments[1], f"{place}.{k}", folder) for k, v in value.items()}
    if kind is File and isinstance(value, dict):
        return _file(value, place, folder)
    if is_dataclass(kind) and isinstance(value, dict):
        hints = _hints(kind)
        _among(value, hints, f"{place} has the entry".strip() if place else "it has the entry")
        for item in fields(kind):
            if item.name not in value and _default(item) is MISSING:
                raise _Damage(f"{place} lacks its {item.name!r}")
        inside = {
            k: _decoded(v, hints[k], f"{place}.{k}".lstrip("."), folder) for k, v in value.items()
        }
        return kind(**inside)  # type: ignore[operator]
    if type(value) is kind or (kind is float and type(value) is int):
        return value
    raise _Damage(f"{place} cannot be {json.dumps(value)[:60]}")


def _free_value(value: Any) -> Any:
    match value:
        case {"slice": [start, stop], **others} if not others:
            return slice(start, stop)
        case dict():
            return {key: _free_value(item) for key, item in value.items()}
        case list():
            return [_free_value(item) for item in value]
    return value


def _file(value: dict[str, Any], place: str, folder: Path) -> File:
    path, checksum = value.get("path"), value.get("sha256")
    if not (isinstance(path, str) and isinstance(checksum, str) and len(value) == 2):
        raise _Damage(f"{place} must hold a path and its sha256")
    if "://" in path or path.replace("\\", "/").startswith("//"):
        raise _Damage(f"{place} names {path!r} on a network, and only local files are read")
    return File(absolute(path, folder), checksum)


def _among(names: Iterable[Any], known: Collection[Any], what: str) -> None:
    for name in names:
        if name not in known:
            raise _Damage(f"{what} {name!r}, which is not among those that the Lab allows")


def _check(analysis: Analysis) -> None:
    _among([analysis.published], [None, *SETTINGS], "it names the published model")
    for recipe in (analysis.recipe, *analysis.set_aside):
        _check_recipe(recipe)
        if recipe.bootstrap:
            raise _Damage("only the recipe of a kept fit can have a bootstrap")
    if len({kept.name for kept in analysis.fits}) < len(analysis.fits):
        raise _Damage("two fits have the same name")
    if len(analysis.screen.maps) not in (1, 2) or len(analysis.screen.extent) not in (0, 3):
        raise _Damage("its screen has a wrong number of maps or coordinates")
    for kept in analysis.fits:
        _check_recipe(kept.recipe)
        _among(kept.studies, studies.FIELDS, "it asks for the study")
        for kind, study in kept.studies.items():
            _check_options(study.options, studies.FIELDS[kind], "a study")
        estimators = [
            model for study in kept.studies.values() for model in study.estimators.values()
        ]
        for model in estimators:
            _check_model(model)
        try:  # only a form may hold what cannot be built, since it is being typed
            fit_key(kept.recipe)
            for model in estimators:
                if model.name != PASSED_IN:
                    build_model(model)
        except sl.InputError as error:
            reason = str(error).rstrip(".")
            raise _Damage(f"the fit {kept.name} cannot be made. {reason}") from None


def _check_recipe(recipe: Recipe) -> None:
    _among([recipe.dataset], [*sl.datasets.entries(), OWN_FILE, PASSED_IN], "it names the data set")
    _check_table(recipe.table)
    for step in recipe.steps:
        _among([step.kind], KINDS, "it has the step")
        _check_options(step.options, KINDS[step.kind].fields, f"the step {step.kind!r}")
        _check_table(step.table)
    for repair in (*recipe.repairs, *recipe.weights.repairs):
        _check_repair(repair)
    entry, weights = catalogue_entry(recipe), recipe.weights
    rules = [*RULES, *(entry.weights if entry else ()), PASSED_IN]
    _among([weights.rule], rules, "it names the weights")
    _check_options(weights.options, getattr(RULES.get(weights.rule), "fields", {}), "the weights")
    _among(recipe.model.further.values(), plain_rules(entry), "it names the weights")
    _check_model(recipe.model)
    _check_options(recipe.bootstrap, BOOTSTRAP_FIELDS, "the bootstrap")


def _check_table(table: Table | None) -> None:
    _among(table.options if table else (), READ_FIELDS, "it reads a table with the argument")


def _check_repair(repair: Repair) -> None:
    _among([repair.method], REPAIRS[repair.target], "it calls the method")
    owner = sl.RegionData if repair.target == "data" else sl.Weights
    method: Callable[..., Any] = getattr(owner, repair.method)
    _among(repair.options, inspect.signature(method).parameters, f"it gives {repair.method} the")


def _check_model(model: ModelChoice) -> None:
    if model.name == PASSED_IN:
        return
    if model.name not in registry():
        raise sl.InputError(
            f"This analysis uses the model {model.name!r}, which is unknown here. If it is one of "
            "your own, run the code that defines it first."
        )
    for options in (model.options, model.waiting):
        _check_options(options, model_fields(model.name), f"the model {model.name}")


def _check_options(options: Mapping[str, Any], known: Mapping[str, Field], owner: str) -> None:
    _among(options, known, f"it gives {owner} the option")
    for name, value in options.items():
        if not _is_possible(known[name], value):
            raise _Damage(
                f"the option {name!r} of {owner} cannot be {json.dumps(value, default=str)[:60]}"
            )


def _is_possible(spec: Field, value: Any) -> bool:
    """Whether a form can show the value. Whether it makes sense is for the library to say."""
    if spec.kind == "choice":
        return value in list(spec.choices)
    if value is None or spec.kind == "pick" or (spec.kind in TYPED and isinstance(value, str)):
        return True
    if spec.takes_names and isinstance(value, list):
        return all(isinstance(name, str) for name in value)
    types: dict[str, Any] = {"flag": bool, "values": dict, "integer": int, "number": int | float}
    types |= dict.fromkeys(("formula", "column", "region", "text"), str) | {"period": int | str}
    return isinstance(
        value, types.get(spec.kind, list | int if spec.kind in ("integers", "lags") else list)
    )
