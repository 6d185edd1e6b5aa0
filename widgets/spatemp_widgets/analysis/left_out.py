"""Predictions for the regions that a fit left out because their outcome is missing."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

import spatemp_lab as sl
from spatemp_lab.results.protocols import PredictsMissing
from spatemp_widgets.analysis import script
from spatemp_widgets.analysis.calls import DATA, Call, Line, Name, Printer, evaluate
from spatemp_widgets.analysis.document import Recipe
from spatemp_widgets.analysis.runner import Runner


@dataclass(frozen=True, eq=False)
class LeftOut:
    """The data before any region was dropped, and the predictions or why there are none."""

    data: sl.RegionData
    table: pd.DataFrame | None
    reason: str
    lines: list[Line]
    call: Call

    def code(self, printer: Printer) -> str:
        """The Python that gives the predictions, without touching the fit's own variables."""
        names = {"data": "whole"} | {name: f"whole_{name}" for name in self.call.options}
        renaming, statements = replace(printer, renamed=names), []
        for variable, name in names.items():
            first = next((line for line in self.lines if line.target == variable), None)
            if first is None or (first.call and first.call.path.startswith(f"{variable}.")):
                statements.append(f"# {name}: the {variable} {script.PASSED_IN_COMMENT}")
        return "\n".join([*statements, renaming.lines(self.lines), renaming.code(self.call)])


def predict_left_out(fit: sl.Fit, recipe: Recipe, runner: Runner) -> LeftOut | None:
    """None unless regions were dropped for their missing values, and the fit can predict."""
    repairs = tuple(repair for repair in recipe.repairs if not repair.method.startswith("drop"))
    steps = tuple(step for step in recipe.steps if step.kind != "dropna")
    whole = replace(recipe, steps=steps, repairs=repairs)
    if whole == recipe or not isinstance(fit, PredictsMissing):
        return None
    lines, _, further = script.fit_lines(whole)
    call = Call("fit.predict_missing", (DATA,), {name: Name(name) for name in ("w", *further)})
    data = fit.data
    try:
        scope = runner.scope().run(lines)
        data = scope["data"]
        if len(data.regions) == len(fit.data.regions):
            return None
        variables = {name: scope[name] for name in ("data", *call.options)}
        return LeftOut(data, evaluate(call, {"fit": fit, **variables}), "", lines, call)
    except sl.InputError as error:
        return LeftOut(data, None, str(error), lines, call)
