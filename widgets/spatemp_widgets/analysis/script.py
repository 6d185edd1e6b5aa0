"""The library calls that a recipe means. They are run for the screen, and printed as its code."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import spatemp_lab as sl
from spatemp_lab.models import Model
from spatemp_widgets.analysis import steps
from spatemp_widgets.analysis.calls import DATA, Call, Line, Name, Printer
from spatemp_widgets.analysis.document import (
    OWN_FILE,
    PASSED_IN,
    Recipe,
    Repair,
    Table,
    WeightsChoice,
)
from spatemp_widgets.analysis.fields import Field, read_values
from spatemp_widgets.analysis.models import build_model, catalogue_entry
from spatemp_widgets.analysis.reading import read_call
from spatemp_widgets.analysis.rules import weights_call

# Where a line comes from, if not from a step, which is known by its position.
SOURCE, PERIOD, WEIGHTS = "source", "period", "weights"
PASSED_IN_COMMENT = "that you passed in"
IMPORT = "import spatemp_lab as sl"
BOOTSTRAP_FIELDS = {
    "runs": Field("integer", "Draws", "Each fits the model again.", 999, advanced=True),
    "errors": Field(
        "choice",
        "Errors",
        "A wild bootstrap gives the residuals random signs, which keeps unequal variances.",
        "auto",
        {"auto": "Wild where possible", "wild": "Wild", "model": "From the model"},
        advanced=True,
    ),
    "by": Field(
        "pick",
        "One sign for",
        "The rows whose errors may be correlated, or a column that names such clusters.",
        when={"errors": ("auto", "wild")},
        empty="What suits the fit",
        advanced=True,
    ),
    "seed": Field("integer", "Seed", "It fixes the draws.", 0, advanced=True),
}


class NoTableError(sl.InputError):
    """The user's own file has yet to be chosen."""


def source_lines(recipe: Recipe) -> list[Line]:
    """What loads `data`; nothing if they were passed in."""
    if recipe.dataset == PASSED_IN:
        return []
    if recipe.dataset != OWN_FILE:
        return [Line("data", Call(f"sl.datasets.{recipe.dataset}"), SOURCE)]
    if not (recipe.table and recipe.table.file):
        raise NoTableError("No table has been chosen yet. Choose one under Data.")
    return [Line("data", read_call(recipe.table), SOURCE)]


def step_lines(recipe: Recipe, position: int) -> list[Line]:
    """What one step does to `data`; nothing while it is incomplete."""
    step = recipe.steps[position]
    if not steps.is_complete(step):
        return []
    values, lines = steps.step_values(step), []
    call = steps.KINDS[step.kind].call(values)
    if step.kind == steps.TABLE:
        lines.append(Line("other", read_call(step.table or Table()), position))
        if values["columns"]:
            chosen = Call("other.select", (), {"columns": values["columns"]})
            lines.append(Line("other", chosen, position))
    elif step.kind == steps.VARIABLE and "neighbours(" in call.args[1].replace(" ", ""):
        rule = replace(recipe.weights, coding=None)
        w = Name("w") if rule.rule == PASSED_IN else weights_call(rule, catalogue_entry(recipe))
        call = replace(call, options={"w": w})
    return [*lines, Line("data", call, position)]


def period_lines(recipe: Recipe) -> list[Line]:
    """The choice of period, and the repairs that were made to the data after it."""
    calls = [] if recipe.period is None else [Call("data.at", (recipe.period,))]
    return [Line("data", call, PERIOD) for call in calls] + [
        _repair_line(repair, "data", PERIOD)
        for repair in (*recipe.repairs, *recipe.weights.repairs)
        if repair.target == "data"
    ]


def data_lines(recipe: Recipe) -> list[Line]:
    """All that makes `data`."""
    prepared = (line for i in range(len(recipe.steps)) for line in step_lines(recipe, i))
    return [*source_lines(recipe), *prepared, *period_lines(recipe)]


def weights_lines(recipe: Recipe, target: str = "w", rule: str | None = None) -> list[Line]:
    """What makes `w`, or under another name the weights of a plain `rule`."""
    choice = recipe.weights if rule is None else WeightsChoice(rule)
    if choice.rule != PASSED_IN:
        calls = [weights_call(choice, catalogue_entry(recipe))]
    else:
        calls = [Call("w.coded", (choice.coding,))] if choice.coding else []
    repairs = (repair for repair in recipe.weights.repairs if repair.target == "w")
    return [Line(target, call, WEIGHTS) for call in calls] + [
        _repair_line(repair, target, WEIGHTS) for repair in repairs
    ]


def further_lines(recipe: Recipe, model: Model) -> dict[str, list[Line]]:
    """What makes each further weights keyword that applies to the model and was chosen."""
    return {
        keyword: weights_lines(recipe, keyword, rule)
        for keyword, option in model.further_weights.items()
        if (rule := recipe.model.further.get(keyword)) and option.applies(vars(model))
    }


def _repair_line(repair: Repair, target: str, origin: str) -> Line:
    args = (DATA, *repair.args) if repair.takes_data else repair.args
    return Line(target, Call(f"{target}.{repair.method}", args, repair.options), origin)


def fit_lines(recipe: Recipe) -> tuple[list[Line], Model, list[str]]:
    """The lines up to a fit, its model, and the keywords of its further weights."""
    model = build_model(recipe.model)
    further = further_lines(recipe, model)
    lines = [*data_lines(recipe), *weights_lines(recipe)]
    return [*lines, *(line for group in further.values() for line in group)], model, list(further)


def bootstrap_call(recipe: Recipe) -> Call | None:
    """The call that bootstraps the variable `fit`, if the recipe asks for that."""
    if not recipe.bootstrap:
        return None
    values = read_values(BOOTSTRAP_FIELDS, recipe.bootstrap)
    options = {
        name: value
        for name, value in values.items()
        if value is not None and (name == "runs" or value != BOOTSTRAP_FIELDS[name].default)
    }
    return Call("fit.bootstrap", (), options)


def fit_key(recipe: Recipe) -> str:
    """Equal for two recipes exactly if they make the same fit from the same files."""
    drawn = repr(bootstrap_call(recipe) or "")
    if recipe.model.name == PASSED_IN:
        return PASSED_IN + drawn
    return repr((recipe.dataset, recipe.weights.rule, *fit_lines(recipe))) + drawn


def preparation(recipe: Recipe, printer: Printer, lines: Sequence[Line]) -> list[str]:
    """The code of these lines in two blocks, the data and the weights."""
    passed: Mapping[str, bool] = {
        "data: the RegionData": recipe.dataset == PASSED_IN,
        "w: the Weights": recipe.weights.rule == PASSED_IN,
    }
    comments = [f"# {what} {PASSED_IN_COMMENT}" for what, is_passed in passed.items() if is_passed]
    of_data = printer.lines(line for line in lines if line.origin != WEIGHTS)
    of_weights = printer.lines(line for line in lines if line.origin == WEIGHTS)
    return [block for block in ("\n".join([*comments, of_data]).strip(), of_weights) if block]


def fit_blocks(recipe: Recipe, printer: Printer, target: str = "fit") -> list[str]:
    """The code of a fit in blocks, of which the last makes the model and fits it."""
    lines, model, further = fit_lines(recipe)
    call = Call("model.fit", (DATA, Name("w")), {keyword: Name(keyword) for keyword in further})
    fitting = f"model = {printer.code(model)}\n{target} = {printer.code(call)}"
    if drawing := bootstrap_call(recipe):
        fitting += f"\n{target} = {replace(printer, renamed={'fit': target}).code(drawing)}"
    return [*preparation(recipe, printer, lines), fitting]


def fit_script(recipe: Recipe, printer: Printer) -> str:
    """The Python that makes a fit and shows it; none for a fit that was made in code."""
    if recipe.model.name == PASSED_IN:
        return ""
    return "\n\n".join([IMPORT, *fit_blocks(recipe, printer)]) + "\nfit"


def script_so_far(recipe: Recipe, printer: Printer, weights: bool, model: bool) -> str:
    """The Python for a recipe, as far as its choices are valid."""

    def attempts() -> Iterator[str]:
        yield IMPORT
        lines = data_lines(recipe)
        yield "\n\n".join([IMPORT, *preparation(recipe, printer, lines)])
        if weights:
            lines += weights_lines(recipe)
            yield "\n\n".join([IMPORT, *preparation(recipe, printer, lines)])
        if model:
            yield fit_script(recipe, printer)

    script = IMPORT
    try:
        for longer in attempts():
            script = longer
    except sl.InputError:
        pass  # the Lab shows the reason beside the choice
    return script
